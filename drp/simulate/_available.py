"""The memory that this process can still take."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_ROOT = Path("/")
# By file system: the files of the limit and the use, and the prefix of the statistics.
_CGROUP_FILES = {
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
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
    for folder, (limit_file, use_file, prefix) in _cgroups():
        with suppress(OSError, ValueError):  # No such file, or the limit is "max".
            limit, use = (int((folder / name).read_text()) for name in (limit_file, use_file))
            facts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            # The cache of a scan that was just read counts as used, but gives way.
            cache = sum(int(facts.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
            yield limit - use + cache


def _cgroups() -> Iterator[tuple[Path, tuple[str, str, str]]]:
    """This process's control groups and their parents, where SLURM and Docker set their limits."""
    try:
        groups, mounts = (
            (_ROOT / "proc/self" / name).read_text(errors="replace").splitlines()
            for name in ("cgroup", "mountinfo")
        )
    except OSError:
        return
    paths = {}
    for _, controllers, path in (line.split(":", 2) for line in groups):
        if not controllers or "memory" in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = Path(path)
    for mount in map(str.split, mounts):
        kind = mount[mount.index("-") + 1]
        if kind in paths and (kind == "cgroup2" or "memory" in mount[-1].split(",")):
            root, group = mount[3], paths[kind]
            below = group.relative_to(root) if group.is_relative_to(root) else Path()
            for part in (below, *below.parents):
                yield _ROOT / mount[4].lstrip("/") / part, _CGROUP_FILES[kind]
