"""Slow, plain versions of the mathematics that share no code with the package."""

from itertools import combinations, product

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import minimize

import wsncore as wsn


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def covariance(rng, size, scale):
    root = gaussian(rng, size, size + 1)
    return scale * root @ root.conj().T / size


def square(noise):
    return np.diag(noise) if noise.ndim == 1 else noise


def dense_variance(H, V, M, a):
    """(28), letter for letter."""
    D = np.diag(a)
    core = np.linalg.inv(H @ D @ V @ D.conj().T @ H.conj().T + M)
    return 1 / (a.conj() @ H.conj().T @ core @ H @ a).real


def variance_of(problem, a):
    V, M = square(problem.sensor_noise), square(problem.receiver_noise)
    return dense_variance(problem.channel, V, M, a)


def _combiners(problem, rows):
    """The information and the ML combiner for each row of gains."""
    HD = problem.channel * rows[:, None, :]
    C = HD @ square(problem.sensor_noise) @ HD.conj().mT + square(problem.receiver_noise)
    y = np.linalg.solve(C, HD.sum(axis=2, keepdims=True))[..., 0]
    return np.vecdot(HD.sum(axis=2), y).real, y


def best_quantized(problem, levels):
    """The least variance over every vector of phases; a common phase is irrelevant."""
    digits = np.array([(0, *rest) for rest in product(range(levels), repeat=problem.sensors - 1)])
    return 1 / _combiners(problem, np.exp(2j * np.pi * digits / levels))[0].max()


def best_selection(problem, k, phase_only, starts=6, iterations=150):
    """The least variance over every support, each optimized by alternation from random starts."""
    n = problem.sensors
    supports = [np.isin(range(n), chosen) for chosen in combinations(range(n), k)]
    masks = np.repeat(supports, starts, axis=0)
    V, M = square(problem.sensor_noise), square(problem.receiver_noise)
    a = gaussian(np.random.default_rng(0), *masks.shape) * masks
    for _ in range(iterations):
        if phase_only:
            a = np.exp(1j * np.angle(a)) * masks
        a *= np.sqrt(n) / np.linalg.norm(a, axis=1, keepdims=True)
        information, y = _combiners(problem, a)
        u = y @ problem.channel.conj() * masks
        W = u[:, :, None] * u.conj()[:, None, :] * V.T
        if phase_only:
            for i in range(n):
                others = np.vecdot(W[:, i].conj(), a) - W[:, i, i] * a[:, i]
                a[:, i] = np.exp(1j * np.angle(u[:, i] - others)) * masks[:, i] * np.sqrt(n / k)
        else:
            ridge = np.vecdot(y, y @ M.T).real[:, None, None] / n + 1e-300
            a = np.linalg.solve(W + ridge * np.eye(n), u[..., None])[..., 0] + 1e-100 * masks
    return 1 / information.max()


def brute_force(problem, constraint):
    if isinstance(constraint, wsn.PowerLimit):
        return least_trace(problem, constraint, starts=8)
    if isinstance(constraint, wsn.QuantizedPhase):
        return best_quantized(problem, constraint.levels)
    if isinstance(constraint, wsn.Selection):
        return best_selection(problem, constraint.k, constraint.phase_only)
    return best_selection(problem, problem.sensors, constraint == wsn.PhaseOnly(), starts=24)


def dense_covariance(problem, a):
    """E = (F^H C^-1 F + S^-1)^-1 and W H, for each row of gains. A Problem has A = 1."""
    A = getattr(problem, "observation", np.ones((problem.sensors, 1)))
    S, HD = getattr(problem, "prior", None), problem.channel * a[..., None, :]
    C = HD @ square(problem.sensor_noise) @ HD.conj().mT + square(problem.receiver_noise)
    matched = np.linalg.solve(C, HD @ A).conj().mT
    known = 1e-30 * np.eye(A.shape[1]) if S is None else np.linalg.inv(S)
    E = np.linalg.inv(matched @ HD @ A + known)
    return E, E @ matched @ problem.channel, A


