"""An array known from its header alone, and the choice of one among several."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wsncore.files.guards import FileProblem, check_size, damaged, describe_shape

NUMERIC = "numeric"
_TEXT_KINDS = ("char", "string", "text")
_MOST_LISTED = 20


@dataclass(frozen=True)
class Variable:
    name: str  # empty for the one array of a .npy file
    shape: tuple[int, ...]
    kind: str  # NUMERIC, or what it is instead, such as "cell"
    read: Callable[[], np.ndarray]

    @property
    def label(self) -> str:
        return f"variable {self.name!r}" if self.name else "the array"

    def load(self) -> np.ndarray:
        """Check the header, and only then read the numbers, as float or complex."""
        if self.kind != NUMERIC:
            raise FileProblem(
                f"{self.label} holds {self.kind} data, which is not read; "
                "save the numbers as a plain numeric array of their own"
            )
        if 0 in self.shape:
            raise FileProblem(f"{self.label} is empty; save it again with its numbers")
        check_size(self.label, self.shape)
        try:
            values = np.asarray(self.read())
            return values.astype(complex if np.iscomplexobj(values) else float, copy=False)
        except (FileProblem, MemoryError):
            raise
        except Exception as error:
            raise FileProblem(damaged(self.label, error)) from error


def choose(
    variables: list[Variable], name: str | None, flag: str, *, skip_scalars: bool
) -> Variable:
    """Return the variable of that name or, without a name, the only one that could be meant."""
    if not variables:
        raise FileProblem("the file holds no variables; save it again")
    cure = f"pick one with {flag} (variable='NAME' in Python)"
    if name is not None:
        for variable in variables:
            if variable.name == name:
                return variable
        if not variables[0].name:
            raise no_variables(name)
        raise FileProblem(f"no variable {name!r} among {_listing(variables)}; {cure}")

    # A struct or a cell stays a candidate: the numbers that were meant may be inside it.
    candidates = [v for v in variables if v.kind not in _TEXT_KINDS] or variables
    if skip_scalars:
        arrays = [v for v in candidates if v.kind != NUMERIC or math.prod(v.shape) != 1]
        candidates = arrays or candidates
    if len(candidates) > 1:
        raise FileProblem(f"several variables: {_listing(variables)}; {cure}")
    return candidates[0]


def no_variables(name: str) -> FileProblem:
    return FileProblem(f"the file holds one array and no variables; leave out the name {name!r}")


def _listing(variables: list[Variable]) -> str:
    largest_first = sorted(variables, key=lambda v: (v.kind != NUMERIC, -math.prod(v.shape)))
    entries = [
        f"{v.name} ({describe_shape(v.shape) if v.kind == NUMERIC else v.kind})"
        for v in largest_first[:_MOST_LISTED]
    ]
    more = len(variables) - len(entries)
    return ", ".join(entries) + (f" and {more} more" if more else "")
