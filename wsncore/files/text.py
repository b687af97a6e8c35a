"""Decode a text file, find its delimiter, and split its lines into cells."""

import codecs
import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wsncore.files import guards
from wsncore.files.guards import FileProblem, quote
from wsncore.memory import require_memory

SPACE = " "
_CURE = "save it as .mat or .npy"
_CELL_BYTES, _LINE_BYTES = 110, 120  # as Python strings in lists, beyond the characters
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",  # first: it starts like UTF-16's
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_LOOKALIKES = {
    "\u2212": "-",
    "\u2013": "-",
    "\u00a0": " ",
    "\u202f": " ",
    "\u200b": "",
    "\ufeff": "",
    "\u201c": '"',
    "\u201d": '"',
}
# These formats hide their layout in comments, so they would pass for a plain table.
_OTHER_FORMATS = {
    r"^# name: .*\n# type: ": "Octave's own text format; save it with save('-v7', ...)",
    r"\A%%MatrixMarket": "a Matrix Market file; save the matrix as .mat, .npy or .csv",
    r"\A\s*[\[{]\s*[\[{\"\d-]": "JSON or a bracketed list; save it as .mat, .npy or .csv",
}
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;]*', re.IGNORECASE)
# A spreadsheet's #N/A, #DIV/0! or #### is a lost number, not the start of a comment.
_COMMENT = re.compile(r'(?!#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t])"?[#%]')
_TRAILING_COMMENT = re.compile(r"(?<=[\d.ij)]) +(?:#(?![A-Z/0]+[!?]|N/A|#)|% *[^\s\d,;]).*")
_ONLY_NUMBERS = re.compile(r'[^\d]{0,3}\d[-+\d\s.,;|()"*eEdDijIJ]*')
_LONE_IMAGINARY = re.compile(r" (?<=[\d.] )[+-]++[\d.]*+(?:e[+-]?\d+)?\*?[ij](?!\S)", re.IGNORECASE)


@dataclass(frozen=True)
class Lines:
    """The lines of a file that are neither blank nor comments."""

    texts: list[str]
    numbers: list[int]  # as an editor counts them
    comments: dict[int, str]  # by line number
    delimiter: str
    ends_mid_line: bool

    def cells(self, row: int) -> list[str]:
        return split(self.texts[row], self.delimiter, self.numbers[row])


def decode(path: Path) -> str:
    if path.stat().st_size > guards.MAX_TEXT_BYTES:
        raise FileProblem(
            f"the file is over the limit of {guards.MAX_TEXT_BYTES:,} bytes of text; "
            "save it as .mat or .npy"
        )
    require_memory(4 * path.stat().st_size, "this much text", _CURE, FileProblem)
    raw = path.read_bytes()
    encoding = next((e for marks, e in _BYTE_ORDER_MARKS.items() if raw.startswith(marks)), None)
    if encoding is None and b"\0" in raw[:64]:
        zeros_first = raw[:4096:2].count(0) > raw[1:4096:2].count(0)
        encoding = "utf-16-be" if zeros_first else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Numbers are the same in every Windows code page; only titles and labels differ.
        text = "\0" if encoding else raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise FileProblem(
            "the file is cut off, damaged or of an unknown format; "
            "save it again as .mat, .npy, .npz or .csv"
        )
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_lines(path: Path) -> Lines:
    text = decode(path)
    for pattern, what in _OTHER_FORMATS.items():
        if re.search(pattern, text[:1000], re.MULTILINE):
            raise FileProblem(f"this is {what}")
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    check_count(rows := text.count("\n") - 1)
    require_memory(rows * _LINE_BYTES + 2 * len(text), "this table", _CURE, FileProblem)

    texts: list[str] = []
    numbers, comments, delimiter = [], {}, None
    for number, line in enumerate(text.split("\n"), start=1):
        bare = line.strip()
        if not bare.strip(',;|" \t') and bare != '""':  # "" is how pandas writes a lone NaN
            continue
        if _COMMENT.match(bare):
            comments[number] = line
        elif not texts and (declared := _SEPARATOR_LINE.fullmatch(line.strip(" "))):
            delimiter = declared[1]
        else:
            texts.append(_TRAILING_COMMENT.sub("", line) if "#" in line or "%" in line else line)
            numbers.append(number)
    if not texts:
        raise FileProblem("the file holds no numbers; save it again")
    delimiter = delimiter or _find_delimiter(texts)
    if delimiter == SPACE:
        count = _count_spaced_cells("\n".join(texts))
    else:
        count = sum(line.rstrip(delimiter).count(delimiter) + 1 for line in texts)
    check_count(count)
    require_memory(count * _CELL_BYTES + len(text), "this table", _CURE, FileProblem)
    return Lines(texts, numbers, comments, delimiter, numbers[-1] == number)


def _count_spaced_cells(text: str, chunk: int = 2**22) -> int:
    """Count the words without making them. `1 + 2i` is three words and one cell."""
    words = 0
    for start in range(0, len(text), chunk):
        piece = (text[start - 1 : start] or " ") + text[start : start + chunk]
        filled = np.frombuffer(piece.encode(errors="replace"), np.uint8) > ord(" ")
        words += int(np.count_nonzero(filled[1:] > filled[:-1]))
    return words - 2 * (text.count(" + ") + text.count(" - "))


def check_count(cells: int) -> None:
    if cells > guards.MAX_ENTRIES:
        raise FileProblem(
            f"the table is over the limit of {guards.MAX_ENTRIES:,} entries; save a smaller part"
        )


def _find_delimiter(texts: list[str]) -> str:
    """Judge by rows of numbers, since a title or a label may hold any punctuation."""
    starts = [line[:2000] for line in texts[:50]]
    rows = [line for line in starts if _ONLY_NUMBERS.fullmatch(line)] or starts[len(starts) // 2 :]
    rows = [re.sub(r'"[^"]*("|$)', "0", row).strip(" ") for row in rows]
    rows = [re.sub(r",\t+(?=\S)", ",", row) for row in rows]  # tabs that only align
    for delimiter in ";\t|,":
        if 2 * sum(delimiter in row.rstrip("\t") for row in rows) >= len(rows):
            return delimiter
    return SPACE


def split(line: str, delimiter: str, number: int) -> list[str]:
    if delimiter == SPACE:
        line = _join_complex_parts(line, number)
    if '"' in line:
        try:
            quoted = csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
            return [cell.strip() for cell in next(quoted)]
        except csv.Error:
            pass  # harmless in a title, and reported with its place in a number
    cells = line.split(delimiter)
    if delimiter != SPACE and (" " in line or "\t" in line):
        return [cell.strip() for cell in cells]
    return cells


def _join_complex_parts(line: str, number: int) -> str:
    """Leave one space between cells, and none inside `1 + 2i`."""
    line = " ".join(line.split())
    for loose in (" + ", " - ", "+ ", "- ", "( ", " )"):
        line = line.replace(loose, loose.strip())
    if lone := _LONE_IMAGINARY.search(line):
        before = line[: lone.start()].split(" ")
        raise FileProblem(
            f"line {number}, column {len(before)}: {quote(before[-1] + lone[0])} could be one "
            "complex number or two; write 1+2i or 1 + 2i, or separate the cells with commas"
        )
    return line
