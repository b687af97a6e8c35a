"""Decode a text file, find its delimiter, and split its lines into cells."""

import codecs
import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from wsncore.memory import require_memory
from wsnlab.files import guards
from wsnlab.files.guards import FileProblem, quote

SPACE = " "
_CURE = "save it as .mat or .npy"
_NOT_TEXT = (
    "unknown format: this is binary data, such as raw samples, or text that was cut off; "
    "read raw samples with np.fromfile, and save the numbers as .mat, .npz or .csv"
)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")  # not the escape or end-of-file codes
_CELL_BYTES, _LINE_BYTES = 110, 120  # Python's overhead for each, beyond the characters
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",  # first, as UTF-16's is its prefix
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_LOOKALIKES = {"-": "\u2212\u2013", " ": "\u00a0\u202f", "": "\u200b\ufeff", '"': "\u201c\u201d"}
TOUCHSTONE = "a Touchstone file; read it with scikit-rf, and save the ports that you need as .npy"
GRAPHS = {"graphml": r"<graphml\b", "gml": r"^\s*graph\s*\["}
# Several of these hide their layout in comments, so they would pass for a plain table.
_OTHER_FORMATS = {
    "|".join(GRAPHS.values()): "a graph; read it with wsncore network --links, or load_links",
    r"(?i:^#(?=.*\b([kmg]?hz|r\s+\d+)\b)(?=.*\b(ri|ma|db)\b)(\s*([kmg]?hz|[syzhg]|ri|ma|db|r\s+"
    r"[\d.]+)\b)+\s*(!.*)?$|^\[version\] 2)": TOUCHSTONE,
    r"^# name: .*\n# type: ": "Octave's text, but edited; save it again with save('-v7', ...)",
    r"\A\s*<\??\w+[ >]": "XML or HTML; save a graph as GraphML or GML, and a table as .csv",
    r"(?i:^\*vertices \d)": "a Pajek graph; save it as GraphML, GML or a list of edges",
    r"\A%%MatrixMarket": "a Matrix Market file; save the matrix as .mat, .npy or .csv",
    r"\A\s*[\[{]\s*[\[{\"\d-]": "JSON or a bracketed list; save it as .mat, .npy or .csv",
    r"^.*[,;\t]\s*\"?\[\s*-?[\d.]+([ ,]+-?[\d.]+){3}": (
        "a capture with a list packed into a cell, whose order and parts only its device's own "
        "parser knows; unpack it with that, and save the complex numbers as .npy or .mat"
    ),
}
_JSON_TITLE = re.compile(r'\A\{".*\}(?=\n[^\W\d])')  # the first line of a K7 trace
# NetworkX ends each line of an edge list with a dictionary, such as {'weight': 0.5}.
_EDGE_DATA = re.compile(r" \{(?:'(?:weight|channel)':( [^,{}]+))?\}$", re.MULTILINE)
_PAIR = re.compile(r"\(\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*,\s*\+?(-?[\d.]+(?:e[-+]?\d+)?)\s*\)", re.I)
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;]*', re.IGNORECASE)
# A spreadsheet's #N/A, #DIV/0! or #### is a lost number, not the start of a comment.
_COMMENT = re.compile(r'(?!#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t])"?[#%]')
_TRAILING_COMMENT = re.compile(r"(?<=[\d.ij)]) +(?:#(?![A-Z/0]+[!?]|N/A|#)|% *[^\s\d,;]).*")
_COMMA_NUMBER = r"[-+]?(0|[1-9]\d*)(,\d+)*(\.\d+)?([eE][-+]?\d+)?([-+][\d,]+[ij])?"
_SPACED_NUMBERS = re.compile(rf"([^\W\d]\w* +)?{_COMMA_NUMBER}( +{_COMMA_NUMBER})+[-+, ]*")
_GROUPED_COLUMN = re.compile(r"(?s)(?=.*,0)(-?\d{1,3}(,\d{3})*\.\d+(\n|$))+")  # 061.24 is no cell
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}( \d{3})+([,.]\d*)?")
_ONLY_NUMBERS = re.compile(r'[^\d]{0,3}\d[-+\d\s.,;|()"*eEdDijIJ]*')
_LONE_IMAGINARY = re.compile(r" (?<=[\d.] )[+-]++[\d.]*+(?:e[+-]?\d+)?\*?[ij](?!\S)", re.IGNORECASE)


@dataclass(frozen=True)
class Lines:
    """The lines of a file that are neither blank nor comments."""

    texts: list[str]
    numbers: list[int]  # as an editor counts them
    comments: dict[int, str]  # by line number
    delimiter: str
    ends_mid_line: bool  # the last row has no line break, so the file may be cut off

    def cells(self, row: int) -> list[str]:
        """Split one line into its cells."""
        return split(self.texts[row], self.delimiter, self.numbers[row])


def decode(path: Path) -> str:
    """Return the file's text, whatever its encoding, with Unix line endings."""
    guards.check_bytes("this much text", path.stat().st_size, copies=4, cure=_CURE)
    raw = path.read_bytes()
    encoding = next((e for marks, e in _BYTE_ORDER_MARKS.items() if raw.startswith(marks)), None)
    is_guess = encoding is None and b"\0" in raw[:64]
    if is_guess:
        zeros_first = raw[:4096:2].count(0) > raw[1:4096:2].count(0)
        encoding = "utf-16-be" if zeros_first else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Numbers are the same in every Windows code page; only titles and labels differ.
        text = "\0" if encoding else raw.decode("cp1252", errors="replace")
    if "\0" in text or _looks_binary(text[:4096], is_guess=is_guess):
        raise FileProblem(_NOT_TEXT)
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _looks_binary(start: str, is_guess: bool) -> bool:
    """Whether decoded bytes hold control codes or, if UTF-16 `is_guess`, next to no ASCII."""
    if 50 * len(_CONTROL.findall(start)) > len(start):
        return True
    return is_guess and 10 * sum(map(str.isascii, start)) < len(start)


