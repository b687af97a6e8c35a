"""What one cell of text is: a number in any usual spelling, a word, or a mistake."""

import re

import numpy as np

NO_RESULT = "#FORMULA!"  # stands for a formula whose value the workbook does not store
_NOT_IN_A_NUMBER = re.compile(r"[^-+0-9.ej()\n]")
_BRACKETED_REAL = re.compile(r"\([^j)]*\)")  # a spreadsheet's way to write a negative number
_MISSING = re.compile(r"[(+-]*(nan|inf|infinity|na|n/a|null|none)([-+ ].*)?[ij)]*|#.*[!?a#]", re.I)
_STARTS_AS_NUMBER = re.compile(r"""[-+(.,'" ]*\d""")
_SHORT_NAME = re.compile(r"[^\W\d_][-_ ]?[(\[]?\d+([_,]\d+)*[)\]]?")  # s1, h_2, H(1,2)
_ADDRESS_OR_DATE = re.compile(
    r"[0-9a-f]{2}([-:][0-9a-f]{2}){3,}|\d{4}-\d\d-\d\d([ T][\d:.]+Z?)?", re.I
)


def parse(cells: list[str], decimal_comma: bool = False) -> np.ndarray | None:
    """Return the cells as complex numbers, or None unless every one is a finite number."""
    # Respelling all the cells as one string is many times faster than one by one.
    text = "\n".join(cells).lower().replace("i", "j").replace("d", "e")
    if decimal_comma:
        text = text.replace(",", ".")
    if " " in text:
        while "  " in text:
            text = text.replace("  ", " ")
        for loose in (" +", "+ ", " -", "- ", " j", "( ", " )"):
            text = text.replace(loose, loose.strip())
    text = text.replace("+-", "-").replace("*j", "j")
    # complex() would accept 1_0 and (1), so refuse those first.
    if _NOT_IN_A_NUMBER.search(text) or _BRACKETED_REAL.search(text):
        return None
    try:
        values = np.fromiter(map(complex, text.split("\n")), complex, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def real_parts(cells: list[str]) -> np.ndarray:
    """The real parts of those cells that are numbers, which is enough to tell their kind."""
    if (values := parse(cells, decimal_comma=True)) is not None:
        return values.real
    parsed = (parse([cell], decimal_comma=True) for cell in cells)
    return np.array([each[0].real for each in parsed if each is not None])


def without_grouping(cells: list[str]) -> list[str]:
    """Remove thousands separators, if a cell such as 1,061.24 proves them and none contradicts."""
    for mark, point in [(",", "."), (".", ","), (" ", ","), ("'", ".")]:
        grouped = re.compile(rf"[-+]?[1-9]\d?\d?([{mark}]\d\d\d)+([{point}]\d*)?").fullmatch
        agree = all(grouped(cell) for cell in cells if mark in cell)
        if agree and any(point in cell or cell.count(mark) > 1 for cell in cells if mark in cell):
            return [cell.replace(mark, "") for cell in cells]
    return cells


def is_number(cell: str) -> bool:
    """Whether the cell is a finite number, with a decimal point or a decimal comma."""
    return parse([cell], decimal_comma=True) is not None


def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or marks a missing number as NaN and #N/A do."""
    return not cell or (cell != NO_RESULT and bool(_MISSING.fullmatch(cell)))


def is_word(cell: str) -> bool:
    """Whether the cell is a name or prose, and not a number, a mistyped one or a missing one."""
    if _MISSING.fullmatch(cell):
        return False
    if _STARTS_AS_NUMBER.match(cell):
        return bool(re.search(r"\s[^\W\d]{3}", cell) or _ADDRESS_OR_DATE.fullmatch(cell))
    if re.search(r"[^\W\d]{2}", cell) or _SHORT_NAME.fullmatch(cell):
        return True
    return bool(re.search(r"[^\W\dijIJ]", cell)) and not re.search(r"\d", cell)


def is_value(cell: str) -> bool:
    """Whether the cell was meant as a number, even if it is mistyped or missing."""
    return bool(_MISSING.fullmatch(cell) or re.search(r"\d", cell)) and not is_word(cell)


def is_whole(cell: str) -> bool:
    """Whether the cell is a whole number of at most 19 digits, with no sign or point."""
    return cell.isascii() and cell.isdigit() and len(cell) < 20


def is_complex(cell: str) -> bool:
    """Whether the cell ends in an imaginary unit."""
    return cell.endswith(("i", "j", "I", "J", "j)", "i)"))


def are_complex(cells: list[str]) -> bool:
    """Whether one of the cells is a number with an imaginary part."""
    return any(map(is_value, filter(is_complex, cells)))


def is_id(cell: str) -> bool:
    """Whether the cell could name a node: a whole number without a sign, or no number at all."""
    return isinstance(as_id(cell), int) or not is_number(cell)


def are_ids(cells: list[str]) -> bool:
    """Whether every cell could name a node."""
    return all(map(is_id, dict.fromkeys(cells)))


def as_id(cell: str) -> int | str:
    """Return an id as an int if it is a whole number such as 3 or 3.0, or else as text."""
    whole = re.fullmatch(r"\d{1,18}(\.0*)?|\d(\.\d+)?[eE]\+\d\d", cell) and float(cell).is_integer()
    return (int(cell) if is_whole(cell) else int(float(cell))) if whole else cell


def natural_order(name: int | str) -> tuple[float, list[int | str]]:
    """A key that sorts numbers by value, and puts ue2 before ue10."""
    number, pieces = parse([str(name)]), enumerate(re.split(r"(\d+)", str(name)))
    value = np.inf if number is None else number[0].real
    return value, [int(piece) if at % 2 else piece for at, piece in pieces]


def counts_from(cells: list[str], *starts: int) -> bool:
    """Whether the cells are whole numbers that go up by one from one of the starts."""
    numbers = [int(cell) if is_whole(cell) else None for cell in cells]
    return any(numbers == list(range(start, start + len(cells))) for start in starts)


def complaint(cell: str) -> str:
    """Say why `parse` refuses the cell, and the cure."""
    if cell == NO_RESULT:
        return "is a formula with no stored value; open the workbook in a spreadsheet, and save it"
    if is_number(cell):
        return "has a comma, but other cells have decimal points; use one of the two"
    if _MISSING.fullmatch(cell) or re.fullmatch(r"[-+]?[\d.]+e\+?\d{3,}", cell, re.IGNORECASE):
        return "is not a finite number; replace it with one"
    if re.search(r"\d[\s,;]+[-+]?\d", cell):
        return "is not one number; use one delimiter throughout, and no thousands separators"
    if re.fullmatch(r"\([\d.,]+\)", cell):
        return "could be negative or positive; write it without brackets, with its sign"
    return "is not a number; write it like 1.5, 2e-3 or 1+2i, or start a line of text with #"


def looks_cut_off(last: str, others: list[str]) -> bool:
    """Whether the last cell lacks the imaginary part or the decimals that all the others have."""
    if len(others) < 3:
        return False
    if all(map(is_complex, others)):
        return not is_complex(last)

    def ending(cell: str) -> str:
        """The pattern of what follows the whole part, such as .000e+00."""
        return re.sub(r"\d", "0", re.sub(r"^[-+]?\d*", "", cell)).replace("-", "+")

    usual, *different = set(map(ending, others))
    return not different and "0000" in usual and len(ending(last)) < len(usual)
