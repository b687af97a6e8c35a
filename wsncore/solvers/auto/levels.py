"""Polish quantized phases by changing one sensor's level at a time."""

import numpy as np

from wsncore.constraints import QuantizedPhase
from wsncore.noise import complex_normal
from wsncore.problem import Problem, statistics
from wsncore.solvers.auto import plan
from wsncore.solvers.power import real_factor, strengths
from wsncore.solvers.result import Design, scored
from wsncore.validation import Array


def anneal(
    factor: Array, constraint: QuantizedPhase, gains: Array, rng: np.random.Generator
) -> Array:
    """Simulated annealing: give each sensor the level that suits the others, in fading noise."""
    own, signals = strengths(factor), gains @ factor.T
    typical = (
        np.sqrt(own).mean() * np.linalg.norm(signals, axis=1, keepdims=True) / np.sqrt(len(factor))
    )
    blocks = [slice(first, None, 6) for first in range(6)]  # all at once, they would oscillate
    parts = [(block, np.ascontiguousarray(factor[:, block].conj())) for block in blocks]
    for heat in np.geomspace(*plan.ANNEAL_NOISE):
        for block, columns in parts:
            fields = signals @ columns - own[block] * gains[:, block]
            new = constraint.project(fields + heat * typical * complex_normal(rng, *fields.shape))
            signals += (new - gains[:, block]) @ columns.conj().T
            gains[:, block] = new
    return gains


def tabu_search(factor: Array, constraint: QuantizedPhase, gains: Array) -> Array:
    """Return the best design met when each row makes its best move, even downhill, many times.

    A sensor that has moved is tabu for a while, so a row cannot step back. Rounding u misses these
    moves, since u includes the sensor's own signal, which favours its present level.
    """
    (count, sensors), turn = gains.shape, np.exp(2j * np.pi / constraint.levels)
    last_record, stall = 0, 2 + factor.size // plan.TABU_STALL
    if signs := constraint.levels == 2:
        factor, gains, turn = real_factor(factor), gains.real.copy(), turn.real
    own, columns, rows = strengths(factor), np.ascontiguousarray(factor.T.conj()), np.arange(count)
    signals = gains @ columns.conj()
    fields = signals @ columns.T - own * gains  # B a, without each sensor's own share
    values = np.vecdot(signals, signals).real
    record, best = values.max(), gains[values.argmax()].copy()
    tenure = 2 + rows % (4 + sensors // 6)  # the steps that a move stays tabu differ by row
    tabu_until = np.zeros(gains.shape, int)
    for step in range(plan.TABU_WORK // gains.size):
        if step > last_record + stall:
            break
        pull = gains * fields if signs else gains.conj() * fields
        rise = -2 * pull if signs else (turn.real - 1) * pull.real + turn.imag * np.abs(pull.imag)
        moved = rows, np.where(tabu_until > step, -np.inf, rise).argmax(axis=1)
        change = gains[moved] * (
            (turn if signs else np.where(pull[moved].imag < 0, turn.conj(), turn)) - 1
        )
        values += 2 * rise[moved]
        gains[moved] += change
        fields += (change[:, None] * columns[moved[1]].conj()) @ columns.T
        fields[moved] -= own[moved[1]] * change
        tabu_until[moved] = step + tenure
        if values.max() > record * (1 + 1e-12):
            record, best, last_record = values.max(), gains[values.argmax()].copy(), step
    return constraint.project(best)


def sweep_levels(problem: Problem, constraint: QuantizedPhase, gains: Array) -> Design:
    """Where (53) does not hold: give each sensor in turn its best level, until no row changes."""
    reach = min(constraint.levels, plan.LEVEL_REACH)  # its own level is first, and so wins a tie
    turns = np.exp(2j * np.pi / constraint.levels * np.fft.fftfreq(reach, 1 / reach))
    best, history = gains[0], [0.0]
    for _ in range(plan.LEVEL_SWEEPS):
        mixing, _, covariance = statistics(problem, gains)
        signal = mixing @ problem.loadings
        values = problem.merit(signal.conj().mT @ np.linalg.solve(covariance, signal))[0]
        kept = np.argsort(-values, kind="stable")[: 2 * plan.neighbours(problem) // reach]
        gains, signal, covariance = gains[kept], signal[kept], covariance[kept]
        rows, changed = np.arange(len(gains)), np.zeros(len(gains), bool)
        inverse = np.linalg.inv(covariance[0])  # for diagonal V it serves every row and level
        for sensor, g in enumerate(problem.whitened.T):
            delta = gains[:, sensor, None] * (turns - 1)
            shift = (delta[..., None] * g)[..., None]
            signals = signal[:, None] + shift * problem.loadings[sensor]
            if problem.correlated:  # the covariance changes too, by a matrix of rank two
                column = problem.sensor_noise[:, sensor]
                cross = ((gains * column) @ problem.whitened.T)[:, None, :, None]
                update = shift * (cross + shift * column[sensor].real / 2).conj().mT
                covariances = covariance[:, None] + update + update.conj().mT
                solved = np.linalg.solve(covariances, signals)
            else:
                solved = inverse @ signals
            values = problem.merit(signals.conj().mT @ solved)[0]
            level = (values * np.where(turns == 1, 1 + 1e-10, 1)).argmax(axis=1)
            gains[:, sensor] += delta[rows, level]
            signal, changed = signals[rows, level], changed | (level > 0)
            covariance = covariances[rows, level] if problem.correlated else covariance
        values = values[rows, level]
        if values.max() >= history[-1]:
            best = gains[values.argmax()]
        history.append(max(history[-1], values.max()))
        gains = gains[changed]
        if not len(gains):
            break
    return scored(problem, constraint.project(best), history[1:], converged=not len(gains))
