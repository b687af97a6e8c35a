"""The default solver: climb from many combiners at once, and drop the losers early."""

import numpy as np

from wsncore import noise
from wsncore.constraints import Constraint, Energy, PhaseOnly, QuantizedPhase, Selection, largest
from wsncore.problem import Problem, link_information
from wsncore.solvers.auto import gain_search
from wsncore.solvers.auto.climb import Climb
from wsncore.solvers.auto.combiners import CombinerLandscape, combiner_landscape
from wsncore.solvers.auto.waterfilling import decoupled_gains
from wsncore.solvers.power import leading_direction, strengths
from wsncore.solvers.result import Design, continued, scored
from wsncore.validation import Array, as_count

WORK = 2**19  # starts times sensors: large problems get fewer starts, and need fewer
SAME_HILL = 0.99  # combiners with a larger cosine are taken to share a summit


def auto(
    problem: Problem, constraint: Constraint, rng: np.random.Generator, *, starts: int | None = None
) -> Design:
    """Maximize (29) under any of the five constraints. `starts` overrides the number of starts."""
    if starts is not None:
        as_count("starts", starts)
    if problem.link_snr is not None:
        return scored(problem, decoupled_gains(problem.link_snr, problem.sensor_noise, constraint))
    if problem.correlated and not isinstance(constraint, Energy):
        independent = Problem(problem.whitened, noise.variances(problem.sensor_noise), 1.0)
        guess = auto(independent, constraint, rng).gains
        return gain_search.search(problem, constraint, guess, rng, starts)

    landscape = combiner_landscape(problem, constraint)
    count = starts or _affordable_starts(problem, constraint)
    combiners = _starts(problem, constraint, landscape.factor, count, rng)
    found = climb_from(problem, constraint, landscape, combiners)
    if isinstance(constraint, Selection) and constraint.phase_only:
        return _reconsider_sensors(problem, constraint, found, rng, starts)
    return found


def align_phases(problem: Problem, chosen: Array, rng: np.random.Generator) -> Design:
    """Share the energy N equally among the chosen sensors, and optimize their phases."""
    modulus = np.sqrt(problem.sensors / chosen.sum())
    gains = modulus * chosen.astype(complex)
    channel = modulus * problem.whitened[:, chosen]
    if channel.any():
        reduced = Problem(channel, noise.restrict(problem.sensor_noise, chosen), 1.0)
        gains[chosen] *= auto(reduced, PhaseOnly(), rng).gains
    return scored(problem, gains)


def _reconsider_sensors(
    problem: Problem,
    constraint: Selection,
    found: Design,
    rng: np.random.Generator,
    starts: int | None,
) -> Design:
    """At constant modulus a combiner only suggests its sensors, and poorly so at high SNR."""
    quietest = align_phases(problem, largest(-problem.sensor_noise, constraint.k), rng)
    best = min(found, quietest, key=lambda design: design.variance)
    if not gain_search.affordable_starts(problem):
        return best
    best = gain_search.search(problem, constraint, best.gains, rng, starts)
    realigned = align_phases(problem, best.gains != 0, rng)
    return continued(best, realigned)


def climb_from(
    problem: Problem, constraint: Constraint, landscape: CombinerLandscape, combiners: Array
) -> Design:
    """The best design that the rows of `combiners` lead to."""
    count = len(combiners)
    climb = Climb(landscape, combiners)
    if isinstance(constraint, QuantizedPhase):
        return _quantized(problem, constraint, landscape, climb)
    tolerance = _tolerance(problem)
    if count > 4:
        climb.stride(5)
        climb.keep(max(4, count // 4), SAME_HILL)
        climb.ascend(4)
        climb.keep(max(2, count // 12), SAME_HILL)
        climb.ascend(40, tolerance)
    converged = climb.finish(tolerance, evaluations=_affordable_evaluations(problem))
    return scored(problem, landscape.gains(climb.points)[0], climb.history, converged)


def _affordable_starts(problem: Problem, constraint: Constraint) -> int:
    # Discrete choices add summits, and so do sensors that saturate, with v |u|² above 1.
    wanted = 256
    if isinstance(constraint, PhaseOnly):
        wanted = 32
    elif isinstance(constraint, Energy):
        saturation = noise.variances(problem.sensor_noise) @ strengths(problem.whitened)
        wanted = 24 if saturation < 4 else 192
    cost = problem.sensors**2 if problem.correlated else problem.sensors
    return max(1, min(wanted, WORK // cost))


def _affordable_evaluations(problem: Problem) -> int:
    return max(40, min(1000, 16 * WORK // problem.sensors))


def _starts(
    problem: Problem, constraint: Constraint, factor: Array, count: int, rng: np.random.Generator
) -> Array:
    combiners = noise.complex_normal(rng, count, len(factor))
    combiners[0] = leading_direction(factor)
    if isinstance(constraint, Selection):
        # A small selection is led by one sensor, so aim at each of the most informative.
        worth = link_information(strengths(factor), problem.sensor_noise)
        aimed = min(max(count // 4, 3), int(np.count_nonzero(worth)))
        combiners = np.vstack([combiners, factor[:, largest(worth, aimed)].T])
    return combiners


def _quantized(
    problem: Problem, constraint: QuantizedPhase, landscape: CombinerLandscape, climb: Climb
) -> Design:
    count, converged = len(climb.points), True
    if count > 4:
        climb.stride(6)
        climb.keep(count // 2)
    if problem.sensors > 256:  # single moves would be too slow to do the climbing
        if count > 8:
            climb.ascend(30, _tolerance(problem))
        converged = climb.finish(_tolerance(problem), _affordable_evaluations(problem))
    gains = _move_single_sensors(landscape.factor, constraint, landscape.gains(climb.points))
    return scored(problem, gains, [*climb.history, climb.history[-1]], converged)


def _tolerance(problem: Problem) -> float:
    """With many sensors the summits differ by less than it costs to resolve them finely."""
    return max(1e-9, 1e-12 * problem.sensors)


def _move_single_sensors(factor: Array, constraint: QuantizedPhase, gains: Array) -> Array:
    """Make each row's best one-sensor change until none helps; return the best row.

    Rounding u is blind to these moves, since u holds an echo of the sensor's own phase.
    """
    own = strengths(factor)
    active = np.arange(len(gains))
    for _ in range(WORK // gains.shape[1]):
        a = gains[active]
        others = (a @ factor.T) @ factor.conj() - own * a
        best = constraint.project(others)
        improvement = ((best - a).conj() * others).real
        sensor = improvement.argmax(axis=1)
        moved = improvement.max(axis=1) > 1e-12 * own.sum()
        active, sensor = active[moved], sensor[moved]
        if not len(active):
            break
        gains[active, sensor] = best[moved.nonzero()[0], sensor]
    signals = gains @ factor.T
    return gains[np.vecdot(signals, signals).real.argmax()]
