"""The default solver: start, climb, thin, polish. Its constants are in plan.py."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wsncore import noise
from wsncore.constraints import Constraint, Energy, PhaseOnly, QuantizedPhase, Selection, largest
from wsncore.problem import Problem, Stack, link_information
from wsncore.solvers.auto import gain_search, plan
from wsncore.solvers.auto.climb import Climb
from wsncore.solvers.auto.combiners import Alternation, CombinerLandscape, combiner_landscape
from wsncore.solvers.auto.levels import anneal, tabu_search
from wsncore.solvers.auto.waterfilling import decoupled_gains
from wsncore.solvers.power import strengths
from wsncore.solvers.result import Design, continued, scored, scored_together
from wsncore.validation import Array, as_count
from wsncore.vector import VectorProblem


def auto(
    problem: Problem, constraint: Constraint, rng: np.random.Generator, *, starts: int | None = None
) -> Design:
    """Maximize (29) under any of our constraints. `starts` overrides the number of starts."""
    if starts is not None:
        as_count("starts", starts)
    if isinstance(problem, VectorProblem):
        if problem.parameters > 1:
            return gain_search.search_gains(problem, constraint, None, rng, starts)
        found = auto(problem.along(np.ones(1)), constraint, rng, starts=starts)
        return scored(problem, found.gains, converged=found.converged)
    if problem.link_snr is not None:
        return scored(problem, decoupled_gains(problem.link_snr, problem.sensor_noise, constraint))
    if problem.correlated and not isinstance(constraint, Energy):
        independent = Problem(problem.whitened, noise.variances(problem.sensor_noise), 1.0)
        guess = auto(independent, constraint, rng).gains
        return gain_search.search_gains(problem, constraint, guess, rng, starts)

    count = starts or plan.starts(problem, constraint)
    equal = isinstance(constraint, Selection) and constraint.phase_only
    if equal and count > plan.FEW_STARTS:  # enough to vary the combiner's length
        found = _alternate(problem, constraint, count, rng)
    else:
        landscape = combiner_landscape(problem, constraint)
        combiners = _starts(problem, constraint, landscape.factor, count, rng)
        found = climb_from(problem, constraint, landscape, combiners, rng)
    return _polish_choice(problem, constraint, found, rng, starts) if equal else found


def _alternate(problem: Problem, constraint: Any, count: int, rng: np.random.Generator) -> Design:
    turns = Alternation(problem, constraint.k)
    combiners = turns.spread(_starts(problem, constraint, turns.factor, count, rng), rng)
    climb = Climb.scouted(turns, combiners, plan.SLOW_PATIENCE)
    for _ in range(plan.SHAKES * (problem.sensors <= plan.MANY_SENSORS)):
        climb = climb.shaken(rng)
    climb.ascend(min(plan.BURSTS[-1], plan.evaluations(problem) // 4))
    climb.keep(1)
    return scored(problem, turns.gains(climb.points)[0], [*climb.history, np.nan])


def _polish_choice(
    problem: Problem, constraint: Any, found: Design, rng: np.random.Generator, starts: int | None
) -> Design:
    """At equal modulus the climb only chooses the sensors. Now settle their phases."""
    if problem.sensors <= plan.SWAP_SENSORS:
        found = gain_search.search_gains(problem, constraint, found.gains, rng, starts)
    # The quietest sensors are a good choice that a few starts can miss, if the receiver is quiet.
    for chosen in (found.gains != 0, largest(-problem.sensor_noise, constraint.k)):
        found = continued(found, align_phases(problem, chosen, rng))
    return found


def auto_together(
    problems: Sequence[Problem], constraint: Constraint, rng: np.random.Generator, starts: int
) -> list[Design]:
    """`auto` on problems of one shape, with diagonal V and a constraint that needs no search."""
    stack: Any = Stack(problems)
    landscape = combiner_landscape(stack, constraint)
    combiners = _starts(stack, constraint, landscape.factor, starts, rng)
    climb = Climb.scouted(landscape, combiners, plan.patience(stack))
    converged = climb.polish(plan.tolerance(stack), plan.evaluations(stack))
    return scored_together(stack, landscape.gains(climb.points)[:, 0], climb.history, converged)


def climb_from(
    problem: Problem,
    constraint: Constraint,
    landscape: CombinerLandscape,
    combiners: Array,
    rng: np.random.Generator | None = None,
) -> Design:
    """The best design that the rows of `combiners` lead to."""
    climb, converged = Climb.scouted(landscape, combiners, plan.patience(problem)), True
    if isinstance(constraint, QuantizedPhase) and problem.sensors <= plan.TABU_SENSORS:
        gains = landscape.gains(climb.points)
        if len(landscape.factor) > plan.ANNEAL_RANK and rng:
            gains[1::2] = anneal(landscape.factor, constraint, gains[1::2], rng)
        best = tabu_search(landscape.factor, constraint, gains)
    else:
        converged = climb.polish(plan.tolerance(problem), plan.evaluations(problem))
        best = landscape.gains(climb.points)[0]
    return scored(problem, best, [*climb.history, np.nan], converged)


def align_phases(problem: Problem, chosen: Array, rng: np.random.Generator) -> Design:
    """Share the energy N equally among the chosen sensors, and optimize their phases."""
    modulus = np.sqrt(problem.sensors / chosen.sum())
    gains = modulus * chosen.astype(complex)
    channel = modulus * problem.whitened[:, chosen]
    if channel.any():
        reduced = Problem(channel, noise.restrict(problem.sensor_noise, chosen), 1.0)
        gains[chosen] *= auto(reduced, PhaseOnly(), rng).gains
    return scored(problem, gains)


def _starts(
    problem: Problem, constraint: Constraint, factor: Array, count: int, rng: np.random.Generator
) -> Array:
    """The channel's leading direction, single antennas, single sensors, and the rest at random."""
    starts = np.empty((*factor.shape[:-2], count, factor.shape[-2]), complex)
    starts[:] = noise.complex_normal(rng, *starts.shape[-2:])
    gram = factor @ factor.conj().mT
    for _ in range(plan.SQUARINGS):
        gram /= np.einsum("...mm", gram).real[..., None, None]
        gram = gram @ gram
    starts[..., :1, :] = starts[..., :1, :] @ gram.mT
    antennas = np.arange(min(factor.shape[-2], count // plan.ANTENNA_SHARE))
    starts[..., 1 + antennas, antennas] = plan.ANTENNA_WEIGHT
    if isinstance(constraint, Selection):
        worth = link_information(strengths(factor)[..., None, :], problem.sensor_noise)
        least = plan.FEW_STARTS - 1 if constraint.k**2 < problem.sensors else 0
        aimed = min(max(count // plan.AIMED_SHARE, least), problem.sensors)
        aims = np.take_along_axis(factor, np.argpartition(-worth, aimed - 1)[..., :aimed], -1).mT
        aims = np.where(aims.any(axis=-1, keepdims=True), aims, starts[..., :1, :])
        starts = np.concatenate([starts, aims], axis=-2)
    return starts
