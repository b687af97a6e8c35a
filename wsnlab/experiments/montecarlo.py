"""The one Monte Carlo driver: every method, at every point, on the same realisations."""

import hashlib
import itertools
import sys
import time
from collections.abc import Callable, Mapping, Sequence, Sized
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from wsncore import moved
from wsncore.constraints import Constraint
from wsncore.memory import require_memory
from wsncore.problem import Problem, as_gains
from wsncore.solvers.methods import design, design_many
from wsncore.solvers.result import Design
from wsncore.validation import Array, as_count
from wsnlab.experiments import context
from wsnlab.experiments.results import Outcome, Sweep
from wsnlab.experiments.workers import connect, run_all

__getattr__ = moved.attributes_of("wsncore.experiments.montecarlo")
__all__ = ["Scenario", "SweepMethod", "connect", "held_to", "solver", "sweep", "sweep_together"]

Scenario = Callable[[Any, np.random.Generator], Any]
SweepMethod = Callable[[Any, np.random.Generator], Any]
_OUTCOME_BYTES = 500
_BLOCK = 100  # problems held at once
_sweeps_begun = itertools.count()


def solver(constraint: Constraint, method: str = "auto", **options: Any) -> SweepMethod:
    """One of `design`'s methods, in the form that `sweep` takes."""
    return lambda problem, rng: design(problem, constraint, method, rng, **options)


def held_to(constraint: Constraint, method: SweepMethod) -> SweepMethod:
    """Make gains that break `constraint` count as a failure, so that no curve can cheat."""

    def checked(problem: Problem, rng: np.random.Generator) -> Array:
        gains = as_gains(method(problem, rng), problem.sensors)
        if not constraint.contains(gains, tolerance=1e-6):
            raise ValueError(f"the gains do not satisfy {constraint!r}")
        return gains

    return checked


def sweep(
    scenario: Scenario,
    points: Sequence[float],
    methods: Mapping[str, SweepMethod],
    realizations: int,
    seed: int,
    *,
    timed: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Run each `method(case, rng)` on `realizations` draws of `scenario(point, rng)` per point.

    A method returns a Design, gains for the case to score, or a number. Realisation r has the
    same random numbers at every point, in every sweep with this seed, on any worker.
    A `timed` sweep runs here, one call at a time.
    """
    total = _count_cases(points, methods, realizations, seed)
    checkpoint = _checkpoint(list(points), list(methods), realizations, seed, timed)
    saved = context.read_lines(checkpoint) if checkpoint else []
    done = {tuple(case): [Outcome(*each) for each in outcomes] for case, outcomes in saved}
    cases = itertools.product(range(len(points)), range(realizations))
    if cases_left := [case for case in cases if case not in done]:
        run = partial(_run_case, scenario, points, methods, seed)
        if timed:
            run((0, 0))  # pays for imports, unmeasured
        finished = run_all(run, cases_left, *((1, "") if timed else (jobs, scheduler)))
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            finished = iter(tqdm(finished, total=total, initial=len(done), leave=False))
        for case, outcomes in finished:
            done[case] = outcomes
            # A failure is tried again by the next run, since its cause may have been mended.
            if checkpoint and not any(each.error for each in outcomes):
                context.append_line(checkpoint, [case, outcomes])

    by_method = {
        name: [
            [done[point, r][column] for r in range(realizations)] for point in range(len(points))
        ]
        for column, name in enumerate(methods)
    }
    result = Sweep.from_outcomes(points, by_method)
    for failure in result.failures:
        print(f"FAILED: {failure}")
        context.record("solver_failures", key=failure, entry=None)
    return result


def sweep_together(
    scenario: Scenario,
    points: Sequence[float],
    constraints: Mapping[str, Constraint],
    realizations: int,
    seed: int,
) -> Sweep:
    """The default solver under each constraint, on the realisations that `sweep` would draw.

    It runs here, through `design_many`, which for small problems beats any number of workers.
    """
    _count_cases(points, constraints, realizations, seed)
    outcomes: dict[str, list[list[Outcome]]] = {name: [[] for _ in points] for name in constraints}
    with _thread_pools().limit(limits=1):
        for row, first in itertools.product(range(len(points)), range(0, realizations, _BLOCK)):
            block = range(realizations)[first : first + _BLOCK]
            problems = [scenario(points[row], _stream(seed, r, 0)) for r in block]
            for name, constraint in constraints.items():
                found = design_many(problems, constraint, seed=seed)
                outcomes[name][row] += [Outcome(d.variance, np.nan, d.converged, "") for d in found]
    return Sweep.from_outcomes(points, outcomes)


def _count_cases(points: Sized, methods: Sized, realizations: int, seed: int) -> int:
    as_count("realizations", realizations)
    as_count("seed", seed, least=0)
    if not len(points) or not methods:
        raise ValueError("a sweep needs at least one point and one method")
    total = len(points) * realizations
    require_memory(total * len(methods) * _OUTCOME_BYTES, "this sweep", "lower realizations")
    return total


def _stream(seed: int, realization: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(realization, purpose)))


def _run_case(
    scenario: Scenario,
    points: Sequence[float],
    methods: Mapping[str, SweepMethod],
    seed: int,
    case: tuple[int, int],
) -> tuple[tuple[int, int], list[Outcome]]:
    stream = partial(_stream, seed, case[1])
    # Each method gets its own copy of the case, so none profits from what another cached.
    with _thread_pools().limit(limits=1):
        return case, [
            _run(method, scenario(points[case[0]], stream(0)), stream(1))
            for method in methods.values()
        ]


def _run(method: SweepMethod, case: Any, rng: np.random.Generator) -> Outcome:
    try:
        start = time.perf_counter()
        answer = method(case, rng)
        seconds = time.perf_counter() - start
        if isinstance(answer, Design):
            value, converged = answer.variance, answer.converged
        else:
            value, converged = case.variance(answer) if np.ndim(answer) else float(answer), True
        if not np.isfinite(value):
            raise ValueError(f"the result is {value}")
    except Exception as error:  # one bad realisation must not cost the rest; it is reported
        return Outcome(np.nan, np.nan, True, f"{type(error).__name__}: {error}")
    return Outcome(value, seconds, converged, "")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _checkpoint(*arguments: Any) -> Path | None:
    """The runner ties its folder to the code, so a sweep's place in the notebook identifies it."""
    folder = context.work_folder()
    digest = hashlib.sha256(repr(arguments).encode()).hexdigest()[:12]
    return folder / f"sweep-{next(_sweeps_begun)}-{digest}.jsonl" if folder else None