def require_room(cells: int, characters: int) -> None:
    """Refuse a table whose cells, held as text, exceed the limit or the free memory."""
    guards.check_size("the table", (cells,))
    require_memory(cells * _CELL_BYTES + characters, "this table", _CURE, FileProblem)


def read_lines(path: Path) -> Lines:
    """Read the lines of a table, and refuse other text formats by name."""
    if re.fullmatch(r"\.s\d+p", path.suffix, re.IGNORECASE):
        raise FileProblem(f"this is {TOUCHSTONE}")
    text, has_title = _JSON_TITLE.subn("", decode(path))
    if has_title:
        guards.note("skipped line 1, a title in JSON")
    for pattern, what in _OTHER_FORMATS.items():
        if re.search(pattern, text[:5000], re.MULTILINE):
            raise FileProblem(f"this is {what}")
    return _lines(_EDGE_DATA.sub(r"\1", text) if "{" in text else text)


def lines_of_rows(rows: Iterable[Sequence[object]]) -> Lines:
    """Write the cells of a sheet or a graph as text, so that they are read as a file's are."""
    lines, count = [], 0
    for row in rows:
        guards.check_size("the table", (count := count + len(row),))
        cells = (" ".join(str(cell).split()) if cell is not None else "" for cell in row)
        lines.append("\t".join(cells).rstrip("\t"))
    indents = {line: len(line) - len(line.lstrip("\t")) for line in lines if line}
    is_title = re.compile(r"\t*[^\W\d][^\t]*").fullmatch
    margin = min((at for line, at in indents.items() if not is_title(line)), default=0)
    lines = [line[min(margin, indents.get(line, 0)) :] for line in lines]
    width = max(line.count("\t") for line in lines)
    guards.check_size("the table", (len(lines), width))
    padded = (line + "\t" * (width - line.count("\t")) for line in lines)
    return _lines("".join(line + "\n" for line in padded), "\t")


def _lines(text: str, delimiter: str | None = None) -> Lines:
    if not text.isascii():
        for plain, lookalikes in _LOOKALIKES.items():
            text = re.sub(f"[{lookalikes}]", plain, text)
    if "(" in text and not re.search(r"[^\W\deE]\(|\d[ijIJ]", text[:5000]):
        text = _PAIR.sub(r"\1+\2j", text)  # or the comma of (re,im) would pass for a delimiter
    if "im" in text:
        text = re.sub(r"(?<=\d)im\b", "i", text)  # Julia writes 1 + 2im
    guards.check_size("the table", (rows := text.count("\n") - 1,))
    require_memory(rows * _LINE_BYTES + 2 * len(text), "this table", _CURE, FileProblem)

    texts: list[str] = []
    numbers, comments = [], {}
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
    if delimiter is None:
        delimiter = _find_delimiter(texts)
        if delimiter == "\t" and _mixes_tabs_and_spaces(texts):
            delimiter = SPACE
    if delimiter == SPACE:
        words = sum(1 for line in texts for _ in re.finditer(r"\S+", line))
        count = words - 2 * (text.count(" + ") + text.count(" - "))  # 1 + 2i is one cell
    else:
        count = sum(line.rstrip(delimiter).count(delimiter) + 1 for line in texts)
    require_room(count, len(text))
    return Lines(texts, numbers, comments, delimiter, numbers[-1] == number)


def _find_delimiter(texts: list[str]) -> str:
    """Choose the delimiter from rows of numbers, since a title may hold any punctuation."""
    starts = [line[:2000] for line in texts[:50]]
    rows = [line for line in starts if _ONLY_NUMBERS.fullmatch(line)] or starts[len(starts) // 2 :]
    rows = [re.sub(r'"[^"]*("|$)', "0", row).strip(" ") for row in rows]
    rows = [re.sub(r",\t+(?=\S)", ",", row) for row in rows]  # tabs that only align
    if all(map(_SPACED_NUMBERS.fullmatch, rows)) or _GROUPED_COLUMN.fullmatch("\n".join(rows)):
        return SPACE  # as in 1,5 2,25 or 1,061.24, whose commas are inside the numbers
    for delimiter in ";\t|,":
        if 2 * sum(delimiter in row.rstrip("\t") for row in rows) >= len(rows):
            return delimiter
    return SPACE


def _mixes_tabs_and_spaces(texts: list[str]) -> bool:
    """Whether spaces separate some numbers, in rows that are equally long between any blanks."""

    def has_several_numbers(line: str) -> bool:
        """Whether a stretch between tabs holds numbers, other than one such as 1 061,24."""
        cells = (cell.strip() for cell in line.split("\t"))
        spaced = [cell for cell in cells if _SPACED_NUMBERS.fullmatch(cell)]
        return any("\t" not in line or not _THOUSANDS.fullmatch(cell) for cell in spaced)

    with_spaces = islice((line for line in texts if " " in line[:2000]), 50)
    mixed = [line for line in with_spaces if has_several_numbers(line[:2000])]
    if not mixed:
        return False
    lengths = {len(line.split()) for line in [*mixed, texts[len(texts) // 2], texts[-1]]}
    return len(lengths) == 1


def split(line: str, delimiter: str, number: int) -> list[str]:
    """Split a line into cells. `number` is its line number, for an error message."""
    if delimiter == SPACE:
        line = _join_complex_parts(line, number)
    if '"' in line:
        try:
            quoted = csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
            return [cell.strip() for cell in next(quoted)]
        except csv.Error:
            pass  # a stray quote is harmless in a title, and is reported later in a number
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
