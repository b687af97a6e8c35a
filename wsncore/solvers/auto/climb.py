"""Climb a landscape from many starts at once: one start per row, one problem per leading index."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any

import numpy as np

from wsncore.noise import complex_normal
from wsncore.solvers.auto import plan
from wsncore.validation import Array

TINY = 1e-150  # keeps a quotient finite at a dead sensor, and its square from underflowing


class Landscape(ABC):
    """The information as a function of a complex vector."""

    first_step = 1.0
    overlap = plan.SAME_HILL

    @abstractmethod
    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """The information at each normalized row, and the gradient of its log in conj(row)."""

    def stride(self, points: Array, iterations: int) -> Array | None:
        """The rows after a cheap fixed-point iteration, if the landscape has one."""
        return None

    def lengths(self, points: Array) -> Array:
        """What to divide the rows by to normalize them."""
        return np.sqrt(np.vecdot(points, points).real)[..., None]


class Climb:
    """Gradient ascent with Barzilai-Borwein steps. No row's information ever falls."""

    def __init__(self, landscape: Landscape, starts: Array):
        self.landscape = landscape
        self.points = starts / landscape.lengths(starts)
        self.values, self.slopes = landscape.evaluate(self.points)
        self.steps = np.full(self.values.shape, landscape.first_step)
        self.history = [self.values.max(axis=-1)]

    @classmethod
    def scouted(cls, landscape: Landscape, starts: Array, patience: int) -> "Climb":
        """Climb and thin, stage by stage."""
        count = starts.shape[-2]
        climb: Any = None
        for steps, strides, share in plan.STAGES if count > plan.FEW_STARTS else ():
            moved = landscape.stride(climb.points if climb else starts, strides * patience)
            climb = (climb or cls(landscape, starts)) if moved is None else cls(landscape, moved)
            climb.ascend(steps * patience if moved is None else 0)
            climb.keep(max(2, count // share), landscape.overlap)
        if not climb:
            climb = cls(landscape, starts)
            climb.keep(1)
        return climb

    def shaken(self, rng: np.random.Generator) -> "Climb":
        """Climb again from the best rows and from points near them, for a summit next door."""
        self.keep(plan.FEW_STARTS)
        near = self.points.repeat(plan.SHAKE_COPIES, axis=0)
        reach = plan.SHAKE * rng.random((len(near), 1))
        typical = np.sqrt(np.mean(np.abs(near) ** 2, axis=1, keepdims=True))
        near += reach * (
            typical * complex_normal(rng, *near.shape) + near * rng.uniform(-1, 1, reach.shape)
        )
        climb = Climb(self.landscape, np.vstack([self.points, near]))
        climb.ascend(plan.SHAKE_STEPS)
        climb.history = [*self.history, climb.history[-1]]
        return climb

    def ascend(self, iterations: int, tolerance: float = 0.0) -> None:
        """Take steps, until all problems are settled to `tolerance`."""
        for _ in range(iterations):
            if tolerance and self.settled(tolerance).all():
                break
            trial = self.points + self.steps[..., None] * self.slopes
            trial *= 1 / self.landscape.lengths(trial)
            values, slopes = self.landscape.evaluate(trial)
            move = trial - self.points
            curvature = np.vecdot(move, self.slopes - slopes).real
            distance = np.vecdot(move, move).real
            # Where the slope is not flattening, the floor makes the step grow eightfold.
            steps = distance / (np.maximum(curvature, distance / (8 * self.steps)) + TINY) + TINY
            if (fell := (values < self.values).nonzero())[0].size:
                steps[fell] = np.minimum(steps[fell], self.steps[fell] / 2)
                trial[fell], slopes[fell] = self.points[fell], self.slopes[fell]
                values[fell] = self.values[fell]
            self.points, self.values, self.slopes, self.steps = trial, values, slopes, steps
        self.history.append(self.values.max(axis=-1))

    def settled(self, tolerance: float) -> Array:
        """Per problem: no row expects a relative gain of `tolerance`, or hopes to lead."""
        expected = np.maximum(self.steps, 1) * np.vecdot(self.slopes, self.slopes).real
        arrears = 1 - self.values / (self.values.max(axis=-1, keepdims=True) + TINY)
        return (expected - arrears / plan.HOPELESS).max(axis=-1) <= tolerance

    def keep(self, count: int, overlap: float = 1.0) -> None:
        """Keep the best rows. A cosine above `overlap` with a better one makes a row a repeat."""
        # Problems in a batch keep equally many rows, so there the repeats only go last.
        each = (np.arange(len(self.values))[:, None],) * (self.values.ndim - 1)
        order = np.argsort(-self.values, kind="stable")
        if overlap < 1:
            ranked = self.points[(*each, order)]
            cosines = np.abs(ranked @ ranked.conj().mT)
            # Each row is close to itself, so it is the best of its kind if no earlier row is.
            first_close = (cosines > overlap * cosines[..., :1, :1]).argmax(axis=-1)
            repeats = first_close < np.arange(order.shape[-1])
            order = order[(*each, np.argsort(repeats, kind="stable"))] if each else order[~repeats]
        self._take((*each, order[..., :count]))

    def _take(self, index: Any) -> None:
        self.points, self.values = self.points[index], self.values[index]
        self.slopes, self.steps = self.slopes[index], self.steps[index]

    def polish(self, tolerance: float, evaluations: int, bursts: Any = plan.BURSTS) -> Any:
        """Converge each problem's best row, and keep only that. Return which have converged."""
        if self.values.ndim == 1:
            self.ascend(
                sum(bursts) * (evaluations > 2 * sum(bursts)), tolerance
            )  # unless steps are dear
            return self.finish(tolerance, evaluations)
        if bursts:
            self.ascend(bursts[0], tolerance)
        unsettled = np.flatnonzero(~self.settled(tolerance))
        # The unsettled go on as a smaller batch, and in the end one by one.
        groups = [unsettled] if bursts and len(unsettled) else unsettled
        parts = [(index, copy(self)) for index in groups]
        self.keep(1)
        converged = np.ones(len(self.values), bool)
        for index, part in parts:
            part.landscape, part.history = self.landscape[index], [*self.history]  # type: ignore[index]
            part._take(index)
            converged[index] = part.polish(tolerance, evaluations, bursts[1:])
            self.points[index] = part.points
        return converged

    def finish(self, tolerance: float, evaluations: int) -> bool:
        """Keep the best row and converge it by L-BFGS, which plain ascent needs on flat ridges."""
        self.keep(1)
        if self.settled(tolerance):
            return True
        from scipy.optimize import minimize  # slow to import, and often not needed

        def loss(coordinates: Array) -> tuple[float, Array]:
            point = coordinates.view(complex)[None]
            length = self.landscape.lengths(point)
            values, slopes = self.landscape.evaluate(point / length)
            if values[0] > self.values[0]:
                self.points, self.values, self.slopes = point / length, values, slopes
            return -np.log(values[0] / reference + TINY), -2 * (slopes / length)[0].view(float)

        reference = self.values[0] + TINY
        options = {"ftol": tolerance, "gtol": 0, "maxfun": evaluations, "maxcor": 20}
        start = self.points[0].view(float)
        outcome = minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
        return bool(outcome.status != 1)  # 2 is a line search that rounding brought to a stop
