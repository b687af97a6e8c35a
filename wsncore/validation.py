"""Checks on what users pass in. Each error names the argument and the cure."""

import difflib
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wsncore import moved
from wsncore.memory import require_memory

if not TYPE_CHECKING:
    __getattr__ = moved.attributes_of(__name__)

Array = NDArray[Any]
Seed = int | np.random.Generator | np.random.SeedSequence

_ROUNDING = 1e-5  # admits what was computed or stored in single precision


def as_numbers(name: str, value: ArrayLike) -> Array:
    """Return `value` as an array of finite numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length; pass a rectangular array") from None
    if array.dtype.kind not in "biufc":
        found = "text" if any(isinstance(x, str) for x in array.flat) else type(value).__name__
        raise ValueError(f"{name} must hold numbers, not {found}; pass a dense array of them")
    parts = value if isinstance(value, list | tuple) else [value]  # asarray has dropped their masks
    if any(np.ma.is_masked(part) for part in parts):
        raise ValueError(f"{name} has masked entries; fill them in, or leave them out")
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < finite.size:
        place = f" at {np.argwhere(~finite)[0].tolist()}" if array.ndim else ""
        raise ValueError(f"{name} holds NaN or infinity{place}; replace it with a finite number")
    return array


def as_count(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def as_positive(name: str, value: Any) -> float:
    """Return `value` as a float, if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number, and finite, not {value!r}")
    return float(value)


def as_choice(name: str, value: Any, valid: Collection[str]) -> str:
    """Return `value`, if it is one of the valid names."""
    if not isinstance(value, str) or value not in valid:
        raise ValueError(f"{name} {value!r} is unknown; {did_you_mean(value, valid)}")
    return value


def as_generator(seed: Seed) -> np.random.Generator:
    """Return the generator that `seed` is, or a new one that starts from it."""
    if not isinstance(seed, np.random.Generator | np.random.SeedSequence):
        as_count("seed", seed, least=0)
    return np.random.default_rng(seed)


def as_noise(name: str, value: ArrayLike, size: int, unit: str, definite: bool = False) -> Array:
    """Return a vector of `size` variances or, if the noise is correlated, its covariance."""
    noise = as_numbers(name, value).squeeze()  # MATLAB has only matrices, such as 1 x N
    if noise.shape not in {(), (size,), (size, size)}:
        raise ValueError(
            f"{name} has shape {noise.shape}; pass one variance, {size} variances "
            f"(one per {unit}) or a {size} x {size} covariance"
        )
    variances = noise.diagonal() if noise.ndim == 2 else np.full(size, noise)
    if noise.dtype.kind == "c" and np.any(abs(variances.imag) > _ROUNDING * abs(variances.real)):
        raise ValueError(
            f"{name} has a complex variance; variances are real, covariances Hermitian"
        )
    variances = variances.real.astype(float)
    least = variances.min()
    if least < 0:
        raise ValueError(
            f"{name} has the negative variance {least:g} ({unit} {variances.argmin()}); "
            "pass variances on a linear scale, not in dB"
        )
    if definite and least == 0:
        raise ValueError(
            f"{name} is singular: {unit} {variances.argmin()} has none; give it a positive variance"
        )
    is_diagonal = noise.ndim < 2 or np.count_nonzero(noise) == np.count_nonzero(variances)
    if is_diagonal:
        return variances
    who = f"{name}, as a {size:,} x {size:,} matrix,"
    require_memory(80 * size**2, who, cure="pass variances")
    return _as_covariance(name, noise.astype(complex), variances, definite)


def _as_covariance(name: str, matrix: Array, variances: Array, definite: bool) -> Array:
    """Return the matrix made exactly Hermitian, unless it is no covariance even up to rounding."""
    # Judge the correlation matrix, so that one loud entry cannot hide a fault among quiet ones.
    deviations = np.sqrt(np.where(variances > 0, variances, variances.max() or 1.0))
    correlation = matrix / np.outer(deviations, deviations)
    if np.abs(correlation - correlation.conj().T).max() > _ROUNDING:
        raise ValueError(f"{name} is not Hermitian; pass (C + C.conj().T) / 2 if that is rounding")
    correlation = (correlation + correlation.conj().T) / 2
    eigenvalues = np.linalg.eigvalsh(correlation)
    smallest = eigenvalues[0]
    largest = eigenvalues[-1]
    if smallest < -_ROUNDING * np.sqrt(abs(largest)) or not variances.any():
        raise ValueError(
            f"{name} is not positive semidefinite; pass a covariance without negative eigenvalues"
        )
    if definite and smallest < 1e-14 * len(matrix):
        raise ValueError(f"{name} is singular; add a positive variance to its diagonal")
    matrix = (matrix + matrix.conj().T) / 2
    # Rounding can push a singular covariance just past zero, where a variance would turn negative.
    if smallest < -1e-12:
        matrix -= smallest * np.diag(variances)
    return matrix


def did_you_mean(wrong: object, valid: Iterable[str]) -> str:
    """Suggest the valid name that is nearest to a wrong one, and list the others."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(wrong), names, n=1, cutoff=0)[0]
    return f"did you mean {nearest!r}? (valid: {', '.join(names)})"
