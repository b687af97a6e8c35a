"""Excel workbooks, with one table per sheet."""

from contextlib import AbstractContextManager, closing
from functools import partial
from pathlib import Path
from typing import IO, Any

from wsnlab.files import guards, text
from wsnlab.files.guards import FileProblem
from wsnlab.files.variables import TABLE, Variable


def sheet_variables(path: Path) -> list[Variable]:
    """List the sheets that are not empty."""
    from openpyxl import load_workbook

    def open_book(stream: IO[bytes]) -> AbstractContextManager[Any]:
        """Open the workbook for its values, without formulas or links."""
        try:
            return closing(load_workbook(stream, read_only=True, data_only=True, keep_links=False))
        except (KeyError, OSError, ValueError) as error:
            raise FileProblem(guards.unreadable("the workbook", error)) from error

    def read(name: str) -> text.Lines:
        """The rows of one sheet, as lines of text."""
        with path.open("rb") as stream, open_book(stream) as book:
            book[name].reset_dimensions()  # some programs state them wrongly
            return text.lines_of_rows(book[name].values)

    variables = []
    with path.open("rb") as stream, open_book(stream) as book:
        for sheet in book.worksheets:
            shape = (sheet.max_row, sheet.max_column) if sheet.max_row else ()
            sheet.reset_dimensions()
            if any(cell is not None for row in sheet.values for cell in row):
                variables.append(Variable(sheet.title, shape, TABLE, partial(read, sheet.title)))
    return variables
