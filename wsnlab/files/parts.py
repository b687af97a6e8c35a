"""Read a table's columns of data: levels in dB become linear, and two parts become one number."""

from collections import defaultdict

import numpy as np

from wsncore.axis_names import words
from wsnlab.files import names, spelling, units
from wsnlab.files.guards import FileProblem, caution, flag, note, quote
from wsnlab.files.table import Table

PICK = f"list the columns to read with {flag('columns', 'A,B')}"
_LOSSES = {"loss", "pathloss", "pl", "attenuation"}
_GAINS = {"gain", "level", "path"}
_CARTESIAN = ("real", "imag")
_POLAR = ("magnitude", "phase")


def place(table: Table, column: int) -> str:
    """A column's number and name, for a message."""
    title = f" ({quote(table.titles[column])})" if table.titles else ""
    return f"column {column + 1}{title}"


def complex_columns(table: Table, columns: list[int]) -> list[int]:
    """Those of the columns that hold complex numbers, whole or in two parts."""
    for pair in (_CARTESIAN, _POLAR):
        if set(pair) <= {table.roles[at] for at in columns}:
            return [at for at in columns if table.roles[at] in pair]
    return list(filter(table.is_complex, columns))


def unit_of(table: Table, column: int) -> str | None:
    """Return `units.DECIBELS` or `units.LOSS`, or None for a column that is read as typed."""
    role = table.roles[column]
    name = table.name(column)
    if table.unit == units.LINEAR or role == "phase":
        return None
    if table.unit is None and not (role == "magnitude" and names.in_decibels(name)):
        return None
    is_loss = not _LOSSES.isdisjoint(words(name)) and _is_mostly_positive(table, column)
    return units.LOSS if is_loss or table.unit == units.LOSS else units.DECIBELS


def joined(table: Table, columns: list[int], power: bool = False) -> np.ndarray:
    """Read the columns, and join those that the header names as the two parts of a number.

    A level L in dB becomes 10^(L/10) with `power`, and the amplitude 10^(L/20) without.
    """
    values = table.numbers(columns)
    if table.header is None and table.unit is None:
        return values
    pair = _pair_among(table, columns)
    if pair == _CARTESIAN and units.is_logarithmic(table.unit):
        raise units.not_levels(table.listed(columns))
    is_polar = {table.roles[column] for column in columns}.issuperset(_POLAR)
    for at, column in enumerate(columns):
        role = table.roles[column]
        if role == "id" and len(columns) > 1:
            raise FileProblem(
                f"{place(table, column)} holds ids that repeat; {PICK}, with "
                f"antenna={column + 1}, sensor={column + 1} or sample={column + 1} among them if "
                "it counts those"
            )
        if unit := unit_of(table, column):
            values[:, at] = units.to_linear(place(table, column), values[:, at], unit, power)
        elif is_polar and role == "magnitude" and values[:, at].real.min() < 0:
            raise FileProblem(
                f"{place(table, column)} is negative; if it is in dB, use {flag('unit', 'dB')}"
            )
        elif is_polar and role == "phase":
            values.real[:, at] *= _radians_per_unit(table, column)
    if pair is None:
        return values
    first, second = _paired(table, columns, values, pair)
    if pair == _POLAR:
        return first * np.exp(1j * second)
    return np.stack([first, second], axis=-1).view(complex)[..., 0]


def explain(table: Table, columns: list[int], power: bool = False) -> None:
    """Note how `joined` reads the columns, and warn where their unit is in doubt."""
    by_unit = defaultdict(list)
    pair = _pair_among(table, columns)
    for column in columns:
        unit = unit_of(table, column)
        if unit:
            by_unit[unit].append(column)
        if table.unit is None and table.header:
            _warn_of_doubtful_unit(table, column, unit, may_be_positive=power or pair == _POLAR)
    for unit, group in by_unit.items():
        note(f"read {table.listed(group)} as {units.describe(unit, power)}")
    if pair:
        kinds = "magnitudes and phases" if pair == _POLAR else "real and imaginary parts"
        note(f"joined the columns in pairs, as {kinds}")


def _warn_of_doubtful_unit(
    table: Table, column: int, unit: str | None, may_be_positive: bool
) -> None:
    name = table.name(column)
    if unit == units.DECIBELS:
        said = set(words(name))
        is_gain = may_be_positive or said & (_GAINS | {"snr"})
        if said & _LOSSES or (not is_gain and _is_mostly_positive(table, column)):
            caution(
                f"{place(table, column)} was read as a gain; confirm it with "
                f"{flag('unit', 'dB')}, or use --unit {units.LOSS} if larger numbers are weaker"
            )
    is_misnamed = table.roles[column] is None and names.role(name) == "magnitude"
    if is_misnamed and not table.is_complex(column):
        caution(
            f"{place(table, column)} does not fit its name, so it was read as typed; "
            f"for levels, {units.SAY_WHICH}"
        )


def _is_mostly_positive(table: Table, column: int) -> bool:
    values = spelling.real_parts(table.column(column))
    return bool(np.sum(values > 0) > np.sum(values < 0))


def _pair_among(table: Table, columns: list[int]) -> tuple[str, str] | None:
    """The two kinds of part that these columns must pair up as, or None if each stands alone."""
    roles = {table.roles[at] for at in columns}
    for pair in (_CARTESIAN, _POLAR):
        if roles.issuperset(pair):
            return pair
    if table.picked or (table.unit and roles == {"magnitude"}):
        return None
    # Unless the user asks for it, a part without its partner is a mistake.
    if "imag" in roles or ("real" in roles and len(columns) > 1):
        return _CARTESIAN
    if roles.intersection(_POLAR) and not names.is_series([table.name(at) for at in columns]):
        return _POLAR
    return None


def _radians_per_unit(table: Table, column: int) -> float:
    said = set(words(table.name(column)))
    if not said & names.ANGLES:
        raise FileProblem(
            f"{place(table, column)} has no unit; end its name with _deg or _rad, or rename it "
            f"as in {flag('columns', f'mag,phase_deg={column + 1}')}"
        )
    return np.pi / 180 if said & names.DEGREES else 1


def _paired(
    table: Table, columns: list[int], values: np.ndarray, pair: tuple[str, str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values of each of the two parts, matched by name."""
    header = [table.name(column) for column in columns]
    roles = [table.roles[column] for column in columns]
    first = [at for at, role in enumerate(roles) if role == pair[0]]
    second = [at for at, role in enumerate(roles) if role == pair[1]]
    stems = [tuple(w for w in names.stem(name) if w not in _LOSSES | _GAINS) for name in header]
    order = {stems[at]: at for at in first}
    if len(order) == len(first):  # with repeated names, as in re,im,re,im, the order pairs them
        second.sort(key=lambda at: order.get(stems[at], -1))
    is_paired = [stems[at] for at in first] == [stems[at] for at in second]
    if not is_paired or 2 * len(first) != len(header) or values.imag.any():
        raise FileProblem(
            f"the header {quote(','.join(header))} does not pair each {pair[0]} column with its "
            f"{pair[1]}; {PICK}, or name them like re1,im1,re2,im2 or mag1_db,phase1_deg"
        )
    return values[:, first].real, values[:, second].real
