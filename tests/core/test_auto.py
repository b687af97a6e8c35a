import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given

import wsncore as wsn
from tests.support import channels, rivals
from tests.support.reference import (
    all_constraints,
    brute_force,
    gaussian,
    is_feasible,
    mostly_dead,
    random_problem,
    small_cases,
    variance_of,
)
from wsncore.solvers.auto import plan
from wsnlab.experiments.montecarlo.scenarios import fusion_centre

each_constraint = pytest.mark.parametrize("constraint", all_constraints(), ids=repr)


@given(small_cases())
def test_no_worse_than_brute_force(case):
    problem, constraint = case
    result = wsn.design(problem, constraint)
    assert is_feasible(constraint, result.gains)
    assert result.variance <= brute_force(problem, constraint) * (1 + 1e-6)


@pytest.mark.parametrize("constraint", all_constraints()[2:5], ids=repr)
def test_equals_brute_force_on_discrete_cases(constraint):
    for seed in range(20):
        problem = fusion_centre(7, seed)
        expected = brute_force(problem, constraint)
        assert wsn.design(problem, constraint).variance == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("constraint", "others"),
    [
        (wsn.Energy(), ["cyclic", "search"]),
        (wsn.PhaseOnly(), ["cyclic", "search", "power"]),
        (wsn.Selection(10), ["cyclic", "greedy", "min-noise"]),
        (wsn.Selection(10, phase_only=True), ["greedy", "min-noise"]),
    ],
    ids=str,
)
def test_no_worse_than_other_methods(constraint, others):
    for seed, receiver_noise in enumerate([1e-3, 1e-2, 0.1, 0.1, 1]):
        problem = fusion_centre(35, seed, receiver_noise=receiver_noise)
        best = min(wsn.design(problem, constraint, other).variance for other in others)
        assert wsn.design(problem, constraint).variance <= best * (1 + 1e-6)


@each_constraint
@pytest.mark.parametrize("correlated", [False, True])
def test_units_do_not_matter(rng, constraint, correlated):
    problem = random_problem(rng, 4, 12, correlated)
    tiny = wsn.Problem(problem.channel * 1e-8, problem.sensor_noise, problem.receiver_noise * 1e-16)
    expected = wsn.design(problem, constraint).variance
    assert wsn.design(tiny, constraint).variance == pytest.approx(expected, rel=1e-7)
    expected = wsn.lower_bound(problem, constraint)
    assert wsn.lower_bound(tiny, constraint) == pytest.approx(expected, rel=1e-3)


@each_constraint
@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize(
    "oddity", ["tall", "dead", "one alive", "deaf antenna", "noiseless", "all noiseless", "twins"]
)
def test_awkward_problems(rng, constraint, correlated, oddity):
    base = random_problem(rng, 9 if oddity == "tall" else 3, 5, correlated)
    H, V = base.channel.copy(), base.sensor_noise.copy()
    match oddity:
        case "dead":
            H[:, 1] = 0
        case "one alive":
            H[:, :4] = 0
        case "deaf antenna":
            H[0] = 0
        case "noiseless":
            V[2] = V[..., 2] = 0
        case "all noiseless":
            V[:] = 0
        case "twins":
            H[:] = 1
    problem = wsn.Problem(H, V, base.receiver_noise)
    proof = wsn.certify(problem, constraint, gap=1e-2, time_limit=0.2)
    result = wsn.design(problem, constraint)
    assert is_feasible(constraint, result.gains)
    assert proof.lower_bound <= result.variance <= brute_force(problem, constraint) * (1 + 1e-6)


def test_the_one_live_sensor_is_selected():
    problem = wsn.Problem([[1, 0, 0, 0]], 0.05, 1e-4)
    found = wsn.design(problem, wsn.Selection(1, phase_only=True))
    assert found.variance == pytest.approx(0.05 + 1e-4 / 4)


@pytest.mark.parametrize("kind", range(6), ids=[repr(each) for each in all_constraints(k=1)])
@pytest.mark.parametrize("cases", [8, pytest.param(100, marks=pytest.mark.slow)])
def test_mostly_dead_or_faint_sensors(rng, kind, cases):
    for case in range(cases):
        antennas, sensors = rng.integers(1, 4), rng.integers(3, 6)
        base = random_problem(rng, antennas, sensors, case % 4 == 3, 10 ** rng.uniform(-6, 0))
        problem = mostly_dead(base, rng)
        constraint = all_constraints(k=rng.integers(1, 3))[kind]
        best = brute_force(problem, constraint)
        assert wsn.design(problem, constraint).variance <= best * (1 + 1e-4), case


def test_an_exchange_for_a_dead_sensor_keeps_the_selections_size():
    V = 0.05 * (np.eye(4) + 0.5)
    found = wsn.design(wsn.Problem([[1, 0, 0, 0], [1j, 0, 0, 0]], V, 0.01), wsn.Selection(1))
    assert found.variance == pytest.approx(0.075 + 0.01 / 8)


