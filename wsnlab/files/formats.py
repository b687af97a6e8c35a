"""Tell a file's format from its first bytes, and list what it holds."""

import zipfile
from functools import partial
from pathlib import Path

from numpy.lib.format import MAGIC_PREFIX

from wsnlab.files import excel, guards, hdf5, matlab, npy, octave, text
from wsnlab.files.guards import FileProblem
from wsnlab.files.variables import TABLE, Variable

_SAVE_AGAIN = "save the numbers as .mat, .npz, .h5, .xlsx or .csv"
_UNSUPPORTED_FORMATS = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run code",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook from before 2007, or one with a password",
    (b"Octave-1-",): "Octave's binary format",
    (b"PAR1", b"ARROW1"): "a Parquet or Arrow table",
    (b"CDF\x05",): "NetCDF's 64-bit data format",
    (b"\xd4\xc3\xb2\xa1", b"\x0a\x0d\x0d\x0a"): "a packet capture",
}


def list_variables(path: Path) -> list[Variable]:
    """List a file's arrays, groups and tables without reading them. A table reads as `Lines`."""
    with path.open("rb") as stream:
        head = stream.read(1024)
    suffix, version = path.suffix.lower(), head[124:128]
    for marks, what in _UNSUPPORTED_FORMATS.items():
        if head.startswith(marks):
            raise FileProblem(f"this is {what}; {_SAVE_AGAIN}")
    if head.startswith(b"version https://git-lfs"):
        raise FileProblem("this is a Git LFS pointer, not the data; fetch that with git lfs pull")
    if head.startswith(MAGIC_PREFIX):
        return [npy.variable("", path)]
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_variables(path)
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        return hdf5.netcdf_variables(path)
    if b"\x89HDF" in (head[:4], head[512:516]):
        return hdf5.hdf5_variables(path, matlab=version in (b"\x00\x02IM", b"\x02\x00MI"))
    if version in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab.version_5_variables(path, head[:128])
    if suffix == ".mat" and b"\0" in head[:4]:  # version 4 has no signature
        return matlab.version_4_variables(path)
    if suffix in (".npy", ".npz") or (suffix == ".mat" and head.startswith(b"MATLAB")):
        raise FileProblem(f"its {suffix} header is cut off or missing; save or copy it again")
    if octave.SIGNATURE.search(head):
        return octave.octave_variables(text.decode(path))
    return [Variable("", (), TABLE, partial(text.read_lines, path))]


def _zip_variables(path: Path) -> list[Variable]:
    with zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.xml" in sizes:
        guards.check_bytes("the workbook", sum(sizes.values()), copies=4)
        return excel.sheet_variables(path)
    if {"mimetype", "content.xml"} <= sizes.keys():
        raise FileProblem("this is an OpenDocument file, such as .ods; save it as .xlsx or .csv")
    members = [name for name in sizes if name.endswith(".npy")]
    if any(name.endswith(".pkl") for name in sizes) and not members:
        raise FileProblem(f"this archive holds a pickle, as PyTorch's files do; {_SAVE_AGAIN}")
    if not members:
        raise FileProblem(f"this is a zip archive without arrays; unpack it, or {_SAVE_AGAIN}")
    if {"format.npy", "shape.npy", "data.npy"} <= set(members):
        raise FileProblem("this is a SciPy sparse matrix; save its toarray(), or use a .mat file")
    return [npy.variable(name.removesuffix(".npy"), zipfile.Path(path, name)) for name in members]
