"""The model y = H D (θ 1 + v) + n with D = Diag(a), and its maximum-likelihood estimator."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from wsncore import noise
from wsncore.memory import require_memory
from wsncore.validation import (
    Array,
    Seed,
    as_count,
    as_generator,
    as_noise,
    as_numbers,
    require_dense,
)


class Problem:
    """N sensors relay one parameter to M antennas.

    `channel` is H, of shape (M, N). `sensor_noise` (V) and `receiver_noise` (the paper's bold M)
    are each a variance, a vector of variances or a covariance matrix. Uncorrelated noise is kept
    as a vector.
    """

    parameters = 1

    def __init__(self, channel: ArrayLike, sensor_noise: ArrayLike, receiver_noise: ArrayLike):
        if hasattr(channel, "toarray"):
            raise ValueError("channel is sparse; pass channel.toarray(), or build a Network")
        matrix = as_numbers("channel", channel)
        if matrix.ndim != 2 or matrix.size == 0:
            raise ValueError(
                f"channel has shape {matrix.shape}; pass a matrix of antennas by sensors "
                "(for one antenna, channel[None, :])"
            )
        self._channel = np.array(matrix, dtype=complex, order="C")
        self.antennas, self.sensors = matrix.shape
        self._finish(sensor_noise, receiver_noise)

    def _finish(self, sensor_noise: ArrayLike, receiver_noise: ArrayLike) -> None:
        if not self._channel.any():
            raise ValueError("channel is all zeros; at least one sensor must reach the receiver")
        self.sensor_noise = as_noise("sensor_noise", sensor_noise, self.sensors, "sensor")
        self.receiver_noise = as_noise(
            "receiver_noise", receiver_noise, self.antennas, "antenna", definite=True
        )
        # Derived matrices are cached, so an edit in place would go unseen.
        for array in (self._channel, self.sensor_noise, self.receiver_noise):
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.antennas} antennas, {self.sensors} sensors)"

    @property
    def channel(self) -> Array:
        return self._channel

    @property
    def correlated(self) -> bool:
        """Whether V has entries off its diagonal."""
        return self.sensor_noise.ndim == 2

    @cached_property
    def whitened(self) -> Array:
        """G with G^H G = H^H M^-1 H and at most N rows: the same problem with unit white noise."""
        white = self._whiten(self.channel)
        return np.asarray(np.linalg.qr(white, mode="r")) if len(white) > self.sensors else white

    @cached_property
    def link_snr(self) -> Array | None:
        """|h|² / σ² per sensor if each has a receiver to itself and no noise is correlated."""
        if self.antennas < self.sensors or self.correlated or self.receiver_noise.ndim == 2:
            return None
        heard = self.channel != 0
        if heard.sum(axis=0).max() > 1 or heard.sum(axis=1).max() > 1:
            return None
        return (np.abs(self._whiten(self.channel)) ** 2).sum(axis=0)

    @cached_property
    def loadings(self) -> Array:
        """How much of each parameter each sensor observes. Here all observe the one in full."""
        return np.ones((self.sensors, 1))

    def merit(self, fisher: Array) -> tuple[Array, Array]:
        """For each Fisher information matrix: 1 / variance, and how the errors share it."""
        return fisher[..., 0, 0].real, np.ones(fisher.shape)

    def amplified(self, factors: Array) -> Self:
        """This problem with each sensor's channel multiplied by a factor."""
        twin = copy(self)
        twin._channel = self._channel * factors
        for cached in ("whitened", "link_snr"):
            vars(twin).pop(cached, None)
        return twin

    def is_identifiable(self) -> bool:
        """Whether any gains give a finite variance."""
        return bool(self._channel.any())

    def information(self, gains: ArrayLike) -> float:
        """a^H H^H (H D V D^H H^H + M)^-1 H a, the objective of (29)."""
        return float(information_of_rows(self, as_gains(gains, self.sensors)))

    def variance(self, gains: ArrayLike) -> float:
        """The variance (28) of the estimate; infinite if no signal arrives."""
        information = self.information(gains)
        return 1 / information if information > 0 else np.inf

    def estimate(self, gains: ArrayLike, received: ArrayLike) -> Any:
        """The ML estimate (13) from one received vector (M,), or from each row of (trials, M)."""
        samples = self._samples(received)
        a = as_gains(gains, self.sensors)
        weights = self._weights(a)[:, 0]
        information = np.vdot(weights, self._propagate(a)).real
        if information <= 0:
            raise ValueError("gains deliver no signal; give a sensor that is heard a nonzero gain")
        return samples @ weights.conj() / information

    def simulate(
        self, gains: ArrayLike, theta: complex, seed: Seed, trials: int | None = None
    ) -> Array:
        """Draw what the antennas receive: shape (M,), or (trials, M) if `trials` is given."""
        rng = as_generator(seed)
        count = 1 if trials is None else as_count("trials", trials)
        require_memory(48 * count * (self.sensors + self.antennas), "simulate", "take fewer trials")
        observed = self._observe(theta, count) + noise.sample(self.sensor_noise, rng, count)  # (1)
        received = self._propagate(as_gains(gains, self.sensors) * observed)
        received += noise.sample(self.receiver_noise, rng, count)
        return received[0] if trials is None else received

    def _samples(self, received: ArrayLike) -> Array:
        samples = as_numbers("received", received)
        if samples.ndim not in (1, 2) or samples.shape[-1] != self.antennas:
            raise ValueError(
                f"received has shape {samples.shape}; pass {self.antennas} values, one per "
                "antenna, or one such row per transmission"
            )
        return samples

    def _observe(self, theta: Any, trials: int) -> Array:
        return as_theta(theta)

    def _propagate(self, sent: Array) -> Array:
        return sent @ self.channel.T

    def _whiten(self, matrix: Array, adjoint: bool = False) -> Array:
        """Apply L^-1, or its adjoint, where L L^H is the receiver noise."""
        if self.receiver_noise.ndim == 1:
            return matrix * self.receiver_noise[:, None] ** -0.5
        factor = np.linalg.cholesky(self.receiver_noise)
        return np.linalg.solve(factor.conj().T if adjoint else factor, matrix)

    def _weights(self, a: Array) -> Array:
        """R_w^-1 H D times the loadings, found within the span of H so that M may be large."""
        basis, reduced = np.linalg.qr(self._whiten(self.channel))
        mixing, _, covariance = statistics(self, a, reduced)
        combiners = basis @ np.linalg.solve(covariance, mixing @ self.loadings)
        return self._whiten(combiners, adjoint=True)


class DecoupledProblem(Problem):
    """A problem with diagonal H, as compression leaves it in (9). It takes O(N) memory."""

    def __init__(self, links: ArrayLike, sensor_noise: ArrayLike, receiver_noise: ArrayLike):
        self._channel = as_numbers("links", links).astype(complex).ravel()
        self.antennas = self.sensors = len(self._channel)
        self._finish(sensor_noise, receiver_noise)
        if self.correlated or self.receiver_noise.ndim == 2:
            raise ValueError("decoupled links need uncorrelated noise; use Problem otherwise")

    @property
    def channel(self) -> Array:
        require_dense(self.sensors, "channel", "use link_snr, or design with method 'auto'")
        return np.diag(self._channel)

    @cached_property
    def link_snr(self) -> Array:
        return np.abs(self._channel) ** 2 / self.receiver_noise

    def information(self, gains: ArrayLike) -> float:
        power = np.abs(as_gains(gains, self.sensors)) ** 2
        return float(link_information(self.link_snr * power, self.sensor_noise).sum())  # (15)

    def _propagate(self, sent: Array) -> Array:
        return sent * self._channel

    def _weights(self, a: Array) -> Array:
        signal = self._propagate(a)
        return (signal / (np.abs(signal) ** 2 * self.sensor_noise + self.receiver_noise))[:, None]


class Stack:
    """Problems of one shape with diagonal V, along a leading axis, for the default solver."""

    correlated = False

    def __init__(self, problems: Sequence[Problem]):
        self.whitened = np.array([each.whitened for each in problems])
        self.sensor_noise = np.array([each.sensor_noise for each in problems])[:, None]
        self.sensors = self.whitened.shape[-1]


def statistics(
    problem: Problem | Stack, gains: Array, white: Array | None = None
) -> tuple[Array, Array, Array]:
    """For each row a: G D, G D V, and the covariance G D V D^H G^H + I of all the noise."""
    mixing = (problem.whitened if white is None else white) * gains[..., None, :]
    if problem.correlated:  # as one product, which is far faster than many
        coloured = (mixing.reshape(-1, problem.sensors) @ problem.sensor_noise).reshape(
            mixing.shape
        )
    else:
        coloured = mixing * problem.sensor_noise
    return mixing, coloured, noise.with_unit_noise(coloured @ mixing.conj().mT)


def information_of_rows(problem: Problem | Stack, gains: Array) -> Array:
    """(29) at each row of gains."""
    mixing, _, covariance = statistics(problem, gains)
    signal = mixing.sum(axis=-1)
    return np.vecdot(signal, np.linalg.solve(covariance, signal[..., None])[..., 0]).real


def link_information(snr: Array, sensor_noise: Array) -> Array:
    """What one observation tells over a link of its own: one term of (8), snr = |h a|² / σ²."""
    return snr / (sensor_noise * snr + 1)


def as_gains(gains: Any, sensors: int, name: str = "gains") -> Array:
    a = as_numbers(name, gains)
    if a.shape != (sensors,):
        raise ValueError(f"{name} has shape {a.shape}; pass {sensors} values, one per sensor")
    return a.astype(complex, copy=False)


def as_theta(theta: complex) -> Array:
    value = as_numbers("theta", theta)
    if value.ndim:
        raise ValueError(f"theta has shape {value.shape}; pass one number")
    return value
