"""Search over the gains themselves, where the best gains for a combiner have no closed form.

That is so for several parameters, and for correlated V under every constraint but Energy. An
evaluation costs O(M N²), or O(M² N) if V is diagonal.
"""

import numpy as np

from wsncore import noise
from wsncore.constraints import Constraint, Energy, PowerLimit, QuantizedPhase, Selection
from wsncore.problem import Problem
from wsncore.rows import largest, unit_modulus, with_full_energy
from wsncore.solvers.auto import plan
from wsncore.solvers.auto.climb import TINY, Landscape, best_rows, race
from wsncore.solvers.auto.levels import sweep_levels
from wsncore.solvers.gradient import first_order
from wsncore.solvers.result import Design, scored
from wsncore.validation import Array


class GainLandscape(Landscape):
    """(29) over the nonzero entries of each row, with free or equal moduli. Zeros stay zero."""

    def __init__(self, problem: Problem, equal_moduli: bool):
        self.problem, self.equal_moduli = problem, equal_moduli
        self.first_step = float(problem.sensors)

    def normalized(self, points: Array) -> Array:
        return with_full_energy(points / (np.abs(points) + TINY) if self.equal_moduli else points)

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        values, gradient, *_ = first_order(self.problem, points)
        gradient *= (points != 0) / (values[..., None] + TINY**2)
        if self.equal_moduli:
            radial = (points.conj() * gradient).real / (np.abs(points) ** 2 + TINY)
        else:
            radial = np.vecdot(points, gradient).real[..., None] / self.problem.sensors
        return values, gradient - radial * points

    def gains(self, points: Array) -> Array:
        return points


class DiscLandscape(GainLandscape):
    """(29) over |a| ≤ 1. A point x stands for the gain sin|x| x / |x|, so there is no edge."""

    def normalized(self, points: Array) -> Array:
        return points

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        values, gradient, *_ = first_order(self.problem, self.gains(points))
        radii, outward = np.abs(points), unit_modulus(points)
        gradient *= outward.conj() / (values[..., None] + TINY**2)
        slope = gradient.real * np.cos(radii) + 1j * gradient.imag * np.sinc(radii / np.pi)
        return values, outward * slope

    def gains(self, points: Array) -> Array:
        return points * np.sinc(np.abs(points) / np.pi)


def search_gains(
    problem: Problem,
    constraint: Constraint,
    guess: Array | None,
    rng: np.random.Generator,
    starts: int | None,
) -> Design:
    """Climb from random gains, and from `guess` if there is one."""
    count = starts or plan.gain_starts(problem)
    tolerance, steps, horizon = plan.limits(problem)

    def climb(landscape: GainLandscape, rows: Array) -> tuple[Array, float]:
        """The best few distinct maxima that the rows lead to, and the highest information."""
        ends = race(landscape, rows[None], plan.TIE / horizon, steps, horizon)
        best = best_rows(ends.points, ends.values, 2 + len(rows) // 12, plan.SAME_MAXIMUM)
        return best[0], ends.values.max()

    gains = constraint.project(_targets(problem, count, rng))
    gains = gains if guess is None else np.vstack([guess, gains])
    equal = constraint.phase_only if isinstance(constraint, Selection) else constraint != Energy()
    kind = DiscLandscape if isinstance(constraint, PowerLimit) else GainLandscape
    landscape = kind(problem, equal)
    choosing = isinstance(constraint, Selection) and constraint.k < problem.sensors
    if choosing and guess is None:
        relaxed, _ = climb(GainLandscape(problem, False), _targets(problem, count // 4 + 1, rng))
        gains = np.vstack([constraint.project(relaxed), gains])
    best, information = climb(landscape, gains)

    if isinstance(constraint, QuantizedPhase):  # the common phase of a maximum changes its rounding
        turns = np.exp(2j * np.pi * rng.random((len(best), plan.PARENTS, 1)))
        rounded = constraint.project(best[:, None] * turns).reshape(-1, problem.sensors)
        return sweep_levels(problem, constraint, np.vstack([gains[: count // 2 + 1], rounded]))
    history = [0.0, information]
    while choosing and history[-1] > history[-2] * (1 + plan.TIE):
        swapped = _swaps(problem, best, min(count, plan.neighbours(problem)), rng)
        best, information = climb(landscape, np.vstack([best, swapped]))
        history.append(information)
    # With as many dimensions as sensors, a step's promise understates what is left to gain.
    end = race(landscape, best[None, :2], tolerance / 1000, steps, horizon)
    winner = constraint.project(landscape.gains(end.points[0, end.values.argmax()]))
    return scored(problem, winner, [*history[1:], np.nan], end.converged[0])


def _targets(problem: Problem, count: int, rng: np.random.Generator) -> Array:
    """Half are aimed at a random combiner; the rest are free to find gains that cancel noise."""
    combiners = with_full_energy(noise.complex_normal(rng, count // 2, len(problem.whitened)))
    u = combiners @ problem.whitened.conj()
    spread = noise.variances(problem.sensor_noise) * np.abs(u) ** 2
    aimed = u / np.sqrt(spread + len(problem.whitened) / problem.sensors)
    return np.vstack([aimed, noise.complex_normal(rng, count - count // 2, problem.sensors)])


def _swaps(problem: Problem, parents: Array, count: int, rng: np.random.Generator) -> Array:
    """Exchange sensors at random: those that add little tend to leave, and the promising enter."""
    _, gradient, combiners, u = first_order(problem, parents)
    spread = noise.variances(problem.sensor_noise) * (np.abs(u) ** 2).sum(axis=1)
    pull = gradient + spread * parents  # the gradient as if this sensor alone were silent
    price = (np.abs(combiners) ** 2).sum(axis=(1, 2))[:, None] / problem.sensors
    worth = np.abs(pull) ** 2 / (spread + price + TINY) + TINY

    parent = (len(parents) * rng.random(count) ** 2).astype(int)  # favours the better ones
    gains, chosen = parents[parent], parents[parent] != 0
    luck = rng.lognormal(sigma=rng.uniform(*plan.SWAP_LUCK, (count, 1)), size=gains.shape)
    size = chosen.sum(axis=1).max()
    exchanged = min(problem.sensors - size, 1 + size // plan.SWAP_SHARE)
    leaving = largest(np.where(chosen, luck / worth[parent], -1), exchanged)
    entering = largest(np.where(chosen, -1, luck * worth[parent]), exchanged)
    newcomers = np.sqrt(problem.sensors / size) * unit_modulus(pull[parent])
    return np.where(entering, newcomers, gains * ~leaving)
