"""How hard the default solver tries. docs/performance.md measures what these values achieve.

A search over the combiner has as many dimensions as the rank of the channel: the number of
antennas, or of sensors if those are fewer.
"""

from typing import NamedTuple

from wsncore.problem import Problem, Stack

# The starts.
STARTS = 16  # times the root of the rank, since more dimensions hold more maxima
DISCRETE_STARTS = 128  # for levels and for selection, which have many maxima in any dimension
WORK = 2**18  # starts times sensors, at most. With many sensors the maxima are nearly equal.
GAIN_WORK = 2**22  # starts times multiplications per step, at most, where a step inverts a matrix
JITTER = 0.01  # the random part of an aimed start, which moves it off a saddle or a dead antenna
LENGTH_DECADES = 2.5  # the range of the starts' lengths, where the length selects the sensors
BATCH_ENTRIES = 2**18  # problems times starts times sensors at once, to stay in the cache

# The race by L-BFGS.
MEMORY = 4  # the number of past steps that L-BFGS uses
HORIZON = 2  # times (rank + FEW_ANTENNAS): the steps that a start gets to catch the leader
TIE = 1e-4  # a lead by less than this share of the information is not worth more steps
TOLERANCE = 1e-8  # a climb ends when its next step is predicted to gain less than this share

# Successive halving, where there is a fixed-point iteration.
FIRST_STEPS = 2  # in the first round, times the root of the rank
MOMENTUM = 0.8  # the share of each move that is repeated in the next
SAME_MAXIMUM = 0.99  # two points with a larger cosine are taken to be at the same maximum

# Iterated local search.
RESTARTS = 3  # the rounds
PARENTS = 4  # the number of best points near which each round starts
FEW_ANTENNAS = 4  # with no more than these, a continuous set needs no restarts
REACH = 2  # the largest perturbation, as a multiple of the point's length

# Changes of one sensor at a time.
ANNEAL_RANK = 16  # with more antennas than this, half of the designs on levels are annealed
ANNEAL_TEMPERATURES = 2, 0.1  # the first and the last, relative to a typical field
ANNEAL_SWEEPS = 100
ANNEAL_BLOCKS = 6  # the groups in which sensors move; all at once, they would oscillate
TABU_WORK = 2**24  # designs times sensors times steps of the tabu search, at most
TABU_STALL = 32  # it stops after rank × sensors / TABU_STALL steps without a new best design
SWAP_SHARE = 32  # an exchange swaps 1 + K // SWAP_SHARE of the K selected sensors
SWAP_SPREAD = 0.2, 2  # the range of the log-normal spread with which exchanges are drawn
LEVEL_SWEEPS = 30  # of coordinate ascent
LEVEL_REACH = 8  # the nearest levels that coordinate ascent tries


class Limits(NamedTuple):
    """When a race ends. `climb.race` describes the three."""

    tolerance: float
    max_steps: int
    horizon: float = 0


def limits(problem: Problem | Stack) -> Limits:
    """Return the limits of a race. Many sensors make each step dear, so they get fewer."""
    rank, sensors = problem.whitened.shape[-2:]
    affordable_steps = 32 * WORK // sensors
    return Limits(
        tolerance=TOLERANCE * max(1, sensors / 10_000),
        max_steps=max(40, min(1000, affordable_steps)),
        horizon=HORIZON * (rank + FEW_ANTENNAS),
    )


def affordable_starts(problem: Problem | Stack, wanted: int) -> int:
    """Return as many of the wanted starts as `WORK` allows, and at least two."""
    work_per_start = problem.sensors**2 if problem.correlated else problem.sensors
    return max(2, min(wanted, WORK // work_per_start))


def gain_starts(problem: Problem) -> int:
    """Return the number of starts for a search over the gains."""
    rank, sensors = problem.whitened.shape
    work_per_start = rank * sensors * (sensors + rank)
    return max(2, min(2 * DISCRETE_STARTS, GAIN_WORK // work_per_start))


def neighbours(problem: Problem) -> int:
    """Return the number of designs that a round of exchanges, or of level changes, tries."""
    return max(32, 5000 // problem.sensors)
