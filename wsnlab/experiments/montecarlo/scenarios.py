"""Random problems and networks in the paper's setting.

The paper fixes four antennas and h = exp(jγ) / d^α with α = 1. The other defaults are our
assumptions (docs/errata.md).
"""

from __future__ import annotations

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
    as_choice,
    as_count,
    as_generator,
    as_numbers,
    as_positive,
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
    """Draw a random problem in which sensors transmit to one fusion centre.

    Each sensor gets a distance d and a noise variance, both uniform over their ranges. Its channel
    to an antenna is h = exp(jγ) / d^α, with γ uniform on [0, 2π). With fading it is
    h = (√K exp(jγ) + w) / (√(K + 1) d^α), where w is complex normal with unit variance, so the
    mean power stays the same. The paper fixes four antennas and α = 1; the other defaults are
    our assumptions (docs/errata.md).

    Parameters
    ----------
    sensors : int
        The number of sensors, N.
    seed : int or numpy.random.Generator
        The source of the random numbers. One seed gives the same distances and noises under
        every fading.
    antennas : int, default 4
        The number of antennas at the fusion centre, M.
    distance_range : (float, float), default (3, 20)
        The least and the greatest distance d.
    sensor_noise_range : (float, float), default (0.01, 0.1)
        The least and the greatest variance of a sensor's noise.
    receiver_noise : float, default 0.1
        The variance of the noise at each antenna.
    path_loss : float, default 1.0
        The exponent α of the amplitude, which falls as 1 / distance^α. That is half of the usual
        path-loss exponent, which is that of the power: free space has α = 1.
    independent_phases : bool, default True
        Whether each antenna has its own phases and fading. If not, all rows of the channel are
        equal.
    correlated : bool, default False
        Whether to correlate the sensors' noises, by `correlated_covariance`.
    fading : {"none", "rician", "rayleigh"}, default "none"
        Whether scattered waves replace none, part or all (K = 0) of the direct path.
    rician_factor : float, default 3.0
        K, the direct power over the scattered. Only `"rician"` uses it.

    Returns
    -------
    Problem
        The problem, with a channel of shape (M, N).

    Raises
    ------
    ValueError
        If a count, a range or the fading is invalid, or the channel would not fit in memory.

    Examples
    --------
    >>> from wsnlab.experiments import fusion_centre
    >>> fusion_centre(sensors=30, seed=0).channel.shape
    (4, 30)
    >>> problem = fusion_centre(3, seed=0, antennas=1, distance_range=(4, 4))
    >>> abs(problem.channel).round(6).tolist()
    [[0.25, 0.25, 0.25]]
    """
    as_choice("fading", fading, FADINGS)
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
    """Draw a connected network of nodes that are scattered over a square.

    The square has the side `spacing` × √N, so the density does not depend on N. Two nodes at a
    distance d within radio range share the channel h = exp(jγ) / d^α in both directions, with γ
    uniform on [0, 2π). The defaults other than α = 1 are our assumptions (docs/errata.md).

    Parameters
    ----------
    nodes : int
        The number of nodes N, at least 2.
    seed : int or numpy.random.Generator
        The source of the random numbers.
    spacing : float, default 10.0
        Each node has the area of a square with this side.
    radio_range : float, default 20.0
        The length of the longest link. If it would leave the network disconnected, the smallest
        range that connects it is used instead.
    sensor_noise_range : (float, float), default (0.01, 0.1)
        The range over which the variance of each node's sensor noise is uniform.
    receiver_noise : float or array_like, shape (N,), default 0.1
        The variance of the receiver noise, for all nodes or for each.
    path_loss : float, default 1.0
        The exponent α of the amplitude, which falls as 1 / distance^α. That is half of the usual
        path-loss exponent, which is that of the power: free space has α = 1.
    min_distance : float, default 0.0
        The least distance between two nodes; the notebooks use 5. Without it, the 1/d of one
        close pair can outweigh the rest of the network. Keep it under 0.7 of `spacing`.

    Returns
    -------
    network : Network
        The nodes, their links and their noises.
    positions : ndarray of float, shape (N, 2)
        The coordinates of the nodes.

    Raises
    ------
    ValueError
        If an argument is out of range, or `min_distance` leaves no room for the nodes.

    Examples
    --------
    >>> from wsnlab.experiments import geometric_network
    >>> network, positions = geometric_network(nodes=16, seed=0, min_distance=5)
    >>> network.nodes, positions.shape
    (16, (16, 2))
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
    """Draw a complex noise covariance with the given variances on its diagonal.

    Three interferers, which every sensor picks up, cause the share s of each variance:
    V = D (s P Pᴴ + (1 − s) I) D. Here D = diag(√variances), and P is a random complex N × 3
    matrix whose rows have unit length.

    Parameters
    ----------
    variances : ndarray of float, shape (N,)
        The variance of each sensor's noise.
    seed : int or numpy.random.Generator
        The source of the random numbers.
    shared : float, default 0.7
        The share s, from 0 for independent noises to 1 for a covariance of rank 3 at most.

    Returns
    -------
    ndarray of complex, shape (N, N)
        The Hermitian covariance V.

    Examples
    --------
    >>> import numpy as np
    >>> from wsnlab.experiments import correlated_covariance
    >>> covariance = correlated_covariance(np.array([0.1, 0.2, 0.4]), seed=0)
    >>> covariance.diagonal().real.round(6).tolist()
    [0.1, 0.2, 0.4]
    """
    count = len(variances)
    require_memory(100 * count**2, f"correlated noise on {count:,} sensors", "take fewer")
    if not 0 <= shared <= 1:
        raise ValueError(f"shared must be a share between 0 and 1, not {shared!r}")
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
