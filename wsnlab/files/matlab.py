"""MAT-files up to version 7. SciPy reads a variable once its tags have been checked."""

import io
import math
import struct
import zlib
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from wsncore.memory import require_memory
from wsnlab.files import guards
from wsnlab.files.guards import FileProblem
from wsnlab.files.variables import GROUP, NUMERIC, TEXT, Variable, subscripts

_KINDS = {"cell": GROUP, "struct": GROUP, "char": TEXT, "string": TEXT}
_KINDS |= dict.fromkeys(["double", "single", "sparse", "logical"], NUMERIC)
_KINDS |= {f"{sign}int{bits}": NUMERIC for sign in ("", "u") for bits in (8, 16, 32, 64)}
# Codes of the version 5 format.
_INT32, _ARRAY, _COMPRESSED = 5, 14, 15
_CHAR_CLASS, _SPARSE_CLASS, _LAST_NUMERIC_CLASS, _COMPLEX_FLAG = 4, 5, 15, 0x800
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_FIRST_TAG, _HEADER_BYTES, _MOST_NESTED, _BYTES_PER_MEMBER = 128, 4096, 100, 1000


def kind_of(matlab_class: str) -> str:
    """Return the kind of `Variable` for a MATLAB class, or the class if it is not read."""
    return _KINDS.get(matlab_class, matlab_class)


def version_4_variables(path: Path) -> list[Variable]:
    """List the variables of a version 4 MAT-file."""
    from scipy.io import loadmat, whosmat

    def read(name: str) -> np.ndarray:
        """Load one variable, as a dense array."""
        return dense(loadmat(str(path), variable_names=[name])[name])

    return [
        Variable(name, shape, kind_of(matlab_class), partial(read, name), matlab=True)
        for name, shape, matlab_class in whosmat(str(path))
    ]


def version_5_variables(path: Path, head: bytes) -> list[Variable]:
    """List the variables of a MAT-file of version 5 to 7, whose 128-byte header is `head`."""
    from scipy.io import loadmat, whosmat

    tag = struct.Struct("<II" if head.endswith(b"IM") else ">II")

    def element(start: int, most: int) -> bytes:
        """The file's header and the first bytes of one variable, uncompressed."""
        with path.open("rb") as stream:
            stream.seek(start)
            kind, length = tag.unpack(stream.read(8))
            if kind == _COMPRESSED:
                return head + zlib.decompressobj().decompress(
                    stream.read(min(length, 2 * most + _HEADER_BYTES)), most
                )
            stream.seek(start)
            return head + stream.read(min(most, 8 + length))

    def read(name: str, start: int, length: int) -> Any:
        """Check one variable's size and tags, and then let SciPy load it."""
        guards.check_bytes(f"variable {name!r}", length, copies=3)
        data = element(start, 8 + length + 8)  # a little further, to reach zlib's checksum
        _check_tags(name, data, tag, start - _FIRST_TAG)
        return _loaded(name, loadmat(io.BytesIO(data))[name]).read()

    variables, start, size = [], _FIRST_TAG, path.stat().st_size
    with path.open("rb") as stream:
        while start < size:
            stream.seek(start)
            end = start + 8 + tag.unpack(stream.read(8).ljust(8))[1]
            if end > size:
                raise _damaged(size)
            header = element(start, _HEADER_BYTES)
            try:
                ((name, shape, matlab_class),) = whosmat(io.BytesIO(header))
            except TypeError:  # SciPy raises this for a MATLAB string or table
                name, shape, matlab_class = f"unnamed at byte {start}", (), "MATLAB object"
            contents = cache(partial(read, name, start, tag.unpack_from(header, _FIRST_TAG)[1]))
            if name != "__function_workspace__":
                variables.append(Variable(name, shape, kind_of(matlab_class), contents, (), True))
            start = end
    return variables


def _check_tags(name: str, data: bytes, tag: struct.Struct, offset: int) -> None:
    """Count what SciPy would allocate, and refuse the tags on which it crashes the interpreter."""
    # `ends` has the end of each enclosing array, and `parts_left` what the innermost still lacks.
    at, ends, parts_left, entries, arrays = _FIRST_TAG, [len(data)], 0, 0, 0
    while at < len(data):
        while at >= ends[-1] and not parts_left:
            ends.pop()
        if at + 8 > ends[-1] or len(ends) > _MOST_NESTED:
            raise _damaged(offset + at)
        kind, length = tag.unpack_from(data, at)
        kind, length = (kind & 0xFFFF, 0) if kind >> 16 else (kind, length)  # data inside the tag
        if at + 8 + length > ends[-1] or not (
            kind in _PLAIN_TYPES or (kind == _ARRAY and not parts_left)
        ):
            raise _damaged(offset + at)
        at, parts_left = at + 8, max(0, parts_left - 1)
        if kind != _ARRAY:
            at += length + -length % 8
        elif length:
            ends.append(min(ends[-1], at + length))
            flags, (kind, size) = tag.unpack_from(data, at + 8)[0], tag.unpack_from(data, at + 16)
            if kind == _INT32:
                shape = struct.unpack_from(f"{tag.format[0]}{size // 4}I", data, at + 24)
                entries, arrays = entries + math.prod(shape), arrays + 1
            if _CHAR_CLASS <= flags & 0xFF <= _LAST_NUMERIC_CLASS:
                # Flags, shape, name and values, with two more parts if sparse and one if complex.
                parts_left = 6 if flags & 0xFF == _SPARSE_CLASS else 4
                parts_left += 1 if flags & _COMPLEX_FLAG else 0
    guards.check_size(f"variable {name!r}", (entries,))
    require_memory(arrays * _BYTES_PER_MEMBER, f"variable {name!r}", "save less", FileProblem)


def _damaged(at: int) -> FileProblem:
    return FileProblem(f"the file is cut off or damaged at byte {at}; save or copy it again")


def _loaded(name: str, value: Any) -> Variable:
    """Wrap a value that SciPy has loaded. A cell or a struct becomes a group."""

    def members() -> list[Variable]:
        """The members of a cell, or the fields of each element of a struct."""
        items = zip(subscripts(value.shape), value.ravel("F"), strict=True)
        if not value.dtype.names:
            return [_loaded(f"{name}{{{at}}}", item) for at, item in items if item is not None]
        return [
            _loaded(f"{name}({at}).{field}" if value.size > 1 else f"{name}.{field}", item[field])
            for at, item in items
            for field in value.dtype.names
        ]

    if type(value) is np.ndarray and value.dtype.kind in "OV":
        return Variable(name, value.shape, GROUP, members)
    kind = {"U": TEXT, "V": "MATLAB object", "O": "MATLAB object"}.get(value.dtype.kind, NUMERIC)
    return Variable(name, value.shape, kind, partial(dense, value), matlab=True)


def dense(matrix: Any) -> np.ndarray:
    """Return an array as it is, and a sparse matrix as an array."""
    if isinstance(matrix, np.ndarray):
        return matrix
    matrix = matrix.tocsc()
    matrix.check_format(full_check=True)  # toarray trusts the indices
    return matrix.toarray()
