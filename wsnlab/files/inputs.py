"""Load channels, node positions, links or noise from a file of any supported format."""

import os
import re
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

import numpy as np

from wsnlab.files import axes as stored_axes
from wsnlab.files import columns, links, names, positions
from wsnlab.files.axes import Axes
from wsnlab.files.formats import list_variables
from wsnlab.files.guards import (
    FileProblem,
    PathLike,
    caution,
    check_finite,
    check_size,
    describe_shape,
    reading,
)
from wsnlab.files.table import read_table
from wsnlab.files.variables import TABLE, Variable, choose, listing

_LEVEL = re.compile(r"\s*([-+−]?[\d.]+(?:e[-+]?\d+)?)\s*dBm?\s*", re.IGNORECASE)


def load_channel(
    path: PathLike,
    variable: str | None = None,
    index: int | None = None,
    transpose: bool = False,
    axes: Axes | None = None,
) -> np.ndarray:
    """Read a complex channel matrix of shape (antennas, sensors).

    `variable` is a path into the file, such as `packets{2}.csi`, a sheet or a column. `axes` names
    each stored axis, as in "sample,antenna,sensor". `index` picks one draw, counting from 0.
    `transpose` is for a file with one row per sensor, and does not conjugate.
    """
    with reading(path) as file:
        chosen, shape, stacks = _draws(file, variable, axes, transpose)
        label, count = chosen.label, sum(map(len, stacks))
        described = f"{label} is {describe_shape(shape)}"
        if len(shape) < 3 and count == 1 and index not in (None, 0):
            raise FileProblem(
                f"{described}, with no third axis; leave out --index (index= in Python)"
            )
        index = 0 if index is None and count == 1 else index
        if not isinstance(index, Integral) or not 0 <= int(index) < count:
            how = "" if axes or chosen.members else "; --axes says which axis counts the draws"
            raise FileProblem(
                f"{described}; pick one draw with --index I (index=I in Python), from 0 to "
                f"{count - 1}, or take them all with --all (load_channels){how}"
            )
        at = int(index)
        for stack in stacks:
            if at < len(stack):
                break
            at -= len(stack)
        check_finite(f"{label} at index {index}" if count > 1 else label, stack[at])
        return np.array(stack[at].T if transpose else stack[at], complex, order="C")


def load_channels(
    path: PathLike, variable: str | None = None, axes: Axes | None = None, transpose: bool = False
) -> np.ndarray:
    """Read every draw, as a complex array of shape (samples, antennas, sensors)."""
    with reading(path) as file:
        chosen, _, stacks = _draws(file, variable, axes, transpose)
        shapes = [stack.shape[1:] for stack in stacks]
        if len(set(shapes)) > 1:
            change = next(at for at, shape in enumerate(shapes) if shape != shapes[0])
            pair = " and ".join(listing([each]) for each in chosen.members[change - 1 : change + 1])
            span = chosen.name.replace(":", f"1:{change}", 1)
            raise FileProblem(
                f"the draws first differ in shape between {pair}; pick a range of one shape, "
                f"as in --variable '{span}' (variable= in Python)"
            )
        draws = stacks[0] if len(stacks) == 1 else np.vstack(stacks)
        for index in np.flatnonzero(~np.isfinite(draws).all(axis=(1, 2)))[:1]:
            check_finite(f"{chosen.label} at index {index}", draws[index])
        return np.ascontiguousarray(draws.mT if transpose else draws, complex)


def load_positions(path: PathLike, variable: str | None = None) -> np.ndarray:
    """Read the coordinates of N nodes, of shape (N, 2) or (N, 3). Degrees become metres."""
    return labelled_positions(path, variable)[0]


def labelled_positions(
    path: PathLike, variable: str | None = None
) -> tuple[np.ndarray, positions.Labels | None]:
    """`load_positions`, and the nodes' ids if the file has them."""
    with reading(path) as file:
        chosen, column = _choose(file, variable)
        if column:
            raise FileProblem(f"{chosen.label} has no variables; leave out the name {column!r}")
        if chosen.kind == TABLE:
            return positions.from_table(read_table(chosen.read()))
        return positions.from_array(chosen.label, chosen.load()), None


def load_links(path: PathLike, variable: str | None = None) -> np.ndarray:
    """Read the complex matrix links[to, from]. A list's nodes are sorted by their ids."""
    with reading(path) as file:
        matrix = _links(file, variable)[0]
        check_size("the matrix of links", matrix.shape)
        return matrix.toarray()


