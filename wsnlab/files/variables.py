"""What a file holds, known from headers alone, and the path that picks one thing from it."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from wsnlab.files import columns, selection
from wsnlab.files.guards import FileProblem, caution, check_size, describe_shape, note
from wsnlab.files.layout import read_table
from wsnlab.files.selection import Stated, no_variables
from wsnlab.files.table import Table

NUMERIC, TABLE, GROUP, TEXT = "numeric", "table", "group", "text"
_MOST_LISTED = 20
_SUBSCRIPT = r"[{(][\d,: ]+[})]"
_PARTS = [("real", "imag"), ("real", "imaginary"), ("re", "im")]
# These only cause a warning, and are never joined unasked: Hr may be a reflected channel.
_LETTER_PARTS = [("r", "i"), ("i", "q")]


@dataclass(frozen=True)
class Variable:
    """An array, a table or a group in a file, described without reading its data."""

    name: str  # its whole path; empty for the one array or table of a file
    shape: tuple[int, ...]
    kind: str  # NUMERIC, TABLE, GROUP, TEXT, or a description such as "MATLAB object"
    read: Callable[[], Any]  # returns an array, a table's Lines, or a group's variables
    dimensions: tuple[str, ...] = ()  # what the file calls the axes
    matlab: bool = False  # whether it comes from a language that puts draws last
    members: tuple["Variable", ...] = ()  # those of a cell or a struct array, taken together
    prose: bool = False  # whether it is a sheet without numbers

    @property
    def label(self) -> str:
        """What a message calls this variable."""
        if self.kind == TABLE:
            return f"sheet {self.name!r}" if self.name else "the table"
        return f"variable {self.name!r}" if self.name else "the array"

    def table(self, stated: Stated, edges: bool = False) -> Table | None:
        """The variable as a table, if it is one or if the user picks among its columns."""
        if self.kind == TABLE:
            return read_table(self.read(), stated, edges)
        if stated.columns:
            return selection.apply(Table.of_array(self.label, self.load()), stated)
        return None

    def load(self) -> np.ndarray:
        """Check the header, and only then read the numbers, as float or complex."""
        if self.kind == TABLE:
            return columns.array(read_table(self.read()))[0]
        if self.kind != NUMERIC:
            raise FileProblem(f"{self.label} holds {self.kind} data; save a plain numeric array")
        if 0 in self.shape:
            raise FileProblem(f"{self.label} is empty; save it again with its numbers")
        check_size(self.label, self.shape)
        values = np.asarray(self.read())
        return values.astype(complex if np.iscomplexobj(values) else float, copy=False)


def subscripts(shape: tuple[int, ...]) -> Iterator[str]:
    """MATLAB's subscripts of a cell's members, in its order."""
    sizes = shape if sum(size > 1 for size in shape) > 1 else (math.prod(shape),)
    return (",".join(str(at + 1) for at in place[::-1]) for place in np.ndindex(sizes[::-1]))


def choose(
    variables: list[Variable], name: str | None, flag: str, *, skip_scalars: bool
) -> tuple[Variable, str | None]:
    """Return the one thing that the path could mean and, for a table, the column it names."""
    if not variables:
        raise FileProblem("the file holds no variables; save it again")
    cure = f"pick one with {flag} (variable='NAME' in Python)"
    found = _candidates(variables, name or "", skip_scalars)
    if name and not found:
        for table in (each for each in variables if each.kind == TABLE):
            is_alone = all(each.prose for each in variables if each is not table)
            if is_alone or name.startswith((f"{table.name}/", f"{table.name}.")):
                _note_choice(variables, table)
                return table, re.sub(f"^{re.escape(table.name)}[./]", "", name)
        if not variables[0].name:
            raise no_variables(name)
        if joined := _joined_by_name(variables, name):
            _note_choice(variables, joined)
            return joined, None
        root = re.split(r"[./{(]", name)[0]
        near = _candidates(variables, root, False) or _candidates(variables, "", False)
        raise FileProblem(f"no variable {name!r} among {listing(near)}; {cure}")

    by_name = {each.name: each for each in found}
    for real in found:
        imag = next(filter(None, map(by_name.get, _partners(real.name, _PARTS))), None)
        if imag and _are_alike(real, imag) and real.name in by_name:
            by_name[real.name] = _join(real, by_name.pop(imag.name))
    if len(by_name) != 1:
        listed = listing(list(by_name.values()))
        raise FileProblem(f"several variables: {listed}; {cure}" if found else "it holds no array")
    (chosen,) = by_name.values()
    _note_choice(variables, chosen)
    if name and len(found) == 1:
        _warn_if_one_of_two_parts(variables, chosen)
    return chosen, None


def _note_choice(variables: list[Variable], chosen: Variable) -> None:
    """Note which of a file's named variables is read, and which are not."""
    if not chosen.name:
        return
    note(f"read {'sheet' if chosen.kind == TABLE else 'variable'} {listing([chosen])}")
    roots = {_steps(part)[0] for part in chosen.name.split("+j") if _steps(part)}
    others = [each for each in variables if roots.isdisjoint(_steps(each.name)[:1])]
    if others:
        note(f"skipped {listing(others)}")


def _candidates(variables: list[Variable], name: str, skip_scalars: bool) -> list[Variable]:
    """The arrays at or below a path, with the like members of a cell taken together."""
    exact = [each for each in variables if each.name == name and each.kind != GROUP]
    found = exact or list(_leaves(variables, _steps(name)))
    found = [each for each in found if each.name == name] or found
    found = [each for each in found if each.kind != TEXT and not each.prose] or found
    if skip_scalars:
        found = [v for v in found if v.kind != NUMERIC or math.prod(v.shape) > 1] or found
    families = defaultdict(list)
    for each in found:
        key = re.sub(_SUBSCRIPT, lambda m: f"{m[0][0]}:{m[0][-1]}", each.name)
        families[key if each.matlab else each.name].append(each)
    return [_stacked(key, members) for key, members in families.items()]


