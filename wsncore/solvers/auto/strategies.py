"""Which search each constraint gets. To add a constraint, write a strategy and list it below.

The default solver meets three kinds of problem. On separate links the best gains have a closed
form. For one parameter and diagonal V they have one given the combiner, so it searches over that.
Otherwise it searches over the gains. A strategy has a method for each.

The constraints here are in their unit form: folding.py has put budgets and limits into the channel.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from wsncore import noise
from wsncore.constraints import Constraint, Energy, PhaseOnly, PowerLimit, QuantizedPhase, Selection
from wsncore.problem import Problem, Stack, link_information
from wsncore.rows import largest
from wsncore.solvers.auto import combiners, multistart, plan
from wsncore.solvers.auto.alternation import Alternation
from wsncore.solvers.auto.climb import Race, race
from wsncore.solvers.auto.combiners import CombinerLandscape
from wsncore.solvers.auto.gain_search import DiscLandscape, GainLandscape, GainSearch
from wsncore.solvers.auto.levels import anneal, tabu_search
from wsncore.solvers.auto.waterfilling import select_and_fill, water_fill
from wsncore.solvers.folding import fold
from wsncore.solvers.power import phase_factor
from wsncore.solvers.result import Design, better_of, scored, scored_together
from wsncore.validation import Array
from wsncore.vector import VectorProblem


class Strategy(ABC):
    """How the default solver treats one constraint. The defaults suit a continuous set."""

    batches = True  # whether `search_together` applies

    def __init__(self, constraint: Constraint):
        self.constraint = constraint

    @abstractmethod
    def landscape(self, problem: Problem | Stack) -> CombinerLandscape:
        """Return the information as a function of the combiner."""

    @abstractmethod
    def gain_landscape(self, problem: Problem) -> GainLandscape:
        """Return the information as a function of the gains."""

    @abstractmethod
    def on_separate_links(self, snr: Array, sensor_noise: Array) -> Array:
        """Return the best gains, which are real, for links with these SNRs per unit power."""

    def solve(self, problem: Problem, rng: Generator, starts: int | None = None) -> Design:
        """Choose the search that suits the problem, and run it."""
        if isinstance(problem, VectorProblem):
            if problem.parameters > 1:
                return self.search_gains(problem, rng, starts, guess=None)
            found = self.solve(problem.along(np.ones(1)), rng, starts)
            return scored(problem, found.gains, converged=found.converged)
        if problem.link_snr is not None:
            return scored(problem, self.on_separate_links(problem.link_snr, problem.sensor_noise))
        if problem.correlated:
            return self.search_correlated(problem, rng, starts)
        return self.search_combiners(problem, rng, starts or self.count_starts(problem))

    def search_combiners(self, problem: Problem, rng: Generator, starts: int) -> Design:
        """Design for one parameter and diagonal V."""
        return self.search_together(Stack([problem]), [rng], starts)[0]

    def search_together(
        self, stack: Problem | Stack, rngs: Sequence[Generator], starts: int
    ) -> list[Design]:
        """Climb over the combiners of a stack of problems at once."""
        landscape = self.landscape(stack)
        limits = plan.limits(stack)

        def climb(points: Array) -> Race:
            return race(landscape, landscape.shortlist(points), limits)

        points = multistart.jittered(self.aims(landscape.factor, landscape.noise, starts), rngs)
        rank = points.shape[-1]
        if rank <= plan.FEW_ANTENNAS:
            ends = climb(points)
        else:
            ends = multistart.iterated_local_search(climb, points, rngs, distinct=True)
        winners = multistart.best_points(ends.points, ends.values, count=1)
        gains = landscape.gains(winners)[:, 0]
        return scored_together(stack, gains, earlier=[], converged=ends.converged)

    def search_correlated(self, problem: Problem, rng: Generator, starts: int | None) -> Design:
        """Design for correlated V. One start is the design that ignores the correlation."""
        independent = Problem(problem.whitened, noise.variances(problem.sensor_noise), 1.0)
        return self.search_gains(problem, rng, starts, guess=self.solve(independent, rng).gains)

    def search_gains(
        self, problem: Problem, rng: Generator, starts: int | None, guess: Array | None
    ) -> Design:
        """Climb over the gains, from random ones and from `guess`."""
        search = GainSearch(self.gain_landscape(problem), self.constraint, rng, starts)
        return search.continuous(guess)

    def count_starts(self, problem: Problem | Stack) -> int:
        """Return the number of starts for a search over the combiner."""
        rank = problem.whitened.shape[-2]
        return plan.affordable_starts(problem, round(plan.STARTS * rank**0.5))

    def aims(self, factor: Array, sensor_noise: Array, count: int) -> Array:
        """Return where the starts aim, of shape (problems, starts, rank)."""
        return multistart.antenna_aims(_as_stack(factor), count)


class EnergyStrategy(Strategy):
    """Free gains of energy N. Only here has correlated V a closed form too."""

    def landscape(self, problem: Problem | Stack) -> CombinerLandscape:
        if problem.correlated:
            return combiners.CorrelatedEnergyLandscape(problem)
        return combiners.EnergyLandscape(problem)

    def gain_landscape(self, problem: Problem) -> GainLandscape:
        return GainLandscape(problem, equal_moduli=False)

    def on_separate_links(self, snr: Array, sensor_noise: Array) -> Array:
        return np.sqrt(water_fill(snr, sensor_noise, energy=len(snr)))

    def search_correlated(self, problem: Problem, rng: Generator, starts: int | None) -> Design:
        return self.search_together(problem, [rng], starts or self.count_starts(problem))[0]


class LimitStrategy(Strategy):
    """Gains with |a| ≤ 1."""

    def landscape(self, problem: Problem | Stack) -> CombinerLandscape:
        return combiners.LimitedLandscape(problem)

    def gain_landscape(self, problem: Problem) -> GainLandscape:
        return DiscLandscape(problem)

    def on_separate_links(self, snr: Array, sensor_noise: Array) -> Array:
        return np.ones(len(snr))  # each link's information grows with its power


class PhaseStrategy(Strategy):
    """Gains with |a| = 1."""

    def landscape(self, problem: Problem | Stack) -> combiners.PhaseLandscape:
        return combiners.PhaseLandscape(phase_factor(problem))

    def gain_landscape(self, problem: Problem) -> GainLandscape:
        return GainLandscape(problem, equal_moduli=True)

    def on_separate_links(self, snr: Array, sensor_noise: Array) -> Array:
        return np.ones(len(snr))  # phases play no part


class LevelStrategy(PhaseStrategy):
    """Quantized phases: round the best combiners, and then change single levels."""

    batches = False
    constraint: QuantizedPhase

    def landscape(self, problem: Problem | Stack) -> combiners.PhaseLandscape:
        return combiners.QuantizedLandscape(phase_factor(problem), self.constraint)

    def count_starts(self, problem: Problem | Stack) -> int:
        return plan.affordable_starts(problem, plan.DISCRETE_STARTS)

    def search_combiners(self, problem: Problem, rng: Generator, starts: int) -> Design:
        landscape = self.landscape(problem)
        factor = landscape.factor
        # Ranking a start by (54) is cheap and a tabu search is dear, so many start and few go on.
        points = multistart.jittered(self.aims(factor, landscape.noise, 2 * starts), [rng])
        ends = multistart.successive_halving(
            landscape.iterate, points, survivors=starts // 6 + 1, distinct=True
        )
        gains = landscape.gains(ends.points[0])
        if len(factor) > plan.ANNEAL_RANK:  # only every other one, since annealing can also harm
            gains[1::2] = anneal(factor, self.constraint, gains[1::2], rng)
        return scored(problem, tabu_search(factor, self.constraint, gains))

    def search_gains(
        self, problem: Problem, rng: Generator, starts: int | None, guess: Array | None
    ) -> Design:
        search = GainSearch(self.gain_landscape(problem), self.constraint, rng, starts)
        return search.quantized(self.constraint, guess)


class SelectionStrategy(Strategy):
    """K sensors with free gains."""

    constraint: Selection

    def landscape(self, problem: Problem | Stack) -> CombinerLandscape:
        return combiners.EnergyLandscape(problem, selected=self.constraint.k)

    def gain_landscape(self, problem: Problem) -> GainLandscape:
        return GainLandscape(problem, equal_moduli=self.constraint.phase_only)

    def on_separate_links(self, snr: Array, sensor_noise: Array) -> Array:
        return np.sqrt(select_and_fill(snr, sensor_noise, self.constraint.k))

    def count_starts(self, problem: Problem | Stack) -> int:
        return plan.affordable_starts(problem, plan.DISCRETE_STARTS)

    def aims(self, factor: Array, sensor_noise: Array, count: int) -> Array:
        at_sensors = multistart.sensor_aims(_as_stack(factor), sensor_noise, count // 4 + 1)
        return np.hstack([super().aims(factor, sensor_noise, count), at_sensors])

    def search_gains(
        self, problem: Problem, rng: Generator, starts: int | None, guess: Array | None
    ) -> Design:
        search = GainSearch(self.gain_landscape(problem), self.constraint, rng, starts)
        if self.constraint.k == problem.sensors:
            return search.continuous(guess)
        return search.with_exchanges(guess)


class EqualModulusStrategy(SelectionStrategy):
    """K sensors at equal modulus."""

    batches = False

    def landscape(self, problem: Problem | Stack) -> CombinerLandscape:
        return combiners.EqualModulusLandscape(problem, self.constraint.k)

    def on_separate_links(self, snr: Array, sensor_noise: Array) -> Array:
        power = len(snr) / self.constraint.k
        chosen = largest(link_information(snr * power, sensor_noise), self.constraint.k)
        return np.sqrt(power) * chosen

    def count_starts(self, problem: Problem | Stack) -> int:
        rank = problem.whitened.shape[-2]
        work_per_start = rank**2 * self.constraint.k  # each step builds a covariance
        wanted = max(plan.DISCRETE_STARTS // 4, plan.GAIN_WORK // work_per_start)
        return plan.affordable_starts(problem, min(wanted, plan.DISCRETE_STARTS))

    def search_combiners(self, problem: Problem, rng: Generator, starts: int) -> Design:
        alternation = Alternation(problem, self.constraint.k)
        aims = self.aims(alternation.factor, alternation.noise, starts)
        points = alternation.with_lengths(multistart.jittered(aims, [rng]), rng)

        # Parallel points of different lengths lead to different maxima, so none is a repeat.
        climb = partial(
            multistart.successive_halving,
            alternation.iterate,
            survivors=plan.PARENTS,
            distinct=False,
        )
        ends = multistart.iterated_local_search(climb, points, [rng], distinct=False)
        winner = multistart.best_points(ends.points, ends.values, count=1)[0, 0]
        found = scored(problem, alternation.gains(winner))
        return better_of(found, align_phases(problem, found.gains != 0, rng))


def _selection_strategy(constraint: Selection) -> Strategy:
    if constraint.phase_only:
        return EqualModulusStrategy(constraint)
    return SelectionStrategy(constraint)


STRATEGIES: dict[type[Constraint], Callable[[Any], Strategy]] = {
    Energy: EnergyStrategy,
    PhaseOnly: PhaseStrategy,
    QuantizedPhase: LevelStrategy,
    Selection: _selection_strategy,
    PowerLimit: LimitStrategy,
}


def strategy_for(constraint: Constraint) -> Strategy:
    """Return the strategy of a constraint, or that of the nearest class that it derives from."""
    for kind in type(constraint).__mro__:
        if kind in STRATEGIES:
            return STRATEGIES[kind](constraint)
    raise ValueError(f"the default solver cannot take {constraint!r}; use method 'cyclic'")


def auto(
    problem: Problem, constraint: Constraint, rng: Generator, *, starts: int | None = None
) -> Design:
    """Maximize (29) under any built-in constraint. `starts` overrides the number of starts."""
    return strategy_for(constraint).solve(problem, rng, starts)


def auto_together(
    problems: Sequence[Problem],
    constraint: Constraint,
    rngs: Sequence[Generator],
    *,
    starts: int | None = None,
) -> list[Design]:
    """Run `auto` on problems of one shape, with a generator for each or one for all.

    The constraint's strategy must be one that `batches`, and V diagonal.
    """
    strategy = strategy_for(constraint)
    stack = Stack(problems)
    return strategy.search_together(stack, rngs, int(starts or strategy.count_starts(stack)))


def align_phases(problem: Problem, chosen: Array, rng: Generator) -> Design:
    """Share the energy N equally among the chosen sensors, and optimize their phases.

    This turns any rule that selects sensors into a design.

    Parameters
    ----------
    problem : Problem
        The channel and the noises.
    chosen : ndarray of bool, shape (N,)
        True for each sensor that sends.
    rng : numpy.random.Generator
        The source of the random starts.

    Returns
    -------
    Design
        The gains and their variance.
    """
    modulus = np.sqrt(problem.sensors / chosen.sum())
    gains = modulus * chosen.astype(complex)
    channel = modulus * problem.whitened[:, chosen]
    if channel.any():
        reduced = Problem(channel, noise.restrict(problem.sensor_noise, chosen), 1.0)
        gains[chosen] *= auto(reduced, PhaseOnly(), rng).gains
    return scored(problem, gains)


def combiner_landscape(problem: Problem, constraint: Constraint) -> CombinerLandscape:
    """Return the function that the default solver climbs: the information over the combiner y.

    Parameters
    ----------
    problem : Problem
        A problem with one parameter. Its sensor noise may be correlated only under `Energy`.
    constraint : Constraint
        A built-in set.

    Returns
    -------
    CombinerLandscape
        Its `evaluate(y)` takes unit combiners, of shape (..., min(M, N)). It returns the
        information that each gives with its best gains, and the gradient of the log of that.
    """
    problem, constraint = fold(problem, constraint)
    return strategy_for(constraint).landscape(problem)


def decoupled_gains(snr: Array, sensor_noise: Array, constraint: Constraint) -> Array:
    """Return the best gains, which are real, for separate links with these SNRs per unit power."""
    return strategy_for(constraint).on_separate_links(snr, sensor_noise)


def _as_stack(factor: Array) -> Array:
    """Give the factor of a single problem a leading axis, as a stack's has."""
    return factor.reshape(-1, *factor.shape[-2:])
