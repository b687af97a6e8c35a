"""The exact optimum of a^H B a over quantized phases, by Russian-doll search.

Solve the weakest sensor alone, then the two weakest, and so on. Each optimum bounds what those
sensors can add to any choice for the stronger ones. The cost does not depend on the antennas.
The technique is that of Verfaillie, Lemaître and Schiex (1996).
"""

import time
from typing import Any

import numpy as np

from wsncore.constraints import Constraint, QuantizedPhase
from wsncore.problem import Problem
from wsncore.solvers.power import phase_factor, strengths
from wsncore.solvers.result import Design, continued, scored
from wsncore.validation import Array

_BATCH = 2**13  # partial choices extended at once; more of them wait on a stack
_MAX_BITS = 128  # sensors times bits per level
_ROUNDING = 1 + 1e-11  # a choice must beat the best by more than rounding


def has_dolls(problem: Problem, constraint: Constraint) -> bool:
    """Tell whether `search_dolls` applies, and could end in reasonable time."""
    if not isinstance(constraint, QuantizedPhase) or not problem.is_quadratic:
        return False
    return constraint.levels <= 16 and problem.sensors * np.log2(constraint.levels) <= _MAX_BITS


def search_dolls(
    problem: Problem, constraint: Any, best: Design, gap: float, work: float, deadline: float
) -> tuple[Design, float]:
    """Return a design within `gap` of the optimum, and a ceiling on the information.

    The ceiling is infinite if the time ran out, or `work` array entries did not suffice.
    """
    factor = phase_factor(problem)
    order = np.argsort(-strengths(factor), kind="stable")
    search = _Search(factor[:, order].conj().T @ factor[:, order], constraint, work, deadline)
    gains: Any = search.levels[:0]
    for first in reversed(range(problem.sensors)):
        starts = [np.append(level, gains) for level in search.levels] + [best.gains[order[first:]]]
        # The inner dolls get less of the gap, since theirs loosens the ceilings of the outer ones.
        gains = search.solve(first, np.array(starts), _ROUNDING + gap * (1 - first / len(order)))
        if gains is None:
            return best, np.inf
    return continued(best, scored(problem, gains[np.argsort(order)])), search.ceilings[0]


class _Search:
    def __init__(self, B: Array, constraint: QuantizedPhase, work: float, deadline: float):
        self.count, self.constraint = constraint.levels, constraint
        self.levels = np.exp(2j * np.pi * np.arange(self.count) / self.count)
        if self.count == 2:  # real signs see only the real part of B
            B, self.levels = B.real.copy(), self.levels.real
        self.B, self.work, self.deadline = B, work, deadline
        self.ceilings = np.zeros(len(B) + 1)  # the most that the sensors from k on reach alone

    def solve(self, first: int, starts: Array, slack: float) -> Array | None:
        """The best gains for the sensors from `first` on, to within the factor `slack`."""
        B, sensors = self.B[first:, first:], len(self.B) - first
        for _ in range(2):
            starts = self.constraint.project(starts @ B.T)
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
            reachable = values + 2 * self._pull(fields) + self.ceilings[first + fixed + 1]
            level, parent = (reachable > value * slack).nonzero()
            if len(parent):
                rows = rows[parent]
                rows[:, fixed], rows[:, fixed + 1 :] = self.levels[level], fields[level, parent]
                stack.append((fixed + 1, values[level, parent], rows))
        self.ceilings[first] = value * slack
        return best

    def _pull(self, fields: Array) -> Array:
        """The most that the open sensors can draw from these fields."""
        if self.count == 2:
            return np.abs(fields) @ np.ones(fields.shape[-1])
        if self.count == 4:
            return np.maximum(np.abs(fields.real), np.abs(fields.imag)) @ np.ones(fields.shape[-1])
        return np.vecdot(self.constraint.project(fields), fields).real
