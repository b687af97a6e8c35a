"""The gradient of the information with respect to the gains."""

import numpy as np

from wsncore.problem import Problem, statistics
from wsncore.rows import stacked_product
from wsncore.validation import Array


def first_order(problem: Problem, gains: Array) -> tuple[Array, Array, Array, Array]:
    """Return (29) at each row a, its gradient in conj(a), the combiners y, and u = G^H y.

    The gradient is u ⊙ (1 - conj(V w)), with w = conj(a) ⊙ u. For several parameters the
    information is 1 / tr E, and each parameter has a row of y and of u.
    """
    mixing, coloured, covariance = statistics(problem, gains)
    signal = stacked_product(mixing, problem.loadings)
    solved = np.linalg.solve(covariance, signal)
    values, shares = problem.merit(signal.conj().mT @ solved)
    combiners = shares.conj() @ solved.mT  # one row per parameter
    u = stacked_product(combiners, problem.whitened.conj())
    missing = stacked_product(shares, problem.loadings.conj().T) - combiners.conj() @ coloured
    return values, np.einsum("...pn,...pn->...n", u, missing), combiners, u
