"""Refuse at once what would exhaust this machine, or this process's share of it."""

import re
from contextlib import suppress
from pathlib import Path

MAX_DENSE_SIDE = 8192  # a complex square matrix of this side takes 1 GiB
_ALWAYS_FITS = 2**26  # so few bytes are not worth asking the system about
_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available() -> float:
    """The bytes that are free, within a `ulimit` and the limits of a container or a cluster job."""
    import psutil

    room = [psutil.virtual_memory().available]
    process = psutil.Process()
    if hasattr(process, "rlimit"):
        used = process.memory_info()
        for kind, taken in [(psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)]:
            if (cap := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room.append(cap - taken)
    # A limit may sit on this process's control group, or on any above it. A line of version 1
    # names its controller, and one of version 2 names none.
    membership = _MEMBERSHIP.read_text("utf-8", "replace") if _MEMBERSHIP.exists() else ""
    for controller, group in re.findall(r"^\d+:(|.*?memory.*?):/(.*)$", membership, re.MULTILINE):
        name = "memory.limit_in_bytes" if controller else "memory.max"
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                limit = int((_CGROUPS / controller / folder / name).read_bytes())
                room.append(limit - process.memory_info().rss)
    return max(0, min(room))


def require_memory(needed: float, who: str, cure: str, error: type[Exception] = ValueError) -> None:
    """Raise `error` if `needed` bytes are not free, naming `who` needs them and the `cure`."""
    if needed > _ALWAYS_FITS and needed > (free := available()):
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
