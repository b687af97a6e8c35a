"""What a figure draws, as text, so that nbval can compare pictures without comparing pixels.

In a notebook this text is the figure's plain-text output, which a reader does not see. Places
are in thousandths of the axes, between square brackets; `same_drawing` lets them differ a little.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.quiver import Quiver
from matplotlib.text import Annotation, Text
from matplotlib.ticker import FixedLocator

from wsncore.validation import Array

TIMED = "timed"  # the gid of axes whose heights and colours are runtimes, and so are left out
HEADING = "<Figure that draws"
TOLERANCE = 3  # thousandths: about a pixel
_RUNS = 12  # a longer series is cut into this many runs, and each gives its mean
_NUMBERS = re.compile(r"\[([-\d nan]*)\]")


def describe(figure: Figure) -> str:
    """Return the text that stands for a figure: its axes, artists, labels and legends."""
    lines = [HEADING, *(f"text {text.get_text()!r}" for text in figure.texts)]
    for ax in figure.axes:
        lines += _axes(ax)
    lines += map(_legend, figure.legends)
    return "\n".join(lines) + ">"


def same_drawing(first: str, second: str) -> bool:
    """Whether two descriptions agree in every word, and in every place to within the tolerance."""
    if _NUMBERS.sub("", first) != _NUMBERS.sub("", second):
        return False
    one, other = (np.array(" ".join(_NUMBERS.findall(s)).split(), float) for s in (first, second))
    return one.shape == other.shape and np.allclose(one, other, 0, TOLERANCE, equal_nan=True)


def describe_figures_in_notebook() -> None:
    """Make `describe` the plain-text output of every figure, if IPython is running."""
    from IPython import get_ipython

    shell = get_ipython()
    if shell and shell.display_formatter:
        # Not the plain-text formatter: Matplotlib clears that one when it starts its backend.
        formatter = shell.display_formatter.mimebundle_formatter
        formatter.for_type(Figure, lambda figure: {"text/plain": describe(figure)})


def _axes(ax: Axes) -> Iterator[str]:
    timed = ax.get_gid() == TIMED
    yield f"axes {ax.get_title()!r}"
    for axis, limits in [(ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())]:
        fixed = isinstance(axis.get_major_locator(), FixedLocator)
        ticks = ", ".join(label.get_text() for label in axis.get_ticklabels()) if fixed else ""
        span = "" if timed and axis is ax.yaxis else _span(axis.get_transform().transform(limits))
        yield f" {axis.get_label_text()!r} {axis.get_scale()} {span} {ticks}".rstrip()
    for artist in [*ax.lines, *ax.collections, *ax.patches, *ax.images, *ax.texts]:
        if artist.get_visible():
            places = ax.transAxes.inverted().transform(_points(artist).reshape(-1, 2))
            series = [places[:, 0]] if timed else [*places.T, *_shades(artist)]
            yield f" {_identity(artist, timed)} {' '.join(map(_summary, series))}"
    if legend := ax.get_legend():
        yield _legend(legend)


def _span(limits: Array) -> str:
    """The ends of an axis, as the log of its length and its start in units of that length."""
    length = limits[1] - limits[0]
    position = np.arcsinh(limits[0] / length)  # bounded error even when the axis is narrow
    direction = "rising" if length > 0 else "falling"
    return f"{direction} [{round(300 * np.log(abs(length)))} {round(1000 * position)}]"


def _identity(artist: Any, timed: bool) -> str:
    """The artist's type, label and style, which must match exactly between two drawings."""
    kind, label = type(artist).__name__, str(artist.get_label())
    if isinstance(artist, Text):
        return "text" if timed else f"text {artist.get_text()!r}"
    style = ""
    if isinstance(artist, Line2D):
        style = f" {to_hex(artist.get_color())} {artist.get_linestyle()} {artist.get_marker()}"
    elif isinstance(artist, Patch):
        style = f" {to_hex(artist.get_facecolor())}"
    elif isinstance(artist, Collection) and artist.get_array() is None:
        style = "".join(f" {to_hex(colour)}" for colour in np.array(artist.get_facecolor())[:_RUNS])
    return kind + ("" if label.startswith("_") or not label else f" {label!r}") + style


def _points(artist: Any) -> Array:
    """The artist's points, in the coordinates of the display."""
    to_display = artist.axes.transData.transform
    if isinstance(artist, Line2D):
        return artist.get_transform().transform(artist.get_xydata())
    if isinstance(artist, Annotation):
        tail = artist.get_position() if artist.anncoords == "data" else artist.xy
        return to_display([artist.xy, tail])
    if isinstance(artist, Text):
        return artist.get_transform().transform(artist.get_position())
    if isinstance(artist, Quiver):
        return to_display(np.vstack([artist.XY, artist.XY + np.c_[artist.U, artist.V]]))
    if isinstance(artist, AxesImage):
        return to_display(np.reshape(artist.get_extent(), (2, 2)).T)
    if isinstance(artist, QuadMesh):
        return to_display(np.asarray(artist.get_coordinates())[[0, -1], [0, -1]])
    if isinstance(artist, FancyArrowPatch):  # its head is sized in pixels; its start is not
        return to_display(np.asarray(artist.get_path().vertices)[:1])
    if isinstance(artist, Patch):
        return artist.get_transform().transform(artist.get_path().vertices)
    if np.any(artist.get_offsets()):
        return artist.get_offset_transform().transform(artist.get_offsets())
    vertices = [path.vertices for path in artist.get_paths()]
    return artist.get_transform().transform(np.vstack([np.empty((0, 2)), *vertices]))


def _shades(artist: Artist) -> list[Array]:
    """The values behind a colour map, row by row and column by column."""
    values = artist.get_array() if isinstance(artist, AxesImage | Collection) else None
    if values is None:
        return []
    shades = np.ma.filled(artist.norm(values), np.nan)  # type: ignore[attr-defined]
    return [shades.ravel(), shades.T.ravel()]


def _summary(series: Array) -> str:
    """Each value of a short series. Of a long one, the mean and the extremes of each run."""
    shown = np.ma.masked_invalid(series).clip(-0.05, 1.05)  # what lies outside is not seen
    if len(shown) > 3 * _RUNS:
        runs = np.array_split(shown, _RUNS)
        shown = np.ma.array([f(run) for run in runs for f in (np.ma.min, np.ma.mean, np.ma.max)])
    values = (1000 * shown).filled(np.nan).round() + 0.0  # adding 0.0 turns -0.0 into 0.0
    return f"[{' '.join(f'{value:.0f}' for value in values)}]"


def _legend(legend: Legend) -> str:
    return f"legend {[text.get_text() for text in legend.get_texts()]}"
