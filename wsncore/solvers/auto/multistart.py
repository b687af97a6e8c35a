"""The default solver: climb from many starts, restart near the best, and keep the winner."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from wsncore import noise
from wsncore.constraints import Constraint, Energy, PhaseOnly, QuantizedPhase, Selection
from wsncore.problem import Problem, Stack, link_information
from wsncore.solvers.auto import plan
from wsncore.solvers.auto.climb import TINY, Race, best_rows, race, successive_halving
from wsncore.solvers.auto.combiners import Alternation, PhaseLandscape, combiner_landscape
from wsncore.solvers.auto.gain_search import search_gains
from wsncore.solvers.auto.levels import anneal, tabu_search
from wsncore.solvers.auto.waterfilling import decoupled_gains
from wsncore.solvers.power import leading_direction, strengths
from wsncore.solvers.result import Design, continued, scored, scored_together
from wsncore.validation import Array
from wsncore.vector import VectorProblem


def auto(
    problem: Problem, constraint: Constraint, rng: Generator, *, starts: int | None = None
) -> Design:
    """Maximize (29) under any built-in constraint. `starts` overrides the number of starts."""
    if isinstance(problem, VectorProblem):
        if problem.parameters > 1:
            return search_gains(problem, constraint, None, rng, starts)
        found = auto(problem.along(np.ones(1)), constraint, rng, starts=starts)
        return scored(problem, found.gains, converged=found.converged)
    if problem.link_snr is not None:
        return scored(problem, decoupled_gains(problem.link_snr, problem.sensor_noise, constraint))
    if problem.correlated and not isinstance(constraint, Energy):
        independent = Problem(problem.whitened, noise.variances(problem.sensor_noise), 1.0)
        guess = auto(independent, constraint, rng).gains
        return search_gains(problem, constraint, guess, rng, starts)
    count = starts or plan.starts(problem, constraint)
    if isinstance(constraint, QuantizedPhase):
        return _quantized(problem, constraint, rng, count)
    if isinstance(constraint, Selection) and constraint.phase_only:
        return _equal_modulus(problem, constraint, rng, count)
    return auto_together([problem], constraint, [rng], starts=count)[0]


def auto_together(
    problems: list[Problem], constraint: Constraint, rngs: list[Generator], starts: int = 0
) -> list[Design]:
    """Design continuous gains for problems of one shape, with a generator for each or for all."""
    stack: Any = problems[0] if problems[0].correlated else Stack(problems)
    count = int(starts) or plan.starts(stack, constraint)
    landscape = combiner_landscape(stack, constraint)

    def climb(points: Array) -> Race:
        if isinstance(landscape, PhaseLandscape):
            points = successive_halving(landscape, points, survivors=2).points
        return race(landscape, points, *plan.limits(stack))

    few_antennas = landscape.factor.shape[-2] <= plan.FEW_ANTENNAS
    once = few_antennas and isinstance(constraint, Energy | PhaseOnly)
    points = _starts(stack, constraint, landscape.factor, count, rngs)
    ends = climb(points) if once else _restarted(climb, points, landscape.overlap, rngs)
    gains = landscape.gains(best_rows(ends.points, ends.values, 1))[:, 0]
    return scored_together(stack, gains, [], ends.converged)


def _quantized(problem: Problem, constraint: QuantizedPhase, rng: Generator, count: int) -> Design:
    landscape: Any = combiner_landscape(problem, constraint)
    starts = _starts(problem, constraint, landscape.factor, 2 * count, [rng])
    points = successive_halving(landscape, starts, survivors=count // 6 + 1).points
    gains = landscape.gains(points[0])
    if len(landscape.factor) > plan.ANNEAL_RANK:
        gains[1::2] = anneal(landscape.factor, constraint, gains[1::2], rng)
    return scored(problem, tabu_search(landscape.factor, constraint, gains))


def _equal_modulus(problem: Problem, constraint: Selection, rng: Generator, count: int) -> Design:
    turns = Alternation(problem, constraint.k)
    starts = turns.with_lengths(_starts(problem, constraint, turns.factor, count, [rng]), rng)
    ends = _restarted(partial(successive_halving, turns), starts, turns.overlap, [rng])
    found = scored(problem, turns.gains(best_rows(ends.points, ends.values, 1))[0, 0])
    return continued(found, align_phases(problem, found.gains != 0, rng))


def align_phases(problem: Problem, chosen: Array, rng: Generator) -> Design:
    """Share the energy N equally among the chosen sensors, and optimize their phases."""
    modulus = np.sqrt(problem.sensors / chosen.sum())
    gains = modulus * chosen.astype(complex)
    channel = modulus * problem.whitened[:, chosen]
    if channel.any():
        reduced = Problem(channel, noise.restrict(problem.sensor_noise, chosen), 1.0)
        gains[chosen] *= auto(reduced, PhaseOnly(), rng).gains
    return scored(problem, gains)


def _starts(
    problem: Problem, constraint: Constraint, factor: Array, count: int, rngs: Sequence[Generator]
) -> Array:
    """Starting combiners: the channel's leading direction, single antennas, and random ones.

    The aimed ones find narrow maxima that chance tends to miss. A small selection is led by one
    sensor, so there further starts are aimed at the best single sensors.
    """
    factor = factor.reshape(-1, *factor.shape[-2:])
    problems, rank, _ = factor.shape
    aims = np.zeros((problems, count, rank), complex)
    aims[:, 0] = leading_direction(factor)
    antennas = min(rank, count // 2)
    aims[:, 1 : 1 + antennas] = np.eye(antennas, rank)
    if isinstance(constraint, Selection):
        worth = link_information(strengths(factor)[:, None], problem.sensor_noise)
        best = np.argsort(-worth, kind="stable")[..., : count // 4 + 1]
        columns = np.take_along_axis(factor, best, -1).mT
        aims = np.hstack([aims, columns / (np.abs(columns).max(axis=-1, keepdims=True) + TINY)])
    return aims + plan.JITTER * noise.complex_normals(rngs, *aims.shape[1:])


def _restarted(
    climb: Callable[[Array], Race], starts: Array, overlap: float, rngs: Sequence[Generator]
) -> Race:
    """Iterated local search: climb, then climb again from the best points and from near them."""
    ends, count = climb(starts), starts.shape[1] // 2
    reach = np.linspace(0, plan.REACH, count + 1)[1:, None]
    for _ in range(plan.RESTARTS if count > plan.PARENTS else 0):
        parents = best_rows(ends.points, ends.values, plan.PARENTS, overlap)
        near = parents[:, np.arange(count) % parents.shape[1]]
        typical = np.sqrt(np.mean(np.abs(near) ** 2, axis=-1, keepdims=True))
        near += reach * typical * noise.complex_normals(rngs, *near.shape[1:])
        near *= np.exp(reach * noise.complex_normals(rngs, count, 1).real / 2)  # and the length
        ends = climb(np.hstack([parents, near]))
    return ends
