"""The Darcy and Poisson matrices of a pore space, stored as ``_graph`` describes."""

from typing import Any

import numpy as np
from numba import prange

from drp_kernels._graph import ROW, pack_weights, row_range
from drp_kernels._jit import helper, inline, threaded
from drp_kernels._layout import Array, coordinates
from drp_kernels._simd import advance, pointer

# 6 w_q for a diagonal link. A face link has the weight 1, because it also stands for the
# diagonals that run beside it; only those with no face path round them are links of their own.
_DIAGONAL = 1 / 6


@inline
def _steps(image: Array) -> tuple[int, int, int]:
    return image.shape[1] * image.shape[2], image.shape[2], 1


@inline
def _voxel(image: Array, cell: int) -> Any:
    i, j, k = coordinates(cell)
    steps = _steps(image)
    return advance(pointer(image), (i + 1) * steps[0] + (j + 1) * steps[1] + k + 1)


@inline
def _neighbours(voxel: Any, steps: Any, found: Any) -> tuple[int, int]:
    """List the face neighbours, then the lone diagonal ones. Returns where each list ends."""
    count = 0
    for axis in range(3):
        for sign in (-1, 1):
            found[count] = voxel[sign * steps[axis]]
            count += found[count] != 0
    faces = count
    if faces < ROW - 1:
        for one, other in ((0, 1), (0, 2), (1, 2)):
            for first in (-steps[one], steps[one]):
                for second in (-steps[other], steps[other]):
                    found[count] = voxel[first + second]
                    count += (found[count] != 0) & ((voxel[first] | voxel[second]) == 0)
    return faces, count


@helper
def _count_rows(
    first: int, end: int, image: Array, cells: Array, extra: Array, found: Array
) -> None:
    for node in range(first, end):
        count = 0
        if cells[node] >= 0:
            _, count = _neighbours(_voxel(image, cells[node]), _steps(image), pointer(found))
        extra[node + 1] = max(count - ROW, 0)


@inline
def _mirror_faces(image: Array, cell: int, mirror_axis: int) -> int:
    if mirror_axis < 0:
        return 0
    along = coordinates(cell)[mirror_axis]
    return np.int64(along == 0) + np.int64(along == image.shape[mirror_axis] - 3)  # type: ignore[return-value]


@helper
def _fill_rows(
    first: int, end: int, image: Array, cells: Array, mirror_axis: int, graph: Any, found: Array
) -> None:
    extra, entries, sinks = graph
    face, diagonal = pack_weights(1, 1), pack_weights(_DIAGONAL, 0)
    for node in range(first, end):
        faces = count = 0
        sinks[node, 0] = sinks[node, 1] = 0
        if cells[node] >= 0:
            faces, count = _neighbours(_voxel(image, cells[node]), _steps(image), pointer(found))
            mirrors = _mirror_faces(image, cells[node], mirror_axis)
            sinks[node, 0] = 2 * mirrors
            sinks[node, 1] = 2 * (ROW - faces - mirrors)
        start, stop = row_range(pointer(extra), node)
        row = advance(pointer(entries), 2 * start)
        for slot in range(stop - start):
            # A periodic box one voxel thick links each node to itself, which carries nothing.
            linked = (slot < count) & (found[slot] != node)
            row[2 * slot] = found[slot] if linked else node
            row[2 * slot + 1] = (face if slot < faces else diagonal) if linked else 0


@threaded
def connect_nodes(
    fill: bool,
    image: Array,
    cells: Array,
    mirror_axis: int,
    extra: Array,
    entries: Array,
    sinks: Array,
    threads: int,
) -> None:
    """Write each row's overflow to ``extra[1:]``; or, once that is summed up, ``fill`` the rows.

    The Poisson matrix is zero on the walls and free at the mirror planes (``mirror_axis`` is -1 if
    there are none). The Darcy matrix, for a mobility of 1, is the other way round.
    """
    for thread in prange(threads):
        first, end = (
            len(cells) * np.int64(thread) // threads,
            len(cells) * np.int64(thread + 1) // threads,
        )
        found = np.empty(32, np.uint32)
        if fill:
            _fill_rows(first, end, image, cells, mirror_axis, (extra, entries, sinks), found)
        else:
            _count_rows(first, end, image, cells, extra, found)


@helper
def _weigh_row(node: int, mobility: Any, extra: Any, entries: Any) -> None:
    start, stop = row_range(extra, node)
    own = mobility[node]
    for entry in range(start, stop):
        other, word = mobility[entries[2 * entry]], entries[2 * entry + 1]
        # Exact products and sums in float64 give both ends of a link the same weight.
        mean = 2 * (np.float64(own) * other) / (np.float64(own) + other)
        face = word >> 16 != 0
        weights = pack_weights(mean if face else mean * _DIAGONAL, 1.0 if face else 0.0)
        entries[2 * entry + 1] = weights if word != 0 else 0


@threaded
def apply_mobility(mobility: Array, extra: Array, entries: Array, sinks: Array) -> None:
    """Give each Darcy link the harmonic mean of the positive ``mobility`` at its two ends."""
    for node in prange(len(mobility)):
        _weigh_row(np.int64(node), pointer(mobility), pointer(extra), pointer(entries))
        sinks[node, 0] *= mobility[node]
