"""A limit per sensor. The contract and the bounds' properties cover one limit for all."""

import cvxpy as cp
import numpy as np
import pytest

import wsncore as wsn
from tests.support.reference import gaussian, is_feasible, least_trace, random_problem, variance_of
from wsncore.problem import DecoupledProblem

LIMITS = wsn.PowerLimit([4, 0.01, 1, 0, 30, 0.5])


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("noise", [1e-4, 1e-2, 1])
def test_unequal_limits(rng, correlated, noise):
    problem = random_problem(rng, 2, 6, correlated, noise)
    best, found = least_trace(problem, LIMITS), wsn.design(problem, LIMITS)
    table_one = wsn.design(problem, LIMITS, "cyclic", start=0.9 * found.gains)
    (batched,), proof = wsn.design_many([problem], LIMITS), wsn.certify(problem, LIMITS)
    for result in (found, table_one, batched, proof.design):
        assert is_feasible(LIMITS, result.gains)
        assert result.variance == pytest.approx(variance_of(problem, result.gains))
        assert result.variance == pytest.approx(best, rel=1e-3)
    assert wsn.lower_bound(problem, LIMITS) <= best and proof.lower_bound <= best
    assert proof.proved or correlated


def test_one_antenna_against_a_convex_program(rng):
    """With x = |h a| y, the information is the most of Σ (2 x - v x²) - σ² y²."""
    h, v, x, y = gaussian(rng, 6), rng.random(6), cp.Variable(6), cp.Variable()
    objective = cp.Maximize(cp.sum(2 * x - cp.multiply(v, x**2)) - 0.01 * y**2)
    information = cp.Problem(objective, [x <= y * (abs(h) * LIMITS.moduli)]).solve(cp.CLARABEL)
    problem = wsn.Problem([h], v, 0.01)
    both = wsn.design(problem, LIMITS).variance, wsn.lower_bound(problem, LIMITS)
    assert both == pytest.approx([1 / information] * 2, rel=1e-6)


def test_separate_links_all_send_at_their_limit(rng):
    problem = DecoupledProblem(gaussian(rng, 6), 0.1, 0.1)
    assert abs(wsn.design(problem, LIMITS).gains) ** 2 == pytest.approx(LIMITS.limits)


def test_the_projection_clips_each_modulus():
    limit = wsn.PowerLimit([4, 1, 9])
    assert limit.project(np.array([3j, -0.5, 0])) == pytest.approx([2j, -0.5, 0])
    assert limit.contains([2, 1j, 0]) and not limit.contains([2, 1.1j, 0])
    assert {limit: 1}[wsn.PowerLimit(np.array([4.0, 1, 9]))]


@pytest.mark.parametrize(
    "limits", [-1, 0, [], [1, -3], np.nan, np.inf, 1j, np.ones((2, 2)), "1", True]
)
def test_bad_limits_are_named(limits):
    with pytest.raises(ValueError, match="limits"):
        wsn.PowerLimit(limits)


def test_limits_must_fit_the_problem():
    problem = wsn.Problem([[1, 0]], 0.1, 0.1)
    with pytest.raises(ValueError, match="limits has 6 entries; pass one, or 2"):
        wsn.design(problem, LIMITS)
    with pytest.raises(ValueError, match="limits of zero silence"):
        wsn.design(problem, wsn.PowerLimit([0, 1]))
