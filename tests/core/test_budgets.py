"""Budgets of any size and weights, the least energy for a variance, and users' own sets."""

import dataclasses
import re

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import wsncore as wsn
from tests.support.reference import (
    dense_covariance,
    gaussian,
    mostly_dead,
    random_problem,
    random_vector_problem,
    square,
    variance_of,
)
from wsncore.problem import DecoupledProblem
from wsncore.solvers.methods import METHODS

TAKE_ENERGY = [name for name, m in METHODS.items() if isinstance(wsn.Energy(), m.constraints)]


def spent(gains, weights):
    return np.sum(weights * np.abs(gains) ** 2)


def trace(problem, x):
    return dense_covariance(problem, np.ascontiguousarray(x).view(complex))[0].trace().real


def by_slsqp(objective, condition, sensors, size):
    """The least objective where `condition` is not negative, from a few random starts."""
    rng, constraint = np.random.default_rng(0), {"type": "ineq", "fun": condition}
    options = {"ftol": 1e-13, "maxiter": 400}
    runs = [
        minimize(objective, x, method="SLSQP", constraints=[constraint], options=options)
        for x in size * rng.normal(size=(3, 2 * sensors))
    ]
    return min(run.fun for run in runs if condition(run.x) > -1e-8)


def problem_of(kind, rng):
    if kind == "vector":
        return random_vector_problem(rng, 2, 4, 2, True)
    if kind == "separate":
        return DecoupledProblem(gaussian(rng, 4) / 4, rng.uniform(0.02, 0.2, 4), 0.1)
    return random_problem(rng, 2, 4, correlated=kind == "correlated")


each_kind = pytest.mark.parametrize("kind", ["diagonal", "correlated", "separate", "vector"])


@each_kind
def test_a_budget_against_a_constrained_search(rng, kind):
    problem, weights = problem_of(kind, rng), rng.uniform(0.2, 5, 4)
    budget = wsn.Energy(30, weights)
    best = np.exp(
        by_slsqp(
            lambda x: np.log(trace(problem, x)),
            lambda x: 1 - spent(x, weights.repeat(2)) / 30,
            sensors=4,
            size=1,
        )
    )
    proof = wsn.certify(problem, budget, time_limit=600)
    for found in (wsn.design(problem, budget), wsn.design_many([problem], budget)[0], proof.design):
        assert spent(found.gains, weights) == pytest.approx(30)
        assert found.variance == pytest.approx(problem.variance(found.gains))
        assert found.variance == pytest.approx(best, rel=1e-6)
    assert 0.7 * best < wsn.lower_bound(problem, budget) <= proof.lower_bound <= best * (1 + 1e-7)


@pytest.mark.parametrize("method", TAKE_ENERGY)
def test_every_method_that_takes_energy_takes_a_budget(rng, method):
    problem, weights = random_problem(rng, 1, 6), rng.uniform(0.2, 5, 6)
    budget = wsn.Energy(total=0.4, weights=weights)
    best = wsn.design(problem, budget).variance
    by_name = wsn.design(problem, budget, method)
    called_directly = METHODS[method].solve(problem, budget, rng) if method != "auto" else by_name
    for found in (by_name, called_directly):
        assert spent(found.gains, weights) == pytest.approx(0.4)
        assert found.variance == pytest.approx(variance_of(problem, found.gains))
        if method == "no-feedback":
            assert weights * found.gains**2 == pytest.approx(0.4 / 6)
        else:
            assert found.variance == pytest.approx(best, rel=1e-4)


def test_a_start_is_in_the_users_units(rng):
    problem, budget = random_problem(rng, 3, 8), wsn.Energy(500, np.geomspace(0.1, 10, 8))
    best = wsn.design(problem, budget)
    again = wsn.design(problem, budget, "cyclic", start=best.gains, max_iterations=1)
    assert again.variance == pytest.approx(best.variance, rel=1e-6)
    assert wsn.certify(problem, budget, time_limit=0, start=best).design.variance == pytest.approx(
        best.variance
    )
    with pytest.raises(ValueError, match="start must be"):
        wsn.certify(problem, wsn.Energy(1e-30), start=wsn.design(problem, wsn.Energy(4e-30)))


