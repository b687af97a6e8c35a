"""The exact optimum of a^H B a over quantized phases, by Russian-doll search.

Solve the weakest sensor alone, then the two weakest, and so on. Each optimum bounds what those
sensors can add to any choice for the stronger ones. The cost does not depend on the antennas.
The technique is that of Verfaillie, Lemaître and Schiex (1996).
"""

import time
from typing import Any

import numpy as np

from wsncore.constraints import QuantizedPhase
from wsncore.validation import Array

_BATCH = 2**13  # partial choices extended at once; more of them wait on a stack
SLACK = 1 + 1e-11  # a choice must beat the best by more than rounding


def best_levels(
    B: Array, constraint: QuantizedPhase, guess: Array, work: float, deadline: float
) -> tuple[Array, float] | None:
    """The best gains and a ceiling on a^H B a, or None if `work` entries or the time ran out."""
    order = np.argsort(-B.diagonal().real, kind="stable")
    search = _Search(B[np.ix_(order, order)], constraint, work, deadline)
    best: Any = search.levels[:0]
    for first in reversed(range(len(B))):
        starts = [np.append(level, best) for level in search.levels] + [guess[order[first:]]]
        best = search.solve(first, np.array(starts))
        if best is None:
            return None
    return best[np.argsort(order)], float(search.ceilings[0])


class _Search:
    def __init__(self, B: Array, constraint: QuantizedPhase, work: float, deadline: float):
        self.count, self.constraint = constraint.levels, constraint
        self.levels = np.exp(2j * np.pi * np.arange(self.count) / self.count)
        if self.count == 2:  # real signs see only the real part of B
            B, self.levels = B.real.copy(), self.levels.real
        self.B, self.work, self.deadline = B, work, deadline
        self.ceilings = np.zeros(len(B) + 1)  # the most that the sensors from k on reach alone

    def solve(self, first: int, starts: Array) -> Array | None:
        """The best gains for the sensors from `first` on."""
        B, sensors = self.B[first:, first:], len(self.B) - first
        for _ in range(2):
            starts = self._nearest(starts @ B.T)
        values = np.vecdot(starts, starts @ B.T).real
        best, value = starts[values.argmax()], values.max()

        # A partial choice is its value so far, and a row: its gains, then the field B a that it
        # puts on each sensor still open. A common phase is irrelevant, so the first gain is 1.
        stack = [(1, B[:1, 0].real, np.append(1, B[1:, 0])[None])]
        while stack:
            fixed, values, rows = stack.pop()
            if len(rows) > _BATCH:
                stack.append((fixed, values[_BATCH:], rows[_BATCH:]))
                values, rows = values[:_BATCH], rows[:_BATCH]
            self.work -= rows.size
            if self.work < 0 or time.monotonic() > self.deadline:
                return None
            if fixed == sensors:
                if values.max() > value:
                    best, value = rows[values.argmax()], values.max()
                continue
            levels = self.levels[:, None]
            values = values + 2 * (levels.conj() * rows[:, fixed]).real + B[fixed, fixed].real
            fields = rows[:, fixed + 1 :] + levels[..., None] * B[fixed + 1 :, fixed]
            hopes = values + 2 * self._pull(fields) + self.ceilings[first + fixed + 1]
            level, parent = (hopes > value * SLACK).nonzero()
            if len(parent):
                rows = rows[parent]
                rows[:, fixed], rows[:, fixed + 1 :] = self.levels[level], fields[level, parent]
                stack.append((fixed + 1, values[level, parent], rows))
        self.ceilings[first] = value * SLACK
        return best

    def _nearest(self, fields: Array) -> Array:
        return (
            np.where(fields.real < 0, -1.0, 1)
            if self.count == 2
            else self.constraint.project(fields)
        )

    def _pull(self, fields: Array) -> Array:
        """The most that the open sensors can draw from these fields."""
        if self.count == 2:
            return np.abs(fields) @ np.ones(fields.shape[-1])
        if self.count == 4:
            return np.maximum(np.abs(fields.real), np.abs(fields.imag)) @ np.ones(fields.shape[-1])
        return np.vecdot(self.constraint.project(fields), fields).real
