"""How hard the default solver tries. docs/performance.md measures what these values achieve.

The solver searches over the combiner, the weights of the antennas, from which the gains follow. Its
dimension is the rank: the number of antennas, or of sensors if those are fewer.
"""

from wsncore.constraints import Constraint, QuantizedPhase, Selection
from wsncore.problem import Problem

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
TOLERANCE = 1e-8  # a climb ends when its next step promises less than this share

# Successive halving, where there is a fixed-point iteration.
FIRST_STEPS = 2  # in the first round, times the root of the rank
MOMENTUM = 0.8  # the share of each move that is repeated in the next
SAME_MAXIMUM = 0.99  # two points with a larger cosine are taken to be at the same maximum

# Iterated local search.
RESTARTS, PARENTS = 3, 4  # the rounds, and the number of best points near which each one starts
FEW_ANTENNAS = 4  # with no more than these, energy and phases need no restarts
REACH = 2  # the largest perturbation, as a multiple of the point's length

# Changes of one sensor at a time.
ANNEAL_RANK = 16  # with more antennas than this, half of the designs on levels are annealed
ANNEAL_NOISE = 2, 0.1, 100  # the first and the last noise level, and the number of sweeps
TABU_WORK = 2**24  # designs times sensors times steps of the tabu search, at most
TABU_STALL = 32  # it stops after rank × sensors / TABU_STALL steps without a new best design
SWAP_SHARE = 32  # an exchange swaps 1 + K // SWAP_SHARE of the K selected sensors
SWAP_LUCK = 0.2, 2  # the range of the log-normal spread with which exchanges are drawn
LEVEL_SWEEPS, LEVEL_REACH = 30, 8  # coordinate ascent: its sweeps, and the nearest levels it tries


def starts(problem: Problem, constraint: Constraint) -> int:
    """Return the number of starts for a search over the combiner."""
    rank, sensors = problem.whitened.shape[-2:]
    discrete = isinstance(constraint, QuantizedPhase | Selection)
    wanted = DISCRETE_STARTS if discrete else round(STARTS * rank**0.5)
    if isinstance(constraint, Selection) and constraint.phase_only:  # a step inverts a covariance
        wanted = min(wanted, max(wanted // 4, GAIN_WORK // (rank**2 * constraint.k)))
    return max(2, min(wanted, WORK // sensors ** (2 if problem.correlated else 1)))


def gain_starts(problem: Problem) -> int:
    """Return the number of starts for a search over the gains."""
    rank, sensors = problem.whitened.shape
    return max(2, min(2 * DISCRETE_STARTS, GAIN_WORK // (rank * sensors * (sensors + rank))))


def neighbours(problem: Problem) -> int:
    """Return the number of designs that a round of exchanges, or of level changes, tries."""
    return max(32, 5000 // problem.sensors)


def limits(problem: Problem) -> tuple[float, int, float]:
    """Return a race's tolerance, most steps and horizon. Many sensors make precision dear."""
    rank, sensors = problem.whitened.shape[-2:]
    steps = max(40, min(1000, 32 * WORK // sensors))
    return TOLERANCE * max(1, sensors / 10_000), steps, HORIZON * (rank + FEW_ANTENNAS)
