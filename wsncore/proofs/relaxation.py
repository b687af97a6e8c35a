"""Upper bounds on the information about one parameter, from tangent planes that lie above it.

Under each constraint the information is a concave function of t_i = |g_i^H y|², where g_i is
sensor i's column of the whitened channel and y is the combiner. Any tangent plane c + Σ w_i t_i
lies above it, and over unit y has the maximum

    c + λ_max(Σ w_i g_i g_i^H).

So every choice of w gives a valid bound, and the search here only makes it tight. The tightest is
the value of the semidefinite relaxation, in which y y^H is widened to Y Y^H. See Burer and
Monteiro, "A nonlinear programming algorithm for solving semidefinite programs via low-rank
factorization", 2003. Notebook 10 has the derivation.

Each `deadline` is a time of `time.monotonic`, after which a bound stops getting tighter.
"""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from wsncore.constraints import Constraint, Energy, PhaseOnly, PowerLimit, QuantizedPhase, Selection
from wsncore.problem import Problem, link_information
from wsncore.solvers.auto import combiners, plan
from wsncore.solvers.auto.climb import TINY, Landscape, race
from wsncore.solvers.auto.strategies import decoupled_gains
from wsncore.solvers.auto.waterfilling import price_selection
from wsncore.solvers.power import phase_factor, real_factor, strengths
from wsncore.validation import Array

# Maps t, of shape (N,), to the intercepts and the slopes of a plane, as a landscape's `tangents`.
Tangents = Callable[[Array], tuple[Array, Array]]


