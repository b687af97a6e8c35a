"""Separate a text file's titles and header from its rows, and say which lines were skipped."""

import re
from collections import Counter
from dataclasses import dataclass

from wsncore.axis_names import axis
from wsnlab.files import names, selection, spelling, text
from wsnlab.files.guards import FileProblem, caution, describe_numbers, flag, note, quote
from wsnlab.files.selection import Stated
from wsnlab.files.table import FOR_LINKS, Table
from wsnlab.files.text import Lines

_ENOUGH = 200  # cells or lines that are enough to tell a layout
_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


@dataclass(frozen=True)
class _HeaderLine:
    """The line that names the columns."""

    number: int
    titles: list[str]  # as the file spells them
    units: list[str]  # from the line below, if it holds units
    units_number: int | None = None

    @property
    def names(self) -> list[str]:
        """The titles, with letters such as I and Q spelt out, and with their units."""
        return names.with_units(names.spelt_out(self.titles), self.units)


def read_table(lines: Lines, stated: Stated | None = None, edges: bool = False) -> Table:
    """Find the header and the rows among the lines, and pick the columns that are `stated`.

    With `edges`, a first row such as `a b` or `0 1 2` is more likely a link than a header.
    """
    stated = stated or Stated()
    if not edges and _starts_with_graph_size(lines):
        raise FileProblem(f"this is a list of edges; {FOR_LINKS}")
    first, width = _find_edges(lines) if edges else _find_body(lines)
    while first and _is_damaged_row(lines, first - 1, width):
        first -= 1
    wanted = {name for name in stated.names if not spelling.is_whole(name)}
    header = _find_header(lines, first, width, wanted)
    may_be_numbered = not edges or _is_above_a_matrix(lines, first, width)
    may_be_numbered &= not (header and any(map(names.role, header.names)))
    if may_be_numbered and _is_numbered_header(lines, first, width, stated, sure=edges):
        header = _HeaderLine(lines.numbers[first], lines.cells(first)[:width], units=[])
        first += 1
    width = len(header.titles) if header else width

    body = _read_rows(lines, first, width, edges)
    _account_for_lines(lines, first, header)
    _warn_of_skipped_rows(lines, first, header)
    if first and header is None and not stated.columns:
        _warn_of_skipped_header(lines, first - 1, width)
    table = Table(
        body,
        width,
        lines.numbers[first:],
        header=header.names if header else None,
        titles=tuple(header.titles) if header else (),
        delimiter=lines.delimiter,
        ends_mid_line=lines.ends_mid_line and lines.texts[-1].endswith(body[-1]),
    )
    return selection.apply(table, stated)


def _read_rows(lines: Lines, first: int, width: int, edges: bool) -> list[str]:
    """The cells of every row from `first` on, which must each have `width` of them."""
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
    return body


def _is_header(number: int, header: _HeaderLine | None) -> bool:
    return header is not None and number in (header.number, header.units_number)


def _title_rows(lines: Lines, first: int, header: _HeaderLine | None) -> list[int]:
    return [row for row in range(first) if not _is_header(lines.numbers[row], header)]


def _account_for_lines(lines: Lines, first: int, header: _HeaderLine | None) -> None:
    """Note what became of every line down to the last row."""
    rows = lines.numbers[first:]
    count = "1 row" if len(rows) == 1 else f"{len(rows):,} rows"
    below = f"below the header on line {header.number}" if header else "with no header"
    note(f"read {count}, on {describe_numbers('line', rows)}, {below}")
    if titles := _title_rows(lines, first, header):
        where = describe_numbers("line", (lines.numbers[row] for row in titles))
        note(f"skipped {where} above the rows, starting {quote(lines.texts[titles[0]].strip())}")
    if comments := [number for number in lines.comments if not _is_header(number, header)]:
        note(f"skipped the comments on {describe_numbers('line', comments)}")
    if empty := sorted(set(range(rows[0], rows[-1])).difference(rows, lines.comments)):
        note(f"skipped the empty {describe_numbers('line', empty)}")


