"""Problems of many kinds, for the benchmark of quality."""

import numpy as np

import wsncore as wsn
from tests.support.reference import gaussian
from wsnlab.experiments import fusion_centre

KINDS = ["near-far", "Rayleigh", "clustered", "rank-deficient", "the paper's"]


def draw(kind, antennas, sensors, receiver_noise, rng):
    if kind == "the paper's":
        return fusion_centre(sensors, rng, antennas, receiver_noise=receiver_noise)
    channel = gaussian(rng, antennas, sensors)
    if kind == "near-far":
        channel /= rng.uniform(1, 30, sensors) ** 1.9
    elif kind == "clustered":  # three groups, each seen from one direction
        channel = gaussian(rng, antennas, 3)[:, rng.integers(3, size=sensors)] + 0.2 * channel
        channel *= gaussian(rng, sensors) / 10
    elif kind == "rank-deficient":
        rank = max(1, antennas // 4)
        channel = gaussian(rng, antennas, rank) @ channel[:rank] / (10 * np.sqrt(rank))
    else:
        channel /= 10
    return wsn.Problem(channel, 0.003 * 100 ** rng.random(sensors), receiver_noise)


def case(number, seed):
    """A description and a problem. The kinds take turns, and the rest is drawn at random."""
    rng = np.random.default_rng([seed, number])
    antennas, sensors = rng.choice([1, 2, 4, 8, 16, 32, 64]), rng.choice([30, 60, 200, 600, 2000])
    settings = (
        KINDS[number % len(KINDS)],
        int(antennas),
        int(sensors),
        10.0 ** -int(rng.integers(6)),
    )
    return settings, draw(*settings, rng)


CONSTRAINTS = {
    "energy": lambda n: wsn.Energy(),
    "phase": lambda n: wsn.PhaseOnly(),
    "power limit": lambda n: wsn.PowerLimit(),
    "select N/4": lambda n: wsn.Selection(n // 4),
    "2 levels": lambda n: wsn.QuantizedPhase(2),
    "4 levels": lambda n: wsn.QuantizedPhase(4),
    "select N/4, equal modulus": lambda n: wsn.Selection(n // 4, phase_only=True),
}
