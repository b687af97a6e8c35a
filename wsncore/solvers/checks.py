"""Refuse a request that no method could serve, too large a problem, or an unknown option."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from wsncore.constraints import Constraint, PowerLimit, Selection
from wsncore.memory import require_memory
from wsncore.problem import DecoupledProblem, Problem
from wsncore.validation import as_count, as_positive, did_you_mean
from wsncore.vector import VectorProblem

BYTES_PER_ENTRY = 90  # the measured peak memory of a typical method or bound, over (M + 1) N

# An option of one name means the same to every method.
_OPTION_CHECKS: dict[str, Callable[[str, Any], object]] = {
    "eta0": as_positive,
    "max_inner_iterations": as_count,
    "max_iterations": as_count,
    "starts": as_count,
    "tolerance": as_positive,
}


def check_request(problem: Problem, constraint: Constraint) -> None:
    """Refuse a problem and a constraint that do not go together."""
    check_problem(problem)
    if not isinstance(constraint, Constraint):
        raise ValueError(
            f"constraint is {constraint!r}; pass Energy(), PhaseOnly(), QuantizedPhase(levels), "
            "Selection(k) or PowerLimit(limits)"
        )
    constraint.require_sensors(problem.sensors)
    if isinstance(constraint, PowerLimit):
        _check_silenced(problem, constraint)
    if isinstance(constraint, Selection):
        _check_selected(problem, constraint)


def check_problem(problem: Problem) -> None:
    """Refuse anything but a `Problem`."""
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem is a {type(problem).__name__}; pass a Problem, or network.problem(carriers)"
        )


def _check_silenced(problem: Problem, limit: PowerLimit) -> None:
    if not limit.moduli.all() and not problem.amplified(limit.moduli).is_identifiable():
        raise ValueError("limits of zero silence sensors without which θ cannot be identified")


def _check_selected(problem: Problem, selection: Selection) -> None:
    without_prior = isinstance(problem, VectorProblem) and problem.prior is None
    if without_prior and selection.k < problem.parameters:
        raise ValueError(
            f"{problem.parameters} parameters cannot be identified from k = {selection.k} sensors; "
            "select more, or give a prior"
        )


def require_working_memory(
    problem: Problem, who: str, bytes_per_entry: int = BYTES_PER_ENTRY
) -> None:
    """Refuse at once a problem whose working copies of the channel would not fit."""
    channel_rows = 0 if isinstance(problem, DecoupledProblem) else problem.antennas
    require_memory(
        bytes_per_entry * (channel_rows + 1) * problem.sensors,
        who=f"{who} on {problem.sensors:,} sensors",
        cure="take fewer sensors or antennas",
    )


def check_options(method: str, solve: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Refuse an option that is no keyword-only argument of `solve`, or that has a bad value."""
    arguments = inspect.signature(solve).parameters.values()
    defaults = {each.name: each.default for each in arguments if each.kind is each.KEYWORD_ONLY}
    for name, value in options.items():
        if name not in defaults:
            hint = did_you_mean(name, defaults) if defaults else "it takes none"
            raise ValueError(f"method {method!r} has no option {name!r}; {hint}")
        left_unset = value is None and defaults[name] is None
        if name in _OPTION_CHECKS and not left_unset:
            _OPTION_CHECKS[name](name, value)
