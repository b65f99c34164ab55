"""The links of a lattice whose voxels differ in permeability.

Each voxel has a *kind*: 0 for solid, then the micro-porous kinds from the tightest up, then open
pore, and last open pore that would carry flow by itself. A link has a *code*, which stands for the
two kinds whose harmonic mean it conducts by.
"""

from typing import Any

import numpy as np

from drp_kernels._graph import GROUP, ROW, pack_weights, row_of, set_entry
from drp_kernels._jit import Team, helper, inline, threaded
from drp_kernels._layout import (
    DIRECTIONS,
    LANES,
    LINK_WORDS,
    MOVING,
    PAIRS,
    Array,
    coordinates,
    portion,
)
from drp_kernels._simd import advance, pointer, pointer_as

# 6 w_q for a diagonal link, as in ``pore_graph``.
_DIAGONAL = 1 / 6


@inline
def _place(image: Array, cell: int) -> int:
    i, j, k = coordinates(cell)
    return ((i + 1) * image.shape[1] + j + 1) * image.shape[2] + k + 1


@inline
def _legs(image: Array, q: int) -> tuple[int, int]:
    """Two steps along the axes that add up to direction q. For a face, one is zero."""
    down, across = DIRECTIONS[q, 0] * image.shape[1], DIRECTIONS[q, 1]
    first = (down if down else across) * image.shape[2]
    return first, (down + across) * image.shape[2] + DIRECTIONS[q, 2] - first


@inline
def _is_lone(voxel: Any, first: int, second: int, flowing: int) -> bool:
    """Whether a diagonal joins two flowing open pores that have no open pore between them."""
    ends = min(voxel[0], voxel[first + second])
    return ends == flowing and max(voxel[first], voxel[second]) < flowing


@helper
def _code_node(kinds: Array, cell: int, pairs: Array, codes: Any) -> None:
    voxel, flowing = advance(pointer(kinds), _place(kinds, cell)), len(pairs) - 1
    for q in range(MOVING):
        first, second = _legs(kinds, q)
        code = pairs[voxel[0], voxel[first + second]]
        # No diagonal conducts better than the way round it, or tight rock would leak at corners.
        if q % PAIRS >= 3 and not _is_lone(voxel, first, second, flowing):
            corner = max(voxel[first], voxel[second])
            code = min(code, pairs[corner, corner])
        codes[q * LANES] = code


@threaded
def code_links(team: Team, kinds: Array, cells: Array, pairs: Array, links: Array) -> None:
    """Write each link's code after the first ``LINK_WORDS`` of its block's row.

    ``kinds`` has one more layer on every side. ``pairs`` holds the code for any two kinds, and a
    higher code conducts better.
    """
    first, end = portion(team, len(links))
    for block in range(first, end):
        row = advance(pointer(links), block * links.shape[1] + LINK_WORDS)
        for lane in range(LANES):
            if cells[block * LANES + lane] >= 0:
                codes = advance(pointer_as(row, np.uint8), lane)
                _code_node(kinds, cells[block * LANES + lane], pairs, codes)


@helper
def _connect_node(node: int, lattice: Any, mobility: Array, graph: Any) -> int:
    """Count a node's links. If the graph has entries, write them too."""
    image, kinds, cells, flowing = lattice
    starts, entries = graph
    row, slots = row_of(pointer(starts), pointer(entries), node)
    count = 0
    for q in range(MOVING if cells[node] >= 0 else 0):
        place, face = _place(image, cells[node]), q % PAIRS < 3
        first, second = _legs(image, q)
        other = np.int64(pointer(image)[place + first + second])
        if other in (0, node):
            continue
        if face or _is_lone(advance(pointer(kinds), place), first, second, flowing):
            if len(entries):
                own = np.float64(mobility[node])
                mean = 2 * (own * mobility[other]) / (own + mobility[other])
                set_entry(row, count, other, pack_weights(mean if face else mean * _DIAGONAL, face))
            count += 1
    for slot in range(count, slots if len(entries) else 0):
        set_entry(row, slot, node, 0)
    return count


@threaded
def connect_kinds(
    team: Team,
    image: Array,
    kinds: Array,
    cells: Array,
    flowing: int,
    mobility: Array,
    starts: Array,
    entries: Array,
) -> None:
    """The links of the multigrid's graph, in two calls.

    With no ``entries``, it puts each group's slots in ``starts[1:]``, which are then to be summed.
    """
    first, end = portion(team, len(starts) - 1)
    for group in range(first, end):
        slots = ROW
        for node in range(GROUP * group, GROUP * (group + 1)):
            lattice = image, kinds, cells, flowing
            slots = max(slots, _connect_node(node, lattice, mobility, (starts, entries)))
        if len(entries) == 0:
            starts[group + 1] = slots
