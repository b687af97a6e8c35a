"""The table of methods, and `design`, which checks a request and runs one.

To add a method, give it a line in `METHODS`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wsncore import moved
from wsncore.constraints import (
    BUILT_IN,
    Constraint,
    Energy,
    PhaseOnly,
    PowerLimit,
    QuantizedPhase,
    Selection,
    is_built_in,
)
from wsncore.memory import MAX_DENSE_SIDE, require_dense, require_memory
from wsncore.problem import Problem
from wsncore.solvers import baselines
from wsncore.solvers.auto import auto, auto_together, plan
from wsncore.solvers.auto.strategies import STRATEGIES, strategy_for
from wsncore.solvers.checks import (
    BYTES_PER_ENTRY,
    check_options,
    check_request,
    require_working_memory,
)
from wsncore.solvers.cyclic import cyclic
from wsncore.solvers.cyclic_diagonal import cyclic_together
from wsncore.solvers.folding import fold, solve_folded, unfold
from wsncore.solvers.power import power
from wsncore.solvers.result import Design
from wsncore.validation import Seed, as_choice, as_generator
from wsncore.vector import VectorProblem

if not TYPE_CHECKING:
    __getattr__ = moved.attributes_of(__name__)

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Batch:
    """The form of a method that solves many problems of one shape at once.

    `solve(problems, constraint, rngs, **options)` returns their designs. `starts(problem,
    constraint, options)` is the number of starts that it holds for such a problem, or 0 if it
    cannot take the request.
    """

    solve: Callable[..., list[Design]]
    starts: Callable[[Problem, Constraint, Options], int]

    def solve_one(
        self, problem: Problem, constraint: Constraint, rng: np.random.Generator, **options: Any
    ) -> Design:
        return self.solve([problem], constraint, [rng], **options)[0]


@dataclass(frozen=True)
class Method:
    """A solver `solve(problem, constraint, rng, **options)`, and the requests that it can take."""

    solve: Callable[..., Design]
    constraints: tuple[type[Constraint], ...] = (Constraint,)
    diagonal_only: bool = False  # whether it rests on (53)
    max_sensors: int | None = None  # set where it builds an N x N matrix
    dense_channel: bool = True  # has no effect, and stays because it was released
    bytes_per_pair: int = 0  # its measured peak memory, over N²
    vector: bool = False  # whether it takes a VectorProblem
    correlated_fill_in: int = 1  # the factor by which correlated V raises that memory
    bytes_per_entry: int = BYTES_PER_ENTRY  # its peak memory apart from that, over (M + 1) N
    batch: Batch | None = None  # where it applies, it runs in place of `solve`


def _auto_starts(problem: Problem, constraint: Constraint, options: Options) -> int:
    strategy = strategy_for(constraint)
    if not (strategy.batches and problem.is_quadratic and problem.link_snr is None):
        return 0
    return int(options.get("starts") or strategy.count_starts(problem))


def _cyclic_starts(problem: Problem, constraint: Constraint, options: Options) -> int:
    by_inverse = options.get("y_step", "inverse") == "inverse"
    return 1 if problem.is_quadratic and by_inverse else 0


METHODS = {
    "auto": Method(
        auto,
        constraints=tuple(STRATEGIES),
        vector=True,
        batch=Batch(auto_together, _auto_starts),
    ),
    "cyclic": Method(
        cyclic,
        max_sensors=MAX_DENSE_SIDE,
        bytes_per_pair=64,
        vector=True,
        batch=Batch(cyclic_together, _cyclic_starts),
    ),
    "power": Method(power, constraints=(PhaseOnly,), diagonal_only=True),
    "sdp": Method(
        baselines.sdp,
        constraints=(PhaseOnly,),
        diagonal_only=True,
        max_sensors=1000,
        bytes_per_pair=5000,
    ),
    "qcqp": Method(
        baselines.qcqp,
        constraints=(Energy,),
        max_sensors=MAX_DENSE_SIDE,
        bytes_per_pair=64,
        correlated_fill_in=5,  # in Clarabel's factors
    ),
    "search": Method(
        baselines.search,
        constraints=(Energy, PhaseOnly),
        max_sensors=4000,
        bytes_per_pair=360,
    ),
    "greedy": Method(baselines.greedy, constraints=(Selection,)),
    "min-noise": Method(baselines.min_noise, constraints=(Selection,)),
    "no-feedback": Method(
        baselines.no_feedback,
        constraints=(Energy, PhaseOnly, QuantizedPhase, PowerLimit),
        bytes_per_entry=55,
        vector=True,
    ),
}


class RefusedProblem(ValueError):
    """`design_many` refused a problem. The `args` are its index and the reason."""

    def __str__(self) -> str:
        index, reason = self.args
        return f"problem {index}: {reason}"


def design(
    problem: Problem, constraint: Constraint, method: str = "auto", seed: Seed = 0, **options: Any
) -> Design:
    """Find the gains that minimize the variance (28) of the estimate.

    It solves (29)::

        maximize  a^H H^H (H D V D^H H^H + M)^-1 H a  over a in Θ,  where D = Diag(a).

    That is not convex, so no method is sure to find the optimum. `certify` can prove that one has.

    =============== ===================================================== ====================
    Method          What it is                                            Constraints
    =============== ===================================================== ====================
    "auto"          our solver, which climbs from many starts             all built-in ones
    "cyclic"        the paper's Table I                                   all, and your own
    "power"         the paper's iteration (54); needs diagonal V          PhaseOnly
    "sdp"           semidefinite relaxation; needs diagonal V             PhaseOnly
    "qcqp"          Table I, with a convex solver for its gain step       Energy
    "search"        SciPy's SLSQP                                         Energy, PhaseOnly
    "greedy"        adds the sensor that most raises the received power   Selection
    "min-noise"     keeps the sensors with the least noise                Selection
    "no-feedback"   a = 1, scaled to the limits or to equal shares        all but Selection
    =============== ===================================================== ====================

    Parameters
    ----------
    problem : Problem
        The channel and the noises. For a network, pass `network.problem(carriers)`. A
        `VectorProblem` takes "auto", "no-feedback" and, if it has a prior, "cyclic".
    constraint : Constraint
        The set Θ: `Energy()` for ‖a‖² = N, `Energy(total, weights)` for another budget,
        `PhaseOnly()` for |a_i| = 1, `QuantizedPhase(levels)` for a few phases, `Selection(k)` for
        k active sensors, or `PowerLimit(limits)`.
    method : str
        One of the names above.
    seed : int or numpy.random.Generator
        The source of the random starts.
    **options
        "auto" takes `starts`, their number. "cyclic", "power", "qcqp" and "search" take
        `tolerance`, `max_iterations` and `start`, which is "random", "relaxed" or gains of shape
        (N,). For quantized phases and selection, give "cyclic" the start "relaxed". All
        options are described by `wsncore.solvers.cyclic.cyclic`, `wsncore.solvers.power.power`,
        and the functions in `wsncore.solvers.baselines`.

    Returns
    -------
    Design
        The `gains`, of shape (N,), their `variance`, and how the method got there.

    Examples
    --------
    With free gains, the sensor that has the better channel gets more of the energy.

    >>> import wsncore as wsn
    >>> problem = wsn.Problem([[1, 0.5j]], sensor_noise=0.1, receiver_noise=1)
    >>> result = wsn.design(problem, wsn.Energy())
    >>> abs(result.gains).round(2).tolist(), round(result.variance, 3)
    ([1.23, 0.7], 0.467)
    """
    chosen = _checked_method(problem, constraint, method, options)
    rng = as_generator(seed)
    solve = chosen.solve
    if chosen.batch and chosen.batch.starts(problem, constraint, options):
        solve = chosen.batch.solve_one
    return _checked_design(constraint, solve_folded(solve, problem, constraint, rng, **options))


def design_many(
    problems: Iterable[Problem],
    constraint: Constraint,
    method: str = "auto",
    seed: Seed | Sequence[Seed] = 0,
    **options: Any,
) -> list[Design]:
    """Design the gains of many problems, much faster than a loop over `design`.

    Problems of one shape, with one parameter and diagonal V, are solved together, in bounded
    memory: by "cyclic" under any constraint, and by "auto" under `Energy`, `PhaseOnly`,
    `PowerLimit` and `Selection` without `phase_only`. Anything else is a loop.

    Parameters
    ----------
    problems : iterable of Problem
        They may differ in shape.
    constraint, method
        As for `design`.
    seed : int or numpy.random.Generator, or a list of them
        One seed, from which every problem starts alike, or one per problem.
    **options
        As for `design`.

    Returns
    -------
    list of Design
        In order. Each is what `design` gives with that seed, to within the method's tolerance.

    Examples
    --------
    >>> import wsncore as wsn
    >>> problems = [wsn.Problem([[1, 1j]], 0.5, noise) for noise in (1, 3)]
    >>> [round(each.variance, 4) for each in wsn.design_many(problems, wsn.PhaseOnly())]
    [0.5, 1.0]
    """
    if isinstance(problems, Problem) or not isinstance(problems, Iterable):
        raise ValueError(f"problems is a {type(problems).__name__}; pass a list of Problem")
    listed = list(problems)
    seeds = _Seeds(seed, len(listed))
    start_by_name = isinstance(options.get("start"), str | None)

    designs: dict[int, Design] = {}
    groups: dict[tuple[Batch, _Shape], list[int]] = defaultdict(list)
    for index, problem in enumerate(listed):
        try:
            batch = _checked_method(problem, constraint, method, options).batch
            if batch and start_by_name and batch.starts(problem, constraint, options):
                groups[batch, _Shape.of(problem)].append(index)
            else:
                (rng,) = seeds.generators([index])
                designs[index] = design(problem, constraint, method, rng, **options)
        except ValueError as error:
            raise RefusedProblem(index, str(error)) from error

    for (batch, shape), indices in groups.items():
        starts = batch.starts(listed[indices[0]], constraint, options)
        for block in _blocks(indices, shape, starts):
            stack = [listed[index] for index in block]
            found = _solve_batch(batch, stack, constraint, seeds.generators(block), options)
            designs.update(zip(block, found, strict=True))
    seeds.advance()
    return [designs[index] for index in range(len(listed))]


class _Seeds:
    """The `seed` of `design_many`: one for each problem, or one from which all start alike."""

    def __init__(self, seed: Seed | Sequence[Seed], problems: int):
        self.shared = not isinstance(seed, Sequence)
        given = seed if isinstance(seed, Sequence) else [seed]
        self.rngs = [as_generator(each) for each in given]
        if not self.shared and len(given) != problems:
            raise ValueError(f"seed has {len(given)} entries; pass one seed, or one per problem")

    def generators(self, indices: list[int]) -> list[np.random.Generator]:
        """A generator for each of these problems, or one for all."""
        if self.shared:
            return [deepcopy(self.rngs[0])]
        return [self.rngs[index] for index in indices]

    def advance(self) -> None:
        """Move a shared generator on. It was only copied, and must not repeat its starts."""
        if self.shared:
            self.rngs[0].random()


@dataclass(frozen=True)
class _Shape:
    """What problems must have in common to be solved together."""

    antennas: int
    sensors: int
    rank: int
    separate_links: bool

    @classmethod
    def of(cls, problem: Problem) -> _Shape:
        separate_links = problem.link_snr is not None
        rank = 1 if separate_links else len(problem.whitened)
        return cls(problem.antennas, problem.sensors, rank, separate_links)


def _blocks(indices: list[int], shape: _Shape, starts: int) -> Iterator[list[int]]:
    """Cut a group of problems into blocks whose arrays stay in the cache."""
    entries_per_problem = max(starts, shape.rank) * max(starts, shape.sensors)
    size = max(1, plan.BATCH_ENTRIES // entries_per_problem)
    for first in range(0, len(indices), size):
        yield indices[first : first + size]


def _solve_batch(
    batch: Batch,
    problems: list[Problem],
    constraint: Constraint,
    rngs: list[np.random.Generator],
    options: Options,
) -> list[Design]:
    folded = [fold(problem, constraint) for problem in problems]
    unit_problems = [problem for problem, _ in folded]
    _, unit_constraint = folded[0]
    found = batch.solve(unit_problems, unit_constraint, rngs, **options)
    return [_checked_design(constraint, unfold(constraint, each)) for each in found]


def _checked_design(constraint: Constraint, found: Design) -> Design:
    """A subclass of a built-in set is solved as that set, so see that its own `project` agrees."""
    if isinstance(constraint, BUILT_IN) and not is_built_in(constraint):
        tolerance = 1e-6 * np.abs(found.gains).max()
        if not constraint.contains(found.gains, tolerance):
            raise ValueError(
                f"the gains do not satisfy {type(constraint).__name__}, which was solved as the "
                "built-in set that it derives from; derive it from Constraint, and use method "
                "'cyclic'"
            )
    return found


def _checked_method(
    problem: Problem, constraint: Constraint, name: str, options: Options
) -> Method:
    """Return the method of this name, unless it does not fit the request or the machine."""
    check_request(problem, constraint)
    method = METHODS[as_choice("method", name, METHODS)]
    if isinstance(problem, VectorProblem) and not method.vector:
        raise ValueError(f"method {name!r} does not apply to a VectorProblem; use method 'auto'")
    if not isinstance(constraint, method.constraints):
        fitting = " or ".join(kind.__name__ for kind in method.constraints)
        better = default_method(constraint)
        raise ValueError(
            f"method {name!r} fits {fitting}, not {constraint!r}; use method {better!r}"
        )
    if method.diagonal_only and not problem.is_quadratic:
        raise ValueError(
            f"method {name!r} needs uncorrelated sensor_noise, without which B in (53) depends on "
            "the gains; use method 'auto'"
        )
    if options:
        check_options(name, method.solve, options)
    require_working_memory(problem, f"method {name!r}", method.bytes_per_entry)
    if options.get("starts"):
        _require_memory_for_starts(problem, int(options["starts"]))
    batched = method.batch and method.batch.starts(problem, constraint, options)
    if not batched:
        _require_memory_for_matrices(problem, name, method)
    return method


def default_method(constraint: Constraint) -> str:
    """Name the best method that takes this constraint."""
    return "auto" if is_built_in(constraint) else "cyclic"


def _require_memory_for_starts(problem: Problem, starts: int) -> None:
    """Each start holds a few rows of work, and is compared with every other."""
    row = problem.sensors if problem.is_quadratic else problem.sensors * problem.antennas
    require_memory(32 * starts * (starts + 6 * row), who=f"starts = {starts:,}", cure="take fewer")


def _require_memory_for_matrices(problem: Problem, name: str, method: Method) -> None:
    if method.max_sensors is None:
        return
    who = f"method {name!r}"
    cure = "use method 'auto'"
    require_dense(max(problem.sensors, problem.antennas), who, cure)
    require_dense(problem.sensors, who, cure, limit=method.max_sensors)
    fill_in = method.correlated_fill_in if problem.correlated else 1
    needed = fill_in * method.bytes_per_pair * problem.sensors**2 + 80 * problem.antennas**2
    require_memory(needed, f"{who} on {problem.sensors:,} sensors", cure)
