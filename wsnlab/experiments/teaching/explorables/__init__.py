"""Live pictures, which a reader's browser computes. They need no kernel and no network.

Each is a JavaScript file in this folder, written into the cell's output with its settings. Where
scripts do not run, as in a PDF or a notebook that is not yet trusted, a still picture stays.
"""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import wsncore as wsn
from wsncore.problem import Problem, as_gains
from wsnlab.experiments.plots.figure_text import describe
from wsnlab.experiments.plots.style import BLUE, RED, draw_arrows, draw_network
from wsnlab.experiments.teaching.sliders import as_png

_DIGITS = 4  # few enough that the stored output is the same on every processor


def explore_arrows(problem: Problem) -> None:
    """Let the reader turn and stretch the sensors' arrows, and try to beat the design.

    Parameters
    ----------
    problem : Problem
        A few sensors with independent noises, and one antenna.
    """
    settings, h = _one_antenna(problem), problem.channel[0]
    designed = np.abs(wsn.design(problem, wsn.Energy()).gains) * np.exp(-1j * np.angle(h))
    still = Figure((7, 3))
    panels = still.subplots(1, 2, sharex=True, sharey=True)
    cases = [("a = 1", np.ones(len(h)), BLUE), ("The design", designed, RED)]
    for ax, (name, gains, colour) in zip(panels, cases, strict=True):
        draw_arrows(ax, h * gains, colour)
        ax.set_title(f"{name}: variance {problem.variance(gains):.3g}")
    alt = "The sensors' arrows laid end to end. With a = 1 they curl up; the design lines them up."
    _show("arrows", settings | {"designed": _pairs(designed)}, still, alt)


def explore_table_one(problem: Problem, start: ArrayLike) -> None:
    """Let the reader drag the start, choose a constraint, and step through Table I.

    Parameters
    ----------
    problem : Problem
        A few sensors with independent noises, and one antenna.
    start : array_like, shape (N,)
        The gains that the picture opens with.
    """
    settings, first = _one_antenna(problem), as_gains(start, problem.sensors, "start")
    constraints = {
        "energy": ("fixed energy", wsn.Energy()),
        "phase": ("phase only", wsn.PhaseOnly()),
        "levels": ("four phase levels", wsn.QuantizedPhase(4)),
        "selection": ("two sensors", wsn.Selection(2)),
    }
    still, best = Figure((6.5, 3)), {}
    ax = still.subplots()
    for (key, (name, constraint)), marker in zip(constraints.items(), "os^x", strict=True):
        best[key] = float(f"{wsn.design(problem, constraint).variance:.{_DIGITS}g}")
        history = wsn.design(problem, constraint, "cyclic", start=first).history
        variances = np.append(problem.variance(constraint.project(first)), history)
        shown = variances[np.arange(11).clip(max=len(history))]
        ax.semilogy(shown / best[key], marker=marker, fillstyle="none", label=name)
    ax.set(xlabel="cycle of Table I", ylabel="variance over the best")
    still.legend(loc="outside right center")
    alt = "The variance over the best possible in each cycle of Table I, under four constraints."
    _show("table_one", settings | {"start": _pairs(first), "best": best}, still, alt)


def explore_consensus(network: wsn.Network, positions: ArrayLike, values: ArrayLike) -> None:
    """Let the reader cut links, lose messages and change ρ, and watch the nodes agree.

    Parameters
    ----------
    network : Network
        A dozen nodes or so.
    positions : array_like, shape (N, 2)
        Where to draw them.
    values : array_like, shape (N,)
        The real number that each node starts with.
    """
    places, x = np.asarray(positions, float), np.round(np.asarray(values, float), _DIGITS)
    still = Figure((7, 3))
    left, right = still.subplots(1, 2)
    draw_network(left, network, places)
    run = wsn.consensus(network.links, x, 0.5, max_iterations=20, record=True)
    right.plot(run.history, color=BLUE, linewidth=0.9)
    right.axhline(x.mean(), color="k", linestyle="--")
    right.set(xlabel="round", ylabel="each node's value")
    settings = {
        "positions": ((places - places.min(axis=0)) / np.ptp(places, axis=0).clip(min=1e-9))
        .round(3)
        .tolist(),
        "links": np.argwhere(np.triu(network.adjacency.toarray())).tolist(),
        "values": x.tolist(),
    }
    _show("consensus", settings, still, "A network, and its nodes' values closing in on the mean.")


def _one_antenna(problem: Problem) -> dict[str, Any]:
    if problem.antennas != 1 or not problem.is_quadratic or problem.sensors < 2:
        raise ValueError("problem must have one antenna, and two or more uncorrelated sensors")
    return {
        "channel": _pairs(problem.channel[0]),
        "sensorNoise": [float(f"{each:.{_DIGITS}g}") for each in problem.sensor_noise],
        "receiverNoise": float(f"{problem.receiver_noise[0]:.{_DIGITS}g}"),
    }


def _pairs(numbers: ArrayLike) -> list[list[float]]:
    """Complex numbers as [re, im], rounded relative to the largest. Adding 0.0 mends a -0.0."""
    decimals = _DIGITS - int(np.log10(np.abs(numbers).max()))
    return (np.c_[np.real(numbers), np.imag(numbers)].round(decimals) + 0.0).tolist()


def _show(kind: str, settings: dict[str, Any], still: Figure, alt: str) -> None:
    from IPython.display import display

    picture, folder = as_png(still), Path(__file__).parent
    script = "".join((folder / f"{name}.js").read_text("utf-8") for name in ("common", kind))
    page = (
        f'<div data-explorable="{kind}" '
        f'data-settings="{html.escape(json.dumps(settings))}">'
        f'<img src="data:image/png;base64,{picture}" alt="{html.escape(alt)}" '
        f'style="max-width: 100%; height: auto"></div>\n<script>(() => {{\n{script}}})();</script>'
    )
    display({"text/html": page, "image/png": picture, "text/plain": describe(still)}, raw=True)
