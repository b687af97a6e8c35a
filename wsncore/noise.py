"""Operations on a noise covariance, stored as a vector when it is diagonal."""

import numpy as np

from wsncore.validation import Array

GUARD = 2e-15


def dense(noise: Array) -> Array:
    return np.diag(noise) if noise.ndim == 1 else noise


def variances(noise: Array) -> Array:
    return noise if noise.ndim == 1 else noise.diagonal().real


def times(rows: Array, noise: Array) -> Array:
    """Return rows @ covariance."""
    return rows * noise if noise.ndim == 1 else rows @ noise


def restrict(noise: Array, kept: Array) -> Array:
    return noise[kept] if noise.ndim == 1 else noise[np.ix_(kept, kept)]


def square_root(covariance: Array) -> Array:
    """The Hermitian root: unlike Cholesky's it allows singularity, and it is unique."""
    eigenvalues, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(eigenvalues.clip(min=0))) @ vectors.conj().T


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Draw from CN(0, 1)."""
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def sample(noise: Array, rng: np.random.Generator, trials: int) -> Array:
    """Draw rows from CN(0, noise)."""
    white = complex_normal(rng, trials, len(noise))
    return white * np.sqrt(noise) if noise.ndim == 1 else white @ square_root(noise).T


def with_unit_noise(covariance: Array, unit: float = 1.0) -> Array:
    """Add `unit` times I to each matrix, in place.

    Beside entries of 1e16 the I would round away and could leave a singular matrix, so the
    diagonal also grows by a few roundings.
    """
    diagonal = np.einsum("...ii->...i", covariance)
    diagonal *= 1 + GUARD
    diagonal += unit
    return covariance