def test_a_strong_sensor_enters_a_selection_with_a_small_gain():
    """Sensor 0 is noisy, but its noise cancels that of sensor 2."""
    V = np.diag([0.2, 0.115, 0.045]).astype(complex)
    V[0, 2], V[2, 0] = -0.008 - 0.063j, -0.008 + 0.063j
    V[1, 2], V[2, 1] = 0.009 - 0.02j, 0.009 + 0.02j
    problem, two = wsn.Problem([[90, 2, 4]], V, 1), wsn.Selection(2)
    assert wsn.design(problem, two).variance == pytest.approx(brute_force(problem, two), rel=1e-6)


@each_constraint
def test_memory_is_linear_in_the_sensors(constraint):
    problem = fusion_centre(60_000, 0)
    tracemalloc.start()
    result = wsn.design(problem, constraint)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < problem.sensors**2 / 20
    assert is_feasible(constraint, result.gains)
    assert result.variance < problem.variance(constraint.project(np.ones(problem.sensors)))


@pytest.mark.parametrize(("k", "sensors"), [(50, 200), (300, 1500)])
def test_equal_modulus_with_near_and_far_sensors(k, sensors):
    rng, constraint = np.random.default_rng(k), wsn.Selection(k, phase_only=True)
    problem = channels.draw("near-far", 4, sensors, 1e-4, rng)
    with mock.patch.object(rivals, "EFFORT", 2e8):
        best = rivals.independent_variance(problem, constraint, rng)
    assert wsn.design(problem, constraint).variance <= 1.01 * best


def test_two_levels_find_a_planted_cut():
    """A sparse signed graph whose edges all agree with one split, but for a tenth."""
    rng = np.random.default_rng(0)
    split = rng.choice([-1, 1], 80)
    edges = np.triu(rng.random((80, 80)) < 0.06, 1) * rng.choice([1, -1], (80, 80), p=[0.9, 0.1])
    B = (edges + edges.T) * np.outer(split, split)
    heights, axes = np.linalg.eigh(B)
    problem = wsn.Problem((axes * np.sqrt(heights - heights[0])).T, 0, 1)
    for seed in range(5):
        found = wsn.design(problem, wsn.QuantizedPhase(2), seed=seed).variance
        assert found <= problem.variance(split) * (1 + 1e-9)


@each_constraint
def test_many_problems_get_the_designs_of_one(rng, constraint):
    """Shapes, noise levels and kinds are mixed, and there is more than one block."""
    problems = [
        random_problem(
            rng, 2 + k % 2, 9 + k % 3, correlated=k == 7, receiver_scale=10.0 ** -(k % 5)
        )
        for k in range(24 if constraint != all_constraints()[4] else 8)
    ]
    with mock.patch.object(plan, "BATCH_ENTRIES", 2000):
        designs = wsn.design_many(iter(problems), constraint, seed=3)
    for problem, result in zip(problems, designs, strict=True):
        assert is_feasible(constraint, result.gains) and result.converged
        assert result.variance == pytest.approx(variance_of(problem, result.gains))
        assert result.variance == pytest.approx(
            wsn.design(problem, constraint, seed=3).variance, rel=1e-5
        )
        assert result.history[-1] == result.variance and len(result.history) == result.iterations


@pytest.mark.parametrize("constraint", [wsn.Energy(), wsn.PhaseOnly(), wsn.Selection(2)], ids=repr)
def test_a_block_of_problems_matches_brute_force(rng, constraint):
    problems = [random_problem(rng, 3, 5, receiver_scale=10.0 ** -(k % 6)) for k in range(18)]
    for problem, result in zip(problems, wsn.design_many(problems, constraint), strict=True):
        assert result.variance <= brute_force(problem, constraint) * (1 + 1e-6)


def test_many_problems_take_other_methods_and_name_a_bad_one():
    problems = [fusion_centre(sensors, 0) for sensors in (6, 3)]
    found = wsn.design_many(problems, wsn.Energy(), "cyclic", seed=2, max_iterations=3)
    assert (
        found[1].variance
        == wsn.design(problems[1], wsn.Energy(), "cyclic", 2, max_iterations=3).variance
    )
    assert wsn.design_many([], wsn.Energy()) == []
    with pytest.raises(ValueError, match="problem 1: k = 4 exceeds"):
        wsn.design_many(problems, wsn.Selection(4))
    with pytest.raises(ValueError, match="pass a list of Problem"):
        wsn.design_many(problems[0], wsn.Energy())


def test_many_problems_take_bounded_memory():
    def peak(count):
        tracemalloc.start()
        wsn.design_many([problem] * count, wsn.PhaseOnly())
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    problem = fusion_centre(60, 0)
    assert peak(1000)[0] < 2 * peak(100)[0]


@pytest.mark.parametrize("seed", range(2))
def test_no_worse_than_aligning_a_large_network_at_one_of_many_antennas(seed):
    problem = fusion_centre(10_000, seed, antennas=64)
    aligned = problem.variance(np.exp(-1j * np.angle(problem.channel[40])))
    assert wsn.design(problem, wsn.PhaseOnly()).variance <= aligned


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("constraint", [*all_constraints(), wsn.QuantizedPhase(2)])
def test_a_dead_antenna_changes_nothing(rng, constraint):
    channel = gaussian(rng, 2, 8)
    alive, dead = (wsn.Problem(h, 0.05, 0.1) for h in (channel, np.vstack([np.zeros(8), channel])))
    expected = wsn.design(alive, constraint).variance
    assert wsn.design(dead, constraint).variance == pytest.approx(expected, rel=1e-5)
