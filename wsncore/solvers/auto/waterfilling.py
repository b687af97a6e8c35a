"""Exact gains when each sensor has a link of its own, as after compression.

With g the link's SNR per unit power, the problem is to maximize Σ g p / (v g p + 1) over the
powers p = |a|², Σ p = N. Phases play no part. Notebook 07 derives the solution.
"""

from itertools import product

import numpy as np

from wsncore.constraints import Constraint, Energy, Selection
from wsncore.problem import link_information
from wsncore.rows import largest
from wsncore.validation import Array

_SWAP_WINDOW = 4  # the sensors on each side of the selection's edge that are tried in exchange


def decoupled_gains(snr: Array, sensor_noise: Array, constraint: Constraint) -> Array:
    """Return the best gains, which are real, for links with these SNRs per unit power."""
    sensors = len(snr)
    if isinstance(constraint, Energy):
        return np.sqrt(water_fill(snr, sensor_noise, sensors))
    if not isinstance(constraint, Selection):
        return np.ones(sensors)
    if not constraint.phase_only:
        return np.sqrt(_select(snr, sensor_noise, constraint.k))
    power = sensors / constraint.k
    return np.sqrt(power) * largest(link_information(snr * power, sensor_noise), constraint.k)


def water_fill(snr: Array, sensor_noise: Array, energy: float) -> Array:
    """The optimal powers p_i = (level - floor_i)₊ width_i, floor = 1/√g and width = 1/(v √g)."""
    heard = np.flatnonzero(snr > 0)
    order = heard[np.argsort(-snr[heard], kind="stable")]
    floor = snr[order] ** -0.5
    # A noiseless sensor never saturates. The floor on v g N, far below rounding, stands in.
    width = floor / np.maximum(sensor_noise[order], 1e-30 * floor**2 / energy)
    # The water it takes to reach each floor, as a sum of positive terms, so nothing cancels.
    surface = width.cumsum()
    needed = np.append(0, (np.diff(floor) * surface[:-1]).cumsum())
    wet = np.count_nonzero(needed < energy)
    depth = floor[wet - 1] - floor[:wet] + (energy - needed[wet - 1]) / surface[wet - 1]
    powers = np.zeros(len(snr))
    powers[order[:wet]] = depth * width[:wet]
    return powers


def price_selection(snr: Array, sensor_noise: Array, count: int) -> tuple[float, list[Array]]:
    """Put a price on energy, and bisect until the `count` most profitable sensors spend N.

    Returns the dual bound on the information, and each sensor's profit at the two last prices.
    """
    energy = len(snr)

    def demand(price: float) -> tuple[Array, float, float]:
        excess = np.sqrt(snr / price) - 1
        wanted = np.divide(
            excess, sensor_noise * snr + 1e-150, where=excess > 0, out=np.zeros(energy)
        )
        powers = np.minimum(wanted, energy)
        profit = link_information(snr * powers, sensor_noise) - price * powers
        chosen = largest(profit, count)
        return profit, powers[chosen].sum(), profit[chosen].sum() + price * energy

    # At the lower price every sensor that is heard asks for all the energy.
    low, high = (snr / (sensor_noise * snr * energy + 1) ** 2)[snr > 0].min(), snr.max()
    while high > low * (1 + 1e-12):
        price = np.sqrt(low) * np.sqrt(high)
        low, high = (price, high) if demand(price)[1] > energy else (low, price)
    ends = [demand(low), demand(high)]
    return min(bound for _, _, bound in ends), [profit for profit, _, _ in ends]


def _select(snr: Array, sensor_noise: Array, count: int) -> Array:
    """Water-fill the most profitable sensors; if a duality gap remains, try marginal swaps."""

    def fill(chosen: Array) -> tuple[float, Array]:
        if not snr[chosen].any():
            return 0.0, snr * 0
        powers = water_fill(snr * chosen, sensor_noise, len(snr))
        return link_information(snr * powers, sensor_noise).sum(), powers

    bound, profits = price_selection(snr, sensor_noise, count)
    supports = [largest(profit, count) for profit in profits]
    best = max(map(fill, supports), key=lambda filled: filled[0])
    if best[0] < bound * (1 - 1e-9):
        ranking = np.argsort(-profits[0], kind="stable")
        leaving, entering = ranking[:count][-_SWAP_WINDOW:], ranking[count:][:_SWAP_WINDOW]
        for pair in product(leaving, entering):
            swapped = supports[0].copy()
            swapped[list(pair)] = False, True
            best = max(best, fill(swapped), key=lambda filled: filled[0])
    return best[1]
