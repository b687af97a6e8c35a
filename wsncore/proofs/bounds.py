"""Lower bounds on the variance, from tangents that lie above the information.

Under each constraint the information is a concave function of t_i = |g_i^H y|². Any tangent
plane c + Σ w_i t_i lies above it, and has the maximum c + λ_max(Σ w_i g_i g_i^H) over unit y.
So every choice of w gives a valid bound; the search below only makes it tight. Notebook 10 has
the derivation.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from wsncore import noise
from wsncore.constraints import Constraint, Energy, PhaseOnly, PowerLimit, QuantizedPhase, Selection
from wsncore.problem import Problem, link_information
from wsncore.proofs.tangents import tangents
from wsncore.proofs.vector_bounds import dual_floor
from wsncore.solvers.auto.climb import TINY, Landscape, race
from wsncore.solvers.auto.combiners import EnergyLandscape, PhaseLandscape, combiner_landscape
from wsncore.solvers.auto.waterfilling import decoupled_gains, price_selection
from wsncore.solvers.methods import check_request, design, with_unit_limits
from wsncore.solvers.power import phase_factor, real_factor, strengths
from wsncore.validation import Array
from wsncore.vector import VectorProblem

Tangents = Callable[[Array], tuple[Array, Array]]
ROUNDING = 1 + 1e-10  # keeps a tight bound on the right side of a computed variance


def lower_bound(problem: Problem, constraint: Constraint) -> float:
    """Compute a variance that no feasible gains can beat.

    It maximizes the information over a convex relaxation, as the SDP does. With uncorrelated
    sensors it is within a few per cent of the optimum for energy, phases and power limits. It is
    looser for the discrete sets, for correlated noise and for several parameters.

    Parameters
    ----------
    problem : Problem
        The channel and the noises, or a `VectorProblem`.
    constraint : Constraint
        The feasible gains. A set of your own gets the bound of `Energy`.

    Returns
    -------
    float
        A number L with L ≤ problem.variance(a) for all feasible a.

    Examples
    --------
    >>> import wsncore as wsn
    >>> problem = wsn.Problem([[1, 1j]], sensor_noise=0.5, receiver_noise=1)
    >>> round(wsn.lower_bound(problem, wsn.PhaseOnly()), 6)
    0.5
    """
    check_request(problem, constraint)
    return 1 / (rounding_margin(problem) * most_information(problem, constraint))


def rounding_margin(problem: Problem) -> float:
    """Return the factor that keeps a ceiling on the information valid despite rounding.

    The information is 1^H (V + noise of the radio)^-1 1, so its rounding error grows with the
    condition number of that sum: when V is nearly singular and the receiver is quiet.
    """
    v = noise.variances(problem.sensor_noise)
    snr = strengths(problem.whitened) if problem.link_snr is None else 0 * v
    quietest = problem.independent_noise.min() + 1 / (problem.sensors * snr.sum() + TINY)
    return float(ROUNDING + 10 * noise.GUARD * v.sum() / quietest)


def most_information(problem: Problem, constraint: Constraint, deadline: float = np.inf) -> float:
    """A ceiling on the information. After `deadline` it stops getting tighter."""
    problem, constraint = with_unit_limits(problem, constraint)
    if not isinstance(constraint, PhaseOnly | QuantizedPhase | Selection | PowerLimit):
        constraint = Energy()  # a user's own set lies within it
    if isinstance(problem, VectorProblem):
        return 1 / _least_trace(problem, constraint, deadline)
    # An evaluation costs M² N, and a design some thousands of times M N.
    evaluations = int(min(np.clip(2e7 / problem.sensors, 20, 1000), 4 + 4000 / problem.antennas))
    if problem.link_snr is not None:
        if isinstance(constraint, Selection) and not constraint.phase_only:
            return price_selection(problem.link_snr, problem.sensor_noise, constraint.k)[0]
        gains = decoupled_gains(problem.link_snr, problem.sensor_noise, constraint)
        return problem.information(gains)

    def relaxed(landscape: Any, evaluations: int) -> float:
        return _tangent_bound(landscape.factor, partial(tangents, landscape), evaluations, deadline)

    if problem.correlated:
        # Less noise gives more information, and every constraint lies within Energy.
        evaluations = min(evaluations, int(np.clip(2e10 / problem.sensors**3, 5, 200)))
        energy = relaxed(combiner_landscape(problem, Energy()), evaluations)
        quieter = Problem(problem.whitened, problem.independent_noise, 1.0)
        return min(energy, most_information(quieter, constraint, deadline))
    if isinstance(constraint, PhaseOnly | QuantizedPhase):
        factor = phase_factor(problem)
        factor = real_factor(factor) if constraint == QuantizedPhase(2) else factor
        return relaxed(PhaseLandscape(factor), evaluations) ** 2
    if isinstance(constraint, Selection):
        free = EnergyLandscape(problem)
        selected = _selection_bound(free, constraint.k, evaluations // 8, deadline)
        return min(relaxed(free, evaluations), selected)
    return relaxed(combiner_landscape(problem, constraint), evaluations)


def _least_trace(problem: VectorProblem, constraint: Constraint, deadline: float) -> float:
    """A floor under tr E: the highest of three. Notebook 13 derives them."""
    root, G = problem.root, problem.whitened
    known = np.zeros(root.shape) if problem.prior is None else np.linalg.inv(problem.prior)  # S^-1
    v = problem.independent_noise

    # A receiver learns no more than the sensors know, and in no more directions than it has.
    perfect = 1e-12 * np.abs(problem.loadings).max() ** 2  # stands in for a noise of zero
    own = problem.loadings.conj().T @ (problem.loadings / np.maximum(v, perfect)[:, None])
    floors = np.linalg.eigvalsh(root @ problem.invert(own) @ root.conj().T)
    floors = floors if v.min() >= perfect else 0 * floors
    if problem.prior is not None and (unseen := problem.parameters - len(G)) > 0:
        floors[len(G) :] = np.maximum(floors[len(G) :], np.linalg.eigvalsh(problem.prior)[:unseen])

    # Any orthonormal axes give a valid floor. Those of a good design give a high one.
    error = problem.covariance(design(problem, Energy(), starts=8).gains)
    axes = np.linalg.eigh(error)[1]
    priors = (axes.conj().T @ known @ axes).diagonal().real
    apart = sum(
        1 / (most_information(problem.along(axis), constraint, deadline) + prior)
        for axis, prior in zip(axes.T, priors, strict=True)
    )

    # The dual floor also knows that the axes need different directions. At unit modulus, (53)
    # takes the sensor noise into G.
    if isinstance(constraint, PhaseOnly | QuantizedPhase):
        G, v = phase_factor(Problem(G, v, 1.0)), 0 * v
    capped = not isinstance(constraint, Energy | Selection)
    return float(max(floors.sum(), apart, dual_floor(problem, G, v, capped, error, deadline)))


class _Relaxation(Landscape):
    """The information with y y^H widened to Y Y^H, Y square: every local maximum is global.

    At its maximum the tangents give the best bound. `bound` is the least seen on the way.
    """

    def __init__(self, factor: Array, tangents: Tangents, deadline: float):
        self.factor, self.adjoint, self.tangents = factor, factor.conj().T, tangents
        self.bound, self.deadline = np.inf, deadline

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        if self.bound < np.inf and time.monotonic() > self.deadline:
            raise TimeoutError
        Y = points.reshape(len(self.factor), -1)
        responses = (self.adjoint @ Y).view(float)
        t = np.einsum("nm,nm->n", responses, responses)
        intercepts, slopes = self.tangents(t)
        weighted = (self.factor * slopes) @ self.adjoint
        self.bound = min(self.bound, intercepts.sum() + np.linalg.eigvalsh(weighted)[-1])
        value = intercepts.sum() + slopes @ t + TINY**2
        gradient = (weighted @ Y - (slopes @ t) * Y) / value
        return np.array([[value]]), gradient.reshape(points.shape)


def _tangent_bound(factor: Array, tangents: Tangents, evaluations: int, deadline: float) -> float:
    relaxation = _Relaxation(factor, tangents, deadline)
    with suppress(TimeoutError):
        race(relaxation, np.eye(len(factor), dtype=complex).reshape(1, 1, -1), 1e-15, evaluations)
    return float(relaxation.bound)


def _selection_bound(
    energy: EnergyLandscape, count: int, evaluations: int, deadline: float
) -> float:
    """The K largest terms φ_i sum to at most K τ + Σ (φ_i - τ)₊, for any threshold τ."""
    from scipy.optimize import minimize_scalar

    reach = strengths(energy.factor)  # t_i is at most this
    ceilings = link_information(reach, energy.noise)

    def bound_at(threshold: float) -> float:
        if time.monotonic() > deadline:
            return float(best_case.sum())
        # (φ - τ)₊ is not concave. Its envelope runs straight from the origin to a knee on φ - τ.
        useful = ceilings > threshold
        factor, v = energy.factor[:, useful], energy.noise[useful]
        share = np.sqrt(threshold * v)
        knee = np.minimum(reach[useful], threshold / (share * (1 - share) + TINY))
        straight = (link_information(knee, v) - threshold) / knee

        def lines(t: Array) -> tuple[Array, Array]:
            past = (t > knee) & (knee < reach[useful])
            weights = 1 / (v * t + 1)
            intercepts = np.where(past, v * t * weights * (t * weights) - threshold, 0)
            return intercepts, np.where(past, weights**2, straight)

        excess = _tangent_bound(factor, lines, evaluations, deadline) if useful.any() else 0.0
        return count * threshold + excess

    best_case = np.sort(ceilings)[-count:]
    if (unit := best_case[0]) == 0 or count == len(ceilings):
        return float(best_case.sum())
    options = {"xatol": 1e-3, "maxiter": min(15, 4 + evaluations)}
    least = minimize_scalar(lambda x: bound_at(x * unit) / unit, bounds=(0, 1), options=options)
    return float(min(best_case.sum(), unit * least.fun))
