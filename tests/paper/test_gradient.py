"""The public gradient is the derivative that its docstring names."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsncore as wsn
from wsncore.noise import complex_normal
from wsnlab.experiments import fusion_centre, geometric_network


def in_a_network(size, rng):
    network, _ = geometric_network(size, rng, min_distance=5)
    return network.problem(network.carriers())


def with_two_parameters(size, rng):
    return wsn.VectorProblem(complex_normal(rng, 3, size), 0.1, 0.2, complex_normal(rng, size, 2))


KINDS = [
    fusion_centre,
    lambda size, rng: fusion_centre(size, rng, correlated=True),
    in_a_network,
    with_two_parameters,
]


@given(st.sampled_from(KINDS), st.integers(3, 7), st.integers(0, 10**6))
def test_it_is_half_the_derivative_by_the_real_and_imaginary_parts(kind, size, seed):
    rng = np.random.default_rng(seed)
    problem = kind(size, rng)
    gains = complex_normal(rng, size)

    def slope(step):
        return (problem.information(gains + step) - problem.information(gains - step)) / 2e-6

    expected = np.array([slope(step) + 1j * slope(1j * step) for step in 1e-6 * np.eye(size)]) / 2
    found = wsn.information_gradient(problem, gains)
    assert np.abs(found - expected).max() <= 1e-5 * np.abs(expected).max()


def test_it_vanishes_in_silence_and_refuses_a_wrong_length():
    problem = fusion_centre(4, seed=0)
    assert wsn.information_gradient(problem, np.zeros(4)).tolist() == [0] * 4
    with pytest.raises(ValueError, match="pass 4 values, one per sensor"):
        wsn.information_gradient(problem, np.ones(5))
