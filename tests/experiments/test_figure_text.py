"""Figures: what nbval sees of them, and what a sweep's plot shows."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from wsnlab.experiments import Sweep, plot_sweep
from wsnlab.experiments.plots.figure_text import TIMED, describe, same_drawing

X = np.linspace(1, 2, 200)
USUAL = {
    "curve": X**2, "band": 0.2, "dots": [1.5, 3], "bar": 2, "label": "ours", "colour": "r",
    "image": np.eye(3) * [1, 2, 3], "note": (1.2, 3), "arrow": 0.3, "scale": "linear",
    "ylabel": "variance", "ticks": ["a", "b"], "top": 5,
}  # fmt: skip
WRONG = {
    "curve": X[::-1] ** 2, "band": 0.3, "dots": [3, 1.5], "bar": 2.1, "label": "theirs",
    "colour": "b", "image": np.eye(3) * [3, 2, 1], "note": (1.3, 3), "arrow": -0.3,
    "scale": "log", "ylabel": "time", "ticks": ["b", "a"], "top": 6,
}  # fmt: skip


def drawing(timed=False, **changes):
    s, figure = USUAL | changes, Figure()
    ax, other = figure.subplots(1, 2)
    ax.plot(X, s["curve"], color=s["colour"], label=s["label"])
    ax.fill_between(X, X - s["band"], X + s["band"])
    ax.scatter([1.2, 1.8], s["dots"])
    ax.bar(1.5, s["bar"], 0.1)
    ax.annotate("here", s["note"])
    ax.quiver([1.5], [2], [s["arrow"]], [1])
    ax.set(yscale=s["scale"], ylabel=s["ylabel"], ylim=(0.5, s["top"]), gid=TIMED * timed)
    ax.legend()
    other.imshow(s["image"])
    other.set_xticks([0, 1], s["ticks"])
    return describe(figure)


@pytest.mark.parametrize("part", WRONG)
def test_a_wrong_picture_is_seen(part):
    assert not same_drawing(drawing(), drawing(**{part: WRONG[part]}))


def test_one_stray_point_is_seen():
    assert not same_drawing(drawing(), drawing(curve=np.where(np.arange(200) == 77, 4, X**2)))


def test_rounding_is_not(rng):
    shaken = drawing(curve=X**2 * (1 + 1e-3 * rng.uniform(-1, 1, 200)))
    assert shaken != drawing() and same_drawing(drawing(), shaken)


def test_runtimes_are_not_but_their_labels_are():
    assert same_drawing(drawing(True), drawing(True, curve=9 * X, top=50))
    assert not same_drawing(drawing(True), drawing(True, label="theirs"))


def test_coinciding_curves_and_unconverged_runs_show():
    values = {"a": np.ones((2, 3)), "b": np.ones((2, 3)), "c": np.full((2, 3), 5.0)}
    converged = {name: np.ones((2, 3), bool) for name in values}
    converged["c"][1, 0] = False
    ax = Figure().subplots()
    plot_sweep(ax, Sweep(np.array([10, 20]), values, values, converged, []))
    a, b, c = ax.lines
    assert [line.get_markevery() for line in (a, b, c)] == [(0, 2), (1, 2), None]
    assert c.get_label() == "c († 1 of 6 hit the limit)"
    assert {t.get_text(): t.xy for t in ax.texts} == {"†": (20, 5)}
