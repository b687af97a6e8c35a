"""The default solver against brute force and against slow searches, on many kinds of channel."""

import joblib
import numpy as np

import wsncore as wsn
from tests.benchmarks import channels, rivals
from tests.benchmarks.tables import heading, row, timed
from tests.reference import all_constraints, brute_force
from wsncore.solvers.auto import plan
from wsnlab.experiments import fusion_centre, solver, sweep

CASES, SEED = 40, 1  # the solver's constants were chosen on the cases of seed 0


def excess(name, number):
    """Over the better of an independent search and the solver itself with four times the starts."""
    settings, problem = channels.case(number, SEED)
    constraint, rng = channels.CONSTRAINTS[name](problem.sensors), np.random.default_rng(number)
    found, ours = timed(wsn.design, problem, constraint)
    independent, theirs = timed(rivals.independent_variance, problem, constraint, rng)
    more = wsn.design(problem, constraint, seed=1, starts=4 * plan.starts(problem, constraint))
    return (
        found.variance / min(found.variance, independent, more.variance) - 1,
        settings,
        ours,
        theirs,
    )


def compare(title, constraint, scenario, points, realizations, rival):
    result = sweep(scenario, points, {"auto": solver(constraint), "rival": rival}, realizations, 1)
    ratios = result.relative_to("rival").values["auto"]
    row(
        title,
        constraint,
        ratios.size,
        int(np.sum(~(ratios <= 1 + 1e-6))),
        f"{ratios.max() - 1:.0e}",
    )


def main():
    columns = "cases", "constraint", "count", "worse by over 1e-6", "largest excess"
    heading("Against brute force, receiver noise 1e-3 to 1 (target: 1% worse)", *columns)
    for correlated in (False, True):
        for constraint in all_constraints()[2:5]:
            compare(
                "N = 8" + ", correlated" * correlated,
                constraint,
                lambda noise, rng, c=correlated: fusion_centre(
                    8, rng, receiver_noise=noise, correlated=c
                ),
                [1e-3, 1e-2, 1e-1, 1],
                10,
                lambda problem, rng, c=constraint: brute_force(problem, c),
            )

    title = f"Against the best known, {CASES} cases (targets: 95% within 0.1%, none over 2%)"
    heading(
        title, "constraint", "within 0.1%", "largest excess", "its case", "rivals' time over ours"
    )
    for name in channels.CONSTRAINTS:
        runs = joblib.Parallel(-1)(joblib.delayed(excess)(name, k) for k in range(CASES))
        over, settings, ours, theirs = zip(*runs, strict=True)
        worst = np.argmax(over)
        row(
            name,
            f"{np.sum(np.array(over) <= 1e-3)} of {CASES}",
            f"{over[worst]:.2%}",
            settings[worst],
            sum(theirs) / sum(ours),
        )
