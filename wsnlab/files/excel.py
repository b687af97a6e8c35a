"""Excel workbooks, with one table per sheet."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from wsnlab.files import spelling, text
from wsnlab.files.variables import TABLE, Variable


def sheet_variables(path: Path) -> list[Variable]:
    """List the sheets that are not empty."""
    variables = []
    for sheet in _sheets(path, formulas=True):
        shape = (sheet.max_row, sheet.max_column) if sheet.max_row else ()
        if any(cell.value is not None for row in _rows(sheet) for cell in row):
            cells = (cell for row in _rows(sheet) for cell in row)
            prose = not any(c.data_type == "f" or spelling.is_number(str(c.value)) for c in cells)
            read = partial(_read, path, sheet.title)
            variables.append(Variable(sheet.title, shape, TABLE, read, prose=prose))
    return variables


def _sheets(path: Path, formulas: bool) -> Iterator[Any]:
    """Yield each sheet, with its formulas or else with their stored values."""
    from openpyxl import load_workbook

    load = partial(load_workbook, read_only=True, data_only=not formulas, keep_links=False)
    with path.open("rb") as stream, closing(load(stream)) as book:
        yield from book.worksheets


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some programs state them wrongly
    return sheet.rows


def _read(path: Path, name: str) -> text.Lines:
    def value(stored: Any, typed: Any) -> object:
        """The cell's value, or a mark if it is a formula that was never calculated."""
        is_lost = typed.data_type == "f" and stored.data_type == "n" and stored.value is None
        return spelling.NO_RESULT if is_lost else stored.value

    stored, typed = (
        (row for sheet in _sheets(path, formulas) if sheet.title == name for row in _rows(sheet))
        for formulas in (False, True)
    )
    return text.lines_of_rows(list(map(value, *rows)) for rows in zip(stored, typed, strict=True))
