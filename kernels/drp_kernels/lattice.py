"""From an image of kept voxels to the tables that streaming reads."""

import numpy as np
from numba import prange

from drp_kernels._jit import helper, threaded
from drp_kernels._layout import CELL_BITS, DIRECTIONS, LANES, MOVING, Array, coordinates, share
from drp_kernels._simd import advance, pointer

# The count of earlier links in a plane shares a uint32 with an eight-bit mask.
MOST_NODES_IN_PLANE = 2**24 - 1
_BITS_SET = np.array([mask.bit_count() for mask in range(256)], dtype=np.uint32)


@helper
def _number_plane(image: Array, kept: Array, plane: int, blocks: Array, cells: Array) -> None:
    node = blocks[plane] * LANES
    for j in range(image.shape[1] - 2):
        row = pointer(image[plane + 1, j + 1])
        for k in range(image.shape[2] - 2):
            run = row[k + 1]
            if run != 0:
                row[k + 1] = node if kept[run] else 0
                if kept[run]:
                    cells[node] = (plane << 2 * CELL_BITS) | (j << CELL_BITS) | k
                    node += 1
    for unused in range(node, blocks[plane + 1] * LANES):
        cells[unused] = -1


@helper
def _link_plane(image: Array, plane: int, blocks: Array, cells: Array, links: Array) -> None:
    row_step = image.shape[2]
    plane_step = image.shape[1] * row_step
    for block in range(blocks[plane], blocks[plane + 1]):
        entry = pointer(links[block])
        before = advance(entry, -MOVING)
        for q in range(MOVING):
            earlier = (before[q] >> LANES) + _BITS_SET[before[q] & 255]
            entry[q] = earlier << LANES if block > blocks[plane] else 0
        for lane in range(LANES):
            cell = cells[block * LANES + lane]
            if cell < 0:
                break
            i, j, k = coordinates(cell)
            voxel = advance(pointer(image), (i + 1) * plane_step + (j + 1) * row_step + k + 1)
            for q in range(MOVING):
                step = DIRECTIONS[q, 0] * plane_step + DIRECTIONS[q, 1] * row_step
                entry[q] |= (voxel[step + DIRECTIONS[q, 2]] != 0) << lane


@threaded
def build_lattice(
    image: Array, kept: Array, blocks: Array, cells: Array, links: Array, threads: int
) -> None:
    """Turn a padded ``image`` of run numbers into one of node numbers, and describe the links.

    ``kept`` says which runs stay, and plane i has the blocks from ``blocks[i]`` to
    ``blocks[i + 1]``. In the low eight bits of ``links[block, q]`` are the lanes whose neighbour
    in direction q is kept; above them is the number of such links earlier in the plane.
    """
    for thread in prange(threads):
        first, end = share(blocks, np.int64(thread), threads)
        for plane in range(first, end):
            _number_plane(image, kept, plane, blocks, cells)
    for thread in prange(threads):
        first, end = share(blocks, np.int64(thread), threads)
        for plane in range(first, end):
            _link_plane(image, plane, blocks, cells, links)
