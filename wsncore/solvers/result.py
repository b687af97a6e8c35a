"""What every solver returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wsncore.problem import Problem, Stack, information_of_rows
from wsncore.validation import Array


@dataclass(frozen=True, eq=False)
class Design:
    """Gains, their variance (28), and the variance after each outer iteration."""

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
    with np.errstate(divide="ignore"):
        history = 1 / np.array([*informations[:-1], 1.0])
    history[-1] = variance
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