@given(st.integers(0, 2**32), st.floats(-6, 6), st.integers(0, 3))
def test_the_projection_is_the_nearest_point(seed, decades, zeros):
    rng = np.random.default_rng(seed)
    weights, total = np.sort(10 ** rng.uniform(-1, 1, 3))[::-1], 10**decades
    target = gaussian(rng, 3) * np.sqrt(total) * 10 ** rng.uniform(-2, 1)
    target[:zeros] = 0
    budget = wsn.Energy(total, weights)
    nearest = budget.project(target)
    assert spent(nearest, weights) == pytest.approx(total, rel=1e-10)
    assert np.array_equal(budget.project(np.array([target, 2 * target]))[0], nearest)
    others = np.abs(rng.normal(size=(3000, 3))) * np.exp(1j * np.angle(target))
    others *= np.sqrt(total / (np.abs(others) ** 2 @ weights))[:, None]
    distance = np.linalg.norm(nearest - target)
    assert distance <= np.linalg.norm(others - target, axis=1).min() * (1 + 1e-9)


def test_the_default_budget_is_the_papers(rng):
    problem = random_problem(rng, 3, 8)
    assert repr(wsn.Energy()) == "Energy()" and wsn.Energy() == wsn.Energy() != wsn.Energy(8)
    assert len({wsn.Energy(8, [1, 2]), wsn.Energy(8.0, np.array([1.0, 2.0]))}) == 1
    assert wsn.design(problem, wsn.Energy(8, weights=1)).gains == pytest.approx(
        wsn.design(problem, wsn.Energy()).gains
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"total": 0}, "total must be a positive number"),
        ({"total": "1mW"}, "total must be a positive number"),
        ({"weights": [1, 0, 1]}, "weights must all be positive"),
        ({"weights": [1j, 1, 1]}, "weights holds complex"),
        ({"weights": []}, "weights holds"),
        ({"weights": [1, 2]}, "weights has 2 entries; pass one, or 3"),
    ],
)
def test_a_bad_budget_is_named(rng, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        wsn.design(random_problem(rng, 2, 3), wsn.Energy(**arguments))


@pytest.mark.parametrize("slack", [1.2, 3, 20])
def test_the_least_energy_on_separate_links_is_what_cvxpy_finds(rng, slack):
    links, v = gaussian(rng, 12) / 3, rng.uniform(0.02, 0.2, 12)
    weights, snr, target = 4 + v, np.abs(links) ** 2 / 0.1, slack / np.sum(1 / v)
    powers = cp.Variable(12, nonneg=True)
    information = (1 - cp.inv_pos(cp.multiply(v * snr, powers) + 1)) @ (1 / v)
    least = cp.Problem(cp.Minimize(weights @ powers), [information >= 1 / target]).solve()
    found = wsn.least_energy(DecoupledProblem(links, v, 0.1), target, weights)
    assert target * (1 - 1e-8) <= found.variance <= target
    assert spent(found.gains, weights) == pytest.approx(least, rel=1e-5)
    assert np.array_equal(found.gains == 0, powers.value < 1e-5 * powers.value.max())


@each_kind
def test_the_least_energy_against_a_constrained_search(rng, kind):
    problem, weights = problem_of(kind, rng), rng.uniform(0.2, 5, 4)
    target = problem.variance(2 * np.ones(4)) / 1.2
    least = np.exp(
        by_slsqp(
            lambda x: np.log(spent(x, weights.repeat(2))),
            lambda x: np.log(target / trace(problem, x)),
            sensors=4,
            size=3,
        )
    )
    found = wsn.least_energy(problem, target, weights=weights)
    assert problem.variance(found.gains) <= target * (1 + 1e-12)
    assert spent(found.gains, weights) == pytest.approx(least, rel=1e-5)


@given(st.integers(0, 2**32), st.booleans(), st.booleans(), st.floats(-14, 4))
def test_what_is_out_of_reach_is_told_the_best(seed, correlated, dead, decades):
    """With any energy the receiver learns the readings of all the sensors that it hears."""
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, rng.integers(1, 4), 4, correlated, 10**decades)
    problem = mostly_dead(problem, rng) if dead else problem
    heard = problem.channel.any(axis=0)
    best = 1 / np.linalg.inv(square(problem.sensor_noise)[np.ix_(heard, heard)]).sum().real
    with pytest.raises(ValueError, match="out of reach") as refusal:
        wsn.least_energy(problem, 0.99 * best)
    assert float(re.search(r"leaves (\S+)", str(refusal.value))[1]) == pytest.approx(best, rel=1e-4)
    assert best <= wsn.least_energy(problem, 1.01 * best).variance <= 1.01 * best


