"""Load channels, node positions, links or noise from a file of any supported format."""

from __future__ import annotations

import os
import re
from itertools import chain, islice
from numbers import Integral
from pathlib import Path

import numpy as np

from wsnlab.files import draws as stored_draws
from wsnlab.files import guards, links, positions, selection, units
from wsnlab.files.axes import Axes
from wsnlab.files.formats import list_variables
from wsnlab.files.guards import FileProblem, PathLike, caution, describe_shape, reading
from wsnlab.files.layout import read_table
from wsnlab.files.selection import Columns, Stated
from wsnlab.files.table import Table
from wsnlab.files.variables import TABLE, Variable, choose, listing

_WATTS = re.compile(r"(?<=[\d.])\s*m?[wW]\s*$")
_LEVEL = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*dB[mW]?\s*", re.IGNORECASE)
_SKIP = "--skip-bad (skip_bad=True in Python)"
_IN_THE_SOURCE = (
    "; for a noise or a power limit, put one column after the file's name instead, as in "
    "FILE:2, or FILE:noise_db=2 if it is in dB"
)


def load_channel(
    path: PathLike,
    variable: str | None = None,
    index: int | None = None,
    transpose: bool = False,
    axes: Axes | None = None,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
) -> np.ndarray:
    r"""Read one channel matrix H, antennas by sensors, from a file.

    Unless `axes` or the file's own names say otherwise, an array is taken as antennas × sensors,
    perhaps × draws, and a vector as one antenna. A table may also list one entry per row, under
    a header such as `antenna,sensor,re,im`. `columns`, `unit` and `axes` say what the reader
    would otherwise guess. docs/file-formats.md describes every accepted form.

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
        flattened, with the last varying fastest. For a MATLAB cell, a first name such as
        `members=sensor` says what its members are.
    columns : str or sequence of str or int, optional
        The columns of a table or a matrix to read, in this order: names, numbers that count
        from 1, or ranges, as in `["a", "b"]` or `"2,4:6"`. `"NAME=COLUMN"` reads a column as if
        the header called it NAME, as in `"antenna=1,sensor=2,re=3,im=4"`.
    unit : {"dB", "loss_dB", "linear"}, optional
        What the numbers are, whatever their names: levels L, which give the amplitudes
        10^(L/20); losses, which give 10^(-L/20); or amplitudes. "dBm" and "dBW" are as "dB".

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
    >>> _ = Path("log.csv").write_text("temp,door,roof\n18.5,-20,-40\n")
    >>> load_channel("log.csv", columns=["door", "roof"], unit="dB").real.round(3).tolist()
    [[0.1, 0.01]]
    """
    with reading(path) as file:
        chosen, stated = _choose(file, variable, columns, unit)
        shape, stacks = stored_draws.read(chosen, stated, axes, transpose, gaps=index is not None)
        label, count = chosen.label, sum(map(len, stacks))
        described = f"{label} is {describe_shape(shape)}"
        if len(shape) < 3 and count == 1 and index not in (None, 0):
            raise FileProblem(f"{described}, with no third axis; leave out the index")
        index = 0 if index is None and count == 1 else index
        if not isinstance(index, Integral) or not 0 <= int(index) < count:
            hint = "" if axes or chosen.members else "; --axes says which axis counts the draws"
            raise FileProblem(
                f"{described}; pick one draw with --index I (index=I in Python), from 0 to "
                f"{count - 1}, or take them all with --all (load_channels){hint}"
            )
        draw = next(islice(chain(*stacks), int(index), None))
        if count > 1:
            guards.note(f"read the draw at index {index}, of {count:,}")
        guards.check_finite(f"{label} at index {index}" if count > 1 else label, draw)
        return np.array(draw.T if transpose else draw, complex, order="C")


