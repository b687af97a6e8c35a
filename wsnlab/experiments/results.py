"""The numbers that a sweep produces: their means, confidence intervals and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from wsncore.validation import Array
from wsnlab.experiments.intervals import Estimate, estimate

TIMING = "[timing]"  # marks the printed lines that nbval does not compare


class Outcome(NamedTuple):
    value: float
    seconds: float
    converged: bool
    error: str


@dataclass(frozen=True)
class Sweep:
    """Per method, arrays of shape (points, realisations), with NaN where the method failed."""

    points: Array
    values: dict[str, Array]
    seconds: dict[str, Array]
    converged: dict[str, Array]
    failures: list[str]
    is_timing: bool = False

    @classmethod
    def from_outcomes(
        cls, points: Sequence[float], outcomes: Mapping[str, list[list[Outcome]]]
    ) -> "Sweep":
        def gather(field: str) -> dict[str, Array]:
            return {
                name: np.array([[getattr(each, field) for each in row] for row in rows])
                for name, rows in outcomes.items()
            }

        failures = []
        for name, errors in gather("error").items():
            failed = np.argwhere(errors != "")
            if len(failed):
                point, realization = failed[0]
                failures.append(
                    f"{name}, on {len(failed)} of {errors.size} realisations; first at "
                    f"{points[point]:g}, realisation {realization}: {errors[point, realization]}"
                )
        return cls(
            np.array(points), gather("value"), gather("seconds"), gather("converged"), failures
        )

    def __or__(self, other: "Sweep") -> "Sweep":
        """The methods of two sweeps over the same points."""
        if not np.array_equal(self.points, other.points):
            raise ValueError("only sweeps over the same points can be joined")
        return Sweep(
            self.points,
            self.values | other.values,
            self.seconds | other.seconds,
            self.converged | other.converged,
            self.failures + other.failures,
        )

    @property
    def realizations(self) -> int:
        return next(iter(self.values.values())).shape[1]

    def only(self, *names: str) -> "Sweep":
        return replace(self, values={name: self.values[name] for name in names})

    def runtimes(self) -> "Sweep":
        return replace(
            self, values={name: self.seconds[name] for name in self.values}, is_timing=True
        )

    def relative_to(self, reference: str) -> "Sweep":
        """Each other method's value over the reference's, realisation by realisation."""
        base = self.values[reference]
        ratios = {name: each / base for name, each in self.values.items() if name != reference}
        return replace(self, values=ratios)

    def mean(self, name: str) -> Array:
        """The mean at each point, over the realisations that succeeded."""
        return np.ma.masked_invalid(self.values[name]).mean(axis=1).filled(np.nan)

    def ratio(self, first: str, second: str) -> Estimate:
        """At each point, one method's mean over the other's, with its 99% interval."""
        return estimate(np.divide, self.values[first], self.values[second])

    def disagreement(self, first: str, second: str) -> float:
        """The largest ratio of one method's mean to the other's, either way round."""
        ratios = self.mean(first) / self.mean(second)
        return float(np.maximum(ratios, 1 / ratios).max())

    def interval(self, name: str) -> tuple[Array, Array]:
        """Student's 95% interval for the mean, taken on a log scale so that it stays positive."""
        samples = np.ma.masked_invalid(self.values[name])
        count, mean = samples.count(axis=1), self.mean(name)
        with np.errstate(all="ignore"):
            error = samples.std(axis=1, ddof=1).filled(np.nan) / np.sqrt(count)
            spread = np.exp(stdtrit(count - 1, 0.975) * error / mean)
        return mean / spread, mean * spread

    def rows(self, axis: str) -> list[dict[str, Any]]:
        """The table behind a figure."""
        return [
            {
                axis: point,
                "method": name,
                "mean": mean,
                "ci95_low": low,
                "ci95_high": high,
                "realizations": self.realizations,
                "failures": int(np.isnan(samples).sum()),
                "unconverged": int((~converged).sum()),
            }
            for name, values in self.values.items()
            for point, mean, low, high, samples, converged in zip(
                self.points,
                self.mean(name),
                *self.interval(name),
                values,
                self.converged[name],
                strict=True,
            )
        ]

    def show(self, axis: str, digits: str = "#.3g") -> None:
        """Print the means, one line per method."""
        width = max(map(len, [axis, *self.values]))
        mark = f"{TIMING} " if self.is_timing else ""
        print(f"{mark}{axis:<{width}}" + "".join(f"{point:>10g}" for point in self.points))
        for name in self.values:
            means = "".join(f"{format(mean, digits):>10}" for mean in self.mean(name))
            failed = np.isnan(self.values[name]).sum()
            print(f"{mark}{name:<{width}}{means}" + (f"  ({failed} failed)" if failed else ""))
