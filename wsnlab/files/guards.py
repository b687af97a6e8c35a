"""Limit sizes, unpack compressed files, and turn each error or warning into one line."""

import logging
import math
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np

from wsncore.memory import require_memory

MAX_ENTRIES = 64_000_000
MAX_TEXT_BYTES = 16 * MAX_ENTRIES  # the memory that the largest complex array takes

_SMALLER = "save a smaller part"
_MOST_RUNS = 8
_PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY|\x17rE)": "bz2", rb"\xfd7zXZ": "lzma"}

PathLike = str | os.PathLike[str]


class FileProblem(ValueError):
    """What is wrong, where, and the cure. `reading` and `writing` add the file's name."""


class Gap(FileProblem):
    """A number is missing or not finite, which need not spoil the other draws."""


class FileWarning(UserWarning):
    """A file was read in one way, but could have been meant in another.

    The message gives the other reading, and the `columns`, `unit` or `axes` that settles it. To
    refuse such files, call `warnings.simplefilter("error", FileWarning)`.
    """


def caution(doubt: str) -> None:
    """Issue a `FileWarning`. Inside `reading`, the file's name is added to it."""
    warnings.warn(doubt, FileWarning, stacklevel=2)


def note(choice: str) -> None:
    """Log which part of a file was read or skipped, and how. The commands print it."""
    logging.getLogger("wsnlab.files").info(_printable(choice))


def flag(name: str, value: str) -> str:
    """Spell an option for a message, both as a command and as Python takes it."""
    return f"--{name} {value} ({name}= in Python)"


@contextmanager
def reading(path: PathLike, for_gaps: str = "", for_flags: str = "") -> Iterator[Path]:
    """Yield the path of the file, unpacked, and put its name in each error and warning.

    `for_gaps` is a further cure, for a missing number. `for_flags` follows a cure by --columns
    or --unit, where the caller has neither.
    """

    def worded(reason: str) -> ValueError:
        """The reason in one line, after the file's name."""
        names_a_flag = "--columns" in reason or "--unit" in reason
        return _one_line(path, reason + for_flags if names_a_flag else reason)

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
        recording = warnings.catch_warnings(record=True, action="always")
        with recording as caught, np.errstate(all="ignore"), _unpacked(file) as plain:
            yield plain
    except FileProblem as problem:
        cure = for_gaps if isinstance(problem, Gap) else ""
        raise worded(f"{problem}{cure}") from None
    except MemoryError:
        raise _one_line(path, "not enough memory to read it; save a smaller part") from None
    except PermissionError:
        raise _one_line(path, "permission denied; make the file readable") from None
    except Exception as error:  # SciPy, h5py, zipfile and zlib share no exception for damage
        cause = f"the file could not be read ({str(error)[:100] or type(error).__name__})"
        raise _one_line(path, f"{cause}; if it is cut off, copy or save it again") from error
    for message in dict.fromkeys(str(w.message) for w in caught if w.category is FileWarning):
        warnings.warn(str(worded(message)), FileWarning, stacklevel=4)


@contextmanager
def _unpacked(file: Path) -> Iterator[Path]:
    with file.open("rb") as stream:
        head = stream.read(8)
    packer = next((name for mark, name in _PACKERS.items() if re.match(mark, head)), None)
    if packer is None:
        yield file
        return
    with import_module(packer).open(file) as packed, tempfile.TemporaryDirectory() as folder:
        # Measure the unpacked size first, so that a small file cannot fill the memory or the disk.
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
    return ValueError(_printable(f"{path}: {reason}"))


def _printable(message: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in message)


def quote(cell: str, most: int = 48) -> str:
    """Quote a cell for a message, shortened to `most` characters."""
    return repr(cell if len(cell) <= most else cell[: most - 3] + "...")


def describe_numbers(noun: str, numbers: Iterable[int]) -> str:
    """Write numbers in their order, with runs shortened, as in "lines 1, 4 to 9"."""
    runs: list[list[int]] = []
    count = 0
    for number in numbers:
        count += 1
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    shown = [f"{a}" if a == b else f"{a} to {b}" for a, b in runs[:_MOST_RUNS]]
    if len(runs) > _MOST_RUNS:
        shown.append(f"... ({count:,} in all)")
    return f"{noun}{'' if count == 1 else 's'} {', '.join(shown)}"


def describe_shape(shape: tuple[int, ...]) -> str:
    """Write a shape as "4 x 30", or as "scalar"."""
    return " x ".join(map(str, shape)) or "scalar"


def check_size(what: str, shape: tuple[int, ...]) -> None:
    """Refuse an array of this shape if it exceeds `MAX_ENTRIES` or the free memory."""
    what, entries = f"{what} ({describe_shape(shape)})", math.prod(shape)
    if entries > MAX_ENTRIES:
        raise FileProblem(f"{what} is over the limit of {MAX_ENTRIES:,} entries; {_SMALLER}")
    require_memory(20 * entries, what, _SMALLER, FileProblem)


def _most_bytes() -> int:
    return MAX_TEXT_BYTES + MAX_TEXT_BYTES // 1000  # the largest array, and its headers


def check_bytes(what: str, size: int, copies: int, cure: str = _SMALLER) -> None:
    """Refuse `size` bytes if they exceed the limit, or if `copies` of them exceed the memory."""
    if size > _most_bytes():
        raise FileProblem(f"{what} is over the limit of {MAX_TEXT_BYTES:,} bytes; {cure}")
    require_memory(copies * size, what, cure, FileProblem)


def check_finite(what: str, values: np.ndarray) -> None:
    """Refuse an array that holds NaN or infinity, and say where the first is."""
    finite = np.isfinite(values)
    if finite.all():
        return
    position = np.unravel_index(finite.argmin(), values.shape)
    axes = ("row", "column") if values.ndim == 2 else ("entry",)
    place = ", ".join(f"{axis} {at + 1}" for axis, at in zip(axes, position, strict=False))
    kind = "NaN" if np.isnan(values[position]) else "infinite"
    where = f" at {place} (counting from 1)" if place else ""
    raise Gap(f"{what} is {kind}{where}; replace it with a finite number")
