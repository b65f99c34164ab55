"""How large a ball fits in each voxel and in its pore, measured to a smooth wall.

The wall is sampled where it cuts the links between voxels that share a face. ``depth`` is that of
``cut_cells``, and its outermost layer is only looked at. Lengths are in 1/``PARTS`` of a voxel.
"""

from typing import Any

import numpy as np

from drp_kernels._jit import Team, helper, inline, serial, threaded
from drp_kernels._layout import Array, find_root, portion

PARTS = 32
FAR = 32_000
"""The offset to a wall that has not been found, and the radius of a ball that nothing bounds."""
_ROUNDS = 2
# A ball's centre is moved by each of these steps in turn, to the best of 27 places.
_STEPS = np.array([16, 8, 4, 2], np.float32)
_PLACES = np.array([[n // 9 - 1, n // 3 % 3 - 1, n % 3 - 1] for n in (13, *range(27), *[13] * 4)])
_MOVES = np.ascontiguousarray(_PLACES.T, np.float32)
_HALF_DIAGONAL = 0.87 * PARTS
# For a neighbour along no, one, two or three axes.
_PER_LENGTH = np.array([0, 1, 2**-0.5, 3**-0.5], np.float32)


@inline
def _squared(a: Any, b: Any, c: Any) -> np.int64:
    return np.int64(a) * a + np.int64(b) * b + np.int64(c) * c


@helper
def _look_round(depth: Array, nearest: Array, i: int, j: int, k: int, sign: int) -> None:
    """Take the nearest of what this voxel and the three before it know."""
    a, b, c = (
        np.int64(nearest[i, j, k, 0]),
        np.int64(nearest[i, j, k, 1]),
        np.int64(nearest[i, j, k, 2]),
    )
    best, own = _squared(a, b, c), np.int64(depth[i, j, k])
    for axis in range(3):
        di, dj, dk = -sign * (axis == 0), -sign * (axis == 1), -sign * (axis == 2)
        other = np.int64(depth[i + di, j + dj, k + dk])
        if other < 0:
            length = (2 * PARTS * own + own - other) // (2 * (own - other))
            x, y, z = di * length, dj * length, dk * length
        else:
            x = nearest[i + di, j + dj, k + dk, 0] + di * PARTS
            y = nearest[i + di, j + dj, k + dk, 1] + dj * PARTS
            z = nearest[i + di, j + dj, k + dk, 2] + dk * PARTS
        if _squared(x, y, z) < min(best, FAR * FAR):
            a, b, c, best = x, y, z, _squared(x, y, z)
    nearest[i, j, k, 0], nearest[i, j, k, 1], nearest[i, j, k, 2] = a, b, c


@serial
def find_nearest(depth: Array, nearest: Array) -> None:
    """Hand the offset to the ``nearest`` point of the wall, at first ``FAR``, from pore to pore."""
    n0, n1, n2 = depth.shape
    for turn in range(2 * _ROUNDS):
        sign = 1 - 2 * (turn % 2)
        for p in range(1, n0 - 1):
            i = p if sign > 0 else n0 - 1 - p
            for q in range(1, n1 - 1):
                j = q if sign > 0 else n1 - 1 - q
                for r in range(1, n2 - 1):
                    k = r if sign > 0 else n2 - 1 - r
                    if depth[i, j, k] > 0:
                        _look_round(depth, nearest, i, j, k, sign)


@helper
def _gather(depth: Array, nearest: Array, i: int, j: int, k: int, points: Array) -> int:
    """The distance and direction of each point of the wall that a voxel's neighbours know.

    The voxel's own point, and any along an axis, stands for the plane that faces it. Or a ball
    would sink in between the points of a flat wall. The last column is 0 for those, and else 1.
    """
    count, own = 0, np.float32(depth[i, j, k])
    for n in range(1, 28):
        di, dj, dk = _PLACES[n, 0], _PLACES[n, 1], _PLACES[n, 2]
        other = depth[i + di, j + dj, k + dk]
        if other > 0 and nearest[i + di, j + dj, k + dk, 0] != FAR:
            x = np.float32(nearest[i + di, j + dj, k + dk, 0] + di * PARTS)
            y = np.float32(nearest[i + di, j + dj, k + dk, 1] + dj * PARTS)
            z = np.float32(nearest[i + di, j + dj, k + dk, 2] + dk * PARTS)
        elif other < 0 and abs(di) + abs(dj) + abs(dk) == 1:
            length = np.float32(PARTS) * own / (own - np.float32(other))
            x, y, z = np.float32(di) * length, np.float32(dj) * length, np.float32(dk) * length
        else:
            continue
        distance = np.sqrt(x * x + y * y + z * z)
        scale = np.float32(1) / max(distance, np.float32(1e-3))
        points[count, 0], points[count, 1] = x * scale, y * scale
        points[count, 2], points[count, 3] = z * scale, distance
        along_axis = (x != 0) + (y != 0) + (z != 0) == 1
        points[count, 4] = not (along_axis or di == dj == dk == 0)
        count += 1
    return count


@helper
def _largest_ball(points: Array, count: int, trials: Array) -> np.float32:
    """With its centre anywhere in the voxel."""
    a = b = c = best = np.float32(0)
    half = np.float32(PARTS / 2)
    for step in _STEPS:
        for n in range(32):
            trials[0, n] = min(max(a + step * _MOVES[0, n], -half), half)
            trials[1, n] = min(max(b + step * _MOVES[1, n], -half), half)
            trials[2, n] = min(max(c + step * _MOVES[2, n], -half), half)
            trials[3, n] = FAR * FAR
            trials[4, n] = trials[0, n] ** 2 + trials[1, n] ** 2 + trials[2, n] ** 2
        for m in range(count):
            x, y, z, distance = points[m, 0], points[m, 1], points[m, 2], points[m, 3]
            is_point = points[m, 4]
            for n in range(32):
                towards = x * trials[0, n] + y * trials[1, n] + z * trials[2, n]
                left, aside = distance - towards, trials[4, n] - towards * towards
                trials[3, n] = min(trials[3, n], left * abs(left) + is_point * aside)
        for n in range(28):
            if trials[3, n] > best:
                a, b, c, best = trials[0, n], trials[1, n], trials[2, n], trials[3, n]
    return np.sqrt(best)


@helper
def _fill_plane(i: int, depth: Array, nearest: Array, limits: Any, radii: Array, work: Any) -> None:
    for j in range(1, depth.shape[1] - 1):
        for k in range(1, depth.shape[2] - 1):
            if depth[i, j, k] > 0:
                offset = nearest[i, j, k, 0], nearest[i, j, k, 1], nearest[i, j, k, 2]
                radius = min(np.sqrt(_squared(*offset)), FAR)
                if limits[0] - _HALF_DIAGONAL <= radius <= limits[1]:
                    count = _gather(depth, nearest, i, j, k, work[0])
                    radius = _largest_ball(work[0], count, work[1])
                radii[i, j, k] = max(int(radius + 0.5), 1)


def work_space(threads: int) -> tuple[Array, Array]:
    return np.empty((threads, 27, 5), np.float32), np.empty((threads, 5, 32), np.float32)


@threaded
def fill_radii(
    team: Team, depth: Array, nearest: Array, least: int, most: int, radii: Array, work: Any
) -> None:
    """The radius of the largest ball of each pore voxel, exact between ``least`` and ``most``."""
    own = work[0][team[0]], work[1][team[0]]
    for i in range(*portion(team, depth.shape[0] - 2)):
        _fill_plane(i + 1, depth, nearest, (least, most), radii, own)


@serial
def climb(distance: Array, least_slope: float, top: Array) -> None:
    """Follow the steepest rise of a signed distance from each voxel, to the middle of its pore.

    ``top`` receives the flat index of the voxel where the rise falls below ``least_slope``.
    """
    n0, n1, n2 = distance.shape
    for i in range(n0):
        for j in range(n1):
            for k in range(n2):
                own = distance[i, j, k]
                # A path in the solid goes on, however gently, until it meets a pore.
                best, steepest = (i * n1 + j) * n2 + k, least_slope if own > 0 else 0.0
                for a in range(max(i - 1, 0), min(i + 2, n0)):
                    for b in range(max(j - 1, 0), min(j + 2, n1)):
                        for c in range(max(k - 1, 0), min(k + 2, n2)):
                            rise = distance[a, b, c] - own
                            slope = rise * _PER_LENGTH[(a != i) + (b != j) + (c != k)]
                            if slope > steepest:
                                best, steepest = (a * n1 + b) * n2 + c, slope
                top[(i * n1 + j) * n2 + k] = best
    for voxel in range(len(top)):
        top[voxel] = find_root(top, voxel)
