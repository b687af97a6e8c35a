"""Table I, written to be read beside the paper, with its symbols.

One thing differs from the print: Q takes V transposed, which matters when V is complex.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsncore import noise
from wsncore.constraints import Constraint, Energy, PhaseOnly, QuantizedPhase
from wsncore.problem import Problem, as_gains
from wsncore.solvers.power import leading_gains, named_start, phase_factor, power
from wsncore.solvers.result import Design, scored
from wsncore.validation import Array, as_count, as_positive
from wsncore.vector import VectorProblem

GainStep = Callable[[Array, Array], Array]
MARGIN = 1.001  # (40) and (57) ask for "greater than"


def eta0_bound(problem: Problem) -> float:
    """N ‖H‖_F² / λ_min(M), (57): no gains of energy N give more information."""
    H, M = problem.channel, noise.dense(problem.receiver_noise)
    return float(problem.sensors * np.linalg.norm(H) ** 2 / np.linalg.eigvalsh(M)[0])


def tighter_eta0_bound(problem: Problem) -> float:
    """min(1^H V^-1 1, N λ_max(H^H M^-1 H)): as valid as (57), and smaller. See notebook 06."""
    eigenvalues, vectors = np.linalg.eigh(noise.dense(problem.sensor_noise))
    definite = eigenvalues[0] > 1e-12 * eigenvalues[-1]
    observed = np.sum(np.abs(vectors.sum(axis=0)) ** 2 / eigenvalues) if definite else np.inf
    return float(min(observed, problem.sensors * np.linalg.norm(problem.whitened, 2) ** 2))


def build_R(problem: Problem, a: Array, eta0: float) -> Array:
    """The bordered covariance (32)."""
    H, V, M = problem.channel, problem.sensor_noise, noise.dense(problem.receiver_noise)
    HD = H * a
    R = np.empty((len(H) + 1, len(H) + 1), complex)
    R[0, 0], R[0, 1:] = eta0, (H @ a).conj()
    R[1:, 0], R[1:, 1:] = H @ a, noise.times(HD, V) @ HD.conj().T + M
    np.einsum("ii->i", R)[1:] *= 1 + noise.GUARD  # or a tiny M rounds away, and R is singular
    return R


def y_by_inverse(R: Array) -> Array:
    """The minimizer (36) of y^H R y with y_1 = 1: the first column of R^-1, rescaled."""
    column = np.linalg.inv(R)[:, 0]
    return column / column[0]


def y_by_gram_schmidt(R: Array) -> Array:
    """The same y, as the direction that every row of R but the first maps to zero."""
    basis = R[1:].conj()
    for k in range(len(basis)):
        basis[k] = _orthogonal_part(basis[k], basis[:k])
    # Start from the axis that sticks out furthest from the rows' span.
    axis = np.zeros(len(R), complex)
    axis[np.linalg.norm(basis, axis=0).argmin()] = 1
    y = _orthogonal_part(axis, basis)
    return y / y[0]


def _orthogonal_part(vector: Array, basis: Array) -> Array:
    for _ in range(2):  # the second pass removes what rounding left of the first
        vector = vector - (basis @ vector.conj()).conj() @ basis
    return vector / np.linalg.norm(vector)


def build_Q(problem: Problem, y: Array) -> Array:
    """Q of (38): y^H R y = C_1 + [a; 1]^H Q [a; 1]."""
    u = problem.channel.conj().T @ y[1:]
    V = noise.dense(problem.sensor_noise)
    Q = np.zeros((len(u) + 1, len(u) + 1), complex)
    Q[:-1, :-1] = np.outer(u, u.conj()) * V.T
    Q[:-1, -1], Q[-1, :-1] = u, u.conj()
    return Q


def build_vector_Q(problem: VectorProblem, a: Array) -> Array:
    """Steps 2 and 1 for several parameters. The estimator W takes the place of y.

    For the W that is best at `a`, the mean squared error is a constant plus [a; 1]^H Q [a; 1].
    """
    A, S, U = problem.observation, problem.prior, problem.estimator(a) @ problem.channel
    Q = np.zeros((len(a) + 1, len(a) + 1), complex)
    Q[:-1, :-1] = (U.conj().T @ U) * (A @ S @ A.conj().T + noise.dense(problem.sensor_noise)).T
    Q[:-1, -1] = -(U.conj().T @ S @ A.conj().T).diagonal()
    Q[-1, :-1] = Q[:-1, -1].conj()
    return Q


def shift_Q(Q: Array) -> Array:
    """λI - Q with λ > λ_max(Q), the matrix of (40)."""
    return MARGIN * np.linalg.eigvalsh(Q)[-1] * np.eye(len(Q)) - Q


def power_steps(Q: Array, a: Array, constraint: Constraint) -> Iterator[Array]:
    """Yield the iterates of (41), without end."""
    Q_tilde = shift_Q(Q)
    # Q ends in a zero, so Q̃ ends in λ. Dividing by it matters only to a set of no fixed energy.
    Q_tilde /= Q_tilde[-1, -1] or 1
    matrix, last_column = Q_tilde[:-1, :-1].copy(), Q_tilde[:-1, -1].copy()
    while True:
        a_hat = matrix @ a + last_column  # the first N entries of Q̃ [a; 1]
        a = constraint.project(a_hat)  # (47)-(52)
        yield a


def starting_gains(
    problem: Problem,
    constraint: Constraint,
    rng: np.random.Generator,
    start: ArrayLike | None,
    **stop: Any,
) -> tuple[Array | None, bool]:
    """The feasible gains that `start` stands for, or None for a random start.

    "relaxed" is the paper's own solution on the next larger set, projected. The flag says whether
    that solution converged within `stop`.
    """
    name = named_start(start, "random")
    if name is None:
        return constraint.project(as_gains(start, problem.sensors, "start")), True
    if name == "random" or isinstance(constraint, Energy):  # no set is larger than Energy
        return None, True
    quadratic = not (problem.correlated or isinstance(problem, VectorProblem))  # (53) holds
    if isinstance(constraint, PhaseOnly) and quadratic:
        return constraint.project(leading_gains(phase_factor(problem))), True
    if isinstance(constraint, QuantizedPhase):
        relaxed = (power if quadratic else cyclic)(problem, PhaseOnly(), rng, **stop)
    else:
        relaxed = cyclic(problem, Energy(), rng, **stop)
    return constraint.project(relaxed.gains), relaxed.converged


def table_one(
    problem: Problem,
    constraint: Constraint,
    rng: np.random.Generator,
    gain_step: GainStep,
    *,
    start: ArrayLike | None = None,
    eta0: float | None = None,
    y_step: str = "inverse",
    tolerance: float = 1e-8,
    max_iterations: int = 1000,
) -> Design:
    """Minimize y^H R y over a and y in turn; `gain_step(Q, a)` performs Step 1."""
    if y_step not in Y_STEPS:
        raise ValueError(f"y_step must be one of {', '.join(Y_STEPS)}, not {y_step!r}")
    vector = problem if isinstance(problem, VectorProblem) else None
    if vector and vector.prior is None:
        raise ValueError("method 'cyclic' needs a prior on a VectorProblem; use method 'auto'")
    if vector and (eta0 is not None or y_step != "inverse"):
        raise ValueError("eta0 and y_step do not apply to a VectorProblem; leave them out")
    # η₀ cancels in the stop test. By default it is left out there, since it costs digits.
    offset = 0.0 if eta0 is None else as_positive("eta0", eta0)
    corner = offset or MARGIN * eta0_bound(problem)

    def best_Q(a: Array) -> Array:
        """Step 2, and the Q that its y gives to Step 1."""
        if vector:
            return build_vector_Q(vector, a)
        return build_Q(problem, Y_STEPS[y_step](build_R(problem, a, corner)))

    # Step 0. A given start would be lost to a random y, so it gets its own.
    a, start_converged = starting_gains(
        problem, constraint, rng, start, tolerance=tolerance, max_iterations=max_iterations
    )
    if a is None:
        y = np.append(1, noise.complex_normal(rng, problem.antennas))
        a = constraint.project(noise.complex_normal(rng, problem.sensors))
        Q = best_Q(a) if vector else build_Q(problem, y)
    else:
        Q = best_Q(a)

    informations: list[float] = []
    eta = np.inf
    for _ in range(max_iterations):
        a = gain_step(Q, a)  # Step 1
        informations.append(problem.information(a))
        previous, eta = eta, offset - informations[-1]  # (31)
        # Step 3, with ξ relative to the information so that units do not matter.
        if abs(previous - eta) <= tolerance * informations[-1]:
            return scored(problem, a, informations, start_converged)
        Q = best_Q(a)  # Step 2
    return scored(problem, a, informations, converged=False)


def cyclic(
    problem: Problem,
    constraint: Constraint,
    rng: np.random.Generator,
    *,
    start: ArrayLike | None = None,
    eta0: float | None = None,
    y_step: str = "inverse",
    tolerance: float = 1e-8,
    max_iterations: int = 1000,
    max_inner_iterations: int = 1000,
) -> Design:
    """Table I: Step 1 repeats (41) until the gains stop moving.

    `start` is "random", as printed, or "relaxed", or gains. Under a discrete constraint the
    iteration hardly leaves its start, and "relaxed" is far better.
    """
    as_count("max_inner_iterations", max_inner_iterations)

    def gain_step(Q: Array, a: Array) -> Array:
        steps = power_steps(Q, a, constraint)
        for _ in range(max_inner_iterations):
            previous, a = a, next(steps)
            move = a - previous
            if np.vdot(move, move).real <= tolerance:
                break
        return a

    return table_one(
        problem,
        constraint,
        rng,
        gain_step,
        start=start,
        eta0=eta0,
        y_step=y_step,
        tolerance=tolerance,
        max_iterations=max_iterations,
    )


Y_STEPS = {"inverse": y_by_inverse, "gram-schmidt": y_by_gram_schmidt}
