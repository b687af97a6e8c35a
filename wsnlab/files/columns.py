"""Turn a table, wide or long, into an array: ids count along its axes, and the rest is data."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wsncore.axis_names import axis, words
from wsnlab.files import names, parts, roles, spelling
from wsnlab.files.guards import FileProblem, Gap, caution, check_size, flag, note, quote
from wsnlab.files.parts import PICK
from wsnlab.files.table import FOR_LINKS, Table

_DISTANCES = {"distance", "distances", "dist", "range", "length", "km", "metres", "meters"}


def array(table: Table, power: bool = False) -> tuple[np.ndarray, list[str]]:
    """Return the table's numbers, and what the header calls their axes.

    A level L in dB becomes 10^(L/10) with `power`, and the amplitude 10^(L/20) without.
    """
    columns = data_columns(table)
    keys = table.keys
    ids: list[int] = []
    if len(keys) > 1 and not power:
        ids = sorted(at for key in keys.values() for at in key)
        columns = [at for at in columns if at not in ids]
        if table.is_list and not table.picked:
            columns = parts.complex_columns(table, columns) or columns
        values, axes = _pivot(table, columns)
    else:
        if not table.picked:
            columns = _without_row_numbers(table, columns)
        values = parts.joined(table, columns, power)
        axes = [_axis_name(table, counted) for counted in keys]
    account_for(table, columns, ids)
    parts.explain(table, columns, power)
    if not table.picked:
        _warn_of_doubtful_names(table, columns, ids)
    is_stated = table.picked or table.unit
    has_levels = any(parts.unit_of(table, at) for at in columns)
    if has_levels and not (power or is_stated or values.imag.any()):
        caution(
            "the levels in dB were read as amplitudes with no phase; confirm it with "
            f"{flag('unit', 'dB')}, or, {FOR_LINKS}"
        )
    return values, axes


def data_columns(table: Table) -> list[int]:
    """The columns that the user lists or else, with no list, all that are not labels."""
    if table.picked:
        data = [at for at in table.picked if table.roles[at] not in ("id", "sample", "note")]
        if not data and not table.is_list:
            raise FileProblem(f"{table.listed(table.picked)} would only label the rows; {PICK}")
        return data
    looked_at = range(table.width if table.header else 1)
    labels = {at for at in looked_at if _is_label(table, at)}
    return [at for at in range(table.width) if at not in labels or len(labels) == table.width]


def account_for(table: Table, read: Sequence[int], ids: Sequence[int] = ()) -> None:
    """Note which columns were read as data, which as ids, and which were skipped."""
    if read:
        share = f", of {table.width} columns" if len(read) < table.width else ""
        note(f"read {table.listed(read)}{share}")
    if ids:
        note(f"read {table.listed(ids)} as ids")
    if skipped := sorted(set(range(table.width)).difference(read, ids)):
        note(f"skipped {table.listed(skipped)}")


def _axis_name(table: Table, counted: str) -> str:
    """What the header calls an axis, if that name says which it is."""
    name = table.name(table.keys[counted][0])
    return name if axis(name) else counted


def _is_label(table: Table, column: int) -> bool:
    """Whether the column describes the rows instead of holding data."""
    role = table.roles[column]
    cells = table.column(column)
    if role == "id":
        numbers = list(filter(spelling.is_number, cells[:200]))
        return len(set(numbers)) == len(numbers)
    if role in ("sample", "note"):
        return True
    if column == 0:  # in a lone row, a word could as well be a mistyped number
        return len(cells) > 1 and all(map(spelling.is_word, cells))
    if role or re.search(r"\d", table.name(column)):
        return False
    return any(map(spelling.is_word, cells)) and not any(map(spelling.is_value, cells))


def _warn_of_doubtful_names(table: Table, read: list[int], ids: list[int]) -> None:
    """Warn of each column whose name and values point different ways."""
    if table.header is None:
        return
    data_is_whole = all(map(table.are_ids, read))
    are_letters = all(len(name) == 1 for name in table.header)
    for at in read:
        name = table.name(at)
        named_as = None if table.roles[at] or are_letters else names.role(name)
        may_be_ids = named_as == "id" and len(name) > 1 and table.are_ids(at)
        if not _DISTANCES.isdisjoint(words(name)):
            doubt = "was read, but may hold distances"
        elif name in ("t", "f", "T", "F") and not are_letters:
            doubt = "was read, but may hold times or frequencies"
        elif named_as == "sample" or (may_be_ids and not data_is_whole):
            doubt = "does not fit its name, so it was read as typed"
        else:
            continue
        if not table.is_complex(at):
            caution(f"{parts.place(table, at)} {doubt}; {PICK}")
    for at in sorted(set(range(table.width)).difference(read, ids)):
        if _may_be_data(table, at, data_is_whole):
            caution(f"{parts.place(table, at)} was skipped for its name, but may be data; {PICK}")


def _may_be_data(table: Table, column: int, data_is_whole: bool) -> bool:
    """Whether a column that was skipped for its name looks no different from the data."""
    cells = table.column(column)
    if table.are_ids(column) and not data_is_whole:
        return False
    if table.roles[column] == "sample":
        return not roles.shows_order(cells)
    is_weak = names.may_be_a_sensor(table.name(column))
    return is_weak and spelling.is_number(cells[0]) and not spelling.counts_from(cells, 0, 1)


def _pivot(table: Table, columns: list[int]) -> tuple[np.ndarray, list[str]]:
    """Put each row of a list where its ids say. Several columns of values are one more axis."""
    keys = table.keys
    axes: list[str] = [counted for counted in ("antenna", "sensor") if counted in keys]
    places = {}
    for counted, key in keys.items():
        codes = np.vstack([table.ids(column)[1] for column in key])
        places[counted] = np.unique(codes, axis=1, return_inverse=True)[1].ravel()
    rows = len(table.line_numbers)
    sizes = {counted: int(at.max()) + 1 for counted, at in places.items()}
    if "sample" in keys and rows > np.prod([sizes[counted] for counted in axes]):
        axes.insert(0, "sample")
    shape = [sizes[counted] for counted in axes]
    order = np.ravel_multi_index([places[counted] for counted in axes], shape)
    are_distinct = rows == len(np.unique(order))
    is_complete = are_distinct and rows == np.prod(shape)
    is_partial = are_distinct and "sample" in axes
    if not is_complete and not (is_partial and table.gaps):
        counts = " x ".join(f"{sizes[counted]} {counted}s" for counted in axes)
        raise (Gap if is_partial else FileProblem)(
            f"this is a list whose {rows} rows do not give each of {counts} once; complete it, "
            f"say which column counts the draws, as in {flag('columns', 'sample=run,h')}, or, "
            f"{FOR_LINKS}"
        )
    if not columns:
        raise FileProblem(f"the list has ids, but no values; {PICK}, or, {FOR_LINKS}")
    found = parts.joined(table, columns)
    if table.is_list and found.shape[1] != 1:
        raise FileProblem(f"the list has values {table.listed(columns)}; {PICK}, or, {FOR_LINKS}")
    check_size("the list", (*shape, found.shape[1]))
    values = np.full((np.prod(shape), found.shape[1]), np.nan, complex)
    values[order] = found
    if table.is_list:
        return values.reshape(shape), axes
    return values.reshape(*shape, -1), [*axes, "sensor" if "antenna" in keys else "antenna"]


def _without_row_numbers(table: Table, columns: list[int]) -> list[int]:
    """Drop an unnamed first column that numbers the rows, and object where that is in doubt."""
    _refuse_split_decimals(table)
    cells = table.column(0)
    is_named = table.roles[0] or (table.header and names.is_series(table.header))
    if len(cells) < 2 or len(columns) < 2 or columns[0] != 0 or is_named:
        return columns
    say_which = f"to skip it, use {flag('columns', '2:')}, and to keep it, --columns 1:"
    if len(columns) == table.width and all(map(spelling.is_whole, cells)):
        others = [cell for at, cell in enumerate(table.cells[:1000]) if at % table.width]
        if spelling.counts_from(cells, 0) and all(map(spelling.is_complex, others)):
            return columns[1:]
        counts = spelling.counts_from(cells, 0, 1)
        rises = len(cells) > 2 and all(int(a) < int(b) for a, b in pairwise(cells))
        whole = [spelling.is_whole(cell.lstrip("-")) for cell in others]
        if ((counts or rises) and not any(whole)) or (counts and rises and not all(whole)):
            start = ", ".join(cells[:2])
            raise FileProblem(f"column 1 ({start}, ...) could be row numbers or data; {say_which}")
    are_ids = list(map(table.are_ids, columns[:6]))
    first, second = table.numbers(columns[:2]).T
    if len(cells) < 3 or all(are_ids):
        return columns
    if all(are_ids[:2]) and len(set(first)) < len(first) and first.any():
        values = "re=3,im=4" if table.width == 4 else "3"
        caution(
            f"two columns look like ids; if so, use "
            f"{flag('columns', f'antenna=1,sensor=2,{values}')}, or, {FOR_LINKS}"
        )
    elif _is_evenly_spaced(first) and not _is_evenly_spaced(second):
        caution(f"column 1 was read as data, but rises in even steps; {say_which}")
    return columns


def _is_evenly_spaced(values: np.ndarray) -> bool:
    steps = np.diff(values.real)
    is_even = np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    return not values.imag.any() and steps[0] > 0 and is_even


def _refuse_split_decimals(table: Table) -> None:
    """Refuse `0,25`, which is one number with a decimal comma at least as often as it is two."""
    if table.width != 2 or table.delimiter != "," or table.header:
        return
    rows = [f"{a},{b}" for a, b in zip(table.cells[:400:2], table.cells[1:400:2], strict=True)]
    suspects = [row for row in rows if re.search(r"^-?0,\d\d|^-0,|,0\d|^-?\d,\d{3}|[eE]", row)]
    suspects = suspects or (rows if set(table.column(0)) == {"0"} else [])
    if suspects and all(re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", row) for row in rows):
        raise FileProblem(
            f"line {table.line_numbers[rows.index(suspects[0])]}: {quote(suspects[0])} could be "
            f"two numbers or one with a decimal comma; for two, use {flag('columns', '1,2')}, and "
            "for one, use decimal points or add a first line sep=;"
        )
