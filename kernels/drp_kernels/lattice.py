"""From an image of kept voxels to the tables that streaming reads."""

from typing import Any

import numpy as np

from drp_kernels._jit import Team, helper, inline, threaded
from drp_kernels._layout import (
    CELL_BITS,
    DIRECTIONS,
    LANES,
    LINK_WORDS,
    MOVING,
    Array,
    coordinates,
    open_lanes,
    share,
)
from drp_kernels._simd import advance, pointer

# A place among a plane's 18 queues must fit a uint32.
MOST_NODES_IN_PLANE = 200_000_000
_BITS_SET = np.array([mask.bit_count() for mask in range(256)], dtype=np.uint32)


@helper
def _number_plane(
    image: Array, kept: Array, plane: int, blocks: Array, cells: Array, starts: Array
) -> None:
    node = blocks[plane] * LANES
    for j in range(image.shape[1] - 2):
        row, starts[plane, j] = pointer(image[plane + 1, j + 1]), node
        for k in range(image.shape[2] - 2):
            run = row[k + 1]
            if run != 0:
                row[k + 1] = node if kept[run] else 0
                if kept[run]:
                    cells[node] = (plane << 2 * CELL_BITS) | (j << CELL_BITS) | k
                    node += 1
    starts[plane, image.shape[1] - 2] = node
    for unused in range(node, blocks[plane + 1] * LANES):
        cells[unused] = -1


@inline
def _kept_neighbours(voxel: Any, plane_step: int, row_step: int, first: int) -> int:
    """A byte for each of six directions, which is 1 if the neighbour there is kept."""
    kept = 0
    for q in range(first, first + 6):
        step = DIRECTIONS[q, 0] * plane_step + DIRECTIONS[q, 1] * row_step + DIRECTIONS[q, 2]
        kept |= (voxel[step] != 0) << 8 * (q - first)
    return kept


@helper
def _link_plane(
    image: Array, plane: int, blocks: Array, cells: Array, room: int, links: Array
) -> None:
    row_step = image.shape[2]
    plane_step = image.shape[1] * row_step
    for block in range(blocks[plane], blocks[plane + 1]):
        entry = advance(pointer(links), block * LINK_WORDS)
        before = advance(entry, -LINK_WORDS)
        # Each direction has a byte in one of three words, and each lane a bit in that byte.
        low = middle = high = 0
        for lane in range(LANES):
            cell = cells[block * LANES + lane]
            if cell < 0:
                break
            i, j, k = coordinates(cell)
            voxel = advance(pointer(image), (i + 1) * plane_step + (j + 1) * row_step + k + 1)
            low |= _kept_neighbours(voxel, plane_step, row_step, 0) << lane
            middle |= _kept_neighbours(voxel, plane_step, row_step, 6) << lane
            high |= _kept_neighbours(voxel, plane_step, row_step, 12) << lane
        for q in range(MOVING):
            open_lanes(entry)[q] = (low, middle, high)[q // 6] >> 8 * (q % 6)
            following = before[q] + _BITS_SET[open_lanes(before)[q]]
            entry[q] = following if block > blocks[plane] else q * room


@threaded
def number_nodes(
    team: Team, image: Array, kept: Array, blocks: Array, cells: Array, row_starts: Array
) -> None:
    """Turn a padded ``image`` of run numbers into one of node numbers.

    ``kept`` says which runs stay, and plane i has the blocks from ``blocks[i]`` to
    ``blocks[i + 1]``. ``row_starts`` receives the first node of each row of each plane, followed by
    the end of the last.
    """
    for plane in range(*share(team, blocks)):
        _number_plane(image, kept, plane, blocks, cells, row_starts)


@threaded
def link_nodes(
    team: Team, image: Array, blocks: Array, cells: Array, room: int, links: Array
) -> None:
    """Describe the links, which are open where the neighbour is kept.

    Each direction's queue has ``room`` places, which the open links of a plane take in order.
    """
    for plane in range(*share(team, blocks)):
        _link_plane(image, plane, blocks, cells, room, links)
