"""Find the columns that the user lists, which take the place of every guess about them."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

from wsncore.axis_names import words
from wsnlab.files import names, spelling, units
from wsnlab.files.guards import FileProblem, caution, flag
from wsnlab.files.table import Table

Columns = str | int | Sequence[str | int]
_RANGE = re.compile(r"(\d{0,9}):(\d{0,9})")


@dataclass(frozen=True)
class Stated:
    """What the user says about a file's numbers."""

    columns: tuple[str | int, ...] = ()  # names, numbers from 1, ranges, or NAME=COLUMN
    unit: str | None = None  # as `units.parse` returns it
    variable: str | None = None  # a column that `variable` names, instead of `columns`

    @classmethod
    def parse(cls, columns: Columns | None, unit: str | None) -> "Stated":
        """Check the two arguments of a reader."""
        return cls(() if columns is None else _entries(columns), units.parse(unit))

    def with_variable(self, column: str | None) -> "Stated":
        """Add the column that `variable` names, if it names one."""
        if column and self.columns:
            raise FileProblem(
                f"the variable {column!r} is no sheet, and the columns are already listed; "
                "leave out --variable or --columns"
            )
        return replace(self, variable=column)

    @property
    def names(self) -> list[str]:
        """The entries that may be names in the file's header."""
        texts = (entry for entry in self.columns if isinstance(entry, str))
        return [text.rpartition("=")[2].strip() for text in texts]


def apply(table: Table, stated: Stated) -> Table:
    """Return the table with the user's columns picked and renamed, and with the user's unit."""
    if stated.variable and (named := _named(table, stated.variable)):
        return replace(table, picked=tuple(named), unit=stated.unit)
    entries = (stated.variable,) if stated.variable else stated.columns
    numbers_are_names = _numbers_are_names(table, stated.names)
    picked: list[int] = []
    new_names: dict[int, str] = {}
    for entry in entries:
        new_name, column = _split(table, entry)
        found = _find(table, column, numbers_are_names)
        picked += found
        if new_name:
            new_names |= dict.fromkeys(found, new_name)
    if len(set(picked)) < len(picked):
        twice = next(at for at in picked if picked.count(at) > 1)
        raise FileProblem(f"column {twice + 1} is listed twice; list each column once")
    header = table.header
    if new_names:
        old_names = header or [f"column {at + 1}" for at in range(table.width)]
        header = [new_names.get(at, name) for at, name in enumerate(old_names)]
    return replace(
        table, header=header, picked=tuple(picked), renamed=frozenset(new_names), unit=stated.unit
    )


def no_variables(name: str) -> FileProblem:
    """Return the error for a name that was given for a file without named parts."""
    return FileProblem(f"the file holds one array and no variables; leave out the name {name!r}")


def _entries(columns: Columns) -> tuple[str | int, ...]:
    listed: list[object] = [columns]
    if isinstance(columns, str):
        listed = [*next(csv.reader([" ".join(columns.splitlines())], skipinitialspace=True))]
    elif isinstance(columns, Iterable):
        listed = list(columns)
    entries: list[str | int] = []
    for each in listed:
        if isinstance(each, str) and each.strip():
            entries.append(each.strip())
        elif isinstance(each, Integral) and not isinstance(each, bool):
            entries.append(int(each))
    if not entries or len(entries) < len(listed):
        raise FileProblem(
            f"the columns {columns!r} are not understood; list names, numbers that count from 1, "
            "or ranges, as in a,b or 2,4:6"
        )
    return tuple(entries)


def _split(table: Table, entry: str | int) -> tuple[str, str | int]:
    """Split NAME=COLUMN, unless that is itself a column's name. Without a NAME, give ""."""
    if isinstance(entry, int) or "=" not in entry or entry in table.titles:
        return "", entry
    new_name, _, column = entry.partition("=")
    return new_name.strip(), column.strip()


def _numbers_are_names(table: Table, listed: list[str]) -> bool:
    """Whether the listed numbers all stand in the header, as they do in pandas' 0,1,2."""
    numbers = list(filter(spelling.is_whole, listed))
    if not numbers or not set(numbers) <= set(table.titles):
        return False
    could_count = all(1 <= int(number) <= table.width for number in numbers)
    if could_count and any(table.titles[int(number) - 1] != number for number in numbers):
        first = numbers[0]
        place = table.titles.index(first) + 1
        caution(
            f"{first!r} was taken as the name of column {place}; to count columns instead, "
            f"write ranges, as in {flag('columns', f'{first}:{first}')}"
        )
    return True


def _find(table: Table, entry: str | int, numbers_are_names: bool) -> list[int]:
    """The columns, counted from 0, that one name, number or range stands for."""
    if isinstance(entry, int) or (spelling.is_whole(entry) and not numbers_are_names):
        return _counted(table, int(entry), int(entry))
    if entry not in table.titles and (span := _RANGE.fullmatch(entry)):
        return _counted(table, int(span[1] or 1), int(span[2] or table.width))
    if found := _named(table, entry):
        return found
    if table.header is None:
        raise FileProblem(
            f"there is no header, so there are no variables or names of columns; leave out the "
            f"name {entry!r}, or give numbers, as in {flag('columns', '1,2')}"
        )
    listed = table.listed(range(table.width))
    raise FileProblem(f"no column {entry!r} among {listed}; pick one, or leave out the name")


def _counted(table: Table, first: int, last: int) -> list[int]:
    if not 1 <= first <= last <= table.width:
        asked = f"is no column {first}" if first == last else f"are no columns {first} to {last}"
        raise FileProblem(f"there {asked}; the columns count from 1 to {table.width}")
    return list(range(first - 1, last))


def _named(table: Table, name: str) -> list[int]:
    """The column of that name or else, as `h` stands for `h_re` and `h_im`, its two parts."""
    wanted = words(name)
    header = table.header or []
    exact = [at for at, each in enumerate(header) if name in (each, table.titles[at])]
    if exact or not wanted:
        return exact
    parts = [at for at, each in enumerate(header) if list(names.stem(each)) == wanted]
    return parts or [at for at, each in enumerate(table.titles) if words(each) == wanted]
