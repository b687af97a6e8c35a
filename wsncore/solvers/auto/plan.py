"""Every constant that decides how hard the default solver tries.

Its scheme is: start from many points, climb a little, thin out the losers, and polish the rest.
docs/performance.md measures what these values achieve.
"""

from wsncore import noise
from wsncore.constraints import Constraint, Energy, PhaseOnly, PowerLimit
from wsncore.problem import Problem
from wsncore.solvers.power import strengths

# Start. Discrete choices add hills, and so do sensors that saturate, with v |u|² above 1.
PHASE_STARTS, ENERGY_STARTS, SATURATED_STARTS, RUGGED_STARTS = 32, 24, 192, 256
SATURATED = 4  # Σ v ‖g‖² beyond which the energy landscape counts as rugged
SQUARINGS = 4  # of G G^H, which turn the first start towards its leading eigenvector
ANTENNA_SHARE = 8  # one in so many is one antenna: without fading, a high summit too narrow to hit
ANTENNA_WEIGHT = 1000  # over the rest, which stay random in case that antenna is dead
AIMED_SHARE = 4  # a small selection is led by one sensor, so one start in this many aims at one
LENGTH_DECADES = 2.5  # at equal modulus the combiner's length picks the sensors; starts span this
WORK = 2**19  # starts times sensors: large problems get fewer starts, and need fewer
GAIN_WORK = 2**22  # the same for a search over the gains: starts times the cost of one evaluation

# Climb and thin. Each stage is its gradient steps, the cheaper strides that replace them where a
# landscape has a fixed-point iteration, and one in how many of the starts survives.
STAGES = (5, 5, 4), (4, 14, 12)
FEW_STARTS = 4  # with no more than these, only the best one climbs
SMALL = 4000  # antennas times sensors up to which those steps rank the hills; beyond, take more
FEW_ANTENNAS = 4  # with no more than these they rank the hills whatever the number of sensors
MANY_SENSORS = 4096  # beyond these the hills are nearly equal in height, and ranking matters little
MOST_PATIENCE = 5  # the factor on the steps, at most
SLOW_PATIENCE = 3  # that factor at equal modulus and in a search over the gains, which climb slowly
SAME_HILL = 0.99  # points with a larger cosine are taken to share a summit
SAME_GAINS = 0.999  # the same, in a search over the gains

# Polish.
BURSTS = 6, 6, 12, 24, 32  # steps, between which the problems that are done leave a batch
HOPELESS = 1000  # a survivor is dropped if it trails by this many times its next step's gain
ANNEAL_RANK = 16  # with more antennas, levels are too rugged for combiners, and half are annealed
ANNEAL_HEATS, ANNEAL_BLOCKS = (2, 0.1, 100), 6  # first and last noise, sweeps; updates per sweep
TABU_SENSORS = 2**14  # beyond, one sensor's level hardly matters, and single moves are too slow
TABU_WORK = 2**24  # designs times sensors times steps of the search over levels
TABU_STALL = 32  # it ends once antennas times sensors over this many steps set no record
SHAKES, SHAKE_COPIES, SHAKE_STEPS = 4, 7, 12  # at equal modulus: restarts near the best points
SHAKE = 0.5  # how far from them at most, as a share of their length
SWAP_SENSORS = 40  # among so few, one sensor matters enough to try exchanges at equal modulus
SWAP_ROUNDS, PROGRESS = 20, 1e-6  # of exchanging selected sensors; one that gains less ends them
SWAP_SHARE = 32  # an exchange takes one sensor, and one more for each this many selected
SWAP_LUCK = 0.2, 2  # the range of the log-deviation by which chance overrules a sensor's worth
ROUNDINGS = 4  # of each continuous summit, at random common phases, in a search over the gains
LEVEL_SWEEPS, LEVEL_REACH = 30, 8  # there: sweeps over the sensors, and the nearest levels tried
GAIN_TOLERANCE = 1e-3  # there: the last climb's tolerance over the usual, since its steps gain less
ROUNDING = 1e-13  # the least share of the receiver noise that a sensor at its limit gets

BATCH_ENTRIES = 2**18  # problems times starts times sensors at once: what stays in the cache


def starts(problem: Problem, constraint: Constraint) -> int:
    wanted = RUGGED_STARTS
    if isinstance(constraint, PhaseOnly):
        wanted = PHASE_STARTS * patience(problem)
    elif isinstance(constraint, Energy | PowerLimit):
        saturation = noise.variances(problem.sensor_noise) @ strengths(problem.whitened)
        wanted = ENERGY_STARTS if saturation < SATURATED else SATURATED_STARTS
    elif getattr(constraint, "phase_only", False):  # each step inverts a covariance
        wanted = min(
            wanted, max(PHASE_STARTS, 2 * WORK // len(problem.whitened) ** 2 // problem.sensors)
        )
    return max(1, min(wanted, WORK // problem.sensors ** (1 + problem.correlated)))


def gain_starts(problem: Problem) -> int:
    rank, sensors = problem.whitened.shape
    cost = rank * sensors * (sensors + rank)
    return max(2, min(RUGGED_STARTS, GAIN_WORK // cost))


def neighbours(problem: Problem) -> int:
    """The designs tried per round of exchanges, or swept over two levels."""
    return max(32, 5000 // problem.sensors)


def patience(problem: Problem) -> int:
    rank, sensors = problem.whitened.shape[-2:]
    if rank <= FEW_ANTENNAS or sensors > MANY_SENSORS:
        return 1
    return min(MOST_PATIENCE, 1 + int((rank * sensors / SMALL) ** 0.5))


def tolerance(problem: Problem) -> float:
    """With many sensors the summits differ by less than it costs to resolve them finely."""
    return max(1e-8, 1e-12 * problem.sensors)


def evaluations(problem: Problem) -> int:
    """For the last climb, by L-BFGS."""
    return max(40, min(1000, 16 * WORK // problem.sensors))
