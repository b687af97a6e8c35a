"""The table of methods, and `design`, which checks a request and runs one."""

from __future__ import annotations

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wsncore.constraints import Constraint, Energy, PhaseOnly, PowerLimit, QuantizedPhase, Selection
from wsncore.memory import require_memory
from wsncore.problem import Problem, as_gains
from wsncore.solvers import baselines
from wsncore.solvers.auto import auto, auto_together, plan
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
from wsncore.vector import VectorProblem


@dataclass(frozen=True)
class Method:
    solve: Callable[..., Design]
    constraints: tuple[type[Constraint], ...] = (Constraint,)
    diagonal_only: bool = False  # whether it rests on (53)
    max_sensors: int | None = None  # set where it builds an N x N matrix
    dense_channel: bool = True  # whether it needs H written out
    bytes_per_pair: int = 0  # its measured peak memory, over N²
    vector: bool = False  # whether it takes a VectorProblem


METHODS = {
    "auto": Method(auto, dense_channel=False, vector=True),
    "cyclic": Method(cyclic, max_sensors=MAX_DENSE_SIDE, bytes_per_pair=64, vector=True),
    "power": Method(power, (PhaseOnly,), diagonal_only=True),
    "sdp": Method(
        baselines.sdp, (PhaseOnly,), diagonal_only=True, max_sensors=1000, bytes_per_pair=5000
    ),
    "qcqp": Method(baselines.qcqp, (Energy,), max_sensors=MAX_DENSE_SIDE, bytes_per_pair=64),
    "search": Method(baselines.search, (Energy, PhaseOnly), max_sensors=4000, bytes_per_pair=360),
    "greedy": Method(baselines.greedy, (Selection,)),
    "min-noise": Method(baselines.min_noise, (Selection,)),
    "no-feedback": Method(
        baselines.no_feedback,
        (Energy, PhaseOnly, QuantizedPhase, PowerLimit),
        dense_channel=False,
        vector=True,
    ),
}


class RefusedProblem(ValueError):
    """`design_many` refused the problem at `index`, for the given `reason`."""

    def __init__(self, index: int, reason: str):
        super().__init__(index, reason)
        self.index, self.reason = index, reason

    def __str__(self) -> str:
        return f"problem {self.index}: {self.reason}"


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
    if isinstance(problem, VectorProblem) and not chosen.vector:
        raise ValueError(f"method {method!r} does not apply to a VectorProblem; {cure}")
    if not isinstance(constraint, chosen.constraints):
        fitting = " or ".join(kind.__name__ for kind in chosen.constraints)
        raise ValueError(f"method {method!r} fits {fitting}, not {constraint!r}; {cure}")
    if chosen.diagonal_only and not problem.is_quadratic:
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
    if isinstance(constraint, PowerLimit) and not isinstance(options.get("start"), str | None):
        start = as_gains(options["start"], problem.sensors, "start")
        options["start"] = start / np.where(constraint.moduli > 0, constraint.moduli, np.inf)
    found = chosen.solve(*with_unit_limits(problem, constraint), as_generator(seed), **options)
    return within(constraint, found)


def with_unit_limits(problem: Problem, constraint: Constraint) -> tuple[Problem, Constraint]:
    """Fold power limits into the channel, so that the solvers and bounds meet only |a| ≤ 1."""
    if not isinstance(constraint, PowerLimit) or constraint == PowerLimit():
        return problem, constraint
    return problem.amplified(constraint.moduli), PowerLimit()


def within(constraint: Constraint, found: Design) -> Design:
    """Undo `with_unit_limits`."""
    return (
        replace(found, gains=found.gains * constraint.moduli)
        if isinstance(constraint, PowerLimit)
        else found
    )


def design_many(
    problems: Iterable[Problem],
    constraint: Constraint,
    method: str = "auto",
    seed: Seed = 0,
    **options: Any,
) -> list[Design]:
    """`design` for each problem, in order, each with this same seed.

    Under Energy, PhaseOnly, PowerLimit and free Selection, `auto` solves problems of one shape,
    one parameter and diagonal V together, a block at a time. Everything else is a loop.
    """
    if isinstance(problems, Problem) or not isinstance(problems, Iterable):
        raise ValueError(f"problems is a {type(problems).__name__}; pass a list of Problem")
    listed, rng = list(problems), as_generator(seed)
    smooth = (
        isinstance(constraint, Energy | PhaseOnly | PowerLimit)
        or getattr(constraint, "phase_only", 0) is False
    )
    together = smooth and method == "auto" and options.keys() <= {"starts"}
    designs, groups = {}, defaultdict(list)
    for index, problem in enumerate(listed):
        try:
            check_request(problem, constraint)
            if together and problem.is_quadratic and problem.link_snr is None:
                listed[index] = problem = with_unit_limits(problem, constraint)[0]
                starts = options.get("starts")
                starts = (
                    plan.starts(problem, constraint)
                    if starts is None
                    else as_count("starts", starts)
                )
                groups[problem.whitened.shape, starts].append(index)
            else:
                designs[index] = design(problem, constraint, method, deepcopy(rng), **options)
        except ValueError as error:
            raise RefusedProblem(index, str(error)) from None
    for ((rank, sensors), starts), indices in groups.items():
        size = max(1, plan.BATCH_ENTRIES // (max(starts, rank) * max(sensors, starts)))
        for block in (indices[first : first + size] for first in range(0, len(indices), size)):
            found = auto_together([listed[k] for k in block], constraint, deepcopy(rng), starts)
            designs |= {k: within(constraint, d) for k, d in zip(block, found, strict=True)}
    rng.random()  # a Generator that is passed again must not repeat its starts
    return [designs[index] for index in range(len(listed))]


def check_request(problem: Problem, constraint: Constraint) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem is a {type(problem).__name__}; pass a Problem, or network.problem(carriers)"
        )
    if not isinstance(constraint, Constraint):
        raise ValueError(
            f"constraint is {constraint!r}; pass Energy(), PhaseOnly(), QuantizedPhase(levels), "
            "Selection(k) or PowerLimit(limits)"
        )
    constraint.require_sensors(problem.sensors)
    silencing = isinstance(constraint, PowerLimit) and not constraint.moduli.all()
    if silencing and not with_unit_limits(problem, constraint)[0].is_identifiable():
        raise ValueError("limits of zero silence sensors without which θ cannot be identified")
    active = constraint.k if isinstance(constraint, Selection) else problem.sensors
    if isinstance(problem, VectorProblem) and problem.prior is None and active < problem.parameters:
        raise ValueError(
            f"{problem.parameters} parameters cannot be identified from k = {active} sensors; "
            "select more, or give a prior"
        )


def _check_options(method: str, options: dict[str, Any]) -> None:
    parameters = inspect.signature(METHODS[method].solve).parameters.values()
    known = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    for name in options:
        if name not in known:
            hint = did_you_mean(name, known) if known else "it takes none"
            raise ValueError(f"method {method!r} has no option {name!r}; {hint}")
    as_positive("tolerance", options.get("tolerance", 1))
    as_count("max_iterations", options.get("max_iterations", 1))
