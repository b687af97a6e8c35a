"""The ledger: each checkable statement of the paper, and the verdict that a measurement gives.

The statements and their criteria are in claims.toml, apart from the notebooks that measure them.
"""

import json
import math
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from wsnlab.atomic import write_text

HOLDS, CONDITIONAL, FAILS = "holds", "holds with a condition", "does not hold"
NOT_REPRODUCED, INCONCLUSIVE = "not reproduced", "inconclusive"
UNMEASURED, RETIRED = "not measured", "retired"
FORMAT_VERSION = 1
TIMING_DRIFT = 1.5  # widens a runtime's interval, for the differences between machines

MEANINGS = {
    HOLDS: "the measurement, with its whole interval, meets the criterion",
    CONDITIONAL: "it meets the criterion under the condition named, but not clearly as printed",
    INCONCLUSIVE: "the 99% interval straddles the criterion",
    NOT_REPRODUCED: "a simulation or a runtime that we do not get, on our assumed settings, in "
    "our language and with our solver; it may well hold on the paper's",
    FAILS: "false as mathematics",
}

# The two ends, or None for a measurement without sampling error. An infinite end is None too.
Interval = Sequence[float | None] | None


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, the quantity that tests it, and the range in which it holds."""

    notebook: str
    place: str
    statement: str
    quantity: str
    at_least: float = -math.inf
    at_most: float = math.inf
    condition: str = ""
    timing: bool = False
    sampled: bool = False  # measured by Monte Carlo, so a verdict needs an interval
    empirical: bool = False  # a result of the paper's experiments, not of its mathematics
    retired: str = ""  # why the ledger no longer judges it
    shares_of: str = ""  # the claim whose count over notebook 12's settings stands for this one's

    @property
    def rounding(self) -> bool:
        """Whether the quantity is rounding error, which differs from machine to machine."""
        return 0 < self.at_most <= 1e-5

    @property
    def criterion(self) -> str:
        """The range in which the claim holds, in words."""
        if math.isinf(self.at_least):
            return "" if math.isinf(self.at_most) else f"at most {self.at_most:g}"
        if math.isinf(self.at_most):
            return f"at least {self.at_least:g}"
        return f"{self.at_least:g} to {self.at_most:g}"

    def verdict(
        self,
        measured: float | None,
        conditional: float | None = None,
        interval: Interval = None,
        conditional_interval: Interval = None,
    ) -> str:
        """Judge the measurement and, if that misses, the one made under the condition."""
        if measured is None or math.isnan(measured):
            return UNMEASURED
        if self.retired:
            return RETIRED
        met = self._meets(measured, interval)
        if met:
            return HOLDS
        # A better measurement never gets a worse verdict, so the condition counts after a tie too.
        under_condition = conditional is not None and self._meets(conditional, conditional_interval)
        if under_condition:
            return CONDITIONAL if self.condition else HOLDS
        if met is None or under_condition is None:
            return INCONCLUSIVE
        return NOT_REPRODUCED if self.empirical else FAILS

    def describe(
        self,
        measured: float | None,
        conditional: float | None = None,
        interval: Interval = None,
        conditional_interval: Interval = None,
    ) -> str:
        """Write the measurements and their intervals as the ledger shows them."""
        if measured is None:
            return ""
        if self.sampled and interval is None:
            return f"{measured:.3g}, by an earlier edition's test, which gave no interval"
        if conditional is None or self.retired:
            return self._format(measured, interval)
        if not self.condition:
            # An earlier edition stored both values. The statement itself includes the condition.
            return self._format(conditional, conditional_interval)
        met = ", where it holds" if self._meets(conditional, conditional_interval) else ""
        second = f"{self._format(conditional, conditional_interval)} {self.condition}{met}"
        return f"{self._format(measured, interval)}; {second}"

    def _ends(self, interval: Sequence[float | None]) -> tuple[float, float]:
        low, high = interval
        drift = TIMING_DRIFT if self.timing else 1
        return (
            -math.inf if low is None else low / drift,
            math.inf if high is None else high * drift,
        )

    def _meets(self, value: float, interval: Interval) -> bool | None:
        """Whether the criterion is met; None if a needed interval straddles it or is missing."""
        if interval is None:
            return None if self.sampled else self.at_least <= value <= self.at_most
        low, high = self._ends(interval)
        if self.at_least <= low and high <= self.at_most:
            return True
        return False if high < self.at_least or low > self.at_most else None

    def _format(self, value: float, interval: Interval) -> str:
        ends = "" if interval is None else " ({:.3g} to {:.3g})".format(*self._ends(interval))
        return f"{value:.3g}{ends}"


@cache
def claims() -> dict[str, Claim]:
    """Return every claim that a notebook may report, the retired ones included.

    Returns
    -------
    dict of str to Claim
        Each claim, by the key that `Report.claim` takes.
    """
    table = tomllib.loads(Path(__file__).with_name("claims.toml").read_text("utf-8"))
    return {key: Claim(**fields) for key, fields in table.items()}


def describe_share(share: Mapping[str, int] | None) -> str:
    """Say in how many settings a claim holds, as in "7 of 9, 1 inconclusive"."""
    if not share:
        return ""
    undecided = f", {share['inconclusive']} inconclusive" if share["inconclusive"] else ""
    return f"{share['holds']} of {share['settings']}{undecided}"


def rows(notebooks: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One row per claim, from the manifest's record of each notebook.

    A retired claim has a row only in a folder that holds a measurement of it.
    """

    def latest_with(notebook: str, part: str, key: str) -> Mapping[str, Any]:
        latest = notebooks.get(notebook, {})
        runs = [latest, *latest.get("earlier", [])]
        return next((run for run in runs if key in run.get(part, {})), latest)

    table = []
    for key, claim in claims().items():
        run = latest_with(claim.notebook, "claims", key)
        entry = run.get("claims", {}).get(key, {})
        counted = claim.shares_of or key
        share = latest_with("12_assumptions", "shares", counted).get("shares", {}).get(counted)
        if claim.retired and not entry:
            continue
        fields = "measured", "conditional", "interval", "conditional_interval"
        values = [entry.get(field) for field in fields]
        table.append(
            {
                "id": key,
                "kind": "experiment" if claim.empirical else "mathematics",
                "place": claim.place,
                "statement": claim.statement,
                "quantity": claim.retired or claim.quantity,
                "measured": values[0],
                "interval": values[2],
                "condition": claim.condition or None,
                "measured_with_condition": values[1],
                "interval_with_condition": values[3],
                "summary": claim.describe(*values),
                "criterion": claim.criterion,
                "notebook": claim.notebook,
                "profile": run.get("profile"),
                "verdict": claim.verdict(*values),
                "share": share,
                "share_summary": describe_share(share),
                "earlier": bool(entry) and run is not notebooks[claim.notebook],
            }
        )
        if points := _at_points(notebooks, key):
            table[-1]["points"] = points
    return table


