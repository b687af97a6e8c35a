"""Boxes of combiner directions, and a ceiling on the information over each.

Every direction has a largest coordinate. Scaling that one to 1 leaves the others in the unit
disc, so M boxes of 2M - 2 real dimensions cover all directions. Quantized phases care about the
common phase of y too, which adds one dimension.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from wsncore.constraints import Constraint, QuantizedPhase
from wsncore.solvers.auto.climb import TINY
from wsncore.solvers.auto.combiners import (
    CombinerLandscape,
    EnergyLandscape,
    EqualPowerLandscape,
    LimitedLandscape,
    PhaseLandscape,
    QuantizedLandscape,
)
from wsncore.solvers.power import strengths
from wsncore.validation import Array

_CACHE_ENTRIES = 2**16


@dataclass(frozen=True, eq=False)
class Box:
    """The shape that a batch of cells shares: y = centre + Σ x_k edges[k], with |x_k| ≤ 1."""

    pivot: int  # the largest coordinate
    edges: Array

    @cached_property
    def half_widths(self) -> Array:
        """The real and imaginary half-width of each coordinate, as one complex number."""
        return np.abs(self.edges.real).sum(axis=0) + 1j * np.abs(self.edges.imag).sum(axis=0)

    @cached_property
    def corners(self) -> Array:
        return np.array(list(product((-1.0, 1.0), repeat=len(self.edges)))) @ self.edges

    @cached_property
    def halved(self) -> tuple["Box", Array]:
        """The box cut across its longest edge, and the offset of the two new centres."""
        edges = self.edges.copy()
        longest = np.linalg.norm(edges, axis=1).argmax()
        edges[longest] /= 2
        return Box(self.pivot, edges), edges[longest]

    @cached_property
    def fit(self) -> Array:
        """Maps values at the corners to the gradient of their least-squares plane."""
        return np.linalg.pinv(self.corners.view(float)).T

    def nearest_squared(self, centres: Array) -> Array:
        """The least |y_m|² over each cell."""
        gaps = (np.abs(centres.view(float)) - self.half_widths.view(float)).clip(min=0)
        return np.abs(gaps.view(complex)) ** 2

    def needed(self, centres: Array) -> Array:
        """Which cells hold a point whose pivot really is the largest coordinate."""
        pivots = np.abs(centres[:, self.pivot]) + np.abs(self.half_widths[self.pivot])
        return self.nearest_squared(centres).max(axis=1) <= pivots**2


def cover(rank: int, constraint: Constraint) -> list[tuple[Box, Array]]:
    """Boxes, each with its one centre, that hold every direction up to the problem's symmetry."""
    turns, swing = [1.0 + 0j], 0.0
    if isinstance(constraint, QuantizedPhase):
        # Turning y by one level changes nothing. Two levels need two sectors, to stay finite.
        turns = [1, 1j] if constraint.levels == 2 else turns
        swing = np.tan(np.pi / (constraint.levels * len(turns)))
    axes, boxes = np.eye(rank, dtype=complex), []
    for pivot, turn in product(range(rank), turns):
        others = np.delete(axes, pivot, axis=0) * np.hypot(1, swing)
        own = [1j * turn * swing * axes[[pivot]]] if swing else []
        boxes.append((Box(pivot, np.vstack([others, 1j * others, *own])), turn * axes[[pivot]]))
    return boxes


def ceilings(
    landscape: CombinerLandscape, box: Box, centres: Array, target: float, gap: float
) -> Array:
    """For each cell, a value that the information does not exceed there, or NaN if none is found.

    No effort goes into values below `target`, or into more digits than `gap` calls for.
    """
    kind, rounding = _corner_precision(landscape.factor.shape[1], gap)
    if isinstance(landscape, QuantizedLandscape):
        return rounding * _quantized_ceilings(landscape, box, centres, kind)
    assert isinstance(
        landscape, PhaseLandscape | EnergyLandscape | LimitedLandscape | EqualPowerLandscape
    )

    # Touch the tangents near the middle of the range of t over the cell.
    blur = (np.abs(landscape.responses(box.edges)) ** 2).sum(axis=0) / 3
    lengths = np.vecdot(centres, centres).real + np.linalg.norm(box.edges) ** 2 / 3
    u = landscape.responses(centres)
    t = (np.abs(u) ** 2 + blur) / lengths[:, None]
    if isinstance(landscape, EqualPowerLandscape):
        return _equal_power_ceilings(landscape, box, centres, t, target, gap)
    intercepts, slopes = landscape.tangents(t)

    if isinstance(landscape, PhaseLandscape):
        level = np.sqrt(target) - intercepts.sum(axis=1)
        return (np.sqrt(target) + _excess(landscape.factor, slopes, level, box, centres)) ** 2
    if isinstance(landscape, LimitedLandscape) or landscape.count is None:
        level = target - intercepts.sum(axis=1)
        return target + _excess(landscape.factor, slopes, level, box, centres)
    return rounding * _selection_ceilings(landscape, box, centres, (intercepts, slopes), kind)


