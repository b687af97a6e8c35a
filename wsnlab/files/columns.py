"""Turn a table, wide or long, into an array: ids count along its axes, and parts are joined."""

import re
from itertools import pairwise

import numpy as np

from wsnlab.files import names, spelling
from wsnlab.files.guards import FileProblem, caution, quote
from wsnlab.files.table import FOR_LINKS, Table

_LOSSES, _GAINS = {"loss", "pathloss", "attenuation"}, {"gain", "level", "path"}


def array(table: Table, name: str | None, power: bool = False) -> tuple[np.ndarray, list[str]]:
    """Return the table's numbers, and what the header calls their axes.

    A level L in dB becomes 10^(L/10) with `power`, and the amplitude 10^(L/20) without.
    """
    columns = picked(table, name) if name else without_labels(table)
    keys = key_columns(table)
    if len(keys) > 1 and not power:
        return _pivot(table, keys, columns)
    if not name:
        _refuse_split_decimals(table)
        if len(columns) == table.width > 1 and _starts_with_index(table):
            del columns[0]
        _warn_if_unnamed_axes(table, columns)
    values = joined(table, columns, power)
    header = table.header or []
    return values, [header[at[0]] for at in keys.values()]


def key_columns(table: Table) -> dict[str, list[int]]:
    """The columns that count antennas, sensors and draws."""
    keys: dict[str, list[int]] = {}
    for column, name in enumerate(table.header or [] if table.width > 1 else []):
        axis = names.axis(name)
        if axis == "sample" or (axis in ("antenna", "sensor") and are_ids(table, column)):
            keys.setdefault(axis, []).append(column)
    return keys


def picked(table: Table, name: str) -> list[int]:
    """The column of that name, or the two parts of it."""
    if table.header is None:
        raise no_variables(name)
    stem = tuple(names.words(name))
    found = [at for at, each in enumerate(table.header) if each == name]
    found = found or [at for at, each in enumerate(table.header) if names.stem(each) == stem]
    if not found:
        listed = quote(", ".join(table.header), 200)
        raise FileProblem(f"no column {name!r} among {listed}; pick one, or leave out the name")
    return found


def no_variables(name: str) -> FileProblem:
    """Return the error for a name that was given for a file without named parts."""
    return FileProblem(f"the file holds one array and no variables; leave out the name {name!r}")


def complex_columns(table: Table, columns: list[int]) -> list[int]:
    """Those of the columns that hold complex numbers, whole or in two parts."""
    roles = {at: names.role(table.header[at]) if table.header else None for at in columns}
    for pair in ({"real", "imag"}, {"magnitude", "phase"}):
        if pair <= set(roles.values()):
            return [at for at in columns if roles[at] in pair]
    top_cells = (table.column(at)[:200] for at in columns)
    is_complex = [
        any(spelling.is_complex(c) and spelling.is_value(c) for c in each) for each in top_cells
    ]
    return [at for at, found in zip(columns, is_complex, strict=True) if found]


def joined(table: Table, columns: list[int], power: bool = False) -> np.ndarray:
    """Read the columns, and join those that the header names as the two parts of a number."""
    values = table.numbers(columns)
    if table.header is None:
        return values
    header = [table.header[column] for column in columns]
    roles = [names.role(name) for name in header]
    for at, (column, name) in enumerate(zip(columns, header, strict=True)):
        place = f"column {column + 1} ({quote(name)})"
        if roles[at] == "id" and len(columns) > 1 and are_ids(table, column):
            raise FileProblem(
                f"{place} holds ids among the numbers, and they repeat; in a list of entries, "
                "name the columns of ids antenna, sensor and sample"
            )
        if roles[at] == "magnitude" and names.in_decibels(name):
            sign = -1 if _LOSSES & set(names.words(name)) else 1
            values[:, at] = 10 ** (sign * values[:, at].real / (10 if power else 20))
        elif roles[at] == "magnitude" and "phase" in roles and values[:, at].real.min() < 0:
            raise FileProblem(f"{place} is negative; if it is in dB, end its name with _db")
        elif roles[at] == "phase" and "magnitude" in roles:
            words = set(names.words(name))
            if not words & (names.DEGREES | names.RADIANS):
                raise FileProblem(
                    f"{place} is a magnitude or a phase without a unit; end the names of phases "
                    "with _deg or _rad, and of magnitudes in dB with _db"
                )
            values[:, at] *= np.pi / 180 if words & names.DEGREES else 1

    if "imag" in roles or ("real" in roles and len(roles) > 1):
        real, imag = _pairs(header, values, "real", "imag")
        return np.stack([real, imag], axis=-1).view(complex)[..., 0]
    if {"magnitude", "phase"} & set(roles) and not names.is_series(header):
        magnitude, phase = _pairs(header, values, "magnitude", "phase")
        return magnitude * np.exp(1j * phase)
    return values


