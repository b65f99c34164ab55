"""Squared distance to the solid, and the largest ball that covers each pore voxel.

The ball of a voxel holds every voxel whose centre is nearer to it than the nearest solid one.
"""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp_kernels._jit import helper, inline, serial
from drp_kernels._simd import advance, pointer

NEAR = 64
"""In voxels. Twice its square must fit in 16 bits."""


@helper
def _spread_near(old: Any, new: Any, count: int, step: int, most: int) -> None:
    """The least of ``old[at ± d·step] + d²`` over d up to ``most``, for as long as d can matter."""
    for at in range(count):
        new[at] = old[at]
    for d in range(1, most + 1):
        before, after = advance(old, -d * step), advance(old, d * step)
        lift, highest = np.int16(d * d), np.int16(0)
        for at in range(count):
            new[at] = min(new[at], np.int16(min(before[at], after[at]) + lift))
            highest = max(highest, new[at])
        if highest <= (d + 1) * (d + 1):
            break


def near_distances(pores: NDArray[np.bool_]) -> NDArray[np.int32]:
    """The squared distance to the solid, or NEAR² if that is less.

    Trying every offset (Saito and Toriwaki 1994) has no branches and fills the vector registers.
    So for pores of usual sizes it is several times as fast as `spread_distances`.
    """
    # What NumPy can do as quickly is left to it, as each loop takes time to compile.
    _, n1, n2 = pores.shape
    along = np.multiply(pores, NEAR, dtype=np.uint8, order="C")
    for planes in (along, along[::-1]):
        for before, here in itertools.pairwise(planes):
            np.minimum(here, before + 1, out=here)
    squared = np.square(along, dtype=np.int32)
    room = np.full((n1 + 2 * min(NEAR, n1 - 1) + 2) * n2 + 2 * NEAR, NEAR**2, np.int16)
    _spread_in_planes(squared, room)
    return squared


@serial
def _spread_in_planes(squared: NDArray[np.int32], room: NDArray[np.int16]) -> None:
    n0, n1, n2 = squared.shape
    area, image = n1 * n2, pointer(squared)
    margin = min(NEAR, n1 - 1)
    # The plane and one of its rows, each between margins that hold no solid; then a finished row.
    plane = margin * n2
    row = (n1 + 2 * margin) * n2 + NEAR
    for i in range(n0):
        here, padded = advance(image, i * area), advance(pointer(room), plane)
        spread, done = advance(pointer(room), row), advance(pointer(room), row + n2 + NEAR)
        for at in range(area):
            padded[at] = here[at]
        for j in range(n1):
            _spread_near(advance(padded, j * n2), spread, n2, n2, margin)
            _spread_near(spread, done, n2, 1, min(NEAR, n2 - 1))
            for k in range(n2):
                here[j * n2 + k] = done[k]


@serial
def spread_distances(squared: NDArray[np.int32]) -> None:
    """One pass of the exact distance transform along the middle axis, in place.

    Each line becomes the lower envelope of the parabolas that stand on its values
    (Felzenszwalb and Huttenlocher 2012).
    """
    outer, n, inner = squared.shape
    apex = np.empty(n, np.int64)
    height = np.empty(n, np.int64)
    start = np.empty(n, np.float64)
    for i in range(outer):
        for k in range(inner):
            top = -1
            for j in range(n):
                value = squared[i, j, k]
                # Solid with solid on both sides is nearest to no pore voxel.
                if value == 0 and 0 < j < n - 1:  # noqa: SIM102
                    if squared[i, j - 1, k] == 0 and squared[i, j + 1, k] == 0:
                        continue
                lifted = value + j * j
                crossing = -1.0
                while top >= 0:
                    crossing = (lifted - height[top]) / (2.0 * (j - apex[top]))
                    if crossing > start[top]:
                        break
                    top -= 1
                top += 1
                apex[top] = j
                height[top] = lifted
                start[top] = crossing if top > 0 else -1.0
            for j in range(n - 1, -1, -1):
                if squared[i, j, k] != 0:
                    while start[top] > j:
                        top -= 1
                    squared[i, j, k] = height[top] + j * (j - 2 * apex[top])


