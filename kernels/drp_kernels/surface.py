"""The area of the pore walls, from the voxel faces and the normals of the smoothed image."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp_kernels._jit import helper, serial
from drp_kernels._simd import advance, pointer


@helper
def _blend(source: Any, at: int, length: int, step: int, taps: Any, sums: Any, out: Any) -> None:
    """Row ``at`` of ``length`` rows, ``step`` apart, smoothed across them. The end rows repeat."""
    total = pointer(sums)
    for d in range(len(taps) - 1, -1, -1):
        before = advance(source, max(at - d, 0) * step)
        after = advance(source, min(at + d, length - 1) * step)
        tap = taps[d] if d else taps[0] / 2
        for k in range(len(sums)):
            total[k] += (np.float64(before[k]) + after[k]) * tap
    for k in range(len(sums)):
        out[k], total[k] = total[k], 0


@serial
def smooth_pores(
    pores: NDArray[np.uint8],
    taps: NDArray[np.float64],
    plane: NDArray[np.float32],
    row: NDArray[np.float32],
    sums: NDArray[np.float64],
    smooth: NDArray[np.float32],
) -> None:
    """Filter along each axis with symmetric ``taps``, which are given from the middle one on.

    ``plane``, ``row`` and ``sums`` are scratch. ``row`` has room for the taps beyond both ends,
    and ``sums`` starts as zeros.
    """
    n0, n1, n2 = pores.shape
    reach = len(taps) - 1
    for i in range(n0):
        for j in range(n1):
            source = advance(pointer(pores), j * n2)
            _blend(source, i, n0, n1 * n2, taps, sums, advance(pointer(plane), j * n2))
        for j in range(n1):
            _blend(pointer(plane), j, n1, n2, taps, sums, advance(pointer(row), reach))
            for k in range(reach):
                row[k], row[reach + n2 + k] = row[reach], row[reach + n2 - 1]
            out = advance(pointer(smooth), (i * n1 + j) * n2)
            _blend(pointer(row), reach, 2 * reach + 1, 1, taps, sums, out)


@helper
def _steps(at: int, length: int, step: int) -> tuple[int, int]:
    """The steps to both neighbours along an axis. Past a face of the image there is none."""
    return step * (at > 0), step * (at < length - 1)


@helper
def _slope(before: Any, first: tuple[int, int], after: Any, second: tuple[int, int]) -> float:
    rise = np.float64(before[first[1]]) - before[-first[0]]
    return abs(rise + after[second[1]] - after[-second[0]])


@serial
def face_area(pores: NDArray[np.uint8], smooth: NDArray[np.float32], axis: int) -> float:
    """The wall area that the faces across one axis stand for."""
    n0, n1, n2 = pores.shape
    a, b, c = int(axis == 0), int(axis == 1), int(axis == 2)
    across, area = (a * n1 + b) * n2 + c, 0.0
    for i in range(n0 - a):
        planes, next_planes = _steps(i, n0, n1 * n2), _steps(i + a, n0, n1 * n2)
        for j in range(n1 - b):
            rows, next_rows = _steps(j, n1, n2), _steps(j + b, n1, n2)
            line = (i * n1 + j) * n2
            voxels = advance(pointer(pores), line)
            for k in range(n2 - c):
                if voxels[k] == voxels[k + across]:
                    continue
                before = advance(pointer(smooth), line + k)
                after = advance(before, across)
                # Where the smoothed image is level, the face keeps its own normal.
                x = _slope(before, planes, after, next_planes) + 1e-6 * a
                y = _slope(before, rows, after, next_rows) + 1e-6 * b
                z = _slope(before, _steps(k, n2, 1), after, _steps(k + c, n2, 1)) + 1e-6 * c
                area += math.sqrt(x * x + y * y + z * z) / (x + y + z)
    return area
