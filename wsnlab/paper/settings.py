"""The settings of the paper's experiments, and the random problems that they describe.

The paper states 300 draws, four antennas, α = 1, and 10 of 35 sensors. The other defaults are our
assumptions (docs/errata.md). The notebooks' parameters have the same names.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from wsncore.problem import Problem
from wsncore.validation import Seed, as_count, as_numbers, as_positive, did_you_mean
from wsnlab.experiments import fusion_centre, geometric_network


@dataclass(frozen=True)
class Settings:
    """What every experiment has."""

    swept: ClassVar[str] = "sizes"  # the setting that holds the points

    seed: int = 0
    realizations: int = 300
    timing_realizations: int = 30
    path_loss: float = 1.0

    @classmethod
    def changed(cls, changes: Mapping[str, Any]) -> Self:
        """Return the defaults with these changes, each in the type of its default."""
        defaults = {each.name: each.default for each in fields(cls)}
        converted = {}
        for name, value in changes.items():
            if name not in defaults:
                raise ValueError(f"setting {name!r} is unknown; {did_you_mean(name, defaults)}")
            converted[name] = _like(defaults[name], value, name)
        return cls(**converted)

    @property
    def points(self) -> Sequence[float]:
        """The values on the horizontal axis."""
        return getattr(self, self.swept)

    def scenario(self, point: Any, rng: Seed) -> Problem:
        """Draw one problem at this point."""
        raise NotImplementedError


@dataclass(frozen=True)
class NetworkSettings(Settings):
    """Fig. 2: networks of growing size, without a centre."""

    sizes: tuple[int, ...] = (10, 20, 30, 40, 50, 60)
    spacing: float = 10.0
    radio_range: float = 20.0
    min_distance: float = 5.0
    sensor_noise_range: tuple[float, ...] = (0.01, 0.1)
    receiver_noise: float = 0.1
    tolerance: float = 1e-4

    def scenario(self, point: int, rng: Seed, rule: str = "information") -> Problem:
        network, _ = geometric_network(
            point,
            rng,
            spacing=self.spacing,
            radio_range=self.radio_range,
            sensor_noise_range=self.sensor_noise_range,
            receiver_noise=self.receiver_noise,
            path_loss=self.path_loss,
            min_distance=self.min_distance,
        )
        return network.problem(network.carriers(rule))


@dataclass(frozen=True)
class _AtACentre(Settings):
    antennas: int = 4
    distance_range: tuple[float, ...] = (3.0, 20.0)
    independent_phases: bool = True
    sensor_noise_range: tuple[float, ...] = (0.01, 0.1)

    def _draw(self, sensors: int, receiver_noise: float, rng: Seed) -> Problem:
        return fusion_centre(
            sensors,
            rng,
            antennas=self.antennas,
            distance_range=self.distance_range,
            sensor_noise_range=self.sensor_noise_range,
            receiver_noise=receiver_noise,
            path_loss=self.path_loss,
            independent_phases=self.independent_phases,
        )


@dataclass(frozen=True)
class CentreSettings(_AtACentre):
    """Figs. 4 and 5: a fusion centre with a growing number of sensors."""

    sizes: tuple[int, ...] = (10, 20, 30, 40, 50, 60)
    receiver_noise: float = 0.1
    tolerance: float = 1e-4

    def scenario(self, point: int, rng: Seed) -> Problem:
        return self._draw(point, self.receiver_noise, rng)


@dataclass(frozen=True)
class SelectionSettings(_AtACentre):
    """Fig. 6: a fusion centre that hears only some of its sensors, in growing noise."""

    swept: ClassVar[str] = "receiver_noises"

    sensor_noise_range: tuple[float, ...] = (0.001, 0.01)
    sensors: int = 35
    selected: int = 10
    receiver_noises: tuple[float, ...] = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1, 3e-1, 1.0)

    def scenario(self, point: float, rng: Seed) -> Problem:
        return self._draw(self.sensors, point, rng)


def _like(default: Any, value: Any, name: str) -> Any:
    """Convert a setting to plain Python, so that equal settings compare equal and can be stored."""
    if isinstance(default, tuple):
        if np.ndim(value) != 1 or not len(value):
            raise ValueError(f"{name} must be a list like {list(default)}, not {value!r}")
        return tuple(_like(default[0], each, name) for each in value)
    if isinstance(default, bool):
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name} must be True or False, not {value!r}")
        return bool(value)
    if isinstance(default, int):
        return int(as_count(name, value, least=0 if name == "seed" else 1))
    if name in ("tolerance", "receiver_noises"):
        return float(as_positive(name, value))
    number = as_numbers(name, value)
    if number.ndim or np.iscomplexobj(number):
        raise ValueError(f"{name} must be one real number, not {value!r}")
    return float(number)
