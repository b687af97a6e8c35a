"""Put budgets and power limits into the channel, so that solvers and bounds meet only unit sets.

The variance depends on the channel and the gains only through H Diag(a). So with a = f ⊙ b, the
gains a on the channel H are the gains b on H Diag(f). For limits, f = √limits leaves |b| ≤ 1. For a
budget, f = √(total / (N weights)) leaves ‖b‖² = N.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsncore.constraints import Constraint, Energy, PowerLimit
from wsncore.problem import Problem, as_gains
from wsncore.solvers.result import Design
from wsncore.validation import Array


def _unit_form(constraint: Constraint, sensors: int) -> tuple[Array, Constraint] | None:
    """The factors f and the set of b, or None if the constraint is in its unit form already."""
    match constraint:
        case Energy(total=None, weights=None):
            return None
        case Energy():
            return constraint.equal_shares(sensors), Energy()
        case PowerLimit() if constraint != PowerLimit():
            return constraint.moduli, PowerLimit()
    return None


def needs_folding(problem: Problem, constraint: Constraint) -> bool:
    """Tell whether the constraint has a budget or limits of its own."""
    return _unit_form(constraint, problem.sensors) is not None


def fold(problem: Problem, constraint: Constraint) -> tuple[Problem, Constraint]:
    """Return the problem and the constraint that the gains b have to solve."""
    form = _unit_form(constraint, problem.sensors)
    if form is None:
        return problem, constraint
    factors, unit_constraint = form
    return problem.amplified(factors), unit_constraint


def _fold_start(start: ArrayLike | None, constraint: Constraint, sensors: int) -> ArrayLike | None:
    """Turn starting gains a into b. A start that is given by name stays as it is."""
    form = _unit_form(constraint, sensors)
    if form is None or start is None or isinstance(start, str):
        return start
    factors, _ = form
    return as_gains(start, sensors, "start") / np.where(factors > 0, factors, np.inf)


def unfold(constraint: Constraint, found: Design) -> Design:
    """Turn the design of the folded problem into one of the original. Its variance is the same."""
    form = _unit_form(constraint, len(found.gains))
    if form is None:
        return found
    factors, _ = form
    return replace(found, gains=found.gains * factors)


def solve_folded(
    solve: Callable[..., Design],
    problem: Problem,
    constraint: Constraint,
    rng: np.random.Generator,
    **options: Any,
) -> Design:
    """Run a method that knows only unit sets, under any budget or limits."""
    if "start" in options:
        options["start"] = _fold_start(options["start"], constraint, problem.sensors)
    unit_problem, unit_constraint = fold(problem, constraint)
    return unfold(constraint, solve(unit_problem, unit_constraint, rng, **options))
