"""Load channels, node positions, links or noise from a file of any supported format."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice
from numbers import Integral
from pathlib import Path

import numpy as np

from wsnlab.files import axes as stored_axes
from wsnlab.files import columns, guards, links, positions
from wsnlab.files.axes import Axes
from wsnlab.files.formats import list_variables
from wsnlab.files.guards import FileProblem, PathLike, caution, describe_shape, reading
from wsnlab.files.table import read_table
from wsnlab.files.variables import TABLE, Variable, choose, listing

_LEVEL = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*dB[mW]?\s*", re.IGNORECASE)
_SKIP = "--skip-bad (skip_bad=True in Python)"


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
        chosen, shape, stacks = _draws(file, variable, axes, transpose, gaps=index is not None)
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
        guards.check_finite(f"{label} at index {index}" if count > 1 else label, draw)
        return np.array(draw.T if transpose else draw, complex, order="C")


def load_channels(
    path: PathLike,
    variable: str | None = None,
    axes: Axes | None = None,
    transpose: bool = False,
    skip_bad: bool = False,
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
    return labelled_channels(path, variable, axes, transpose, skip_bad)[0]


def labelled_channels(
    path: PathLike,
    variable: str | None = None,
    axes: Axes | None = None,
    transpose: bool = False,
    skip_bad: bool = False,
) -> tuple[np.ndarray, list[int], list[int]]:
    """Read every draw of a channel, with the indices that the draws have in the file.

    Parameters
    ----------
    path, variable, axes, transpose, skip_bad
        As in `load_channels`, whose errors and warnings apply too.

    Returns
    -------
    channels : ndarray of complex, shape (draws, antennas, sensors)
        The draws that were kept.
    kept, skipped : list of int
        The `index` that `load_channel` takes for each of those, and for each draw left out.
    """
    with reading(path, f", or leave out such draws with {_SKIP}") as file:
        chosen, _, stacks = _draws(file, variable, axes, transpose, gaps=skip_bad)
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


def load_positions(path: PathLike, variable: str | None = None) -> np.ndarray:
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
    trace. A link without a value is absent. A list's nodes are sorted by id; a graph's keep the
    file's order.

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
        matrix = _links(file, variable)[0]
        guards.check_size("the matrix of links", matrix.shape)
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
        If links were left out, or the file could also be read in another way.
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
        The file, in any format that `load_channel` reads.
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
        guards.check_finite(chosen.label, noise)
        return np.array(noise if noise.imag.any() else noise.real, order="C")


def noise_from(source: str) -> np.ndarray:
    """Read a noise from text that gives a variance, a level or a file.

    A level L in dB, dBW or dBm is the variance 10^(L/10). So dBm are read as milliwatts, and a
    noise floor agrees with a channel that was read from an RSSI.

    Parameters
    ----------
    source : str
        A variance such as `"0.05"`, `"0,05"` or `"10^-9"`, a level such as `"-90dBm"`, or
        `"FILE"` or `"FILE:VARIABLE"` for `load_noise` to read.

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
    level = _LEVEL.fullmatch(typed)
    try:
        with np.errstate(over="ignore"):
            number = np.array(float(level[1] if level else typed))
            return np.array(10 ** (number / 10)) if level else number
    except ValueError:
        expanded = os.path.expanduser(source)
    # A file's name may itself hold colons, so try each as the separator, the last one first.
    for colon in reversed([at for at, letter in enumerate(expanded) if letter == ":"]):
        if not os.path.exists(expanded) and os.path.isfile(expanded[:colon]):
            return load_noise(expanded[:colon], expanded[colon + 1 :])
    if re.match(r"[-+.(\[]*\d", typed) and not os.path.exists(expanded):
        raise ValueError(f"{source!r} is not a number or a file; write 0.05, 1e-9 or -90dBm")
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
    chosen: Variable, column: str | None, power: bool = False, gaps: bool = False
) -> tuple[np.ndarray, Sequence[str]]:
    """The variable's numbers, and what the file calls their axes."""
    if chosen.kind == TABLE:
        return columns.array(replace(read_table(chosen.read()), gaps=gaps), column, power)
    return chosen.load(), chosen.dimensions


def _draws(
    file: Path, name: str | None, axes: Axes | None, transpose: bool, gaps: bool
) -> tuple[Variable, tuple[int, ...], list[np.ndarray]]:
    """The variable, its shape, and a stack of draws for it or for each of its members."""
    given = None if axes is None else stored_axes.parse(axes)
    chosen, column = _choose(file, name)
    guards.check_size(chosen.label, chosen.shape if chosen.members else ())
    # With a name to spare, the first is the members' own. In antenna,sensor,sample it is the last.
    has_spare = given and chosen.members and len(given) >= len(chosen.shape)
    if given and has_spare and (given[0] == "sensor" or "sample" not in (given[0], given[-1])):
        guards.note(f"read each member of {chosen.label} along the axis {given[0]}")
        values = chosen.load().reshape(chosen.shape)
        return chosen, chosen.shape, [stored_axes.arrange(chosen.label, values, given)]
    stacks = []
    for part in chosen.members or [chosen]:
        values, dimensions = _numbers(part, column, gaps=gaps)
        shape, layout = values.shape, given or stored_axes.stated(dimensions, values)
        if layout is None:
            is_nested = part.matlab and re.search(r"[.{]", part.name) is not None
            if values.ndim > 3 or (is_nested and values.ndim == 3):
                values = values.squeeze()
            if values.ndim == 3 and (chosen.members or len(shape) > 3):
                raise stored_axes.unnamed(part.label, shape)
            layout = stored_axes.assumed(part.label, values, part.matlab)
            stored_axes.check_rows(dimensions if values.ndim == 2 else (), transpose)
        elif chosen.members and len(layout) > values.ndim and layout[0] == "sample":
            layout = layout[1:]  # the members themselves are the first axis
        stacks.append(stored_axes.arrange(part.label, values, layout))
    if chosen.members and (not given or given[0] == "sensor") and 1 in stacks[0].shape[1:]:
        named = ",".join(layout or [])
        caution(
            f"each member of {chosen.label} was read as draws of "
            f"{describe_shape(stacks[0].shape[1:])}; confirm it with --axes sample,{named}, or "
            f"use sensor,{named} if each is a sensor"
        )
    return chosen, chosen.shape if chosen.members else shape, stacks
