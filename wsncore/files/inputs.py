"""Load a channel, node positions or noise from a file of any supported format."""

import os
from collections.abc import Callable
from numbers import Integral
from pathlib import Path

import numpy as np

from wsncore.files import columns
from wsncore.files.binary import list_variables
from wsncore.files.guards import FileProblem, PathLike, check_finite, describe_shape, reading
from wsncore.files.table import Table, read_table
from wsncore.files.variables import choose, no_variables

_TABLE = "the table"


def load_channel(
    path: PathLike, variable: str | None = None, index: int | None = None, transpose: bool = False
) -> np.ndarray:
    """Read a complex channel matrix of shape (antennas, sensors).

    `variable` names an array in a .mat or .npz file. `index` picks one matrix along a third axis,
    counting from 0. `transpose` is for a file with one row per sensor, and does not conjugate.
    """
    with reading(path) as file:
        label, values = _read(file, variable, "--variable NAME", columns.matrix)
        described = f"{label} is {describe_shape(values.shape)}"
        if values.ndim > 3:
            raise FileProblem(
                f"{described}; save it as antennas x sensors, with one more axis at most"
            )
        if values.ndim < 3 and index not in (None, 0):
            raise FileProblem(
                f"{described}, with no third axis; leave out --index (index= in Python)"
            )
        if values.ndim == 3:
            count = values.shape[2]
            index = 0 if index is None and count == 1 else index
            if not isinstance(index, Integral) or not 0 <= int(index) < count:
                raise FileProblem(
                    f"{described}; pick one matrix along the last axis with --index I "
                    f"(index=I in Python), from 0 to {count - 1}"
                )
            label, values = f"{label} at index {index}", values[:, :, int(index)]
        check_finite(label, values)
        channel = np.atleast_2d(values)
        return np.ascontiguousarray(channel.T if transpose else channel, dtype=complex)


def load_positions(path: PathLike, variable: str | None = None) -> np.ndarray:
    """Read the coordinates of N nodes as a float array of shape (N, 2) or (N, 3)."""
    with reading(path) as file:
        label, values = _read(file, variable, "--variable NAME", columns.coordinates)
        is_array = label != _TABLE
        positions = values
        if is_array and values.ndim == 2 and len(values) in (2, 3) and values.shape[1] > 4:
            positions = values.T
        if positions.ndim != 2 or positions.shape[1] not in (2, 3):
            header = "" if is_array else ", or name the columns x, y and z in a header"
            raise FileProblem(
                f"{label} is {describe_shape(values.shape)}; "
                f"save one row of 2 or 3 coordinates per node{header}"
            )
        check_finite(label, values)
        if values.imag.any():
            row = np.flatnonzero(positions.imag.any(axis=1))[0] + 1
            raise FileProblem(f"node {row} of {label} is complex; save x and y as real columns")
        if is_array and positions.shape[1] == 3 and columns.numbers_the_rows(positions):
            raise FileProblem(
                f"the first coordinate of {label} counts the nodes, so it could be ids; "
                "leave it out, or save a .csv file with the header x,y,z"
            )
        return np.ascontiguousarray(positions.real)


def load_noise(path: PathLike, variable: str | None = None) -> np.ndarray:
    """Read one variance (0-d), a vector of variances (1-D) or a square covariance matrix.

    The result is real unless an entry has an imaginary part. `Problem` checks that it is valid.
    """
    with reading(path) as file:
        label, values = _read(file, variable, "FILE:VARIABLE", columns.matrix, skip_scalars=False)
        noise = values.squeeze()
        if noise.ndim > 2 or len(set(noise.shape)) > 1:
            raise FileProblem(
                f"{label} is {describe_shape(values.shape)}; save one variance, "
                "a row or a column of variances, or a square covariance matrix"
            )
        check_finite(label, noise)
        return np.array(noise if noise.imag.any() else noise.real, order="C")


def noise_from(source: str) -> np.ndarray:
    """Read noise as a command line gives it: a variance, FILE or FILE:VARIABLE."""
    try:
        return np.array(float(source))
    except ValueError:
        path, _, variable = os.path.expanduser(source).rpartition(":")
    if not os.path.exists(os.path.expanduser(source)) and os.path.isfile(path):
        return load_noise(path, variable)
    return load_noise(source)


def _read(
    file: Path,
    name: str | None,
    flag: str,
    from_table: Callable[[Table], np.ndarray],
    skip_scalars: bool = True,
) -> tuple[str, np.ndarray]:
    """Return what a message calls the array, and the array."""
    variables = list_variables(file)
    if variables is not None:
        variable = choose(variables, name, flag, skip_scalars=skip_scalars)
        return variable.label, variable.load()
    if name is not None:
        raise no_variables(name)
    return _TABLE, from_table(read_table(file))
