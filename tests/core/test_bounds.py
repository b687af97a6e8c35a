import sys
import time
from itertools import islice
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsncore as wsn
from tests.support.reference import (
    all_constraints,
    brute_force,
    gaussian,
    is_feasible,
    random_problem,
    small_cases,
)
from wsncore.proofs import boxes, branching, cells, dolls
from wsncore.proofs.bounds import most_information
from wsncore.solvers.auto import combiner_landscape
from wsncore.solvers.baselines import sdp_relaxation
from wsncore.solvers.methods import METHODS
from wsncore.solvers.result import scored
from wsnlab.experiments.montecarlo.scenarios import fusion_centre

SEARCHED = [
    *all_constraints()[:4],
    wsn.QuantizedPhase(2),
    wsn.QuantizedPhase(3),
    wsn.PowerLimit(2.5),
]
each_searched = pytest.mark.parametrize("constraint", SEARCHED, ids=repr)


@given(small_cases())
def test_nothing_beats_the_bound(case):
    problem, constraint = case
    bound = wsn.lower_bound(problem, constraint)
    assert 0 < bound <= brute_force(problem, constraint)
    for name, method in METHODS.items():
        if isinstance(constraint, method.constraints) and not (
            method.diagonal_only and problem.correlated
        ):
            short = {"max_iterations": 30} if name in ("cyclic", "qcqp") else {}
            assert bound <= wsn.design(problem, constraint, name, **short).variance


@pytest.mark.parametrize("seed", range(4))
def test_phase_bound_is_the_sdp_value(seed):
    problem = fusion_centre(20, seed)
    value = sdp_relaxation(problem, tolerance=1e-7)[1]
    assert wsn.lower_bound(problem, wsn.PhaseOnly()) == pytest.approx(1 / value, rel=1e-5)


@pytest.mark.parametrize("correlated", [False, True])
def test_energy_bound_is_tight_on_average(correlated):
    problems = [fusion_centre(n, n + s, correlated=correlated) for n in (10, 60) for s in range(5)]
    energy = wsn.Energy()
    ratios = [wsn.design(p, energy).variance / wsn.lower_bound(p, energy) for p in problems]
    assert 1 <= np.mean(ratios) <= 1.015


@pytest.mark.parametrize("constraint", [*SEARCHED, all_constraints()[4]], ids=repr)
@pytest.mark.parametrize("receiver_scale", [1e-3, 1])
def test_no_point_of_a_cell_is_above_its_ceiling(rng, constraint, receiver_scale):
    landscape = combiner_landscape(random_problem(rng, 3, 8, False, receiver_scale), constraint)
    root, origin = boxes.cover(3, constraint)[1]
    box, gap = root, 0.1 if constraint == all_constraints()[4] else 1e-3
    for _ in range(40):
        centres = origin + rng.uniform(-1, 1, (20, len(root.edges))) @ root.edges
        inside = np.vstack([rng.uniform(-1, 1, (60, len(box.edges))) @ box.edges, box.corners])
        points = (centres[:, None] + inside).reshape(-1, 3)
        values = landscape.evaluate(points / np.linalg.norm(points, axis=1, keepdims=True))[0]
        highest = values.reshape(20, -1).max(axis=1)
        ceilings = cells.upper_bounds(landscape, box, centres, highest.min() / 2, gap=gap)
        assert not (ceilings < highest * (1 - 1e-12)).any()
        box = box.halved[0]
    assert np.isfinite(ceilings).all()


@each_searched
def test_the_boxes_cover_every_direction(rng, constraint):
    turns = getattr(constraint, "levels", None)
    for y in rng.normal(size=(200, 6)).view(complex):
        covered = False
        for box, (centre,) in boxes.cover(3, constraint):
            allowed = np.exp(2j * np.pi * np.arange(turns) / turns) if turns else [1 / y[box.pivot]]
            for turn in allowed:
                height = np.vdot(centre, turn * y).real
                offset = (turn * y / height - centre).view(float)
                covered |= height > 0 and all(abs(offset) <= box.half_widths.view(float) + 1e-12)
        assert covered


@each_searched
@pytest.mark.parametrize("antennas", [1, 2, 3])
def test_the_search_finds_and_proves_the_optimum_from_a_poor_start(rng, constraint, antennas):
    problem = random_problem(rng, antennas, 7, receiver_scale=0.02)
    poor = scored(problem, constraint.project(np.ones(7, complex)))
    proof = wsn.certify(problem, constraint, gap=1e-3, time_limit=600, start=poor)
    best = brute_force(problem, constraint)
    assert proof.proved and is_feasible(constraint, proof.design.gains)
    assert proof.lower_bound <= best <= proof.design.variance * (1 + 1e-6)
    assert proof.gap == proof.design.variance / proof.lower_bound - 1 <= 1e-3


@each_searched
def test_so_does_the_search_over_directions_alone(rng, constraint, monkeypatch):
    monkeypatch.setattr(sys.modules["wsncore.proofs.certify"], "_DOLL_WORK", 0)
    problem = random_problem(rng, 2, 7, receiver_scale=0.02)
    poor = scored(problem, constraint.project(np.ones(7, complex)))
    proof = wsn.certify(problem, constraint, time_limit=600, start=poor)
    assert proof.proved and proof.lower_bound <= brute_force(problem, constraint)


