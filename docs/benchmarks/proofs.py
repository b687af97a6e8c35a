"""How tight the bounds are, and how long a proof takes."""

from itertools import combinations

import numpy as np

import wsncore as wsn
from docs.benchmarks.release import COMMIT, measure, measure_then, parts_of
from docs.benchmarks.tables import heading, row, timed
from tests.support import rivals
from wsncore.solvers.baselines import sdp_relaxation
from wsnlab.experiments import fusion_centre


def scip(problem, levels, limit=10):
    """Seconds for SCIP to prove the same quadratic form to 0.1%; infinite at `limit`."""
    from pyscipopt import Model, quicksum

    J, model = rivals.ising(problem, levels), Model()
    bits = [model.addVar(vtype="B", ub=int(k > 0)) for k in range(len(J))]  # one sign may be fixed
    pairs = combinations(range(len(J)), 2)
    crossed = quicksum(J[i, k] * (2 * bits[i] - 1) * (2 * bits[k] - 1) for i, k in pairs)
    value = model.addVar()
    model.addCons(value <= np.trace(J) + 2 * crossed)
    model.setObjective(value, "maximize")
    model.setParams({"limits/gap": 1e-3, "limits/time": limit, "display/verblevel": 0})
    model.optimize()
    if model.getStatus() == "timelimit":
        return np.inf
    proof = wsn.certify(problem, wsn.QuantizedPhase(levels))
    assert abs(model.getObjVal() * proof.design.variance - 1) < 2e-3
    return model.getSolvingTime()


def hard_cases():
    title = "Searches that may not finish in their 20 s"
    then = f"{COMMIT}'s gap", "its seconds"
    heading(title, "case", "seed", "gap before", "gap after", "seconds", *then)
    for name, constraint, sensors, antennas in [
        ("10 of 35 at equal modulus", wsn.Selection(10, True), 35, 4),
        ("4 levels, N = 60, 8 antennas", wsn.QuantizedPhase(4), 60, 8),
    ]:
        for seed in range(2):
            request = "certify", parts_of(fusion_centre(sensors, seed, antennas)), constraint
            before = measure(*request, time_limit=0)[0]
            now, ours = measure(*request, time_limit=20)
            then, theirs = measure_then(*request, time_limit=20)
            row(name, seed, f"{before.gap:.1%}", f"{now.gap:.2%}", ours, f"{then.gap:.2%}", theirs)


def main():
    hard_cases()
    title = "Proofs, 9 problems each; SCIP gets the first 3, and 10 s for each"
    heading(
        title,
        "case",
        "gap",
        "mean gap before",
        "median s",
        "longest s",
        "proved",
        "SCIP's median s",
    )
    two, four, fig6 = (
        wsn.QuantizedPhase(2),
        wsn.QuantizedPhase(4),
        {"sensor_noise_range": (0.001, 0.01)},
    )
    for name, constraint, sensors, settings, gap in [
        ("energy, N = 30", wsn.Energy(), 30, {}, 1e-3),
        ("phase, N = 30", wsn.PhaseOnly(), 30, {}, 1e-3),
        ("2 levels, N = 20", two, 20, {}, 1e-3),
        ("2 levels, N = 30", two, 30, {}, 1e-3),
        ("2 levels, N = 30, 16 antennas", two, 30, {"antennas": 16}, 1e-3),
        ("4 levels, N = 20", four, 20, {}, 1e-3),
        ("4 levels, N = 30", four, 30, {}, 1e-3),
        ("10 of 35, as in Fig. 6", wsn.Selection(10), 35, fig6, 1e-3),
        ("the same at equal modulus", wsn.Selection(10, True), 35, fig6, 1e-2),
        ("and with the sensor noise of Fig. 4", wsn.Selection(10, True), 35, {}, 1e-2),
    ]:
        problems = [fusion_centre(sensors, seed, **settings) for seed in range(9)]
        before = np.mean(
            [wsn.design(p, constraint).variance / wsn.lower_bound(p, constraint) for p in problems]
        )
        proofs, seconds = zip(
            *(timed(wsn.certify, p, constraint, gap, 20) for p in problems), strict=True
        )
        compared = constraint == two or (constraint == four and sensors == 20)
        peer = np.median([scip(p, constraint.levels) for p in problems[:3]]) if compared else ""
        proved = sum(proof.proved for proof in proofs)
        row(name, f"{gap:.1%}", f"{before - 1:.1%}", np.median(seconds), max(seconds), proved, peer)

    heading(
        "300 antennas, 600 sensors (target: 10)",
        "constraint",
        "the bound's time over the design's",
        "gap",
        "certify with time_limit=1, s",
    )
    wide = fusion_centre(600, 0, antennas=300)
    for constraint in (wsn.Energy(), wsn.PhaseOnly(), two, wsn.Selection(100)):
        (found, designing), (bound, bounding) = (
            timed(f, wide, constraint) for f in (wsn.design, wsn.lower_bound)
        )
        limited = timed(wsn.certify, wide, constraint, time_limit=1)[1]
        row(constraint, bounding / designing, f"{found.variance / bound - 1:.1%}", limited)

    columns = "energy: mean gap, 100 problems", "phase: largest difference from the SDP, 3 problems"
    heading("lower_bound (targets: 1.5% and 1e-4)", "N", *columns)
    energy, phase = wsn.Energy(), wsn.PhaseOnly()
    for sensors in (10, 30, 60):
        problems = [fusion_centre(sensors, seed) for seed in range(100)]
        gaps = [wsn.design(p, energy).variance / wsn.lower_bound(p, energy) - 1 for p in problems]
        apart = [wsn.lower_bound(p, phase) * sdp_relaxation(p, 1e-7)[1] - 1 for p in problems[:3]]
        row(sensors, f"{np.mean(gaps):.2%}", f"{np.abs(apart).max():.0e}")
