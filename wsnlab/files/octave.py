"""Octave's own text format, which its `save` writes by default, whatever the suffix."""

import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from wsnlab.files.variables import GROUP, NUMERIC, TEXT, Variable, subscripts

SIGNATURE = re.compile(rb"^[#%] name: .*\n[#%] type: ", re.MULTILINE)
_FIELD = re.compile(r"^[#%] (\w+): (.*)", re.MULTILINE)
_NUMERIC_TYPE = re.compile(
    r"(float |u?int\d+ |sparse )?(complex |bool )?(diagonal )?(matrix|scalar)"
)


def octave_variables(text: str) -> list[Variable]:
    """List the variables in the text of a file that Octave saved."""
    blocks = iter(re.split(r"(?m)^(?=[#%] name: )", text)[1:])
    return [_variable(block, blocks) for block in blocks]


def _variable(block: str, following: Iterator[str], name: str = "{}") -> Variable:
    """Read one variable. A cell or a struct takes its members from the blocks that follow.

    `name` is a template, in which {} stands for the block's own name and * for a subscript.
    """
    fields = dict(_FIELD.findall(block))
    kind, name = fields["type"].removeprefix("global "), name.replace("{}", fields["name"])
    body = re.sub(r"(?m)^[#%].*\n", "", block)
    shape = int(fields.get("rows", 1)), int(fields.get("columns", 1))
    if "ndims" in fields:
        sizes, _, body = body.partition("\n")
        shape = tuple(map(int, sizes.split()))  # type: ignore[assignment]

    if kind == "cell":
        # The field of a struct array is stored as a cell, and its name already has the *.
        template = name if "(*)" in name else name + "{*}"
        members = [
            _variable(next(following), following, template.replace("*", at))
            for at in subscripts(shape)
        ]
    elif kind.endswith("struct"):
        template = name + ("(*).{}" if kind == "struct" else ".{}")
        count = int(fields["length"])
        members = [_variable(next(following), following, template) for _ in range(count)]
        members = [m for each in members for m in (each.read() if kind == "struct" else [each])]
    else:
        numeric = _NUMERIC_TYPE.fullmatch(kind) or kind == "bool"
        what = NUMERIC if numeric else TEXT if "string" in kind else f"Octave {kind}"
        read = partial(_numbers, body, kind, shape, "ndims" in fields)
        return Variable(name, shape, what, read, matlab=True)
    return Variable(name, shape, GROUP, lambda: members)


def _numbers(body: str, kind: str, shape: tuple[int, ...], by_column: bool) -> np.ndarray:
    if not body.endswith("\n"):
        raise ValueError("the last line of Octave's text is not whole")
    values = np.fromstring(re.sub(r"[(,)]", " ", body).replace("NA", "nan"), sep=" ")
    places = None
    if "sparse" in kind:
        entries = values.reshape(-1, 3 + ("complex" in kind))
        places, values = tuple(entries[:, :2].T.astype(int) - 1), entries[:, 2:].ravel()
    values = values.view(complex) if "complex" in kind else values
    if "diagonal" in kind:
        places = np.diag_indices(min(shape))
    if places is None:
        if values.size != math.prod(shape):
            raise ValueError(f"Octave's header declares {math.prod(shape)} numbers")
        return values.reshape(shape, order="F" if by_column else "C")
    matrix = np.zeros(shape, values.dtype)
    matrix[places] = values
    return matrix
