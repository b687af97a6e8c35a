"""Load channels, node positions, links or noise from a file of any supported format."""

from __future__ import annotations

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
    r"""Read one channel matrix H, antennas by sensors, from a file.

    Unless `axes` or the file's own names say otherwise, an array is taken as antennas × sensors,
    perhaps × draws, and a vector as one antenna. A table may also list one entry per row, under
    a header such as `antenna,sensor,re,im`. Only shapes and names tell the layout, so check the
    shape of the result. docs/file-formats.md describes every accepted form.

    Parameters
    ----------
    path : str or path-like
        The file: MATLAB, Octave's text, NumPy, HDF5, NetCDF, Excel or a text table, perhaps packed
        by gzip, bzip2 or xz. Its first bytes decide the format.
    variable : str, optional
        What to read: an array such as `"H"`, `"run1/cfr"` or `"packets{2}.csi"` (subscripts
        count from 1), a sheet or a column. `"A+jB"` joins two real arrays. Not needed if the
        file holds only one array, scalars apart.
    index : int, optional
        The draw to take, counting from 0. Required if the file holds several.
    transpose : bool, default False
        Swap antennas and sensors, for a file with one row per sensor. It does not conjugate.
    axes : str or sequence of str, optional
        A name for each stored axis, as in `"sample,antenna,sensor"`. `sample` counts draws, and
        `part` is (real, imaginary). A name other than `part` may repeat; those axes are
        flattened, with the last varying fastest.

    Returns
    -------
    ndarray of complex, shape (antennas, sensors)
        The channel.

    Raises
    ------
    ValueError
        For a bad file, in one line that gives the file, the place and the cure.

    Warns
    -----
    FileWarning
        If the file could also be read in another way.

    Examples
    --------
    >>> from pathlib import Path
    >>> from wsnlab.files import load_channel
    >>> _ = Path("h.csv").write_text("1.5+2i,-3,1\n0.5-1i,4+6i,2\n")
    >>> load_channel("h.csv")[0].tolist()
    [(1.5+2j), (-3+0j), (1+0j)]
    >>> load_channel("h.csv", transpose=True).shape
    (3, 2)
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
            hint = "" if axes or chosen.members else "; --axes says which axis counts the draws"
            raise FileProblem(
                f"{described}; pick one draw with --index I (index=I in Python), from 0 to "
                f"{count - 1}, or take them all with --all (load_channels){hint}"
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
    """Read every draw of a channel from a file.

    The file is understood as by `load_channel`. The members of a MATLAB cell or struct array
    count as draws, and must all have one shape.

    Parameters
    ----------
    path : str or path-like
        The file: MATLAB, Octave's text, NumPy, HDF5, NetCDF, Excel or a text table, perhaps packed
        by gzip, bzip2 or xz. Its first bytes decide the format.
    variable : str, optional
        What to read, as in `load_channel`. A range such as `"csi{20:29}"` takes part of a cell.
    axes : str or sequence of str, optional
        A name for each stored axis: `sample` (the draws), `antenna`, `sensor` or `part` (real,
        imaginary). Without it or names in the file, the order is antennas × sensors × draws.
    transpose : bool, default False
        Swap antennas and sensors. It does not conjugate.

    Returns
    -------
    ndarray of complex, shape (draws, antennas, sensors)
        The channels. A file with one matrix gives one draw.

    Raises
    ------
    ValueError
        For a bad file, in one line that gives the file, the place and the cure.

    Warns
    -----
    FileWarning
        If the file could also be read in another way.

    Examples
    --------
    >>> import numpy as np
    >>> from wsnlab.files import load_channels
    >>> np.save("draws.npy", np.ones((4, 10, 50), complex))
    >>> load_channels("draws.npy").shape
    (50, 4, 10)
    >>> np.save("draws.npy", np.ones((50, 4, 10), complex))
    >>> load_channels("draws.npy", axes="sample,antenna,sensor").shape
    (50, 4, 10)
    """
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
    r"""Read the coordinates of N nodes from a file.

    A header picks the columns `x`, `y` and perhaps `z`, or `lat` and `lon` in degrees, which
    become metres east and north of the nodes' centre. Without such a header, each row is two or
    three coordinates, perhaps after a label or a row count, which is dropped. An array may also
    be 2 × N or 3 × N if N is above 4.

    Parameters
    ----------
    path : str or path-like
        The file: MATLAB, Octave's text, NumPy, HDF5, NetCDF, Excel or a text table, perhaps packed
        by gzip, bzip2 or xz. Its first bytes decide the format.
    variable : str, optional
        The array or sheet to read, if the file holds several.

    Returns
    -------
    ndarray of float, shape (N, 2) or (N, 3)
        One row per node, in the file's order.

    Raises
    ------
    ValueError
        For a bad file, in one line that gives the file, the place and the cure.

    Warns
    -----
    FileWarning
        If the file could also be read in another way.

    Examples
    --------
    >>> from pathlib import Path
    >>> from wsnlab.files import load_positions
    >>> _ = Path("nodes.csv").write_text("name,x,y\ngate,0,0\nbarn,4,3\n")
    >>> load_positions("nodes.csv").tolist()
    [[0.0, 0.0], [4.0, 3.0]]
    """
    return labelled_positions(path, variable)[0]


def labelled_positions(
    path: PathLike, variable: str | None = None
) -> tuple[np.ndarray, positions.Labels | None]:
    """Read the coordinates of N nodes, and their ids if the file has them.

    Parameters
    ----------
    path : str or path-like
        The file, in any form that `load_positions` reads.
    variable : str, optional
        The array or sheet to read, if the file holds several.

    Returns
    -------
    positions : ndarray of float, shape (N, 2) or (N, 3)
        One row per node, in the file's order.
    labels : list of N int or str, or None
        The id of each row, or None if no column holds distinct ids.

    Raises
    ------
    ValueError
        For a bad file, in one line that gives the file, the place and the cure.

    Warns
    -----
    FileWarning
        If the file could also be read in another way.
    """
    with reading(path) as file:
        chosen, column = _choose(file, variable)
        if column:
            raise FileProblem(f"{chosen.label} has no variables; leave out the name {column!r}")
        if chosen.kind == TABLE:
            return positions.from_table(read_table(chosen.read()))
        return positions.from_array(chosen.label, chosen.load()), None


def load_links(path: PathLike, variable: str | None = None) -> np.ndarray:
    r"""Read the channels between the N nodes of a network, as a dense matrix.

    The file holds a square matrix, a list of edges (from, to and perhaps a channel, which is
    otherwise 1), a trace such as `src,dst,rssi`, or a graph in GraphML or GML. Repeats of a link
    are averaged, and a mean level L in dB gives the amplitude 10^(L/20). Self-loops are dropped.
    A list in which no link appears in both directions is taken as undirected, unless it is a
    trace. A list's nodes are sorted by id; a graph's keep the file's order.

    Parameters
    ----------
    path : str or path-like
        The file: GraphML, GML, or any format that `load_channel` reads.
    variable : str, optional
        The array, sheet, column or edge attribute that holds the channels.

    Returns
    -------
    ndarray of complex, shape (N, N)
        `links[i, k]` is the channel from node k to node i, or 0 if there is no link.

    Raises
    ------
    ValueError
        For a bad file, in one line that gives the file, the place and the cure.

    Warns
    -----
    FileWarning
        If self-loops were dropped, or the file could also be read in another way.

    Examples
    --------
    >>> from pathlib import Path
    >>> from wsnlab.files import load_links
    >>> _ = Path("trace.csv").write_text("src,dst,rssi\n1,2,-20\n2,1,-40\n")
    >>> load_links("trace.csv").real.round(3).tolist()
    [[0.0, 0.01], [0.1, 0.0]]
    """
    with reading(path) as file:
        matrix = _links(file, variable)[0]
        check_size("the matrix of links", matrix.shape)
        return matrix.toarray()


def labelled_links(path: PathLike, variable: str | None = None) -> links.Links:
    """Read a network's links as a sparse matrix, and the nodes' ids if the file has them.

    Parameters
    ----------
    path : str or path-like
        The file, in any form that `load_links` reads.
    variable : str, optional
        The array, sheet, column or edge attribute that holds the channels.

    Returns
    -------
    links : scipy.sparse.csr_array of complex, shape (N, N)
        `links[i, k]` is the channel from node k to node i.
    labels : list of N int or str, or None
        The id of each node, in the order of the rows, or None for a matrix without ids.

    Raises
    ------
    ValueError
        For a bad file, in one line that gives the file, the place and the cure.

    Warns
    -----
    FileWarning
        If self-loops were dropped, or the file could also be read in another way.
    """
    with reading(path) as file:
        return _links(file, variable)


def load_noise(path: PathLike, variable: str | None = None) -> np.ndarray:
    """Read one noise variance, a vector of variances or a covariance matrix from a file.

    A column whose name has dB or dBm holds levels L, which become the variances 10^(L/10).
    Whether the result is a valid noise is left for `Problem` to check.

    Parameters
    ----------
    path : str or path-like
        The file: MATLAB, Octave's text, NumPy, HDF5, NetCDF, Excel or a text table, perhaps packed
        by gzip, bzip2 or xz. Its first bytes decide the format.
    variable : str, optional
        The array, scalar, sheet or column to read, if the file holds several.

    Returns
    -------
    ndarray, shape (), (N,) or (N, N)
        The noise, which is real unless an entry has an imaginary part.

    Raises
    ------
    ValueError
        For a bad file, in one line that gives the file, the place and the cure.

    Warns
    -----
    FileWarning
        If the file could also be read in another way.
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
    """Read a noise from text that gives a variance, a level or a file.

    A level L in dB or dBm is the variance 10^(L/10). So dBm are read as milliwatts, and a noise
    floor agrees with a channel that was read from an RSSI.

    Parameters
    ----------
    source : str
        A variance such as `"0.05"`, a level such as `"-20dB"` or `"-90dBm"`, or `"FILE"` or
        `"FILE:VARIABLE"` for `load_noise` to read.

    Returns
    -------
    ndarray, shape (), (N,) or (N, N)
        One variance or, from a file, also a vector of variances or a covariance matrix.

    Raises
    ------
    ValueError
        If the text is not a number, a level or a file that `load_noise` can read.

    Examples
    --------
    >>> import numpy as np
    >>> from wsnlab.files import noise_from
    >>> round(float(noise_from("-20dB")), 6)
    0.01
    >>> np.savez("run.npz", V=[0.1, 0.2], M=0.5)
    >>> noise_from("run.npz:V").tolist()
    [0.1, 0.2]
    """
    level = _LEVEL.fullmatch(str(source))
    try:
        with np.errstate(over="ignore"):
            number = np.array(float(level[1].replace("−", "-") if level else source))
            return np.array(10 ** (number / 10)) if level else number
    except ValueError:
        expanded = os.path.expanduser(source)
    # A file's name may itself hold colons, so try each as the separator, the last one first.
    for colon in reversed([at for at, letter in enumerate(expanded) if letter == ":"]):
        if not os.path.exists(expanded) and os.path.isfile(expanded[:colon]):
            return load_noise(expanded[:colon], expanded[colon + 1 :])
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
    """The variable's numbers, and what the file calls their axes."""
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
        shape, layout = values.shape, given or stored_axes.stated(dimensions, values)
        if layout is None:
            is_nested = part.matlab and re.search(r"[.{]", part.name) is not None
            if values.ndim > 3 or (is_nested and values.ndim == 3):
                values = values.squeeze()
            if values.ndim == 3 and (chosen.members or len(shape) > 3):
                raise stored_axes.unnamed(part.label, shape)
            layout = stored_axes.assumed(part.label, values, part.matlab)
            _warn_if_rows_are_not_antennas(dimensions, values, transpose)
        elif chosen.members and len(layout) > values.ndim and layout[0] == "sample":
            layout = layout[1:]  # the members themselves are the first axis
        stacks.append(stored_axes.arrange(part.label, values, layout))
    if chosen.members and not given and 1 in stacks[0].shape[1:]:
        caution(
            f"each member of {chosen.label} was read as one draw, of "
            f"{describe_shape(stacks[0].shape[1:])}; to confirm it, use --axes antenna,sensor"
        )
    return chosen, chosen.shape if chosen.members else shape, stacks


def _warn_if_rows_are_not_antennas(
    dimensions: Sequence[str], values: np.ndarray, transpose: bool
) -> None:
    rows = names.axis(dimensions[0]) if dimensions and values.ndim == 2 else None
    if rows == "sample" or (rows == "sensor" and not transpose):
        other = "sample,sensor" if rows == "sample" else "sensor,antenna"
        caution(
            f"{dimensions[0]!r} counts the rows, which were read as "
            f"{'sensors' if transpose else 'antennas'}; if each is a {rows}, use --axes {other} "
            "(axes= in Python), and if not, antenna,sensor"
        )
