"""Table I as `design_many` runs it, against Table I as it is printed."""

import numpy as np

import wsncore as wsn
from docs.benchmarks.tables import heading, row, timed
from wsncore.solvers.cyclic import cyclic
from wsnlab.experiments import fusion_centre


def as_printed(problems, constraint, start):
    return [cyclic(each, constraint, np.random.default_rng(0), start=start) for each in problems]


def main(count=300, printed=30):
    title = f"design_many(..., 'cyclic') on {count} problems, N = 60; as printed on {printed}"
    heading(title, "constraint", "start", "ms each", "speed-up", "largest difference of a gain")
    problems = [fusion_centre(60, seed) for seed in range(count)]
    cases = [(wsn.Energy(), "random")]  # it has nothing to relax
    cases += [(c, s) for c in (wsn.PhaseOnly(), wsn.Selection(15)) for s in ("random", "relaxed")]
    for constraint, start in cases:
        fast, fast_seconds = timed(wsn.design_many, problems, constraint, "cyclic", start=start)
        slow, slow_seconds = timed(as_printed, problems[:printed], constraint, start)
        difference = max(np.abs(a.gains - b.gains).max() for a, b in zip(fast, slow, strict=False))
        speed_up = (slow_seconds / printed) / (fast_seconds / count)
        row(constraint, start, 1e3 * fast_seconds / count, speed_up, f"{difference:.0e}")

    heading("One problem, N = 100,000, tolerance 1e-4", "constraint", "seconds", "cycles")
    for constraint in (wsn.Energy(), wsn.PhaseOnly()):
        request = fusion_centre(100_000, 0), constraint, "cyclic"
        found, seconds = timed(wsn.design, *request, start="relaxed", tolerance=1e-4)
        row(constraint, seconds, found.iterations)
