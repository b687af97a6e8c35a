"""Several parameters: quality against an independent search, speed, and the bound's gap."""

import joblib
import numpy as np

import wsncore as wsn
from docs.benchmarks.tables import heading, row, timed
from tests.support.reference import all_constraints, gaussian, least_trace, random_vector_problem
from wsnlab.experiments import fusion_centre

CASES = 40


def small(number, constraint):
    rng = np.random.default_rng([1, number])
    antennas, parameters = rng.integers(2, 5), rng.integers(2, 4)
    prior, noise = parameters > antennas or number % 2, 10 ** -rng.uniform(0, 4)
    problem = random_vector_problem(rng, antennas, 8, parameters, prior, number % 3 == 0, noise)
    found, best = wsn.design(problem, constraint).variance, least_trace(problem, constraint, 30)
    return found / min(found, best) - 1, found / wsn.lower_bound(problem, constraint)


def large(number, constraint):
    base, rng = fusion_centre(60, number), np.random.default_rng(number)
    parts = base.channel, base.sensor_noise, base.receiver_noise, gaussian(rng, 60, 3)
    problem = wsn.VectorProblem(*parts, prior=1.0 if number % 2 else None)
    found, ours = timed(wsn.design, problem, constraint)
    more = min(wsn.design(problem, constraint, seed=seed).variance for seed in range(8))
    sdp = timed(wsn.design, base, wsn.PhaseOnly(), "sdp")[1]
    gap = found.variance / wsn.lower_bound(problem, constraint)
    return ours, sdp, found.variance / more - 1, gap


def main():
    title = f"N = 8, {CASES} cases, against an independent search (target: 95% within 0.1%)"
    heading(title, "constraint", "within 0.1%", "largest excess", "over the bound: median", "most")
    for constraint in [*all_constraints(), wsn.QuantizedPhase(2)]:
        runs = joblib.Parallel(-1)(joblib.delayed(small)(k, constraint) for k in range(CASES))
        over, gaps = np.transpose(runs)
        row(constraint, (over <= 1e-3).sum(), f"{over.max():.2%}", np.median(gaps), gaps.max())

    title = "N = 60, three parameters, 8 problems (target: no longer than the SDP)"
    columns = "median s", "over the SDP's", "largest excess over 8 seeds", "over the bound"
    heading(title, "constraint", *columns)
    for constraint in [*all_constraints(15), wsn.QuantizedPhase(2)]:
        ours, sdp, over, gaps = np.transpose([large(k, constraint) for k in range(8)])
        ratio = np.median(ours) / np.median(sdp)
        row(constraint, np.median(ours), ratio, f"{over.max():.2%}", np.median(gaps))
