"""A notebook's dealings with the outside: its checks, its claims and its figures."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from wsncore.validation import did_you_mean
from wsnlab.atomic import atomic_path, write_text
from wsnlab.experiments import context, ledger
from wsnlab.experiments.figure_text import describe_figures_in_notebook
from wsnlab.experiments.intervals import Estimate
from wsnlab.experiments.parameters import check_injected
from wsnlab.experiments.results import TIMING
from wsnlab.experiments.style import plain, use_style
from wsnlab.json_values import null_if_not_finite


def residual(actual: ArrayLike, expected: ArrayLike) -> float:
    """The largest difference, relative to the largest entry expected."""
    return float(np.abs(np.subtract(actual, expected)).max() / np.abs(expected).max())


def check(what: str, error: float, tolerance: float = 1e-9) -> None:
    """Assert `error` ≤ `tolerance`. Only the tolerance is printed: rounding differs by machine."""
    if not error <= tolerance:
        raise AssertionError(f"{what}: {error:.3g} exceeds the tolerance {tolerance:g}")
    print(f"ok, within {tolerance:g}: {what}")


def standard_errors(samples: ArrayLike, expected: complex, spread: float | None = None) -> float:
    """How many standard errors the mean of `samples` lies from `expected`.

    `spread` is one sample's standard deviation, if theory gives it. That of a squared complex
    Gaussian error equals its mean, and is poorly estimated from few samples.
    """
    values = np.asarray(samples)
    spread = float(values.std(ddof=1)) if spread is None else spread
    return float(abs(values.mean() - expected) / spread * np.sqrt(len(values)))


class Report:
    """Make one right after the parameters cell: it checks the parameters and sets the style."""

    def __init__(self, notebook: str, output_dir: str):
        check_injected()
        use_style()
        describe_figures_in_notebook()
        self.notebook, self.folder = notebook, Path(output_dir)

    def claim(
        self, key: str, measured: float | Estimate, conditional: float | Estimate | None = None
    ) -> None:
        """Enter a measurement in the ledger; `conditional` is its value under the condition."""
        claim = _claim(key)
        (value, interval), (second, second_interval) = _parts(measured), _parts(conditional)
        entry: dict[str, Any] = {"measured": value, "conditional": second}
        entry |= {"interval": interval, "conditional_interval": second_interval}
        context.record("claims", key=key, entry=entry)
        verdict = claim.verdict(**entry)
        condition = f" ({claim.condition})" * (verdict == ledger.CONDITIONAL)
        figures = "" if claim.rounding else f" Measured: {claim.describe(**entry)}."
        mark = f"{TIMING} " * claim.timing
        print(f"{mark}Ledger, {claim.place}: {claim.statement}")
        print(f"{mark}  {verdict.upper()}{condition}.{figures} {claim.retired}".rstrip())

    def share(self, key: str, measurements: Iterable[Estimate]) -> list[str]:
        """Judge a claim in each of many settings, and enter in how many it holds."""
        claim = _claim(key)
        verdicts = [claim.verdict(value, None, ends) for value, ends in map(_parts, measurements)]
        entry = {"settings": len(verdicts), "holds": verdicts.count(ledger.HOLDS)}
        entry["inconclusive"] = verdicts.count(ledger.INCONCLUSIVE)
        context.record("shares", key=key, entry=entry)
        print(f"{TIMING} " * claim.timing + f"{key:<24} holds in {ledger.describe_share(entry)}")
        return verdicts

    def save(
        self, figure: Figure, name: str, caption: str, rows: Sequence[Mapping[str, Any]]
    ) -> None:
        """Write the figure as PNG and PDF, and `rows` as the CSV behind it."""
        self.folder.mkdir(parents=True, exist_ok=True)
        source = f"wsncore, notebook {self.notebook}"
        if "realizations" in rows[0]:
            source += f"; means of {rows[0]['realizations']} realisations"
            source += ", 95% bands" * ("ci95_low" in rows[0])
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 0.96))
        figure.text(0.005, 0.995, plain(source), va="top", fontsize=7, color="0.4")
        for suffix, metadata in ((".png", {"Software": None}), (".pdf", {"CreationDate": None})):
            with atomic_path(self.folder / f"{name}{suffix}") as scratch:
                figure.savefig(scratch, dpi=160, metadata=metadata)
        write_text(self.folder / f"{name}.csv", _as_csv(rows))
        context.record("figures", key=name, entry=caption)


def _claim(key: str) -> ledger.Claim:
    if key not in ledger.claims():
        raise ValueError(f"claim {key!r} is unknown; {did_you_mean(key, ledger.claims())}")
    return ledger.claims()[key]


def _parts(measurement: float | Estimate | None) -> tuple[float | None, ledger.Interval]:
    """The value and the interval, as JSON can hold them."""
    if not isinstance(measurement, Estimate):
        return None if measurement is None else null_if_not_finite(float(measurement)), None
    ends = [null_if_not_finite(float(end)) for end in (measurement.low, measurement.high)]
    return _parts(measurement.value)[0], ends


def _as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return f"'{value}"  # or a spreadsheet would run it as a formula
        return f"{value:.10g}" if isinstance(value, float) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, rows[0]))
    writer.writerows([cell(row[column]) for column in rows[0]] for row in rows)
    return text.getvalue()
