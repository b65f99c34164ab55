"""Where a smooth wall cuts the links and the faces of a lattice.

``depth`` is the signed distance from each voxel's centre to the wall, positive in the pores, in
steps of 1/``STEPS`` of a voxel. Here it has one more layer on every side, in which ``SLEEVE`` marks
what lies beyond a sealed face.
"""

from typing import Any

import numpy as np

from drp_kernels._graph import GROUP, ROW, pack_weights, row_of, set_entry
from drp_kernels._jit import Team, helper, inline, serial, threaded
from drp_kernels._layout import DIRECTIONS, MOVING, WEIGHTS, Array, coordinates, find_root, portion
from drp_kernels._simd import advance, pointer

STEPS = 64
SLEEVE = -128
FULLY_OPEN = 64
"""The aperture of a face that no wall cuts."""
PAIRS_OF_AXES = np.array([(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)])
"""The entries of a symmetric 3 × 3 matrix, in the order in which a drag holds them."""


@inline
def _steps(padded: Array) -> tuple[int, int, int]:
    return padded.shape[1] * padded.shape[2], padded.shape[2], 1


@inline
def _place(padded: Array, cell: int) -> int:
    i, j, k = coordinates(cell)
    return ((i + 1) * padded.shape[1] + j + 1) * padded.shape[2] + k + 1


@helper
def _drag_of_node(depth: Array, cell: int, law: Array, drag: Any) -> bool:
    """Add up a node's drag, and say whether any wall of its lies off half-way."""
    voxel, steps, found = advance(pointer(depth), _place(depth, cell)), _steps(depth), False
    own = np.float32(voxel[0])
    for q in range(MOVING):
        c = DIRECTIONS[q]
        other = voxel[c[0] * steps[0] + c[1] * steps[1] + c[2]]
        if SLEEVE < other < 0 and voxel[0] + other != 0:
            nearer = 0.5 - own / (own - other)
            strength = 9 * WEIGHTS[q] * law[0] * nearer / (law[1] - nearer)
            for entry in range(6):
                drag[entry] += strength * c[PAIRS_OF_AXES[entry, 0]] * c[PAIRS_OF_AXES[entry, 1]]
            found = True
    return found


@threaded
def wall_drag(team: Team, depth: Array, cells: Array, law: Array, drag: Array, cut: Array) -> None:
    """Fill each node's ``drag``, Σ 9 w c cᵀ · a t/(b − t), and mark the nodes that have one.

    The sum is over the links that meet a wall, t is how much nearer than half-way it lies, as a
    share of the link, and ``law`` is (a, b).
    """
    first, end = portion(team, len(cells))
    for node in range(first, end):
        row = advance(pointer(drag), 6 * node)
        cut[node] = cells[node] >= 0 and _drag_of_node(depth, cells[node], law, row)


@helper
def _lie_back_to_back(depth: Array, voxel: Any, step: int) -> np.bool_:
    """Whether two neighbours face away from each other, across a trough of the depth."""
    facing = curvature = np.int64(0)
    for across in _steps(depth):
        slopes = np.int64(1)
        for at in (0, step):
            own, down, up = (
                np.int64(voxel[at]),
                np.int64(voxel[at - across]),
                np.int64(voxel[at + across]),
            )
            down, up = own if down == SLEEVE else down, own if up == SLEEVE else up
            slopes *= up - down
            curvature += up + down - 2 * own
        facing += slopes
    return facing <= 0 < curvature


@helper
def _faces_of_node(depth: Array, image: Array, mirror_axis: int, cell: int, faces: Any) -> None:
    steps, place = _steps(image), _place(image, cell)
    i, j, k = coordinates(cell)
    voxel = advance(pointer(depth), _place(depth, cell) + sum(_steps(depth)))
    for face in range(ROW):
        axis, sign = face // 2, 2 * (face % 2) - 1
        step = sign * _steps(depth)[axis]
        here, there = np.int64(voxel[0]), np.int64(voxel[step])
        # The mean of the two depths is that of the face's middle.
        opening: Any = (STEPS + here + there) * FULLY_OPEN // (2 * STEPS)
        aperture = min(max(opening, 0), FULLY_OPEN)
        # The two sides of a thin plate do not touch.
        is_plate = (
            aperture > 0
            and here < 0
            and there < 0
            and (min(voxel[-step], voxel[2 * step]) > 0 or _lie_back_to_back(depth, voxel, step))
        )
        is_end = axis == mirror_axis and not 0 <= (i, j, k)[axis] + sign < image.shape[axis] - 2
        linked = is_end or pointer(image)[place + sign * steps[axis]] != 0
        faces[face] = aperture if linked and not is_plate else 0


@threaded
def open_faces(
    team: Team, depth: Array, image: Array, cells: Array, mirror_axis: int, faces: Array
) -> None:
    """Give each node the apertures of its six ``faces``: down and up each axis in turn.

    For this, ``depth`` has two more layers on every side.
    """
    first, end = portion(team, len(cells))
    for node in range(first, end):
        if cells[node] >= 0:
            row = advance(pointer(faces), ROW * node)
            _faces_of_node(depth, image, mirror_axis, cells[node], row)


@serial
def label_joined(image: Array, cells: Array, faces: Array, cluster: Array) -> None:
    """Turn ``cluster`` from each node's number into the lowest that open faces join it to."""
    steps = _steps(image)
    for node in range(len(cells)):
        for axis in range(3):
            if faces[node, 2 * axis]:
                other = pointer(image)[_place(image, cells[node]) - steps[axis]]
                if other:
                    a, b = find_root(cluster, node), find_root(cluster, other)
                    cluster[max(a, b)] = min(a, b)
    for node in range(len(cells)):
        cluster[node] = cluster[cluster[node]]


@helper
def _connect_node(node: int, lattice: Any, faces: Array, graph: Any) -> None:
    image, cells, mirror_axis = lattice
    starts, entries, sinks = graph
    row, _ = row_of(pointer(starts), pointer(entries), node)
    sinks[node, 0] = 0
    for face in range(ROW):
        other, weight = np.int64(node), faces[node, face] / FULLY_OPEN
        if weight:
            step = _steps(image)[face // 2] * (2 * (face % 2) - 1)
            other = np.int64(pointer(image)[_place(image, cells[node]) + step])
            if other == 0 and face // 2 == mirror_axis:
                sinks[node, 0] += 2 * weight
        linked = other != 0 and other != node
        set_entry(row, face, other if linked else node, pack_weights(weight, weight) * linked)
    sinks[node, 1] = cells[node] >= 0


@threaded
def connect_faces(
    team: Team,
    image: Array,
    cells: Array,
    mirror_axis: int,
    faces: Array,
    sinks: Array,
    groups: tuple[int, int],
    starts: Array,
    entries: Array,
) -> None:
    """Fill the ``groups`` from and to, of ``ROW`` slots. A link weighs as its face is open."""
    first, end = portion(team, groups[1] - groups[0])
    for node in range(GROUP * (groups[0] + first), GROUP * (groups[0] + end)):
        _connect_node(node, (image, cells, mirror_axis), faces, (starts, entries, sinks))