def labelled_links(path: PathLike, variable: str | None = None) -> links.Links:
    """`load_links` as a sparse matrix, and the nodes' ids if the file has them."""
    with reading(path) as file:
        return _links(file, variable)


def load_noise(path: PathLike, variable: str | None = None) -> np.ndarray:
    """Read one variance (0-d), a vector of variances (1-D) or a square covariance matrix.

    The result is real unless an entry has an imaginary part. `Problem` checks that it is valid.
    """
    with reading(path) as file:
        chosen, column = choose(list_variables(file), variable, "FILE:VARIABLE", skip_scalars=False)
        values = _numbers(chosen, column, power=True)[0]
        noise = values.squeeze()
        if noise.ndim > 2 or len(set(noise.shape)) > 1:
            raise FileProblem(
                f"{chosen.label} is {describe_shape(values.shape)}; save one variance, "
                "a row or a column of variances, or a square covariance matrix"
            )
        check_finite(chosen.label, noise)
        return np.array(noise if noise.imag.any() else noise.real, order="C")


def noise_from(source: str) -> np.ndarray:
    """Read a variance, a level such as -20dB or -90dBm (in milliwatts), FILE or FILE:VARIABLE."""
    level = _LEVEL.fullmatch(str(source))
    try:
        with np.errstate(over="ignore"):
            number = np.array(float(level[1].replace("−", "-") if level else source))
            return np.array(10 ** (number / 10)) if level else number
    except ValueError:
        whole = os.path.expanduser(source)
    for colon in reversed([at for at, letter in enumerate(whole) if letter == ":"]):
        if not os.path.exists(whole) and os.path.isfile(whole[:colon]):
            return load_noise(whole[:colon], whole[colon + 1 :])
    return load_noise(source)


def _choose(file: Path, name: str | None) -> tuple[Variable, str | None]:
    return choose(list_variables(file), name, "--variable NAME", skip_scalars=True)


def _links(file: Path, name: str | None) -> links.Links:
    chosen, column = _choose(file, name)
    if chosen.kind != TABLE:
        return links.from_array(chosen.label, chosen.load())
    graph = None if chosen.name else links.from_graph(file, column)
    return graph or links.from_table(read_table(chosen.read(), edges=True), column)


def _numbers(
    chosen: Variable, column: str | None, power: bool = False
) -> tuple[np.ndarray, Sequence[str]]:
    if chosen.kind == TABLE:
        return columns.array(read_table(chosen.read()), column, power)
    return chosen.load(), chosen.dimensions


def _draws(
    file: Path, name: str | None, axes: Axes | None, transpose: bool
) -> tuple[Variable, tuple[int, ...], list[np.ndarray]]:
    """The variable, its shape, and a stack of draws for it or for each of its members."""
    given = None if axes is None else stored_axes.parse(axes)
    chosen, column = _choose(file, name)
    check_size(chosen.label, chosen.shape if chosen.members else ())
    stacks = []
    for part in chosen.members or [chosen]:
        values, dimensions = _numbers(part, column)
        shape, meant = values.shape, given or stored_axes.stated(dimensions, values)
        if meant is None:
            is_nested = part.matlab and re.search(r"[.{]", part.name) is not None
            if values.ndim > 3 or (is_nested and values.ndim == 3):
                values = values.squeeze()
            if values.ndim == 3 and (chosen.members or len(shape) > 3):
                raise stored_axes.unnamed(part.label, shape)
            meant = stored_axes.assumed(part.label, values, part.matlab)
            _mind_the_rows(dimensions, values, transpose)
        elif chosen.members and len(meant) > values.ndim and meant[0] == "sample":
            meant = meant[1:]  # the members themselves are the first axis
        stacks.append(stored_axes.arrange(part.label, values, meant))
    if chosen.members and not given and 1 in stacks[0].shape[1:]:
        caution(
            f"each member of {chosen.label} was read as one draw, of "
            f"{describe_shape(stacks[0].shape[1:])}; to confirm it, use --axes antenna,sensor"
        )
    return chosen, chosen.shape if chosen.members else shape, stacks


def _mind_the_rows(dimensions: Sequence[str], values: np.ndarray, transpose: bool) -> None:
    rows = names.axis(dimensions[0]) if dimensions and values.ndim == 2 else None
    if rows == "sample" or (rows == "sensor" and not transpose):
        other = "sample,sensor" if rows == "sample" else "sensor,antenna"
        caution(
            f"{dimensions[0]!r} counts the rows, which were read as "
            f"{'sensors' if transpose else 'antennas'}; if each is a {rows}, use --axes {other} "
            "(axes= in Python), and if not, antenna,sensor"
        )