def _pairs(header: list[str], values: np.ndarray, one: str, other: str) -> list[np.ndarray]:
    """Return the columns of the role `one` and those of the role `other`, matched by name."""
    first, second = ([a for a, n in enumerate(header) if names.role(n) == r] for r in (one, other))
    stems = [tuple(w for w in names.stem(name) if w not in _LOSSES | _GAINS) for name in header]
    order = {stems[at]: at for at in first}
    if len(order) == len(first):  # with repeated names, as in re,im,re,im, the order pairs them
        second.sort(key=lambda at: order.get(stems[at], -1))
    paired = [stems[at] for at in first] == [stems[at] for at in second]
    if not paired or 2 * len(first) != len(header) or values.imag.any():
        raise FileProblem(
            f"the header {quote(','.join(header))} does not pair every {one} column with its "
            f"{other}; name them like re1,im1,re2,im2 or mag1_db,phase1_deg, each holding real "
            "numbers, or pick a column with --variable"
        )
    return [values[:, first].real, values[:, second].real]


def _pivot(
    table: Table, keys: dict[str, list[int]], columns: list[int]
) -> tuple[np.ndarray, list[str]]:
    """Put each row of a list where its ids say. Several columns of values are one more axis."""
    axes: list[str] = [axis for axis in ("antenna", "sensor") if axis in keys]
    columns = [at for at in columns if not any(at in each for each in keys.values())]
    places = {}
    for axis, key in keys.items():
        codes = np.vstack([table.ids(column)[1] for column in key])
        places[axis] = np.unique(codes, axis=1, return_inverse=True)[1].ravel()
    rows, sizes = len(table.line_numbers), {axis: at.max() + 1 for axis, at in places.items()}
    if "sample" in keys and rows > np.prod([sizes[axis] for axis in axes]):
        axes.insert(0, "sample")
    shape = [int(sizes[axis]) for axis in axes]
    order = np.ravel_multi_index([places[axis] for axis in axes], shape)
    if not rows == len(np.unique(order)) == np.prod(shape):
        counts = " x ".join(f"{sizes[axis]} {axis}s" for axis in axes)
        raise FileProblem(
            f"this is a list whose {rows} rows do not give each of {counts} once; complete it, "
            f"number the draws in a column named sample, or, {FOR_LINKS}"
        )
    is_long = "antenna" in keys and "sensor" in keys
    columns = (complex_columns(table, columns) or columns) if is_long else columns
    values = joined(table, columns)[order.argsort()] if columns else np.empty((rows, 0))
    if is_long and values.shape[1] != 1:
        listed = quote(", ".join((table.header or [])[at] for at in columns), 200)
        raise FileProblem(
            f"this is a list, and one column must hold its values, not {listed}; "
            f"pick one with --variable (variable= in Python), or, {FOR_LINKS}"
        )
    if not values.imag.any() and any(names.in_decibels((table.header or [])[at]) for at in columns):
        caution(f"the levels in dB were read as amplitudes with no phase; {FOR_LINKS}")
    if is_long:
        return values.reshape(shape), axes
    return values.reshape(*shape, -1), [*axes, "sensor" if "antenna" in keys else "antenna"]


