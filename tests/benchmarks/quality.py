"""The default solver against brute force and against every other method. Nothing is timed."""

from functools import partial

import numpy as np

import wsncore as wsn
from tests.benchmarks.tables import heading, row
from tests.reference import all_constraints, brute_force
from wsncore.experiments import fusion_centre, solver, sweep
from wsncore.solvers.methods import METHODS


def best_other(constraint, problem, rng):
    names = [name for name in METHODS if isinstance(constraint, METHODS[name].constraints)]
    return min(wsn.design(problem, constraint, name, rng).variance for name in names[1:])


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
        for constraint in all_constraints()[2:]:
            compare(
                "N = 8" + ", correlated" * correlated,
                constraint,
                lambda noise, rng, c=correlated: fusion_centre(
                    8, rng, receiver_noise=noise, correlated=c
                ),
                [1e-3, 1e-2, 1e-1, 1],
                50,
                lambda problem, rng, c=constraint: brute_force(problem, c),
            )

    heading("Against the best other method (target: 1% worse, and none by 1%)", *columns)
    for constraint in all_constraints()[:3]:
        rival = partial(best_other, constraint)
        compare("Fig. 4", constraint, fusion_centre, range(10, 61, 10), 50, rival)
    for constraint in all_constraints(k=10)[3:]:
        compare(
            "Fig. 6",
            constraint,
            lambda noise, rng: fusion_centre(35, rng, 4, (3, 20), (0.001, 0.01), noise),
            np.logspace(-4, 0, 5),
            60,
            partial(best_other, constraint),
        )
