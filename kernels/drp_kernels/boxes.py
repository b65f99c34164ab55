"""Box counting."""

import numpy as np
from numpy.typing import NDArray

from drp_kernels._jit import serial


@serial
def count_boxes(marked: NDArray[np.uint8], boxes0: int, boxes1: int, boxes2: int) -> int:
    """How many boxes hold a marked voxel, each axis being split into nearly equal boxes."""
    n0, n1, n2 = marked.shape
    line = np.empty(n2, np.uint8)
    # A voxel belongs to the box that holds its centre.
    box_of = np.empty(n2, np.int64)
    for k in range(n2):
        box_of[k] = ((2 * k + 1) * boxes2) // (2 * n2)
    count = 0
    for b0 in range(boxes0):
        start0 = (2 * b0 * n0 + boxes0 - 1) // (2 * boxes0)
        stop0 = (2 * (b0 + 1) * n0 + boxes0 - 1) // (2 * boxes0)
        for b1 in range(boxes1):
            start1 = (2 * b1 * n1 + boxes1 - 1) // (2 * boxes1)
            stop1 = (2 * (b1 + 1) * n1 + boxes1 - 1) // (2 * boxes1)
            for k in range(n2):
                line[k] = 0
            for i in range(start0, stop0):
                for j in range(start1, stop1):
                    for k in range(n2):
                        line[k] |= marked[i, j, k]
            last = -1
            for k in range(n2):
                box = box_of[k] if line[k] else last
                count += box != last
                last = box
    return count
