"""The gradient of the information with respect to the gains."""

from typing import NamedTuple

import numpy as np

from wsncore.problem import Problem, statistics
from wsncore.rows import stacked_product
from wsncore.validation import Array


class FirstOrder(NamedTuple):
    """What `first_order` finds at each row of gains. P is the number of parameters."""

    values: Array  # (rows,): the information (29), or 1 / tr E for several parameters
    gradients: Array  # (rows, N): its derivative with respect to conj(a)
    combiners: Array  # (rows, P, rank): the best y for each parameter
    responses: Array  # (rows, P, N): u = G^H y


def first_order(problem: Problem, gains: Array) -> FirstOrder:
    """Compute the information and its gradient at each row of `gains`, of shape (rows, N).

    For one parameter the gradient is u ⊙ (1 - conj(V w)), with w = conj(a) ⊙ u. For several, each
    adds such a term, in which its weighted loadings take the place of the 1.
    """
    mixing, coloured, covariance = statistics(problem, gains)
    signal = stacked_product(mixing, problem.loadings)
    weights = np.linalg.solve(covariance, signal)
    values, shares = problem.merit(signal.conj().mT @ weights)
    combiners = shares.conj() @ weights.mT
    u = stacked_product(combiners, problem.whitened.conj())
    wanted = stacked_product(shares, problem.loadings.conj().T)
    relayed_noise = combiners.conj() @ coloured
    gradients = np.einsum("...pn,...pn->...n", u, wanted - relayed_noise)
    return FirstOrder(values, gradients, combiners, u)
