"""Search over the gains themselves, where the best gains for a combiner are not explicit.

That is so for correlated V under every constraint but Energy, and for the choice of sensors at
constant modulus. An evaluation costs O(M N²), or O(M² N) if V is diagonal.
"""

import numpy as np

from wsncore import noise
from wsncore.constraints import (
    Constraint,
    QuantizedPhase,
    Selection,
    largest,
    unit_modulus,
    with_full_energy,
)
from wsncore.problem import Problem
from wsncore.solvers.auto import plan
from wsncore.solvers.auto.climb import TINY, Climb, Landscape
from wsncore.solvers.result import Design, scored
from wsncore.validation import Array


def statistics(problem: Problem, gains: Array) -> tuple[Array, Array, Array]:
    """For each row a: the signal G a, the covariance G D V D^H G^H + I, and G D V."""
    mixing = problem.whitened * gains[:, None, :]
    flat = mixing.reshape(-1, problem.sensors)
    coloured = noise.times(flat, problem.sensor_noise).reshape(mixing.shape)
    covariance = noise.with_unit_noise(coloured @ mixing.conj().mT)
    return mixing.sum(axis=2), covariance, coloured


def information_and_gradient(problem: Problem, gains: Array) -> tuple[Array, Array]:
    """(29) at each row a, and its gradient in conj(a): u ⊙ (1 - conj(V w)), w = conj(a) ⊙ u."""
    return _first_order(problem, gains)[:2]


def _first_order(problem: Problem, gains: Array) -> tuple[Array, Array, Array]:
    signal, covariance, coloured = statistics(problem, gains)
    combiner = np.linalg.solve(covariance, signal[..., None])[..., 0]
    u = combiner @ problem.whitened.conj()
    leak = (combiner.conj()[:, None, :] @ coloured)[:, 0]
    return np.vecdot(signal, combiner).real, u * (1 - leak), combiner


class GainLandscape(Landscape):
    """(29) over the nonzero entries of each row, with free or equal moduli. Zeros stay zero."""

    overlap = plan.SAME_GAINS

    def __init__(self, problem: Problem, equal_moduli: bool):
        self.problem, self.equal_moduli = problem, equal_moduli
        self.first_step = float(problem.sensors)

    def lengths(self, points: Array) -> Array:
        if not self.equal_moduli:
            return super().lengths(points) / np.sqrt(self.problem.sensors)
        share = np.count_nonzero(points, axis=1, keepdims=True) / self.problem.sensors
        return np.abs(points) * np.sqrt(share) + TINY

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        values, gradient = information_and_gradient(self.problem, points)
        gradient *= (points != 0) / (values[:, None] + TINY)
        if self.equal_moduli:
            radial = (points.conj() * gradient).real / (np.abs(points) ** 2 + TINY)
        else:
            radial = np.vecdot(points, gradient).real[:, None] / self.problem.sensors
        return values, gradient - radial * points


