"""Climb a landscape from many starts at once, one start per row."""

from abc import ABC, abstractmethod

import numpy as np

from wsncore.validation import Array

TINY = 1e-150  # keeps a quotient finite at a dead sensor, and its square from underflowing


class Landscape(ABC):
    """The information as a function of a complex vector whose length is irrelevant."""

    first_step = 1.0
    convex = False  # whether a unit step is a power iteration, which never descends

    @abstractmethod
    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """The information at each normalized row, and the gradient of its log in conj(row)."""

    def lengths(self, points: Array) -> Array:
        """What to divide the rows by to normalize them."""
        return np.sqrt(np.vecdot(points, points).real)[:, None]


class Climb:
    """Gradient ascent with Barzilai-Borwein steps. No row's information ever falls."""

    def __init__(self, landscape: Landscape, starts: Array):
        self.landscape = landscape
        self.points = starts / landscape.lengths(starts)
        self.values, self.slopes = landscape.evaluate(self.points)
        self.steps = np.full(len(starts), landscape.first_step)
        self.history = [self.values.max()]

    def stride(self, iterations: int) -> None:
        """Explore: like `ascend`, but at half the cost on a convex landscape."""
        if not self.landscape.convex:
            return self.ascend(iterations)
        for _ in range(iterations):
            self.points += self.slopes
            self.points *= 1 / self.landscape.lengths(self.points)
            self.values, self.slopes = self.landscape.evaluate(self.points)
            self.history.append(self.values.max())

    def ascend(self, iterations: int, tolerance: float = 0.0) -> None:
        """Take steps, until no row expects a relative gain of `tolerance` or hopes to lead."""
        for _ in range(iterations):
            if tolerance:
                arrears = 1 - self.values / (self.history[-1] + TINY)
                if (self.expected_gains() - arrears / 1000).max() <= tolerance:
                    return
            trial = self.points + self.steps[:, None] * self.slopes
            trial *= 1 / self.landscape.lengths(trial)
            values, slopes = self.landscape.evaluate(trial)
            move = trial - self.points
            curvature = np.vecdot(move, self.slopes - slopes).real
            distance = np.vecdot(move, move).real
            # Where the slope is not flattening, the floor makes the step grow eightfold.
            steps = distance / (np.maximum(curvature, distance / (8 * self.steps)) + TINY) + TINY
            fell = values < self.values
            if fell.any():
                kept = fell.nonzero()[0]
                steps[kept] = np.minimum(steps[kept], self.steps[kept] / 2)
                trial[kept], slopes[kept] = self.points[kept], self.slopes[kept]
                values[kept] = self.values[kept]
            self.points, self.values, self.slopes, self.steps = trial, values, slopes, steps
            self.history.append(values.max())

    def expected_gains(self) -> Array:
        return np.maximum(self.steps, 1) * np.vecdot(self.slopes, self.slopes).real

    def keep(self, count: int, overlap: float = 1.0) -> None:
        """Keep the best rows, less those whose cosine with a better one exceeds `overlap`."""
        order = np.argsort(-self.values, kind="stable")
        if overlap < 1:
            ranked = self.points[order]
            cosines = np.abs(ranked @ ranked.conj().T)
            # Each row is close to itself, so it is the best of its kind if no earlier row is.
            first_close = (cosines > overlap * cosines.diagonal()).argmax(axis=1)
            order = order[first_close == np.arange(len(order))]
        order = order[:count]
        self.points, self.values = self.points[order], self.values[order]
        self.slopes, self.steps = self.slopes[order], self.steps[order]

    def finish(self, tolerance: float, evaluations: int) -> bool:
        """Keep the best row and converge it by L-BFGS, which plain ascent needs on flat ridges."""
        self.keep(1)
        if self.expected_gains()[0] <= tolerance:
            return True
        from scipy.optimize import minimize  # slow to import, and often not needed

        def loss(coordinates: Array) -> tuple[float, Array]:
            point = coordinates.view(complex)[None]
            length = self.landscape.lengths(point)
            values, slopes = self.landscape.evaluate(point / length)
            if values[0] > self.values[0]:
                self.points, self.values, self.slopes = point / length, values, slopes
                self.history.append(values[0])
            return -np.log(values[0] / reference + TINY), -2 * (slopes / length)[0].view(float)

        reference = self.values[0] + TINY
        options = {"ftol": tolerance, "gtol": 0, "maxfun": evaluations, "maxcor": 20}
        start = self.points[0].view(float)
        outcome = minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
        return bool(outcome.status != 1)  # 2 is a line search that rounding brought to a stop
