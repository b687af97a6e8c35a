"""Our solver and its peers on the same problems, from the channel to the gains."""

import subprocess
import sys

import numpy as np
import pymanopt

import wsncore as wsn
from tests.benchmarks.tables import against, heading, row, timed
from wsncore.experiments import fusion_centre, solver, sweep
from wsncore.solvers.baselines import sdp_relaxation
from wsncore.solvers.power import leading_direction, phase_factor

PHASE, ENERGY = wsn.PhaseOnly(), wsn.Energy()


def conjugate_gradient(problem, rng):
    """Pymanopt at its best: the low-rank gradient, a spectral start, a unit-size Hessian, and a
    stop at about the accuracy of (54), which is sooner than its default."""
    G = phase_factor(problem)
    start = PHASE.project(G.conj().T @ leading_direction(G))
    G = G * np.sqrt(problem.sensors) / np.linalg.norm(G @ start)
    adjoint, manifold = G.conj().T, pymanopt.manifolds.ComplexCircle(problem.sensors)
    backend = pymanopt.function.numpy(manifold)
    task = pymanopt.Problem(
        manifold,
        backend(lambda a: -(np.linalg.norm(G @ a) ** 2)),
        euclidean_gradient=backend(lambda a: -2 * adjoint @ (G @ a)),
    )
    optimizer = pymanopt.optimizers.ConjugateGradient(verbosity=0, min_gradient_norm=1e-3)
    gains = optimizer.run(task, initial_point=start).point
    problem.variance(gains)  # `design` pays for its score too
    return gains


def from_channel(method):
    """Put the checks and the whitening in Problem on the clock."""
    return lambda p, rng: method(wsn.Problem(p.channel, p.sensor_noise, p.receiver_noise), rng)


METHODS = {
    "phase": {
        "auto": solver(PHASE),
        "power": solver(PHASE, "power"),
        "Pymanopt": conjugate_gradient,
        "SLSQP": solver(PHASE, "search", start="relaxed"),
        "Table I": solver(PHASE, "cyclic", start="relaxed"),
        "SDP": solver(PHASE, "sdp"),
    },
    "energy": {
        "auto": solver(ENERGY),
        "SLSQP": solver(ENERGY, "search"),
        "Table I": solver(ENERGY, "cyclic"),
    },
}


def compare(antennas, realizations):
    """Median seconds and mean variance by (constraint, method)."""

    def scenario(sensors, rng):
        return fusion_centre(sensors, rng, antennas)

    seconds, variance = {}, {}
    for constraint, methods in METHODS.items():
        # One sweep takes the methods in turn, so a drift in the machine's speed hits all alike.
        clocked = {name: from_channel(method) for name, method in methods.items()}
        result = sweep(scenario, [60], clocked, realizations, 0, timed=True)
        for name in methods:
            seconds[constraint, name] = np.median(result.seconds[name])
            variance[constraint, name] = result.mean(name)[0]
    inside = {"SCS": lambda problem, rng: sdp_relaxation(problem)[2]}
    scs = np.median(sweep(scenario, [60], inside, realizations, 0, timed=True).values["SCS"])

    title = f"N = 60, {antennas} antennas, {realizations} problems"
    heading(title, "constraint", "method", "median ms", "mean variance over auto's")
    for key in seconds:
        row(*key, 1e3 * seconds[key], f"{variance[key] / variance[key[0], 'auto']:.4f}")
    row("phase", "SDP, inside SCS", 1e3 * scs, "")
    return seconds


def import_ratio():
    def seconds(modules):
        return timed(subprocess.check_call, [sys.executable, "-c", f"import {modules}"])[1]

    pairs = [(seconds("wsncore"), seconds("numpy, scipy.linalg")) for _ in range(15)]
    ours, theirs = np.median(pairs, axis=0)
    return ours / theirs


def main():
    seconds = compare(4, 100)
    heading("Speed targets", "ratio of median times", "measured", "target", "met")
    for constraint, slow, fast, least in [
        ("phase", "SDP", "power", 500),
        ("phase", "SDP", "auto", 100),
        ("phase", "Pymanopt", "auto", 2),
        ("energy", "Table I", "auto", 20),
    ]:
        ratio = seconds[constraint, slow] / seconds[constraint, fast]
        row(f"{slow} over {fast}, {constraint}", *against(ratio, least))
    row("importing wsncore over NumPy and scipy.linalg", *against(import_ratio(), most=1.5))
    for antennas in (16, 64):
        compare(antennas, 10)
