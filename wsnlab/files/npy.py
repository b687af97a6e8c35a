"""NumPy's .npy files, alone or in an .npz archive. Nothing is unpickled."""

import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from wsnlab.files.guards import FileProblem
from wsnlab.files.variables import NUMERIC, TEXT, Variable

_KINDS = dict.fromkeys("biufc", NUMERIC) | {"O": "pickled object", "V": "record"}


def npy_variables(path: Path) -> list[Variable]:
    """List the one array of an .npy file."""
    return [_variable("", lambda: path.open("rb"))]


def npz_variables(path: Path, members: list[str]) -> list[Variable]:
    """List these members of an .npz archive."""

    def open_member(member: str) -> IO[bytes]:
        """Open one .npy file inside the archive."""
        with zipfile.ZipFile(path) as archive:  # the file stays open until the member closes
            return archive.open(member)

    return [_variable(m.removesuffix(".npy"), partial(open_member, m)) for m in members]


def _variable(name: str, open_stream: Callable[[], AbstractContextManager[IO[bytes]]]) -> Variable:
    with open_stream() as stream:
        major, _ = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)

    def read() -> np.ndarray:
        """Read the array, which must be all that the stream holds."""
        with open_stream() as stream:
            values = npy.read_array(stream, allow_pickle=False)
            if stream.read(1):
                raise FileProblem("more data follows the first array; save several with np.savez")
            return values

    return Variable(name, shape, _KINDS.get(dtype.kind, TEXT), read)
