"""A Monte Carlo measurement with its confidence interval."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from wsncore.validation import Array

CONFIDENCE = 0.99  # a ledger holds dozens of verdicts, so one miss in twenty would be too many


@dataclass(frozen=True)
class Estimate:
    """A measured value with the two ends of its confidence interval.

    The three are numbers, or arrays of one shape. An estimate of arrays can be indexed and
    iterated over, which gives the estimates of its entries.

    Attributes
    ----------
    value : float or ndarray
        The measurement.
    low, high : float or ndarray
        The ends of its interval, which from `estimate` is a 99% interval.
    """

    value: Any
    low: Any
    high: Any

    def __getitem__(self, index: Any) -> Estimate:
        return Estimate(self.value[index], self.low[index], self.high[index])

    def __iter__(self) -> Iterator[Estimate]:
        return (self[index] for index in range(len(self.value)))

    def largest(self) -> Estimate:
        """Return the estimate of the largest entry.

        Returns
        -------
        Estimate
            The maximum of each of `value`, `low` and `high`, taken separately, as numbers.
        """
        return Estimate(np.max(self.value), np.max(self.low), np.max(self.high))

    def smallest(self) -> Estimate:
        """Return the estimate of the smallest entry.

        Returns
        -------
        Estimate
            The minimum of each of `value`, `low` and `high`, taken separately, as numbers.
        """
        return Estimate(np.min(self.value), np.min(self.low), np.min(self.high))

    def either_way(self) -> Estimate:
        """Turn a positive ratio r into max(r, 1/r), the factor by which its two terms differ.

        Returns
        -------
        Estimate
            Of the same shape. Its interval starts at 1 if that of r contains 1.
        """
        with np.errstate(divide="ignore"):
            low = np.maximum(1, np.maximum(self.low, 1 / self.high))
            high = np.maximum(self.high, 1 / self.low)
        return Estimate(np.maximum(self.value, 1 / self.value), low, high)


def estimate(statistic: Callable[..., Any], *samples: ArrayLike, positive: bool = True) -> Estimate:
    """Estimate a function of Monte Carlo means, with a 99% interval from the jackknife.

    The statistic is computed again with each of the n draws left out in turn. Its standard error
    is √(n − 1) times the standard deviation of those n results, and the interval is ± t standard
    errors, with t from Student's distribution with n − 1 degrees of freedom. A draw with a NaN or
    an infinity in any array is left out of all of them.

    One array of yes-or-no outcomes, such as outages, is a share. The jackknife knows nothing of an
    event that it has not seen, so a share gets the exact interval of Clopper and Pearson instead,
    if `statistic` maps each share to one number.

    Parameters
    ----------
    statistic : callable
        Takes the mean of each array over its last axis, and returns a real number or array.
    *samples : array_like, each of shape (..., draws)
        The measurements. The last axes run over the same draws, so a ratio is paired.
    positive : bool, default True
        Whether the statistic is positive. Its interval is then taken on a log scale, so that it
        stays positive too.

    Returns
    -------
    Estimate
        Of the statistic's shape. With fewer than three draws the interval is unbounded: from 0
        to ∞ if `positive`, and from −∞ to ∞ if not.

    Examples
    --------
    >>> import numpy as np
    >>> from wsnlab.experiments import estimate
    >>> ratio = estimate(np.divide, [2.0, 4.2, 5.8, 8.0], [1.0, 2.0, 3.0, 4.0])
    >>> [round(float(each), 1) for each in (ratio.low, ratio.value, ratio.high)]
    [1.8, 2.0, 2.2]
    >>> round(float(estimate(lambda share: share, [False] * 200).high), 3)
    0.026
    """
    arrays = [np.asarray(each) for each in samples]
    finite = np.all([np.isfinite(a).reshape(-1, a.shape[-1]).all(axis=0) for a in arrays], axis=0)
    arrays = [each[..., finite] for each in arrays]
    count = int(finite.sum())
    totals = [each.sum(axis=-1) for each in arrays]
    with np.errstate(all="ignore"):
        value = np.asarray(statistic(*(total / count for total in totals)), float)
        if len(arrays) == 1 and is_yes_or_no(arrays[0]) and value.shape == totals[0].shape:
            ends = [statistic(end) for end in share_interval(totals[0], count, CONFIDENCE)]
            return Estimate(value, np.minimum(*ends), np.maximum(*ends))

        margin = np.full(value.shape, np.inf)
        if count > 2:
            pairs = list(zip(totals, arrays, strict=True))
            leave_one_out = [
                statistic(*((total - each[..., r]) / (count - 1) for total, each in pairs))
                for r in range(count)
            ]
            spread = np.std(np.log(leave_one_out) if positive else leave_one_out, axis=0)
            margin = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * spread * np.sqrt(count - 1)
        if positive:
            return Estimate(value, value / np.exp(margin), value * np.exp(margin))
    return Estimate(value, value - margin, value + margin)


def is_yes_or_no(draws: Array) -> bool:
    """Tell whether these are outcomes to count: booleans, or zeros with perhaps some ones."""
    if draws.dtype == bool:
        return draws.size > 0
    return bool(np.isin(draws, (0, 1)).all() and (draws == 0).any())


def share_interval(hits: Array, draws: Array | int, confidence: float) -> tuple[Array, Array]:
    """Return the Clopper-Pearson interval: the shares that make these hits plausible."""
    tail = (1 - confidence) / 2
    low = np.where(hits > 0, betaincinv(hits, draws - hits + 1, tail), 0)
    high = np.where(hits < draws, betaincinv(hits + 1, draws - hits, 1 - tail), 1)
    return low, high
