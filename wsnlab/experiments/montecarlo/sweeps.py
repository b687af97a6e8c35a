"""The one Monte Carlo driver: every method, at every point, on the same draws."""

from __future__ import annotations

import gc
import hashlib
import itertools
import time
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wsncore.constraints import Constraint
from wsncore.memory import require_memory
from wsncore.problem import Problem, as_gains
from wsncore.solvers.methods import design, design_many
from wsncore.solvers.result import Design
from wsncore.validation import Array, as_count
from wsnlab.experiments.montecarlo.progress import progress_bar
from wsnlab.experiments.montecarlo.results import Outcome, Sweep
from wsnlab.experiments.montecarlo.workers import one_thread, run_all
from wsnlab.experiments.record import context

Scenario = Callable[[Any, np.random.Generator], Any]
SweepMethod = Callable[[Any, np.random.Generator], Any]
_OUTCOME_BYTES = 500
_BLOCK, _BLOCK_ENTRIES = 150, 2**22  # the most problems held at once, and entries in their matrices
_sweeps_begun = itertools.count()


@dataclass(frozen=True, eq=False)  # like a function, it is hashed by its identity
class _Solver:
    """A request to `design`, which a sweep may also hand to `design_many`."""

    constraint: Constraint
    method: str
    options: dict[str, Any]

    @property
    def __name__(self) -> str:
        return self.method

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return f"solver({self.constraint!r}, {self.method!r}{options})"

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Design:
        return design(problem, self.constraint, self.method, rng, **self.options)


@dataclass(frozen=True, eq=False)
class _Held:
    """A method with its constraints. A sweep checks them after it has stopped the clock."""

    method: SweepMethod
    constraints: tuple[Constraint, ...]

    @property
    def __name__(self) -> str:
        return getattr(self.method, "__name__", "held_to")

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Design | Array:
        return self.checked(problem, self.method(problem, rng))

    def checked(self, problem: Problem, answer: Any) -> Design | Array:
        gains = as_gains(answer.gains if isinstance(answer, Design) else answer, problem.sensors)
        for constraint in self.constraints:
            if not constraint.contains(gains, tolerance=1e-6):
                raise ValueError(
                    f"the gains do not satisfy {constraint!r}; "
                    "its method `project` gives the nearest that do"
                )
        return answer if isinstance(answer, Design) else gains


def solver(constraint: Constraint, method: str = "auto", **options: Any) -> SweepMethod:
    """Wrap one of `design`'s methods in the form that `sweep` takes.

    Parameters
    ----------
    constraint, method, **options
        As for `wsncore.design`.

    Returns
    -------
    callable
        A function of `(problem, rng)` that returns a `Design`. Unless it is timed, a sweep runs
        "auto" and "cyclic" on many draws at once, through `design_many`.
    """
    return _Solver(constraint, method, options)


