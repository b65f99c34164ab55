"""How kept voxels and their populations lie in memory.

Kept voxels are *nodes*, numbered in raster order. Eight nodes make a *block*. Each plane along
axis 0 starts a new block, and the unused nodes at its end hold zeros. Block 0 is unused too, so
that node 0 can stand for "no kept voxel". Populations are stored as (block, direction, lane).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp_kernels._jit import Team, inline
from drp_kernels._simd import advance, pointer_as

Array = NDArray

LANES = 8

# Direction q + 9 is the opposite of q. The population at rest, where it is stored, is number 18.
PAIRS = 9
MOVING = 2 * PAIRS
_FORWARD = [
    (1, 0, 0), (0, 1, 0), (0, 0, 1),
    (1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1),
]  # fmt: skip
DIRECTIONS = np.concatenate([_FORWARD, np.negative(_FORWARD)]).astype(np.int64)
FACE_WEIGHT = 1 / 18
EDGE_WEIGHT = 1 / 36
WEIGHTS = np.where(np.abs(DIRECTIONS).sum(axis=1) == 1, FACE_WEIGHT, EDGE_WEIGHT)

# A block's row of the link table. First, for each direction, the place in a set of queues where
# its open links start. Then one byte for each direction, whose bits are the open lanes.
LINK_WORDS = MOVING + 5
# The sorts of partly open link that a byte can name.
CODES = 256

# A row of the crossings: a population arrives at a node along a direction, and is one that the
# source node sent. The *twin* is the crossing that runs the other way. It is given by the step
# to its plane, and by its place among the crossings of that plane.
NODE, ARRIVING, SOURCE, SENT, TWIN_STEP, TWIN_PLACE, CROSSING_WIDTH = range(7)

# A node's three coordinates share one int64, its *cell*. Unused nodes have the cell -1.
CELL_BITS = 21
CELL_MASK = (1 << CELL_BITS) - 1


@inline
def coordinates(cell: int) -> tuple[int, int, int]:
    """The voxel that a cell stands for."""
    return cell >> 2 * CELL_BITS, (cell >> CELL_BITS) & CELL_MASK, cell & CELL_MASK


@inline
def open_lanes(entry: Any) -> Any:
    """The masks in a row of the link table."""
    return pointer_as(advance(entry, MOVING), np.uint8)


@inline
def opposite(direction: int) -> int:
    return direction + PAIRS if direction < PAIRS else direction - PAIRS


@inline
def _boundary_near(starts: Array, part: int, parts: int) -> int:
    last = len(starts) - 1
    if part == parts:
        return last
    target = starts[0] + (starts[last] - starts[0]) * part // parts
    group = 0
    while group < last and starts[group] + starts[group + 1] < 2 * target:
        group += 1
    return group


@inline
def portion(team: Team, count: int) -> tuple[int, int]:
    """The range of so many like items that falls to one thread."""
    thread, threads = team
    return count * thread // threads, count * (thread + 1) // threads


@inline
def share(team: Team, starts: Array) -> tuple[int, int]:
    """The range of groups that falls to one thread, for about equal work.

    Group g holds the items from ``starts[g]`` up to ``starts[g + 1]``.
    """
    thread, threads = team
    return _boundary_near(starts, thread, threads), _boundary_near(starts, thread + 1, threads)


@inline
def find_root(parent: Array, item: int) -> int:
    """The representative of an item's set, in a union-find forest."""
    root = np.int64(item)
    while parent[root] != root:
        parent[root] = parent[parent[root]]
        root = np.int64(parent[root])
    return root  # type: ignore[return-value]
