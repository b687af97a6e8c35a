"""The information as a function of the combiner y alone, the gains being the best for that y.

With white receiver noise and u = G^H y, the information is the maximum over unit y of
|u^H a|² / (w^H V w + 1), where w = conj(a) ⊙ u. Each class maximizes this over a in closed form,
which leaves a search in M dimensions whatever N is. Notebook 10 derives the formulas.
"""

from abc import abstractmethod

import numpy as np

from wsncore.constraints import Constraint, Energy, PhaseOnly, PowerLimit, QuantizedPhase
from wsncore.noise import with_unit_noise
from wsncore.problem import Problem
from wsncore.rows import largest, unit_modulus, with_full_energy
from wsncore.solvers.auto import plan
from wsncore.solvers.auto.climb import TINY, Landscape
from wsncore.solvers.power import phase_factor, strengths
from wsncore.validation import Array

_ROUNDING = 1e-13  # the least share of the receiver noise that a sensor at its limit gets


class CombinerLandscape(Landscape):
    """The information over unit combiners. `factor` is the G of u = G^H y."""

    def __init__(self, factor: Array):
        self.factor = factor

    def responses(self, combiners: Array) -> Array:
        """u = G^H y for each row y."""
        return combiners @ self.factor.conj()

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        values, slopes = self.value_and_slope(self.responses(points))
        gradient = slopes @ self.factor.mT
        gradient -= np.vecdot(points, gradient).real[..., None] * points
        return values, gradient

    @abstractmethod
    def value_and_slope(self, u: Array) -> tuple[Array, Array]:
        """The information, and the gradient of its log in conj(u). May overwrite u."""

    @abstractmethod
    def gains(self, points: Array) -> Array:
        """For each combiner, feasible gains with at least that information."""


class PhaseLandscape(CombinerLandscape):
    """‖u‖₁², where the factor is that of B in (53)."""

    def iterate(self, points: Array, steps: int) -> tuple[Array, Array]:
        """Run (54) on the combiners, with momentum. Single precision is enough to rank them."""
        peak = np.abs(self.factor).max((-2, -1), keepdims=True)
        G = (self.factor * (1 / peak)).astype(np.complex64)
        forth, back = G.conj(), np.ascontiguousarray(G.mT)
        y = ahead = self._nearest(self.normalized(points).astype(np.complex64) @ forth) @ back
        for _ in range(steps - 1):
            y, last = self._nearest(ahead @ forth) @ back, y
            ahead = y + plan.MOMENTUM * (y - last)
        return y.astype(complex), np.vecdot(y, y).real

    def _nearest(self, u: Array) -> Array:
        u *= 1 / (np.abs(u) + 1e-30)
        return u

    def value_and_slope(self, u: Array) -> tuple[Array, Array]:
        modulus = np.abs(u) + TINY
        total = modulus.sum(axis=-1)
        return total * total, u * (1 / (modulus * total[..., None]))

    def gains(self, points: Array) -> Array:
        return unit_modulus(self.responses(points))


class QuantizedLandscape(PhaseLandscape):
    """(Re u^H a)², with a the rounded phases of u."""

    def __init__(self, factor: Array, constraint: QuantizedPhase):
        super().__init__(factor)
        self.constraint = constraint

    def _nearest(self, u: Array) -> Array:
        signs = self.constraint.levels == 2  # which need no angles
        return (np.sign(u.real) if signs else self.constraint.project(u)).astype(u.dtype)

    def value_and_slope(self, u: Array) -> tuple[Array, Array]:
        a = self.constraint.project(u)
        total = np.vecdot(u, a).real + TINY
        return total**2, a / total[..., None]

    def gains(self, points: Array) -> Array:
        return self.constraint.project(self.responses(points))


class EnergyLandscape(CombinerLandscape):
    """The sum of t / (v t + 1), t = |u|², over all sensors or the `count` best; G includes √N."""

    def __init__(self, problem: Problem, count: int | None = None):
        super().__init__(np.sqrt(problem.sensors) * problem.whitened)
        self.noise = problem.sensor_noise
        self.count = None if count == problem.sensors else count

    def weights(self, t: Array) -> Array:
        """The best gains are proportional to u times these."""
        weights = 1 / (self.noise * t + 1)
        if self.count is not None:
            weights *= largest(t * weights, self.count)
        return weights

    def value_and_slope(self, u: Array) -> tuple[Array, Array]:
        t = np.abs(u) ** 2
        weights = self.weights(t)
        total = np.vecdot(t, weights) + TINY**2
        u *= weights * weights * (1 / total[..., None])
        return total, u

    def gains(self, points: Array) -> Array:
        u = self.responses(points)
        return with_full_energy(u * self.weights(np.abs(u) ** 2))


