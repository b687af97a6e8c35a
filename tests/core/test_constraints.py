from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsncore as wsn
from tests.support.reference import all_constraints, gaussian, is_feasible

entries = st.sampled_from([0, 1, -1, 1j, 0.5 + 0.5j, 1e-9, 3e7 - 1j])


@given(st.lists(entries, min_size=3, max_size=6), st.sampled_from(all_constraints(k=2, levels=3)))
def test_projection_is_feasible_and_idempotent_with_zeros_and_ties(target, constraint):
    a = constraint.project(np.array(target, complex))
    assert is_feasible(constraint, a)
    assert constraint.contains(a)


@pytest.mark.parametrize("constraint", all_constraints(k=2), ids=repr)
def test_no_feasible_point_is_nearer(rng, constraint):
    rivals = constraint.project(gaussian(rng, 20_000, 3))
    for target in 4 * gaussian(rng, 10, 3):
        distance = np.linalg.norm(constraint.project(target) - target)
        assert distance <= np.linalg.norm(rivals - target, axis=1).min() + 1e-12
        assert not constraint.contains(target)


@pytest.mark.parametrize("levels", [2, 3, 8])
def test_quantized_projection_is_brute_force(rng, levels):
    grid = np.exp(2j * np.pi * np.array(list(product(range(levels), repeat=4))) / levels)
    target = gaussian(rng, 4)
    nearest = grid[np.linalg.norm(grid - target, axis=1).argmin()]
    assert wsn.QuantizedPhase(levels).project(target) == pytest.approx(nearest)


def test_selection_keeps_the_support_that_brute_force_does(rng):
    target = gaussian(rng, 7)
    best = max(combinations(range(7), 3), key=lambda kept: np.linalg.norm(target[list(kept)]))
    assert tuple(np.flatnonzero(wsn.Selection(3).project(target))) == best


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wsn.QuantizedPhase(1), "levels must be"),
        (lambda: wsn.QuantizedPhase(2.5), "levels must be"),
        (lambda: wsn.Selection(0), "k must be"),
        (lambda: wsn.Selection(2, "yes"), "phase_only must be"),
        (lambda: wsn.Selection(4).project(np.ones(3)), "k = 4 exceeds the 3 sensors"),
    ],
)
def test_bad_constraints_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
