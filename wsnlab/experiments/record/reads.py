"""The files and modules that a notebook reads, so that a result is reused only if none changed.

Python reports each `open` and each listing of a folder to an audit hook. The installed libraries
are left out; their versions are in the notebook's fingerprint.
"""

import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.util import source_from_cache
from typing import Any

from wsnlab.experiments.record import context
from wsnlab.installed import PACKAGES

LOG = "reads.jsonl"
seen: dict[str, str | None] = {}  # the digest of each path when it was first read
_logged: set[tuple[str, str | None]] = set()


def digest(path: str | os.PathLike[str]) -> str | None:
    """Return a hash of a file's bytes or of a folder's names, or None if it is neither."""
    with suppress(OSError, ValueError):
        if os.path.isdir(path):
            return hashlib.sha256(repr(sorted(os.listdir(path))).encode()).hexdigest()[:16]
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return None


def unchanged(reads: list[list[Any]]) -> bool:
    """Whether each path in these (path, digest) pairs still has that digest."""
    return all(digest(path) == recorded for path, recorded in reads)


@cache
def watch(*skipped: str) -> None:
    """From now on, note what this process reads, outside the folders `skipped`."""
    libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    libraries += [*site.getsitepackages(), site.getusersitepackages(), *map(str, PACKAGES)]
    prefixes = tuple(
        os.path.join(each, "") for each in [*skipped, *libraries, "/proc", "/sys", "/dev"]
    )

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        """Record the digest of a file or a folder the first time that it is read."""
        if event == "open":
            if arguments[2] & (os.O_WRONLY | os.O_CREAT):
                return
        elif event not in ("os.listdir", "os.scandir") or "importlib" in _caller():
            return  # an import lists every folder on the path, whatever it goes on to read
        if isinstance(arguments[0], int):
            return
        path = os.path.abspath(os.fsdecode(arguments[0] or "."))
        if path.endswith(".pyc"):
            with suppress(ValueError):
                path = source_from_cache(path)
        if path not in seen and not os.path.join(path, "").startswith(prefixes):
            seen[path] = None  # the digest opens the file, which would call this hook again
            seen[path] = digest(path)
            if skipped:  # only the kernel skips a folder; a worker returns its reads to the kernel
                log({path: seen[path]})

    sys.addaudithook(hook)


def log(reads: Mapping[str, str | None]) -> None:
    """Pass on to the runner what this kernel, or one of its workers, has read."""
    if folder := context.work_folder():
        for entry in reads.items() - _logged:
            _logged.add(entry)
            context.append_line(folder / LOG, entry)


def _caller() -> str:
    return sys._getframe(2).f_code.co_filename
