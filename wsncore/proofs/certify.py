"""Prove a design optimal, by branch and bound over the direction of the combiner or the levels."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from wsncore.constraints import (
    BUILT_IN,
    Constraint,
    Energy,
    PhaseOnly,
    PowerLimit,
    QuantizedPhase,
    Selection,
)
from wsncore.problem import Problem, as_gains
from wsncore.proofs import cells, dolls
from wsncore.proofs.bounds import ROUNDING as ROUNDING
from wsncore.proofs.bounds import most_information, rounding_margin
from wsncore.solvers.auto import plan
from wsncore.solvers.auto.climb import race
from wsncore.solvers.auto.combiners import EqualPowerLandscape, combiner_landscape
from wsncore.solvers.methods import check_request, design, with_unit_limits
from wsncore.solvers.power import phase_factor
from wsncore.solvers.result import Design, continued, scored
from wsncore.validation import Array, Seed, as_positive

MAX_RANK = 6  # the number of cells grows exponentially with the antennas
MAX_OPEN_CELLS = 1_000_000  # past this the search turns depth-first, which needs no more memory
_BATCH_ENTRIES = 2**20  # per array: enough to hide Python's overhead
_MAX_CELL_ENTRIES = 2**24
_MAX_CHORDS = 40  # at equal modulus, each costs as much as a search under free selection
_MAX_DOLL_BITS = 128  # sensors times bits per level
_DOLL_WORK = (
    2e7  # about a third of a second, after which a search over directions is the better bet
)
_SMOOTH = Energy | PhaseOnly | PowerLimit  # their ceilings need no corners
_BOUND_SECONDS = 0.25  # the first bound may take this long, even past the time limit


@dataclass(frozen=True)
class Proof:
    """The outcome of `certify`.

    Attributes
    ----------
    design : Design
        The best gains found.
    lower_bound : float
        A variance that no feasible gains can beat.
    gap : float
        design.variance / lower_bound - 1.
    proved : bool
        Whether that gap is within the one that was asked for.
    """

    design: Design
    lower_bound: float
    gap: float
    proved: bool


def certify(
    problem: Problem,
    constraint: Constraint,
    gap: float = 1e-3,
    time_limit: float = 60,
    *,
    seed: Seed = 0,
    start: Design | None = None,
) -> Proof:
    """Find a design, and prove by branch and bound that it is within `gap` of the optimum.

    The proof is a bound L with design.variance ≤ (1 + gap) L. The search needs one parameter,
    uncorrelated sensors, and either up to 6 antennas, or up to 16 phase levels and 128 bits of
    gains in all. Otherwise, or when time runs out, the result holds the bound reached so far. It
    uses floating point with a margin for rounding, not interval arithmetic.

    Parameters
    ----------
    problem : Problem
        The channel and the noises, or a `VectorProblem`.
    constraint : Constraint
        The feasible gains.
    gap : float
        The relative gap to prove. For selection at equal modulus, ask for 0.01.
    time_limit : float
        The seconds for the bound and the search. The first design always finishes, and the bound
        gets at least a quarter of a second. Zero means the full bound and no search.
    seed : int or numpy.random.Generator
        The source of the default solver's random starts.
    start : Design, optional
        A feasible design to begin from, in place of the default solver's. It may be improved.

    Returns
    -------
    Proof
        The design, the bound, the gap between them, and whether it is small enough.

    Examples
    --------
    >>> import wsncore as wsn
    >>> problem = wsn.Problem([[1, 1j, 2], [1, -1, 0]], sensor_noise=0.5, receiver_noise=1)
    >>> wsn.certify(problem, wsn.QuantizedPhase(4), gap=1e-3).proved
    True
    """
    gap = as_positive("gap", gap)
    deadline = time.monotonic() + (0 if time_limit == 0 else as_positive("time_limit", time_limit))
    check_request(problem, constraint)
    if start is None:
        best = design(problem, constraint, seed=seed)
    elif isinstance(start, Design) and constraint.contains(
        as_gains(start.gains, problem.sensors, "start")
    ):
        best = scored(problem, start.gains, converged=start.converged)
    else:
        raise ValueError(f"start must be a Design that satisfies {constraint!r}")
    margin, searchable = rounding_margin(problem), _searchable(problem, constraint, gap)
    if exact := _by_dolls(
        problem, constraint, best, _DOLL_WORK if searchable else np.inf, deadline
    ):
        best, ceiling = exact
    else:
        last = max(deadline, time.monotonic() + _BOUND_SECONDS) if time_limit else np.inf
        ceiling = most_information(problem, constraint, last)
        if searchable and best.variance * ceiling * margin > 1 + gap:
            search = _BranchAndBound(problem, constraint, best, ceiling, gap)
            ceiling, best = min(ceiling, search.run(deadline)), search.best
    bound = 1 / (margin * ceiling)
    reached = best.variance / bound - 1
    return Proof(best, float(bound), float(reached), bool(reached <= gap))


def _by_dolls(
    problem: Problem, constraint: Constraint, best: Design, work: float, deadline: float
) -> tuple[Design, float] | None:
    if (
        not isinstance(constraint, QuantizedPhase)
        or not problem.is_quadratic
        or constraint.levels > 16
    ):
        return None
    if (
        problem.link_snr is not None
        or problem.sensors * np.log2(constraint.levels) > _MAX_DOLL_BITS
    ):
        return None
    factor = phase_factor(problem)
    found = dolls.best_levels(factor.conj().T @ factor, constraint, best.gains, work, deadline)
    return found and (continued(best, scored(problem, found[0])), found[1])


def _searchable(problem: Problem, constraint: Constraint, gap: float) -> bool:
    rank = min(problem.antennas, problem.sensors)
    if (
        not problem.is_quadratic
        or not isinstance(constraint, BUILT_IN)
        or rank > MAX_RANK
        or _cell_entries(problem, constraint) > _MAX_CELL_ENTRIES
    ):
        return False
    if isinstance(constraint, Selection) and constraint.phase_only:
        return (
            len(cells.noise_knots(EqualPowerLandscape(problem, constraint.k), gap)) <= _MAX_CHORDS
        )
    return True


def _cell_entries(problem: Problem, constraint: Constraint) -> int:
    rank = min(problem.antennas, problem.sensors)
    by_corners = not isinstance(constraint, _SMOOTH)
    return problem.sensors * (4 ** (rank - 1) if by_corners else 8)


class _BranchAndBound:
    def __init__(
        self, problem: Problem, constraint: Constraint, best: Design, ceiling: float, gap: float
    ):
        self.problem, self.constraint, self.best = problem, constraint, best
        self.margin = 1 + 0.999 * gap  # leaves room for rounding
        self.batch = max(1, _BATCH_ENTRIES // _cell_entries(problem, constraint))
        self.landscape = combiner_landscape(*with_unit_limits(problem, constraint))
        # In the channel's principal axes the quadratic ceilings are nearly diagonal.
        factor = self.landscape.factor
        self.landscape.factor = np.linalg.eigh(factor @ factor.conj().T)[1].conj().T @ factor
        # Open cells, as batches of centres and ceilings, by depth and box.
        self.open: dict[tuple[int, cells.Box], list[tuple[Array, Array]]] = {
            (0, box): [(centre, np.array([ceiling]))]
            for box, centre in cells.cover(len(factor), constraint)
        }
        self.open_cells = len(self.open)
        self.stuck = 0.0  # with one antenna a cell is a point, which cannot be split

    @property
    def target(self) -> float:
        """Cells whose ceiling is below this are closed."""
        return self.margin / self.best.variance

    def run(self, deadline: float) -> float:
        """Return a ceiling on the information."""
        while self.open and time.monotonic() < deadline:
            # Breadth first lowers the highest ceiling soonest, in case time runs out.
            choose = min if self.open_cells < MAX_OPEN_CELLS else max
            self._expand(*choose(self.open, key=lambda key: key[0]))
        left = [ceilings.max() for batches in self.open.values() for _, ceilings in batches]
        return float(max([self.target, self.stuck, *left]))

    def _expand(self, depth: int, box: cells.Box) -> None:
        centres, inherited = self._take(depth, box)
        values = self._try_centres(centres)
        ceilings = inherited.copy()
        # A ceiling by corners is dear, and exceeds the centre's value by about the squared
        # radius. Cells that it cannot close are split unseen, except at every seventh depth.
        spread = np.linalg.norm(box.edges) ** 2 / np.vecdot(centres, centres).real
        hopeful = values * (1 + 1.3 * spread) < self.target
        hopeful |= depth % 7 == 0 or isinstance(self.constraint, _SMOOTH)
        if hopeful.any():
            found = cells.ceilings(
                self.landscape, box, centres[hopeful], self.target, self.margin - 1
            )
            ceilings[hopeful] = np.fmin(found, inherited[hopeful])
        alive = ceilings > self.target * (1 + 1e-14)
        centres, ceilings = centres[alive], ceilings[alive]
        if len(box.edges):
            child, offset = box.halved
            halves = np.vstack([centres - offset, centres + offset])
            needed = child.needed(halves)
            if needed.any():
                batch = halves[needed], np.tile(ceilings, 2)[needed]
                self.open.setdefault((depth + 1, child), []).append(batch)
                self.open_cells += int(needed.sum())
        else:
            self.stuck = ceilings.max(initial=self.stuck)

    def _take(self, depth: int, box: cells.Box) -> tuple[Array, Array]:
        batches, taken = self.open[depth, box], []
        room = self.batch
        while batches and room:
            centres, ceilings = batches.pop()
            if len(centres) > room:
                batches.append((centres[room:], ceilings[room:]))
            taken.append((centres[:room], ceilings[:room]))
            room -= len(taken[-1][0])
        if not batches:
            del self.open[depth, box]
        self.open_cells -= self.batch - room
        return np.vstack([each[0] for each in taken]), np.hstack([each[1] for each in taken])

    def _try_centres(self, centres: Array) -> Array:
        """The information at each centre. One that beats the best design replaces it."""
        points = centres / np.linalg.norm(centres, axis=1, keepdims=True)
        values = self.landscape.evaluate(points)[0]
        if values.max() * self.best.variance > 1 + 1e-9:
            end = race(self.landscape, points[None, [values.argmax()]], *plan.limits(self.problem))
            gains = self.landscape.gains(end.points[0])[0] * getattr(self.constraint, "moduli", 1)
            self.best = continued(self.best, scored(self.problem, gains))
        return values
