"""Prove a design optimal: choose a search, and share out the time."""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass

import numpy as np

from wsncore.constraints import Constraint, QuantizedPhase, is_built_in
from wsncore.problem import Problem, as_gains
from wsncore.proofs.bounds import (
    ROUNDING,
    enclosing_set,
    most_information,
    require_stated_energy,
    rounding_margin,
)
from wsncore.proofs.branching import MAX_OPEN_CELLS, MAX_RANK, can_search_cells, search_cells
from wsncore.proofs.dolls import can_search_dolls, search_dolls
from wsncore.solvers.checks import check_request, require_working_memory
from wsncore.solvers.folding import fold
from wsncore.solvers.methods import default_method, design
from wsncore.solvers.result import Design, scored
from wsncore.validation import Seed, as_positive

__all__ = ["MAX_OPEN_CELLS", "MAX_RANK", "ROUNDING", "Proof", "certify"]

_BOUND_SECONDS = 0.25  # the first bound may take this long, even past the time limit
_DIRECT_SECONDS = 2  # for going straight at the wanted gap, which is enough for most proofs
_DOLL_WORK = 2e7  # entries, after which a search over cells, if there is one, is the better bet
_AIM_SHARE = 0.999  # a search aims a little inside the gap, to leave room for rounding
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
        The feasible gains. A set of your own gets the design of "cyclic", and `lower_bound`.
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
    seconds = 0 if time_limit == 0 else as_positive("time_limit", time_limit)
    deadline = time.monotonic() + seconds
    check_request(problem, constraint)
    require_working_memory(problem, who="certify")
    if start is None:
        best = design(problem, constraint, default_method(constraint), seed)
    else:
        best = _rescored(problem, constraint, start)
    if not is_built_in(constraint):
        require_stated_energy(constraint, best.gains)

    prover = _Prover(problem, constraint, best, deadline)
    prover.relax(max(deadline, time.monotonic() + _BOUND_SECONDS) if seconds else np.inf)
    if prover.gap > gap and not prover.search(gap, _DIRECT_SECONDS, exact_dolls=True):
        prover.narrow_in_stages(gap, first_stage_seconds=seconds / 5)
    return Proof(prover.best, prover.lower_bound, prover.gap, proved=prover.gap <= gap)


def _rescored(problem: Problem, constraint: Constraint, start: Design) -> Design:
    """The user's design, if it is feasible, with its variance on this very problem."""
    if isinstance(start, Design):
        gains = as_gains(start.gains, problem.sensors, "start")
        if constraint.contains(gains, tolerance=1e-8 * np.abs(gains).max()):
            return scored(problem, gains, converged=start.converged)
    raise ValueError(f"start must be a Design that satisfies {constraint!r}")


class _Prover:
    """The best design and the best lower bound so far. Its methods bring the two together."""

    def __init__(self, problem: Problem, constraint: Constraint, best: Design, deadline: float):
        self.problem = problem
        self.constraint = constraint
        self.best = best
        self.deadline = deadline
        self.enclosing = enclosing_set(constraint, problem.sensors)
        unit_problem, _ = fold(problem, self.enclosing)
        self.margin = rounding_margin(unit_problem)
        self.lower_bound = 0.0

    @property
    def gap(self) -> float:
        return self.best.variance / self.lower_bound - 1

    def relax(self, deadline: float) -> None:
        """Take the bound of `lower_bound`, as far as it gets by this time."""
        self._accept(most_information(self.problem, self.enclosing, deadline))

    def search(self, aim: float, seconds: float, *, exact_dolls: bool = False) -> bool:
        """Try to prove the gap `aim`. A search that fails may still improve the design."""
        _log.info(f"the gap is {self.gap:.2%}; proving {aim:.2%}")
        problem = self.problem
        constraint = self.constraint
        deadline = min(self.deadline, time.monotonic() + seconds)
        by_cells = can_search_cells(problem, constraint, aim)
        information = np.inf
        if isinstance(constraint, QuantizedPhase) and can_search_dolls(problem, constraint):
            self.best, information = search_dolls(
                problem,
                constraint,
                self.best,
                gap=0 if exact_dolls else _AIM_SHARE * aim,
                work=_DOLL_WORK if by_cells else np.inf,
                deadline=deadline,
            )
        if by_cells and information == np.inf:
            self.best, information = search_cells(
                problem, constraint, self.best, gap=_AIM_SHARE * aim, deadline=deadline
            )
        self._accept(information)
        return information < np.inf

    def narrow_in_stages(self, wanted: float, first_stage_seconds: float) -> None:
        """Prove half of the present gap, and then a tenth of the last, while time is left."""
        aim = max(wanted, min(self.gap / 2, 1))  # a start without signal has an infinite gap
        seconds = first_stage_seconds
        while self.gap > wanted:
            began = time.monotonic()
            if not self.search(aim, seconds) or aim == wanted:
                return
            last_stage = time.monotonic() - began
            time_left = self.deadline - time.monotonic()
            if last_stage > time_left:  # the next would take longer still
                return
            aim = max(wanted, aim / 10)
            seconds = np.inf

    def _accept(self, information: float) -> None:
        """Raise the lower bound to what this upper bound on the information implies."""
        self.lower_bound = max(self.lower_bound, float(1 / (self.margin * information)))
