"""Face-connected clusters of pore voxels."""

from drp_kernels._jit import inline, serial
from drp_kernels._layout import Array, find_root


@inline
def _join(parent: Array, first: int, second: int) -> None:
    first, second = find_root(parent, first), find_root(parent, second)
    parent[max(first, second)] = min(first, second)


@serial
def label_runs(pores: Array, runs: Array, cluster: Array, length: Array, first_run: Array) -> None:
    """Number the unbroken runs of pore along the last axis, from 1, and find their clusters.

    ``runs`` is a zeroed image with one more layer on every side; it receives the run numbers.
    ``cluster`` receives the lowest run number in each run's cluster, ``length`` each run's voxels,
    and ``first_run`` the first number in each plane followed by the end of the last.
    """
    planes, rows, columns = pores.shape
    cluster[0] = length[0] = 0
    run = 0
    for i in range(planes):
        first_run[i] = run + 1
        for j in range(rows):
            row = pores[i, j]
            here, behind, above = runs[i + 1, j + 1, 1:], runs[i, j + 1, 1:], runs[i + 1, j, 1:]
            k = 0
            while k < columns:
                if not row[k]:
                    k += 1
                    continue
                run += 1
                cluster[run] = run
                start = k
                last_behind = last_above = 0
                while k < columns and row[k]:
                    here[k] = run
                    if behind[k] > last_behind:
                        last_behind = behind[k]
                        _join(cluster, run, last_behind)
                    if above[k] > last_above:
                        last_above = above[k]
                        _join(cluster, run, last_above)
                    k += 1
                length[run] = k - start
    first_run[planes] = run + 1
    for each in range(run + 1):
        cluster[each] = cluster[cluster[each]]


@serial
def mark_winding(seams: Array, offset: Array, winds: Array, parent: Array) -> None:
    """Find the clusters that wind round each axis of a periodic box.

    A row of ``seams`` is (cluster on the last face, cluster on the first face, axis). Every
    cluster gets an ``offset``, in boxes, from the root of its set in ``parent``. A seam that closes
    a loop with a net offset proves a winding. ``winds[cluster, axis]`` receives the answer.
    """
    for seam in range(len(seams)):
        near = _root_with_offset(parent, offset, seams[seam, 0])
        far = _root_with_offset(parent, offset, seams[seam, 1])
        for axis in range(3):
            crossing = 1 if axis == seams[seam, 2] else 0
            gap = offset[seams[seam, 0], axis] + crossing - offset[seams[seam, 1], axis]
            if near == far:
                winds[near, axis] |= gap != 0
            else:
                offset[far, axis] = gap
                winds[near, axis] |= winds[far, axis]
        parent[far] = near
    for item in range(len(parent)):
        root = _root_with_offset(parent, offset, item)
        for axis in range(3):
            winds[item, axis] = winds[root, axis]


@inline
def _root_with_offset(parent: Array, offset: Array, item: int) -> int:
    """Hang an item directly from its root, so that its offset is from the root."""
    while parent[parent[item]] != parent[item]:
        for axis in range(3):
            offset[item, axis] += offset[parent[item], axis]
        parent[item] = parent[parent[item]]
    return parent[item]
