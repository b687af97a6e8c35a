"""Large problems. Each runs in a process of its own, so that its peak memory is its own."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

import wsncore as wsn
from docs.benchmarks.tables import heading, row, timed
from wsncore.network.graphs import pairs_in_range, reciprocal_links
from wsnlab.experiments import fusion_centre

CONSTRAINTS = {
    "energy": lambda n: wsn.Energy(),
    "phase": lambda n: wsn.PhaseOnly(),
    "4 levels": lambda n: wsn.QuantizedPhase(4),
    "select 10": lambda n: wsn.Selection(10),
    "select N/3": lambda n: wsn.Selection(n // 3),
    "select N/3, equal modulus": lambda n: wsn.Selection(n // 3, phase_only=True),
}


def alone(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux getrusage would count the parent's peak too.
    return (
        int(Path("/proc/self/status").read_text("utf-8").split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    )


def solve(name, sensors, antennas=4, correlated=False, repeats=3):
    """Medians of the seconds, of those in evaluations of the variance, and of the gap; and MB."""
    constraint, runs = CONSTRAINTS[name](sensors), []
    wsn.lower_bound(fusion_centre(9, 0), wsn.Energy())  # pays for the imports
    for seed in range(repeats):
        problem = fusion_centre(sensors, seed, antennas, correlated=correlated)
        result, seconds = timed(wsn.design, problem, constraint)
        evaluation = min(timed(problem.variance, result.gains)[1] for _ in range(3))
        runs.append((seconds, seconds / evaluation))
    memory = peak_megabytes()
    bound, bounding = timed(wsn.lower_bound, problem, constraint)
    return *np.median(runs, axis=0), memory, f"{result.variance / bound - 1:.2%}", bounding


def run_network(nodes, options):
    """The largest part of a random geometric graph of mean degree 10, in no special order."""
    pairs, distances = pairs_in_range(
        np.random.default_rng(0).random((nodes, 2)) * nodes**0.5, 1.79
    )
    links = reciprocal_links(nodes, pairs, 1 / (10 * distances))
    kept = wsn.largest_piece(links)
    links = links[kept][:, kept]

    def protocol():
        network = wsn.Network(links, 0.05, 0.1)
        carriers = network.carriers()
        gains = wsn.design(network.problem(carriers), wsn.Energy()).gains
        received = network.simulate(gains, 10, 0)
        run = network.estimate(gains, received, carriers, max_iterations=100, **options)
        assert run.iterations == 100

    seconds = np.median([timed(protocol)[1] for _ in range(5)])
    return len(kept), links.nnz / len(kept), seconds, peak_megabytes()


def wide_consensus(density, nodes=52, columns=5760, rho=0.3, rounds=100):
    """Seconds of `consensus`, and of the same rounds as two dense matrix products each."""
    rng = np.random.default_rng(0)
    edges = np.triu(rng.random((nodes, nodes)) < density, 1) | np.eye(nodes, k=1, dtype=bool)
    edges = (edges | edges.T).astype(float)
    x, degree = rng.normal(size=(nodes, columns)), np.diag(edges.sum(axis=1))

    def products():
        y, multipliers = x, np.zeros_like(x)
        for _ in range(rounds):
            y = (x - multipliers + rho * (degree + edges) @ y) / (1 + 2 * rho * degree.sum(1))[
                :, None
            ]
            multipliers += rho * (degree - edges) @ y
        return y

    def ours():
        return wsn.consensus(edges, x, rho, tolerance=1e-300, max_iterations=rounds).values

    assert np.allclose(ours(), products())
    return np.median([(timed(ours)[1], timed(products)[1]) for _ in range(5)], axis=0)


def main():
    title = "100 rounds on 52 nodes and 5,760 columns (target: 2 times)"
    heading(title, "share of pairs linked", "seconds", "as matrix products", "ratio")
    for density in (0.05, 0.3, 1.0):
        ours, products = wide_consensus(density)
        row(density, ours, products, ours / products)

    columns = "seconds", "evaluations", "peak MB", "gap to the bound", "bound's seconds"
    title = "N = 1,000,000 (targets: 100 evaluations, 1,000 MB, 15 times N = 100,000)"
    heading(title, "constraint", *columns, "time over N = 100,000")
    for name in CONSTRAINTS:
        small, large = alone(solve, name, 100_000), alone(solve, name, 1_000_000)
        row(name, *large, large[0] / small[0])

    heading("Many antennas, and correlated V", "case", "constraint", *columns)
    for label, settings in {
        "N = 10,000, 16 antennas": (10_000, 16, False),
        "N = 10,000, 64 antennas": (10_000, 64, False),
        "correlated, N = 200": (200, 4, True),
        "correlated, N = 2,000": (2000, 4, True),
    }.items():
        for name in ("energy", "phase", "4 levels", "select N/3"):
            row(label, name, *alone(solve, name, *settings, 1))

    title = "Carriers, gains, ρ and 100 rounds (targets: 1,000 MB, 15 times)"
    heading(title, "scheme", "nodes", "mean degree", "seconds", "peak MB", "time over the first")
    for options in ({"scheme": "nodes"}, {"scheme": "links", "loss": 0.4}):
        runs = [alone(run_network, nodes, options) for nodes in (10_000, 100_000)]
        for run in runs:
            row(options["scheme"], *run, run[2] / runs[0][2])
