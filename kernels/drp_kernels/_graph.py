"""How the multigrid stores a pair of weighted graph Laplacians that share one pattern.

The first matrix acts on lane 0 of a node's four values, the second on lanes 1 to 3. Row i of
either is (Σ_j w_ij + sink_i) x_i − Σ_j w_ij x_j.

- Four nodes make a *group*, whose rows are stored side by side so that one vector serves them all
  (sliced ELLPACK). Group g has the slots from ``starts[g]`` up to ``starts[g + 1]``.
- ``entries[slot]`` holds four neighbours, then their four pairs of weights. A neighbour is stored
  doubled, which lets the processor's addressing do the rest of the multiplication.
- Weights are bfloat16. A preconditioner needs no more digits, and rows still sum exactly to their
  sinks because the diagonal is built from the rounded weights.
- Short rows are filled with the node itself and zero weights. Every group has at least ``ROW``
  slots, so that the loop over them hardly ever mispredicts.
- ``planes`` holds the first node of each plane along axis 0, followed by the end of the last.
  Each plane starts a new group; its unused nodes have no links and no sinks.
"""

from typing import Any

import numpy as np

from drp_kernels._jit import inline
from drp_kernels._simd import advance, bits_float, float_bits

ROW = 6
GROUP = 4
SLOT = 2 * GROUP
NO_AGGREGATE = -1


@inline
def pack_weights(first: float, second: float) -> int:
    half = 1 << 15
    return ((float_bits(first) + half) >> 16) | ((float_bits(second) + half) & 0xFFFF0000)


@inline
def row_of(starts: Any, entries: Any, node: int) -> tuple[Any, int]:
    """A node's row and its number of slots, from pointers to a graph's arrays."""
    group = node >> 2
    row = advance(entries, SLOT * starts[group] + (node & GROUP - 1))
    return row, starts[group + 1] - starts[group]


@inline
def neighbour(row: Any, slot: int) -> int:
    return np.int64(row[SLOT * slot]) >> 1  # type: ignore[return-value]


@inline
def weights(row: Any, slot: int) -> tuple[float, float]:
    word = np.int64(row[SLOT * slot + GROUP])
    return bits_float(word << 16), bits_float(word & 0xFFFF0000)


@inline
def set_entry(row: Any, slot: int, other: int, packed_weights: int) -> None:
    row[SLOT * slot] = 2 * other
    row[SLOT * slot + GROUP] = packed_weights