def _at_points(notebooks: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    """The claim's verdict at each point of the folder's grids that measured it."""
    grids = [run["grid"] for run in notebooks.values() if "grid" in run]
    return [
        {"folder": point["folder"], "at": point["at"], **point["verdicts"][key]}
        for grid in grids
        for point in grid["points"]
        if key in point["verdicts"]
    ]


def verdict_lines(table: list[dict[str, Any]]) -> list[str]:
    """Write the rows that have a measurement for a terminal, each with its verdict."""
    lines = []
    for row in table:
        if row["verdict"] in (UNMEASURED, RETIRED):
            continue
        lines += [
            f"{row['place']}: {row['statement']}",
            f"  {row['verdict'].upper()}. Quantity: {row['quantity']}.",
            f"  Criterion: {row['criterion']}. Measured: {row['summary']}.",
        ]
    return lines


def tally(table: list[dict[str, Any]]) -> str:
    """Count the verdicts of the rows: a sentence for the mathematics, one for the experiments."""
    kinds = {"statements of mathematics": False, "claims from experiments": True}
    parts = {
        name: [row for row in table if claims()[row["id"]].empirical == empirical]
        for name, empirical in kinds.items()
    }
    return " ".join(_count(name, part) for name, part in parts.items() if part)


def _count(name: str, table: list[dict[str, Any]]) -> str:
    counts = Counter(row["verdict"] for row in table)
    words = {
        HOLDS: ("holds", "hold"),
        CONDITIONAL: ("holds with a condition", "hold with a condition"),
        INCONCLUSIVE: ("is inconclusive", "are inconclusive"),
        NOT_REPRODUCED: ("is not reproduced", "are not reproduced"),
        FAILS: ("does not hold", "do not hold"),
        UNMEASURED: ("was not measured", "were not measured"),
        RETIRED: ("is retired", "are retired"),
    }
    parts = [
        f"{counts[key]} {singular if counts[key] == 1 else plural}"
        for key, (singular, plural) in words.items()
        if counts[key]
    ]
    return f"Of {len(table)} {name}, {', '.join(parts)}."


def headline(table: list[dict[str, Any]]) -> str:
    """Say what a folder holds: the tally of what was measured, and how many claims were not."""
    measured = [row for row in table if row["verdict"] != UNMEASURED]
    at_points = [row for row in table if row.get("points")]
    others = [row for row in table if row not in measured and row not in at_points]
    sentences = [tally(measured)] if measured else []
    if at_points:
        sentences.append(f"Claims judged at the points of a grid: {len(at_points)}.")
    if others:
        sentences.append(f"Claims not measured in this folder: {len(others)}.")
    return " ".join(sentences)


def write(
    folder: Path, table: list[dict[str, Any]], point: Mapping[str, Any] | None = None
) -> None:
    """Write the rows into the folder, as claims.json and claims.md."""
    from wsnlab.experiments.record.ledger_page import markdown  # which imports this module

    document = {"format_version": FORMAT_VERSION, "claims": table}
    write_text(folder / "claims.json", json.dumps(document, indent=1, ensure_ascii=False) + "\n")
    write_text(folder / "claims.md", markdown(table, point))
