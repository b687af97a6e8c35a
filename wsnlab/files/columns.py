"""Turn a table, wide or long, into an array: ids count along its axes, and parts are joined."""

import re
from itertools import pairwise

import numpy as np

from wsnlab.files import names, spelling
from wsnlab.files.guards import FileProblem, Gap, caution, check_size, note, quote
from wsnlab.files.table import FOR_LINKS, Roles, Table

_LOSSES, _GAINS = {"loss", "pathloss", "pl", "attenuation"}, {"gain", "level", "path"}
PICK = "pick a column with --variable (variable= in Python)"
_RENAME = "rename it, delete it if it is not data, or end its name with _db if it is in dB"
_DISTANCES = {"distance", "distances", "dist", "range", "length", "km", "metres", "meters"}


def array(table: Table, name: str | None, power: bool = False) -> tuple[np.ndarray, list[str]]:
    """Return the table's numbers, and what the header calls their axes.

    A level L in dB becomes 10^(L/10) with `power`, and the amplitude 10^(L/20) without.
    """
    columns = picked(table, name) if name else without_labels(table)
    keys = key_columns(table)
    for at in columns if table.header and not name else []:
        if _DISTANCES.intersection(names.words(table.listed([at]))) and not table.is_complex(at):
            caution(f"{table.listed([at])} was read, but may hold distances; {PICK}")
    if len(keys) > 1 and not power:
        values, axes = _pivot(table, keys, columns)
    else:
        columns = columns if name else _without_row_numbers(table, columns)
        values, header = joined(table, columns, power), table.header or []
        axes = [header[at] if names.axis(header[at]) else axis for axis, (at, *_) in keys.items()]
    if not power and not values.imag.any() and any(is_level(table, at) for at in columns):
        caution(f"the levels in dB were read as amplitudes with no phase; {FOR_LINKS}")
    return values, axes


def is_level(table: Table, column: int) -> bool:
    """Whether the column holds levels in dB, by its name and by its values."""
    return table.roles[column] == "magnitude" and names.in_decibels(table.listed([column]))


def key_columns(table: Table) -> dict[str, list[int]]:
    """The columns that count antennas, sensors and draws."""
    keys: dict[str, list[int]] = {}
    for column, name in enumerate(table.header or [] if table.width > 1 else []):
        axis = names.axis(name) if table.roles[column] == "id" else table.roles[column]
        if axis in ("antenna", "sensor", "sample"):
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
        listed = table.listed(list(range(table.width)))
        raise FileProblem(f"no column {name!r} among {listed}; pick one, or leave out the name")
    return found


def no_variables(name: str) -> FileProblem:
    """Return the error for a name that was given for a file without named parts."""
    return FileProblem(f"the file holds one array and no variables; leave out the name {name!r}")


def complex_columns(table: Table, columns: list[int]) -> list[int]:
    """Those of the columns that hold complex numbers, whole or in two parts."""
    for pair in ({"real", "imag"}, {"magnitude", "phase"}):
        if pair <= {table.roles[at] for at in columns}:
            return [at for at in columns if table.roles[at] in pair]
    return list(filter(table.is_complex, columns))


def joined(table: Table, columns: list[int], power: bool = False) -> np.ndarray:
    """Read the columns, and join those that the header names as the two parts of a number."""
    values = table.numbers(columns)
    if table.header is None:
        return values
    header = [table.header[column] for column in columns]
    roles = [table.roles[column] for column in columns]
    if len(columns) < table.width:
        note(f"read {table.listed(columns)}, of {table.width} columns")
    for at, (column, name) in enumerate(zip(columns, header, strict=True)):
        place, words = f"column {column + 1} ({quote(name)})", set(names.words(name))
        is_misnamed = not roles[at] and names.role(name) in ("magnitude", "sample")
        if roles[at] == "id" and len(columns) > 1:
            raise FileProblem(f"{place} holds ids that repeat; name it antenna, sensor or sample")
        if is_level(table, column):
            levels = values[:, at].real
            is_positive = 2 * np.sum(levels > 0) > np.sum(np.isfinite(levels))
            sign = -1 if words & _LOSSES and np.nansum(levels) > 0 else 1
            is_known = power or "phase" in roles or words & (_GAINS | {"snr"})
            if sign > 0 and (words & _LOSSES or (is_positive and not is_known)):
                caution(f"{place} was read as a gain; name it gain_db, or loss_db if above 0")
            note(f"read {quote(name)} as a {'loss' if sign < 0 else 'level'} in dB")
            values[:, at] = 10 ** (sign * levels / (10 if power else 20))
        elif is_misnamed and len(name) > 1 and not table.is_complex(column):
            caution(f"{place} does not fit its name, so it was read as typed; {_RENAME}")
        elif roles[at] == "magnitude" and "phase" in roles and values[:, at].real.min() < 0:
            raise FileProblem(f"{place} is negative; if it is in dB, end its name with _db")
        elif roles[at] == "phase" and "magnitude" in roles:
            if not words & names.ANGLES:
                raise FileProblem(f"{place} has no unit; end its name with _deg or _rad")
            values[:, at] *= np.pi / 180 if words & names.DEGREES else 1

    if "imag" in roles or ("real" in roles and len(roles) > 1):
        real, imag = _pairs(header, roles, values, "real", "imag")
        return np.stack([real, imag], axis=-1).view(complex)[..., 0]
    if {"magnitude", "phase"} & set(roles) and not names.is_series(header):
        magnitude, phase = _pairs(header, roles, values, "magnitude", "phase")
        return magnitude * np.exp(1j * phase)
    return values


