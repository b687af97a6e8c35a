"""Boxes of combiner directions, and a ceiling on the information over each.

Every direction has a largest coordinate. Scaling that one to 1 leaves the others in the unit
disc, so M boxes of 2M - 2 real dimensions cover all directions. Quantized phases care about the
common phase of y too, which adds one dimension.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np

from wsncore.constraints import Constraint, QuantizedPhase, Selection
from wsncore.problem import Problem
from wsncore.proofs.tangents import tangents
from wsncore.rows import largest, unit_modulus
from wsncore.solvers.auto import combiners
from wsncore.solvers.auto.climb import TINY
from wsncore.solvers.power import strengths
from wsncore.validation import Array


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
        """The matrix that maps values at the corners to the slope of their least-squares plane."""
        return np.linalg.pinv(self.corners.view(float)).T

    def nearest_squared(self, centres: Array) -> Array:
        """The least |y_m|² over each cell."""
        gaps = (np.abs(centres.view(float)) - self.half_widths.view(float)).clip(min=0)
        return np.abs(gaps.view(complex)) ** 2

    def needed(self, centres: Array) -> Array:
        """Which cells hold a point whose pivot really is the largest coordinate."""
        pivots = np.abs(centres[:, self.pivot]) + np.abs(self.half_widths[self.pivot])
        return self.nearest_squared(centres).max(axis=1) <= pivots**2


class EqualPowerLandscape(combiners.CombinerLandscape):
    """(Σ|u|)² / (Σ v |u|² + K), both sums over the K chosen sensors; G includes √N."""

    def __init__(self, problem: Problem, count: int):
        super().__init__(np.sqrt(problem.sensors) * problem.whitened)
        self.noise, self.count = problem.sensor_noise, count

    def _choose(self, modulus: Array) -> tuple[Array, Array, Array]:
        """The chosen sensors, their signal x and x over their noise d."""
        noise = self.noise * modulus**2
        scores = modulus**2 / (noise + 1)  # the free-gain ranking is a good first guess
        for last in (False, True):
            chosen = largest(scores, self.count).astype(float)
            signal = np.vecdot(modulus, chosen)[..., None] + TINY
            ratio = signal / (np.vecdot(noise, chosen)[..., None] + self.count)
            if not last:
                # x² / d is the maximum of 2 s x - s² d, which for s = x / d is a sum over sensors.
                scores = modulus - ratio / 2 * noise
        return chosen, signal, ratio

    def value_and_slope(self, u: Array) -> tuple[Array, Array]:
        modulus = np.abs(u) + TINY
        chosen, signal, ratio = self._choose(modulus)
        u *= (1 / modulus - ratio * self.noise) * (chosen / signal)
        return (signal * ratio)[..., 0], u

    def gains(self, points: Array) -> Array:
        u = self.responses(points)
        modulus = np.sqrt(u.shape[-1] / self.count)
        return modulus * unit_modulus(u) * self._choose(np.abs(u) + TINY)[0]


def cell_landscape(problem: Problem, constraint: Constraint) -> combiners.CombinerLandscape:
    """Return the information as a function of the combiner's direction, under any constraint."""
    if isinstance(constraint, Selection) and constraint.phase_only:
        return EqualPowerLandscape(problem, constraint.k)
    return combiners.combiner_landscape(problem, constraint)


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


def ceilings(landscape: Any, box: Box, centres: Array, target: float, gap: float) -> Array:
    """For each cell, a value that the information does not exceed there, or NaN if none is found.

    No effort goes into values below `target`, or into more digits than `gap` calls for.
    """
    if isinstance(landscape, combiners.QuantizedLandscape):
        return _quantized_ceilings(landscape, box, centres)
    # Touch the tangents near the middle of the range of t over the cell.
    blur = (np.abs(landscape.responses(box.edges)) ** 2).sum(axis=0) / 3
    lengths = np.vecdot(centres, centres).real + np.linalg.norm(box.edges) ** 2 / 3
    t = (np.abs(landscape.responses(centres)) ** 2 + blur) / lengths[:, None]
    if isinstance(landscape, EqualPowerLandscape):
        return _equal_power_ceilings(landscape, box, centres, t, target, gap)
    intercepts, slopes = tangents(landscape, t)
    if getattr(landscape, "count", None):
        ends = _ranges(landscape, box, centres)
        intercepts, slopes = _above_the_largest(landscape.count, intercepts, slopes, ends)
    power = (
        2 if isinstance(landscape, combiners.PhaseLandscape) else 1
    )  # its tangents bound the root
    level = target ** (1 / power)
    excess = _excess(landscape.factor, slopes, level - intercepts.sum(axis=1), box, centres)
    return (level + excess) ** power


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


