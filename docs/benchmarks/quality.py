"""The default solver against brute force and against slow searches, on many kinds of channel."""

import joblib
import numpy as np

import wsncore as wsn
from docs.benchmarks.release import COMMIT, measure, measure_then, parts_of
from docs.benchmarks.tables import heading, row
from tests.support import channels, rivals
from tests.support.reference import all_constraints, brute_force
from wsncore.solvers.auto.strategies import strategy_for
from wsnlab.experiments import fusion_centre, solver, sweep

CASES, SEED = 100, 2026  # the solver's constants were chosen on other seeds


def best_known(name, number):
    """The better of an independent search, and the solver itself with four times the starts."""
    problem = channels.case(number, SEED)[1]
    constraint, rng = channels.CONSTRAINTS[name](problem.sensors), np.random.default_rng(number)
    starts = 4 * strategy_for(constraint).count_starts(problem)
    more = wsn.design(problem, constraint, seed=1, starts=starts)
    return min(rivals.independent_variance(problem, constraint, rng), more.variance)


def against_the_best_known(name):
    """Print a row, and return our seconds and the release's. The two take turns."""
    best = joblib.Parallel(-1)(joblib.delayed(best_known)(name, k) for k in range(CASES))
    settings, variances, seconds = [], [], []
    for description, problem in (channels.case(k, SEED) for k in range(CASES)):
        request = "design", parts_of(problem), channels.CONSTRAINTS[name](problem.sensors)
        (now, ours), (then, theirs) = measure(*request), measure_then(*request)
        settings.append(description)
        variances.append((now.variance, then.variance))
        seconds.append((ours, theirs))
    excess = variances / np.minimum(best, np.min(variances, axis=1))[:, None] - 1
    ours, theirs = np.sum(seconds, axis=0)
    largest = (f"{each:.2%}" for each in excess.max(axis=0))
    missed = [settings[k] for k in np.flatnonzero(excess[:, 0] > 1e-3)]
    row(name, *np.sum(excess <= 1e-3, axis=0), *largest, ours / theirs, missed)
    return ours, theirs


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
                "N = 8, correlated" if correlated else "N = 8",
                constraint,
                lambda noise, rng, c=correlated: fusion_centre(
                    8, rng, receiver_noise=noise, correlated=c
                ),
                [1e-3, 1e-2, 1e-1, 1],
                10,
                lambda problem, rng, c=constraint: brute_force(problem, c),
            )

    title = f"Against the best known, {CASES} cases"
    within, excess = ("within 0.1%", f"{COMMIT}'s"), ("largest excess", f"{COMMIT}'s")
    heading(title, "constraint", *within, *excess, f"time over {COMMIT}'s", "missed")
    ours, theirs = np.sum([against_the_best_known(name) for name in channels.CONSTRAINTS], axis=0)
    row("all", "", "", "", "", ours / theirs, "")