def _steps(path: str) -> list[str]:
    """Split a path into names and subscripts. A subscript becomes "{2", whatever its brackets."""
    steps = re.findall(f"{_SUBSCRIPT}|[^./{{(]+", path)
    return ["{" + step[1:-1].replace(" ", "") if step[0] in "{(" else step for step in steps]


def _leaves(variables: list[Variable], wanted: list[str]) -> Iterator[Variable]:
    """Open only the groups that lie on the path. A subscript that is left out means all."""
    for variable in variables:
        rest = list(wanted)
        for step in _steps(variable.name):
            if rest and _fits(step, rest[0]):
                del rest[0]
            elif rest and (step[0] != "{" or rest[0][0] == "{"):
                break
        else:
            if variable.kind == GROUP:
                yield from _leaves(variable.read(), wanted)
            elif not rest:
                yield variable


def _fits(step: str, wanted: str) -> bool:
    span = re.fullmatch(r"\{(\d*):(\d*)", wanted)
    if span and step[0] == "{" and step[1:].isdigit():
        return int(span[1] or 1) <= int(step[1:]) <= int(span[2] or step[1:])
    return step == wanted or (wanted == "{:" and step[0] == "{")


def _stacked(name: str, members: list[Variable]) -> Variable:
    """Present the members of a cell or a struct array as one variable that stacks them."""
    if len(members) == 1:
        return members[0]

    def read() -> np.ndarray:
        """Stack the members along a new first axis."""
        check_alike(members)
        return np.stack([each.load().squeeze() for each in members])

    largest = max((each.shape for each in members), key=math.prod)
    shape = (len(members), *largest)
    return replace(members[0], name=name, shape=shape, read=read, members=tuple(members))


def check_alike(members: Sequence[Variable]) -> None:
    """Refuse members that differ in shape, and so cannot be stacked."""
    if len({each.shape for each in members}) > 1:
        raise FileProblem(f"the members differ: {listing(members)}; pick one of them")


def _partners(name: str, pairs: list[tuple[str, str]]) -> Iterator[str]:
    """Yield the names that the other part could have, such as `H_imag` for `H_real`."""
    for (one, other), case in product(pairs, (str.lower, str.title, str.upper)):
        for at in re.finditer(case(one) + ("$" if len(one) == 1 else ""), name):
            yield name[: at.start()] + case(other) + name[at.end() :]


def _only(variables: list[Variable], name: str) -> Variable | None:
    found = _candidates(variables, name, False)
    return found[0] if len(found) == 1 and found[0].kind in (NUMERIC, TABLE) else None


def _joined_by_name(variables: list[Variable], name: str) -> Variable | None:
    """The complex variable that `A+jB` names, or that `H` names for `H_real` and `H_imag`."""
    suffixed = [(f"{name}_{one}", f"{name}_{other}") for one, other in _PARTS]
    for one, other in [name.split("+j", 1)] if "+j" in name else suffixed:
        if (real := _only(variables, one)) and (imag := _only(variables, other)):
            return _join(real, imag)
    return None


def _join(real: Variable, imag: Variable) -> Variable:
    def read() -> np.ndarray:
        """Combine the two real arrays into a complex one."""
        one, other = real.load(), imag.load()
        if one.shape != other.shape or one.imag.any() or other.imag.any():
            raise FileProblem(f"{listing([real, imag])} are not real and of one shape; pick one")
        return one + 1j * other

    members = tuple(map(_join, real.members, imag.members))
    return replace(real, name=f"{real.name}+j{imag.name}", kind=NUMERIC, read=read, members=members)


def _are_alike(one: Variable, other: Variable) -> bool:
    """Whether kinds and shapes match. A sheet's shape includes its titles, so it is ignored."""
    return one.kind == other.kind and (one.kind == TABLE or one.shape == other.shape)


def _warn_if_one_of_two_parts(variables: list[Variable], chosen: Variable) -> None:
    for order in (1, -1):
        pairs: Any = [pair[::order] for pair in _PARTS + _LETTER_PARTS]
        for name in _partners(chosen.name, pairs):
            if (other := _only(variables, name)) and _are_alike(chosen, other):
                both = "+j".join((chosen.name, other.name)[::order])
                return caution(
                    f"{chosen.label} was read alone; if {other.name!r} is its other part, "
                    f"real or imaginary, use --variable '{both}' (variable= in Python)"
                )


def listing(variables: Sequence[Variable]) -> str:
    """List variables and their shapes for a message, the largest arrays first."""

    def size(variable: Variable) -> str:
        """The variable's shape, its members' shapes, or else its kind."""
        if shapes := dict.fromkeys(describe_shape(each.shape) for each in variable.members):
            return f"{len(variable.members)} of {' or '.join(list(shapes)[:3])}"
        is_sized = variable.kind in (NUMERIC, TABLE) and variable.shape
        return describe_shape(variable.shape) if is_sized else variable.kind

    largest_first = sorted(variables, key=lambda v: (v.kind != NUMERIC, -math.prod(v.shape)))
    entries = [f"{each.name} ({size(each)})" for each in largest_first[:_MOST_LISTED]]
    more = len(variables) - len(entries)
    return ", ".join(entries) + (f" and {more} more" if more else "")