def load_channels(
    path: PathLike,
    variable: str | None = None,
    axes: Axes | None = None,
    transpose: bool = False,
    skip_bad: bool = False,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
) -> np.ndarray:
    """Read every draw of a channel from a file.

    The file is understood as by `load_channel`. The members of a MATLAB cell or struct array
    count as draws, unless `axes` has a name for them, and must all have one shape.

    Parameters
    ----------
    path : str or path-like
        The file, in any format that `load_channel` reads.
    variable : str, optional
        What to read, as in `load_channel`. A range such as `"csi{20:29}"` takes part of a cell.
    axes : str or sequence of str, optional
        A name for each stored axis: `sample` (the draws), `antenna`, `sensor` or `part` (real,
        imaginary). Without it or names in the file, the order is antennas × sensors × draws.
    transpose : bool, default False
        Swap antennas and sensors. It does not conjugate.
    skip_bad : bool, default False
        Leave out the draws that lack a number or are all zeros, and name them in a warning.
        `labelled_channels` also returns the indices of those that are kept.
    columns : str or sequence of str or int, optional
        The columns to read, as in `load_channel`.
    unit : {"dB", "loss_dB", "linear"}, optional
        What the numbers are, as in `load_channel`.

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
    channels, _, _ = labelled_channels(
        path, variable, axes, transpose, skip_bad, columns=columns, unit=unit
    )
    return channels


def labelled_channels(
    path: PathLike,
    variable: str | None = None,
    axes: Axes | None = None,
    transpose: bool = False,
    skip_bad: bool = False,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
) -> tuple[np.ndarray, list[int], list[int]]:
    """Read every draw of a channel, with the indices that the draws have in the file.

    Parameters
    ----------
    path, variable, axes, transpose, skip_bad, columns, unit
        As in `load_channels`, whose errors and warnings apply too.

    Returns
    -------
    channels : ndarray of complex, shape (draws, antennas, sensors)
        The draws that were kept.
    kept, skipped : list of int
        The `index` that `load_channel` takes for each of those, and for each draw left out.
    """
    with reading(path, f", or leave out such draws with {_SKIP}") as file:
        chosen, stated = _choose(file, variable, columns, unit)
        _, stacks = stored_draws.read(chosen, stated, axes, transpose, gaps=skip_bad)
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
        lost = ~np.isfinite(draws).all(axis=(1, 2))
        if lost.any() and not skip_bad:
            guards.check_finite(f"{chosen.label} at index {lost.argmax()}", draws[lost.argmax()])
        blocked = ~draws.any(axis=(1, 2)) & skip_bad
        if (bad := lost | blocked).all():
            raise FileProblem("every draw lacks a number or is all zeros; check --axes")
        for which, why in [(lost, "a missing or infinite number"), (blocked, "all zeros")]:
            if at := np.flatnonzero(which).tolist():
                listed = ", ".join(map(str, at[:20])) + (", ..." if at[20:] else "")
                caution(f"left out {len(at)} of {len(draws)} draws, at index {listed}: {why}")
        draws = draws[~bad] if bad.any() else draws
        draws = np.ascontiguousarray(draws.mT if transpose else draws, complex)
        return draws, np.flatnonzero(~bad).tolist(), np.flatnonzero(bad).tolist()


def load_positions(
    path: PathLike, variable: str | None = None, *, columns: Columns | None = None
) -> np.ndarray:
    r"""Read the coordinates of N nodes from a file.

    A header picks the columns `x`, `y` and perhaps `z`, or `lat` and `lon` in degrees, which
    become metres east and north of the nodes' centre. Without such a header, each row is two or
    three coordinates, perhaps after a label or a row count, which is dropped. An array may also
    be 2 × N or 3 × N if N is above 4.

    Parameters
    ----------
    path : str or path-like
        The file, in any format that `load_channel` reads.
    variable : str, optional
        The array or sheet to read, if the file holds several.
    columns : str or sequence of str or int, optional
        The two or three coordinates, in order, and perhaps the ids, spelt as in `load_channel`:
        `["east", "north"]`, `"id=1,3,4"` or, for degrees, `"lat=2,lon=3"`.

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
    return labelled_positions(path, variable, columns=columns)[0]


