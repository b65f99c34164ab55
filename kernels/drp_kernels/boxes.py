"""Box counting."""

import numpy as np
from numpy.typing import NDArray

from drp_kernels._jit import serial

Cuts = NDArray[np.int64]


@serial
def count_boxes(marked: NDArray[np.uint8], cuts0: Cuts, cuts1: Cuts, cuts2: Cuts) -> int:
    """How many boxes hold a marked voxel. Box b of an axis spans ``cuts[b] : cuts[b + 1]``."""
    n2 = marked.shape[2]
    line = np.empty(n2, np.uint8)
    box_of = np.empty(n2, np.int64)
    for b2 in range(len(cuts2) - 1):
        for k in range(cuts2[b2], cuts2[b2 + 1]):
            box_of[k] = b2
    count = 0
    for b0 in range(len(cuts0) - 1):
        for b1 in range(len(cuts1) - 1):
            for k in range(n2):
                line[k] = 0
            for i in range(cuts0[b0], cuts0[b0 + 1]):
                for j in range(cuts1[b1], cuts1[b1 + 1]):
                    for k in range(n2):
                        line[k] |= marked[i, j, k]
            last = -1
            for k in range(cuts2[0], cuts2[-1]):
                box = box_of[k] if line[k] else last
                count += box != last
                last = box
    return count
