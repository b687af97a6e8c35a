"""The size limit, and the one-line error that every failure becomes."""

import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from wsncore.memory import require_memory

MAX_ENTRIES = 64_000_000
MAX_TEXT_BYTES = 16 * MAX_ENTRIES  # the memory that the largest complex array takes

PathLike = str | os.PathLike[str]


class FileProblem(ValueError):
    """What is wrong, where, and the cure. `reading` and `writing` add the file's name."""


@contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    """Yield the path of a file with something in it, and report any failure in one line."""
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
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield file
    except FileProblem as problem:
        raise _one_line(path, str(problem)) from None
    except MemoryError:
        raise _one_line(path, "not enough memory to read it; save a smaller part") from None
    except PermissionError:
        raise _one_line(path, "permission denied; make the file readable") from None
    except Exception as error:  # SciPy, h5py, zipfile and zlib share no exception for damage
        raise _one_line(path, damaged("the file", error)) from error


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


def damaged(what: str, error: Exception) -> str:
    return f"{what} is cut off or damaged ({str(error)[:100]}); save or copy it again"


def quote(cell: str) -> str:
    return repr(cell if len(cell) <= 48 else cell[:45] + "...")


def describe_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "scalar"


def check_size(what: str, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise FileProblem(
            f"{what} ({describe_shape(shape)}) is over the limit of {MAX_ENTRIES:,} entries; "
            "save a smaller part"
        )
    require_memory(20 * math.prod(shape), what, "save a smaller part", FileProblem)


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
