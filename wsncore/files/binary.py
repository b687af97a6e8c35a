"""Tell a file's format from its first bytes, and list the arrays of .npy and .npz files."""

import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from wsncore.files import matlab
from wsncore.files.guards import FileProblem
from wsncore.files.variables import NUMERIC, Variable

_SAVE_AGAIN = "save the numbers as .mat, .npy, .npz or .csv"
_UNREAD_FORMATS = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run code",
    (b"\x89HDF",): "an HDF5 file that MATLAB did not write",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook",
    (b"\x1f\x8b",): "a gzip archive",
}
_KINDS = dict.fromkeys("iufc", NUMERIC) | {
    "b": "boolean",
    "O": "pickled object",
    "S": "text",
    "U": "text",
    "V": "record",
}


def list_variables(path: Path) -> list[Variable] | None:
    """List a binary file's arrays without reading them. Return None for a text file."""
    with path.open("rb") as stream:
        head = stream.read(128)
    suffix = path.suffix.lower()
    for marks, what in _UNREAD_FORMATS.items():
        if head.startswith(marks):
            raise FileProblem(f"this is {what}; {_SAVE_AGAIN}")
    if head.startswith(npy.MAGIC_PREFIX):
        return [_npy_variable("", lambda: path.open("rb"))]
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _npz_variables(path)
    if head[124:] in (b"\x00\x02IM", b"\x02\x00MI"):
        return matlab.hdf5_variables(path)
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        matlab.check_tags(path, byte_order="<" if head.endswith(b"IM") else ">")
        return matlab.classic_variables(path)
    if suffix == ".mat" and b"\0" in head[:4]:  # version 4 has no signature
        return matlab.classic_variables(path)
    if suffix in (".npy", ".npz") or (suffix == ".mat" and head.startswith(b"MATLAB")):
        raise FileProblem(f"its {suffix} header is cut off or missing; save or copy it again")
    return None


def _npz_variables(path: Path) -> list[Variable]:
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
    if not members:
        raise FileProblem(f"this is a workbook or a zip archive without arrays; {_SAVE_AGAIN}")
    if {"format.npy", "shape.npy", "data.npy"} <= set(members):
        raise FileProblem("this is a SciPy sparse matrix; save its toarray(), or use a .mat file")

    def open_member(member: str) -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:  # the file stays open until the member closes
            return archive.open(member)

    return [_npy_variable(m.removesuffix(".npy"), partial(open_member, m)) for m in members]


def _npy_variable(
    name: str, open_stream: Callable[[], AbstractContextManager[IO[bytes]]]
) -> Variable:
    with open_stream() as stream:
        major, _ = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)

    def read() -> np.ndarray:
        with open_stream() as stream:
            values = npy.read_array(stream, allow_pickle=False)
            if stream.read(1):
                raise FileProblem("more data follows the first array; save several with np.savez")
            return values

    return Variable(name, shape, _KINDS.get(dtype.kind, dtype.name), read)
