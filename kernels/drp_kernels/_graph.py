"""How the multigrid stores a pair of weighted graph Laplacians that share one pattern.

The first matrix acts on lane 0 of a node's four values, the second on lanes 1 to 3. Row i of
either is (Σ_j w_ij + sink_i) x_i − Σ_j w_ij x_j.

- ``entries[e]`` is (j, both weights as bfloat16). A preconditioner needs no more digits, and rows
  still sum exactly to their sinks because the diagonal is built from the rounded weights.
- Row i starts at ``ROW * i + extra[i]``. Short rows are filled to ``ROW`` entries with zero
  weights, so that the loop over a row hardly ever mispredicts.
- ``planes`` holds the first node of each plane along axis 0, followed by the end of the last.
"""

from typing import Any

import numpy as np

from drp_kernels._jit import inline
from drp_kernels._simd import bits_float, float_bits

ROW = 6
NO_AGGREGATE = -1


@inline
def pack_weights(first: float, second: float) -> int:
    half = 1 << 15
    return ((float_bits(first) + half) >> 16) | ((float_bits(second) + half) & 0xFFFF0000)


@inline
def unpack_weights(word: int) -> tuple[float, float]:
    return bits_float(np.int64(word) << 16), bits_float(np.int64(word) & 0xFFFF0000)


@inline
def row_range(extra: Any, node: int) -> tuple[int, int]:
    return ROW * node + extra[node], ROW * (node + 1) + extra[node + 1]
