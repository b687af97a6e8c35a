"""What every solver returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wsncore.problem import Problem, Stack, information_of_rows
from wsncore.validation import Array


@dataclass(frozen=True, eq=False)
class Design:
    """The gains that a method found, and how it got there.

    Attributes
    ----------
    gains : ndarray, shape (N,)
        The complex gain a of each sensor.
    variance : float
        The variance (28) of the estimate with these gains.
    history : ndarray, shape (iterations,)
        The variance after each outer iteration. The last entry is `variance`.
    iterations : int
        The number of outer iterations.
    converged : bool
        False if the method stopped at its iteration limit.
    """

    gains: Array = field(repr=False)
    variance: float
    history: Array = field(repr=False)
    iterations: int
    converged: bool


def scored(
    problem: Problem, gains: Array, informations: Sequence[float] = (), converged: bool = True
) -> Design:
    """Score any solver's gains by the one objective. `informations` has one per iteration.

    Its last entry stands for the gains themselves, and is replaced by their score.
    """
    gains = gains.astype(complex, copy=False)
    variance = problem.variance(gains)
    history = np.array([*(1 / each if each else np.inf for each in informations[:-1]), variance])
    return Design(gains, variance, history, len(history), bool(converged))


def scored_together(
    stack: Stack, gains: Array, earlier: Sequence[Array], converged: Array
) -> list[Design]:
    """`scored` for each problem of a stack."""
    histories = 1 / np.column_stack([*earlier, information_of_rows(stack, gains)])
    return [
        Design(row, float(history[-1]), history, len(history), bool(done))
        for row, history, done in zip(gains, histories, converged, strict=True)
    ]


def continued(first: Design, second: Design) -> Design:
    """The better of the two, with `second` counted as one more iteration if it wins."""
    if second.variance >= first.variance:
        return first
    history = np.append(first.history, second.variance)
    return Design(second.gains, second.variance, history, len(history), second.converged)
