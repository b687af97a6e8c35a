import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from reference import all_constraints, brute_force, is_feasible, random_problem, small_cases

import wsncore as wsn
from wsncore.experiments.scenarios import fusion_centre

each_constraint = pytest.mark.parametrize("constraint", all_constraints(), ids=repr)


@given(small_cases())
def test_no_worse_than_brute_force(case):
    problem, constraint = case
    result = wsn.design(problem, constraint)
    assert is_feasible(constraint, result.gains)
    assert result.variance <= brute_force(problem, constraint) * (1 + 1e-6)


@pytest.mark.parametrize("constraint", all_constraints()[2:], ids=repr)
def test_equals_brute_force_on_discrete_cases(constraint):
    for seed in range(20):
        problem = fusion_centre(7, seed)
        expected = brute_force(problem, constraint)
        assert wsn.design(problem, constraint).variance == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("constraint", "rivals"),
    [
        (wsn.Energy(), ["cyclic", "search"]),
        (wsn.PhaseOnly(), ["cyclic", "search", "power"]),
        (wsn.Selection(10), ["cyclic", "greedy", "min-noise"]),
        (wsn.Selection(10, phase_only=True), ["greedy", "min-noise"]),
    ],
    ids=str,
)
def test_no_worse_than_other_methods(constraint, rivals):
    for seed, receiver_noise in enumerate([1e-3, 1e-2, 0.1, 0.1, 1]):
        problem = fusion_centre(35, seed, receiver_noise=receiver_noise)
        best = min(wsn.design(problem, constraint, rival).variance for rival in rivals)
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