def _ranges(landscape: combiners.CombinerLandscape, box: Box, centres: Array) -> Array:
    """The least and the most t = |g^H y|² / ‖y‖² of each sensor, over a cone around each cell."""
    sizes = np.sqrt(strengths(landscape.factor))
    lengths = np.linalg.norm(centres, axis=1, keepdims=True)
    along = np.abs(landscape.responses(centres)) / lengths
    across = np.sqrt((sizes**2 * (1 + 1e-14) - along**2).clip(min=0))
    sine = np.minimum(1, np.linalg.norm(box.edges) / lengths)
    cosine = np.sqrt(1 - sine**2)
    most = np.where(along >= cosine * sizes, sizes, along * cosine + across * sine)
    return np.array([(along * cosine - across * sine).clip(min=0), most]) ** 2


def _above_the_largest(
    count: int, intercepts: Array, slopes: Array, ends: Array
) -> tuple[Array, Array]:
    """Lines whose sum is above that of the K largest of the given lines, while t is within `ends`.

    For any threshold τ the K largest sum to at most K τ + Σ (line - τ)₊. Each term is convex in t,
    and so lies under its chord.
    """
    heights = intercepts + slopes * ends
    middles = np.sort(heights.mean(axis=0), axis=1)[:, ::-1]
    threshold = middles[:, count - 1 : count + 1].mean(axis=1, keepdims=True)
    low, high = (heights - threshold).clip(min=0)
    chords = (high - low) / (ends[1] - ends[0] + TINY**2)
    return low - chords * ends[0] + threshold * count / low.shape[1], chords


def noise_knots(landscape: Any, gap: float) -> Array:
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
    root, excess = np.sqrt(target), np.zeros(len(centres))
    ends = _ranges(landscape, box, centres)
    for low, high in pairwise(np.sqrt(noise_knots(landscape, gap))):
        price = root * landscape.noise / (low + high)
        allowed = root * (low + (landscape.count - low**2) / (low + high))
        peak = 0.5 / (price + TINY**2)  # the √t at which a sensor adds the most
        most = np.minimum(np.sqrt(ends[1]), peak)
        over = np.sort(most - price * most**2)[:, -landscape.count :].sum(axis=1) - allowed
        # That gives each sensor its best case. Where it is not enough, use the tangents.
        if (close := (over > 0) & (excess == 0)).any():
            touch = np.minimum(np.sqrt(t[close]), peak) + TINY
            lines = touch / 2, (0.5 / touch - price).clip(min=0)
            intercepts, slopes = _above_the_largest(landscape.count, *lines, ends[:, close])
            level = allowed - intercepts.sum(axis=1)
            over[close] = _excess(landscape.factor, slopes, level, box, centres[close])
        excess = np.maximum(excess, over / low)
    return (root + excess) ** 2


def _quantized_ceilings(landscape: combiners.QuantizedLandscape, box: Box, centres: Array) -> Array:
    """Σ_i max_a Re(conj(a) u_i) is convex in y, so over a cell it peaks at a corner."""
    from scipy.spatial.distance import cdist

    levels = landscape.constraint.levels
    if levels % 2 == 0 and levels <= 32:
        # An even polygon is the sum of its edges, so each maximum is a sum of absolute values.
        polygon = np.exp(2j * np.pi * np.arange(levels // 2 + 1) / levels)
        vectors = np.hstack([edge / 2 * landscape.factor for edge in np.diff(polygon)])
        middles, offsets = (centres.conj() @ vectors).real, (box.corners.conj() @ vectors).real
        sums = cdist(middles, -offsets, "cityblock")
    else:
        u = landscape.responses(centres)[:, None] + landscape.responses(box.corners)
        sums = np.vecdot(landscape.constraint.project(u), u).real
    # An axis along the best linear fit of the corners' sums flattens them, and lowers the highest.
    ratios = sums / _heights(box, centres, centres)
    scale = np.vecdot(centres, centres).real / (ratios.mean(axis=1) + TINY)
    tilt = (ratios @ box.fit * scale[:, None]).view(complex)
    tilted = sums / _heights(box, centres, centres + tilt)
    return np.fmin(ratios.max(axis=1), tilted.max(axis=1)) ** 2


def _heights(box: Box, centres: Array, axes: Array) -> Array:
    """Each corner's length along an axis, a linear function of y that ‖y‖ never falls below.

    A corner nearly at right angles to its axis, or behind it, gets NaN.
    """
    units = axes.view(float) / np.linalg.norm(axes.view(float), axis=1, keepdims=True)
    heights = np.vecdot(units, centres.view(float))[:, None] + units @ box.corners.view(float).T
    return np.where(heights > 0.1, heights, np.nan)