def held_to(constraint: Constraint, method: SweepMethod) -> SweepMethod:
    """Make gains that break a constraint count as a failure, so that no curve can cheat.

    Parameters
    ----------
    constraint : Constraint
        The feasible gains.
    method : callable
        A function of `(problem, rng)` that returns gains of shape (N,), or a `Design`.

    Returns
    -------
    callable
        The same method, which now raises `ValueError` for gains that are not feasible.
    """
    if isinstance(method, _Held):
        return _Held(method.method, (*method.constraints, constraint))
    return _Held(method, (constraint,))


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
    timed_draws: int | None = None,
) -> Sweep:
    """Run every method on the same random draws, at every point: a Monte Carlo experiment.

    The numbers do not depend on the workers. A method that fails on a draw does not stop the
    sweep: the failure is counted, and left out of that mean.

    Parameters
    ----------
    scenario : callable
        `scenario(point, rng)` draws one case, usually a `Problem`.
    points : sequence of float
        The values on the horizontal axis, such as the numbers of sensors.
    methods : mapping of str to callable
        Each `method(case, rng)` returns gains, a `Design` or a number. Gains are scored on the
        case, and so are a `Design`'s, whatever problem it was made for. Its own variance counts
        only if the case has no `variance` to score with.
    realizations : int
        The number of draws at each point.
    seed : int
        Draw r has the same random numbers at every point, in every sweep with this seed.
    timed : bool
        Whether to run in this process, one call at a time, so that the runtimes can be trusted.
    jobs : int, optional
        The number of worker processes. By default there is one per core, or `WSNCORE_JOBS`.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead.
    timed_draws : int, optional
        With `timed`, time only this many draws. The rest run on the workers.

    Returns
    -------
    Sweep
        For each method, its results in an array of shape (points, draws).

    Examples
    --------
    >>> import wsncore as wsn
    >>> from wsnlab.experiments import fusion_centre, solver, sweep
    >>> methods = {"Table I": solver(wsn.Energy(), "cyclic")}
    >>> sweep(fusion_centre, [5, 10], methods, 3, seed=0, jobs=1).values["Table I"].shape
    (2, 3)
    """
    total = _count_cases(points, methods, realizations, seed) * len(methods)
    clocked = 0 if not timed else min(realizations, as_count("timed_draws", timed_draws or total))
    checkpoint = _checkpoint(list(points), list(methods), realizations, seed, clocked)
    saved = context.read_lines(checkpoint) if checkpoint else []
    done = {tuple(key): Outcome(*outcome) for line in saved for key, outcome in line}
    listed = list(methods.values())
    run = partial(_run_task, scenario, points, listed, seed)

    def left(draws: range, batched: bool) -> list[_Task]:
        tasks = _tasks(len(points), draws, listed, batched)
        return [task for task in tasks if not all(key in done for key in task.keys)]

    alone, shared = left(range(clocked), False), left(range(clocked, realizations), True)
    if alone:
        run(alone[0])  # pays for imports, unmeasured
    finished = itertools.chain(
        run_all(_without_garbage_collection()(run), alone, 1, "") if alone else (),
        run_all(run, shared, jobs, scheduler) if shared else (),
    )
    with progress_bar(total, done=len(done)) as progress:
        for outcomes in finished:
            done.update(outcomes)
            progress.update(len(outcomes))
            # A failure is tried again by the next run, since its cause may have been mended.
            if checkpoint and not any(outcome.error for _, outcome in outcomes):
                context.append_line(checkpoint, outcomes)

    by_method = {
        name: [
            [done[point, r, column] for r in range(realizations)] for point in range(len(points))
        ]
        for column, name in enumerate(methods)
    }
    result = replace(
        Sweep.from_outcomes(points, by_method),
        timed_draws=clocked or None,
        seeds=dict.fromkeys(methods, int(seed)),
    )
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
    """Run the default solver under each constraint, in this process, on the draws of `sweep`.

    Parameters
    ----------
    scenario : callable
        `scenario(point, rng)` draws one case, usually a `Problem`.
    points : sequence of float
        The values on the horizontal axis, such as the numbers of sensors.
    constraints : mapping of str to Constraint
        The name of each curve, and its feasible gains.
    realizations : int
        The number of draws at each point.
    seed : int
        Draw r has the same random numbers at every point, in every sweep with this seed.

    Returns
    -------
    Sweep
        For each method, its results in an array of shape (points, draws).
    """
    _count_cases(points, constraints, realizations, seed)
    outcomes: dict[str, list[list[Outcome]]] = {name: [[] for _ in points] for name in constraints}
    with one_thread():
        for row, first in itertools.product(range(len(points)), range(0, realizations, _BLOCK)):
            block = range(realizations)[first : first + _BLOCK]
            problems = [case_of(scenario, points[row], r, seed) for r in block]
            for name, constraint in constraints.items():
                found = design_many(problems, constraint, seed=seed)
                outcomes[name][row] += [Outcome(d.variance, np.nan, d.converged, "") for d in found]
    return replace(Sweep.from_outcomes(points, outcomes), seeds=dict.fromkeys(outcomes, int(seed)))


def case_of(scenario: Scenario, point: float, draw: int, seed: int) -> Any:
    """Return the case that a sweep with this seed hands to its methods on this draw."""
    return scenario(point, _stream(seed, draw, 0))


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


