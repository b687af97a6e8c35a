"""Decide which columns of a table are ids, coordinates, or parts of complex numbers."""

import re
from itertools import pairwise

import numpy as np

from wsncore.files import cells, names
from wsncore.files.guards import FileProblem, quote
from wsncore.files.table import Table

_NAME_THE_AXES = "add a header such as id,x,y or x,y,z"


def matrix(table: Table) -> np.ndarray:
    """Read every column but the ids, and join the real and imaginary ones that a header names."""
    _refuse_split_decimals(table)
    columns = _without_labels(table)
    if len(columns) == table.width > 1 and _starts_with_index(table):
        del columns[0]
    values = table.numbers(columns)
    if table.header is None:
        return values

    header = [table.header[column] for column in columns]
    roles = [names.role(name) for name in header]
    for column, name, role in zip(columns, header, roles, strict=True):
        place = f"column {column + 1} ({quote(name)})"
        if role == "polar" and len(columns) > 1 and not names.is_series(header):
            raise FileProblem(f"{place} is a magnitude or a phase; save complex numbers instead")
        is_id = role == "id" and len(columns) > 1
        if is_id and all(map(cells.is_whole, table.column(column))):
            raise FileProblem(
                f"{place} holds ids among the numbers; save a matrix with ids in column 1 at most"
            )
    if "imag" not in roles and ("real" not in roles or len(roles) == 1):
        return values
    return _join_parts(header, roles, values)


def _join_parts(header: list[str], roles: list[str | None], values: np.ndarray) -> np.ndarray:
    real = [at for at, role in enumerate(roles) if role == "real"]
    imag = [at for at, role in enumerate(roles) if role == "imag"]
    stems = [names.stem(name) for name in header]
    order = {stems[at]: at for at in real}
    if len(order) == len(real):  # with repeated names, as in re,im,re,im, the order pairs them
        imag.sort(key=lambda at: order.get(stems[at], -1))
    paired = [stems[at] for at in real] == [stems[at] for at in imag]
    if not paired or 2 * len(real) != len(header) or values.imag.any():
        raise FileProblem(
            f"the header {quote(','.join(header))} does not pair every real column with an "
            "imaginary one; name them like re1,im1,re2,im2, each holding real numbers"
        )
    joined = values[:, real]
    joined.imag = values[:, imag].real
    return joined


def _without_labels(table: Table) -> list[int]:
    """Leave out a first column of words, or of ids under a name that says so."""
    columns = list(range(table.width))
    if table.width == 1:
        return columns
    first = table.column(0)
    if table.header and names.role(table.header[0]) == "id":
        parsed = (cells.parse([cell], decimal_comma=True) for cell in first[:200])
        values = np.array([value[0] for value in parsed if value is not None])
        return columns[1:] if _is_distinct_whole(values) else columns
    # In a lone row, a word could as well be a mistyped number.
    return columns[1:] if len(first) > 1 and all(map(cells.is_word, first)) else columns


def _starts_with_index(table: Table) -> bool:
    """Whether an unnamed first column numbers the rows. Refuse where it is in doubt."""
    first = table.column(0)
    if table.header and (names.is_series(table.header) or names.role(table.header[0])):
        return False
    if len(first) < 2 or not all(map(cells.is_whole, first)):
        return False
    others = [cell for at, cell in enumerate(table.cells[:1000]) if at % table.width]
    counts = cells.counts_from(first, 0, 1)
    if counts and first[0] == "0" and all(map(cells.is_complex, others)):
        return True
    rises = len(first) > 2 and all(int(a) < int(b) for a, b in pairwise(first))
    whole = [cells.is_whole(cell.lstrip("-")) for cell in others]
    if ((counts or rises) and not any(whole)) or (counts and rises and not all(whole)):
        raise FileProblem(
            f"column 1 ({first[0]}, {first[1]}, ...) could be row numbers or data; delete it or "
            f"name it id in a header, or write {first[0]}.0 if it is data"
        )
    return False


def _refuse_split_decimals(table: Table) -> None:
    """Refuse `0,25`, which is one number with a decimal comma at least as often as it is two."""
    if table.width != 2 or table.delimiter != "," or table.header:
        return
    left, right = table.column(0), table.column(1)
    rows = [f"{a},{b}" for a, b in zip(left[:200], right[:200], strict=True)]
    if not all(re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", row) for row in rows):
        return
    telling = [row for row in rows if re.search(r"^-?0,\d\d|^-0,|,0\d|^-?\d,\d{3}|[eE]", row)]
    if telling or set(left) == {"0"}:
        row = (telling or rows)[0]
        raise FileProblem(
            f"line {table.line_numbers[rows.index(row)]}: {quote(row)} could be two numbers or one "
            "with a decimal comma; use decimal points, or start the file with the line sep=;"
        )


def coordinates(table: Table) -> np.ndarray:
    """Read the columns that a header names x, y and z or, without those, all but the ids."""
    columns = _named_axes(table.header or [])
    if columns:
        return table.numbers(columns)
    columns = _without_labels(table)
    values = table.numbers(columns)
    first = values[:, 0]
    if len(columns) < table.width or table.width not in (3, 4) or not _is_distinct_whole(first):
        return values
    spelt_as_ids = all(map(cells.is_whole, table.column(0)))
    if numbers_the_rows(values) and (spelt_as_ids or table.width == 4):
        return values[:, 1:]
    if spelt_as_ids or numbers_the_rows(values):
        start = ", ".join(table.column(0)[:3])
        raise FileProblem(f"column 1 ({start}, ...) could be ids or coordinates; {_NAME_THE_AXES}")
    return values


def numbers_the_rows(values: np.ndarray) -> bool:
    """Whether the first column counts from 0 or 1, other than along a line of nodes."""
    first, others = values[:, 0], values[:, 1:]
    counts = first[0] in (0, 1) and bool((np.diff(first) == 1).all())
    varying = int((others != others[0]).any(axis=0).sum())
    return counts and (values.shape[1] == 4 or (len(first) > 2 and varying == 2))


def _is_distinct_whole(values: np.ndarray) -> bool:
    whole = np.array_equal(values, np.abs(values.real).round())
    return whole and len(np.unique(values.real)) == len(values)


def _named_axes(header: list[str]) -> list[int]:
    roles = [names.role(name) for name in header]
    if "x" not in roles or "y" not in roles:
        if "degrees" in roles:
            raise FileProblem(
                f"column {roles.index('degrees') + 1} holds degrees of latitude or longitude; "
                "project them to x and y in one unit of length"
            )
        return []
    axes = ["x", "y", *[role for role in ("z", "height") if role in roles][:1]]
    for axis in axes:
        if roles.count(axis) > 1:
            rivals = [quote(name) for name in header if names.role(name) == axis]
            raise FileProblem(f"{' and '.join(rivals[:3])} could each be {axis}; keep one of them")
    return [roles.index(axis) for axis in axes]
