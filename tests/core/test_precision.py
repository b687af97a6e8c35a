"""Answers stay right at extreme scales and conditioning, or the input is refused by name."""

import mpmath
import numpy as np
import pytest

import wsncore as wsn
from tests.support.reference import RealGains, all_constraints, gaussian, random_problem, square
from wsncore.problem import DecoupledProblem
from wsnlab.experiments import fusion_centre, geometric_network

each_constraint = pytest.mark.parametrize("constraint", all_constraints(), ids=repr)


def exact(problem, a):
    """The estimator W and tr E, in 80 digits."""
    with mpmath.workdps(80):
        H, V, M, D = (
            mpmath.matrix(square(np.asarray(each)).tolist())
            for each in (problem.channel, problem.sensor_noise, problem.receiver_noise, a)
        )
        F = H * D * mpmath.matrix(getattr(problem, "observation", problem.loadings).tolist())
        matched = F.H * (H * D * V * D.H * H.H + M) ** -1
        prior = getattr(problem, "prior", None)
        E = (matched * F + (0 if prior is None else mpmath.matrix(prior.tolist()) ** -1)) ** -1
        trace = sum(E[k, k] for k in range(E.rows))
        return np.array((E * matched).tolist(), complex), float(trace.real)


def test_numpy_scalars_make_the_same_constraint():
    problem = fusion_centre(300, 0, antennas=2)
    for numpy, plain in [
        (wsn.Selection(np.uint8(200), np.True_), wsn.Selection(200, True)),
        (wsn.QuantizedPhase(np.int8(4)), wsn.QuantizedPhase(4)),
    ]:
        assert wsn.design(problem, numpy).variance == wsn.design(problem, plain).variance
    problem = fusion_centre(20, 0, correlated=True)
    numpy, plain = wsn.Selection(8, np.False_), wsn.Selection(8)
    assert wsn.design(problem, numpy).variance == wsn.design(problem, plain).variance


def test_the_estimator_keeps_a_wide_prior():
    problem = wsn.VectorProblem([[1, 1]], 0.1, 0.1, [[1, 0.3], [0.2, 1]], prior=1e16)
    assert problem.estimator([1, 1])[:, 0] == pytest.approx(np.array([1.2, 1.3]) / 3.13)


@pytest.mark.parametrize("widths", [[1e16] * 3, [1e30] * 3, [1, 1e20, 1e10], [1e-12, 1, 1e16]])
@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_the_estimator_under_any_prior(rng, widths, antennas):
    for correlated in (False, True):
        base, a = random_problem(rng, antennas, 5, correlated), gaussian(rng, 5)
        parts = base.channel, base.sensor_noise, base.receiver_noise, gaussian(rng, 5, 3)
        problem = wsn.VectorProblem(*parts, prior=widths)
        W, variance = exact(problem, a)
        assert np.abs(problem.estimator(a) - W).max() < 1e-9 * np.abs(W).max()
        assert problem.variance(a) == pytest.approx(variance)


@pytest.mark.parametrize("kind", ["network", "centre", "correlated", "vector"])
def test_a_users_own_constraint_has_a_bound(rng, kind):
    problem = {
        "network": geometric_network(6, 0)[0].problem(),
        "centre": fusion_centre(6, 0),
        "correlated": fusion_centre(6, 0, correlated=True),
        "vector": wsn.VectorProblem(gaussian(rng, 2, 6), 0.1, 0.1, gaussian(rng, 6, 2), 1),
    }[kind]
    found, bound = wsn.design(problem, RealGains(), "cyclic"), wsn.lower_bound(problem, RealGains())
    assert bound == pytest.approx(wsn.lower_bound(problem, wsn.Energy()))
    assert bound == pytest.approx(wsn.certify(problem, RealGains(), start=found).lower_bound)
    assert bound <= found.variance


@pytest.mark.parametrize("scale", [1e-300, 1e-170, 1e160, 1e300])
@pytest.mark.parametrize("kind", [wsn.Problem, DecoupledProblem])
def test_a_channel_beyond_floating_point_is_refused(rng, scale, kind):
    problem = kind(scale * gaussian(rng, 2, 5), 0.1, 0.1)
    for call in (wsn.design, wsn.lower_bound, wsn.certify, lambda p, c: wsn.design_many([p], c)):
        with pytest.raises(ValueError, match="out of the range of floating point"):
            call(problem, wsn.Energy())


@each_constraint
@pytest.mark.parametrize("scale", [1e-135, 1e-80, 1e80, 1e135])
def test_the_unit_of_theta_does_not_matter(constraint, scale):
    base = fusion_centre(6, 0, antennas=2)
    scaled = wsn.Problem(base.channel * scale, base.sensor_noise / scale**2, 0.1)
    best = wsn.design(base, constraint).variance
    assert wsn.design_many([scaled], constraint)[0].variance * scale**2 == pytest.approx(best)
    bound = wsn.lower_bound(scaled, constraint) * scale**2
    assert bound == pytest.approx(wsn.lower_bound(base, constraint), rel=1e-3)
    assert (
        bound <= wsn.certify(scaled, constraint, 0.01).lower_bound * scale**2 * (1 + 1e-12) <= best
    )


@pytest.mark.parametrize("receiver_noise", [1e-7, 1e-9, 1e-12, 1e-15])
@pytest.mark.parametrize("correlated", [False, True])
def test_the_bound_holds_with_singular_noise(rng, receiver_noise, correlated):
    for constraint in 4 * [wsn.Energy(), wsn.PhaseOnly(), wsn.PowerLimit()]:
        root = gaussian(rng, 5, rng.integers(1, 4))
        V = root @ root.conj().T if correlated else rng.random(5) * (np.arange(5) < root.shape[1])
        problem = wsn.Problem(gaussian(rng, rng.integers(1, 6), 5), V, receiver_noise)
        found = wsn.design(problem, constraint)
        least = min(found.variance, abs(exact(problem, found.gains)[1]))
        assert 0 < wsn.lower_bound(problem, constraint) <= least