def are_ids(table: Table, column: int) -> bool:
    """Whether the column holds only whole numbers and words, judging by its first rows."""
    found = set(table.column(column)[:2000])
    return all(
        isinstance(spelling.as_id(c), int) or spelling.parse([c], True) is None for c in found
    )


def without_labels(table: Table) -> list[int]:
    """Leave out the named columns of ids, times and notes, and a first column of words."""

    def is_label(column: int) -> bool:
        """Whether the column describes the rows instead of holding data."""
        name = table.header[column] if table.header else None
        role = None if name is None else names.role(name)
        if role in ("sample", "note"):
            return True
        if role == "id":
            numbers = [
                c for c in table.column(column)[:200] if spelling.parse([c], True) is not None
            ]
            return are_ids(table, column) and len(set(numbers)) == len(numbers)
        if column == 0:  # in a lone row, a word could as well be a mistyped number
            return len(table.line_numbers) > 1 and all(map(spelling.is_word, table.column(0)))
        if name is None or role or re.search(r"\d", name):
            return False
        found = table.column(column)
        return any(map(spelling.is_word, found)) and not any(map(spelling.is_value, found))

    candidates = range(table.width if table.header else 1)
    labels = set(filter(is_label, candidates))
    return [at for at in range(table.width) if at not in labels or len(labels) == table.width]


def _warn_if_unnamed_axes(table: Table, columns: list[int]) -> None:
    """Warn where the first columns look like ids or like the ticks of an axis."""
    rows = len(table.line_numbers)
    is_named = table.header and (names.role(table.header[0]) or names.is_series(table.header))
    if rows < 3 or len(columns) < 2 or columns[0] or is_named:
        return
    is_whole = [
        all(isinstance(spelling.as_id(c), int) for c in table.column(at)[:200])
        for at in columns[:6]
    ]
    first = table.numbers([0])[:, 0]
    if all(is_whole[:2]) and not all(is_whole) and len(np.unique(first)) < rows and first.any():
        caution(
            "it was read as a matrix, but its first columns look like ids; if it is a list of "
            f"entries, add a header such as antenna,sensor,re,im, or, {FOR_LINKS}"
        )
    elif (
        not all(is_whole)
        and _is_evenly_spaced(first)
        and not _is_evenly_spaced(table.numbers([1])[:, 0])
    ):
        caution(
            "column 1 was read as data, but it rises in even steps; if it holds frequencies or "
            "times, delete it or name it freq or time in a header"
        )


def _is_evenly_spaced(values: np.ndarray) -> bool:
    steps = np.diff(values.real)
    return not values.imag.any() and steps[0] > 0 and np.allclose(steps, steps[0], 1e-3, 0)


def _starts_with_index(table: Table) -> bool:
    """Whether an unnamed first column numbers the rows. Refuse where it is in doubt."""
    first = table.column(0)
    if table.header and (names.is_series(table.header) or names.role(table.header[0])):
        return False
    if len(first) < 2 or not all(map(spelling.is_whole, first)):
        return False
    others = [cell for at, cell in enumerate(table.cells[:1000]) if at % table.width]
    counts = spelling.counts_from(first, 0, 1)
    if counts and first[0] == "0" and all(map(spelling.is_complex, others)):
        return True
    rises = len(first) > 2 and all(int(a) < int(b) for a, b in pairwise(first))
    whole = [spelling.is_whole(cell.lstrip("-")) for cell in others]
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
    suspects = [row for row in rows if re.search(r"^-?0,\d\d|^-0,|,0\d|^-?\d,\d{3}|[eE]", row)]
    if suspects or set(left) == {"0"}:
        row = (suspects or rows)[0]
        raise FileProblem(
            f"line {table.line_numbers[rows.index(row)]}: {quote(row)} could be two numbers or one "
            "with a decimal comma; use decimal points, or start the file with the line sep=;"
        )