def _excess(factor: Array, slopes: Array, level: Array, box: Box, centres: Array) -> Array:
    """At least max(0, Σ w_i |g_i^H y|² / ‖y‖² - level) over each cell.

    Times ‖y‖² this is a quadratic in y, which is expanded about the centre. Gershgorin's circles
    bound its Hessian by a diagonal, which leaves one parabola per real coordinate.
    """
    rank = len(factor)
    outer = np.ascontiguousarray(factor.T[:, :, None] * factor.T.conj()[:, None, :])
    form = (slopes @ outer.reshape(-1, rank**2).view(float)).view(complex).reshape(-1, rank, rank)
    diagonal = np.einsum("cmm->cm", form)
    diagonal -= level[:, None]
    gradient = np.einsum("cmn,cn->cm", form, centres)
    radii = np.abs(box.half_widths)
    circles = (np.abs(form).reshape(-1, rank) @ radii).reshape(-1, rank) / (radii + TINY)
    curvature = (circles - np.abs(diagonal) + diagonal.real).repeat(2, axis=1)
    slope, widths = np.abs(gradient.view(float)), box.half_widths.view(float)
    step = np.minimum(widths, (slope + TINY) / np.maximum(-curvature, TINY))
    peak = np.vecdot(centres, gradient).real + np.vecdot(step, 2 * slope + curvature * step)
    return peak.clip(min=0) / box.nearest_squared(centres).sum(axis=1)


def _corner_precision(sensors: int, gap: float) -> tuple[type, float]:
    """The float type for sums at corners, and a factor that covers its rounding.

    Single precision doubles the speed, and is used while it takes under a tenth of the gap.
    """
    roundings = 4 * (sensors + 64)
    kind: type = np.float32 if roundings * np.finfo(np.float32).eps < gap / 10 else np.float64
    return kind, 1 + roundings * float(np.finfo(kind).eps)


def _chunks(cells: int, entries_each: int) -> Iterator[slice]:
    """Runs of cells whose temporaries stay in the cache, and cost no fresh pages."""
    size = 1 + _CACHE_ENTRIES // entries_each
    return (slice(first, first + size) for first in range(0, cells, size))


def _heights(box: Box, centres: Array, axes: Array, kind: type) -> Array:
    """Each corner's length along an axis, a linear function of y that ‖y‖ never falls below.

    A cell with a corner nearly at right angles to its axis, or behind it, gets NaN.
    """
    units = axes.view(float) / np.linalg.norm(axes.view(float), axis=1, keepdims=True)
    middle = np.vecdot(units, centres.view(float))
    middle[middle - np.abs(units @ box.edges.view(float).T).sum(axis=1) < 0.1] = np.nan
    heights = units.astype(kind) @ box.corners.view(float).T.astype(kind)
    heights += middle.astype(kind)[:, None]
    return heights


def noise_knots(landscape: EqualPowerLandscape, gap: float) -> Array:
    """Values that span the noise K + Σ v t of any choice, so close that chords between them
    follow its square root to a quarter of the gap."""
    factor, count = landscape.factor, landscape.count
    loudest = np.sort(landscape.noise * strengths(factor))[-count:].sum()
    most = min(loudest, np.linalg.eigvalsh((factor * landscape.noise) @ factor.conj().T)[-1])
    span = np.log1p(most / count) + 1e-6
    return count * np.exp(np.linspace(0, span, 2 + int(min(span / (2 * np.sqrt(gap)), 1e4))))


def _equal_power_ceilings(
    landscape: EqualPowerLandscape, box: Box, centres: Array, t: Array, target: float, gap: float
) -> Array:
    """The information is below the target T if Σ √t ≤ √T √(K + Σ v t) for every choice.

    Under each chord of that root, the condition is on a sum over sensors, of √t - c v t. Its
    tangents must not fall, so the bound stays loose where a sensor would do better by sending less.
    """
    kind, rounding = _corner_precision(t.shape[1], gap)
    root, excess = np.sqrt(target), np.zeros(len(centres))
    swing = np.abs(landscape.responses(box.edges)).sum(axis=0)
    shortest = np.sqrt(box.nearest_squared(centres).sum(axis=1, keepdims=True))
    reach = (np.abs(landscape.responses(centres)) + swing) / shortest  # √t is at most this
    for low, high in pairwise(np.sqrt(noise_knots(landscape, gap))):
        price = root * landscape.noise / (low + high)
        allowed = root * (low + (landscape.count - low**2) / (low + high))
        peak = 0.5 / (price + TINY)
        most = np.minimum(reach, peak)
        sums = np.sort(most - price * most**2)[:, -landscape.count :].sum(axis=1)
        # Corners are dear, so spend them only where they can still close the cell.
        if (close := (sums > allowed) & (excess == 0)).any():
            touch = np.minimum(np.sqrt(t[close]), peak) + TINY
            tangents = touch / 2, (0.5 / touch - price).clip(min=0)
            finer = rounding * _selection_ceilings(landscape, box, centres[close], tangents, kind)
            sums[close] = np.fmin(sums[close], finer)
        excess = np.maximum(excess, (sums - allowed) / low)
    return (root + excess) ** 2


