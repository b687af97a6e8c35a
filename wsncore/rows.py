"""Operations on each row of an array, from which the projections and the solvers are built."""

import numpy as np

from wsncore.validation import Array


def with_full_energy(target: Array, for_zero: Array | int = 1) -> Array:
    """Scale each row to energy N. A row of zeros has no direction, and takes that of `for_zero`."""
    energy = np.vecdot(target, target).real[..., None]
    if np.count_nonzero(energy) < energy.size:
        return with_full_energy(np.where(energy > 0, target, for_zero))
    return target * np.sqrt(target.shape[-1] / energy)


def nearest_on_ellipsoid(target: Array, semi_axes: Array) -> Array:
    """Find, for each row, the nearest point a with Σ |a_i|² / s_i² = 1, where s is `semi_axes`.

    By Lagrange, a_i = target_i / (1 + μ / s_i²) for the one μ > -min(s)² that puts a on the
    surface. Bisection finds it, as x = 1 + μ / min(s)², which is positive.
    """
    shortest = semi_axes.argmin()
    ratios = (semi_axes[shortest] / semi_axes) ** 2
    scaled = target / semi_axes
    # A target inside, and with nothing along the shortest axis, may leave along it either way.
    scaled[..., shortest] += 1e-100 * (scaled[..., shortest] == 0)

    def point_at(x: Array) -> Array:
        return scaled / (1 - ratios + x * ratios)

    low = np.abs(scaled[..., shortest, None])  # here that entry alone reaches the surface
    high = np.linalg.norm(scaled / ratios, axis=-1, keepdims=True)
    for _ in range(64):  # enough to halve any range of logarithms down to rounding
        middle = np.sqrt(low) * np.sqrt(high)
        outside = np.linalg.norm(point_at(middle), axis=-1, keepdims=True) > 1
        low = np.where(outside, middle, low)
        high = np.where(outside, high, middle)
    return point_at(high) * semi_axes


def unit_modulus(target: Array) -> Array:
    """exp(j arg target), without the trigonometry."""
    modulus = np.abs(target)
    if np.count_nonzero(modulus) < modulus.size:  # for a short vector, faster than all()
        return unit_modulus(np.where(modulus > 0, target, 1))
    return target * (1 / modulus)


def largest(scores: Array, count: int) -> Array:
    """Mark the `count` largest scores of each row. Of equal scores the first win."""
    others = scores.shape[-1] - count
    threshold = np.partition(scores, others, axis=-1)[..., others, None]
    chosen = scores >= threshold
    rows = threshold.size
    if np.count_nonzero(chosen) > count * rows:  # some row has a tie at its threshold
        tied = scores == threshold
        places_left = count - np.count_nonzero(scores > threshold, axis=-1, keepdims=True)
        chosen &= ~tied | (tied.cumsum(axis=-1) <= places_left)
    return chosen


def stacked_product(stack: Array, matrix: Array) -> Array:
    """(..., K) @ (K, L) as one product, which is far faster than one for each layer."""
    rows = stack.reshape(-1, len(matrix))
    return (rows @ matrix).reshape(*stack.shape[:-1], -1)


def unrelated_phases(length: int) -> Array:
    """Return unit gains whose phases follow no pattern that a channel could share."""
    return np.exp(1j * np.sqrt(2) * np.arange(length) ** 2)
