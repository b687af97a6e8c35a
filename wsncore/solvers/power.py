"""Section III-C: with unit-modulus gains and diagonal V, (29) is the quadratic program (53)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from wsncore import noise
from wsncore.constraints import Constraint
from wsncore.problem import Problem, Stack, as_gains
from wsncore.rows import unit_modulus
from wsncore.solvers.result import Design, scored
from wsncore.validation import Array, as_choice

STARTS = ("random", "relaxed")


def phase_factor(problem: Problem | Stack) -> Array:
    """Factor the matrix B = H^H (H V H^H + M)^-1 H of (53), without forming it.

    Parameters
    ----------
    problem : Problem
        A problem with uncorrelated sensor noise.

    Returns
    -------
    ndarray, shape (min(M, N), N)
        G with G^H G = B. For gains of unit modulus the information is ‖G a‖².
    """
    white = problem.whitened
    covariance = noise.with_unit_noise((white * problem.sensor_noise) @ white.conj().mT)
    try:
        return np.linalg.inv(np.linalg.cholesky(covariance)) @ white
    except np.linalg.LinAlgError:  # a receiver so quiet that rounding has made it indefinite
        eigenvalues, vectors = np.linalg.eigh(covariance)
        return vectors.conj().mT @ white / np.sqrt(eigenvalues.clip(min=1))[..., None]


def real_factor(factor: Array) -> Array:
    """Return a real factor of Re(B), which is all that real gains see of B, with at most N rows."""
    stacked = np.vstack([factor.real, factor.imag])
    rows, sensors = stacked.shape
    return np.linalg.qr(stacked).R if rows > sensors else stacked


def strengths(factor: Array) -> Array:
    """Return the squared length of each sensor's column: (..., N), from (..., rank, N)."""
    return np.einsum("...mn,...mn->...n", factor.conj(), factor).real


def leading_direction(factor: Array) -> Array:
    """Return the leading eigenvector of G G^H: (..., rank), from G of shape (..., rank, N).

    Its free phase is fixed, by making its largest entry positive, so that results repeat.
    """
    vector = np.linalg.eigh(factor @ factor.conj().mT).eigenvectors[..., -1]
    place = np.abs(vector).argmax(axis=-1, keepdims=True)
    largest_entry = np.take_along_axis(vector, place, axis=-1)
    return vector * unit_modulus(largest_entry).conj()


def named_start(start: ArrayLike | None, default: str) -> str | None:
    """The name of the start that was asked for, or None if it is a vector of gains."""
    start = default if start is None else start
    return as_choice("start", start, STARTS) if isinstance(start, str) else None


def leading_gains(factor: Array) -> Array:
    """B's leading eigenvector, which solves (53) with its moduli set free."""
    return factor.conj().T @ leading_direction(factor)


def power(
    problem: Problem,
    constraint: Constraint,
    rng: np.random.Generator,
    *,
    start: ArrayLike | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 1000,
) -> Design:
    """Maximize a^H B a over gains of unit modulus, by the iteration (54): a ← exp(j arg(B a)).

    This is `design(problem, PhaseOnly(), "power")`.

    Parameters
    ----------
    problem : Problem
        A problem with uncorrelated sensor noise.
    constraint : PhaseOnly
        The only constraint that (54) fits.
    rng : numpy.random.Generator
        The source of the random numbers.
    start : {"relaxed", "random"} or array_like, shape (N,), optional
        The paper names no start. The default, "relaxed", takes the phases of B's leading
        eigenvector. At exactly two antennas that can be a saddle point, so try both there.
    tolerance : float
        It stops when the information grows by less than this share of itself.
    max_iterations : int
        The most iterations.

    Returns
    -------
    Design
        The gains and their variance.
    """
    G = phase_factor(problem)
    G_adjoint = G.conj().T
    match named_start(start, default="relaxed"):
        case "relaxed":
            a = leading_gains(G)
        case "random":
            a = noise.complex_normal(rng, problem.sensors)
        case _:
            a = as_gains(start, problem.sensors, "start")
    signal = G @ unit_modulus(a)
    informations: list[float] = []
    information = 0.0
    for _ in range(max_iterations):
        a = unit_modulus(G_adjoint @ signal)  # (54)
        signal = G @ a
        previous = information
        information = np.vdot(signal, signal).real
        informations.append(information)
        if information - previous <= tolerance * information:
            return scored(problem, a, informations)
    return scored(problem, a, informations, converged=False)
