"""Several parameters, with and without a prior."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wsncore as wsn
from tests.support.reference import (
    all_constraints,
    dense_covariance,
    gaussian,
    is_feasible,
    least_trace,
    random_problem,
    random_vector_problem,
)
from wsncore.proofs import vector_bounds
from wsncore.solvers import cyclic
from wsncore.solvers.gradient import first_order
from wsnlab.experiments import fusion_centre, geometric_network

each_constraint = pytest.mark.parametrize("constraint", all_constraints(), ids=repr)
each_kind = pytest.mark.parametrize(
    ("prior", "correlated"), [(False, False), (False, True), (True, False), (True, True)]
)


@each_kind
def test_the_error_has_the_stated_covariance(rng, prior, correlated):
    problem, a = random_vector_problem(rng, 4, 7, 3, prior, correlated), gaussian(rng, 7)
    E = dense_covariance(problem, a)[0]
    assert problem.covariance(a) == pytest.approx(E)
    assert problem.variance(a) == pytest.approx(E.trace().real)

    theta = gaussian(rng, 3)
    if prior:
        theta = problem.mean + gaussian(rng, 40_000, 3) @ np.linalg.cholesky(problem.prior).T
    errors = problem.estimate(a, problem.simulate(a, theta, rng, 40_000)) - theta
    deviations = np.sqrt(E.diagonal().real)
    assert (np.abs(errors.mean(axis=0)) < 0.02 * deviations).all()
    assert (
        np.abs(errors.T @ errors.conj() / 40_000 - E) < 0.02 * np.outer(*[deviations] * 2)
    ).all()
    assert problem.estimate(a, problem.simulate(a, np.ones(3), 0)).shape == (3,)


@each_kind
def test_the_gradient_is_that_of_differences(rng, prior, correlated):
    problem = random_vector_problem(rng, 3, 6, 2, prior, correlated)
    a, step = gaussian(rng, 6), 1e-6 * gaussian(rng, 6)
    (value,), (gradient,), *_ = first_order(problem, a[None])
    rise = problem.information(a + step) - problem.information(a - step)
    assert value == pytest.approx(problem.information(a))
    assert 4 * np.vdot(gradient, step).real == pytest.approx(rise, rel=1e-5)


@each_constraint
@pytest.mark.parametrize("correlated", [False, True])
def test_one_parameter_is_the_papers_problem(rng, constraint, correlated):
    scalar, a = random_problem(rng, 3, 7, correlated), gaussian(rng, 7)
    parts = scalar.channel, scalar.sensor_noise, scalar.receiver_noise, np.ones((7, 1))
    plain, bayesian = wsn.VectorProblem(*parts), wsn.VectorProblem(*parts, prior=0.5)
    received = scalar.simulate(a, 2j, 1, trials=3)
    assert plain.simulate(a, [2j], 1, trials=3) == pytest.approx(received)
    assert plain.estimate(a, received)[:, 0] == pytest.approx(scalar.estimate(a, received))
    best = wsn.design(scalar, constraint).variance
    assert wsn.design(plain, constraint).variance == pytest.approx(best)
    found = wsn.design(bayesian, constraint)
    assert scalar.variance(found.gains) == pytest.approx(best)
    assert found.variance == pytest.approx(1 / (1 / best + 2))


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from(all_constraints()), st.floats(-4, 0.5))
def test_auto_and_the_bound_enclose_an_independent_search(seed, constraint, noise):
    rng = np.random.default_rng(seed)
    antennas, parameters = rng.integers(1, 4, 2)
    prior, correlated = parameters > antennas or rng.random() < 0.5, rng.random() < 0.3
    problem = random_vector_problem(rng, antennas, 5, parameters, prior, correlated, 10**noise)
    result, best = wsn.design(problem, constraint), least_trace(problem, constraint, starts=5)
    assert is_feasible(constraint, result.gains)
    assert 0 < wsn.lower_bound(problem, constraint) <= min(result.variance, best)
    assert result.variance <= 1.001 * best


@each_constraint
@pytest.mark.parametrize("oddity", ["blind", "dead", "noiseless", "unobserved", "tiny units"])
def test_awkward_problems(rng, constraint, oddity):
    H, v, A, noise = gaussian(rng, 2, 5), rng.random(5), gaussian(rng, 5, 2), 0.1
    match oddity:
        case "blind":
            A = np.eye(5, 2) + np.eye(5, 2, -2)
        case "dead":
            H[:, 0] = 0
        case "noiseless":
            v[:3] = 0
        case "unobserved":
            A[:, 1] = 0
        case "tiny units":
            H, noise, A, v = H * 1e-8, 1e-27, A * [1e-5, 1e-4], v * 1e-10
    problem = wsn.VectorProblem(H, v, noise, A, 2.0 if oddity == "unobserved" else None)
    result, proof = wsn.design(problem, constraint), wsn.certify(problem, constraint)
    assert 0 < proof.lower_bound <= result.variance <= 1.001 * least_trace(problem, constraint, 4)


@pytest.mark.parametrize("correlated", [False, True])
def test_the_matrix_of_table_one_touches_the_error_from_above(rng, correlated):
    problem, a = random_vector_problem(rng, 3, 6, 2, True, correlated), gaussian(rng, 6)
    Q = cyclic.build_vector_Q(problem, a)

    def slack(b):
        return np.vdot(np.append(b, 1), Q @ np.append(b, 1)).real - problem.variance(b)

    others = [a + size * gaussian(rng, 6) for size in np.geomspace(1e-4, 3, 60)]
    assert min(map(slack, others)) >= slack(a)


@each_constraint
def test_table_one_descends(rng, constraint):
    problem = random_vector_problem(rng, 3, 6, 2, True, True, 1)
    result = wsn.design(problem, constraint, "cyclic", start="relaxed")
    assert is_feasible(constraint, result.gains)
    assert (np.diff(result.history) <= 1e-12).all()
    if constraint == wsn.Energy():
        assert result.variance == pytest.approx(least_trace(problem, constraint), rel=1e-3)


def test_consensus_brings_every_node_to_the_central_map_estimate(rng):
    network, _ = geometric_network(12, 0)
    carriers, A = network.carriers(), gaussian(rng, 12, 3)
    links = network.problem(carriers)
    problem = wsn.VectorProblem(links.channel, links.sensor_noise, links.receiver_noise, A, 0.01)
    a = wsn.design(problem, wsn.Energy()).gains
    y = problem.simulate(a, [0.1, 0, -0.1], 0)
    heard = links.channel @ a
    rows = np.c_[heard[:, None] * A, y]
    terms = rows[:, :3, None].conj() * rows[:, None]
    terms /= (np.abs(heard) ** 2 * links.sensor_noise + links.receiver_noise)[:, None, None]
    held = np.array([terms[carriers == node].sum(axis=0).ravel() for node in range(12)])
    sums = 12 * wsn.consensus(network.links, held).values.reshape(12, 3, 4)
    estimates = np.linalg.solve(sums[..., :3] + 100 * np.eye(3), sums[..., 3:])[..., 0]
    assert estimates == pytest.approx(np.tile(problem.estimate(a, y), (12, 1)), rel=1e-6)


H = np.exp(1j * np.arange(10.0).reshape(2, 5) ** 2)
A = np.c_[np.ones(5), np.arange(5)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((H, 1, 1, A.T), r"observation has shape \(2, 5\)"),
        ((H, 1, 1, 0 * A, 1), "nothing is sensed"),
        ((H, 1, 1, np.eye(5, 3)), "3 parameters cannot be identified.* antennas, only 2"),
        ((H, 1, 1, np.ones((5, 2))), "cannot be identified.* lower rank"),
        ((H[[0, 0]], 1, 1, A), "cannot be identified.* lower rank"),
        ((H, 1, 1, A, [1, 2, 3]), "prior has shape"),
        ((H, 1, 1, A, -1), "prior has the negative variance"),
        ((H, 1, 1, A, 0), "prior is singular"),
        ((H, 1, 1, A, [[1, 2], [2, 1]]), "prior is not positive semidefinite"),
        ((H, 1, 1, A, [[1, 0.5], [0, 1]]), "prior is not Hermitian"),
        ((H, 1, 1, A, 1, [1, 2, 3]), "mean has shape"),
    ],
)
def test_a_bad_problem_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        wsn.VectorProblem(*arguments)


def test_what_does_not_apply_says_so():
    problem, lone = wsn.VectorProblem(H, 1, 1, A), np.eye(5)[0]
    assert problem.variance(lone) == np.inf
    for call, message in [
        (lambda: wsn.design(problem, wsn.PhaseOnly(), "sdp"), "does not apply to a VectorProblem"),
        (lambda: wsn.design(problem, wsn.Energy(), "cyclic"), "needs a prior"),
        (lambda: wsn.design(problem, wsn.Selection(1)), "cannot be identified from k = 1"),
        (lambda: wsn.lower_bound(problem, wsn.PowerLimit(lone)), "cannot be identified"),
        (lambda: problem.estimate(lone, [1, 1]), "gains hide a parameter"),
        (lambda: problem.simulate(lone, [1, 2, 3], 0), "theta has shape"),
        (lambda: problem.simulate(lone, np.ones((3, 2)), 0, trials=4), "theta has 3 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(("constraint", "most"), [(wsn.PhaseOnly(), 1.15), (wsn.Energy(), 1.25)])
def test_the_bound_is_close_for_three_parameters(rng, constraint, most):
    ratios = []
    for seed in range(5):
        base = fusion_centre(60, seed)
        parts = base.channel, base.sensor_noise, base.receiver_noise, gaussian(rng, 60, 3)
        problem = wsn.VectorProblem(*parts, prior=1.0 if seed % 2 else None)
        found = wsn.design(problem, constraint)
        ratios.append(found.variance / wsn.lower_bound(problem, constraint))
    assert min(ratios) >= 1 and np.median(ratios) <= most


def test_design_many_takes_them(rng):
    problems = [random_vector_problem(rng, 2, 5, 2, True) for _ in range(2)]
    found = wsn.design_many(problems, wsn.Energy())
    assert [d.variance for d in found] == [wsn.design(p, wsn.Energy()).variance for p in problems]


@pytest.mark.parametrize("constraint", [wsn.Selection(8), wsn.QuantizedPhase(2)], ids=repr)
def test_the_bound_knows_of_selection_and_of_real_gains(constraint):
    """Without the joint bound, which alone serves all axes under these sets, it is lower."""
    rng, with_joint, without = np.random.default_rng(0), [], []
    for receiver_noise in (0.01, 0.1, 1, 10):
        channel = gaussian(rng, 4, 32) / 10
        problem = wsn.VectorProblem(channel, 0.05, receiver_noise, rng.normal(size=(32, 3)))
        with_joint.append(wsn.lower_bound(problem, constraint))
        assert with_joint[-1] <= wsn.design(problem, constraint).variance
        with mock.patch.object(vector_bounds, "_joint_axes_bound", return_value=0):
            without.append(wsn.lower_bound(problem, constraint))
    assert np.max(np.divide(with_joint, without)) > 1.05