class LimitedLandscape(CombinerLandscape):
    """For |a| ≤ 1: the least Σ t / (v t + p) over shares p ≥ 0 of the receiver noise, Σ p = 1.

    Any shares give a ceiling, and the best ones give the information. Notebook 14 derives them.
    """

    def __init__(self, problem: Problem):
        super().__init__(problem.whitened)
        self.noise = problem.sensor_noise

    def weights(self, t: Array) -> tuple[Array, Array]:
        """1 / (v t + p), and p. Only sensors at their limit have a share."""
        modulus = np.sqrt(t) + TINY
        spread, at_limit = self.noise * modulus, np.ones(t.shape, bool)
        while True:  # Newton's method for the combiner's best length, which only grows
            signal = modulus * at_limit
            length = (signal.sum(axis=-1) / (np.vecdot(signal, spread) + 1))[..., None]
            shares = modulus * (1 - spread * length)
            if not (leaving := at_limit & (shares < -_ROUNDING * modulus)).any():
                break
            at_limit &= ~leaving
        shares = np.maximum(shares, _ROUNDING * modulus) * at_limit
        shares /= shares.sum(axis=-1, keepdims=True)
        return 1 / (spread * modulus + shares), shares

    def value_and_slope(self, u: Array) -> tuple[Array, Array]:
        t = np.abs(u) ** 2
        weights, shares = self.weights(t)
        total = np.vecdot(t, weights) + TINY**2
        u *= shares * weights * weights * (1 / total[..., None])
        return total, u

    def gains(self, points: Array) -> Array:
        u = self.responses(points)
        t = np.abs(u) ** 2
        moduli = (np.sqrt(t) + TINY) * self.weights(t)[0]
        return unit_modulus(u) * moduli / moduli.max(axis=-1, keepdims=True)


class CorrelatedEnergyLandscape(EnergyLandscape):
    """1^H (V + Diag(1/t))^-1 1: the same step as a linear solve."""

    def solve(self, t: Array) -> tuple[Array, Array]:
        """x = (V + Diag(1/t))^-1 1 and 1 - V x, in a form that allows t = 0."""
        root = np.sqrt(t)
        system = self.noise * (root[..., :, None] * root[..., None, :])
        x = root * np.linalg.solve(with_unit_noise(system), root[..., None])[..., 0]
        # 1 - V x equals x / t, which does not cancel where t is huge.
        saturated = t * self.noise.diagonal().real > 1
        return x, np.where(saturated, x / (t + TINY**2), 1 - x @ self.noise.T)

    def value_and_slope(self, u: Array) -> tuple[Array, Array]:
        x, rest = self.solve(np.abs(u) ** 2)
        total = x.sum(axis=-1).real + TINY**2
        return total, u * np.abs(rest) ** 2 / total[..., None]

    def gains(self, points: Array) -> Array:
        u = self.responses(points)
        return with_full_energy(u * self.solve(np.abs(u) ** 2)[1].conj())


class Alternation:
    """Selection at equal modulus, by choosing the best gains and the best combiner in turn.

    The information is the maximum over y of Σ (2 |u| - v |u|²) - ‖y‖², summed over the best K
    sensors; G includes their modulus. So the length of y decides which sensors win.
    """

    overlap = 1.0  # parallel points of different lengths lead to different maxima

    def __init__(self, problem: Problem, count: int):
        self.factor = np.sqrt(problem.sensors / count) * problem.whitened
        self.noise, self.count = problem.sensor_noise, count

    def with_lengths(self, points: Array, rng: np.random.Generator) -> Array:
        """Give the points random lengths, around that at which a typical sensor saturates."""
        sizes = np.sqrt(strengths(self.factor))
        typical = 1 / (3 * np.median(self.noise * sizes) + 1 / (self.count * sizes.max()))
        decades = plan.LENGTH_DECADES * (rng.random((points.shape[1], 1)) - 0.5)
        return points * (typical * 10**decades / np.linalg.norm(points, axis=-1, keepdims=True))

    def _choose(self, points: Array) -> tuple[Array, Array]:
        """The best K sensors for each combiner, and their phases."""
        u = points @ self.factor.conj()
        modulus = np.abs(u)
        losses = modulus * (self.noise * modulus - 2)
        chosen = np.argpartition(losses, self.count - 1)[..., : self.count]
        return chosen, unit_modulus(np.take_along_axis(u, chosen, -1))

    def iterate(self, points: Array, steps: int) -> tuple[Array, Array]:
        """Alternate with momentum. Return the best point that each row met, and its value."""
        best, record, y = points, np.zeros(points.shape[:-1]), None
        for _ in range(steps):
            chosen, phases = self._choose(points)
            columns = self.factor.T[chosen]
            covariance = with_unit_noise((columns * self.noise[chosen, None]).mT @ columns.conj())
            signal = (phases[..., None, :] @ columns).mT
            y, last = np.linalg.solve(covariance, signal)[..., 0], y
            values = np.vecdot(y, signal[..., 0]).real
            rose = (values > record)[..., None]
            best, record = np.where(rose, y, best), np.maximum(record, values)
            points = best if last is None else best + plan.MOMENTUM * rose * (y - last)
        return best, record

    def gains(self, points: Array) -> Array:
        """Return the best gains for each combiner."""
        gains = np.zeros((*points.shape[:-1], len(self.noise)), complex)
        np.put_along_axis(gains, *self._choose(points), -1)
        return with_full_energy(gains)


def combiner_landscape(problem: Problem, constraint: Constraint) -> CombinerLandscape:
    """Return the landscape of a constraint for diagonal V, or of Energy for any V."""
    match constraint:
        case Energy() if problem.correlated:
            return CorrelatedEnergyLandscape(problem)
        case PowerLimit():
            return LimitedLandscape(problem)
        case PhaseOnly():
            return PhaseLandscape(phase_factor(problem))
        case QuantizedPhase():
            return QuantizedLandscape(phase_factor(problem), constraint)
    return EnergyLandscape(problem, getattr(constraint, "k", None))
