"""The steps that move a wall towards its data. ``drp.image._walls.fit`` gives the equations."""

import math
from typing import Any

import numpy as np

from drp_kernels._jit import Team, helper, inline, threaded
from drp_kernels._layout import Array, portion
from drp_kernels._simd import advance, pointer

_HALF, _ONE, _ZERO = np.float32(0.5), np.float32(1), np.float32(0)
# The depth rises more slowly only across a thin pore or plate, where it has no one normal.
_LEAST_SLOPE = 0.38


@helper
def _advance_part(first: int, count: int, fields: Array, bounds: Any, factors: Array) -> None:
    size, start = fields.shape[1], advance(pointer(fields), first)
    depth, ahead, share = start, advance(start, size), advance(start, 2 * size)
    blurred, smoothed = advance(start, 3 * size), advance(start, 4 * size)
    data = advance(start, 5 * size)
    least, most = advance(pointer(bounds[0]), first), advance(pointer(bounds[1]), first)
    smoothness, sharpness, momentum, unit = factors[0], factors[1], factors[2], factors[3]
    for at in range(count):
        old = ahead[at]
        new = old + (data[at] - blurred[at]) + sharpness * old + smoothness * (smoothed[at] - old)
        new = min(max(new, unit * np.float32(least[at])), unit * np.float32(most[at]))
        ahead[at] = beyond = new + momentum * (new - depth[at])
        depth[at] = new
        share[at] = min(max(beyond + _HALF, _ZERO), _ONE)


@threaded
def advance_wall(team: Team, fields: Array, least: Array, most: Array, factors: Array) -> None:
    """One step of accelerated projected descent (Beck and Teboulle 2009).

    The rows of ``fields`` are the depth, the depth that the step looks ahead to, that one's pore
    share, the blurred share, the smoothed depth, and the data. ``factors`` are the weights of
    smoothness and sharpness, the momentum, and the unit of the int8 bounds on the depth.
    """
    first, end = portion(team, fields.shape[1])
    _advance_part(first, end - first, fields, (least, most), factors)


@threaded
def restore_crevices(team: Team, fields: Array, least: Array, most: Array, factors: Array) -> None:
    """Add to each pore share what the data still ask for, and set the depth by it.

    ``factors`` are the gain, the noise that is first taken off, and the unit of the bounds.
    """
    gain, noise, unit = factors[0], factors[1], factors[2]
    first, end = portion(team, fields.shape[1])
    for at in range(first, end):
        missing = fields[5, at] - fields[3, at]
        share = fields[2, at] + gain * (missing - min(max(missing, -noise), noise))
        if share >= 1:
            depth = max(fields[0, at], _HALF)
        elif share <= 0:
            depth = min(fields[0, at], -_HALF)
        else:
            depth = share - _HALF
        fields[0, at] = min(max(depth, unit * least[at]), unit * most[at])


@inline
def _edginess(v: Any, a: int, b: int) -> float:
    """k₁·min(k₁, k₁ + k₂)² for the principal curvatures k₁ ≥ k₂ of a convex wall; else 0."""
    x, y, z = (v[a] - v[-a]) / 2, (v[b] - v[-b]) / 2, (v[1] - v[-1]) / 2
    squared = x * x + y * y + z * z
    if squared < _LEAST_SLOPE**2:
        return 0.0
    xx, yy, zz = v[a] + v[-a] - 2 * v[0], v[b] + v[-b] - 2 * v[0], v[1] + v[-1] - 2 * v[0]
    xy = (v[a + b] + v[-a - b] - v[a - b] - v[b - a]) / 4
    xz = (v[a + 1] + v[-a - 1] - v[a - 1] - v[1 - a]) / 4
    yz = (v[b + 1] + v[-b - 1] - v[b - 1] - v[1 - b]) / 4
    # The sum and the product of the curvatures of a level set (Goldman 2005).
    both = x * x * (yy + zz) + y * y * (xx + zz) + z * z * (xx + yy)
    both = (both - 2 * (x * y * xy + x * z * xz + y * z * yz)) / squared**1.5
    product = (
        x * x * (yy * zz - yz * yz) + y * y * (xx * zz - xz * xz) + z * z * (xx * yy - xy * xy)
    )
    product += 2 * (x * y * (xz * yz - xy * zz) + x * z * (xy * yz - xz * yy))
    product = (product + 2 * y * z * (xy * xz - yz * xx)) / squared**2
    most = both / 2 + math.sqrt(max(both * both / 4 - product, 0.0))
    return most * min(most, both) ** 2 if both > 0 else 0.0


@threaded
def raise_edges(
    team: Team, smooth: Array, depth: Array, gain: float, most: float, square: int
) -> None:
    """Lower the int8 ``depth`` near a convex wall by ``gain`` times its edginess, up to ``most``.

    ``smooth`` is the smoothed depth in voxels, with the same margin on every side. No pore closes,
    and a depth of ±``square``, which is that of a wall on a voxel's face, stays.
    """
    margin = (smooth.shape[0] - depth.shape[0]) // 2
    a, b = smooth.shape[1] * smooth.shape[2], smooth.shape[2]
    for i in range(*portion(team, depth.shape[0])):
        for j in range(depth.shape[1]):
            row = advance(pointer(smooth), (np.int64(i) + margin) * a + (j + margin) * b + margin)
            for k in range(depth.shape[2]):
                old = np.int64(depth[i, j, k])
                if abs(old) < 2 * square - 4 and abs(old) != square:
                    new = old - int(min(gain * _edginess(advance(row, k), a, b), most) + 0.5)
                    depth[i, j, k] = max(new, 1) if old > 0 else new
