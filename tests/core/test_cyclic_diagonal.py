"""The fast Table I, held to the printed one."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsncore as wsn
from tests.support.reference import (
    RealGains,
    all_constraints,
    gaussian,
    is_feasible,
    random_problem,
)
from wsncore.problem import DecoupledProblem
from wsncore.solvers.cyclic import cyclic
from wsncore.solvers.cyclic_diagonal import largest_eigenvalue
from wsnlab.experiments import fusion_centre

CONSTRAINTS = [*all_constraints()[:5], wsn.PowerLimit(), RealGains()]


def assert_same(fast, printed):
    assert fast.variance == pytest.approx(printed.variance, rel=1e-7)
    assert fast.gains == pytest.approx(printed.gains, abs=1e-6)
    assert fast.history == pytest.approx(printed.history, rel=1e-7)
    assert fast.converged == printed.converged


@pytest.mark.parametrize("constraint", CONSTRAINTS, ids=lambda each: type(each).__name__)
@pytest.mark.parametrize("start", ["random", "relaxed"])
def test_a_batch_has_the_iterates_of_the_printed_form(rng, constraint, start):
    problems = [random_problem(rng, 2 + 5 * (k % 2), 6, False, 10.0 ** -(k % 3)) for k in range(6)]
    problems += [DecoupledProblem(gaussian(rng, 6), rng.random(6), 0.1) for _ in range(2)]
    problems += [wsn.Problem(gaussian(rng, 2, 6), 0, [[1, 0.5j], [-0.5j, 1]])]
    options, seeds = {"start": start, "max_iterations": 40}, range(len(problems))
    shared = wsn.design_many(problems, constraint, "cyclic", 1, **options)
    own = wsn.design_many(problems, constraint, "cyclic", seeds, **options)
    for k, problem in enumerate(problems):
        assert_same(shared[k], cyclic(problem, constraint, np.random.default_rng(1), **options))
        assert_same(own[k], cyclic(problem, constraint, np.random.default_rng(k), **options))


@pytest.mark.parametrize(
    "options",
    [
        {"start": [1, 1j, 2, 0, -1]},
        {"eta0": 1e13},
        {"max_inner_iterations": 2, "tolerance": 1e-3},
        {"start": None, "eta0": None, "y_step": "inverse"},
    ],
    ids=str,
)
def test_every_option_means_the_same(options):
    problem, energy = fusion_centre(5, 0), wsn.Energy()
    printed = cyclic(problem, energy, np.random.default_rng(0), **options)
    assert_same(wsn.design_many([problem], energy, "cyclic", **options)[0], printed)


def test_a_start_without_a_signal_is_left():
    problem, options = wsn.Problem([[1, 1]], 0.1, 0.1), {"start": [1, -1]}
    printed = cyclic(problem, wsn.PhaseOnly(), np.random.default_rng(0), **options)
    assert_same(wsn.design(problem, wsn.PhaseOnly(), "cyclic", **options), printed)
    assert printed.variance == pytest.approx(0.075)


@given(st.integers(0, 2**32), st.integers(1, 8), st.floats(-12, 12))
def test_the_eigenvalue_is_that_of_the_matrix(seed, sensors, decades):
    rng = np.random.default_rng(seed)
    u = rng.random(sensors) * 10 ** rng.uniform(-6, 0, sensors)
    w = u**2 * 10**decades * rng.choice([0, 1, 1e4], sensors)
    Q = np.block([[np.diag(w), u[:, None]], [u, 0]])
    expected = np.linalg.eigvalsh(Q)[-1]
    assert largest_eigenvalue(w[None], u[None] ** 2).item() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("network", [False, True])
@pytest.mark.parametrize("constraint", all_constraints()[:4], ids=repr)
def test_a_hundred_thousand_sensors_need_no_square_matrix(constraint, network):
    problem = fusion_centre(100_000, 0)
    if network:
        problem = DecoupledProblem(problem.channel[0], problem.sensor_noise, 0.1)
    short = {"start": "relaxed", "max_iterations": 2, "max_inner_iterations": 2, "tolerance": 1}
    tracemalloc.start()
    found = wsn.design(problem, constraint, "cyclic", **short)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * problem.sensors and is_feasible(constraint, found.gains)


def test_a_list_of_seeds_must_fit():
    with pytest.raises(ValueError, match="seed has 2 entries"):
        wsn.design_many([fusion_centre(4, 0)], wsn.Energy(), seed=[0, 1])
