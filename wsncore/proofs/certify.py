"""Prove a design optimal: choose a search, and share out the time."""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass

import numpy as np

from wsncore.constraints import Constraint
from wsncore.problem import Problem, as_gains
from wsncore.proofs.bounds import ROUNDING, most_information, rounding_margin
from wsncore.proofs.branching import MAX_OPEN_CELLS, MAX_RANK, has_cells, search_cells
from wsncore.proofs.dolls import has_dolls, search_dolls
from wsncore.solvers.methods import check_request, design
from wsncore.solvers.result import Design, scored
from wsncore.validation import Seed, as_positive

__all__ = ["MAX_OPEN_CELLS", "MAX_RANK", "ROUNDING", "Proof", "certify"]

_BOUND_SECONDS = 0.25  # the first bound may take this long, even past the time limit
_DIRECT_SECONDS = 2  # for going straight at the wanted gap, which is enough for most proofs
_DOLL_WORK = 2e7  # entries, after which a search over cells, if there is one, is the better bet
_log = logging.getLogger("wsncore")


@dataclass(frozen=True)
class Proof:
    """The outcome of `certify`.

    Attributes
    ----------
    design : Design
        The best gains found.
    lower_bound : float
        A variance that no feasible gains can beat.
    gap : float
        design.variance / lower_bound - 1.
    proved : bool
        Whether that gap is within the one that was asked for.
    """

    design: Design
    lower_bound: float
    gap: float
    proved: bool


def certify(
    problem: Problem,
    constraint: Constraint,
    gap: float = 1e-3,
    time_limit: float = 60,
    *,
    seed: Seed = 0,
    start: Design | None = None,
) -> Proof:
    """Find a design, and prove by branch and bound that it is within `gap` of the optimum.

    The proof is a bound L with design.variance ≤ (1 + gap) L. The search needs one parameter,
    uncorrelated sensors, and either up to 6 antennas, or up to 16 phase levels and 128 bits of
    gains in all. Otherwise the result holds `lower_bound`. It uses floating point with a margin
    for rounding, not interval arithmetic.

    If the gap is not proved within two seconds, it is narrowed in stages: first by half, then
    tenfold each time. The search stops early if the first stage takes over a fifth of
    `time_limit`, or if less time is left than the last stage took.

    Parameters
    ----------
    problem : Problem
        The channel and the noises, or a `VectorProblem`.
    constraint : Constraint
        The feasible gains.
    gap : float
        The relative gap to prove. For selection at equal modulus, ask for 0.01.
    time_limit : float
        The seconds for the bound and the search. The first design always finishes, and the bound
        gets at least a quarter of a second. Zero means the full bound and no search.
    seed : int or numpy.random.Generator
        The source of the default solver's random starts.
    start : Design, optional
        A feasible design to begin from, in place of the default solver's. It may be improved.

    Returns
    -------
    Proof
        The design, the bound, the gap between them, and whether it is small enough.

    Examples
    --------
    >>> import wsncore as wsn
    >>> problem = wsn.Problem([[1, 1j, 2], [1, -1, 0]], sensor_noise=0.5, receiver_noise=1)
    >>> wsn.certify(problem, wsn.QuantizedPhase(4), gap=1e-3).proved
    True
    """
    gap = as_positive("gap", gap)
    deadline = time.monotonic() + (0 if time_limit == 0 else as_positive("time_limit", time_limit))
    check_request(problem, constraint)
    if start is None:
        best = design(problem, constraint, seed=seed)
    elif isinstance(start, Design) and constraint.contains(
        as_gains(start.gains, problem.sensors, "start")
    ):
        best = scored(problem, start.gains, converged=start.converged)
    else:
        raise ValueError(f"start must be a Design that satisfies {constraint!r}")
    margin = rounding_margin(problem)
    last = max(deadline, time.monotonic() + _BOUND_SECONDS) if time_limit else np.inf
    ceiling = margin * most_information(problem, constraint, last)

    def prove(aim: float, seconds: float, slack: float) -> bool:
        """Try to prove the gap `aim`. A search that fails may still improve the design."""
        nonlocal best, ceiling
        _log.info(f"the gap is {best.variance * ceiling - 1:.2%}; proving {aim:.2%}")
        until, found = min(deadline, time.monotonic() + seconds), np.inf
        by_cells = has_cells(problem, constraint, aim)
        if has_dolls(problem, constraint):
            work = _DOLL_WORK if by_cells else np.inf
            best, found = search_dolls(problem, constraint, best, slack, work, until)
        if by_cells and found == np.inf:
            best, found = search_cells(problem, constraint, best, 0.999 * aim, until)
        ceiling = min(ceiling, margin * found)
        return found < np.inf

    if best.variance * ceiling > 1 + gap and not prove(gap, _DIRECT_SECONDS, slack=0):
        aim, seconds = max(gap, (best.variance * ceiling - 1) / 2), time_limit / 5
        while best.variance * ceiling > 1 + gap:
            began = time.monotonic()
            narrowed = prove(aim, seconds, slack=0.999 * aim)
            if not narrowed or aim == gap or 2 * time.monotonic() - began > deadline:
                break
            aim, seconds = max(gap, aim / 10), np.inf
    bound = float(1 / ceiling)
    return Proof(best, bound, best.variance / bound - 1, best.variance / bound - 1 <= gap)
