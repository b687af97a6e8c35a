"""The table of methods, and `design`, which checks a request and runs one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wsncore import constraints
from wsncore.constraints import Constraint, Energy, PhaseOnly, PowerLimit, QuantizedPhase, Selection
from wsncore.memory import MAX_DENSE_SIDE, require_dense, require_memory
from wsncore.problem import Problem, as_gains
from wsncore.solvers import baselines
from wsncore.solvers.auto import auto, auto_together, plan
from wsncore.solvers.cyclic import cyclic
from wsncore.solvers.cyclic_diagonal import cyclic_together
from wsncore.solvers.power import power
from wsncore.solvers.result import Design
from wsncore.validation import Seed, as_choice, as_count, as_generator, as_positive, did_you_mean
from wsncore.vector import VectorProblem

Options = dict[str, Any]


@dataclass(frozen=True)
class Method:
    """A solver, and the requests that it can take."""

    solve: Callable[..., Design]
    constraints: tuple[type[Constraint], ...] = (Constraint,)
    diagonal_only: bool = False  # whether it rests on (53)
    max_sensors: int | None = None  # set where it builds an N x N matrix
    dense_channel: bool = True  # has no effect, and stays because it was released
    bytes_per_pair: int = 0  # its measured peak memory, over N²
    vector: bool = False  # whether it takes a VectorProblem


METHODS = {
    "auto": Method(auto, constraints.BUILT_IN, vector=True),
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
        baselines.no_feedback, (Energy, PhaseOnly, QuantizedPhase, PowerLimit), vector=True
    ),
}


class RefusedProblem(ValueError):
    """`design_many` refused a problem. The `args` are its index and the reason."""

    def __str__(self) -> str:
        return "problem {}: {}".format(*self.args)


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
    "no-feedback"   a = 1, or each sensor's limit                         all but Selection
    =============== ===================================================== ====================

    Parameters
    ----------
    problem : Problem
        The channel and the noises. For a network, pass `network.problem(carriers)`. A
        `VectorProblem` takes "auto", "no-feedback" and, if it has a prior, "cyclic".
    constraint : Constraint
        The set Θ: `Energy()` for ‖a‖² = N, `PhaseOnly()` for |a_i| = 1, `QuantizedPhase(levels)`
        for a few phases, `Selection(k)` for k active sensors, or `PowerLimit(limits)`.
    method : str
        One of the names above.
    seed : int or numpy.random.Generator
        The source of the random starts.
    **options
        "auto" takes `starts`, their number. "cyclic", "power", "qcqp" and "search" take
        `tolerance`, `max_iterations` and `start`, which is "random", "relaxed" or gains of shape
        (N,). For quantized phases and selection, give "cyclic" the start "relaxed". The functions
        of the same names in `wsncore.solvers` describe all options.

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
    _check_method(problem, constraint, method, options)
    rng = as_generator(seed)
    if isinstance(constraint, PowerLimit) and not isinstance(options.get("start"), str | None):
        start = as_gains(options["start"], problem.sensors, "start")
        options["start"] = start / np.where(constraint.moduli > 0, constraint.moduli, np.inf)
    if _is_stackable(problem, constraint, method, options):
        return _design_stack([problem], constraint, method, [rng], options)[0]
    found = METHODS[method].solve(*with_unit_limits(problem, constraint), rng, **options)
    return within(constraint, found)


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
    listed, shared = list(problems), not isinstance(seed, Sequence)
    rngs = [as_generator(each) for each in (seed if isinstance(seed, Sequence) else [seed])]
    if not shared and len(rngs) != len(listed):
        raise ValueError(f"seed has {len(rngs)} entries; pass one seed, or one per problem")

    def generators(*indices: int) -> list[np.random.Generator]:
        return [deepcopy(rngs[0])] if shared else [rngs[index] for index in indices]

    designs, groups = {}, defaultdict(list)
    for index, problem in enumerate(listed):
        try:
            _check_method(problem, constraint, method, options)
            named = isinstance(options.get("start"), str | None)
            if named and _is_stackable(problem, constraint, method, options):
                separate = problem.link_snr is not None
                rank = 1 if separate else len(problem.whitened)
                groups[rank, problem.sensors, problem.antennas, separate].append(index)
            else:
                designs[index] = design(problem, constraint, method, *generators(index), **options)
        except ValueError as error:
            raise RefusedProblem(index, str(error)) from None
    for (rank, sensors, *_), indices in groups.items():
        rows = 1
        if method == "auto":
            rows = options.get("starts") or plan.starts(listed[indices[0]], constraint)
        size = max(1, plan.BATCH_ENTRIES // (max(int(rows), rank) * max(int(rows), sensors)))
        for block in (indices[first : first + size] for first in range(0, len(indices), size)):
            stack = [listed[index] for index in block]
            found = _design_stack(stack, constraint, method, generators(*block), options)
            designs |= zip(block, found, strict=True)
    if shared:
        rngs[0].random()  # a Generator that is passed again must not repeat its starts
    return [designs[index] for index in range(len(listed))]


def _is_stackable(problem: Problem, constraint: Constraint, method: str, options: Options) -> bool:
    """Whether the method has a form for this request that takes many problems at once."""
    if method == "cyclic":
        return problem.is_quadratic and options.get("y_step", "inverse") == "inverse"
    free = isinstance(constraint, Selection) and not constraint.phase_only
    continuous = free or isinstance(constraint, Energy | PhaseOnly | PowerLimit)
    return method == "auto" and continuous and problem.is_quadratic and problem.link_snr is None


def _design_stack(
    problems: list[Problem],
    constraint: Constraint,
    method: str,
    rngs: list[np.random.Generator],
    options: Options,
) -> list[Design]:
    folded = [with_unit_limits(problem, constraint) for problem in problems]
    solve: Any = cyclic_together if method == "cyclic" else auto_together
    given = {key: value for key, value in options.items() if value is not None and key != "y_step"}
    found = solve([problem for problem, _ in folded], folded[0][1], rngs, **given)
    return [within(constraint, each) for each in found]


def with_unit_limits(problem: Problem, constraint: Constraint) -> tuple[Problem, Constraint]:
    """Fold power limits into the channel, so that the solvers and bounds meet only |a| ≤ 1."""
    if not isinstance(constraint, PowerLimit) or constraint == PowerLimit():
        return problem, constraint
    return problem.amplified(constraint.moduli), PowerLimit()


def within(constraint: Constraint, found: Design) -> Design:
    """Undo `with_unit_limits`."""
    if isinstance(constraint, PowerLimit):
        return replace(found, gains=found.gains * constraint.moduli)
    return found


def _check_method(problem: Problem, constraint: Constraint, method: str, options: Options) -> None:
    """Refuse a method that does not fit the request, or that the machine's memory cannot hold."""
    check_request(problem, constraint)
    chosen = METHODS[as_choice("method", method, METHODS)]
    who, cure = f"method {method!r}", "use method 'auto'"
    if isinstance(problem, VectorProblem) and not chosen.vector:
        raise ValueError(f"{who} does not apply to a VectorProblem; {cure}")
    if not isinstance(constraint, chosen.constraints):
        fitting = " or ".join(kind.__name__ for kind in chosen.constraints)
        better = "auto" if isinstance(constraint, constraints.BUILT_IN) else "cyclic"
        raise ValueError(f"{who} fits {fitting}, not {constraint!r}; use method {better!r}")
    if chosen.diagonal_only and not problem.is_quadratic:
        raise ValueError(
            f"{who} needs uncorrelated sensor_noise, without which B in (53) depends on the gains; "
            f"{cure}"
        )
    if options:
        _check_options(method, options)
    if starts := int(options.get("starts") or 0):  # they are compared in pairs
        width = problem.sensors if problem.is_quadratic else problem.sensors * problem.antennas
        require_memory(32 * starts * (starts + 6 * width), f"starts = {starts:,}", "take fewer")
    if chosen.max_sensors and not _is_stackable(problem, constraint, method, options):
        require_dense(max(problem.sensors, problem.antennas), who, cure)
        require_dense(problem.sensors, who, cure, chosen.max_sensors)
        fill_in = 5 if method == "qcqp" and problem.correlated else 1  # of Clarabel's factors
        needed = fill_in * chosen.bytes_per_pair * problem.sensors**2 + 80 * problem.antennas**2
        require_memory(needed, f"{who} on {problem.sensors:,} sensors", cure)


def check_request(problem: Problem, constraint: Constraint) -> None:
    """Refuse a problem and a constraint that do not go together."""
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


def _check_options(method: str, options: Options) -> None:
    known = METHODS[method].solve.__kwdefaults__ or {}
    for name, value in options.items():
        if name not in known:
            hint = did_you_mean(name, known) if known else "it takes none"
            raise ValueError(f"method {method!r} has no option {name!r}; {hint}")
        if value is None and known[name] is None:
            continue
        if name in ("tolerance", "eta0"):
            as_positive(name, value)
        if name in ("starts", "max_iterations", "max_inner_iterations"):
            as_count(name, value)
