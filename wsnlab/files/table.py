"""Separate a text file's title and header from its rows, and read its columns as numbers."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsnlab.files import names, spelling, text
from wsnlab.files.guards import FileProblem, Gap, quote
from wsnlab.files.text import Lines

Roles = list[str | None]
FOR_LINKS = "for the links of a network, use wsncore network --links (load_links in Python)"
_EMPTY = "the cell is empty; fill it in"
_CHUNK = 20_000  # cells parsed at once, which bounds the search for a bad one
_ENOUGH = 200  # cells or lines that are enough to tell a layout
_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The cells of a table as text, with its header and the line number of each row."""

    cells: list[str]  # row after row
    width: int
    header: list[str] | None
    line_numbers: list[int]
    delimiter: str
    ends_mid_line: bool
    of_graph: bool = False  # a graph file has edges, where text has lines and columns
    gaps: bool = False  # whether a missing number is read as NaN, and not refused

    @cached_property
    def roles(self) -> Roles:
        """What each column's name says about it, or None where its values do not bear that out."""
        header = self.header or []
        roles = [names.role(name) for name in header]
        is_list = {"antenna", "sensor"} <= set(map(names.axis, header))
        # The columns of a series such as rssi1, rssi2 are judged together.
        levels = self._numbers_in([at for at, role in enumerate(roles) if role == "magnitude"])
        levels = -abs(levels) if is_list or "phase" in roles else levels

        def agrees(at: int, role: str) -> bool:
            """Whether the column holds what its name says."""
            words = set(names.words(header[at]))
            if role == "note":
                return not all(map(spelling.is_number, self.column(at)))
            if self.is_complex(at) or (words <= names.ANGLES and words and not len(levels)):
                return False
            if role == "magnitude" and words & {"rssi", "rss"} and not words & names.DECIBELS:
                return bool(4 * np.sum(levels > -3) <= len(levels))
            if role not in ("id", "sample") or (role == "id" and not self.are_ids(at)):
                return role != "id"
            return is_list or self._counts_rows(at, header, role)

        checked = [role if role and agrees(at, role) else None for at, role in enumerate(roles)]
        return checked or [None] * self.width

    def _counts_rows(self, at: int, header: list[str], role: str) -> bool:
        """Whether the column holds ids or ticks. The weaker its name, the more it must show."""
        values = self._numbers_in([at])
        steps = np.diff(values)
        in_order = bool((steps >= 0).all() or (len(steps) > 2 and (steps <= 0).all()))
        in_order &= len(steps) > 1 or bool((values >= 0).all())  # two values are easily in order
        if len(header[at]) == 1 and at:
            return role == "id" and len(steps) > 0 and spelling.counts_from(self.column(at), 0, 1)
        if len(header[at]) == 1 and role == "sample":
            return in_order and (len(steps) > 2 or max(map(len, header)) > 1)
        is_plain = names.may_be_a_sensor(header[at]) and all(map(self.are_ids, range(self.width)))
        return in_order or len(set(values)) < len(values) or (self.are_ids(at) and not is_plain)

    def _numbers_in(self, columns: list[int]) -> np.ndarray:
        parsed = (spelling.parse([c], True) for at in columns for c in self.column(at)[:_ENOUGH])
        return np.array([each[0].real for each in parsed if each is not None])

    def is_complex(self, column: int) -> bool:
        """Whether one of the column's first cells has an imaginary part."""
        top = self.cells[column : _ENOUGH * self.width : self.width]
        return any(map(spelling.is_value, filter(spelling.is_complex, top)))

    def are_ids(self, column: int) -> bool:
        """Whether the column holds only whole numbers and words, judging by its first rows."""
        found = set(self.column(column)[:2000])
        return all(isinstance(spelling.as_id(c), int) or not spelling.is_number(c) for c in found)

    def listed(self, columns: list[int]) -> str:
        """The names of the columns, for a message."""
        return quote(", ".join(self.header[at] for at in columns) if self.header else "", 200)

    def place(self, row: int, column: int) -> str:
        """Where a cell is, for a message."""
        number = self.line_numbers[row]
        return f"edge {number}" if self.of_graph else f"line {number}, column {column + 1}"

    def column(self, column: int) -> list[str]:
        """The cells of one column, from top to bottom."""
        return self.cells[column :: self.width]

    def ids(self, *columns: int) -> tuple[list[int | str], np.ndarray]:
        """The distinct ids in the columns, in natural order, and each cell's place among them."""
        found = [cell for column in columns for cell in self.column(column)]
        if "" in found:
            column, row = divmod(found.index(""), len(self.line_numbers))
            raise FileProblem(f"{self.place(row, columns[column])}: {_EMPTY}")
        id_of = {cell: spelling.as_id(cell) for cell in set(found)}
        ordered = sorted(set(id_of.values()), key=spelling.natural_order)
        places = {each: at for at, each in enumerate(ordered)}
        return ordered, np.array([places[id_of[cell]] for cell in found]).reshape(len(columns), -1)

    def numbers(self, columns: list[int]) -> np.ndarray:
        """Read the columns as a complex array."""
        chosen = self.cells
        if columns != list(range(self.width)):
            starts = range(0, len(self.cells), self.width)
            chosen = [self.cells[start + column] for start in starts for column in columns]
        chosen = spelling.without_grouping(chosen)

        def problem(at: int, reason: str) -> FileProblem:
            """The error for one cell, with its place."""
            place = self.place(at // len(columns), columns[at % len(columns)])
            fault = f"{quote(chosen[at])} {reason}" if chosen[at] else _EMPTY
            return (Gap if spelling.is_gap(chosen[at]) else FileProblem)(f"{place}: {fault}")

        commas = [at for at, cell in enumerate(chosen) if "," in cell]
        decimal_comma = bool(commas) and not any("." in cell for cell in chosen)
        values = np.empty(len(chosen), complex)
        for start in range(0, len(chosen), _CHUNK):
            chunk = chosen[start : start + _CHUNK]
            if (parsed := spelling.parse(chunk, decimal_comma)) is not None:
                values[start : start + _CHUNK] = parsed
                continue
            for at, cell in enumerate(chunk, start):
                parsed = spelling.parse([cell], decimal_comma)
                if parsed is None and not (self.gaps and spelling.is_gap(cell)):
                    raise problem(at, spelling.complaint(cell))
                values[at] = np.nan if parsed is None else parsed[0]

        grouped = (re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", chosen[at]) for at in commas)
        if commas and self.delimiter != ";" and all(grouped):
            reason = "could have a decimal comma or a thousands separator; use decimal points"
            raise problem(commas[0], reason)
        may_be_cut = self.ends_mid_line and columns[-1] == self.width - 1
        if may_be_cut and spelling.looks_cut_off(chosen[-1], chosen[-_ENOUGH:-1]):
            raise problem(len(chosen) - 1, "looks cut off; copy the file again, or end its line")
        return values.reshape(-1, len(columns))


def read_table(lines: Lines, edges: bool = False) -> Table:
    """Find the header and the rows among the lines.

    With `edges`, a first row such as `a b` or `0 1 2` is more likely a link than a header.
    """
    if not edges and _starts_with_graph_size(lines):
        raise FileProblem(f"this is a list of edges; {FOR_LINKS}")
    first, width = _find_edges(lines) if edges else _find_body(lines)
    while first and _is_damaged_row(lines, first - 1, width):
        first -= 1
    header = _find_header(lines, first, width)
    may_be_numbered = not edges or _is_above_a_matrix(lines, first, width)
    may_be_numbered &= not any(map(names.role, header or []))
    if may_be_numbered and _is_numbered_header(lines, first, width, sure=edges):
        header = lines.cells(first)[:width]
        first += 1
    width = len(header) if header else width

    body: list[str] = []
    for row in range(first, len(lines.texts)):
        found = lines.cells(row)
        if edges and len(found) == 2 and not (lines.ends_mid_line and row == len(lines.texts) - 1):
            found += [""] * (width - 2)  # a link without its value
        if len(found) != width:
            if len(found) < width or any(found[width:]):
                raise _ragged(lines, row, width)
            del found[width:]  # trailing delimiters
        body += found
    if _SUMMARY.fullmatch(word := body[-width]):
        raise FileProblem(f"line {lines.numbers[-1]}: {word!r} starts a summary row; delete it")
    ends_mid_line = lines.ends_mid_line and lines.texts[-1].endswith(body[-1])
    return Table(body, width, header, lines.numbers[first:], lines.delimiter, ends_mid_line)


def _trimmed(row: list[str]) -> list[str]:
    """Drop the empty cells at the end of a row, in place."""
    while len(row) > 1 and not row[-1]:
        row.pop()
    return row


def _find_body(lines: Lines) -> tuple[int, int]:
    """Return the first row that is not a title or a header of words, and the usual width."""
    count = len(lines.texts)
    first = next((r for r in range(count) if any(map(spelling.is_value, lines.cells(r)))), None)
    if first is None:
        raise FileProblem(
            f"no row of numbers (line {lines.numbers[-1]} is {quote(lines.texts[-1])}); "
            "separate numbers with commas, semicolons, tabs or spaces"
        )
    rows = []
    for row in range(first, min(count, first + _ENOUGH)):
        rows.append(_trimmed(lines.cells(row)))
        if len(rows) >= 3 and len(rows[-1]) > _ENOUGH:
            break
    numeric = [row for row in rows if any(map(spelling.is_value, row))]
    numeric.sort(key=_count_words)  # of two equally common widths, prefer the less wordy
    width = Counter(map(len, numeric)).most_common(1)[0][0]
    labels = min(_count_words(row) for row in numeric if len(row) == width)

    # A title may hold numbers, but one that is shaped like a row may be a row with a typo.
    def is_title(row: list[str]) -> bool:
        """Whether the row has no numbers, or is prose of another width than the table's."""
        words = _count_words(row)
        is_prose = spelling.is_word(row[0]) and words > labels and (words > 1 or len(row) < 3)
        return (is_prose and len(row) != width) or not any(map(spelling.is_value, row))

    return first + next(at for at, row in enumerate(rows) if not is_title(row)), width


def _find_edges(lines: Lines) -> tuple[int, int]:
    """Return the first row and the width of a list of edges, whose ids may be words."""
    top, last = _trimmed(lines.cells(0)), _trimmed(lines.cells(-1))
    middle = _trimmed(lines.cells(len(lines.texts) // 2))
    if len(middle) <= len(last) == 2 and all(map(spelling.is_word, last)):
        is_header = all(map(names.axis, top)) or top[0].lower() in ("node1", "node_1", "node_a")
        return int(is_header), 2
    return (1, 3) if _starts_with_graph_size(lines) else _find_body(lines)


def _is_damaged_row(lines: Lines, row: int, width: int) -> bool:
    """Whether a line that would pass for a title, such as `a,b,`, is a row with a bad cell."""
    found, below = lines.cells(row), lines.cells(row + 1)
    if len(found) < width or lines.delimiter == text.SPACE or any(map(_names_a_column, found)):
        return False
    pairs = list(zip(found, map(spelling.is_word, below[:width]), strict=False))
    labels, rest = ([cell for cell, word in pairs if word == kind] for kind in (True, False))
    above = (lines.cells(at) for at in range(row))
    if any(sum(map(_names_a_column, each)) > 1 for each in above):
        return bool(labels) and all(labels) and any(re.search(r"^$|\d", cell) for cell in rest)
    return len(labels) > 1 and all(labels) and not all(rest)


def _names_a_column(cell: str) -> bool:
    return bool(cell and spelling.is_word(cell) and names.role(cell))


def _starts_with_graph_size(lines: Lines) -> bool:
    """Whether the first line gives the numbers of nodes and of edges, as in max-cut libraries."""
    top, last = _trimmed(lines.cells(0)), _trimmed(lines.cells(-1))
    ends = [top[0], *last[:2]]
    counts = len(last) == 3 and top[1:] == [str(len(lines.texts) - 1)]
    return counts and all(spelling.is_whole(end) and int(end) <= int(top[0]) for end in ends)


def _is_above_a_matrix(lines: Lines, first: int, width: int) -> bool:
    """Whether the rows below `first` form a square matrix of links."""
    count = len(lines.texts) - first - 1
    diagonal = (lines.cells(first + 1 + at)[width - count + at :][:1] for at in range(count))
    has_zero_diagonal = all(re.fullmatch(r"[-+0.eij()]+", "".join(cell)) for cell in diagonal)
    return 0 < count in (width, width - 1) and (count > 3 or has_zero_diagonal)


def _count_words(row: list[str]) -> int:
    return sum(map(spelling.is_word, row[:_ENOUGH]))


def _find_header(lines: Lines, first: int, width: int) -> list[str] | None:
    """Pick, among the lines and comments above the rows, the one that names the columns."""
    start = lines.numbers[first]
    above = dict(zip(lines.numbers[:first], lines.texts, strict=False))
    above |= {number: line for number, line in lines.comments.items() if number < start}
    padded_width = len(lines.cells(first))
    fallback = None
    units: list[str] = []
    for number in sorted(above, reverse=True):
        line, is_comment = above[number], number in lines.comments
        found = _header_cells(line, lines.delimiter, is_comment, width)
        roles = [names.role(name) for name in found if name]
        if any(map(spelling.is_value, found)):
            continue
        if not units and not fallback and number > min(above) and names.are_units(found):
            units = found
            continue
        all_known = len(roles) > 1 and all(roles)
        if len(found) == width or (width < len(found) <= padded_width and not is_comment):
            # Between spaces, a title of the right length may mention a name by chance.
            plain_words = [name for name in found if name.isalpha() and not names.role(name)]
            may_be_prose = lines.delimiter == text.SPACE and any(len(w) > 2 for w in plain_words)
            if plain_words and (is_comment or may_be_prose) and "," not in line:
                # Prose such as "first draw" uses these words without naming a column.
                roles = [role for role in roles if role not in ("note", "sample")]
            if sum(map(bool, roles)) >= (2 if may_be_prose else 1):
                return names.with_units(found, units)
            if not is_comment and not may_be_prose:
                fallback = fallback or found
        elif len(found) == width - 1 and _omits_row_names(found, lines.texts[first]):
            return ["", *found]
        elif all_known and not is_comment:
            raise FileProblem(
                f"line {number} names {len(found)} columns, but line {start} has {width}; "
                "give each column one name"
            )
    if fallback is None and len(units) == width:
        return units
    return fallback and names.with_units(fallback, units)


def _header_cells(line: str, delimiter: str, is_comment: bool, width: int) -> list[str]:
    if is_comment and not re.match(r"\s*#[,;\t]", line):  # a lone # names the id column
        line = re.sub(r"(?i)^\s*[#%]+\s*(columns?:)?", "", line)
        delimiter = next((d for d in (delimiter, ",") if d in line and d != " "), text.SPACE)
    if delimiter == text.SPACE:
        line = re.sub(r"(?<=\w)\s+(?=[(\[][^\W\d]+[)\]])", "", line)  # the unit in `x (m)`
        line = re.sub(r"[+-]", "_", line)  # or `split` would join names as it joins 1 + 2i
    found = _trimmed(text.split(line, delimiter, 0))
    if is_comment and len(found) == width - 1 and line.startswith(delimiter) and found[0]:
        found.insert(0, "#")
    return names.spelt_out(found)


def _omits_row_names(header: list[str], row: str) -> bool:
    """Whether the header omits a first column of row names, as R's does."""
    are_names = len(header) > 1 and (names.is_series(header) or all(map(names.role, header)))
    return are_names and (row[:1].isalpha() or (row.startswith('"') and row.count('"') == 2))


def _is_numbered_header(lines: Lines, first: int, width: int, sure: bool) -> bool:
    """Whether the first row numbers the columns, as in `,0,1,2` or `0,1,2` from pandas."""
    row = _trimmed(lines.cells(first))
    below = range(first + 1, min(len(lines.texts), first + (_ENOUGH if width < _ENOUGH else 2)))
    if len(row) != width or not below:
        return False
    # pandas adds such a column each time that a table is read and saved again with its index.
    while width > 2 and not row[0] and row[1].startswith("Unnamed: 0"):
        del row[1]
    if width > 1 and not spelling.is_value(row[0]) and spelling.counts_from(row[1:], 0, 1):
        labels = [lines.cells(r)[0] for r in below]
        numbered = all(map(spelling.is_whole, labels)) and len(set(labels)) == len(labels)
        if not row[0] and row[1] == "1":  # `,1,2` may also be a row that lost its first cell
            numbered = spelling.counts_from(labels, 0, 1)
        return names.role(row[0]) == "id" and (numbered or all(map(spelling.is_word, labels)))
    if not spelling.counts_from(row, 0, 1):
        return False
    others = [cell for r in below for cell in lines.cells(r)[:_ENOUGH] if cell]
    if sure or (row[0] == "0" and all(map(spelling.is_complex, others))):
        return True
    if row[0] == "0" or (width > 2 and not any(map(spelling.is_whole, others))):
        raise FileProblem(
            f"line {lines.numbers[first]}: {quote(lines.texts[first])} could be column numbers or "
            f"data; start the line with # if it is a header, or write {row[0]}.0 if it is data"
        )
    return False


def _ragged(lines: Lines, row: int, width: int) -> FileProblem:
    """Return the error for a row with the wrong number of cells."""
    found = len(_trimmed(lines.cells(row)))
    cure = "make the rows equally long, and start a line of text with #"
    if found < width and row == len(lines.texts) - 1 and lines.ends_mid_line:
        cure = "the file may be cut off, so copy it again or complete the row"
    return FileProblem(
        f"line {lines.numbers[row]} has {found} {'cell' if found == 1 else 'cells'} where {width} "
        f"are expected ({quote(lines.texts[row].strip())}); {cure}"
    )
