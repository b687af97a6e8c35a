"""Maximize a function from many starts at once, and drop the starts that cannot win.

Points have the shape (problems, starts, dimensions), and values (problems, starts).
"""

import logging
from abc import ABC, abstractmethod
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from wsncore.solvers.auto import plan
from wsncore.validation import Array

TINY = 1e-150  # keeps a quotient finite at a dead sensor, and its square from underflowing
_log = logging.getLogger("wsncore")


class Landscape(ABC):
    """The information as a function of a complex vector."""

    first_step, overlap = 1.0, plan.SAME_MAXIMUM

    @abstractmethod
    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """Return the information at each normalized row, and the gradient of its log."""

    def normalized(self, points: Array) -> Array:
        """Bring each row back to the set that is searched, by default the unit sphere."""
        return points * np.vecdot(points, points).real[..., None] ** -0.5

    def __getitem__(self, problems: Array) -> Self:
        """The landscape of some of the problems in a stack."""
        part = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(part, name, value[problems])
        return part


class Race(NamedTuple):
    """Where each start ended, and for each problem whether its best one converged."""

    points: Array
    values: Array
    converged: Array


def race(
    landscape: Landscape, starts: Array, tolerance: float, most_steps: int, horizon: float = 0
) -> Race:
    """Climb from every start by L-BFGS, for as long as it leads or could still take the lead.

    It could if `horizon` times the rise that its next step promises would take it past the leader.
    A step that fails is not taken, and the next one is a quarter as long.
    """
    points = landscape.normalized(starts)
    values, slopes = landscape.evaluate(points)
    # From here on a complex number is two real ones, and each row's scalars have a last axis.
    points, slopes, values = points.view(float), slopes.view(float), values[..., None]
    ends, heights = points.copy(), values.copy()
    problem, start = np.indices(values.shape)[:2]
    alive, best = np.ones(values.shape, bool), values[:, :1]
    scale, damping = np.full(values.shape, landscape.first_step), np.ones(values.shape)
    pairs: list[Array] = []
    for number in range(most_steps):
        step = damping * _two_loop(slopes, pairs, scale)
        promise = _dot(slopes, step)
        best = np.maximum(best, values.max(axis=1, keepdims=True))
        could_lead = values * (1 + horizon * promise) > best * (1 + plan.TIE)
        alive &= (promise > tolerance) & (could_lead | (values >= best))

        # Once a quarter of the array is idle, put those rows and problems aside.
        counts = alive.sum(axis=(1, 2))
        if np.count_nonzero(counts) * counts.max() < 0.75 * alive.size:
            ends[problem[..., 0], start[..., 0]], heights[problem, start, 0] = points, values
            if not counts.any():
                break
            busy = np.flatnonzero(counts)
            kept = busy[:, None], np.argsort(~alive[busy, :, 0], kind="stable")[:, : counts.max()]
            state = points, slopes, values, step, problem, start, alive, scale, damping
            points, slopes, values, step, problem, start, alive, scale, damping = (
                each[kept] for each in state
            )
            pairs, best = [pair[:, *kept] for pair in pairs], best[busy]
            landscape = landscape[busy] if len(busy) < len(counts) else landscape

        _log.info("step %d: %d starts are still climbing", number + 1, counts.sum())
        trial = landscape.normalized((points + step).view(complex))
        new_values, new_slopes = landscape.evaluate(trial)
        trial, new_slopes = trial.view(float), new_slopes.view(float)
        pair = np.array([trial - points, slopes - new_slopes])
        curvature, bend = _dot(pair, pair[1])
        concave = curvature > TINY
        pair *= concave / np.sqrt(np.maximum(curvature, TINY))
        pairs = [pair, *pairs][: plan.MEMORY]

        rose = alive & (new_values[..., None] > values)
        scale = np.where(concave, curvature / (bend + TINY), scale * (1 + 3 * rose))
        damping = np.where(rose, 1, damping / 4)
        points, slopes = np.where(rose, trial, points), np.where(rose, new_slopes, slopes)
        values = np.where(rose, new_values[..., None], values)
    ends[problem[..., 0], start[..., 0]], heights[problem, start, 0] = points, values
    converged = np.ones(len(ends), bool)
    converged[problem[alive & (values >= best)]] = False
    return Race(ends.view(complex), heights[..., 0], converged)


def _dot(first: Array, second: Array) -> Array:
    return np.vecdot(first, second)[..., None]


def _two_loop(slopes: Array, pairs: list[Array], scale: Array) -> Array:
    """The L-BFGS step: Newton's, with a curvature that is learnt from the last few moves.

    A pair is a move and the fall of the gradient over it, scaled so that their dot product is 1.
    """
    step, shares = slopes, []
    for move, fall in pairs:
        shares.append(_dot(move, step))
        step = step - shares[-1] * fall
    step = scale * step
    for move, fall in reversed(pairs):
        step += (shares.pop() - _dot(fall, step)) * move
    return step


def successive_halving(landscape: Any, points: Array, survivors: int = plan.PARENTS) -> Race:
    """Run `landscape.iterate` from all points, twice as long from the best quarter, and so on."""
    steps = round(plan.FIRST_STEPS * points.shape[-1] ** 0.5)
    while True:
        points, values = landscape.iterate(points, steps)
        if points.shape[1] <= survivors:
            return Race(points, values, np.ones(len(points), bool))
        count = max(survivors, points.shape[1] // 4)
        points, steps = best_rows(points, values, count, landscape.overlap), 2 * steps


def best_rows(points: Array, values: Array, count: int, overlap: float = 1.0) -> Array:
    """Return each problem's `count` best points, best first.

    A point whose cosine with a better one is above `overlap` repeats it, and goes last.
    """
    problems = np.arange(len(points))[:, None]
    ranked = points[problems, np.argsort(-values, kind="stable")]
    if overlap == 1:
        return ranked[:, :count]
    units = ranked * np.vecdot(ranked, ranked).real[..., None] ** -0.5
    # Each point is close to itself, so it is a repeat if an earlier one is close too.
    first_close = (np.abs(units @ units.conj().mT) > overlap).argmax(axis=-1)
    repeats = first_close < np.arange(points.shape[1])
    return ranked[problems, np.argsort(repeats, kind="stable")[:, :count]]
