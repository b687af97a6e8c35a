"""The methods that Section IV compares with, reconstructed from their descriptions."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsncore import noise
from wsncore.constraints import Constraint, PhaseOnly, Selection
from wsncore.memory import require_memory
from wsncore.problem import Problem
from wsncore.rows import largest, unit_modulus
from wsncore.solvers.auto import align_phases, auto
from wsncore.solvers.cyclic import starting_gains, table_one
from wsncore.solvers.gradient import first_order
from wsncore.solvers.power import phase_factor, strengths
from wsncore.solvers.result import Design, scored
from wsncore.validation import Array, as_count


def no_feedback(problem: Problem, constraint: Constraint, rng: np.random.Generator) -> Design:
    """Set every gain to 1, as sensors must that know nothing of the channel.

    Parameters
    ----------
    problem : Problem
        The channel and the noises.
    constraint : Constraint
        Any set that holds a = 1. Under power limits, `design` scales each gain to its limit.
    rng : numpy.random.Generator
        Not used.

    Returns
    -------
    Design
        The gains and their variance.
    """
    return scored(problem, np.ones(problem.sensors))


def sdp_relaxation(problem: Problem, tolerance: float = 1e-4) -> tuple[Array, float, float, bool]:
    """Solve the semidefinite relaxation of (53), by CVXPY and SCS.

    It maximizes tr(B A) over A ⪰ 0 with a unit diagonal, where A stands for a a^H.

    Parameters
    ----------
    problem : Problem
        A problem with uncorrelated sensor noise.
    tolerance : float
        SCS's absolute and relative tolerance, with B scaled to unit norm.

    Returns
    -------
    A : ndarray, shape (N, N)
        The solution.
    maximum : float
        tr(B A). No gains of unit modulus give more information.
    seconds : float
        The time spent inside SCS.
    converged : bool
        Whether SCS met its tolerance.
    """
    import cvxpy as cp

    G = phase_factor(problem)
    B = G.conj().T @ G
    if problem.sensors == 1:
        return np.ones((1, 1)), B[0, 0].real, 0.0, True
    scale = np.linalg.norm(B, 2)  # SCS's tolerances assume data of order one
    A = cp.Variable(B.shape, hermitian=True)
    objective = cp.real(cp.sum(cp.multiply(B.conj() / scale, A)))
    program = cp.Problem(cp.Maximize(objective), [A >> 0, cp.real(cp.diag(A)) == 1])
    # In steps, because SCS catches Ctrl-C itself, and `program.solve` would call that a failure.
    data, chain, inverse = program.get_problem_data(cp.SCS)
    settings = {"eps_abs": tolerance, "eps_rel": tolerance}
    solution = chain.solve_via_data(program, data, solver_opts=settings)
    if "interrupted" in solution["info"]["status"]:
        raise KeyboardInterrupt
    program.unpack_results(solution, chain, inverse)
    if A.value is None:
        raise RuntimeError(f"SCS found no solution: {program.status}")
    seconds = (program.solver_stats.solve_time or 0) + (program.solver_stats.setup_time or 0)
    return A.value, scale * program.value, seconds, program.status == cp.OPTIMAL


def sdp(
    problem: Problem,
    constraint: Constraint,
    rng: np.random.Generator,
    *,
    draws: int = 200,
    tolerance: float = 1e-4,
) -> Design:
    """Design phases by semidefinite relaxation and rounding.

    It takes the phases of the leading eigenvector of the relaxed solution A, and those of random
    vectors from CN(0, A), and keeps the best.

    Parameters
    ----------
    problem : Problem
        A problem with uncorrelated sensor noise.
    constraint : PhaseOnly
        The only constraint that the relaxation fits.
    rng : numpy.random.Generator
        The source of the random numbers.
    draws : int
        The number of random vectors.
    tolerance : float
        As for `sdp_relaxation`.

    Returns
    -------
    Design
        The gains and their variance.
    """
    needed = 64 * problem.sensors * as_count("draws", draws, least=0)
    require_memory(needed, f"draws = {draws:,}", "take fewer")
    A, _, _, converged = sdp_relaxation(problem, tolerance)
    leading = np.linalg.eigh(A)[1][:, -1]
    candidates = unit_modulus(np.vstack([leading, noise.sample(A, rng, draws)]))
    signals = candidates @ phase_factor(problem).T
    best = np.vecdot(signals, signals).real.argmax()
    return scored(problem, candidates[best], converged=converged)


def qcqp(
    problem: Problem,
    constraint: Constraint,
    rng: np.random.Generator,
    *,
    start: ArrayLike | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 1000,
) -> Design:
    """Run Table I, with its gain step (39) handed to a general convex solver, Clarabel.

    Parameters
    ----------
    problem : Problem
        The channel and the noises.
    constraint : Energy
        The only constraint under which (39) can be made convex.
    rng : numpy.random.Generator
        The source of the random numbers.
    start : {"random", "relaxed"} or array_like, shape (N,), optional
        The first gains, as for `cyclic`.
    tolerance : float
        It stops when the information changes by less than this share of itself.
    max_iterations : int
        The most iterations.

    Returns
    -------
    Design
        The gains and their variance.
    """
    import clarabel  # directly, since CVXPY would take four times as long as the solver
    from scipy import sparse

    # The variable x holds the real parts of a / √N, then the imaginary parts, with ‖x‖ ≤ 1.
    sensors, settings = problem.sensors, clarabel.DefaultSettings()
    settings.verbose = False
    rows = -sparse.eye(2 * sensors + 1, 2 * sensors, -1, format="csc")
    ball = rows, np.append(1, np.zeros(2 * sensors)), [clarabel.SecondOrderConeT(2 * sensors + 1)]

    def gain_step(Q: Array, a: Array) -> Array:
        scale = np.linalg.norm(Q[:-1, -1])
        if scale == 0:
            return a
        W, u = Q[:-1, :-1] * np.sqrt(sensors) / scale, Q[:-1, -1] / scale
        # On the sphere, subtracting λ_min I changes only a constant. It also moves the minimum
        # over the ball, which is a convex problem, onto the sphere.
        if problem.correlated:
            W -= np.linalg.eigvalsh(W)[0] * np.eye(sensors)
            P = sparse.csc_matrix(np.triu(np.block([[W.real, -W.imag], [W.imag, W.real]])))
        else:
            P = sparse.diags(np.tile(W.diagonal().real - W.diagonal().real.min(), 2), format="csc")
        solution = clarabel.DefaultSolver(P, np.append(u.real, u.imag), *ball, settings).solve()
        x = np.array(solution.x)
        if not np.isfinite(x).all():
            raise RuntimeError(f"Clarabel found no solution: {solution.status}")
        solved = constraint.project(x[:sensors] + 1j * x[sensors:])
        return min(solved, a, key=lambda b: np.vdot(np.append(b, 1), Q @ np.append(b, 1)).real)

    stop: Any = {"tolerance": tolerance, "max_iterations": max_iterations}
    return table_one(problem, constraint, rng, gain_step, start=start, **stop)


def search(
    problem: Problem,
    constraint: Constraint,
    rng: np.random.Generator,
    *,
    start: ArrayLike | None = None,
    tolerance: float = 1e-10,
    max_iterations: int = 1000,
) -> Design:
    """Maximize the log of (29) by SciPy's SLSQP, an active-set method, with the exact gradient.

    Parameters
    ----------
    problem : Problem
        The channel and the noises.
    constraint : Energy or PhaseOnly
        The feasible gains.
    rng : numpy.random.Generator
        The source of the random numbers.
    start : {"random", "relaxed"} or array_like, shape (N,), optional
        The first gains, as for `cyclic`.
    tolerance : float
        It stops when the information changes by less than this share of itself.
    max_iterations : int
        The most iterations.

    Returns
    -------
    Design
        The gains and their variance.
    """
    from scipy.optimize import minimize

    sensors = problem.sensors
    given, _ = starting_gains(problem, constraint, rng, start)
    a = constraint.project(noise.complex_normal(rng, sensors)) if given is None else given
    by_angle = isinstance(constraint, PhaseOnly)  # angles satisfy the constraint by themselves

    def gains(x: Array) -> Array:
        return np.exp(1j * x) if by_angle else np.ascontiguousarray(x).view(complex)

    def loss(x: Array) -> tuple[float, Array]:
        (value,), (gradient,), *_ = first_order(problem, gains(x)[None])
        slope = (gains(x).conj() * gradient).imag if by_angle else gradient.view(float)
        # The factor N gives the Hessian the unit size that SLSQP starts from.
        return -sensors * np.log(value), -2 * sensors * slope / value

    energy = {"type": "eq", "fun": lambda x: x @ x - sensors, "jac": lambda x: 2 * x}
    informations: list[float] = []
    outcome = minimize(
        loss,
        np.angle(a) if by_angle else a.view(float),
        jac=True,
        method="SLSQP",
        constraints=[] if by_angle else [energy],
        callback=lambda x: informations.append(problem.information(constraint.project(gains(x)))),
        options={"ftol": tolerance * sensors, "maxiter": max_iterations},
    )
    return scored(problem, constraint.project(gains(outcome.x)), informations, outcome.success)


def greedy(problem: Problem, constraint: Selection, rng: np.random.Generator) -> Design:
    """Select sensors one by one, each time the one that most raises the received power ‖H a‖².

    The phases of all N sensors are optimized first, and those of the chosen K again at the end.
    The K share the energy N equally.

    Parameters
    ----------
    problem : Problem
        The channel and the noises.
    constraint : Selection
        It gives K.
    rng : numpy.random.Generator
        The source of the random numbers.

    Returns
    -------
    Design
        The gains and their variance.
    """
    aligned = problem.channel * auto(problem, PhaseOnly(), rng).gains
    rise = strengths(aligned)  # what each sensor would add to ‖H a‖²
    chosen = np.zeros(problem.sensors, bool)
    for _ in range(constraint.k):
        sensor = np.where(chosen, -np.inf, rise).argmax()
        chosen[sensor] = True
        rise += 2 * (aligned[:, sensor].conj() @ aligned).real
    return align_phases(problem, chosen, rng)


def min_noise(problem: Problem, constraint: Selection, rng: np.random.Generator) -> Design:
    """Select the K sensors with the least noise, at equal modulus, and optimize their phases.

    Parameters
    ----------
    problem : Problem
        The channel and the noises.
    constraint : Selection
        It gives K.
    rng : numpy.random.Generator
        The source of the random numbers.

    Returns
    -------
    Design
        The gains and their variance.
    """
    chosen = largest(-noise.variances(problem.sensor_noise), constraint.k)
    return align_phases(problem, chosen, rng)