def search(
    problem: Problem,
    constraint: Constraint,
    guess: Array,
    rng: np.random.Generator,
    starts: int | None,
) -> Design:
    """Climb from `guess` and from random gains. The result is no worse than `guess`."""
    count = starts or max(2, plan.gain_starts(problem))
    gains = np.vstack([guess, constraint.project(_targets(problem, count, rng))])

    if isinstance(constraint, QuantizedPhase):
        relaxed = _climb(GainLandscape(problem, True), gains)
        turns = np.exp(2j * np.pi * rng.random((len(relaxed.points), 4, 1)))
        rounded = constraint.project(relaxed.points[:, None] * turns).reshape(-1, problem.sensors)
        return _sweep_levels(problem, constraint, np.vstack([gains[: count // 2 + 1], rounded]))

    free_moduli = isinstance(constraint, Selection) and not constraint.phase_only
    landscape = GainLandscape(problem, equal_moduli=not free_moduli)
    climb = _climb(landscape, gains)
    if isinstance(constraint, Selection) and constraint.k < problem.sensors:
        for _ in range(plan.SWAP_ROUNDS):
            history = climb.history
            climb.keep(len(climb.points))  # best first
            swapped = _swaps(problem, constraint.k, climb.points, count, rng)
            climb = _climb(landscape, np.vstack([climb.points, swapped]))
            climb.history = [*history, climb.values.max()]
            if climb.history[-1] <= history[-1] * (1 + 1e-6):
                break
    converged = climb.finish(plan.tolerance(problem) / 1000, plan.evaluations(problem))
    return scored(problem, constraint.project(climb.points[0]), [*climb.history, np.nan], converged)


def _targets(problem: Problem, count: int, rng: np.random.Generator) -> Array:
    """Half are aimed at a random combiner; the rest are free to find gains that cancel noise."""
    combiners = with_full_energy(noise.complex_normal(rng, count // 2, len(problem.whitened)))
    u = combiners @ problem.whitened.conj()
    spread = noise.variances(problem.sensor_noise) * np.abs(u) ** 2
    aimed = u / np.sqrt(spread + len(problem.whitened) / problem.sensors)
    return np.vstack([aimed, noise.complex_normal(rng, count - count // 2, problem.sensors)])


def _climb(landscape: GainLandscape, gains: Array) -> Climb:
    climb = Climb.scouted(landscape, gains, plan.SLOW_PATIENCE)
    climb.ascend(sum(plan.BURSTS), plan.tolerance(landscape.problem))
    return climb


def _swaps(
    problem: Problem, size: int, parents: Array, count: int, rng: np.random.Generator
) -> Array:
    """Neighbours of the parents: sensors worth little tend to leave, those worth much to enter."""
    _, gradient, combiner = _first_order(problem, parents)
    spread = noise.variances(problem.sensor_noise) * np.abs(combiner @ problem.whitened.conj()) ** 2
    pull = gradient + spread * parents  # the gradient as if this sensor alone were silent
    price = np.vecdot(combiner, combiner).real[:, None] / problem.sensors
    worth = np.abs(pull) ** 2 / (spread + price + TINY) + TINY

    parent = (len(parents) * rng.random(count) ** 2).astype(int)  # favours the better ones
    gains, chosen = parents[parent], parents[parent] != 0
    luck = rng.lognormal(sigma=rng.uniform(0.2, 2, (count, 1)), size=gains.shape)
    exchanged = min(problem.sensors - size, 1 + size // 32)
    leaving = largest(np.where(chosen, luck / worth[parent], -1), exchanged)
    entering = largest(np.where(chosen, -1, luck * worth[parent]), exchanged)
    newcomers = np.sqrt(problem.sensors / size) * unit_modulus(pull[parent])
    return np.where(entering, newcomers, gains * ~leaving)


def _sweep_levels(problem: Problem, constraint: QuantizedPhase, gains: Array) -> Design:
    """Give each sensor in turn its best level, judged exactly, until no row changes."""
    spacing = 2 * np.pi / constraint.levels
    reach = min(constraint.levels, 8)  # the current level comes first, and so wins a tie
    turns = np.exp(1j * spacing * np.fft.fftfreq(reach, 1 / reach))
    best, history = gains[0], [0.0]
    for _ in range(plan.LEVEL_SWEEPS):
        signal, covariance, _ = statistics(problem, gains)
        changed = np.zeros(len(gains), bool)
        rows = np.arange(len(gains))
        for sensor, g in enumerate(problem.whitened.T):
            # Changing one gain by δ changes the covariance by a matrix of rank two.
            column = problem.sensor_noise[:, sensor]
            cross = (gains * column) @ problem.whitened.T
            delta = gains[:, sensor, None] * (turns - 1)
            shift = delta[..., None] * g
            partner = cross[:, None] + shift * column[sensor].real / 2
            update = shift[..., None] * partner.conj()[..., None, :]
            covariances = covariance[:, None] + update + update.conj().mT
            signals = signal[:, None] + shift
            values = np.vecdot(signals, np.linalg.solve(covariances, signals[..., None])[..., 0])
            level = (values.real * np.where(turns == 1, 1 + 1e-10, 1)).argmax(axis=1)
            gains[:, sensor] += delta[rows, level]
            signal, covariance = signals[rows, level], covariances[rows, level]
            changed |= level > 0
        values = values[rows, level].real
        if values.max() >= history[-1]:
            best = gains[values.argmax()]
        history.append(max(history[-1], values.max()))
        gains = gains[changed]
        if not len(gains):
            break
    return scored(problem, constraint.project(best), history[1:], converged=not len(gains))
