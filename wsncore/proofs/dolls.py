"""The exact optimum of a^H B a over quantized phases, by Russian-doll search.

Solve the weakest sensor alone, then the two weakest, and so on. Each of these nested problems is a
doll. Split the gains into those that are fixed, x, and those that are still open, z. Then

    a^H B a = x^H B_xx x + 2 Re z^H f + z^H B_zz z,    f = B_zx x.

The middle term is at most what each open sensor draws from its field f_i by itself, and the last
is at most the optimum of a smaller doll. The cost does not depend on the antennas.

See Verfaillie, Lemaître and Schiex, "Russian doll search for solving constraint optimization
problems", 1996.
"""

import time
from typing import NamedTuple

import numpy as np

from wsncore.constraints import QuantizedPhase, is_built_in
from wsncore.problem import Problem
from wsncore.solvers.power import phase_factor, strengths
from wsncore.solvers.result import Design, better_of, scored
from wsncore.validation import Array

_BATCH = 2**13  # partial choices extended at once; more of them wait on a stack
_MAX_LEVELS = 16
_MAX_BITS = 128  # sensors times bits per level
_ROUNDING = 1 + 1e-11  # a choice must beat the best by more than rounding


def can_search_dolls(problem: Problem, constraint: QuantizedPhase) -> bool:
    """Tell whether `search_dolls` applies, and could end in reasonable time."""
    bits = problem.sensors * np.log2(constraint.levels)
    small = constraint.levels <= _MAX_LEVELS and bits <= _MAX_BITS
    return problem.is_quadratic and is_built_in(constraint) and small


def search_dolls(
    problem: Problem,
    constraint: QuantizedPhase,
    best: Design,
    gap: float,
    work: float,
    deadline: float,
) -> tuple[Design, float]:
    """Return a design within `gap` of the optimum, and an upper bound on the information.

    The bound is infinite if the time ran out, or `work` array entries did not suffice.
    """
    factor = phase_factor(problem)
    strongest_first = np.argsort(-strengths(factor), kind="stable")
    factor = factor[:, strongest_first]
    known_gains = best.gains[strongest_first]
    search = _Search(factor.conj().T @ factor, constraint, work, deadline)

    gains = np.empty(0, search.levels.dtype)  # the optimum of the last doll
    for first in reversed(range(problem.sensors)):
        extended = [np.append(level, gains) for level in search.levels]
        starts = np.array([*extended, known_gains[first:]])
        # The inner dolls get less of the gap, since theirs loosens the bounds of the outer ones.
        slack = _ROUNDING + gap * (1 - first / problem.sensors)
        solved = search.solve(first, starts, slack)
        if solved is None:
            return best, np.inf
        gains = solved
    found = scored(problem, gains[np.argsort(strongest_first)])
    return better_of(best, found), search.bounds[0]


class _Choices(NamedTuple):
    """Partial choices, in all of which the first `fixed` sensors of a doll have their gains."""

    fixed: int
    values: Array  # (choices,): x^H B_xx x
    rows: Array  # (choices, sensors): the gains x, and then the field f on each open sensor


class _Search:
    """Depth-first search in each doll, with the bounds that the smaller ones have left."""

    def __init__(self, B: Array, constraint: QuantizedPhase, work: float, deadline: float):
        self.constraint = constraint
        self.B = B
        self.levels = np.exp(2j * np.pi * np.arange(constraint.levels) / constraint.levels)
        if constraint.levels == 2:  # real signs see only the real part of B
            self.B = B.real.copy()
            self.levels = self.levels.real
        self.work_left = work
        self.deadline = deadline
        self.bounds = np.zeros(len(B) + 1)  # the most that the sensors from k on reach alone

    def solve(self, first: int, starts: Array, slack: float) -> Array | None:
        """The best gains for the sensors from `first` on, to within the factor `slack`.

        `starts` holds a guess in each row. The result is None if the work or the time ran out.
        """
        B = self.B[first:, first:]
        for _ in range(2):  # steps of (54)
            starts = self.constraint.project(starts @ B.T)
        start_values = np.vecdot(starts, starts @ B.T).real
        best = starts[start_values.argmax()]
        best_value = start_values.max()

        # A common phase is irrelevant, so the first gain is 1.
        stack = [_Choices(fixed=1, values=B[:1, 0].real, rows=np.append(1, B[1:, 0])[None])]
        while stack:
            fixed, values, rows = stack.pop()
            if len(rows) > _BATCH:
                stack.append(_Choices(fixed, values[_BATCH:], rows[_BATCH:]))
                values = values[:_BATCH]
                rows = rows[:_BATCH]
            self.work_left -= rows.size
            if self.work_left < 0 or time.monotonic() > self.deadline:
                return None
            if fixed < len(B):
                longer = self._extend(first, _Choices(fixed, values, rows), best_value * slack)
                if len(longer.rows):
                    stack.append(longer)
            elif values.max() > best_value:
                best = rows[values.argmax()]
                best_value = values.max()
        self.bounds[first] = best_value * slack
        return best

    def _extend(self, first: int, choices: _Choices, to_beat: float) -> _Choices:
        """Give the next sensor each level, and keep the choices that could exceed `to_beat`."""
        B = self.B[first:, first:]
        sensor = choices.fixed
        still_open = slice(sensor + 1, None)
        levels = self.levels[:, None]  # a first axis, for the new sensor's level
        overlaps = (levels.conj() * choices.rows[:, sensor]).real
        values = choices.values + 2 * overlaps + B[sensor, sensor].real
        fields = choices.rows[:, still_open] + levels[..., None] * B[still_open, sensor]
        reachable = values + 2 * self._most_drawn(fields) + self.bounds[first + sensor + 1]

        level, parent = (reachable > to_beat).nonzero()
        rows = choices.rows[parent]
        rows[:, sensor] = self.levels[level]
        rows[:, still_open] = fields[level, parent]
        return _Choices(sensor + 1, values[level, parent], rows)

    def _most_drawn(self, fields: Array) -> Array:
        """The largest Re z^H f, over the last axis. Two and four levels need no angles."""
        ones = np.ones(fields.shape[-1])  # a product with these is faster than a sum
        if self.constraint.levels == 2:
            return np.abs(fields) @ ones
        if self.constraint.levels == 4:
            return np.maximum(np.abs(fields.real), np.abs(fields.imag)) @ ones
        return np.vecdot(self.constraint.project(fields), fields).real
