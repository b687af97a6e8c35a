"""Locks between processes, also on cluster file systems that have no `flock`."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLease, Timeout

_LEASE_SECONDS = 10


def acquire(path: Path, timeout: float) -> AbstractContextManager[Any]:
    """Take the lock of this name, or raise `filelock.Timeout`. A killed holder does not keep it."""
    try:
        return FileLock(path, fallback_to_soft=False).acquire(timeout)
    except OSError as error:
        # File systems have many ways to say that they lack `flock`. None of them names a file.
        if isinstance(error, Timeout) or error.filename:
            raise
    # A marker file, which its holder keeps renewing. The holder may be on another machine, so we
    # can tell that it has died only by waiting for longer than the lease.
    lease = SoftFileLease(f"{path}.lease", lease_duration=_LEASE_SECONDS)
    return lease.acquire(timeout + 1.5 * _LEASE_SECONDS)
