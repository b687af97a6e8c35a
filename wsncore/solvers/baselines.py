"""The methods that Section IV compares with, reconstructed from their descriptions."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from wsncore import noise
from wsncore.constraints import Constraint, PhaseOnly, Selection, largest, unit_modulus
from wsncore.problem import Problem
from wsncore.solvers.auto import align_phases, auto
from wsncore.solvers.auto.gain_search import information_and_gradient
from wsncore.solvers.cyclic import starting_gains, table_one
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
    program.solve(solver=cp.SCS, eps_abs=tolerance, eps_rel=tolerance)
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
    as_count("draws", draws, least=0)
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
    import cvxpy as cp

    sensors = problem.sensors
    x = cp.Variable(2 * sensors)  # real parts, then imaginary parts, of a / √N
    linear = cp.Parameter(2 * sensors)
    root = cp.Parameter((2 * sensors, 2 * sensors) if problem.correlated else 2 * sensors)
    quadratic = cp.sum_squares(root @ x if problem.correlated else cp.multiply(root, x))
    program = cp.Problem(cp.Minimize(quadratic + 2 * linear @ x), [cp.norm(x) <= 1])

    recompile = problem.correlated or sensors > 200  # the compiled form grows as N² or worse

    def gain_step(Q: Array, a: Array) -> Array:
        scale = np.sqrt(sensors) * np.linalg.norm(Q[:-1, -1])
        if scale == 0:
            return a
        W, u = Q[:-1, :-1] * sensors / scale, Q[:-1, -1] * np.sqrt(sensors) / scale
        # On the sphere, subtracting λ_min I changes only a constant. It also moves the minimum
        # over the ball, which is a convex problem, onto the sphere.
        if problem.correlated:
            half = noise.square_root(W - np.linalg.eigvalsh(W)[0] * np.eye(sensors))
            root.value = np.block([[half.real, -half.imag], [half.imag, half.real]])
        else:
            root.value = np.tile(np.sqrt(W.diagonal().real - W.diagonal().real.min()), 2)
        linear.value = np.concatenate([u.real, u.imag])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # judged just below
            program.solve(solver=cp.CLARABEL, ignore_dpp=recompile)
        if x.value is None:
            raise RuntimeError(f"Clarabel found no solution: {program.status}")
        solved = constraint.project(x.value[:sensors] + 1j * x.value[sensors:])
        return min(solved, a, key=lambda b: np.vdot(np.append(b, 1), Q @ np.append(b, 1)).real)

    return table_one(
        problem,
        constraint,
        rng,
        gain_step,
        start=start,
        tolerance=tolerance,
        max_iterations=max_iterations,
    )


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
        (value,), (gradient,) = information_and_gradient(problem, gains(x)[None])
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
