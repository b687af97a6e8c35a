"""The ledger: each checkable statement of the paper, and the verdict that a measurement gives.

The statements and their criteria are in claims.toml, apart from the notebooks that measure them.
"""

import json
import math
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from wsncore.atomic import write_text

HOLDS, CONDITIONAL, FAILS = "holds", "holds with a condition", "does not hold"
UNMEASURED = "not measured"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Claim:
    notebook: str
    place: str
    statement: str
    quantity: str
    at_least: float = -math.inf
    at_most: float = math.inf
    condition: str = ""
    timing: bool = False

    @property
    def rounding(self) -> bool:
        """Whether the quantity is rounding error, which differs from machine to machine."""
        return 0 < self.at_most <= 1e-5

    @property
    def criterion(self) -> str:
        if math.isinf(self.at_least):
            return f"at most {self.at_most:g}"
        if math.isinf(self.at_most):
            return f"at least {self.at_least:g}"
        return f"{self.at_least:g} to {self.at_most:g}"

    def verdict(self, measured: float | None, conditional: float | None = None) -> str:
        if measured is None or math.isnan(measured):
            return UNMEASURED
        if self.at_least <= measured <= self.at_most:
            return HOLDS
        if conditional is not None and self.at_least <= conditional <= self.at_most:
            return CONDITIONAL
        return FAILS

    def describe(self, measured: float | None, conditional: float | None = None) -> str:
        if measured is None:
            return ""
        extra = "" if conditional is None else f"; {conditional:.3g} {self.condition}"
        return f"{measured:.3g}{extra}"


@cache
def claims() -> dict[str, Claim]:
    table = tomllib.loads(Path(__file__).with_name("claims.toml").read_text("utf-8"))
    return {key: Claim(**fields) for key, fields in table.items()}


def rows(notebooks: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One row per claim, from the manifest's record of each notebook."""
    table = []
    for key, claim in claims().items():
        run = notebooks.get(claim.notebook, {})
        entry = run.get("claims", {}).get(key, {})
        values = entry.get("measured"), entry.get("conditional")
        table.append(
            {
                "id": key,
                "place": claim.place,
                "statement": claim.statement,
                "quantity": claim.quantity,
                "measured": values[0],
                "condition": claim.condition or None,
                "measured_with_condition": values[1],
                "summary": claim.describe(*values),
                "criterion": claim.criterion,
                "notebook": claim.notebook,
                "profile": run.get("profile"),
                "verdict": claim.verdict(*values),
            }
        )
    return table


def tally(table: list[dict[str, Any]]) -> str:
    counts = Counter(row["verdict"] for row in table)
    words = {HOLDS: "hold", CONDITIONAL: "hold with a condition", FAILS: "do not hold"}
    parts = [f"{counts[verdict]} {said}" for verdict, said in words.items()]
    parts += [f"{counts[UNMEASURED]} were not measured"] if counts[UNMEASURED] else []
    return f"Of {len(table)} claims, {', '.join(parts)}."


def write(folder: Path, table: list[dict[str, Any]]) -> None:
    document = {"format_version": FORMAT_VERSION, "claims": table}
    write_text(folder / "claims.json", json.dumps(document, indent=1, ensure_ascii=False) + "\n")
    profiles = " and ".join(sorted({row["profile"] for row in table if row["profile"]})) or "none"
    lines = [
        "# The paper's claims, measured",
        "",
        f"{tally(table)} Profile: {profiles}; manifest.json has the parameters and the machine.",
        "",
        "Each verdict is computed from the measurement and the criterion. The paper leaves "
        "distances and noise levels unstated, so verdicts on Section IV rest on our assumptions.",
        "",
        "| place | claim | quantity | measured | criterion | notebook | verdict |",
        "|---|---|---|---|---|---|---|",
    ]
    for row in table:
        cells = [row[name] for name in ("place", "statement", "quantity", "summary", "criterion")]
        cells = [re.sub(r"([\\|*_<>`$\[\]])", r"\\\1", text) for text in cells]
        verdict = row["verdict"] if row["verdict"] == HOLDS else f"**{row['verdict']}**"
        lines.append(f"| {' | '.join(cells)} | {row['notebook'][:2]} | {verdict} |")
    write_text(folder / "claims.md", "\n".join(lines) + "\n")
