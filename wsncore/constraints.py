"""The feasible sets (44)-(46) and the projections (47)-(52) onto them, and a limit per sensor."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsncore.validation import Array, as_count, as_numbers


class Constraint(ABC):
    """A set Θ of gain vectors."""

    @abstractmethod
    def project(self, target: Array) -> Array:
        """Return the point of Θ nearest to `target`, or to each of its rows."""

    def require_sensors(self, sensors: int) -> None:  # noqa: B027
        """Raise `ValueError` if Θ has no vector of this length."""

    def contains(self, gains: ArrayLike, tolerance: float = 1e-8) -> bool:
        a = as_numbers("gains", gains)
        return bool(np.abs(self.project(a) - a).max() <= tolerance)


@dataclass(frozen=True)
class Energy(Constraint):
    """‖a‖² = N, (44)."""

    def project(self, target: Array) -> Array:
        return with_full_energy(np.asarray(target))  # (47)


@dataclass(frozen=True)
class PhaseOnly(Constraint):
    """|a_i| = 1, (45)."""

    def project(self, target: Array) -> Array:
        return unit_modulus(np.asarray(target))  # (48)


@dataclass(frozen=True)
class QuantizedPhase(Constraint):
    """Each a_i is one of `levels` equally spaced points on the unit circle, (46)."""

    levels: int

    def __post_init__(self) -> None:
        as_count("levels", self.levels, least=2)

    def project(self, target: Array) -> Array:
        spacing = 2 * np.pi / self.levels
        nearest = np.rint(np.angle(target) / spacing).astype(np.int64)  # (49)
        if self.levels > nearest.size:
            return np.exp(1j * spacing * (nearest % self.levels))
        return np.exp(1j * spacing * np.arange(self.levels))[nearest]  # a table beats exp


@dataclass(frozen=True)
class Selection(Constraint):
    """At most `k` sensors share the energy N; with `phase_only`, exactly `k` share it equally."""

    k: int
    phase_only: bool = False

    def __post_init__(self) -> None:
        as_count("k", self.k)
        if not isinstance(self.phase_only, bool | np.bool_):
            raise ValueError(f"phase_only must be True or False, not {self.phase_only!r}")

    def project(self, target: Array) -> Array:
        target = np.asarray(target)
        self.require_sensors(target.shape[-1])
        chosen = largest(np.abs(target), self.k)
        if self.phase_only:
            return np.sqrt(target.shape[-1] / self.k) * unit_modulus(target) * chosen  # (52)
        silent = ~target.any(axis=-1, keepdims=True)
        return with_full_energy((target + silent) * chosen)  # (51)

    def require_sensors(self, sensors: int) -> None:
        if self.k > sensors:
            raise ValueError(
                f"k = {self.k} exceeds the {sensors} sensors; select at most {sensors}"
            )


@dataclass(frozen=True, repr=False)
class PowerLimit(Constraint):
    """|a_i|² ≤ `limits`, one number or one per sensor. Unlike the others, it fixes no energy."""

    limits: Any = 1.0

    def __post_init__(self) -> None:
        limits = as_numbers("limits", self.limits)
        if limits.ndim > 1 or limits.dtype.kind in "bc":
            raise ValueError(
                f"limits holds {limits.dtype.name} of shape {limits.shape}; "
                "pass one real number, or one per sensor"
            )
        if not limits.any() or limits.min() < 0:
            raise ValueError(
                "limits must be powers, not dB: none of them negative, and not all zero"
            )
        plain = limits.astype(float).tolist()  # which compares and hashes
        object.__setattr__(self, "limits", tuple(plain) if limits.ndim else plain)

    def __repr__(self) -> str:
        if not np.ndim(self.limits):
            return f"PowerLimit(limits={self.limits!r})"
        return (
            f"PowerLimit({len(self.limits)} limits, {min(self.limits):g} to {max(self.limits):g})"
        )

    @cached_property
    def moduli(self) -> Array:
        """The largest |a_i|."""
        return np.sqrt(self.limits)

    def project(self, target: Array) -> Array:
        target = np.asarray(target)
        self.require_sensors(target.shape[-1])
        return unit_modulus(target) * np.minimum(np.abs(target), self.moduli)

    def require_sensors(self, sensors: int) -> None:
        if self.moduli.shape not in {(), (sensors,)}:
            raise ValueError(
                f"limits has {self.moduli.size} entries; pass one, or {sensors}, one per sensor"
            )


def with_full_energy(target: Array) -> Array:
    """Scale each row to energy N. All points are equally near to zero, which goes to a = 1."""
    energy = np.vecdot(target, target).real[..., None]
    if not energy.all():
        return with_full_energy(np.where(energy > 0, target, 1))
    return target * np.sqrt(target.shape[-1] / energy)


def unit_modulus(target: Array) -> Array:
    """exp(j arg target), without the trigonometry."""
    modulus = np.abs(target)
    if not modulus.all():
        return unit_modulus(np.where(modulus > 0, target, 1))
    return target * (1 / modulus)


def largest(scores: Array, count: int) -> Array:
    """Mark the `count` largest scores of each row. Of equal scores the first win."""
    rest = scores.shape[-1] - count
    threshold = np.partition(scores, rest, axis=-1)[..., rest, None]
    chosen = scores >= threshold
    if np.count_nonzero(chosen) > count * threshold.size:
        tied = scores == threshold
        room = count - np.count_nonzero(scores > threshold, axis=-1, keepdims=True)
        chosen &= ~tied | (tied.cumsum(axis=-1) <= room)
    return chosen
