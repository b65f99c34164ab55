"""Box counting."""

import numpy as np
from numpy.typing import NDArray

from drp_kernels._jit import serial
from drp_kernels._simd import advance, pointer

Cuts = NDArray[np.int64]


def count_boxes(marked: NDArray[np.uint8], cuts0: Cuts, cuts1: Cuts, cuts2: Cuts) -> int:
    """How many boxes hold a marked voxel. Box b of an axis spans ``cuts[b] : cuts[b + 1]``."""
    box_of = np.repeat(np.arange(len(cuts2) - 1), np.diff(cuts2))
    line = np.zeros(len(box_of), np.uint8)
    return int(_count(np.ascontiguousarray(marked), cuts0, cuts1, cuts2[0], box_of, line))


@serial
def _count(
    marked: NDArray[np.uint8], cuts0: Cuts, cuts1: Cuts, first: int, box_of: Cuts, line: NDArray
) -> int:
    """``box_of`` has the box of each column from ``first`` on. ``line`` is scratch, all zeros."""
    _, n1, n2 = marked.shape
    boxes, met, count = pointer(box_of), pointer(line), 0
    for b0 in range(len(cuts0) - 1):
        for b1 in range(len(cuts1) - 1):
            for i in range(cuts0[b0], cuts0[b0 + 1]):
                for j in range(cuts1[b1], cuts1[b1 + 1]):
                    row = advance(pointer(marked), (i * n1 + j) * n2 + first)
                    for k in range(len(line)):
                        met[k] |= row[k]
            last = -1
            for k in range(len(line)):
                box = boxes[k] if met[k] else last
                count += box != last
                last, met[k] = box, 0
    return count
