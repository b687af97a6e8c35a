"""Our solver and its peers on the same problems, from the channel to the gains."""

import subprocess
import sys
from itertools import product

import numpy as np
import pymanopt

import wsncore as wsn
from docs.benchmarks.release import COMMIT, measure, measure_then, parts_of
from docs.benchmarks.tables import against, heading, row, timed
from tests.support import rivals
from tests.support.reference import gaussian
from wsncore.solvers.baselines import sdp_relaxation
from wsncore.solvers.power import leading_direction, phase_factor
from wsnlab.experiments import fusion_centre, solver, sweep

PHASE, ENERGY = wsn.PhaseOnly(), wsn.Energy()


def conjugate_gradient(problem, rng, restart=False):
    """Pymanopt at its best: the low-rank gradient, a spectral start, a unit-size Hessian, and a
    stop at about the accuracy of (54), which is sooner than its default."""
    G = phase_factor(problem)
    direction = gaussian(rng, len(G)) if restart else leading_direction(G)
    start = PHASE.project(G.conj().T @ direction)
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


def many_problems():
    title = "design_many on 300 problems, N = 60. Neither the SDP nor Pymanopt can batch"
    heading(
        title,
        "case",
        "ms each",
        "rival",
        "its time over ours",
        "target",
        "met",
        "its variance over ours",
    )
    loop = solver(ENERGY)
    for constraint, antennas, rival, method, least, count in [
        (PHASE, 4, "SDP", METHODS["phase"]["SDP"], 1500, 20),
        (PHASE, 4, "Pymanopt", conjugate_gradient, 12, 300),
        (PHASE, 16, "Pymanopt", conjugate_gradient, 6, 300),
        (ENERGY, 4, "a loop over design", loop, 4, 300),
    ]:
        problems, ours, theirs, variances = (
            [fusion_centre(60, k, antennas) for k in range(300)],
            [],
            [],
            [],
        )
        # The two take turns, and both start from the channel.
        for part in np.array_split(np.arange(count), 5):
            fresh = (wsn.Problem(p.channel, p.sensor_noise, p.receiver_noise) for p in problems)
            designs, seconds = timed(wsn.design_many, fresh, constraint)
            ours.append(seconds / 300)
            for k in part:
                found, seconds = timed(from_channel(method), problems[k], np.random.default_rng(k))
                theirs.append(seconds)
                variances.append(
                    problems[k].variance(getattr(found, "gains", found)) / designs[k].variance
                )
        ratio = against(np.median(theirs) / np.median(ours), least)
        row(
            f"{constraint}, {antennas} antennas",
            1e3 * np.median(ours),
            rival,
            *ratio,
            f"{np.mean(variances):.4f}",
        )


def two_levels():
    title = (
        "2 levels, 20 problems. The annealer takes its fastest setting that is within 0.01% of ours"
    )
    heading(title, "N", "antennas", "our ms", "reads x sweeps", "its ms", "its variance over ours")
    for sensors, antennas in product((60, 200), (4, 16)):
        problems = [fusion_centre(sensors, k, antennas) for k in range(20)]
        designs, ours = zip(
            *(timed(wsn.design, p, wsn.QuantizedPhase(2)) for p in problems), strict=True
        )
        tried = []
        for effort in [
            (2, 100),
            (5, 30),
            (10, 30),
            (10, 100),
            (30, 30),
            (50, 100),
            (10, 1000),
            (100, 100),
        ]:
            runs = [
                timed(lambda p, e: rivals.dwave(rivals.ising(p), *e), p, effort) for p in problems
            ]
            ratio = np.mean(
                [
                    p.variance(a) / d.variance
                    for p, (a, _), d in zip(problems, runs, designs, strict=True)
                ]
            )
            tried.append((max(ratio, 1.0001), np.median([s for _, s in runs]), effort, ratio))
        _, seconds, effort, ratio = min(tried)
        row(sensors, antennas, 1e3 * np.median(ours), effort, 1e3 * seconds, f"{ratio:.5f}")


def until_matched(count=30, most=100):
    title = f"64 antennas, {count} problems. Pymanopt restarts until it is within 0.01% of auto"
    heading(title, "N", "our mean ms", "its mean ms", "its mean runs", f"unmatched after {most}")
    for sensors in (60, 200):
        results = []
        for k in range(count):
            problem, rng = fusion_centre(sensors, k, 64), np.random.default_rng(k)
            found, ours = measure("design", parts_of(problem), PHASE)
            gains, theirs = timed(from_channel(conjugate_gradient), problem, rng)
            runs = 1
            while runs < most and problem.variance(gains) > 1.0001 * found.variance:
                gains, seconds = timed(conjugate_gradient, problem, rng, restart=True)
                runs, theirs = runs + 1, theirs + seconds
            results.append((1e3 * ours, 1e3 * theirs, runs, runs == most))
        row(sensors, *np.mean(results, axis=0)[:3], sum(each[3] for each in results))


def against_the_release(count=100):
    title = f"One design, N = 60, 4 antennas, medians of {count}"
    heading(title, "constraint", "method", "ms", f"time over {COMMIT}'s")
    cases = [(c, "auto") for c in (PHASE, ENERGY, wsn.PowerLimit(), wsn.Selection(15))]
    for constraint, method in [*cases, (PHASE, "power"), (ENERGY, "cyclic")]:
        requests = [("design", parts_of(fusion_centre(60, k)), constraint) for k in range(count)]
        # Each runs twice, and the second counts: by then the processor's cache is its own.
        runs = (measure, measure, measure_then, measure_then)
        seconds = [[run(*each, method)[1] for run in runs] for each in requests]
        _, ours, _, theirs = np.median(seconds, axis=0)
        row(constraint, method, 1e3 * ours, ours / theirs)


def import_ratio():
    def seconds(modules):
        return timed(subprocess.check_call, [sys.executable, "-c", f"import {modules}"])[1]

    pairs = [(seconds("wsncore"), seconds("numpy, scipy.linalg")) for _ in range(15)]
    ours, theirs = np.median(pairs, axis=0)
    return ours / theirs


def main():
    against_the_release()
    many_problems()
    until_matched()
    two_levels()
    seconds = compare(4, 50)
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
        compare(antennas, 8)