@serial
def fill_reach(reach: NDArray[np.int64], n0: int, n1: int, n2: int) -> None:
    """``reach[s, r]``: the farthest (squared) that a voxel at squared distance r from a centre
    lies from that centre's neighbour. The bits of s are the axes of the step between the two.
    """
    limit = reach.shape[1]
    for i in range(n0):
        for j in range(n1):
            for k in range(n2):
                r = i * i + j * j + k * k
                if r >= limit:
                    break
                for step in range(8):
                    far = (
                        r
                        + (step >> 2) * (2 * i + 1)
                        + ((step >> 1) & 1) * (2 * j + 1)
                        + (step & 1) * (2 * k + 1)
                    )
                    if far > reach[step, r]:
                        reach[step, r] = far


@inline
def _is_inside_another(squared: Any, values: Any, reach: Any, i: int, j: int, k: int) -> bool:
    n0, n1, n2 = squared.shape
    centre = (i * n1 + j) * n2 + k
    balls, worth = advance(pointer(squared), centre), advance(pointer(values), centre)
    needed, stride = advance(pointer(reach), balls[0] - 1), reach.shape[1]
    # Past a face of the image the voxel stands in for its neighbour, and never holds itself.
    planes = (-n1 * n2 * (i > 0), 0, n1 * n2 * (i < n0 - 1))
    rows = (-n2 * (j > 0), 0, n2 * (j < n1 - 1))
    left, right = -1 * (k > 0), 1 * (k < n2 - 1)
    inside = False
    for a in planes:
        for b in rows:
            step = 4 * (a != 0) + 2 * (b != 0)
            straight, aside = max(needed[step * stride], balls[0]), needed[(step + 1) * stride]
            at, aside = a + b, max(aside, balls[0])
            inside |= (balls[at] > straight) & (worth[at] >= worth[0])
            inside |= (balls[at + left] > aside) & (worth[at + left] >= worth[0])
            inside |= (balls[at + right] > aside) & (worth[at + right] >= worth[0])
    return inside


@inline
def _own_part(balls: Any, worth: Any, at: int, length: int, step: int) -> tuple[int, int]:
    """The range along one axis in which a ball must be painted.

    A neighbour whose squared radius is larger by Δ ≥ 0 covers all of the ball that lies more than
    −Δ/2 towards it. If it is of no less value, that part is left to it.
    """
    ahead = behind = int(math.sqrt(balls[0] - 0.5))
    if at < length - 1 and balls[step] >= balls[0] and worth[step] >= worth[0]:
        ahead = (balls[0] - balls[step]) // 2
    if at > 0 and balls[-step] >= balls[0] and worth[-step] >= worth[0]:
        behind = (balls[0] - balls[-step]) // 2
    return max(at - behind, 0), min(at + ahead + 1, length)


@inline
def _paint(squared: Any, values: Any, largest: Any, i: int, j: int, k: int) -> None:
    n0, n1, n2 = squared.shape
    centre = (i * n1 + j) * n2 + k
    balls, worth = advance(pointer(squared), centre), advance(pointer(values), centre)
    ball, value = balls[0], worth[0]
    first_plane, end_plane = _own_part(balls, worth, i, n0, n1 * n2)
    first_row, end_row = _own_part(balls, worth, j, n1, n2)
    first, end = _own_part(balls, worth, k, n2, 1)
    for a in range(first_plane, end_plane):
        disc = ball - (a - i) * (a - i)
        wide = int(math.sqrt(disc - 0.5))
        for b in range(max(j - wide, first_row), min(j + wide + 1, end_row)):
            half = int(math.sqrt(disc - (b - j) * (b - j) - 0.5))
            row = advance(pointer(largest), (a * n1 + b) * n2)
            for c in range(max(k - half, first), min(k + half + 1, end)):
                row[c] = max(row[c], value)


@serial
def paint_balls(
    squared: NDArray[np.int32],
    values: NDArray[np.int32],
    reach: NDArray[np.int64],
    largest: NDArray[np.int32],
) -> None:
    """Raise ``largest`` to the value at the centre of every ball, over the voxels that it covers.

    ``reach`` is that of `fill_reach`, accumulated over distances. A ball that lies inside a
    neighbour's of no less value changes nothing and is skipped, which leaves few.
    """
    n0, n1, n2 = squared.shape
    for i in range(n0):
        for j in range(n1):
            for k in range(n2):
                if values[i, j, k] != 0 and not _is_inside_another(squared, values, reach, i, j, k):
                    _paint(squared, values, largest, i, j, k)