class _Task(NamedTuple):
    """What a worker does at once: some of the methods, on some of the draws at one point."""

    point: int
    draws: range
    columns: list[int]
    batched: bool

    @property
    def keys(self) -> list[tuple[int, int, int]]:
        return [(self.point, draw, column) for draw in self.draws for column in self.columns]


def _tasks(points: int, draws: range, methods: list[SweepMethod], batched: bool) -> list[_Task]:
    """Cut the work in a way that depends on no worker, so that the numbers do not either."""
    together = [
        column
        for column, each in enumerate(methods)
        if batched and isinstance(each, _Solver) and each.method in ("auto", "cyclic")
    ]
    others = [column for column in range(len(methods)) if column not in together]
    tasks = []
    for point in range(points):
        for first, column in itertools.product(range(0, len(draws), _BLOCK), together):
            tasks.append(_Task(point, draws[first : first + _BLOCK], [column], True))
        tasks += [_Task(point, range(r, r + 1), others, False) for r in draws if others]
    return tasks


def _run_task(
    scenario: Scenario, points: Sequence[float], methods: list[Any], seed: int, task: _Task
) -> list[tuple[tuple[int, int, int], Outcome]]:
    def case(draw: int) -> Any:  # anew for each method, so none profits from what another cached
        return case_of(scenario, points[task.point], draw, seed)

    with one_thread():
        if task.batched:
            with suppress(Exception):  # then find out one by one which draws fail, and why
                outcomes = _run_batch(methods[task.columns[0]], case, task.draws, seed)
                return list(zip(task.keys, outcomes, strict=True))
        return [
            ((point, draw, column), _run(methods[column], case(draw), _stream(seed, draw, 1)))
            for point, draw, column in task.keys
        ]


def _run_batch(
    method: _Solver, case: Callable[[int], Any], draws: range, seed: int
) -> list[Outcome]:
    first, outcomes = case(draws[0]), []
    entries = first.sensors * (first.sensors if first.correlated else first.antennas)
    size = max(1, _BLOCK_ENTRIES // entries)
    for part in (draws[at : at + size] for at in range(0, len(draws), size)):
        problems, rngs = list(map(case, part)), [_stream(seed, draw, 1) for draw in part]
        start = time.perf_counter()
        found = design_many(problems, method.constraint, method.method, rngs, **method.options)
        seconds = (time.perf_counter() - start) / len(part)
        if not np.isfinite([each.variance for each in found]).all():
            raise ValueError("a variance is not finite")
        outcomes += [Outcome(each.variance, seconds, each.converged, "") for each in found]
    return outcomes


def _run(method: SweepMethod, case: Any, rng: np.random.Generator) -> Outcome:
    timed = method.method if isinstance(method, _Held) else method
    try:
        start = time.perf_counter()
        answer = timed(case, rng)
        seconds = time.perf_counter() - start
        if isinstance(method, _Held):
            answer = method.checked(case, answer)
        value = _score(case, answer)
        if not np.isfinite(value):
            raise ValueError(f"the result is {value}")
    except Exception as error:  # one bad draw must not cost the rest; it is reported
        return Outcome(np.nan, np.nan, True, f"{type(error).__name__}: {error}")
    return Outcome(value, seconds, answer.converged if isinstance(answer, Design) else True, "")


def _score(case: Any, answer: Any) -> float:
    if not isinstance(answer, Design):
        return case.variance(answer) if np.ndim(answer) else float(answer)
    if callable(getattr(case, "variance", None)):
        return case.variance(answer.gains)  # its own may be that of an estimated channel
    return answer.variance


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """One collection can take a hundred times as long as the call in which it happens to fall."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _checkpoint(*arguments: Any) -> Path | None:
    """The runner ties its folder to the code, so a sweep's place in the notebook identifies it."""
    folder = context.work_folder()
    digest = hashlib.sha256(repr(arguments).encode()).hexdigest()[:12]
    return folder / f"sweep-{next(_sweeps_begun)}-{digest}.jsonl" if folder else None
