"""The Darcy and Poisson matrices of a pore space, stored as ``_graph`` describes."""

from typing import Any

import numpy as np

from drp_kernels._graph import GROUP, ROW, pack_weights, row_of, set_entry
from drp_kernels._jit import Team, inline, threaded
from drp_kernels._layout import Array, coordinates, portion
from drp_kernels._simd import advance, pointer, scratch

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


@inline
def _mirror_faces(image: Array, cell: int, mirror_axis: int) -> int:
    if mirror_axis < 0:
        return 0
    along = coordinates(cell)[mirror_axis]
    return np.int64(along == 0) + np.int64(along == image.shape[mirror_axis] - 3)  # type: ignore[return-value]


@threaded
def measure_rows(
    team: Team, image: Array, cells: Array, mirror_axis: int, starts: Array, sinks: Array
) -> None:
    """Put each group's slots in ``starts[1:]``, and find the sinks at a mobility of 1.

    The Poisson matrix is zero on the walls and free at the mirror planes (``mirror_axis`` is -1 if
    there are none); the Darcy matrix is the other way round.
    """
    steps, found = _steps(image), scratch(32, np.uint32)
    first, end = portion(team, len(starts) - 1)
    for node in range(GROUP * first, GROUP * end):
        faces = mirrors = walls = 0
        if node % GROUP == 0:
            starts[node // GROUP + 1] = ROW
        if cells[node] >= 0:
            voxel = _voxel(image, cells[node])
            for axis in range(3):
                faces += int(voxel[steps[axis]] != 0) + int(voxel[-steps[axis]] != 0)
            mirrors = _mirror_faces(image, cells[node], mirror_axis)
            walls = ROW - faces - mirrors
            # Three open faces leave room for three lone diagonals at most.
            if faces < 3:
                _, count = _neighbours(voxel, steps, found)
                starts[node // GROUP + 1] = max(starts[node // GROUP + 1], count)
        sinks[node, 0], sinks[node, 1] = 2 * mirrors, 2 * walls


@threaded
def fill_rows(
    team: Team,
    image: Array,
    cells: Array,
    diagonal_links: bool,
    mobility: Array,
    groups: tuple[int, int],
    starts: Array,
    entries: Array,
) -> None:
    """Fill the entries of the ``groups`` from and to.

    A Darcy link gets the harmonic mean of the positive ``mobility`` at its two ends. Without
    ``diagonal_links``, only voxels that share a face are linked.
    """
    found, mobile = scratch(32, np.uint32), pointer(mobility)
    first, end = portion(team, groups[1] - groups[0])
    for node in range(GROUP * (groups[0] + first), GROUP * (groups[0] + end)):
        faces = count = 0
        if cells[node] >= 0:
            faces, count = _neighbours(_voxel(image, cells[node]), _steps(image), found)
        if not diagonal_links:
            count = faces
        own = np.float64(mobile[node])
        row, slots = row_of(pointer(starts), pointer(entries), node)
        for slot in range(slots):
            other = np.int64(found[slot]) if slot < count else node
            # Exact products and sums in float64 give both ends of a link the same weight.
            mean = 2 * (own * mobile[other]) / (own + mobile[other])
            face = np.int64(slot < faces)
            both = pack_weights(mean * (_DIAGONAL, 1.0)[face], face)
            # A periodic box one voxel thick links each node to itself, which carries nothing.
            set_entry(row, slot, other, both * (other != node))