def information_bound(problem: Problem, constraint: Constraint, deadline: float) -> float:
    """Return an information that no gains exceed, for a constraint in its unit form."""
    if problem.link_snr is not None:
        return _on_separate_links(problem, problem.link_snr, constraint)
    steps = _affordable_steps(problem)
    if problem.correlated:
        # Two bounds: every set lies within Energy, and less noise gives more information.
        landscape = combiners.CorrelatedEnergyLandscape(problem)
        quieter = Problem(problem.whitened, problem.independent_noise, 1.0)
        return min(
            _landscape_bound(landscape, steps, deadline),
            information_bound(quieter, constraint, deadline),
        )

    def relaxed(landscape: combiners.CombinerLandscape) -> float:
        return _landscape_bound(landscape, steps, deadline)

    match constraint:
        case QuantizedPhase(levels=2):
            return relaxed(combiners.PhaseLandscape(real_factor(phase_factor(problem))))
        case PhaseOnly() | QuantizedPhase():
            return relaxed(combiners.PhaseLandscape(phase_factor(problem)))
        case PowerLimit():
            return relaxed(combiners.LimitedLandscape(problem))
        case Selection(k=selected):
            free = combiners.EnergyLandscape(problem)
            by_threshold = _selection_bound(free, selected, steps // 8, deadline)
            return min(relaxed(free), by_threshold)
        case Energy():
            return relaxed(combiners.EnergyLandscape(problem))
    raise ValueError(f"there is no relaxation of {constraint!r}")


def _on_separate_links(problem: Problem, snr: Array, constraint: Constraint) -> float:
    """The optimum itself, except under free selection, where it is the dual bound."""
    if isinstance(constraint, Selection) and not constraint.phase_only:
        bound, _ = price_selection(snr, problem.sensor_noise, constraint.k)
        return bound
    return problem.information(decoupled_gains(snr, problem.sensor_noise, constraint))


def _affordable_steps(problem: Problem) -> int:
    """So many that the bound takes about as long as a design, which is thousands of times M N.

    A step costs M² N, and with correlated V also N³.
    """
    steps = min(np.clip(2e7 / problem.sensors, 20, 1000), 4 + 4000 / problem.antennas)
    if problem.correlated:
        steps = min(steps, np.clip(2e10 / problem.sensors**3, 5, 200))
    return int(steps)


class _Relaxation(Landscape):
    """The information with y y^H widened to Y Y^H, Y square: every local maximum is global.

    At its maximum the tangents give the best bound. `bound` is the least seen on the way. A point
    is Y written as one row, of shape (1, 1, rank²).
    """

    def __init__(self, factor: Array, tangents: Tangents, deadline: float):
        self.factor = factor
        self.adjoint = factor.conj().T
        self.tangents = tangents
        self.deadline = deadline
        self.bound = np.inf

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        if self.bound < np.inf and time.monotonic() > self.deadline:
            raise TimeoutError
        Y = points.reshape(len(self.factor), -1)
        responses = (self.adjoint @ Y).view(float)
        t = np.einsum("nm,nm->n", responses, responses)  # ‖Y^H g_i‖²
        intercepts, slopes = self.tangents(t)
        weighted = (self.factor * slopes) @ self.adjoint  # Σ w_i g_i g_i^H
        self.bound = min(self.bound, intercepts.sum() + np.linalg.eigvalsh(weighted)[-1])
        value = intercepts.sum() + slopes @ t + TINY**2
        gradient = (weighted @ Y - (slopes @ t) * Y) / value
        return np.array([[value]]), gradient.reshape(points.shape)


def _tangent_bound(factor: Array, tangents: Tangents, steps: int, deadline: float) -> float:
    """Climb the relaxation from Y = I, and return the lowest bound on the way."""
    relaxation = _Relaxation(factor, tangents, deadline)
    identity = np.eye(len(factor), dtype=complex).reshape(1, 1, -1)
    with suppress(TimeoutError):
        race(relaxation, identity, plan.Limits(tolerance=1e-15, max_steps=steps))
    return float(relaxation.bound)


def _landscape_bound(landscape: combiners.CombinerLandscape, steps: int, deadline: float) -> float:
    bound = _tangent_bound(landscape.factor, landscape.tangents, steps, deadline)
    return bound**landscape.exponent


def _selection_bound(
    free: combiners.EnergyLandscape, selected: int, steps: int, deadline: float
) -> float:
    """Bound the sum of the K largest terms φ_i = t_i / (v_i t_i + 1).

    For any threshold τ it is at most K τ + Σ (φ_i - τ)₊. The best τ is found by a scalar search.
    """
    from scipy.optimize import minimize_scalar

    largest_t = strengths(free.factor)
    largest_terms = link_information(largest_t, free.noise)
    best_case = np.sort(largest_terms)[-selected:]  # as if each sensor had a combiner to itself
    simple_bound = float(best_case.sum())
    highest_threshold = best_case[0]
    if highest_threshold == 0 or selected == len(largest_terms):
        return simple_bound

    def bound_at(threshold: float) -> float:
        if time.monotonic() > deadline:
            return simple_bound
        useful = largest_terms > threshold
        excess = 0.0
        if useful.any():
            tangents = _excess_tangents(threshold, free.noise[useful], largest_t[useful])
            excess = _tangent_bound(free.factor[:, useful], tangents, steps, deadline)
        return selected * threshold + excess

    least = minimize_scalar(
        lambda share: bound_at(share * highest_threshold) / highest_threshold,
        bounds=(0, 1),
        options={"xatol": 1e-3, "maxiter": min(15, 4 + steps)},
    )
    return float(min(simple_bound, highest_threshold * least.fun))


def _excess_tangents(threshold: float, v: Array, largest_t: Array) -> Tangents:
    """The tangents of the concave envelope of (φ - τ)₊, for t up to `largest_t`.

    The envelope runs straight from the origin to a knee, and then follows φ - τ. The line touches
    the curve at t = τ / (s (1 - s)), with s = √(τ v).
    """
    s = np.sqrt(threshold * v)
    knee = np.minimum(largest_t, threshold / (s * (1 - s) + TINY))
    slope_to_knee = (link_information(knee, v) - threshold) / knee

    def tangents(t: Array) -> tuple[Array, Array]:
        past_knee = (t > knee) & (knee < largest_t)
        intercepts, slopes = combiners.saturating_tangents(t, v)
        return (
            np.where(past_knee, intercepts - threshold, 0),
            np.where(past_knee, slopes, slope_to_knee),
        )

    return tangents
