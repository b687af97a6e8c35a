"""Random problems and networks in the paper's setting.

The paper fixes four antennas and h = exp(jγ) / d^α with α = 1. The other defaults are our
assumptions (docs/errata.md).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from wsncore import noise
from wsncore.memory import require_memory
from wsncore.network import Network
from wsncore.network.graphs import connecting_radius, pairs_in_range
from wsncore.problem import Problem
from wsncore.validation import (
    Array,
    Seed,
    as_count,
    as_generator,
    as_numbers,
    as_positive,
    did_you_mean,
)

FADINGS = ("none", "rician", "rayleigh")
_MOST_REDRAWS = 2000


def fusion_centre(
    sensors: int,
    seed: Seed,
    antennas: int = 4,
    distance_range: Sequence[float] = (3, 20),
    sensor_noise_range: Sequence[float] = (0.01, 0.1),
    receiver_noise: float = 0.1,
    path_loss: float = 1.0,
    independent_phases: bool = True,
    correlated: bool = False,
    fading: str = "none",
    rician_factor: float = 3.0,
) -> Problem:
    """One distance and one noise variance per sensor, and a phase per antenna or one for all.

    `fading` replaces all ("rayleigh") or part ("rician") of the direct path by scattered waves of
    the same mean power. `rician_factor` is the direct power over the scattered.
    """
    if fading not in FADINGS:
        raise ValueError(f"fading {fading!r} is unknown; {did_you_mean(fading, FADINGS)}")
    rng = as_generator(seed)
    shape = as_count("antennas", antennas), as_count("sensors", sensors)
    require_memory(64 * antennas * sensors, f"a channel of {sensors:,} sensors", "take fewer")
    distances = _uniform("distance_range", distance_range, sensors, rng)
    paths = np.exp(2j * np.pi * rng.random(shape))
    sensor_noise = _uniform("sensor_noise_range", sensor_noise_range, sensors, rng)
    if correlated:
        sensor_noise = correlated_covariance(sensor_noise, rng)
    if fading != "none":  # drawn last, so that a seed gives the same sensors under every fading
        direct = as_positive("rician_factor", rician_factor) if fading == "rician" else 0
        paths = (np.sqrt(direct) * paths + noise.complex_normal(rng, *shape)) / np.sqrt(direct + 1)
    if not independent_phases:
        paths[:] = paths[0]
    return Problem(paths / distances**path_loss, sensor_noise, receiver_noise)


def geometric_network(
    nodes: int,
    seed: Seed,
    spacing: float = 10.0,
    radio_range: float = 20.0,
    sensor_noise_range: Sequence[float] = (0.01, 0.1),
    receiver_noise: ArrayLike = 0.1,
    path_loss: float = 1.0,
    min_distance: float = 0.0,
) -> tuple[Network, Array]:
    """Nodes scattered over a square, one per spacing², and their positions.

    Where `radio_range` would leave the graph disconnected, it grows until it does not. Without a
    `min_distance`, the 1/d of one close pair can outweigh the rest of the network.
    """
    rng = as_generator(seed)
    side = as_positive("spacing", spacing) * np.sqrt(as_count("nodes", nodes, least=2))
    positions = _scatter(nodes, side, min_distance, rng)
    radius = max(as_positive("radio_range", radio_range), connecting_radius(positions))
    sensor_noise = _uniform("sensor_noise_range", sensor_noise_range, nodes, rng)
    network = Network.from_positions(
        positions, radius, sensor_noise, receiver_noise, path_loss, rng
    )
    return network, positions


def correlated_covariance(variances: Array, seed: Seed, shared: float = 0.7) -> Array:
    """A complex covariance in which three interferers cause the share `shared` of each variance."""
    pickup = noise.complex_normal(as_generator(seed), len(variances), 3)
    pickup /= np.linalg.norm(pickup, axis=1, keepdims=True)
    correlation = shared * pickup @ pickup.conj().T + (1 - shared) * np.eye(len(variances))
    return correlation * np.sqrt(np.outer(variances, variances))


def _scatter(nodes: int, side: float, min_distance: float, rng: np.random.Generator) -> Array:
    """Uniform points; of each pair that is too close, the later one is drawn again."""
    positions = side * rng.random((nodes, 2))
    if min_distance == 0:
        return positions
    for _ in range(_MOST_REDRAWS):
        pairs, _ = pairs_in_range(positions, as_positive("min_distance", min_distance))
        crowded = np.unique(pairs[:, 1])
        if not len(crowded):
            return positions
        positions[crowded] = side * rng.random((len(crowded), 2))
    raise ValueError(
        f"min_distance {min_distance:g} leaves no room for the nodes; keep it under 0.7 of spacing"
    )


def _uniform(name: str, limits: Sequence[float], count: int, rng: np.random.Generator) -> Array:
    ends = as_numbers(name, limits)
    if ends.shape != (2,) or not 0 <= ends[0] <= ends[1]:
        raise ValueError(f"{name} must be [low, high] with 0 <= low <= high, not {limits!r}")
    return rng.uniform(ends[0], ends[1], count)
