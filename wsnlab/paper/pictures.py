"""An experiment's results as the paper's figure, and the caption that goes with it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wsncore.validation import as_choice
from wsnlab.experiments import Sweep, column_figure, plot_sweep
from wsnlab.experiments.plots.column import legend_below
from wsnlab.paper.definitions import Definition, Picture


def draw(
    definition: Definition,
    sweeps: Sequence[Sweep],
    also: Sequence[str],
    axes: Sequence[Axes] | None,
) -> Figure:
    """Do the work of `Experiment.plot`."""
    picture = _picture(definition, sweeps)
    panels = _panels(definition, sweeps, also)

    def fill(axes: Sequence[Axes]) -> None:
        for ax, (title, parts) in zip(axes, panels.items(), strict=True):
            labels = {"title": title, "ylabel": picture.ylabel, "xscale": definition.xscale}
            for part in parts:
                plot_sweep(ax, part, mark_unconverged=False, **labels)
            if definition.xscale == "linear":  # the points are counts
                ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        axes[-1].set_xlabel(definition.xlabel)

    if axes is None:
        with column_figure(len(panels)) as figure:
            fill(figure.axes)
            legend_below(figure)
        return figure
    if len(axes) != len(panels):
        raise ValueError(f"this figure needs {len(panels)} axes, one per panel, not {len(axes)}")
    fill(axes)
    return axes[0].figure.figure  # the whole figure, if the axes lie in a subfigure


def caption(definition: Definition, sweeps: Sequence[Sweep], also: Sequence[str]) -> str:
    """Do the work of `Experiment.caption`."""
    first = sweeps[0]
    notes: dict[str, str] = {}
    for parts in _panels(definition, sweeps, also).values():
        for part in parts:
            notes |= {name: _note(part, name, first) for name in part.values}
    sentences = [
        _picture(definition, sweeps).caption,
        f"Means of {first.realizations} draws, with 95% confidence bands.",
        *(f"{name}: {note}." for name, note in notes.items() if note),
    ]
    return " ".join(sentences)


def _note(part: Sweep, name: str, first: Sweep) -> str:
    """What a reader must know of one curve."""
    values = part.values[name]
    remarks = []
    if values.shape[1] != first.realizations or not np.array_equal(part.points, first.points):
        points = ", ".join(f"{point:g}" for point in part.points)
        remarks.append(f"only {values.shape[1]} draws, at {points} {first.axis}".strip())
    if failed := np.isnan(values).sum():
        remarks.append(f"{failed} of {values.size} runs failed, and are left out")
    if unconverged := (~part.converged[name]).sum():
        remarks.append(f"{unconverged} of {values.size} runs stopped at the iteration limit")
    return "; ".join(remarks)


def _picture(definition: Definition, sweeps: Sequence[Sweep]) -> Picture:
    if len({each.is_timing for each in sweeps}) > 1:
        raise ValueError("runtimes and variances cannot share a figure; call runtimes() on each")
    for each in sweeps:
        if each.quantity.startswith("ratio"):
            raise ValueError("the paper's figures show no ratios; draw these with plot_sweep")
        if each.axis not in ("", definition.axis):
            raise ValueError(f"these results are against {each.axis}, and not {definition.axis}")
    return definition.runtime if sweeps[0].is_timing else definition.variance


def _panels(
    definition: Definition, sweeps: Sequence[Sweep], also: Sequence[str]
) -> dict[str, list[Sweep]]:
    """For each panel, the part of each sweep that it shows."""
    present = [name for each in sweeps for name in each.values]
    added = [as_choice("method", name, present) for name in also]
    added += [name for name in present if name not in definition.curves]
    panels = {}
    for title, papers in _picture(definition, sweeps).panels.items():
        wanted = dict.fromkeys([*papers, *added])
        parts = [each.only(*(name for name in wanted if name in each.values)) for each in sweeps]
        panels[title] = [part for part in parts if part.values]
    if not any(panels.values()):
        raise ValueError("the paper's figure has none of these methods; name them in `also`")
    return panels
