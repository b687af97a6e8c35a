"""The numbers that a sweep produces: their means, confidence intervals and tables."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from wsncore.validation import Array, as_count
from wsnlab.experiments.montecarlo import archive, latex
from wsnlab.experiments.montecarlo.intervals import Estimate, estimate, is_yes_or_no, share_interval

TIMING = "[timing]"  # marks the printed lines that nbval does not compare


class Outcome(NamedTuple):
    """The result of one method on one draw. `error` is empty unless the method failed."""

    value: float
    seconds: float
    converged: bool
    error: str


@dataclass(frozen=True)
class Sweep:
    """The results of a Monte Carlo sweep: every method, at every point, on every draw.

    `sweep` and `sweep_together` return one. `first | second` joins the methods of two sweeps over
    the same points. It refuses a name that stands for different results in the two.

    Attributes
    ----------
    points : ndarray, shape (points,)
        The values of the swept quantity, such as the numbers of sensors.
    values : dict of str to ndarray, shape (points, draws)
        Each method's results, usually variances, with NaN where it failed.
    seconds : dict of str to ndarray, shape (points, draws)
        Each method's runtimes, with NaN where it failed or was not timed.
    converged : dict of str to ndarray of bool, shape (points, draws)
        False where a method stopped at its iteration limit.
    failures : list of str
        One line for each method that failed, with the count and the first error.
    is_timing : bool, default False
        Whether `values` holds runtimes, which differ from run to run.
    timed_draws : int, optional
        How many of the first draws were timed one at a time. `runtimes` keeps only those.
    seeds : dict of str to int, optional
        The seed of each method's draws. Methods of different seeds are not paired, so `ratio` and
        `relative_to` refuse them.
    axis, quantity : str, optional
        What the points and the values are, in words, for `to_latex`.
    """

    points: Array
    values: dict[str, Array]
    seconds: dict[str, Array]
    converged: dict[str, Array]
    failures: list[str]
    is_timing: bool = False
    timed_draws: int | None = None
    seeds: dict[str, int] = field(default_factory=dict)
    axis: str = ""
    quantity: str = ""

    @classmethod
    def from_outcomes(
        cls, points: Sequence[float], outcomes: Mapping[str, list[list[Outcome]]]
    ) -> Sweep:
        """Gather the outcomes of single runs into a sweep.

        Parameters
        ----------
        points : sequence of float
            The values of the swept quantity.
        outcomes : mapping of str to list of list of Outcome
            Each method's outcomes, indexed by point and then by draw.

        Returns
        -------
        Sweep
            The same results as arrays, with a summary of the failures.
        """

        def gather(part: str) -> dict[str, Array]:
            """One field of the outcomes, as an array per method."""
            return {
                name: np.array([[getattr(each, part) for each in row] for row in rows])
                for name, rows in outcomes.items()
            }

        failures = []
        for name, errors in gather("error").items():
            failed = np.argwhere(errors != "")
            if len(failed):
                point, realization = failed[0]
                failures.append(
                    f"{name}, on {len(failed)} of {errors.size} draws; first at "
                    f"{points[point]:g}, draw {realization}: {errors[point, realization]}"
                )
        return cls(
            np.array(points), gather("value"), gather("seconds"), gather("converged"), failures
        )

    def __or__(self, other: Sweep) -> Sweep:
        """The methods of two sweeps over the same points."""
        if not np.array_equal(self.points, other.points):
            raise ValueError("only sweeps over the same points can be joined")
        for name in (name for name in self.values if name in other.values):
            if not np.array_equal(self.values[name], other.values[name], equal_nan=True):
                raise ValueError(
                    f"both sweeps have a method {name!r}, with different results; "
                    "give one another name, or leave it out with `only`"
                )

        def joined(mine: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
            """What `only` has left behind in one sweep must not describe a method of the other."""
            own = {name: mine[name] for name in self.values if name in mine}
            added = {name: theirs[name] for name in other.values if name in theirs}
            return own | added

        return Sweep(
            self.points,
            self.values | other.values,
            joined(self.seconds, other.seconds),
            joined(self.converged, other.converged),
            list(dict.fromkeys(self.failures + other.failures)),
            is_timing=self.is_timing or other.is_timing,
            timed_draws=min(filter(None, [self.timed_draws, other.timed_draws]), default=None),
            seeds=joined(self.seeds, other.seeds),
            axis=self.axis or other.axis,
            quantity=self.quantity if other.quantity in ("", self.quantity) else "",
        )

    def _require_paired(self, first: str, second: str) -> None:
        seeds = [self.seeds.get(name) for name in (first, second)]
        counts = [self.values[name].shape[1] for name in (first, second)]
        if None not in seeds and seeds[0] != seeds[1]:
            cause = f"the seeds {seeds[0]} and {seeds[1]}"
        elif counts[0] != counts[1]:
            cause = f"{counts[0]} and {counts[1]} draws"
        else:
            return
        raise ValueError(
            f"{first!r} and {second!r} are not paired, since they have {cause}; "
            "for a ratio, run both with the same seed and number of draws"
        )

    @property
    def realizations(self) -> int:
        """The number of draws at each point."""
        return next(iter(self.values.values())).shape[1]

    def only(self, *names: str) -> Sweep:
        """Keep some of the methods.

        Parameters
        ----------
        *names : str
            The methods to keep, in the order in which they are to be shown.

        Returns
        -------
        Sweep
            A sweep whose `values` has only those methods.
        """
        return replace(self, values={name: self.values[name] for name in names})

    def runtimes(self) -> Sweep:
        """Return the sweep of the methods' runtimes.

        Returns
        -------
        Sweep
            A sweep whose `values` are in seconds, with `is_timing` set. It has only the methods
            that have an entry in `seconds`.

        Raises
        ------
        ValueError
            If no method has one, as with stored draws.
        """
        timed = [name for name in self.values if name in self.seconds]
        if not timed:
            raise ValueError("this sweep holds no runtimes; run it with timed=True")
        values = {name: self.seconds[name][:, : self.timed_draws] for name in timed}
        converged = {name: self.converged[name][:, : self.timed_draws] for name in timed}
        return replace(
            self, values=values, converged=converged, is_timing=True, quantity="runtime in seconds"
        )

    def relative_to(self, reference: str) -> Sweep:
        """Divide each method's values by those of a reference method, draw by draw.

        Parameters
        ----------
        reference : str
            The method to divide by.

        Returns
        -------
        Sweep
            The ratios of the other methods. Their `mean` is a mean of ratios, whereas `ratio`
            gives a ratio of means.

        Raises
        ------
        ValueError
            If a method did not run on the draws of the reference.
        """
        for name in self.values:
            self._require_paired(name, reference)
        base = self.values[reference]
        ratios = {name: each / base for name, each in self.values.items() if name != reference}
        return replace(self, values=ratios, quantity=f"ratio to {reference}")

    def mean(self, name: str) -> Array:
        """Return a method's mean at each point, over the draws on which it succeeded.

        Parameters
        ----------
        name : str
            The method.

        Returns
        -------
        ndarray of float, shape (points,)
            The means, with NaN where every draw failed.
        """
        return np.ma.masked_invalid(self.values[name]).mean(axis=1).filled(np.nan)

    def ratio(self, first: str, second: str) -> Estimate:
        """Estimate one method's mean over another's at each point, with a 99% interval.

        The draws are paired. One on which either method failed, at any point, is left out.

        Parameters
        ----------
        first, second : str
            The methods in the numerator and in the denominator.

        Returns
        -------
        Estimate
            The ratios and their intervals, each of shape (points,).

        Raises
        ------
        ValueError
            If the two did not run on the same draws.
        """
        self._require_paired(first, second)
        return estimate(np.divide, self.values[first], self.values[second])

    def disagreement(self, first: str, second: str) -> float:
        """Return the largest factor by which the means of two methods differ.

        That is the maximum over the points of max(r, 1/r), where r is the ratio of the means.

        Parameters
        ----------
        first, second : str
            The two methods, in either order.

        Returns
        -------
        float
            The factor, which is 1 if the means agree at every point.
        """
        ratios = self.mean(first) / self.mean(second)
        return float(np.maximum(ratios, 1 / ratios).max())

    def interval(self, name: str) -> tuple[Array, Array]:
        """Return Student's 95% interval for a method's mean at each point.

        It is taken on a log scale, so that it stays positive. Its ends are m exp(± t e / m), for
        the mean m, its standard error e and Student's quantile t. If the method answers yes or no,
        as for an outage, its mean is a share, and gets the exact interval of Clopper and Pearson.

        Parameters
        ----------
        name : str
            The method.

        Returns
        -------
        low, high : ndarray of float, shape (points,)
            The ends, which are NaN where fewer than two draws succeeded.
        """
        draws = np.ma.masked_invalid(self.values[name])
        count = draws.count(axis=1)
        if is_yes_or_no(draws.compressed()):
            return share_interval(draws.filled(0).sum(axis=1), count, confidence=0.95)
        mean = self.mean(name)
        with np.errstate(all="ignore"):
            error = draws.std(axis=1, ddof=1).filled(np.nan) / np.sqrt(count)
            spread = np.exp(stdtrit(count - 1, 0.975) * error / mean)
        return mean / spread, mean * spread

    def rows(self, axis: str) -> list[dict[str, Any]]:
        """Return the table behind a figure, in the form that `Report.save` takes.

        Parameters
        ----------
        axis : str
            The name of the column that holds the points.

        Returns
        -------
        list of dict
            One row per method and point. After the point, its keys are `method`, `mean`,
            `ci95_low`, `ci95_high`, `realizations`, `failures` and `unconverged`.
        """
        return [
            {
                axis: point,
                "method": name,
                "mean": mean,
                "ci95_low": low,
                "ci95_high": high,
                "realizations": len(draws),
                "failures": int(np.isnan(draws).sum()),
                "unconverged": int((~converged).sum()),
            }
            for name, values in self.values.items()
            for point, mean, low, high, draws, converged in zip(
                self.points,
                self.mean(name),
                *self.interval(name),
                values,
                self.converged[name],
                strict=True,
            )
        ]

    def show(self, axis: str, digits: str = "#.3g") -> None:
        """Print the means, with one line per method and one column per point.

        A method's line ends with its number of failures, if it has any.

        Parameters
        ----------
        axis : str
            The label of the first line, which lists the points.
        digits : str, default "#.3g"
            The format specification for each mean.
        """
        width = max(map(len, [axis, *self.values]))
        mark = f"{TIMING} " if self.is_timing else ""
        print(f"{mark}{axis:<{width}}" + "".join(f"{point:>10g}" for point in self.points))
        for name in self.values:
            means = "".join(f"{format(mean, digits):>10}" for mean in self.mean(name))
            failed = np.isnan(self.values[name]).sum()
            print(f"{mark}{name:<{width}}{means}" + (f"  ({failed} failed)" if failed else ""))

    def to_latex(
        self,
        axis: str | None = None,
        *,
        caption: str | None = None,
        label: str | None = None,
        digits: int = 3,
    ) -> str:
        """Write the means and their 95% intervals as a LaTeX table, which needs no package.

        It is a `table*`, as wide as the page, with a row per method. A method's name is followed
        by its counts of failed and of unconverged runs, if it has any. Names, `axis` and `caption`
        are printed as they are written, and are never read as LaTeX.

        Parameters
        ----------
        axis : str, optional
            The heading of the points, by default the sweep's own.
        caption : str, optional
            By default it gives the quantity and the number of draws.
        label : str, optional
            The key by which the document refers to the table.
        digits : int, default 3
            The significant digits of each number.

        Returns
        -------
        str
            The table's source.
        """
        return latex.table(
            self,
            axis=self.axis if axis is None else axis,
            caption=caption,
            label=label,
            digits=as_count("digits", digits),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save every draw's results, for `Sweep.load`. docs/comparing.md describes the format.

        Parameters
        ----------
        path : path
            A `.npz` file. It is written whole or not at all.
        """
        archive.write(path, self)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Sweep:
        """Read a sweep that `save` wrote.

        Parameters
        ----------
        path : path
            The file.

        Returns
        -------
        Sweep
            The same results, which can be joined and paired with new ones of their seed.

        Raises
        ------
        ValueError
            If the file is no saved sweep, is damaged, or has a newer format.
        """
        return cls(**archive.read(path).fields)
