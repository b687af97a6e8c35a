"""Refuse at once what would exhaust this machine, or this process's share of it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MAX_DENSE_SIDE = 8192  # a complex square matrix of this side takes 1 GiB
_ALWAYS_FITS = 2**26  # so few bytes are not worth asking the system about
_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
# A line of control groups version 1 names its controller, and one of version 2 names none.
_MEMORY_GROUP = re.compile(r"^\d+:(?P<controller>|.*?memory.*?):/(?P<group>.*)$", re.MULTILINE)


def available() -> float:
    """The bytes that are free, within a `ulimit` and the limits of a container or a cluster job."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    if hasattr(process, "rlimit"):
        for kind, taken in [(psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)]:
            soft_limit, _ = process.rlimit(kind)
            if soft_limit != psutil.RLIM_INFINITY:
                room.append(soft_limit - taken)
    room += [limit - used.rss for limit in _control_group_limits()]
    return max(0, min(room))


def _control_group_limits() -> Iterator[int]:
    """The limits, in bytes, on this process's control group and on each above it."""
    if not _MEMBERSHIP.exists():
        return
    membership = _MEMBERSHIP.read_text(encoding="utf-8", errors="replace")
    for controller, group in _MEMORY_GROUP.findall(membership):
        name = "memory.limit_in_bytes" if controller else "memory.max"
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                yield int((_CGROUPS / controller / folder / name).read_bytes())


def require_memory(needed: float, who: str, cure: str, error: type[Exception] = ValueError) -> None:
    """Raise `error` if `needed` bytes are not free, naming `who` needs them and the `cure`."""
    if needed <= _ALWAYS_FITS:
        return
    free = available()
    if needed > free:
        raise error(
            f"{who} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB "
            f"is free; {cure}"
        )


def require_dense(side: int, who: str, cure: str, limit: int = MAX_DENSE_SIDE) -> None:
    """Refuse a square matrix whose side is over the limit, however much memory is free."""
    if side > limit:
        raise ValueError(
            f"{who} needs a dense {side:,} x {side:,} matrix, and its limit is {limit:,} rows; "
            f"{cure}"
        )
