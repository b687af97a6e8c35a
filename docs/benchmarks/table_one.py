"""Table I, against the last release."""

import numpy as np

import wsncore as wsn
from docs.benchmarks.release import COMMIT, measure, measure_then, parts_of
from docs.benchmarks.tables import against, heading, row, timed
from wsnlab.experiments import fusion_centre


def main():
    title = f"design_many(..., 'cyclic') on 300 problems, N = 60, against {COMMIT}"
    columns = "ms each", "speed-up", "target", "met", "largest change of a variance", "of a gain"
    heading(title, "constraint", "start", *columns)
    parts = parts_of(*(fusion_centre(60, seed) for seed in range(300)))
    cases = [(wsn.Energy(), "random")]  # it has nothing to relax
    cases += [(c, s) for c in (wsn.PhaseOnly(), wsn.Selection(15)) for s in ("random", "relaxed")]
    for constraint, start in cases:
        request = "design_many", parts, constraint, "cyclic"
        (now, before), (then, theirs), (_, after) = (
            each(*request, start=start) for each in (measure, measure_then, measure)
        )
        pairs, ours = list(zip(now, then, strict=True)), (before + after) / 2
        variance = max(abs(new.variance / old.variance - 1) for new, old in pairs)
        gain = max(np.abs(new.gains - old.gains).max() for new, old in pairs)
        speed_up = against(theirs / ours, 12)
        row(constraint, start, ours / 0.3, *speed_up, f"{variance:.0e}", f"{gain:.0e}")

    heading("One problem, N = 100,000, tolerance 1e-4", "constraint", "seconds", "cycles")
    for constraint in (wsn.Energy(), wsn.PhaseOnly()):
        request = fusion_centre(100_000, 0), constraint, "cyclic"
        found, seconds = timed(wsn.design, *request, start="relaxed", tolerance=1e-4)
        row(constraint, seconds, found.iterations)
