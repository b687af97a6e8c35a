import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsncore as wsn
from tests.support.reference import (
    covariance,
    dense_variance,
    gaussian,
    random_problem,
    small_cases,
    variance_of,
)
from wsncore.problem import DecoupledProblem


@given(small_cases(), st.integers(0, 99))
def test_variance_is_the_dense_formula(case, seed):
    problem, _ = case
    a = gaussian(np.random.default_rng(seed), problem.sensors)
    assert problem.variance(a) == pytest.approx(variance_of(problem, a), rel=1e-8)


def test_noise_may_be_a_scalar_a_vector_or_a_matrix(rng):
    H, a = gaussian(rng, 3, 5), gaussian(rng, 5)
    expected = dense_variance(H, 0.2 * np.eye(5), 0.1 * np.eye(3), a)
    for V, M in [(0.2, 0.1), ([0.2] * 5, [0.1] * 3), (0.2 * np.eye(5), 0.1 * np.eye(3))]:
        problem = wsn.Problem(H, V, M)
        assert problem.variance(a) == pytest.approx(expected)
        assert not problem.correlated


@pytest.mark.parametrize("antennas", [2, 7])
@pytest.mark.parametrize("correlated", [False, True])
def test_estimate_is_unbiased_and_has_the_stated_variance(rng, antennas, correlated):
    problem = random_problem(rng, antennas, 4, correlated, receiver_scale=0.003)
    a, theta, trials = gaussian(rng, 4), 3 - 2j, 100_000
    errors = problem.estimate(a, problem.simulate(a, theta, rng, trials)) - theta
    assert abs(errors.mean()) < 4 * np.sqrt(problem.variance(a) / trials)
    assert np.mean(abs(errors) ** 2) == pytest.approx(problem.variance(a), rel=4 / trials**0.5)


def test_one_transmission_gives_one_estimate(rng):
    problem, a = random_problem(rng, 3, 4), np.ones(4)
    assert problem.simulate(a, 1, seed=1).shape == (3,)
    assert problem.estimate(a, problem.channel @ a * 2j) == pytest.approx(2j)


def test_decoupled_problem_equals_its_dense_form(rng):
    h, v, m, a = gaussian(rng, 5), rng.random(5), rng.random(5), gaussian(rng, 5)
    fast, dense = DecoupledProblem(h, v, m), wsn.Problem(np.diag(h), v, m)
    received = dense.simulate(a, 2, seed=3)
    assert fast.simulate(a, 2, seed=3) == pytest.approx(received)
    assert fast.variance(a) == pytest.approx(variance_of(dense, a))
    assert fast.estimate(a, received) == pytest.approx(dense.estimate(a, received))


def test_silence_has_infinite_variance_and_no_estimate(rng):
    problem = random_problem(rng, 2, 3)
    assert problem.variance(np.zeros(3)) == np.inf
    with pytest.raises(ValueError, match="gains deliver no signal"):
        problem.estimate(np.zeros(3), np.ones(2))


def test_a_problem_keeps_its_own_copy(rng):
    H, V = gaussian(rng, 2, 3), covariance(rng, 3, 0.1)
    problem = wsn.Problem(H, V, 0.1)
    before = problem.channel.copy(), problem.sensor_noise.copy()
    H *= 2
    V *= 2
    assert (problem.channel == before[0]).all() and (problem.sensor_noise == before[1]).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channel": np.ones(2)}, "channel has shape"),
        ({"channel": np.ones((2, 0))}, "channel has shape"),
        ({"channel": [[1, 2], [3]]}, "channel has rows of unequal length"),
        ({"channel": "H.mat"}, "channel must hold numbers"),
        ({"channel": [[1, np.nan], [1, 1]]}, r"channel holds NaN or infinity at \[0, 1\]"),
        ({"channel": np.zeros((2, 2))}, "channel is all zeros"),
        ({"sensor_noise": [1, 1, 1]}, "sensor_noise has shape"),
        ({"sensor_noise": -1}, "sensor_noise has the negative variance"),
        ({"sensor_noise": 1j}, "sensor_noise has a complex variance"),
        ({"sensor_noise": [[1, 0.5j], [0.5j, 1]]}, "sensor_noise is not Hermitian"),
        ({"sensor_noise": [[1e-20, 2e-20], [2e-20, 1e-20]]}, "not positive semidefinite"),
        ({"sensor_noise": [[0, 1], [1, 0]]}, "not positive semidefinite"),
        ({"receiver_noise": 0}, "receiver_noise is singular"),
        ({"receiver_noise": np.ones((2, 2))}, "receiver_noise is singular"),
        ({"receiver_noise": np.inf}, "receiver_noise holds NaN or infinity"),
    ],
)
def test_bad_input_is_named(changes, message):
    good = {"channel": np.ones((2, 2)), "sensor_noise": 0.1, "receiver_noise": 0.1}
    with pytest.raises(ValueError, match=message):
        wsn.Problem(**good | changes)


def test_wrong_gains_and_samples_are_named(rng):
    problem = random_problem(rng, 2, 3)
    with pytest.raises(ValueError, match="gains has shape"):
        problem.variance(np.ones(2))
    with pytest.raises(ValueError, match="received has shape"):
        problem.estimate(np.ones(3), np.ones(3))
    with pytest.raises(ValueError, match="seed must be"):
        problem.simulate(np.ones(3), 1, seed=None)


def test_importing_and_bounding_load_no_heavy_library():
    code = """
import sys, wsncore as wsn
heavy = {"cvxpy", "matplotlib", "papermill", "networkx", "h5py"}
print(sorted((heavy | {"scipy.optimize"}) & set(sys.modules)))
wsn.lower_bound(wsn.Problem([[1, 2, 3], [1j, 0, 1]], 0.1, 0.1), wsn.PhaseOnly())
print(sorted(heavy & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").split() == [
        "[]",
        "[]",
    ]