def _selection_ceilings(
    landscape: EnergyLandscape | EqualPowerLandscape,
    box: Box,
    centres: Array,
    tangents: tuple[Array, Array],
    kind: type,
) -> Array:
    """The K largest tangents sum to a convex function of y, which peaks at a corner."""
    # A unit per sensor, or the steep tangent of a dead one would round all the others to zero.
    unit = np.abs(landscape.factor).max(axis=0) + TINY
    intercepts, slopes = tangents[0], tangents[1] * unit**2
    scale = (intercepts + slopes).max(axis=1, keepdims=True)
    intercepts, slopes = ((each / scale).astype(kind)[:, None] for each in (intercepts, slopes))
    u, offsets = (landscape.responses(y) / unit for y in (centres, box.corners))
    u, offsets = (np.stack([z.real, z.imag]).astype(kind) for z in (u, offsets))
    squares = _heights(box, centres, centres, kind) ** 2
    top: Array = (np.arange(u.shape[2], 0, -1) <= (landscape.count or 0)).astype(kind)
    sums = np.empty_like(squares)
    for part in _chunks(len(centres), offsets.size):
        parts: Array = u[:, part, None] + offsets[:, None]
        terms, spare = np.square(parts, out=parts)
        terms += spare
        terms *= slopes[part]
        terms += np.multiply(squares[part, :, None], intercepts[part], out=spare)
        terms.sort(axis=2)
        np.matmul(terms, top, out=sums[part])
    return (sums / squares).max(axis=1) * scale[:, 0]


def _quantized_ceilings(
    landscape: QuantizedLandscape, box: Box, centres: Array, kind: type
) -> Array:
    """Σ_i max_a Re(conj(a) u_i) is convex in y, so it peaks at a corner."""
    levels, unit = landscape.constraint.levels, np.abs(landscape.factor).max()
    if levels % 2 == 0 and levels <= 32:
        # An even polygon is the sum of its edges, so each maximum is a sum of absolute values.
        polygon = np.exp(2j * np.pi * np.arange(levels // 2 + 1) / levels)
        vectors = np.hstack([edge / (2 * unit) * landscape.factor for edge in np.diff(polygon)])
        middles, offsets = (centres.conj() @ vectors).real, (box.corners.conj() @ vectors).real
        sums = _absolute_sums(middles.astype(kind), offsets.T.astype(kind, order="C"))
    else:
        middles, offsets = (landscape.responses(y) / unit for y in (centres, box.corners))
        sums = np.empty((len(middles), len(offsets)))
        for part in _chunks(len(middles), 4 * offsets.size):
            u = middles[part, None] + offsets
            sums[part] = np.vecdot(landscape.constraint.project(u), u).real
    # An axis along the best linear fit of the corners' sums flattens them, and lowers the highest.
    ratios = _heights(box, centres, centres, sums.dtype.type)
    np.divide(sums, ratios, out=ratios)
    scale = np.vecdot(centres, centres).real / (ratios.mean(axis=1, dtype=float) + TINY)
    tilt = (ratios @ box.fit.astype(kind) * scale[:, None]).view(complex)
    sums /= _heights(box, centres, centres + tilt, sums.dtype.type)
    return (unit * np.fmin(ratios.max(axis=1), sums.max(axis=1)).astype(float)) ** 2


def _absolute_sums(rows: Array, columns: Array) -> Array:
    """Σ_k |rows[i, k] + columns[k, j]|, in one pass, by |p + q| = 2 max(-p, q) + p - q."""
    sums = np.empty((len(rows), columns.shape[1]), rows.dtype)
    twos, negated = np.full(len(columns), 2, rows.dtype), -rows[:, :, None]
    for part in _chunks(len(rows), columns.size):
        np.matmul(twos, np.maximum(negated[part], columns), out=sums[part])
    sums += rows.sum(axis=1, keepdims=True)
    sums -= columns.sum(axis=0)
    return sums
