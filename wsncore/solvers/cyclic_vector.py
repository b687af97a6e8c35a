"""Table I for several parameters with a prior, which the paper only mentions.

The estimator W takes the place of y. Notebook 13 has the derivation.
"""

from collections.abc import Callable, Iterator

import numpy as np

from wsncore import noise
from wsncore.validation import Array
from wsncore.vector import VectorProblem


def build_vector_Q(problem: VectorProblem, a: Array) -> Array:
    """Step 2, and the Q that it gives to Step 1.

    For the W that is best at `a`, the mean squared error is a constant plus [a; 1]^H Q [a; 1].
    """
    A, S, U = problem.observation, problem.prior, problem.estimator(a) @ problem.channel
    Q = np.zeros((len(a) + 1, len(a) + 1), complex)
    Q[:-1, :-1] = (U.conj().T @ U) * (A @ S @ A.conj().T + noise.dense(problem.sensor_noise)).T
    Q[:-1, -1] = -(U.conj().T @ S @ A.conj().T).diagonal()
    Q[-1, :-1] = Q[:-1, -1].conj()
    return Q


def vector_cycles(
    problem: VectorProblem, a: Array, gain_step: Callable[..., Array], scalar_options: bool
) -> Iterator[Array]:
    """Yield the gains after each pass through Steps 2 and 1, without end."""
    if problem.prior is None:
        raise ValueError("method 'cyclic' needs a prior on a VectorProblem; use method 'auto'")
    if scalar_options:
        raise ValueError("eta0 and y_step do not apply to a VectorProblem; leave them out")
    while True:
        a = gain_step(build_vector_Q(problem, a), a)
        yield a