@given(small_cases(correlated=False), st.integers(2, 5), st.sampled_from([2, 2**13]))
def test_the_dolls_are_exact(case, levels, batch):
    problem, constraint = case[0], wsn.QuantizedPhase(levels)
    poor = scored(problem, np.ones(problem.sensors))
    with mock.patch.object(dolls, "_BATCH", batch):
        found, ceiling = dolls.search_dolls(problem, constraint, poor, 0, np.inf, np.inf)
    best = brute_force(problem, constraint)
    assert is_feasible(constraint, found.gains) and found.variance == pytest.approx(best, rel=1e-8)
    assert ceiling * best == pytest.approx(1, rel=1e-8)


@pytest.mark.parametrize(("levels", "sensors"), [(2, 15), (3, 9), (4, 8)])
def test_levels_are_proved_with_many_antennas(rng, levels, sensors):
    problem, constraint = random_problem(rng, 16, sensors), wsn.QuantizedPhase(levels)
    proof = wsn.certify(problem, constraint, start=scored(problem, np.ones(sensors)))
    best = brute_force(problem, constraint)
    assert proof.proved and proof.lower_bound <= best == pytest.approx(proof.design.variance)


@given(small_cases(correlated=False), st.integers(1, 6))
def test_no_proof_at_equal_modulus_is_unsound(case, k):
    problem = case[0]
    constraint = wsn.Selection(min(k, problem.sensors), phase_only=True)
    poor = scored(problem, constraint.project(np.ones(problem.sensors, complex)))
    proof = wsn.certify(problem, constraint, gap=0.02, time_limit=0.1, start=poor)
    assert proof.lower_bound <= brute_force(problem, constraint)


def test_a_cell_that_cannot_be_split_is_not_taken_for_closed(rng):
    constraint = wsn.Selection(3, phase_only=True)
    for _ in range(30):
        problem = random_problem(rng, 1, 4, receiver_scale=10 ** rng.uniform(-3, 0))
        poor = scored(problem, constraint.project(np.ones(4, complex)))
        proof = wsn.certify(problem, constraint, gap=0.02, start=poor)
        assert proof.lower_bound <= brute_force(problem, constraint)


@pytest.mark.parametrize("weakness", [0, 1e-60])
def test_a_dead_sensor_does_not_close_cells(rng, weakness):
    constraint = wsn.Selection(4, phase_only=True)
    for _ in range(20):
        problem = wsn.Problem(gaussian(rng, 2, 5) * [weakness, 1, 1, 1, 1], 0.3, 0.3)
        poor = scored(problem, constraint.project(gaussian(rng, 5)))
        proof = wsn.certify(problem, constraint, gap=0.02, time_limit=0.1, start=poor)
        assert proof.lower_bound <= brute_force(problem, constraint)


def test_equal_modulus_is_proved():
    problem, constraint = fusion_centre(9, 0, antennas=3), wsn.Selection(3, phase_only=True)
    proof = wsn.certify(problem, constraint, gap=1e-2, time_limit=600)
    assert proof.proved and wsn.lower_bound(problem, constraint) < proof.lower_bound
    assert proof.lower_bound <= brute_force(problem, constraint)


def test_two_levels_have_a_bound_of_their_own():
    problems, two = [fusion_centre(30, seed) for seed in range(10)], wsn.QuantizedPhase(2)
    assert (
        1 < np.mean([wsn.design(p, two).variance / wsn.lower_bound(p, two) for p in problems]) < 1.1
    )


@pytest.mark.parametrize("constraint", all_constraints(), ids=repr)
def test_a_bound_cut_short_is_still_a_bound(rng, constraint):
    problem = random_problem(rng, 3, 6)
    assert 1 / most_information(problem, constraint, deadline=0) <= brute_force(problem, constraint)


def test_small_batches_prove_the_same(monkeypatch):
    problem, constraint = fusion_centre(12, 0, antennas=2), wsn.Selection(4)
    wide = wsn.certify(problem, constraint)
    monkeypatch.setattr(branching, "MAX_OPEN_CELLS", 5)
    deep = wsn.certify(problem, constraint)
    assert deep.proved and deep.lower_bound == pytest.approx(wide.lower_bound)


def nearly_optimal(problem, constraint, rng):
    """A design 0.3% to 1.5% off the optimum, which only a search with sound ceilings improves."""
    best = wsn.design(problem, constraint)
    for size in np.geomspace(0.02, 3, 300):
        gains = constraint.project(best.gains + size * gaussian(rng, problem.sensors))
        if 1.003 < problem.variance(gains) / best.variance < 1.015:
            return scored(problem, gains)
    return None


