"""claims.md: the ledger as a page, with what was measured first."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

from wsnlab.experiments.record import ledger

Row = dict[str, Any]


def markdown(table: list[Row], point: Mapping[str, Any] | None = None) -> str:
    """Write the page of these rows. `point` has the values of a folder that is a grid's point."""
    measured = [row for row in table if row["verdict"] != ledger.UNMEASURED]
    at_points = [row for row in table if row.get("points")]
    others = [row for row in table if row not in measured and row not in at_points]
    profiles = sorted({row["profile"] for row in table if row["profile"]}) or ["none"]

    lines = ["# The paper's claims, measured", ""]
    if point:
        lines += [f"At {_settings(point)}, one point of [a grid](../claims.md).", ""]
    lines += [
        f"{ledger.headline(table)} Profile: {' and '.join(profiles)}; manifest.json has the "
        "parameters and the machine.",
        "",
        *(f"- **{verdict}**: {meaning}." for verdict, meaning in ledger.MEANINGS.items()),
        "",
        "Brackets hold the 99% interval of a Monte Carlo measurement; for a runtime it is widened "
        f"by a factor of {ledger.TIMING_DRIFT} each way. The paper leaves distances and noise "
        "levels unstated, so verdicts on Section IV rest on our assumptions.",
    ]
    if measured:
        lines += _measurements(measured)
    if at_points:
        lines += _grid(at_points)
    if others:
        lines += ["", "## Not measured in this folder", ""]
        lines += _table(
            ["place", "claim", "notebook"],
            [[_text(row["place"]), _text(row["statement"]), row["notebook"][:2]] for row in others],
        )
    return "\n".join(lines) + "\n"


def _measurements(rows: list[Row]) -> list[str]:
    texts = "place", "statement", "quantity", "summary", "criterion"
    cells = [
        [
            *(_text(row[name]) for name in texts),
            row["notebook"][:2],
            _verdict(row["verdict"]),
            row["share_summary"],
        ]
        for row in rows
    ]
    heads = "place", "claim", "quantity", "measured", "criterion", "notebook", "verdict", "settings"
    return [
        "The last column says in how many of the settings of notebook 12 a claim holds, under its "
        "condition if it has one.",
        "",
        *_table(heads, cells),
    ]


def _grid(rows: list[Row]) -> list[str]:
    cells = [
        [
            _text(f"{row['place']}: {row['statement']}"),
            f"[{_settings(point['at'])}]({quote(point['folder'])}/claims.md)",
            _text(point["summary"]),
            _verdict(point["verdict"]),
        ]
        for row in rows
        for point in row["points"]
    ]
    heads = "claim", "point", "measured", "verdict"
    return ["", "## At the points of the grid", "", *_table(heads, cells)]


def _table(heads: Sequence[str], rows: list[list[str]]) -> list[str]:
    head, *body = (f"| {' | '.join(cells)} |" for cells in [heads, *rows])
    return [head, "|---" * len(heads) + "|", *body]


def _settings(values: Mapping[str, Any]) -> str:
    return _text("; ".join(f"{name} = {value}" for name, value in values.items()))


def _verdict(verdict: str) -> str:
    return verdict if verdict == ledger.HOLDS else f"**{verdict}**"


def _text(text: str) -> str:
    """Keep Markdown from reading anything in a line of text as markup."""
    return re.sub(r"([\\|*_<>`$\[\]])", r"\\\1", " ".join(text.splitlines()))