def _warn_of_skipped_rows(lines: Lines, first: int, header: _HeaderLine | None) -> None:
    """Warn of a title that ends in as many numbers as a row has."""
    titles = _title_rows(lines, first, header)
    if not titles:
        return
    numbers_in_a_row = sum(map(spelling.is_value, lines.cells(first)))
    for row in titles:
        found = _trimmed(lines.cells(row))
        ending = found[-numbers_in_a_row:]
        ends_as_a_row = len(ending) == numbers_in_a_row and all(map(spelling.is_value, ending))
        is_below_header = header is not None and lines.numbers[row] > header.number
        if ends_as_a_row and (is_below_header or numbers_in_a_row > 1):
            caution(
                f"line {lines.numbers[row]} ({quote(lines.texts[row].strip())}) was skipped as a "
                "title, but ends as a row does; put a label of several words in double quotes, "
                "or start a title with #"
            )


def _warn_of_skipped_header(lines: Lines, row: int, width: int) -> None:
    """Warn of a title such as `time door roof`, which has a word for each column."""
    found = _trimmed(lines.cells(row))
    are_names = len(found) == width and not any(map(spelling.is_value, found))
    if are_names and any(map(_names_a_column, found)):
        caution(
            f"line {lines.numbers[row]} ({quote(lines.texts[row].strip())}) was skipped as a "
            f"title, but could be the header; if it is, list the names to read, as in "
            f"{flag('columns', found[-1])}, and if not, use --columns 1:"
        )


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
        is_header = all(map(axis, top)) or top[0].lower() in ("node1", "node_1", "node_a")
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


def _find_header(lines: Lines, first: int, width: int, wanted: set[str]) -> _HeaderLine | None:
    """Pick, among the lines and comments above the rows, the one that names the columns.

    A line of the right width is the header if it holds a name that is `wanted`.
    """
    start = lines.numbers[first]
    above = dict(zip(lines.numbers[:first], lines.texts, strict=False))
    above |= {number: line for number, line in lines.comments.items() if number < start}
    padded_width = len(lines.cells(first))
    fallback = None
    units: list[str] = []
    units_number = None
    for number in sorted(above, reverse=True):
        line = above[number]
        is_comment = number in lines.comments
        titles = _header_cells(line, lines.delimiter, is_comment, width)
        found = names.spelt_out(titles)
        roles = [names.role(name) for name in found if name]
        is_wanted = not wanted.isdisjoint(titles)
        if any(map(spelling.is_value, titles)) and not is_wanted:
            continue
        may_be_units = not (units or fallback or is_wanted) and number > min(above)
        if may_be_units and names.are_units(found):
            units = found
            units_number = number
            continue
        all_known = len(roles) > 1 and all(roles)
        if len(found) == width or (width < len(found) <= padded_width and not is_comment):
            candidate = _HeaderLine(number, titles, units, units_number)
            # Between spaces, a title of the right length may mention a name by chance.
            plain_words = [name for name in found if name.isalpha() and not names.role(name)]
            may_be_prose = lines.delimiter == text.SPACE and any(len(w) > 2 for w in plain_words)
            if plain_words and (is_comment or may_be_prose) and "," not in line:
                # Prose such as "first draw" uses these words without naming a column.
                roles = [role for role in roles if role not in ("note", "sample")]
            if is_wanted or sum(map(bool, roles)) >= (2 if may_be_prose else 1):
                return candidate
            if not is_comment and not may_be_prose:
                fallback = fallback or candidate
        elif len(found) == width - 1 and _omits_row_names(found, lines.texts[first]):
            return _HeaderLine(number, ["", *titles], units=[])
        elif all_known and not is_comment:
            raise FileProblem(
                f"line {number} names {len(found)} columns, but line {start} has {width}; "
                "give each column one name"
            )
    if fallback is None and units_number and len(units) == width:
        return _HeaderLine(units_number, units, units=[])
    return fallback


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
    return found


def _omits_row_names(header: list[str], row: str) -> bool:
    """Whether the header omits a first column of row names, as R's does."""
    are_names = len(header) > 1 and (names.is_series(header) or all(map(names.role, header)))
    return are_names and (row[:1].isalpha() or (row.startswith('"') and row.count('"') == 2))


def _is_numbered_header(lines: Lines, first: int, width: int, stated: Stated, sure: bool) -> bool:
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
        if stated.columns:
            return _are_listed(row, stated)
        raise FileProblem(
            f"line {lines.numbers[first]}: {quote(lines.texts[first])} could be column numbers or "
            f"data; if it is a header, list its names, as in --columns {row[0]},..., and if it is "
            f"data, use {flag('columns', f'1:{width}')}"
        )
    return False


def _are_listed(row: list[str], stated: Stated) -> bool:
    """Whether the user calls the columns by the numbers in this row, which makes it a header."""
    return bool(stated.names) and set(stated.names) <= set(row)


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
