"""The memory that this process can still take."""

import sys
from collections.abc import Iterator
from contextlib import suppress

from drp._cgroups import control_groups

# By version: the files of the limits and the use, and the prefix of the statistics.
# Past memory.high a process is not ended, but it is slowed until it nearly stands still.
_CGROUP_FILES = {
    2: (("memory.max", "memory.high"), "memory.current", ""),
    1: (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
}


def available_memory() -> tuple[int, str]:
    """The bytes left under the tightest limit, without swap, and where that limit is."""
    import psutil

    rooms = [(psutil.virtual_memory().available, "on this machine")]
    rooms += [(room, "under the limit of this container or job") for room in _cgroup_rooms()]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                rooms.append((limit - taken, "under this process's ulimit"))
    room, where = min(rooms)
    return max(room, 0), where


def describe_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def _cgroup_rooms() -> Iterator[int]:
    for folder, version in control_groups("memory"):
        limit_files, use_file, prefix = _CGROUP_FILES[version]
        for limit_file in limit_files:
            with suppress(OSError, ValueError):  # No such file, or the limit is "max".
                limit, use = (int((folder / name).read_text()) for name in (limit_file, use_file))
                facts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                # The cache of a scan that was just read counts as used, but gives way.
                cache = (facts.get(f"{prefix}{age}_file", 0) for age in ("active", "inactive"))
                yield limit - use + sum(map(int, cache))
