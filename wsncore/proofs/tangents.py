"""Lines that lie above the information, as a function of t_i = |g_i^H y|²."""

import numpy as np

from wsncore.solvers.auto import combiners
from wsncore.solvers.auto.climb import TINY, Landscape
from wsncore.validation import Array


def tangents(landscape: Landscape, t: Array) -> tuple[Array, Array]:
    """Return an intercept and a slope per sensor, whose lines add up to a tangent plane at t.

    For phases the plane lies above the root of the information. For correlated noise, only the
    sum of the intercepts has a meaning.
    """
    match landscape:
        case combiners.CorrelatedEnergyLandscape():
            x, rest = landscape.solve(t)
            return (x.conj() * (1 - rest)).real, np.abs(rest) ** 2
        case combiners.EnergyLandscape():
            weights, shares = 1 / (landscape.noise * t + 1), np.ones(1)
        case combiners.LimitedLandscape():
            weights, shares = landscape.weights(t)
        case _:
            root = np.sqrt(t) + TINY
            return root / 2, 0.5 / root
    return landscape.noise * t * weights * (t * weights), shares * weights * weights