def labelled_positions(
    path: PathLike, variable: str | None = None, *, columns: Columns | None = None
) -> tuple[np.ndarray, positions.Labels | None]:
    """Read the coordinates of N nodes, and their ids if the file has them.

    Parameters
    ----------
    path : str or path-like
        The file, in any form that `load_positions` reads.
    variable : str, optional
        The array or sheet to read, if the file holds several.
    columns : str or sequence of str or int, optional
        The coordinates and perhaps the ids, as in `load_positions`.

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
        chosen, stated = _choose(file, variable, columns, unit=None)
        if stated.variable:
            raise FileProblem(
                f"{chosen.label} has no variables; leave out the name {stated.variable!r}, or "
                f"list the coordinates with {guards.flag('columns', 'X,Y')}"
            )
        if chosen.kind == TABLE:
            return positions.from_table(read_table(chosen.read(), stated))
        values = positions.one_row_per_node(chosen.load())
        if stated.columns:
            table = selection.apply(Table.of_array(chosen.label, values), stated)
            return positions.from_table(table)
        return positions.from_array(chosen.label, values), None


def load_links(
    path: PathLike,
    variable: str | None = None,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
) -> np.ndarray:
    r"""Read the channels between the N nodes of a network, as a dense matrix.

    The file holds a square matrix, a list of edges (from, to and perhaps a channel, which is
    otherwise 1), a trace such as `src,dst,rssi`, or a graph in GraphML or GML. Repeats of a link
    are averaged, and a mean level L in dB gives the amplitude 10^(L/20). Self-loops are dropped.
    A list in which no link appears in both directions is taken as undirected, unless it is a
    trace. A link without a value is absent. A list's nodes are sorted by id; a graph's keep the
    file's order.

    Parameters
    ----------
    path : str or path-like
        The file: GraphML, GML, or any format that `load_channel` reads.
    variable : str, optional
        The array, sheet, column or edge attribute that holds the channels.
    columns : str or sequence of str or int, optional
        A list's sender, receiver and channel, or its channel alone, or the columns of a matrix.
        They are spelt as in `load_channel`: `"rssi"` or `"src=2,dst=3,5"`.
    unit : {"dB", "loss_dB", "linear"}, optional
        What the channels are, as in `load_channel`. In a matrix in dB, an entry that is 0,
        missing or infinite is an absent link.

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
        If links were left out, or the file could also be read in another way.

    Examples
    --------
    >>> from pathlib import Path
    >>> from wsnlab.files import load_links
    >>> _ = Path("trace.csv").write_text("src,dst,rssi\n1,2,-20\n2,1,-40\n")
    >>> load_links("trace.csv").real.round(3).tolist()
    [[0.0, 0.01], [0.1, 0.0]]
    """
    with reading(path) as file:
        matrix = _links(file, variable, columns, unit)[0]
        guards.check_size("the matrix of links", matrix.shape)
        return matrix.toarray()


def labelled_links(
    path: PathLike,
    variable: str | None = None,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
) -> links.Links:
    """Read a network's links as a sparse matrix, and the nodes' ids if the file has them.

    Parameters
    ----------
    path : str or path-like
        The file, in any form that `load_links` reads.
    variable : str, optional
        The array, sheet, column or edge attribute that holds the channels.
    columns : str or sequence of str or int, optional
        The columns to read, as in `load_links`.
    unit : {"dB", "loss_dB", "linear"}, optional
        What the channels are, as in `load_links`.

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
        If links were left out, or the file could also be read in another way.
    """
    with reading(path) as file:
        return _links(file, variable, columns, unit)


def load_noise(
    path: PathLike,
    variable: str | None = None,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
) -> np.ndarray:
    """Read one noise variance, a vector of variances or a covariance matrix from a file.

    A column whose name has dB or dBm holds levels L, which become the variances 10^(L/10).
    Whether the result is a valid noise is left for `Problem` to check.

    Parameters
    ----------
    path : str or path-like
        The file, in any format that `load_channel` reads.
    variable : str, optional
        The array, scalar, sheet or column to read, if the file holds several.
    columns : str or sequence of str or int, optional
        The columns to read, as in `load_channel`.
    unit : {"dB", "loss_dB", "linear"}, optional
        What the numbers are, whatever their names: levels L, which give the variances
        10^(L/10); their negatives; or variances.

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
        return _noise(file, variable, Stated.parse(columns, unit))


