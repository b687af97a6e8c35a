"""`lower_bound`: a variance that no feasible gains can beat."""

from __future__ import annotations

import numpy as np

from wsncore import noise
from wsncore.constraints import BUILT_IN, Constraint, Energy
from wsncore.problem import Problem
from wsncore.proofs.relaxation import information_bound
from wsncore.proofs.vector_bounds import trace_bound
from wsncore.solvers.auto.climb import TINY
from wsncore.solvers.checks import check_request
from wsncore.solvers.folding import fold
from wsncore.solvers.power import strengths
from wsncore.vector import VectorProblem

ROUNDING = 1 + 1e-10  # keeps a tight bound on the right side of a computed variance


def lower_bound(problem: Problem, constraint: Constraint) -> float:
    """Compute a variance that no feasible gains can beat.

    It maximizes the information over a convex relaxation, as the SDP does. With uncorrelated
    sensors and few antennas, it is within a few per cent of the optimum for energy, phases and
    power limits. It is looser for phases at many antennas, for the discrete sets, for correlated
    noise and for several parameters.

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
    """Return the factor that keeps an upper bound on the information valid despite rounding.

    The information is 1^H (V + noise of the radio)^-1 1, so its rounding error grows with the
    condition number of that sum: when V is nearly singular and the receiver is quiet.
    """
    v = noise.variances(problem.sensor_noise)
    total_snr = strengths(problem.whitened).sum() if problem.link_snr is None else 0
    least_radio_noise = 1 / (problem.sensors * total_snr + TINY)
    condition = v.sum() / (problem.independent_noise.min() + least_radio_noise)
    return float(ROUNDING + 10 * noise.GUARD * condition)


def most_information(problem: Problem, constraint: Constraint, deadline: float = np.inf) -> float:
    """Return an upper bound on the information. After `deadline` it stops getting tighter."""
    if not isinstance(constraint, BUILT_IN):
        constraint = Energy()  # a user's own set lies within it
    problem, constraint = fold(problem, constraint)
    if isinstance(problem, VectorProblem):
        return 1 / trace_bound(problem, constraint, deadline)
    return information_bound(problem, constraint, deadline)
