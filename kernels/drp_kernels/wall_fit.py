"""The step that moves a wall towards its data. ``drp.image._walls.fit`` gives the equations."""

from typing import Any

import numpy as np
from numba import prange

from drp_kernels._jit import helper, threaded
from drp_kernels._layout import Array
from drp_kernels._simd import advance, pointer

_HALF, _ONE, _ZERO = np.float32(0.5), np.float32(1), np.float32(0)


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
def advance_wall(fields: Array, least: Array, most: Array, factors: Array, threads: int) -> None:
    """One step of accelerated projected descent (Beck and Teboulle 2009).

    The rows of ``fields`` are the depth, the depth that the step looks ahead to, that one's pore
    share, the blurred share, the smoothed depth, and the data. ``factors`` are the weights of
    smoothness and sharpness, the momentum, and the unit of the int8 bounds on the depth.
    """
    for thread in prange(threads):
        first = fields.shape[1] * np.int64(thread) // threads
        end = fields.shape[1] * np.int64(thread + 1) // threads
        _advance_part(first, end - first, fields, (least, most), factors)


@threaded
def restore_crevices(
    fields: Array, least: Array, most: Array, factors: Array, threads: int
) -> None:
    """Add to each pore share what the data still ask for, and set the depth by it.

    ``factors`` are the gain, the noise that is first taken off, and the unit of the bounds.
    """
    gain, noise, unit = factors[0], factors[1], factors[2]
    for thread in prange(threads):
        first = fields.shape[1] * np.int64(thread) // threads
        for at in range(first, fields.shape[1] * np.int64(thread + 1) // threads):
            missing = fields[5, at] - fields[3, at]
            share = fields[2, at] + gain * (missing - min(max(missing, -noise), noise))
            if share >= 1:
                depth = max(fields[0, at], _HALF)
            elif share <= 0:
                depth = min(fields[0, at], -_HALF)
            else:
                depth = share - _HALF
            fields[0, at] = min(max(depth, unit * least[at]), unit * most[at])
