"""A Monte Carlo measurement with its confidence interval."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

CONFIDENCE = 0.99  # a ledger holds dozens of verdicts, so one miss in twenty would be too many


@dataclass(frozen=True)
class Estimate:
    """A value and the ends of its interval: three numbers, or three arrays of one shape."""

    value: Any
    low: Any
    high: Any

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(self.value[index], self.low[index], self.high[index])

    def __iter__(self) -> Iterator["Estimate"]:
        return (self[index] for index in range(len(self.value)))

    def largest(self) -> "Estimate":
        return Estimate(np.max(self.value), np.max(self.low), np.max(self.high))

    def smallest(self) -> "Estimate":
        return Estimate(np.min(self.value), np.min(self.low), np.min(self.high))

    def either_way(self) -> "Estimate":
        """For a ratio r, the larger of r and 1/r."""
        with np.errstate(divide="ignore"):
            low = np.maximum(1, np.maximum(self.low, 1 / self.high))
            high = np.maximum(self.high, 1 / self.low)
        return Estimate(np.maximum(self.value, 1 / self.value), low, high)


def estimate(statistic: Callable[..., Any], *samples: ArrayLike, positive: bool = True) -> Estimate:
    """`statistic` of the means of `samples`, with a 99% interval from the jackknife.

    The last axis of each sample runs over the same realisations, so a ratio is paired. A
    realisation with a NaN anywhere is left out. The interval of a `positive` statistic is taken
    on a log scale. Fewer than three realisations give an interval without ends.
    """
    arrays = [np.asarray(each) for each in samples]
    whole = np.all([np.isfinite(a).reshape(-1, a.shape[-1]).all(axis=0) for a in arrays], axis=0)
    arrays, count = [each[..., whole] for each in arrays], int(whole.sum())
    totals = [each.sum(axis=-1) for each in arrays]
    with np.errstate(all="ignore"):
        value = np.asarray(statistic(*(total / count for total in totals)), float)
        margin = np.full(value.shape, np.inf)
        if count > 2:
            pairs = list(zip(totals, arrays, strict=True))
            without = [
                statistic(*((total - each[..., r]) / (count - 1) for total, each in pairs))
                for r in range(count)
            ]
            error = np.std(np.log(without) if positive else without, axis=0) * np.sqrt(count - 1)
            margin = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error
        if positive:
            return Estimate(value, value / np.exp(margin), value * np.exp(margin))
    return Estimate(value, value - margin, value + margin)
