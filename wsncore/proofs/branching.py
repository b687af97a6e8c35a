"""Branch and bound over the direction of the combiner.

A cell is closed once its upper bound, from cells.py, is within the gap of the best design. Any
other is halved. The cost grows exponentially with the antennas, but only linearly with the sensors.
"""

import time
from typing import NamedTuple

import numpy as np

from wsncore.constraints import Constraint, QuantizedPhase, is_built_in
from wsncore.problem import Problem
from wsncore.proofs import boxes, cells
from wsncore.solvers.auto import combiner_landscape, plan
from wsncore.solvers.auto.climb import race
from wsncore.solvers.auto.combiners import CombinerLandscape, EqualModulusLandscape
from wsncore.solvers.folding import fold, unfold
from wsncore.solvers.result import Design, better_of, scored
from wsncore.validation import Array

MAX_RANK = 6
MAX_OPEN_CELLS = 2**14  # examined at once; the others wait on a stack
_BATCH_ENTRIES = 2**20  # in an array for one batch of cells
_MAX_CELL_ENTRIES = 2**24  # in an array for one cell
_MAX_CHORDS = 40  # at equal modulus, each chord costs as much as a search under free selection
_LEAST_RADIUS = 1e-9  # a cell that is still open at this size will never close


class _Cells(NamedTuple):
    """A batch of open cells of one shape, which `depth` halvings have made."""

    depth: int
    box: boxes.Box
    centres: Array  # (cells, rank)


def can_search_cells(problem: Problem, constraint: Constraint, gap: float) -> bool:
    """Tell whether `search_cells` applies, and could end in reasonable time."""
    if not (problem.is_quadratic and is_built_in(constraint)):
        return False
    rank = min(problem.antennas, problem.sensors)
    if rank > MAX_RANK or _entries_per_cell(problem, constraint) > _MAX_CELL_ENTRIES:
        return False
    landscape = combiner_landscape(problem, constraint)
    if isinstance(landscape, EqualModulusLandscape):
        return len(cells.noise_knots(landscape, gap)) <= _MAX_CHORDS
    return True


def _entries_per_cell(problem: Problem, constraint: Constraint) -> int:
    """A bound on levels holds a row of N for each corner, and any other holds about eight."""
    corners = 4 ** (min(problem.antennas, problem.sensors) - 1)
    rows = corners if isinstance(constraint, QuantizedPhase) else 8
    return rows * problem.sensors


def search_cells(
    problem: Problem, constraint: Constraint, best: Design, gap: float, deadline: float
) -> tuple[Design, float]:
    """Split cells, depth first, until none can beat the best design by more than `gap`.

    Return the best design, and an upper bound on the information. That is infinite if the time
    ran out, or a cell could not be closed however small it became.
    """
    unit_problem, unit_constraint = fold(problem, constraint)
    landscape = combiner_landscape(unit_problem, unit_constraint)
    # In the channel's principal axes the quadratic bounds are nearly diagonal.
    G = landscape.factor
    principal_axes = np.linalg.eigh(G @ G.conj().T).eigenvectors
    landscape.factor = principal_axes.conj().T @ G

    batch = np.clip(_BATCH_ENTRIES // _entries_per_cell(problem, constraint), 1, MAX_OPEN_CELLS)
    stack = [_Cells(0, box, centre) for box, centre in boxes.cover(len(G), constraint)]
    while stack:
        if time.monotonic() >= deadline:
            return best, np.inf
        depth, box, centres = stack.pop()
        if len(centres) > batch:
            stack.append(_Cells(depth, box, centres[batch:]))
            centres = centres[:batch]

        points = landscape.normalized(centres)
        values, _ = landscape.evaluate(points)
        if values.max() * best.variance > 1 + 1e-9:  # a centre beats the best design
            polished = _polished(unit_problem, landscape, points[values.argmax()])
            best = better_of(best, unfold(constraint, polished))

        target = (1 + gap) / best.variance
        hopeful = np.ones(len(centres), bool)
        if isinstance(constraint, QuantizedPhase):
            hopeful = _may_close(_Cells(depth, box, centres), values, target)
        closed = np.zeros(len(centres), bool)
        if hopeful.any():
            bounds = cells.upper_bounds(landscape, box, centres[hopeful], target, gap)
            closed[hopeful] = bounds <= target * (1 + 1e-14)
        if closed.all():
            continue
        if box.radius < _LEAST_RADIUS:
            return best, np.inf
        halves = _halved(_Cells(depth, box, centres[~closed]))
        if len(halves.centres):
            stack.append(halves)
    return best, (1 + gap) / best.variance


def _polished(problem: Problem, landscape: CombinerLandscape, point: Array) -> Design:
    """The design at the local maximum that this combiner leads to."""
    ends = race(landscape, point[None, None], plan.limits(problem))
    return scored(problem, landscape.gains(ends.points[0])[0])


def _may_close(batch: _Cells, values: Array, target: float) -> Array:
    """Guess which cells a bound on levels could close, from the values at their centres.

    That bound is dear, and exceeds the centre's value by about the squared angular radius. The
    other cells are split unseen. A wrong guess costs only time, and every seventh depth tries all.
    """
    if batch.depth % 7 == 0:
        return np.ones(len(values), bool)
    squared_angles = batch.box.radius**2 / np.vecdot(batch.centres, batch.centres).real
    return values * (1 + 1.3 * squared_angles) < target


def _halved(batch: _Cells) -> _Cells:
    """Both halves of each cell, without those that another pivot's boxes cover."""
    half, offset = batch.box.halved
    pairs = np.stack([batch.centres - offset, batch.centres + offset], axis=1)
    centres = pairs.reshape(-1, len(offset))
    return _Cells(batch.depth + 1, half, centres[half.is_needed(centres)])
