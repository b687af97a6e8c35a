"""Slow searches that share no code with the solver, for the best known variance of a problem."""

import numpy as np

import wsncore as wsn
from tests.support.reference import gaussian

EFFORT = 1.5e9  # multiplications per problem, roughly; the default solver spends a few per cent


def white_channel(problem):
    return problem.channel / np.sqrt(problem.receiver_noise)[:, None]


def unit_factor(problem):
    """F with F^H F = B of (53)."""
    G = white_channel(problem)
    C = (G * problem.sensor_noise) @ G.conj().T + np.eye(len(G))
    return np.linalg.solve(np.linalg.cholesky(C), G)


def ising(problem, levels=2):
    """J with a^H B a = s^T J s for signs s. Four levels are two signs per sensor."""
    F = unit_factor(problem)
    F = F if levels == 2 else np.hstack([F * (1 + 1j) / 2, F * (1 - 1j) / 2])
    return (F.conj().T @ F).real


def dwave(J, reads, sweeps, seed=0, **options):
    """The best signs that dwave-samplers' simulated annealing finds."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    model = dimod.BQM(-np.triu(J, 1), "SPIN")
    found = SimulatedAnnealingSampler().sample(
        model, num_reads=reads, num_sweeps=sweeps, seed=seed, **options
    )
    return found.record.sample[found.record.energy.argmin()][np.argsort(list(found.variables))]


def annealed(problem, levels, rng):
    """Anneal many replicas, a block of sensors at a time. 0 levels are continuous phases."""
    F = unit_factor(problem)
    own, (rank, sensors) = np.sum(np.abs(F) ** 2, axis=0), F.shape
    sweeps = 300
    replicas = int(np.clip(EFFORT / (sweeps * sensors * (rank + 20)), 16, 256))
    spacing = 2 * np.pi / (levels or 1)

    def snap(z):
        return np.exp(1j * (spacing * np.round(np.angle(z) / spacing) if levels else np.angle(z)))

    a = snap(gaussian(rng, replicas, sensors))
    total = a @ F.T
    scale = np.sqrt(own * np.linalg.norm(F, 2) ** 2).mean()
    blocks = np.array_split(np.arange(sensors), min(sensors, 24))
    for heat in [*np.geomspace(1, 0.01, sweeps - 40), *[0] * 40]:
        for block in blocks:
            field = total @ F[:, block].conj() - own[block] * a[:, block]
            new = snap(field + heat * scale * gaussian(rng, *field.shape))
            total += (new - a[:, block]) @ F[:, block].T
            a[:, block] = new
    return a[np.linalg.norm(total, axis=1).argmax()]


def alternated(problem, constraint, rng):
    """From many receivers, the best gains and receiver in turn. Half are dropped at intervals."""
    G, v, sensors = white_channel(problem), problem.sensor_noise, problem.sensors
    k, equal = getattr(constraint, "k", sensors), getattr(constraint, "phase_only", False)
    limited = isinstance(constraint, wsn.PowerLimit)
    count = int(
        np.clip(EFFORT / (40 * sensors * len(G) * (1 + len(G) / 8) + 2000 * sensors), 64, 2048)
    )
    y = gaussian(rng, count, len(G)) * 10 ** rng.uniform(-2.5, 1, (count, 1))
    y /= np.median(v * np.linalg.norm(G, axis=0)) * np.sqrt(len(G) * sensors / k)
    for step in range(1, 601):
        u = y @ G.conj()
        if equal:
            size = np.sqrt(sensors / k) * np.abs(u)
            a, worth = np.exp(1j * np.angle(u)), 2 * size - v * size**2
        elif limited:
            a = u / np.maximum(np.abs(u), v * np.abs(u) ** 2)
            worth = np.abs(a)
        else:
            a = u / (v * np.abs(u) ** 2 + np.linalg.norm(y, axis=1, keepdims=True) ** 2 / sensors)
            worth = np.abs(a * u)
        kept = np.argpartition(-worth, k - 1, axis=1)[:, :k]
        chosen = np.take_along_axis(a, kept, 1)
        if not limited:
            chosen *= np.sqrt(sensors) / np.linalg.norm(chosen, axis=1, keepdims=True)
        mixing = (G.T[kept] * chosen[..., None]).mT
        C = (mixing * v[kept][:, None]) @ mixing.conj().mT + np.eye(len(G))
        y = np.linalg.solve(C, mixing.sum(axis=2, keepdims=True))[..., 0]
        information = np.vecdot(y, mixing.sum(axis=2)).real
        if step % 15 == 0:
            y = y[np.argsort(-information)[: max(3, len(y) // 2)]]
    gains = np.zeros(sensors, complex)
    gains[kept[information.argmax()]] = chosen[information.argmax()]
    return gains


def independent_variance(problem, constraint, rng):
    if isinstance(constraint, wsn.Energy | wsn.Selection | wsn.PowerLimit):
        return problem.variance(alternated(problem, constraint, rng))
    levels = getattr(constraint, "levels", 0)
    found = [annealed(problem, levels, rng)]
    if levels in (2, 4) and problem.sensors <= 200:
        signs = dwave(ising(problem, levels), 100, 1000).reshape(levels // 2, -1)
        found.append(signs[0] if levels == 2 else np.array([1 + 1j, 1 - 1j]) / 2 @ signs)
    return min(map(problem.variance, found))
