"""The table of methods, and `design`, which checks a request and runs one."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from wsncore.constraints import Constraint, Energy, PhaseOnly, QuantizedPhase, Selection
from wsncore.memory import require_memory
from wsncore.problem import Problem
from wsncore.solvers import baselines
from wsncore.solvers.auto import auto
from wsncore.solvers.cyclic import cyclic
from wsncore.solvers.power import power
from wsncore.solvers.result import Design
from wsncore.validation import (
    MAX_DENSE_SIDE,
    Seed,
    as_count,
    as_generator,
    as_positive,
    did_you_mean,
    require_dense,
)


@dataclass(frozen=True)
class Method:
    solve: Callable[..., Design]
    constraints: tuple[type[Constraint], ...] = (Constraint,)
    diagonal_only: bool = False  # whether it rests on (53)
    max_sensors: int | None = None  # set where it builds an N x N matrix
    dense_channel: bool = True  # whether it needs H written out
    bytes_per_pair: int = 0  # its measured peak memory, over N²


METHODS = {
    "auto": Method(auto, dense_channel=False),
    "cyclic": Method(cyclic, max_sensors=MAX_DENSE_SIDE, bytes_per_pair=64),
    "power": Method(power, (PhaseOnly,), diagonal_only=True),
    "sdp": Method(
        baselines.sdp, (PhaseOnly,), diagonal_only=True, max_sensors=1000, bytes_per_pair=5000
    ),
    "qcqp": Method(baselines.qcqp, (Energy,), max_sensors=MAX_DENSE_SIDE, bytes_per_pair=64),
    "search": Method(baselines.search, (Energy, PhaseOnly), max_sensors=4000, bytes_per_pair=360),
    "greedy": Method(baselines.greedy, (Selection,)),
    "min-noise": Method(baselines.min_noise, (Selection,)),
    "no-feedback": Method(
        baselines.no_feedback, (Energy, PhaseOnly, QuantizedPhase), dense_channel=False
    ),
}


def design(
    problem: Problem, constraint: Constraint, method: str = "auto", seed: Seed = 0, **options: Any
) -> Design:
    """Minimize the variance (28) over the gains that satisfy `constraint`.

    `options` go to the method: see docs/interface.md.
    """
    check_request(problem, constraint)
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method {method!r} is unknown; {did_you_mean(method, METHODS)}")
    chosen, cure = METHODS[method], "use method 'auto'"
    if not isinstance(constraint, chosen.constraints):
        fitting = " or ".join(kind.__name__ for kind in chosen.constraints)
        raise ValueError(f"method {method!r} fits {fitting}, not {constraint!r}; {cure}")
    if chosen.diagonal_only and problem.correlated:
        raise ValueError(
            f"method {method!r} needs uncorrelated sensor_noise, without which B in (53) depends "
            f"on the gains; {cure}"
        )
    if chosen.max_sensors:
        require_dense(problem.sensors, f"method {method!r}", cure, chosen.max_sensors)
    if chosen.dense_channel:
        rows = problem.antennas if chosen.max_sensors else min(problem.antennas, problem.sensors)
        require_dense(rows, f"method {method!r}", cure)
    pairs = problem.sensors**2 * (30 if method == "qcqp" and problem.correlated else 1)
    borders = 80 * problem.antennas**2 * (method in ("cyclic", "qcqp"))  # R of (32)
    who = f"method {method!r} on {problem.sensors:,} sensors"
    require_memory(chosen.bytes_per_pair * pairs + borders, who, cure)
    if options:
        _check_options(method, options)
    return chosen.solve(problem, constraint, as_generator(seed), **options)


def check_request(problem: Problem, constraint: Constraint) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem is a {type(problem).__name__}; pass a Problem, or network.problem(carriers)"
        )
    if not isinstance(constraint, Constraint):
        raise ValueError(
            f"constraint is {constraint!r}; pass Energy(), PhaseOnly(), QuantizedPhase(levels) "
            "or Selection(k)"
        )
    if isinstance(constraint, Selection):
        constraint.require_sensors(problem.sensors)


def _check_options(method: str, options: dict[str, Any]) -> None:
    parameters = inspect.signature(METHODS[method].solve).parameters.values()
    known = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    for name in options:
        if name not in known:
            hint = did_you_mean(name, known) if known else "it takes none"
            raise ValueError(f"method {method!r} has no option {name!r}; {hint}")
    as_positive("tolerance", options.get("tolerance", 1))
    as_count("max_iterations", options.get("max_iterations", 1))