def noise_from(source: str) -> np.ndarray:
    """Read a noise from text that gives a variance, a level or a file.

    A level L in dB, dBW or dBm is the variance 10^(L/10). So dBm are read as milliwatts, and a
    noise floor agrees with a channel that was read from an RSSI. A number may be followed by mW or
    W, and stays in that unit. Only the commands, which see all their powers, convert between them.

    Parameters
    ----------
    source : str
        A variance such as `"0.05"`, `"0,05"` or `"10^-9"`, a level such as `"-90dBm"`, or
        `"FILE"` or `"FILE:VARIABLE"` for `load_noise` to read. For a table, the variable is one
        entry of `columns`, such as `2` or `noise_db=2`.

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
    # A comma is decimal only where it could not separate thousands or two values.
    typed = re.sub(r"^0,(?=\d)|(?<=\d),(?=\d+\s*[edED])", lambda m: m[0][:-1] + ".", str(source))
    typed = re.sub(r"^10(\^|\*\*)[({]?(-?\d+)[)}]?$", r"1e\2", typed.replace("−", "-"))
    if not os.path.exists(str(source)):
        typed = _WATTS.sub("", typed)
    level = _LEVEL.fullmatch(typed)
    try:
        with np.errstate(over="ignore"):
            number = np.array(float(level[1] if level else typed))
            return np.array(10 ** (number / 10)) if level else number
    except ValueError:
        expanded = os.path.expanduser(source)
    # A file's name may itself hold colons, so try each as the separator, the last one first.
    path, variable = source, None
    for colon in reversed([at for at, letter in enumerate(expanded) if letter == ":"]):
        if not os.path.exists(expanded) and os.path.isfile(expanded[:colon]):
            path, variable = expanded[:colon], expanded[colon + 1 :]
            break
    if variable is None and re.match(r"[-+.(\[]*\d", typed) and not os.path.exists(expanded):
        raise ValueError(f"{source!r} is not a number or a file; write 0.05, 1e-9, 2mW or -90dBm")
    with reading(path, for_flags=_IN_THE_SOURCE) as file:
        return _noise(file, variable, Stated())


def _choose(
    file: Path, name: str | None, columns: Columns | None, unit: str | None
) -> tuple[Variable, Stated]:
    """The variable to read, and what the user says about its numbers."""
    stated = Stated.parse(columns, unit)
    chosen, column = choose(list_variables(file), name, "--variable NAME", skip_scalars=True)
    return chosen, stated.with_variable(column)


def _links(file: Path, name: str | None, columns: Columns | None, unit: str | None) -> links.Links:
    chosen, stated = _choose(file, name, columns, unit)
    may_be_a_graph = chosen.kind == TABLE and not chosen.name
    if may_be_a_graph and (graph := links.from_graph(file, stated)):
        return graph
    if table := chosen.table(stated, edges=True):
        return links.from_table(table)
    return links.from_array(chosen.label, chosen.load(), stated.unit)


def _noise(file: Path, name: str | None, stated: Stated) -> np.ndarray:
    chosen, column = choose(list_variables(file), name, "FILE:VARIABLE", skip_scalars=False)
    values, _ = stored_draws.numbers(chosen, stated.with_variable(column), power=True)
    noise = values.squeeze()
    if noise.ndim > 2 or len(set(noise.shape)) > 1:
        pick = f", or pick a column with {guards.flag('columns', 'A')}" if noise.ndim == 2 else ""
        raise FileProblem(
            f"{chosen.label} is {describe_shape(values.shape)}; save one variance, "
            f"a row or a column of variances, or a square covariance matrix{pick}"
        )
    guards.check_finite(chosen.label, noise)
    guards.note(f"read {describe_shape(noise.shape)} numbers" if noise.ndim else "read one number")
    if stated.unit is None:
        units.warn_if_levels(noise)
    return np.array(noise if noise.imag.any() else noise.real, order="C")
