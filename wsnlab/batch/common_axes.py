"""Redraw a sweep's table for each point of a grid, all on the same axes, so that they compare.

A point's own figure fits its axes to its own numbers, which hides how the points differ.
"""

import io
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsncore.validation import Array
from wsnlab.experiments.plots.style import plain

Rows = list[dict[str, str]]
Curves = dict[str, Array]  # by method, each of shape (points, 2)

_MARKERS = "os^vD<>xP+*h"
_LOGARITHMIC_SPAN = 30  # a horizontal axis that spans more than this factor is logarithmic


def redraw(tables: Mapping[str, Rows]) -> dict[str, bytes]:
    """Return a PNG for each point's table, or nothing unless all are the tables of a sweep.

    Such a table has the columns `method` and `mean`. The column before `method` is the horizontal
    axis, and any before that name a panel.
    """
    columns = list(next((rows[0] for rows in tables.values() if rows), []))
    if "mean" not in columns or "method" not in columns[1:]:
        return {}
    *panel_columns, x_column = columns[: columns.index("method")]
    try:
        by_point = {name: _panels(rows, panel_columns, x_column) for name, rows in tables.items()}
    except (KeyError, ValueError):  # another point has other columns, or text for numbers
        return {}

    everything: dict[str, list[Array]] = defaultdict(list)
    methods: dict[str, None] = {}
    for panels in by_point.values():
        for title, curves in panels.items():
            everything[title] += curves.values()
            methods |= dict.fromkeys(curves)
    extents = {title: np.vstack(curves) for title, curves in everything.items()}
    with style.context("default"):  # whatever the user's own settings are
        return {
            name: _picture(panels, extents, list(methods), x_column)
            for name, panels in by_point.items()
        }


def _panels(rows: Rows, panel_columns: list[str], x_column: str) -> dict[str, Curves]:
    points: dict[str, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        title = ", ".join(f"{column}: {row[column]}" for column in panel_columns)
        points[title][row["method"]].append([float(row[x_column]), float(row["mean"])])
    return {
        title: {method: np.array(curve) for method, curve in curves.items()}
        for title, curves in points.items()
    }


def _picture(
    panels: dict[str, Curves], extents: dict[str, Array], methods: list[str], x_label: str
) -> bytes:
    legend_height = 0.17 * len(methods)
    figure = Figure((4.2, 2.7 * len(extents) + legend_height), layout="constrained")
    all_axes = figure.subplots(len(extents), squeeze=False)[:, 0]
    lines = {}
    for ax, (title, extent) in zip(all_axes, extents.items(), strict=True):
        _fit_axes(ax, extent)
        for method, curve in panels.get(title, {}).items():
            number = methods.index(method)
            marker = _MARKERS[number % len(_MARKERS)]
            (lines[plain(method)],) = ax.plot(
                *curve.T, color=f"C{number}", marker=marker, fillstyle="none", linewidth=1
            )
        ax.set(xlabel=plain(x_label), ylabel="mean")
        ax.set_title(plain(title), fontsize=9)
        ax.grid(alpha=0.25)
    figure.legend(lines.values(), lines, loc="outside lower center", fontsize=8, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return picture.getvalue()


def _fit_axes(ax: Axes, extent: Array) -> None:
    """Make the axes hold all these (x, mean) pairs, those of the other points too."""
    extent = extent[np.isfinite(extent).all(axis=1)]
    if not len(extent):
        return
    x, means = extent.T
    if x.min() > 0 and x.max() > _LOGARITHMIC_SPAN * x.min():
        ax.set_xscale("log")
    if means.min() > 0:
        ax.set_yscale("log")
    ax.update_datalim(extent)
    ax.autoscale_view()
