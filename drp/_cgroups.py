"""Linux's control groups, where Docker, Kubernetes and SLURM set their limits."""

from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/")


def control_groups(controller: str) -> Iterator[tuple[Path, int]]:
    """The folders of this process's groups and of their parents, each with its version, 1 or 2."""
    try:
        groups, mounts = (
            (_ROOT / "proc/self" / name).read_text(errors="replace").splitlines()
            for name in ("cgroup", "mountinfo")
        )
    except OSError:
        return
    paths = {}
    for _, controllers, path in (line.split(":", 2) for line in groups):
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = Path(path)
    for mount in map(str.split, mounts):
        kind = mount[mount.index("-") + 1]
        if kind in paths and (kind == "cgroup2" or controller in mount[-1].split(",")):
            root, group = mount[3], paths[kind]
            below = group.relative_to(root) if group.is_relative_to(root) else Path()
            for part in (below, *below.parents):
                yield _ROOT / mount[4].lstrip("/") / part, 2 if kind == "cgroup2" else 1
