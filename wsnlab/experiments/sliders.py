"""A slider over stored pictures, which needs no kernel and so works in a static page too."""

import base64
import html
import io
import json
from collections.abc import Callable, Iterable
from typing import Any

from matplotlib.figure import Figure

from wsnlab.experiments.figure_text import describe

_SHOW = (
    "const box = this.closest('.wsn-slider');"
    "box.querySelector('img').src = JSON.parse(this.dataset.frames)[this.value];"
    "const text = JSON.parse(this.dataset.values)[this.value];"
    "box.querySelector('b').textContent = text;"
    "this.setAttribute('aria-valuetext', text)"
)


def slider(
    draw: Callable[[Any], Figure], values: Iterable[float], label: str, alt: str, start: float
) -> None:
    """Show `draw(value)` with a slider over `values`. Without scripts, `start`'s picture shows."""
    import matplotlib.pyplot as plt
    from IPython.display import display

    stops = list(values)
    if start not in stops:
        raise ValueError(f"start must be one of the values {stops}, not {start!r}")
    first, pictures, drawings = stops.index(start), [], []
    for value in stops:
        figure = draw(value)
        pictures.append(_as_png(figure))
        drawings.append(describe(figure))
        plt.close(figure)
    frames = [f"data:image/png;base64,{picture}" for picture in pictures]
    texts = [f"{value:g}" for value in stops]
    page = (
        f'<div class="wsn-slider"><img src="{frames[first]}" alt="{html.escape(alt)}" '
        'style="max-width: 100%; height: auto"><br><label>'
        f'<input type="range" min="0" max="{len(stops) - 1}" value="{first}" autocomplete="off" '
        f"data-frames='{json.dumps(frames)}' data-values='{json.dumps(texts)}' "
        f'oninput="{_SHOW}" style="width: 14em; vertical-align: middle"> '
        f"{html.escape(label)}: <b>{texts[first]}</b></label></div>"
    )
    bundle = {"text/html": page, "image/png": pictures[first], "text/plain": "\n".join(drawings)}
    display(bundle, raw=True)


def _as_png(figure: Figure) -> str:
    """In base64, with a palette, which takes a third of the space."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    picture, file = Image.frombytes("RGBA", size, pixels).convert("RGB"), io.BytesIO()
    picture.quantize(255, dither=Image.Dither.NONE).save(file, "png")
    return base64.b64encode(file.getvalue()).decode()
