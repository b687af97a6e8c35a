"""NumPy's .npy files, alone or in an .npz archive. Nothing is unpickled."""

import zipfile
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from wsnlab.files.guards import FileProblem
from wsnlab.files.variables import NUMERIC, TEXT, Variable

_KINDS = dict.fromkeys("biufc", NUMERIC) | {"O": "pickled object", "V": "record"}


def variable(name: str, path: Path | zipfile.Path) -> Variable:
    """Describe the array of an .npy file, which may be a member of an archive."""
    with path.open("rb") as stream:
        major, _ = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)

    def read() -> np.ndarray:
        """Read the array, which must be all that the stream holds."""
        with path.open("rb") as stream:
            values = npy.read_array(stream, allow_pickle=False)
            if stream.read(1):
                raise FileProblem("more data follows the first array; save several with np.savez")
            return values

    return Variable(name, shape, _KINDS.get(dtype.kind, TEXT), read)