def least_trace(problem, constraint, starts=20):
    """The least tr E: every vector of levels, or L-BFGS-B from random starts on every support."""
    n, rng = problem.sensors, np.random.default_rng(0)
    if isinstance(constraint, wsn.QuantizedPhase):
        digits = np.array([(0, *rest) for rest in product(range(constraint.levels), repeat=n - 1)])
        E = dense_covariance(problem, np.exp(2j * np.pi * digits / constraint.levels))[0]
        return np.abs(np.einsum("rpp->r", E)).min()
    k, limited = getattr(constraint, "k", n), isinstance(constraint, wsn.PowerLimit)
    equal = constraint == wsn.PhaseOnly() or getattr(constraint, "phase_only", False)
    caps = np.sqrt(constraint.limits) if limited else 1

    def loss(x, on):
        turn, size = np.exp(1j * x[:n]), (np.ones(n) if equal else x[n:]) * on
        scale = caps if limited else np.sqrt(n) / np.linalg.norm(size)
        a = scale * size * turn
        E, U, A = dense_covariance(problem, a)
        slope = (U.conj().T @ U * square(problem.sensor_noise).T) @ a
        slope = 2 * (slope - np.diag(U.conj().T @ E @ A.conj().T)) / abs(E.trace())
        along = 0 if limited else a * np.vdot(a, slope).real / n
        by_size = (turn.conj() * (slope - along)).real * scale * on * (not equal)
        return np.log(abs(E.trace())), np.r_[(a.conj() * slope).imag, by_size]

    box = [(None, None)] * n + [(-1, 1) if limited else (None, None)] * n
    options = {"ftol": 1e-12, "gtol": 1e-9, "maxfun": 800}
    runs = (
        minimize(loss, x, np.isin(range(n), on), "L-BFGS-B", True, bounds=box, options=options)
        for on in combinations(range(n), k)
        for x in np.c_[rng.uniform(0, 7, (starts, n)), rng.random((starts, n))][
            : 4 if k < n else None
        ]
    )
    return np.exp(min(run.fun for run in runs))


def is_feasible(constraint, a):
    if isinstance(constraint, wsn.PowerLimit):
        return bool(np.all(np.abs(a) ** 2 <= np.multiply(constraint.limits, 1 + 1e-12)))
    n, modulus = len(a), np.abs(a)
    checks = [np.isclose(np.sum(modulus**2), n, rtol=1e-10)]
    if isinstance(constraint, wsn.PhaseOnly | wsn.QuantizedPhase):
        checks.append(np.allclose(modulus, 1))
    if isinstance(constraint, wsn.QuantizedPhase):
        checks.append(np.allclose(a**constraint.levels, 1))
    if isinstance(constraint, wsn.Selection):
        checks.append(np.count_nonzero(a) <= constraint.k)
        if constraint.phase_only:
            checks.append(np.allclose(modulus[modulus > 0], np.sqrt(n / constraint.k)))
    return all(checks)


class RealGains(wsn.Constraint):
    """A user's own set, whose projection takes one vector."""

    def project(self, target):
        assert target.ndim == 1
        return wsn.Energy().project(target.real)


def all_constraints(k=3, levels=4):
    return [
        wsn.Energy(),
        wsn.PhaseOnly(),
        wsn.QuantizedPhase(levels),
        wsn.Selection(k),
        wsn.Selection(k, phase_only=True),
        wsn.PowerLimit(2.5),
    ]


def random_problem(rng, antennas, sensors, correlated=False, receiver_scale=0.1):
    channel = gaussian(rng, antennas, sensors) / rng.uniform(2, 12, sensors)
    if correlated:
        V, M = covariance(rng, sensors, 0.1), covariance(rng, antennas, receiver_scale)
    else:
        V, M = rng.uniform(0.01, 0.2, sensors), receiver_scale * rng.uniform(0.5, 2, antennas)
    return wsn.Problem(channel, V, M)


def random_vector_problem(rng, antennas, sensors, parameters, prior, *options):
    base = random_problem(rng, antennas, sensors, *options)
    S = covariance(rng, parameters, 1) if prior else None
    mean, A = gaussian(rng, parameters), gaussian(rng, sensors, parameters)
    return wsn.VectorProblem(base.channel, base.sensor_noise, base.receiver_noise, A, S, mean)


def mostly_dead(problem, rng):
    """The same problem, in which at most half of the sensors are more than faintly heard."""
    sensors = problem.sensors
    alive = rng.permutation(sensors) < rng.integers(1, max(1, sensors // 2) + 1)
    faintness = rng.choice([0, 0, 1e-12, 1e-6, 1e-3, 3e-2])
    channel = problem.channel * np.where(alive, 1, faintness)
    return wsn.Problem(channel, problem.sensor_noise, problem.receiver_noise)


@st.composite
def small_cases(draw, correlated=None):
    """Up to six sensors, perhaps mostly dead, over five decades of noise, and a constraint."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    antennas, sensors = draw(st.integers(1, 4)), draw(st.integers(1, 6))
    correlated = draw(st.booleans()) if correlated is None else correlated
    problem = random_problem(rng, antennas, sensors, correlated, 10 ** draw(st.floats(-4, 1)))
    if draw(st.booleans()):
        problem = mostly_dead(problem, rng)
    constraints = all_constraints(draw(st.integers(1, sensors)), draw(st.integers(2, 4)))
    return problem, draw(st.sampled_from(constraints))
