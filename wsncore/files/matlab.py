"""List the variables of MAT-files: up to version 7 with SciPy, version 7.3 with h5py."""

import struct
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wsncore.files.guards import FileProblem
from wsncore.files.variables import NUMERIC, Variable

_NUMERIC_CLASSES = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# Codes of the version 5 format.
_UNCOMPRESSED_ARRAY, _SPARSE_CLASS, _LAST_NUMERIC_CLASS, _COMPLEX_FLAG = 14, 5, 15, 0x800
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}


def check_tags(path: Path, byte_order: str) -> None:
    """Refuse a cut-off file, or an unknown data type, on which SciPy crashes the interpreter."""
    size = path.stat().st_size
    with path.open("rb") as stream:

        def tag(at: int, end: int) -> tuple[int, int]:
            if at + 8 > end:
                raise problem(at)
            stream.seek(at)
            return struct.unpack(byte_order + "II", stream.read(8))

        def problem(at: int) -> FileProblem:
            return FileProblem(
                f"the file is cut off or damaged at byte {at}; save or copy it again"
            )

        start = 128
        while start < size:
            kind, length = tag(start, size)
            at, start = start + 8, start + 8 + length
            if start > size:
                raise problem(size)
            flags = tag(at + 8, start)[0] if kind == _UNCOMPRESSED_ARRAY else 0
            if not _SPARSE_CLASS <= flags & 0xFF <= _LAST_NUMERIC_CLASS:
                continue
            # Flags, shape, name and values, with two more parts if sparse and one if complex.
            for _ in range(4 + 2 * (flags & 0xFF == _SPARSE_CLASS) + bool(flags & _COMPLEX_FLAG)):
                kind, length = tag(at, start)
                if kind & 0xFFFF not in _PLAIN_TYPES:
                    raise problem(at)
                at += 8 if kind >> 16 else 8 + length + -length % 8  # small data sits in its tag


def classic_variables(path: Path) -> list[Variable]:
    from scipy.io import matlab

    with path.open("rb") as stream:
        try:
            headers = matlab.whosmat(stream)
        except TypeError:
            # whosmat fails on a MATLAB object, such as a string or a table, so list around them.
            headers = []
            for name, part in matlab.varmats_from_mat(stream):
                try:
                    headers += matlab.whosmat(part)
                except TypeError:
                    headers.append((name.replace("None", "unnamed"), (), "MATLAB object"))
    return [
        Variable(name, shape, _kind(matlab_class), partial(_read_classic, path, name))
        for name, shape, matlab_class in headers
        if name != "__function_workspace__"
    ]


def _read_classic(path: Path, name: str) -> np.ndarray:
    from scipy.io import loadmat
    from scipy.sparse import issparse

    with path.open("rb") as stream:
        values = loadmat(stream, variable_names=[name])[name]
    return _dense(values.tocsc()) if issparse(values) else values


def hdf5_variables(path: Path) -> list[Variable]:
    import h5py

    variables = []
    with h5py.File(path, "r", locking=False) as file:
        for name in file:
            # Names such as #refs# are MATLAB's own, and a link could lead to another file.
            if name.startswith("#") or not isinstance(file.get(name, getlink=True), h5py.HardLink):
                continue
            node = file[name]
            is_dataset = isinstance(node, h5py.Dataset)
            matlab_class = node.attrs.get("MATLAB_class", "double" if is_dataset else "struct")
            shape: tuple[int, ...] = ()
            if "MATLAB_sparse" in node.attrs:
                shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
            elif node.attrs.get("MATLAB_empty"):
                shape = (0, 0)
            elif is_dataset:
                shape = node.shape[::-1]
            kind = _kind(np.asarray(matlab_class).astype(str).item())
            variables.append(Variable(name, shape, kind, partial(_read_hdf5, path, name, shape)))
    return variables


def _read_hdf5(path: Path, name: str, shape: tuple[int, ...]) -> np.ndarray:
    import h5py
    from scipy.sparse import csc_array

    def read(dataset: Any) -> np.ndarray:
        if dataset.external or dataset.is_virtual or dataset.dtype.itemsize > 16:
            raise ValueError("MATLAB does not store numbers this way")
        if dataset.size > np.prod(shape) + 1:
            raise ValueError("it holds more than its header declares")
        values = dataset[()]
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    with h5py.File(path, "r", locking=False) as file:
        node = file[name]
        if "MATLAB_sparse" not in node.attrs:
            return read(node).T  # MATLAB stores columns first, so HDF5 has the axes reversed
        if "data" not in node:
            return np.zeros(shape)
        rows, starts = (read(node[part]).astype(np.int64) for part in ("ir", "jc"))
        return _dense(csc_array((read(node["data"]), rows, starts), shape=shape))


def _kind(matlab_class: str) -> str:
    return NUMERIC if matlab_class in _NUMERIC_CLASSES else matlab_class


def _dense(matrix: Any) -> np.ndarray:
    matrix.check_format(full_check=True)  # toarray trusts the indices
    return matrix.toarray()
