"""How tight the bounds are, and how long a proof takes."""

import numpy as np

import wsncore as wsn
from tests.benchmarks.tables import heading, row, timed
from wsncore.experiments import fusion_centre
from wsncore.solvers.baselines import sdp_relaxation


def main():
    title = "Proving a gap of 0.1% at 4 antennas, 15 problems (target: a median of 3 s)"
    heading(title, "case", "mean gap before", "median s", "longest s", "proved", "design improved")
    for name, constraint, sensors, noise in [
        ("energy, N = 30", wsn.Energy(), 30, (0.01, 0.1)),
        ("phase, N = 30", wsn.PhaseOnly(), 30, (0.01, 0.1)),
        ("4 levels, N = 30", wsn.QuantizedPhase(4), 30, (0.01, 0.1)),
        ("10 of 35", wsn.Selection(10), 35, (0.001, 0.01)),
    ]:
        problems = [fusion_centre(sensors, seed, sensor_noise_range=noise) for seed in range(15)]
        before = np.array([wsn.design(p, constraint).variance for p in problems])
        gap = np.mean(before / [wsn.lower_bound(p, constraint) for p in problems]) - 1
        proofs, seconds = zip(*(timed(wsn.certify, p, constraint) for p in problems), strict=True)
        improved = sum(before > [proof.design.variance * (1 + 1e-6) for proof in proofs])
        proved = sum(proof.proved for proof in proofs)
        row(name, f"{gap:.2%}", np.median(seconds), max(seconds), proved, improved)

    columns = "energy: mean gap, 100 problems", "phase: largest difference from the SDP, 3 problems"
    heading("lower_bound (targets: 1.5% and 1e-4)", "N", *columns)
    energy, phase = wsn.Energy(), wsn.PhaseOnly()
    for sensors in (10, 30, 60):
        problems = [fusion_centre(sensors, seed) for seed in range(100)]
        gaps = [wsn.design(p, energy).variance / wsn.lower_bound(p, energy) - 1 for p in problems]
        apart = [wsn.lower_bound(p, phase) * sdp_relaxation(p, 1e-7)[1] - 1 for p in problems[:3]]
        row(sensors, f"{np.mean(gaps):.2%}", f"{np.abs(apart).max():.0e}")