def _pairs(header: list[str], roles: Roles, values: np.ndarray, *parts: str) -> list[np.ndarray]:
    """Return the columns of each of the two parts, matched by name."""
    first, second = ([at for at, role in enumerate(roles) if role == part] for part in parts)
    stems = [tuple(w for w in names.stem(name) if w not in _LOSSES | _GAINS) for name in header]
    order = {stems[at]: at for at in first}
    if len(order) == len(first):  # with repeated names, as in re,im,re,im, the order pairs them
        second.sort(key=lambda at: order.get(stems[at], -1))
    paired = [stems[at] for at in first] == [stems[at] for at in second]
    if not paired or 2 * len(first) != len(header) or values.imag.any():
        raise FileProblem(
            f"the header {quote(','.join(header))} does not pair each {parts[0]} column with its "
            f"{parts[1]}; name them like re1,im1,re2,im2 or mag1_db,phase1_deg, or {PICK}"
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
    is_partial = "sample" in axes and rows == len(np.unique(order))
    if not rows == len(np.unique(order)) == np.prod(shape) and not (is_partial and table.gaps):
        counts = " x ".join(f"{sizes[axis]} {axis}s" for axis in axes)
        raise (Gap if is_partial else FileProblem)(
            f"this is a list whose {rows} rows do not give each of {counts} once; complete it, "
            f"number the draws in a column named sample, or, {FOR_LINKS}"
        )
    is_long = "antenna" in keys and "sensor" in keys
    columns = (complex_columns(table, columns) or columns) if is_long else columns
    found = joined(table, columns) if columns else np.empty((rows, 0))
    if is_long and found.shape[1] != 1:
        raise FileProblem(f"the list has values {table.listed(columns)}; {PICK}, or, {FOR_LINKS}")
    check_size("the list", (*shape, found.shape[1]))
    values = np.full((np.prod(shape), found.shape[1]), np.nan, complex)
    values[order] = found
    if is_long:
        return values.reshape(shape), axes
    return values.reshape(*shape, -1), [*axes, "sensor" if "antenna" in keys else "antenna"]


def without_labels(table: Table) -> list[int]:
    """Leave out the named columns of ids, times and notes, and a first column of words."""

    def is_label(column: int) -> bool:
        """Whether the column describes the rows instead of holding data."""
        role, found = table.roles[column], table.column(column)
        if role == "id":
            numbers = list(filter(spelling.is_number, found[:200]))
            return len(set(numbers)) == len(numbers)
        if role in ("sample", "note"):
            return True
        if column == 0:  # in a lone row, a word could as well be a mistyped number
            return len(found) > 1 and all(map(spelling.is_word, found))
        if role or re.search(r"\d", table.listed([column])):
            return False
        return any(map(spelling.is_word, found)) and not any(map(spelling.is_value, found))

    labels = set(filter(is_label, range(table.width if table.header else 1)))
    return [at for at in range(table.width) if at not in labels or len(labels) == table.width]


def _without_row_numbers(table: Table, columns: list[int]) -> list[int]:
    """Drop an unnamed first column that numbers the rows, and object where that is in doubt."""
    _refuse_split_decimals(table)
    cells, is_series = table.column(0), table.header and names.is_series(table.header)
    if len(cells) < 2 or len(columns) < 2 or columns[0] or table.roles[0] or is_series:
        return columns
    if len(columns) == table.width and all(map(spelling.is_whole, cells)):
        others = [cell for at, cell in enumerate(table.cells[:1000]) if at % table.width]
        if spelling.counts_from(cells, 0) and all(map(spelling.is_complex, others)):
            return columns[1:]
        counts = spelling.counts_from(cells, 0, 1)
        rises = len(cells) > 2 and all(int(a) < int(b) for a, b in pairwise(cells))
        whole = [spelling.is_whole(cell.lstrip("-")) for cell in others]
        if ((counts or rises) and not any(whole)) or (counts and rises and not all(whole)):
            raise FileProblem(
                f"column 1 ({cells[0]}, {cells[1]}, ...) could be row numbers or data; delete it "
                f"or name it id in a header, or write {cells[0]}.0 if it is data"
            )
    are_ids, (first, second) = list(map(table.are_ids, columns[:6])), table.numbers(columns[:2]).T
    if len(cells) < 3 or all(are_ids):
        return columns
    if all(are_ids[:2]) and len(set(first)) < len(first) and first.any():
        caution(f"two columns look like ids; if so, name them antenna,sensor, or, {FOR_LINKS}")
    elif _is_evenly_spaced(first) and not _is_evenly_spaced(second):
        caution("column 1 rises in even steps; if it is not data, name it freq or time in a header")
    return columns


def _is_evenly_spaced(values: np.ndarray) -> bool:
    steps = np.diff(values.real)
    return not values.imag.any() and steps[0] > 0 and np.allclose(steps, steps[0], 1e-3, 0)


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
            "two numbers or one with a decimal comma; use decimal points, or add a first line sep=;"
        )