@pytest.mark.slow
@pytest.mark.parametrize("constraint", [*SEARCHED, all_constraints()[4]], ids=repr)
def test_cells_that_close_too_early_are_caught(rng, constraint, monkeypatch):
    """From a nearly optimal start the proof is sound, and with ceilings 2% too low it is not."""
    problems = (random_problem(rng, 2, 7, receiver_scale=0.05) for _ in range(300))
    starts = ((problem, nearly_optimal(problem, constraint, rng)) for problem in problems)
    cases = list(islice(((p, start) for p, start in starts if start), 4))
    optima = [brute_force(problem, constraint) for problem, _ in cases]
    # A search that may not improve the design can only end by proving what is false, or give up.
    monkeypatch.setattr(branching, "better_of", lambda best, better: best)

    def unsound():
        found = (branching.search_cells(p, constraint, d, 1e-3, np.inf)[1] for p, d in cases)
        return sum(ceiling * best < 1 for ceiling, best in zip(found, optima, strict=True))

    assert len(cases) == 4 and unsound() == 0
    honest = cells.upper_bounds

    def too_low(landscape, box, centres, target, gap):
        return honest(landscape, box, centres, 1.02 * target, gap) / 1.02

    monkeypatch.setattr(cells, "upper_bounds", too_low)
    assert unsound() > 0


@pytest.mark.slow
@pytest.mark.parametrize("levels", [2, 3, 4])
def test_dolls_that_prune_too_early_are_caught(rng, levels, monkeypatch):
    constraint, problems = (
        wsn.QuantizedPhase(levels),
        [random_problem(rng, 8, 8) for _ in range(60)],
    )
    cases = [(p, scored(p, np.ones(8)), brute_force(p, constraint)) for p in problems]

    def unsound(gap):
        found = [dolls.search_dolls(p, constraint, d, gap, np.inf, np.inf) for p, d, _ in cases]
        return sum(f[1] * case[2] < 1 for f, case in zip(found, cases, strict=True))

    assert unsound(0) == unsound(0.05) == 0
    honest = dolls._Search.solve

    def hasty(search, first, starts, slack):
        gains = honest(search, first, starts, 1.02 * slack)
        search.bounds[first] /= 1.02
        return gains

    monkeypatch.setattr(dolls._Search, "solve", hasty)
    assert unsound(0) > 0


def test_a_hard_proof_narrows_the_gap_in_stages_or_gives_up(monkeypatch):
    """With a search that can only reach 2%, and then with one that reaches nothing."""
    problem, constraint, aims = fusion_centre(12, 0, antennas=2), wsn.Selection(4, True), []

    def limited(problem, constraint, best, gap, deadline):
        aims.append((gap, deadline - time.monotonic()))
        if gap < reach:
            return best, np.inf
        return branching.search_cells(problem, constraint, best, gap, deadline)

    monkeypatch.setattr(sys.modules["wsncore.proofs.certify"], "search_cells", limited)
    reach = 0.02
    first = wsn.design(problem, constraint).variance / wsn.lower_bound(problem, constraint) - 1
    assert reach <= wsn.certify(problem, constraint, time_limit=1000).gap <= first / 2
    reach, aims[:] = 1, []
    assert wsn.certify(problem, constraint, time_limit=1000).gap == pytest.approx(first)
    assert sum(seconds for _, seconds in aims) <= 1000 / 4


@pytest.mark.parametrize(
    ("problem", "constraint", "time_limit"),
    [
        (fusion_centre(100, 0), wsn.QuantizedPhase(4), 1e-3),
        (fusion_centre(60, 0, antennas=16), wsn.QuantizedPhase(4), 1e-3),
        (fusion_centre(40, 0, antennas=16), wsn.PhaseOnly(), 600),
        (fusion_centre(8, 0, correlated=True), wsn.QuantizedPhase(2), 600),
        (fusion_centre(12, 0, antennas=8), wsn.Selection(6, phase_only=True), 600),
    ],
    ids=[
        "time limit",
        "time limit of the dolls",
        "many antennas",
        "correlated",
        "constant modulus",
    ],
)
def test_out_of_reach_gives_a_valid_bound_unproved(problem, constraint, time_limit):
    proof = wsn.certify(problem, constraint, time_limit=time_limit)
    assert not proof.proved and proof.gap > 1e-3
    assert 0 < proof.lower_bound < proof.design.variance
    assert time_limit < 1 or wsn.lower_bound(problem, constraint) <= proof.lower_bound


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("constraint", all_constraints(k=1), ids=repr)
@pytest.mark.parametrize("sensor_noise", [0, 0.05, [0, 0, 0, 0.1, 0.1]], ids=str)
def test_a_start_without_any_signal_is_improved_without_a_warning(constraint, sensor_noise):
    problem = wsn.Problem([[0, 0, 3, 0, -3]], sensor_noise, 1)
    silent = scored(problem, constraint.project(np.ones(5, complex)))
    proof = wsn.certify(problem, constraint, gap=1e-4, time_limit=600, start=silent)
    assert silent.variance == np.inf
    assert proof.lower_bound <= brute_force(problem, constraint) * (1 + 1e-9)
    assert proof.design.variance < np.inf


@pytest.mark.parametrize("options", [{"gap": 0}, {"time_limit": -1}, {"start": "auto"}])
def test_bad_requests_are_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        wsn.certify(fusion_centre(5, 0), wsn.Energy(), **options)
