"""A sweep as a LaTeX table."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from wsnlab.experiments.montecarlo.results import Sweep

# In points: what an IEEE page leaves beside the names, a small digit, and the gap between columns.
_ROOM, _DIGIT, _GAP = 400, 3.8, 8
_GREEK = {
    letter: "$\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda") + "$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEK |= {letter.upper(): _GREEK[letter].title() for letter in "γδθλξπσφψω"}
_ESCAPES = {
    **_GREEK,
    **{character: "\\" + character for character in "&%$#_{}"},
    **{digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after a line break, LaTeX would take this and the star for options
    "*": "{*}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "ℓ": r"$\ell$",
}


def escape(text: str) -> str:
    """Return the LaTeX that prints this text, on one line."""
    line = re.sub(r"[\s\x00-\x1f\x7f]+", " ", text)
    escaped = "".join(_ESCAPES.get(character, character) for character in line)
    return re.sub(r"([-'])(?=\1)", r"\1{}", escaped)  # two of these would merge into one sign


def table(result: Sweep, *, axis: str, caption: str | None, label: str | None, digits: int) -> str:
    """Do the work of `Sweep.to_latex`."""
    if label is not None and not re.fullmatch(r"[\w:./-]+", label, re.ASCII):
        raise ValueError(f"label may hold only letters, digits and _ : . / -, not {label!r}")
    count = len(result.points)
    blocks = np.array_split(np.arange(count), math.ceil(count / _columns(result, digits)))
    width = len(blocks[0])
    cells = {name: _cells(result, name, digits) for name in result.values}

    def row(first: str, rest: list[str]) -> str:
        return " & ".join([first, *rest, *[""] * (width - len(rest))]) + r" \\"

    lines = [
        r"\begin{table*}[t]",
        rf"\caption{{{escape(_caption(result) if caption is None else caption)}}}",
        *([rf"\label{{{label}}}"] if label else []),
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.3}",
        r"\def\withinterval#1#2{\def\arraystretch{0.9}%",
        r"  \begin{tabular}[t]{@{}c@{}}#1\\\scriptsize #2\end{tabular}}",
        r"\begin{tabular}{@{}p{0.22\textwidth}" + "c" * width + "@{}}",
    ]
    for block in blocks:
        heading = row(escape(axis), [_number(result.points[at], "g") for at in block])
        lines += [r"\hline", heading, r"\hline"]
        for name in result.values:
            title = r"\raggedright " + escape(f"{name}{_counts(result, name)}")
            lines.append(row(title, [cells[name][at] for at in block]))
    lines += [r"\hline", r"\end{tabular}", r"\end{table*}"]
    return "\n".join(lines) + "\n"


def _columns(result: Sweep, digits: int) -> int:
    """How many points fit across the page. The rest go into further blocks below."""
    ends = np.ravel([result.interval(name) for name in result.values])
    texts = [format(end, f"#.{digits}g") for end in ends]
    longest = max(len(text) + ("e" in text) for text in texts)  # a power of ten is set wider
    return max(1, int(_ROOM // ((2 * longest + 1) * _DIGIT + _GAP)))


def _caption(result: Sweep) -> str:
    counts = sorted({values.shape[1] for values in result.values.values()})
    draws = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    subject = f"Mean {result.quantity}".strip()
    noun = "draw" if counts == [1] else "draws"
    return f"{subject} over {draws} {noun}, with its 95% confidence interval"


def _counts(result: Sweep, name: str) -> str:
    counts = {
        "failed": np.isnan(result.values[name]).sum(),
        "unconverged": (~result.converged[name]).sum(),
    }
    notes = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return f" ({notes})" if notes else ""


def _cells(result: Sweep, name: str, digits: int) -> list[str]:
    """At each point, the mean above its interval."""
    cells = []
    for numbers in zip(result.mean(name), *result.interval(name), strict=True):
        mean, low, high = (_number(each, f"#.{digits}g") for each in numbers)
        if np.isfinite(numbers).all():
            cells.append(rf"\withinterval{{{mean}}}{{{low}--{high}}}")
        else:
            cells.append(mean)
    return cells


def _number(value: float, form: str) -> str:
    if not np.isfinite(value):
        return "---"
    mantissa, _, exponent = format(value, form).partition("e")
    power = rf"{{\cdot}}10^{{{int(exponent)}}}" if exponent else ""
    return f"${mantissa.rstrip('.')}{power}$"
