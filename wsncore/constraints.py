"""The feasible sets (44)-(46) and the projections (47)-(52) onto them, and a limit per sensor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsncore.rows import largest, unit_modulus, with_full_energy
from wsncore.validation import Array, as_count, as_numbers


class Constraint(ABC):
    """A set Θ of feasible gain vectors.

    For a set of your own, whose vectors have the energy N, write a subclass with `project`. The
    method "cyclic" and `lower_bound` need no more.

    Examples
    --------
    >>> import wsncore as wsn
    >>> class RealGains(wsn.Constraint):
    ...     def project(self, target):
    ...         return wsn.Energy().project(target.real)
    >>> problem = wsn.Problem([[1, -1]], sensor_noise=0.5, receiver_noise=1)
    >>> round(wsn.design(problem, RealGains(), method="cyclic").variance, 4)
    0.5
    """

    @abstractmethod
    def project(self, target: Array) -> Array:
        """Find the feasible gains a that minimize ‖a - target‖, as (41) asks.

        Parameters
        ----------
        target : ndarray, shape (N,)
            Any complex vector. The built-in constraints also take one per row.

        Returns
        -------
        ndarray, shape (N,)
            The nearest point of Θ.
        """

    def require_sensors(self, sensors: int) -> None:  # noqa: B027
        """Raise `ValueError` if Θ has no vector of this length.

        Parameters
        ----------
        sensors : int
            The number N of sensors.
        """

    def contains(self, gains: ArrayLike, tolerance: float = 1e-8) -> bool:
        """Tell whether gains are feasible.

        Parameters
        ----------
        gains : array_like, shape (N,)
            The complex gain a of each sensor.
        tolerance : float
            How far any one gain may be from its projection.

        Returns
        -------
        bool
            Whether the gains lie in Θ.
        """
        a = as_numbers("gains", gains)
        return bool(np.abs(self.project(a) - a).max() <= tolerance)


@dataclass(frozen=True)
class Energy(Constraint):
    """Any complex gains that share a fixed total energy: ‖a‖² = N, (44).

    Examples
    --------
    >>> import wsncore as wsn
    >>> wsn.Energy().project([3, 0, 4, 0]).round(6).tolist()
    [1.2, 0.0, 1.6, 0.0]
    """

    def project(self, target: Array) -> Array:
        """Scale the target to the energy N: a = √N target / ‖target‖, (47).

        Parameters
        ----------
        target : ndarray, shape (N,) or (rows, N)
            Any complex vector, or one per row.

        Returns
        -------
        ndarray
            The nearest feasible gains, in the same shape.
        """
        return with_full_energy(np.asarray(target))  # (47)


@dataclass(frozen=True)
class PhaseOnly(Constraint):
    """Gains that only turn the signal: |a_i| = 1, (45).

    Examples
    --------
    >>> import wsncore as wsn
    >>> wsn.PhaseOnly().project([3 + 4j, 2]).round(6).tolist()
    [(0.6+0.8j), (1+0j)]
    """

    def project(self, target: Array) -> Array:
        """Keep the phase of each entry: a = exp(j arg target), (48).

        Parameters
        ----------
        target : ndarray, shape (N,) or (rows, N)
            Any complex vector, or one per row.

        Returns
        -------
        ndarray
            The nearest feasible gains, in the same shape.
        """
        return unit_modulus(np.asarray(target))  # (48)


@dataclass(frozen=True)
class QuantizedPhase(Constraint):
    """Gains on Q equally spaced points of the unit circle: a_i = exp(2πj q / Q), (46).

    Parameters
    ----------
    levels : int
        The number Q of phases, at least 2. Feeding one back to a sensor takes log₂ Q bits.

    Examples
    --------
    >>> import wsncore as wsn
    >>> wsn.QuantizedPhase(2).project([3 + 1j, -0.2 + 5j]).real.tolist()
    [1.0, -1.0]
    """

    levels: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", as_count("levels", self.levels, least=2))

    def project(self, target: Array) -> Array:
        """Round the phase of each entry to the nearest level, (49).

        Parameters
        ----------
        target : ndarray, shape (N,) or (rows, N)
            Any complex vector, or one per row.

        Returns
        -------
        ndarray
            The nearest feasible gains, in the same shape.
        """
        spacing = 2 * np.pi / self.levels
        nearest = np.rint(np.angle(target) / spacing).astype(np.int64)  # (49)
        if self.levels > nearest.size:
            return np.exp(1j * spacing * (nearest % self.levels))
        points = np.exp(1j * spacing * np.arange(self.levels))
        return points[nearest]  # for many gains, looking them up is faster


@dataclass(frozen=True)
class Selection(Constraint):
    """Gains of which at most K are nonzero: ‖a‖₀ ≤ K and ‖a‖² = N, in Section III-A.

    Parameters
    ----------
    k : int
        The number K of sensors that may send.
    phase_only : bool
        If true, exactly K sensors send, each with the modulus √(N / K).

    Examples
    --------
    >>> import wsncore as wsn
    >>> wsn.Selection(2).project([3, 1, 4, 2]).round(6).tolist()
    [1.2, 0.0, 1.6, 0.0]
    """

    k: int
    phase_only: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.phase_only, bool | np.bool_):
            raise ValueError(f"phase_only must be True or False, not {self.phase_only!r}")
        # NumPy's scalars become Python's, so that equal constraints also behave alike.
        object.__setattr__(self, "k", as_count("k", self.k))
        object.__setattr__(self, "phase_only", bool(self.phase_only))

    def project(self, target: Array) -> Array:
        """Keep the K largest entries, and give them the energy N, (51) or (52).

        Parameters
        ----------
        target : ndarray, shape (N,) or (rows, N)
            Any complex vector, or one per row.

        Returns
        -------
        ndarray
            The nearest feasible gains, in the same shape.
        """
        target = np.asarray(target)
        self.require_sensors(target.shape[-1])
        chosen = largest(np.abs(target), self.k)
        if self.phase_only:
            return np.sqrt(target.shape[-1] / self.k) * unit_modulus(target) * chosen  # (52)
        return with_full_energy(target * chosen, for_zero=chosen)  # (51)

    def require_sensors(self, sensors: int) -> None:
        """Raise `ValueError` if there are fewer than K sensors.

        Parameters
        ----------
        sensors : int
            The number N of sensors.
        """
        if self.k > sensors:
            raise ValueError(
                f"k = {self.k} exceeds the {sensors} sensors; select at most {sensors}"
            )


@dataclass(frozen=True, repr=False)
class PowerLimit(Constraint):
    """A limit on the power of each sensor: |a_i|² ≤ limit. This set is not in the paper.

    Unlike the other sets, it fixes no total energy. A sensor radiates |a|² (|θ|² + v), so its
    limit is its amplifier's power divided by the largest |θ|² + v.

    Parameters
    ----------
    limits : float or array_like, shape (N,)
        The largest |a_i|², for all sensors or for each. Some may be zero.

    Examples
    --------
    >>> import wsncore as wsn
    >>> wsn.PowerLimit(4).project([3, -0.5]).round(6).tolist()
    [2.0, -0.5]
    """

    limits: Any = 1.0

    def __post_init__(self) -> None:
        limits = as_numbers("limits", self.limits).squeeze()
        if limits.ndim > 1 or limits.dtype.kind in "bc":
            raise ValueError(
                f"limits holds {limits.dtype.name} of shape {limits.shape}; "
                "pass one real number, or one per sensor"
            )
        if not limits.any() or limits.min() < 0:
            raise ValueError(
                "limits must be powers, not dB: none of them negative, and not all zero"
            )
        plain = limits.astype(float).tolist()  # unlike an array, a tuple compares and hashes
        object.__setattr__(self, "limits", tuple(plain) if limits.ndim else plain)

    def __repr__(self) -> str:
        if not np.ndim(self.limits):
            return f"PowerLimit(limits={self.limits!r})"
        return (
            f"PowerLimit({len(self.limits)} limits, {min(self.limits):g} to {max(self.limits):g})"
        )

    @cached_property
    def moduli(self) -> Array:
        """The largest |a_i|, which is the root of its limit."""
        return np.sqrt(self.limits)

    def project(self, target: Array) -> Array:
        """Shorten each entry that is over its limit, and keep its phase.

        Parameters
        ----------
        target : ndarray, shape (N,) or (rows, N)
            Any complex vector, or one per row.

        Returns
        -------
        ndarray
            The nearest feasible gains, in the same shape.
        """
        target = np.asarray(target)
        self.require_sensors(target.shape[-1])
        return unit_modulus(target) * np.minimum(np.abs(target), self.moduli)

    def require_sensors(self, sensors: int) -> None:
        """Raise `ValueError` unless there is one limit, or one per sensor.

        Parameters
        ----------
        sensors : int
            The number N of sensors.
        """
        if self.moduli.shape not in {(), (sensors,)}:
            raise ValueError(
                f"limits has {self.moduli.size} entries; pass one, or {sensors}, one per sensor"
            )


# The sets that project many rows at once, and have lower bounds and proofs of their own.
BUILT_IN = Energy, PhaseOnly, QuantizedPhase, Selection, PowerLimit
