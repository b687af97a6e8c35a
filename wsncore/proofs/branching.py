"""Branch and bound over the direction of the combiner, with the ceilings of cells.py."""

import time

import numpy as np

from wsncore.constraints import BUILT_IN, Constraint, QuantizedPhase, Selection
from wsncore.problem import Problem
from wsncore.proofs import cells
from wsncore.solvers.auto import plan
from wsncore.solvers.auto.climb import race
from wsncore.solvers.methods import with_unit_limits, within
from wsncore.solvers.result import Design, continued, scored

MAX_RANK = 6  # the number of cells grows exponentially with the antennas
MAX_OPEN_CELLS = 2**14  # examined at once; the others wait on a stack
_BATCH_ENTRIES, _MAX_CELL_ENTRIES = 2**20, 2**24  # in an array of one batch, and of one cell
_MAX_CHORDS = 40  # at equal modulus, each chord costs as much as a search under free selection


def has_cells(problem: Problem, constraint: Constraint, gap: float) -> bool:
    """Tell whether `search_cells` applies, and could end in reasonable time."""
    if not (problem.is_quadratic and isinstance(constraint, BUILT_IN)):
        return False
    rank = min(problem.antennas, problem.sensors)
    if rank > MAX_RANK or _cell_entries(problem, constraint) > _MAX_CELL_ENTRIES:
        return False
    if isinstance(constraint, Selection) and constraint.phase_only:
        return len(cells.noise_knots(cells.cell_landscape(problem, constraint), gap)) <= _MAX_CHORDS
    return True


def _cell_entries(problem: Problem, constraint: Constraint) -> int:
    corners = 4 ** (min(problem.antennas, problem.sensors) - 1)
    return problem.sensors * (corners if isinstance(constraint, QuantizedPhase) else 8)


def search_cells(
    problem: Problem, constraint: Constraint, best: Design, gap: float, deadline: float
) -> tuple[Design, float]:
    """Split cells, depth first, until none can beat the best design by more than `gap`.

    Return the best design, and a ceiling on the information, which is infinite if the time ran out
    or a cell could not be closed however small it became.
    """
    folded = with_unit_limits(problem, constraint)
    landscape = cells.cell_landscape(*folded)
    # In the channel's principal axes the quadratic ceilings are nearly diagonal.
    G = landscape.factor
    landscape.factor = np.linalg.eigh(G @ G.conj().T)[1].conj().T @ G
    batch = np.clip(_BATCH_ENTRIES // _cell_entries(problem, constraint), 1, MAX_OPEN_CELLS)
    stack = [(0, box, centre) for box, centre in cells.cover(len(G), constraint)]
    while stack and time.monotonic() < deadline:
        depth, box, centres = stack.pop()
        if len(centres) > batch:
            stack.append((depth, box, centres[batch:]))
            centres = centres[:batch]
        points = landscape.normalized(centres)
        values = landscape.evaluate(points)[0]
        if values.max() * best.variance > 1 + 1e-9:  # a better design, once it is polished
            top = race(landscape, points[None, [values.argmax()]], *plan.limits(problem)).points[0]
            best = continued(best, within(constraint, scored(folded[0], landscape.gains(top)[0])))

        # A ceiling on levels is dear, and exceeds the centre's value by about the squared radius.
        # So a cell that it will hardly close is split unseen, except at every seventh depth.
        target, radius = (1 + gap) / best.variance, np.linalg.norm(box.edges)
        hopeful = values * (1 + 1.3 * radius**2 / np.vecdot(centres, centres).real) < target
        hopeful |= depth % 7 == 0 or not isinstance(constraint, QuantizedPhase)
        closed = hopeful.copy()
        if hopeful.any():
            ceilings = cells.ceilings(landscape, box, centres[hopeful], target, gap)
            closed[hopeful] = ceilings <= target * (1 + 1e-14)
        if closed.all():
            continue
        if radius < 1e-9:
            return best, np.inf
        child, offset = box.halved
        halves = np.stack([centres[~closed] - offset, centres[~closed] + offset], axis=1)
        halves = halves.reshape(-1, len(G))
        if (needed := child.needed(halves)).any():
            stack.append((depth + 1, child, halves[needed]))
    return best, np.inf if stack else (1 + gap) / best.variance
