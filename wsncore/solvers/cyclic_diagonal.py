"""Table I for diagonal V, without its matrices, and for many problems at once.

With u = H^H ỹ, t = |u|² and w = v t, the Q of (38) is Diag(w) bordered by u. So its largest
eigenvalue is the root of one scalar equation, and a step (41) costs O(N). The iterates are those
of cyclic.py. Each array has a row per problem, and a row leaves when its loop ends.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from wsncore import noise
from wsncore.constraints import BUILT_IN, Constraint, Energy, PhaseOnly, QuantizedPhase
from wsncore.problem import Problem
from wsncore.solvers.cyclic import MARGIN, cyclic, starting_gains
from wsncore.solvers.power import named_start
from wsncore.solvers.result import Design, scored
from wsncore.validation import Array


def cyclic_together(
    problems: Sequence[Problem], constraint: Constraint, rngs: Sequence[Generator], **given: Any
) -> list[Design]:
    """Run `cyclic`, with its options, on problems of one shape. `rngs` has one, or one each."""
    options = (cyclic.__kwdefaults__ or {}) | given
    start, tolerance, most = options["start"], options["tolerance"], options["max_inner_iterations"]

    def row_by_row(rows: Array) -> Array:
        return np.array([constraint.project(row) for row in rows], complex)

    project = constraint.project if type(constraint) in BUILT_IN else row_by_row
    separate = problems[0].link_snr is not None
    channels = np.array([each.link_snr if separate else each.whitened for each in problems])
    v = np.array([each.sensor_noise for each in problems])

    # Step 0
    stop: Any = {"tolerance": tolerance, "max_iterations": options["max_iterations"]}
    own_relaxation = isinstance(constraint, Energy | PhaseOnly | QuantizedPhase)
    if named_start(start, "random") == "relaxed" and not own_relaxation:
        relaxed = cyclic_together(problems, Energy(), rngs, **stop)
        starts: Any = [(constraint.project(each.gains), each.converged) for each in relaxed]
    else:
        starts = [starting_gains(each, constraint, rngs[0], start, **stop) for each in problems]
    if starts[0][0] is None:
        y = noise.complex_normals(rngs, problems[0].antennas) * np.ones((len(v), 1))
        u = np.array([each.responses(row) for each, row in zip(problems, y, strict=True)])
        a = project(noise.complex_normals(rngs, v.shape[1]) * np.ones((len(v), 1)))
    else:
        a = np.array([gains for gains, _ in starts], complex)
        u = _best_responses(channels, v, a)

    gains, rows, eta = a.copy(), np.arange(len(a)), np.full(len(a), np.inf)
    histories: list[list[float]] = [[] for _ in problems]
    for _ in range(options["max_iterations"]):
        gains[rows] = a = _power_steps(u, v, a, project, tolerance, most)  # Step 1
        u = _best_responses(channels, v, a)  # Step 2
        information = -np.vecdot(u, a).real
        for row, value in zip(rows.tolist(), information.tolist(), strict=True):
            histories[row].append(value)
        previous, eta = eta, (options["eta0"] or 0) - information  # (31)
        going = np.abs(previous - eta) > tolerance * information  # Step 3
        if not going.all():
            rows, a, u, v, channels, eta = (each[going] for each in (rows, a, u, v, channels, eta))
            if not len(rows):
                break
    return [
        scored(problem, gains[row], histories[row], starts[row][1] and row not in rows)
        for row, problem in enumerate(problems)
    ]


def _best_responses(channels: Array, v: Array, a: Array) -> Array:
    """u = H^H ỹ for the ỹ of (36), which is -(H D V D^H H^H + M)^-1 H a."""
    if channels.ndim == 2:  # the SNRs of separate links
        return -channels * a / (v * channels * np.abs(a) ** 2 + 1)
    mixing = channels * a[:, None]
    covariance = noise.with_unit_noise((mixing * v[:, None]) @ mixing.conj().mT)
    y = np.linalg.solve(covariance, -(channels @ a[..., None]))
    return (y.conj().mT @ channels)[:, 0].conj()


def _power_steps(
    u: Array, v: Array, a: Array, project: Callable[[Array], Array], tolerance: float, most: int
) -> Array:
    """Repeat (41), a ← project(a - (w a + u) / λ), until each row stops moving."""
    # Dividing Q by its largest |u| changes no step, and keeps the squares within range.
    size = np.abs(u).max(axis=1, keepdims=True)
    u = np.where(size > 0, u, -1) / np.where(size > 0, size, 1)  # without a signal, try a = 1
    t = np.abs(u) ** 2
    w = v * size * t
    shift = MARGIN * largest_eigenvalue(w, t)  # (40)
    kept, pull = np.where(size > 0, 1 - w / shift, 0j), u / shift
    result, rows = a.copy(), np.arange(len(a))
    for _ in range(most):
        target = kept * a
        target -= pull
        previous, a = a, project(target)
        move = a - previous
        (moving,) = (np.vecdot(move, move).real > tolerance).nonzero()
        if len(moving) < len(rows):
            result[rows] = a
            rows, a, kept, pull = (each.take(moving, axis=0) for each in (rows, a, kept, pull))
            if not len(rows):
                break
    result[rows] = a
    return result


def largest_eigenvalue(w: Array, t: Array) -> Array:
    """Solve λ = Σ t / (λ - w) for its root above max(w), in each row.

    With x = λ - max(w), fit p + q / x to the sum and its slope, solve the quadratic, and repeat.
    The fit lies above the sum, so x falls to the root, and the digits double at each step.
    """
    top = w.max(axis=1, keepdims=True)
    below, x = top - w, np.inf
    p, q = 0 * top, t.sum(axis=1, keepdims=True)
    while True:
        half = (top - p) / 2
        far = np.hypot(half, np.sqrt(q)) + np.abs(half)
        previous, x = x, np.where(half > 0, q / far, far)  # the form that does not cancel
        if not (previous - x > 1e-9 * (top + x)).any():
            return top + x
        weights = t / (x + below)
        ratios = x / (x + below)
        p, q = np.vecdot(weights, 1 - ratios)[:, None], x * np.vecdot(weights, ratios)[:, None]
