"""The size limits, unpacking, and the one line that every failure or doubt becomes."""

import math
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np

from wsncore.memory import require_memory

MAX_ENTRIES = 64_000_000
MAX_TEXT_BYTES = 16 * MAX_ENTRIES  # the memory that the largest complex array takes

_PACKERS = {b"\x1f\x8b": "gzip", b"BZh9": "bz2", b"\xfd7zXZ": "lzma"}

PathLike = str | os.PathLike[str]


class FileProblem(ValueError):
    """What is wrong, where, and the cure. `reading` and `writing` add the file's name."""


class FileWarning(UserWarning):
    """The file was read in one way, and could have been meant in another."""


def caution(doubt: str) -> None:
    warnings.warn(doubt, FileWarning, stacklevel=2)


@contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    """Yield the path of the file, unpacked, and report any failure or doubt in one line."""
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise FileProblem("this is a folder; name a file in it")
        if not file.exists():
            raise FileProblem("no such file; check the path")
        if not file.is_file():
            raise FileProblem("this is a pipe or a device; save the data to a file first")
        if file.stat().st_size == 0:
            raise FileProblem("the file is empty; save it again")
        listening = warnings.catch_warnings(record=True, action="always")
        with listening as heard, np.errstate(all="ignore"), _unpacked(file) as plain:
            yield plain
    except FileProblem as problem:
        raise _one_line(path, str(problem)) from None
    except MemoryError:
        raise _one_line(path, "not enough memory to read it; save a smaller part") from None
    except PermissionError:
        raise _one_line(path, "permission denied; make the file readable") from None
    except Exception as error:  # SciPy, h5py, zipfile and zlib share no exception for damage
        raise _one_line(path, unreadable("the file", error)) from error
    for doubt in dict.fromkeys(str(w.message) for w in heard if w.category is FileWarning):
        warnings.warn(str(_one_line(path, doubt)), FileWarning, stacklevel=4)


@contextmanager
def _unpacked(file: Path) -> Iterator[Path]:
    with file.open("rb") as stream:
        head = stream.read(8)
    packer = next((name for mark, name in _PACKERS.items() if head.startswith(mark)), None)
    if packer is None:
        yield file
        return
    with import_module(packer).open(file) as packed, tempfile.TemporaryDirectory() as folder:
        # A first pass keeps nothing, so a small file cannot fill the memory or the disk.
        check_bytes("the unpacked file", packed.seek(_most_bytes() + 1), copies=0)
        packed.seek(0)
        plain = Path(folder, re.sub(r"(?i)(?<=.)\.(gz|bz2|xz)$", "", file.name))
        with plain.open("wb") as stream:
            shutil.copyfileobj(packed, stream)
        yield plain


@contextmanager
def writing(path: PathLike) -> Iterator[Path]:
    """Yield the path to write to, and report a refusal or a failure in one line."""
    try:
        yield Path(os.path.expanduser(path))
    except FileProblem as problem:
        raise _one_line(path, str(problem)) from None
    except OSError as error:
        reason = f"cannot be written ({error.strerror or error}); choose another place"
        raise _one_line(path, reason) from error


def _one_line(path: PathLike, reason: str) -> ValueError:
    return ValueError("".join(c if c.isprintable() else " " for c in f"{path}: {reason}"))


def unreadable(what: str, error: Exception) -> str:
    return (
        f"{what} could not be read ({str(error)[:100] or type(error).__name__}); copy it again "
        "if it is cut off, or else save the numbers as .mat, .npz or .csv"
    )


def quote(cell: str, most: int = 48) -> str:
    return repr(cell if len(cell) <= most else cell[: most - 3] + "...")


def describe_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "scalar"


def check_size(what: str, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise FileProblem(
            f"{what} ({describe_shape(shape)}) is over the limit of {MAX_ENTRIES:,} entries; "
            "save a smaller part"
        )
    require_memory(20 * math.prod(shape), what, "save a smaller part", FileProblem)


def _most_bytes() -> int:
    return MAX_TEXT_BYTES + MAX_TEXT_BYTES // 1000  # the largest array, and its headers


def check_bytes(what: str, size: int, copies: int) -> None:
    if size > _most_bytes():
        raise FileProblem(
            f"{what} is over the limit of {MAX_TEXT_BYTES:,} bytes; save a smaller part"
        )
    require_memory(copies * size, what, "save a smaller part", FileProblem)


def check_finite(what: str, values: np.ndarray) -> None:
    finite = np.isfinite(values)
    if finite.all():
        return
    position = np.unravel_index(finite.argmin(), values.shape)
    axes = ("row", "column") if values.ndim == 2 else ("entry",)
    place = ", ".join(f"{axis} {at + 1}" for axis, at in zip(axes, position, strict=False))
    kind = "NaN" if np.isnan(values[position]) else "infinite"
    where = f" at {place} (counting from 1)" if place else ""
    raise FileProblem(f"{what} is {kind}{where}; replace it with a finite number")
