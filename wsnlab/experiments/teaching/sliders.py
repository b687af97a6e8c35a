"""A slider over stored pictures, which needs no kernel and so works in a static page too."""

from __future__ import annotations

import base64
import html
import io
import json
from collections.abc import Callable, Iterable
from typing import Any

from matplotlib.figure import Figure

from wsnlab.experiments.plots.figure_text import describe

_ON_INPUT = (
    "const box = this.closest('.wsn-slider');"
    "box.querySelector('img').src = JSON.parse(this.dataset.frames)[this.value];"
    "const text = JSON.parse(this.dataset.values)[this.value];"
    "box.querySelector('b').textContent = text;"
    "this.setAttribute('aria-valuetext', text)"
)


def slider(
    draw: Callable[[Any], Figure], values: Iterable[float], label: str, alt: str, start: float
) -> None:
    """Show a figure in a notebook, with a slider that steps through stored pictures of it.

    Every picture is drawn at once and stored in the output, so the slider needs no kernel and
    works in a static page too.

    Parameters
    ----------
    draw : callable
        Takes one of the values, and returns a Matplotlib figure, which is closed afterwards.
    values : iterable of float
        The stops of the slider, in order.
    label : str
        The text beside the slider.
    alt : str
        A description of the picture, for screen readers.
    start : float
        The value that is shown first, and the only one where scripts do not run.

    Raises
    ------
    ValueError
        If `start` is not one of the values.
    """
    import matplotlib.pyplot as plt
    from IPython.display import display

    stops = list(values)
    if start not in stops:
        raise ValueError(f"start must be one of the values {stops}, not {start!r}")
    first, pictures, descriptions = stops.index(start), [], []
    for value in stops:
        figure = draw(value)
        pictures.append(as_png(figure))
        descriptions.append(describe(figure))
        plt.close(figure)
    frames = [f"data:image/png;base64,{picture}" for picture in pictures]
    texts = [f"{value:g}" for value in stops]
    page = (
        f'<div class="wsn-slider"><img src="{frames[first]}" alt="{html.escape(alt)}" '
        'style="max-width: 100%; height: auto"><br><label>'
        f'<input type="range" min="0" max="{len(stops) - 1}" value="{first}" autocomplete="off" '
        # Without this attribute, JupyterLab would take the arrow keys for itself.
        'data-lm-suppress-shortcuts="true" '
        f"data-frames='{json.dumps(frames)}' data-values='{json.dumps(texts)}' "
        f'oninput="{_ON_INPUT}" style="width: 14em; vertical-align: middle"> '
        f"{html.escape(label)}: <b>{texts[first]}</b></label></div>"
    )
    bundle = {
        "text/html": page,
        "image/png": pictures[first],
        "text/plain": "\n".join(descriptions),
    }
    display(bundle, raw=True)


def as_png(figure: Figure) -> str:
    """The figure as a PNG in base64. A palette of colours cuts its size to a third."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    picture, file = Image.frombytes("RGBA", size, pixels).convert("RGB"), io.BytesIO()
    picture.quantize(255, dither=Image.Dither.NONE).save(file, "png")
    return base64.b64encode(file.getvalue()).decode()
