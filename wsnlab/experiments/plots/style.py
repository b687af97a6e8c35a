"""One look for every figure: colour-blind-safe colours, and one colour and marker per method."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module
from itertools import cycle
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from wsncore.network import Network
from wsncore.validation import Array
from wsnlab.experiments.montecarlo import latex
from wsnlab.experiments.montecarlo.results import Sweep
from wsnlab.experiments.plots.figure_text import TIMED
from wsnlab.experiments.record.parameters import running_shell

# From the palettes of Okabe and Ito, and of Paul Tol.
BLUE, SKY, ORANGE, RED, GREEN = "#0072B2", "#56B4E9", "#E69F00", "#D55E00", "#009E73"
PINK, OLIVE, WINE, INDIGO, GREY = "#CC79A7", "#999933", "#882255", "#332288", "#777777"

# A curve's name is "method, variant". Each has a colour, a marker, and that marker's size when
# rcParams["lines.markersize"] is Matplotlib's 6.
METHOD_STYLES = {
    "No feedback": (GREY, "v", 6),
    "Table I": (BLUE, "o", 7.5),
    "Iteration (54)": (SKY, "D", 6),
    "SDP": (ORANGE, "s", 6),
    "SDP by Clarabel": (WINE, "d", 7),
    "QCQP": (PINK, "x", 8),
    "Numerical search": (GREEN, "+", 10),
    "Greedy": (OLIVE, "^", 7),
    "Min-sensor-noise": (WINE, "<", 7),
    "All sensors": ("black", "_", 7),
    "Ours": (RED, ".", 6),
}
# A curve takes the dashes of the first of these phrases that its variant contains.
_DASHES = {"random": ":", "best link": ":", "unit modulus": "-.", "phase": "--"}
_COINCIDENT = 0.02  # curves this close, as a share of the axes' height, count as coinciding
_CYCLE = [BLUE, ORANGE, GREEN, PINK, SKY, WINE]
_SPARE_STYLES = [(INDIGO, "P", 7), ("#44AA99", "h", 7), ("#AA4499", "*", 9), ("#117733", "p", 7)]


def use_style() -> None:
    """Set Matplotlib's defaults to the look of this project's figures.

    A matplotlibrc file then has no effect. What the program itself has set stays, except for the
    settings below.
    """
    if running_shell():
        import_module("matplotlib_inline.backend_inline")  # or it applies its settings after ours
    own: dict[Any, Any] = {}
    for key in mpl.rcParamsOrig.keys() - {"backend"}:  # reading that one would choose a backend
        if mpl.rcParams[key] != mpl.rcParamsOrig[key]:
            own[key] = mpl.rcParams[key]
    matplotlib.style.use("default")
    mpl.rcParams.update(own)
    mpl.rcParams.update(
        {
            "figure.figsize": (7, 4.2),
            "figure.dpi": 90,
            "figure.constrained_layout.use": True,
            "font.size": 10,
            "axes.titlesize": 11,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.prop_cycle": cycler(color=_CYCLE),
            "grid.alpha": 0.25,
            "legend.frameon": False,
            "legend.fontsize": 9,
            "legend.handlelength": 3,
            "lines.linewidth": 1.5,
            "pdf.fonttype": 42,
            "text.usetex": False,  # the labels have θ and †, and a machine may have no LaTeX
        }
    )


def plain(text: object) -> str:
    """Keep Matplotlib from reading a name as mathematics, or hiding it for a leading underscore."""
    if mpl.rcParams["text.usetex"]:
        return latex.escape(str(text))
    name = str(text).replace("$", r"\$")
    return f" {name}" if name.startswith("_") else name


def plot_sweep(ax: Axes, result: Sweep, *, mark_unconverged: bool = True, **settings: Any) -> None:
    """Plot each method's mean against the points of a sweep, with its 95% band.

    A curve named `"method"` or `"method, variant"` takes its colour and marker from
    `METHOD_STYLES`. Line widths, marker sizes and fonts follow `matplotlib.rcParams`, and so do
    the colours of other methods, if you have set a cycle. Curves that coincide take turns to show
    their markers. Each curve's label counts its failures; call `ax.legend()` to show the labels.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    result : Sweep
        The sweep to plot.
    mark_unconverged : bool, default True
        Whether a dagger marks each point where runs stopped at their iteration limit, and the
        label counts them. If not, say how many they were in your caption.
    **settings
        Passed to `ax.set`, such as `xlabel` or `title`. `yscale` is `"log"` unless it is given.
    """
    spare, curves = _spare_styles(), []
    for name, values in result.values.items():
        method, _, variant = name.partition(", ")
        colour, marker, size = METHOD_STYLES.get(method) or next(spare)
        failed = np.isnan(values).sum()
        unconverged = (~result.converged[name]).sum(axis=1) * mark_unconverged
        label = plain(name)
        if failed:
            label += f" ({failed} failed)"
        if unconverged.any():
            label += f" († {unconverged.sum()} of {values.size} hit the limit)"
        curves += ax.plot(
            result.points,
            result.mean(name),
            color=colour,
            linestyle=next((_DASHES[word] for word in _DASHES if word in variant), "-"),
            marker=marker,
            markersize=size * mpl.rcParams["lines.markersize"] / 6,
            fillstyle="full" if marker == "." else "none",
            label=label,
        )
        ax.fill_between(result.points, *result.interval(name), color=colour, alpha=0.15, lw=0)
        for place in np.c_[result.points, result.mean(name)][unconverged > 0]:
            ax.annotate("†", tuple(place), (5, 5), textcoords="offset points", color=colour)
    ax.set(**{"yscale": "log", **settings})
    if result.is_timing:
        ax.set_gid(TIMED)
    _stagger_markers(ax, curves)
    low, high = ax.get_ylim()
    if ax.get_yscale() == "log" and 4 < high / low < 300:  # powers of ten would be too few labels
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())


def _spare_styles() -> Iterator[tuple[Any, str, int]]:
    """The looks of methods that `METHOD_STYLES` does not know."""
    colours = mpl.rcParams["axes.prop_cycle"].by_key().get("color")
    stock = mpl.rcParamsDefault["axes.prop_cycle"].by_key()["color"]
    if colours in (None, stock, _CYCLE):  # these would repeat the colours of the known methods
        colours = [colour for colour, _, _ in _SPARE_STYLES]
    markers = [(marker, size) for _, marker, size in _SPARE_STYLES] + [("X", 7)]
    for colour, (marker, size) in zip(cycle(colours), cycle(markers)):
        yield colour, marker, size


def _stagger_markers(ax: Axes, curves: list[Line2D]) -> None:
    """Let curves that coincide mark different points, so that each can be seen."""
    if len(curves) < 2:
        return
    scale = ax.yaxis.get_transform().transform
    heights = np.array([scale(curve.get_ydata()) for curve in curves])
    apart = np.abs(heights[:, None] - heights).max(axis=2)
    close = apart <= _COINCIDENT * np.ptp(scale(ax.get_ylim()))
    count, groups = connected_components(close)
    for group in range(count):
        members = np.flatnonzero(groups == group)
        period = min(len(members), heights.shape[1])
        for turn, index in enumerate(members):
            curves[index].set_markevery((turn % period, period) if period > 1 else None)


def draw_arrows(ax: Axes, steps: ArrayLike, colour: str, total: bool = True) -> None:
    """Draw complex numbers as arrows laid end to end, starting at the origin.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw. It becomes the complex plane, with equal scales.
    steps : array_like of complex, shape (n,)
        The numbers, one per arrow.
    colour : str
        A Matplotlib colour for the arrows.
    total : bool, default True
        Whether to draw their sum too, as a dashed line.
    """
    arrows = np.asarray(steps, complex)
    path = np.append(0, arrows.cumsum())
    style: Any = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "dots", "width": 2.2}
    ax.quiver(
        path.real[:-1], path.imag[:-1], arrows.real, arrows.imag, color=colour, zorder=3, **style
    )
    if total:
        ax.plot(path.real[[0, -1]], path.imag[[0, -1]], "k.--", linewidth=0.9)
    ax.set(aspect="equal", xlabel="real part", ylabel="imaginary part")


def draw_network(
    ax: Axes, network: Network, positions: Array, carriers: Array | None = None
) -> None:
    """Draw a network's nodes and links, as seen from above.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw. Its axes get equal scales, and labels in metres.
    network : Network
        The network, of N nodes.
    positions : ndarray of float, shape (N, 2) or (N, 3)
        The coordinates of the nodes. A third coordinate is ignored.
    carriers : ndarray of int, shape (N,), optional
        The index of each node's carrier, as from `network.carriers()`. If given, an arrow points
        from each node to its carrier.
    """
    flat = positions[:, :2]
    ends = np.stack([flat[nodes] for nodes in network.adjacency.nonzero()], axis=1)
    ax.add_collection(LineCollection(list(ends), color="0.85", linewidth=0.8, zorder=1))
    ax.scatter(flat[:, 0], flat[:, 1], s=np.clip(1500 / len(flat), 8, 40), color=BLUE, zorder=3)
    if carriers is not None:
        steps = 0.92 * (flat[carriers] - flat)
        ax.quiver(*flat.T, *steps.T, angles="xy", scale_units="xy", scale=1, color=RED, width=0.005)
    ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    ax.grid(False)
