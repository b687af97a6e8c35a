"""The cells of a table, what each column is, and its columns as numbers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsncore.axis_names import axis
from wsnlab.files import roles, spelling, text
from wsnlab.files.guards import FileProblem, Gap, describe_numbers, describe_shape, flag, quote

Roles = list[str | None]
FOR_LINKS = "for the links of a network, use wsncore network --links (load_links in Python)"
_EMPTY = "the cell is empty; fill it in"
_CHUNK = 20_000  # cells parsed at once, which bounds the search for a bad one
_ENOUGH = 200  # cells that are enough to tell a column's kind
_LONGEST_LIST = 200  # characters of names in a message


@dataclass(frozen=True)
class Table:
    """The cells of a table as text, with its header and what the user says about its columns."""

    cells: list[str]  # row after row
    width: int
    line_numbers: Sequence[int]  # of each row
    header: list[str] | None = None  # the names by which the columns are understood
    titles: tuple[str, ...] = ()  # the same, as the file spells them
    delimiter: str = "\t"
    ends_mid_line: bool = False
    row_name: str = "line"  # a graph has edges and an array rows, where text has lines
    gaps: bool = False  # whether a missing number is read as NaN, and not refused
    picked: tuple[int, ...] = ()  # the columns that the user lists, in that order
    renamed: frozenset[int] = frozenset()  # those of them whose name the user gives
    unit: str | None = None  # the unit that the user states

    @classmethod
    def of_array(cls, label: str, values: np.ndarray) -> "Table":
        """Present a matrix as a table without a header, so that its columns can be picked."""
        if values.ndim != 2:
            raise FileProblem(
                f"{label} is {describe_shape(values.shape)}, and only a matrix or a table has "
                f"columns; leave them out, and name its axes with {flag('axes', 'A,B')}"
            )
        text.require_room(values.size, characters=20 * values.size)
        cells = [str(each if each.imag else each.real) for each in values.ravel().tolist()]
        rows, width = values.shape
        return cls(cells, width, range(1, rows + 1), row_name="row")

    @cached_property
    def roles(self) -> Roles:
        """What each column is: what the user says, or else what its name and cells suggest."""
        if self.header is None:
            return [None] * self.width
        header = roles.Header(self.header)
        found = [roles.guess(header, at, self.column(at)) for at in range(self.width)]
        for at, role in enumerate(header.roles):
            if at in self.renamed or (self.unit and role == "magnitude"):
                found[at] = role
        for at in self._listed_as_data(found):
            found[at] = None
        return found

    def _listed_as_data(self, found: Roles) -> set[int]:
        """The listed columns that are plain data, although their names suggest otherwise."""
        data = {at for at in self.picked if found[at] in ("id", "sample", "note")}
        counted = {_axis_of(found[at], self.name(at)) for at in data} - {None}
        if len(counted) > 1:
            data.clear()  # the ids of a list, as in ap,ue,h
        if not any(found[at] == "magnitude" for at in self.picked):
            data.update(at for at in self.picked if found[at] == "phase")
        return data - self.renamed

    @cached_property
    def keys(self) -> dict[str, list[int]]:
        """The columns that count antennas, sensors and draws."""
        keys: dict[str, list[int]] = {}
        if self.header is None or self.width == 1:
            return keys
        for at, name in enumerate(self.header):
            if counted := _axis_of(self.roles[at], name):
                keys.setdefault(counted, []).append(at)
        for counted, columns in keys.items():
            keys[counted] = [at for at in columns if at in self.renamed] or columns
        return keys

    @property
    def is_list(self) -> bool:
        """Whether columns count both antennas and sensors, so that each row is one entry."""
        return "antenna" in self.keys and "sensor" in self.keys

    def name(self, column: int) -> str:
        """The name by which a column is understood, or "" without a header."""
        return self.header[column] if self.header else ""

    def is_complex(self, column: int) -> bool:
        """Whether one of the column's first cells has an imaginary part."""
        return spelling.are_complex(self.cells[column : _ENOUGH * self.width : self.width])

    def are_ids(self, column: int) -> bool:
        """Whether the column holds only whole numbers and words."""
        return spelling.are_ids(self.column(column))

    def listed(self, columns: Iterable[int]) -> str:
        """The names of the columns or else their numbers, for a message."""
        columns = list(columns)
        numbers = describe_numbers("column", (at + 1 for at in columns))
        if not self.titles:
            return numbers
        names = ", ".join(self.titles[at] or f"column {at + 1}" for at in columns)
        if len(names) > _LONGEST_LIST:
            return f"{numbers} ({quote(names)})"
        return quote(names, _LONGEST_LIST)

    def place(self, row: int, column: int) -> str:
        """Where a cell is, for a message."""
        where = f"{self.row_name} {self.line_numbers[row]}"
        return where if self.row_name == "edge" else f"{where}, column {column + 1}"

    def column(self, column: int) -> list[str]:
        """The cells of one column, from top to bottom."""
        return self.cells[column :: self.width]

    def ids(self, *columns: int) -> tuple[list[int | str], np.ndarray]:
        """The distinct ids in the columns, in natural order, and each cell's place among them."""
        found = [cell for column in columns for cell in self.column(column)]
        id_of = {cell: spelling.as_id(cell) for cell in dict.fromkeys(found)}
        texts = [cell for cell, each in id_of.items() if isinstance(each, str)]
        # Among numbers NA is a missing id, but among names it is one more name.
        missing = texts if all(map(spelling.is_gap, texts)) else [c for c in texts if not c]
        if missing:
            column, row = divmod(found.index(missing[0]), len(self.line_numbers))
            fault = f"{quote(missing[0])} is no id; fill it in" if missing[0] else _EMPTY
            raise FileProblem(f"{self.place(row, columns[column])}: {fault}")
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
        if self.ends_mid_line and self.width - 1 in columns:
            last = len(chosen) - len(columns) + columns.index(self.width - 1)
            if spelling.looks_cut_off(chosen[last], chosen[:last][-_ENOUGH:]):
                raise problem(last, "looks cut off; copy the file again, or end its line")
        return values.reshape(-1, len(columns))


def _axis_of(role: str | None, name: str) -> str | None:
    """The axis along which a column of this role and name counts, if it does."""
    counted = axis(name) if role == "id" else role
    return counted if counted in ("antenna", "sensor", "sample") else None
