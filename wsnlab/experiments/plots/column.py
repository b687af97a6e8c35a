"""Figures at the size at which a two-column journal prints them."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from wsncore.validation import as_count

WIDTH = 3.5  # inches: a column of an IEEE journal
PRINT_DPI = 400
_PANEL_HEIGHT = 2.3
_LONGEST_LABEL = 55  # the characters that fit on a line of the legend
_SIZES = {
    "font.size": 8,
    "axes.labelsize": 8,
    "axes.titlesize": 8,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1,
    "legend.labelspacing": 0.25,
    "legend.borderpad": 0.1,
    "lines.linewidth": 1,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.8,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.linewidth": 0.4,
    "grid.alpha": 0.4,
}
_TIMES = {"font.family": "STIXGeneral", "mathtext.fontset": "stix"}  # it comes with Matplotlib
_TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}  # journals refuse Type 3


class ColumnFigure(Figure):
    """A figure that keeps its look until it is drawn, and is saved fit to print.

    Matplotlib reads some of its settings only then, long after the figure was made.
    """

    look: dict[Any, Any] | None = None

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(self.look):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        if mpl.rcParams["savefig.dpi"] == "figure":
            options.setdefault("dpi", PRINT_DPI)
        with mpl.rc_context(_TRUETYPE):
            super().savefig(fname, **options)


@contextmanager
def column_figure(panels: int = 1) -> Iterator[Figure]:
    """Make a figure for one column of a journal: 3.5 inches wide, with text of 8 pt.

    Draw in it inside the `with` block. Its `savefig` embeds TrueType fonts in a PDF, and gives a
    PNG 400 dots per inch. The font is like Times, unless `matplotlib.rcParams` names another.

    Parameters
    ----------
    panels : int, default 1
        The number of axes, one above the other. They share both scales.

    Yields
    ------
    matplotlib.figure.Figure
        The figure, whose panels are `figure.axes`.

    Examples
    --------
    >>> from wsnlab.experiments import column_figure
    >>> with column_figure() as figure:
    ...     lines = figure.axes[0].plot([1, 2, 4])
    >>> figure.savefig("doubling.pdf")
    """
    import matplotlib.pyplot as plt  # only now, since it chooses a backend

    has_own_font = any(
        mpl.rcParams[key] != mpl.rcParamsDefault[key] for key in ("font.family", "font.sans-serif")
    )
    look: dict[Any, Any] = _SIZES if has_own_font else _SIZES | _TIMES
    size = WIDTH, _PANEL_HEIGHT * as_count("panels", panels)
    # Made outside the context, which would undo what a notebook's backend sets as it starts.
    figure = plt.figure(figsize=size, dpi=170, layout="constrained", FigureClass=ColumnFigure)
    assert isinstance(figure, ColumnFigure)
    figure.look = look
    with mpl.rc_context(look):
        figure.subplots(panels, sharex=True, sharey=True)
        yield figure


def legend_below(figure: Figure) -> None:
    """Give all the panels one legend, and lengthen the figure to hold it."""
    handles = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles[textwrap.fill(label, _LONGEST_LABEL)] = handle
    entries = list(handles.values()), list(handles)
    legend = figure.legend(*entries, loc="outside lower center", ncols=2)
    if legend.get_window_extent().width > 0.98 * figure.bbox.width:
        legend.remove()
        legend = figure.legend(*entries, loc="outside lower center")
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)