def test_noiseless_sensors_reach_any_variance_and_a_prior_may_need_nothing(rng):
    found = wsn.least_energy(wsn.Problem([[3, 4]], 0, 1), 1e-20)
    assert spent(found.gains, 1) == pytest.approx(1e20 / 25)
    problem = wsn.VectorProblem(np.eye(2), 0.1, 0.1, np.eye(2), prior=[1, 2])
    assert not wsn.least_energy(problem, 3.1).gains.any()
    with pytest.raises(ValueError, match="variance must be a positive number"):
        wsn.least_energy(problem, 0)


class Hundred(wsn.Constraint):
    def project(self, target):
        return 10 * target / np.linalg.norm(target)


class StatedHundred(Hundred):
    def largest_energy(self, sensors):
        return 100


class OneLoudSensor(wsn.Constraint):
    def project(self, target):
        return wsn.PowerLimit([1e-3, 1e-3, 1e-3, 50, 1e-3]).project(target)


@dataclasses.dataclass(frozen=True)
class ScaledEnergy(wsn.Energy):
    factor: float

    def project(self, target):
        return self.factor * super().project(target)


class LoudPhases(wsn.PhaseOnly):
    def project(self, target):
        return 3 * super().project(target)


@pytest.mark.parametrize("own", [Hundred(), OneLoudSensor(), ScaledEnergy(3), LoudPhases()])
def test_an_own_set_with_more_energy_than_it_states_gets_no_bound(rng, own):
    problem = random_problem(rng, 2, 5)
    for prove in (wsn.lower_bound, wsn.certify):
        with pytest.raises(ValueError, match="would be false; give it a method largest_energy"):
            prove(problem, own)


def test_an_own_set_that_states_its_energy_gets_a_true_bound(rng):
    problem = random_problem(rng, 2, 5)
    best = wsn.design(problem, wsn.Energy(100)).variance
    proof = wsn.certify(problem, StatedHundred())
    assert spent(proof.design.gains, 1) == pytest.approx(100)
    assert 0.99 * best < wsn.lower_bound(problem, StatedHundred()) <= best
    assert proof.lower_bound <= best <= proof.design.variance * (1 + 1e-6)


@pytest.mark.parametrize("own", [ScaledEnergy(3), LoudPhases()])
def test_a_changed_projection_is_never_answered_with_its_parents_gains(rng, own):
    problem = random_problem(rng, 2, 5)
    assert own.contains(wsn.design(problem, own, "cyclic").gains)
    for solve, given_problem in [(wsn.design, problem), (wsn.design_many, [problem])]:
        with pytest.raises(ValueError, match="the gains do not satisfy"):
            solve(given_problem, own)


def test_a_link_of_fifty_metres_in_free_space():
    wavelength = 299_792_458 / 2.4e9
    friis = (wavelength / (4 * np.pi * 50)) ** 2
    place = [[0, 0], [50, 0]], 60, 0.05, 1e-10
    real = wsn.Network.from_positions(*place, reference_loss=(4 * np.pi / wavelength) ** 2)
    assert abs(real.links[0, 1]) ** 2 == pytest.approx(friis)
    assert 10 * np.log10(friis) == pytest.approx(-74, abs=0.1)
    assert abs(wsn.Network.from_positions(*place).links[0, 1]) == pytest.approx(1 / 50)
    with pytest.raises(ValueError, match="reference_loss must be a positive number"):
        wsn.Network.from_positions(*place, reference_loss=-40)
