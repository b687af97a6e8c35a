"""One look for every figure: colour-blind-safe colours, and one colour and marker per method."""

from __future__ import annotations

from importlib import import_module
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

from wsncore.network import Network
from wsncore.validation import Array
from wsnlab.experiments.montecarlo.results import Sweep
from wsnlab.experiments.plots.figure_text import TIMED
from wsnlab.experiments.record.parameters import running_shell

# From the palettes of Okabe and Ito, and of Paul Tol.
BLUE, SKY, ORANGE, RED, GREEN = "#0072B2", "#56B4E9", "#E69F00", "#D55E00", "#009E73"
PINK, OLIVE, WINE, INDIGO, GREY = "#CC79A7", "#999933", "#882255", "#332288", "#777777"

# A curve's name is "method, variant". Markers are hollow and differ in size, as curves coincide.
METHOD_STYLES = {
    "No feedback": (GREY, "v", 6),
    "Table I": (BLUE, "o", 10),
    "Iteration (54)": (SKY, "D", 8),
    "SDP": (ORANGE, "s", 6),
    "QCQP": (PINK, "x", 8),
    "Numerical search": (GREEN, "+", 11),
    "Greedy": (OLIVE, "^", 7),
    "Min-sensor-noise": (WINE, "<", 7),
    "All sensors": ("black", "_", 7),
    "Ours": (RED, ".", 6),
}
# A curve takes the dashes of the first of these phrases that its variant contains.
_DASHES = {"random": ":", "best link": ":", "unit modulus": "-.", "phase": "--"}
_COINCIDENT = 0.01  # curves this close, as a share of the axes' height, count as coinciding
_CROWDED = 0.12  # the note on coinciding curves is lifted above other curves this close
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
            "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, WINE]),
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
    name = str(text).replace("$", r"\$")
    return f" {name}" if name.startswith("_") else name


def plot_sweep(ax: Axes, result: Sweep, **settings: Any) -> None:
    """Plot each method's mean against the points of a sweep, with its 95% band.

    A curve named `"method"` or `"method, variant"` takes its colour and marker from
    `METHOD_STYLES`. One that a later curve would hide is drawn wider, so that both show. A dagger
    marks a point where runs stopped at their iteration limit. Each curve's label counts such runs
    and its failures; call `ax.legend()` to show the labels.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    result : Sweep
        The sweep to plot.
    **settings
        Passed to `ax.set`, such as `xlabel` or `title`. `yscale` is `"log"` unless it is given.
    """
    unknown, curves = 0, []
    for name, values in result.values.items():
        method, _, variant = name.partition(", ")
        colour, marker, size = (
            METHOD_STYLES.get(method) or _SPARE_STYLES[unknown % len(_SPARE_STYLES)]
        )
        if method not in METHOD_STYLES:
            unknown += 1
        failed, unconverged = np.isnan(values).sum(), (~result.converged[name]).sum(axis=1)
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
            markersize=size,
            fillstyle="full" if marker == "." else "none",
            label=label,
        )
        ax.fill_between(result.points, *result.interval(name), color=colour, alpha=0.15, lw=0)
        for place in np.c_[result.points, result.mean(name)][unconverged > 0]:
            ax.annotate("†", tuple(place), (5, 5), textcoords="offset points", color=colour)
    ax.set(**{"yscale": "log", **settings})
    if result.is_timing:
        ax.set_gid(TIMED)
    _show_coinciding(ax, curves)
    low, high = ax.get_ylim()
    if ax.get_yscale() == "log" and 4 < high / low < 300:  # powers of ten would be too few labels
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())


def _show_coinciding(ax: Axes, curves: list[Line2D]) -> None:
    """Draw curves that coincide one inside the other, and say how many they are."""
    scale = ax.yaxis.get_transform().transform
    heights = np.array([scale(curve.get_ydata()) for curve in curves])
    apart = np.abs(heights[:, None] - heights).max(axis=2)
    span = np.ptp(scale(ax.get_ylim()))
    close = apart <= _COINCIDENT * span
    for index, curve in enumerate(curves):
        if not (later := close[index, index + 1 :].sum()):
            continue
        curve.set(linewidth=1.5 + 2.6 * later, markersize=7 + 4 * later, alpha=0.55)
        if ax.get_gid() == TIMED:
            continue  # runtimes coincide by chance, and nbval compares dashes and notes
        curve.set_linestyle("-")
        if not close[index, :index].any() and ax.get_yscale() == "log":
            at = -min(2, heights.shape[1])
            place = np.asarray(curve.get_xydata())[at]
            lowest = heights[index].sum() <= heights.sum(axis=1)[~close[index]].min(initial=np.inf)
            above = (heights[~close[index], at] - heights[index, at]) / span
            lift = 0 if lowest else above[above < _CROWDED].max(initial=0)
            offset = (-8, -22) if lowest else (15 if lift > 0 else 0, 14 + 260 * lift)  # in points
            style: Any = {"textcoords": "offset points", "ha": "center", "size": 8, "color": "0.3"}
            if lift:
                style["arrowprops"] = {"arrowstyle": "-", "color": "0.3", "linewidth": 0.6}
            ax.annotate(f"{later + 1} curves coincide", tuple(place), offset, **style)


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
