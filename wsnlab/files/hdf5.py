"""HDF5, with the conventions that MATLAB 7.3 and NetCDF add to it, and classic NetCDF."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab.files.guards import FileProblem, check_size
from wsnlab.files.matlab import dense, kind_of
from wsnlab.files.variables import GROUP, NUMERIC, TEXT, Variable, subscripts

_PARTS = {("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"), ("real", "imaginary")}
_NEVER_WRITTEN = np.float32(9.96921e36)  # NetCDF's default fill value


def hdf5_variables(
    path: Path, matlab: bool, name: str = "", address: Any = "/", ancestors: tuple[int, ...] = ()
) -> list[Variable]:
    """The members of one group or cell. The file is opened anew for each, so none stays open."""
    import h5py

    variables = []
    with _open(path) as file:
        ancestors = (*ancestors, hash(file[address]))
        for label, node in _members(file[address], name, matlab):
            if hash(node) in ancestors or getattr(node, "is_scale", False):
                continue  # skip a link back to an ancestor, and the coordinates of an axis
            is_array = isinstance(node, h5py.Dataset)
            kind = _kind(node.dtype) if is_array else GROUP
            shape = (node.shape if node.shape is not None else (0,)) if is_array else ()
            flipped = matlab or "MATLAB_class" in node.attrs or _from_octave(node)
            if stated := np.asarray(node.attrs.get("MATLAB_class", "")).astype(str).item():
                kind = kind_of(stated)
            if "MATLAB_sparse" in node.attrs:
                shape = len(node["jc"]) - 1, int(node.attrs["MATLAB_sparse"])
            if node.attrs.get("MATLAB_empty"):
                kind, shape = TEXT if kind == TEXT else NUMERIC, (0, 0)
            shape = shape[::-1] if flipped else shape  # HDF5 has MATLAB's axes reversed
            read: Any = partial(_read, path, node.ref, shape, flipped)
            if kind == GROUP:
                read = partial(hdf5_variables, path, matlab, label, node.ref, ancestors)
            axes = node.dims if is_array and not flipped else ()
            titles = tuple(a.label or (a[0].name.split("/")[-1] if len(a) else "") for a in axes)
            variables.append(Variable(label, shape, kind, read, titles, flipped))
    return variables


def _open(path: Path) -> Any:
    import h5py

    try:
        return h5py.File(path, "r", locking=False)
    except OSError:  # a file that this program has open must be opened with the same locking
        return h5py.File(path, "r")


def _members(node: Any, name: str, matlab: bool) -> Iterator[tuple[str, Any]]:
    import h5py

    def dereferenced(cell: Any) -> Iterator[tuple[str, Any]]:
        """Each subscript of a cell, with the object that it refers to."""
        check_size(f"variable {name!r}", cell.shape)
        targets = (cell.file[reference] for reference in cell[()].ravel())
        return zip(subscripts(cell.shape[::-1]), targets, strict=True)

    if isinstance(node, h5py.Dataset):
        yield from ((f"{name}{{{at}}}", member) for at, member in dereferenced(node))
        return
    for key in node:
        # Names such as #refs# are MATLAB's own, and a link could lead to another file.
        if key.startswith("#") or not isinstance(node.get(key, getlink=True), h5py.HardLink):
            continue
        if isinstance(child := node[key], h5py.Datatype):
            continue
        holds_references = isinstance(child, h5py.Dataset) and child.dtype.kind == "O"
        # This is how MATLAB stores a field of a struct array.
        if matlab and holds_references and "MATLAB_class" not in child.attrs:
            yield from ((f"{name}({at}).{key}", field) for at, field in dereferenced(child))
        else:
            yield (f"{name}{'.' if matlab else '/'}{key}" if name else key), child


def _from_octave(node: Any) -> bool:
    return node.name.endswith("/value") and "OCTAVE_NEW_FORMAT" in node.parent.attrs


def _kind(dtype: np.dtype) -> str:
    if tuple(field.lower() for field in dtype.names or ()) in _PARTS:
        dtype = dtype[0]
    return NUMERIC if dtype.kind in "biufc" else "record" if dtype.kind == "V" else TEXT


def _read(path: Path, address: Any, shape: tuple[int, ...], flipped: bool) -> np.ndarray:
    from scipy.sparse import csc_array

    def read(dataset: Any) -> np.ndarray:
        """Check a dataset's storage and size, and then read it."""
        if dataset.external or dataset.is_virtual:
            raise FileProblem("an array's numbers lie in other files; give one of those files")
        if dataset.size > math.prod(shape) + 1 or dataset.dtype.itemsize > 32:
            raise ValueError("it holds more than its header declares")
        check_size("a chunk of the array", dataset.chunks or ())
        values = dataset[()]
        if fields := values.dtype.names:
            values = values[fields[0]] + 1j * values[fields[1]]
        return _unpacked(values, dataset.attrs)

    with _open(path) as file:
        node = file[address]
        if "MATLAB_sparse" not in node.attrs:
            return read(node).T if flipped else read(node)
        if "data" not in node:
            return np.zeros(shape)
        rows, starts = (read(node[part]).astype(np.int64) for part in ("ir", "jc"))
        return dense(csc_array((read(node["data"]), rows, starts), shape=shape))


def netcdf_variables(path: Path) -> list[Variable]:
    """List the arrays of a classic NetCDF file, without the coordinates of its axes."""
    from scipy.io import netcdf_file

    def read(name: str) -> np.ndarray:
        """Copy one array out of the mapped file."""
        with netcdf_file(path, mmap=True) as file:
            return _unpacked(file.variables[name].data.copy(), vars(file.variables[name]))

    with netcdf_file(path, mmap=True) as file:  # mapped, so nothing is read yet
        return [
            Variable(name, each.shape, _kind(each.data.dtype), partial(read, name), each.dimensions)
            for name, each in file.variables.items()
            if name not in file.dimensions
        ]


def _unpacked(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Apply NetCDF's marks for missing and unsigned values, and its scale and offset."""
    marks = [attributes[key] for key in ("_FillValue", "missing_value") if key in attributes]
    missing = np.isin(values, np.hstack([_NEVER_WRITTEN, *marks]))
    if values.dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower():
        values = values.astype(f"u{values.itemsize}")
    if missing.any():
        values = np.where(missing, np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = np.asarray(attributes.get("scale_factor", 1), float).item()
        values = values * scale + np.asarray(attributes.get("add_offset", 0), float).item()
    return values
