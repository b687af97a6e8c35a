"""Several parameters: y = H D (A θ + v) + n, with the ML estimator and, given a prior, the MAP."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsncore import noise
from wsncore.problem import Problem, as_gains, statistics
from wsncore.validation import Array, Seed, as_noise, as_numbers

_SINGULAR = 1e-13  # the least eigenvalue of an information matrix scaled to a unit diagonal
_BLIND = 1e-30  # stands in for zero where a sensor's reading is divided by what it observes


class VectorProblem(Problem):
    """N sensors observe z = A θ + v, where `observation` is A, of shape (N, P).

    `prior` is the covariance S of a circular Gaussian θ about `mean`: one variance, P of them, or
    a matrix. Without it θ is an unknown constant. With F = H D A and C the covariance in (28), the
    error has the covariance E = (F^H C^-1 F + S^-1)^-1, and the variance is its trace.
    """

    link_snr = None  # even separate links are coupled, through the parameters that they share

    def __init__(
        self,
        channel: ArrayLike,
        sensor_noise: ArrayLike,
        receiver_noise: ArrayLike,
        observation: ArrayLike,
        prior: ArrayLike | None = None,
        mean: ArrayLike = 0,
    ):
        super().__init__(channel, sensor_noise, receiver_noise)
        A = as_numbers("observation", observation)
        if A.ndim not in (1, 2) or len(A) != self.sensors or not A.size:
            raise ValueError(
                f"observation has shape {A.shape}; pass {self.sensors} rows, one per sensor, "
                "with a column per parameter"
            )
        self.observation = A.reshape(self.sensors, -1).astype(complex)
        self.parameters = self.observation.shape[1]
        if not self.observation[self.channel.any(axis=0)].any():
            raise ValueError("observation is zero at every sensor that is heard; nothing is sensed")
        self.mean = self._as_parameters("mean", mean, 1).astype(complex)
        self.prior = None
        # θ = root φ, where φ has the prior I or, without one, columns of equal length.
        if prior is None:
            self.root = np.diag(1 / _lengths(self.observation))
        else:
            self.prior = noise.dense(as_noise("prior", prior, self.parameters, "parameter", True))
            self.root = np.linalg.cholesky(self.prior)
        if not self.is_identifiable():
            cause = f"the receiver has only {self.antennas} antenna{'s' * (self.antennas > 1)}"
            if self.parameters <= self.antennas:
                cause = "the channel, or the observation at the sensors heard, has a lower rank"
            raise ValueError(
                f"{self.parameters} parameters cannot be identified, since {cause}; "
                "give a prior, or estimate fewer"
            )
        for array in (self.observation, self.mean, self.root if prior is None else self.prior):
            array.flags.writeable = False  # type: ignore[union-attr]

    def __repr__(self) -> str:
        kind = "no prior" if self.prior is None else "a prior"
        return f"{super().__repr__()[:-1]}, {self.parameters} parameters, {kind})"

    @cached_property
    def loadings(self) -> Array:
        return self.observation @ self.root

    def merit(self, fisher: Array) -> tuple[Array, Array]:
        error = self.root @ self.invert(fisher)
        merit = 1 / np.einsum("...pq,pq->...", error, self.root.conj()).real
        return merit, error * merit[..., None, None]

    def is_identifiable(self) -> bool:
        # Unrelated phases reveal all that any gains can.
        gains = np.exp(1j * np.sqrt(2) * np.arange(self.sensors) ** 2) / _lengths(self.whitened)
        signal = (self.whitened * gains) @ self.loadings
        return not _is_singular(signal.conj().T @ signal) if self.prior is None else signal.any()

    def covariance(self, gains: ArrayLike) -> Array:
        """E, of shape (P, P). It is infinite if the gains hide a parameter that has no prior."""
        mixing, _, covariance = statistics(self, as_gains(gains, self.sensors))
        signal = mixing @ self.loadings
        powers, axes = np.linalg.eigh(covariance)
        white = axes.conj().T @ signal / np.sqrt(powers.clip(min=1))[:, None]
        if self.prior is None and _is_singular(white.conj().T @ white):
            return np.full(self.root.shape, np.inf)
        # A triangular root of the information keeps a prior that the sum would round away.
        known = np.eye(self.parameters) * (self.prior is not None)
        half = self.root @ np.linalg.inv(np.linalg.qr(np.vstack([white, known]), mode="r"))
        return half @ half.conj().T

    def variance(self, gains: ArrayLike) -> float:
        """tr E, the mean of ‖estimate - θ‖²."""
        return float(self.covariance(gains).trace().real)

    def information(self, gains: ArrayLike) -> float:
        """1 / tr E, which the solvers maximize."""
        return 1 / self.variance(gains)

    def estimator(self, gains: ArrayLike) -> Array:
        """W = E F^H C^-1, of shape (P, M)."""
        a = as_gains(gains, self.sensors)
        if np.isinf(self.variance(a)):
            raise ValueError("gains hide a parameter from the receiver; let more sensors send")
        weights = self._weights(a).conj().T
        return self.root @ self.invert(weights @ (self.channel * a) @ self.loadings) @ weights

    def estimate(self, gains: ArrayLike, received: ArrayLike) -> Array:
        """The ML or MAP estimate: (P,) from one received vector, or a row from each of many."""
        expected = self._propagate(as_gains(gains, self.sensors) * (self.observation @ self.mean))
        return self.mean + (self._samples(received) - expected) @ self.estimator(gains).T

    def simulate(
        self, gains: ArrayLike, theta: Any, seed: Seed, trials: int | None = None
    ) -> Array:
        """As for `Problem`. `theta` has P values, or a row of them for each trial."""
        rows = self._as_parameters("theta", theta, 2)
        trials = len(rows) if rows.ndim == 2 and trials is None else trials
        return super().simulate(gains, theta, seed, trials)

    def along(self, direction: Array) -> Problem:
        """The problem of one parameter that remains if θ is a multiple of `direction`."""
        seen = self.observation @ direction
        seen[seen == 0] = _BLIND * (np.abs(seen).max() or 1)
        spread = np.outer(seen, seen.conj()) if self.correlated else np.abs(seen) ** 2
        return Problem(self.whitened * seen, self.sensor_noise / spread, 1.0)

    def _observe(self, theta: Any, trials: int) -> Array:
        rows = self._as_parameters("theta", theta, 2)
        if rows.ndim == 2 and len(rows) != trials:
            raise ValueError(f"theta has {len(rows)} rows; pass {trials}, one per trial")
        return rows @ self.observation.T

    def _as_parameters(self, name: str, value: ArrayLike, most_axes: int) -> Array:
        values = as_numbers(name, value)
        if values.ndim > most_axes or values.shape[-1:] not in {(), (self.parameters,)}:
            raise ValueError(
                f"{name} has shape {values.shape}; pass {self.parameters} values, one per parameter"
            )
        return values * np.ones(self.parameters)

    def invert(self, fisher: Array) -> Array:
        """The error covariance of φ. Without a prior, a hidden parameter's is merely huge."""
        return np.linalg.inv(
            noise.with_unit_noise(fisher.copy(), 1e-100 + (self.prior is not None))
        )


def _lengths(matrix: Array) -> Array:
    lengths = np.linalg.norm(matrix, axis=0)
    return np.where(lengths > 0, lengths, 1)


def _is_singular(fisher: Array) -> bool:
    sizes = np.sqrt(fisher.diagonal().real.clip(min=0))
    return not sizes.all() or np.linalg.eigvalsh(fisher / np.outer(sizes, sizes))[0] < _SINGULAR
