"""From one multigrid level to the next: aggregates and their Galerkin matrices."""

from typing import Any

import numpy as np

from drp_kernels._graph import (
    GROUP,
    NO_AGGREGATE,
    neighbour,
    pack_weights,
    row_of,
    set_entry,
    weights,
)
from drp_kernels._jit import Team, helper, serial, threaded
from drp_kernels._layout import CELL_BITS, Array, find_root, share
from drp_kernels._simd import advance, pointer

_LOW_BITS = 1 | 1 << CELL_BITS | 1 << 2 * CELL_BITS


@helper
def _merge_slice(
    first: int,
    end: int,
    graph: Any,
    limits: tuple[float, float],
    inverse_diagonal: Array,
    parent: Array,
    softness: Any,
) -> int:
    """Join the well-linked nodes in each 2 × 2 × 2 block, and number the sets from 0.

    Returns their number, rounded up to whole groups.
    """
    cells, starts, entries, sinks = graph
    weakest, pinned = limits
    for node in range(first, end):
        row, slots = row_of(pointer(starts), pointer(entries), node)
        darcy = poisson = np.float32(0)
        for slot in range(slots):
            darcy += weights(row, slot)[0]
            poisson += weights(row, slot)[1]
        # The smoother alone solves a node with no links, or one that its sink pins.
        parent[node] = node if darcy > pinned * sinks[node, 0] else NO_AGGREGATE
        darcy += sinks[node, 0]
        poisson += sinks[node, 1]
        inverse_diagonal[node, 0] = 1 / darcy if darcy > 0 else 0
        inverse_diagonal[node, 1] = 1 / poisson if poisson > 0 else 0
        softness[node - first] = inverse_diagonal[node, 0]

    # Two pores stay apart if their link is weak beside the stiffest node of each (the pair
    # measure of Napov and Notay 2012), or the coarse level would not see the throat.
    for node in range(first, end):
        row, slots = row_of(pointer(starts), pointer(entries), node)
        block = cells[node] | _LOW_BITS
        for slot in range(slots):
            other = neighbour(row, slot)
            if other < node and cells[other] | _LOW_BITS == block:
                if min(parent[other], parent[node]) == NO_AGGREGATE:
                    continue
                a, b = find_root(parent, other), find_root(parent, node)
                strength = weights(row, slot)[0]
                if strength * (softness[a - first] + softness[b - first]) >= weakest:
                    parent[max(a, b)] = min(a, b)
                    softness[min(a, b) - first] = min(softness[a - first], softness[b - first])

    count = 0
    for node in range(first, end):
        if parent[node] == node:
            parent[node] = count
            count += 1
        elif parent[node] != NO_AGGREGATE:
            parent[node] = parent[parent[node]]
    return -(-count // GROUP) * GROUP


@threaded
def find_aggregates(
    team: Team,
    slices: Array,
    graph: Any,
    limits: tuple[float, float],
    inverse_diagonal: Array,
    aggregate: Array,
    counts: Array,
    work: Array,
) -> None:
    """Give each node an aggregate of its slice, and count those of each.

    A slice is two planes, and becomes one coarse plane. ``graph`` is (cells, starts, entries,
    sinks). ``limits`` are the weakest link that joins two nodes, and the multiple of its sink that
    a node's Darcy links must pass for it to get an aggregate. ``work`` has a slice for each thread.
    """
    for s in range(*share(team, slices)):
        counts[s] = _merge_slice(
            slices[s], slices[s + 1], graph, limits, inverse_diagonal, aggregate, work[team[0]]
        )


@threaded
def number_aggregates(team: Team, slices: Array, coarse_planes: Array, aggregate: Array) -> None:
    """Number the aggregates on from one slice to the next."""
    for s in range(*share(team, slices)):
        for node in range(slices[s], slices[s + 1]):
            if aggregate[node] != NO_AGGREGATE:
                aggregate[node] += coarse_planes[s]


@helper
def _sum_slice(
    first: int, end: int, low: int, high: int, graph: Any, aggregate: Array, coarse: Any, work: Any
) -> int:
    """Write the rows of aggregates ``low`` to ``high``, and return how many entries they take."""
    cells, starts, entries, sinks = graph
    coarse_cells, lengths, rows, coarse_sinks = coarse
    slot_of, sums, head, following = work
    for target in range(high - low):
        head[target] = -1
    for node in range(end - 1, first - 1, -1):
        if aggregate[node] != NO_AGGREGATE:
            following[node - first] = head[aggregate[node] - low]
            head[aggregate[node] - low] = node

    written = 0
    for target in range(low, high):
        row = advance(rows, 2 * written)
        node = head[target - low]
        coarse_cells[target] = (cells[node] & ~_LOW_BITS) >> 1 if node >= 0 else -1
        darcy_sink = poisson_sink = 0.0
        # Slot 0 takes the links inside the aggregate, and is thrown away.
        slot_of[target] = 1
        used = 1
        while node >= 0:
            darcy_sink += sinks[node, 0]
            poisson_sink += sinks[node, 1]
            fine_row, fine_slots = row_of(pointer(starts), pointer(entries), node)
            for fine_slot in range(fine_slots):
                other = aggregate[neighbour(fine_row, fine_slot)]
                darcy, poisson = weights(fine_row, fine_slot)
                if other == NO_AGGREGATE:
                    darcy_sink += darcy
                    poisson_sink += poisson
                    continue
                fresh = slot_of[other] == 0
                row[2 * (used - 1)] = other
                used += fresh
                slot = used if fresh else slot_of[other]
                slot_of[other] = slot
                # These sums are exact, so the coarse matrix is exactly symmetric.
                sums[2 * slot] += darcy
                sums[2 * slot + 1] += poisson
            node = following[node - first]
        slot_of[target] = 0
        coarse_sinks[target, 0], coarse_sinks[target, 1] = darcy_sink, poisson_sink
        for column in range(used - 1):
            slot = column + 2
            slot_of[row[2 * column]] = 0
            row[2 * column + 1] = pack_weights(sums[2 * slot], sums[2 * slot + 1])
            sums[2 * slot] = sums[2 * slot + 1] = 0
        lengths[target] = used - 1
        written += used - 1
    return written


@threaded
def sum_aggregates(
    team: Team,
    slices: Array,
    graph: Any,
    aggregate: Array,
    coarse_planes: Array,
    coarse: Any,
    positions: Array,
    work: Any,
) -> None:
    """Form the rows of the coarse matrices, as lists of (neighbour, weights).

    ``coarse`` is (cells, the rows' lengths, the rows, sinks), with room in the rows for the fine
    entries and one more for each thread. ``positions`` receives where each coarse plane's rows
    start. ``work`` has for each thread a zero integer and two zero floats for each aggregate and
    for two more, and two integers for each node of a slice.
    """
    thread, (first, end) = team[0], share(team, slices)
    cells, lengths, rows, sinks = coarse
    own = work[0][thread], work[1][thread], work[2][thread, 0], work[2][thread, 1]
    position = GROUP * graph[1][slices[first] // GROUP] + thread
    for s in range(first, end):
        positions[s] = position
        position += _sum_slice(
            slices[s],
            slices[s + 1],
            coarse_planes[s],
            coarse_planes[s + 1],
            graph,
            aggregate,
            (cells, lengths, advance(pointer(rows), 2 * position), sinks),
            own,
        )


@threaded
def pack_rows(
    team: Team,
    planes: Array,
    positions: Array,
    lengths: Array,
    rows: Array,
    starts: Array,
    entries: Array,
) -> None:
    """Move the rows that ``sum_aggregates`` formed into their groups."""
    for plane in range(*share(team, planes)):
        given = advance(pointer(rows), 2 * positions[plane])
        for node in range(planes[plane], planes[plane + 1]):
            row, slots = row_of(pointer(starts), pointer(entries), node)
            for slot in range(slots):
                set_entry(row, slot, node, 0)
            for slot in range(lengths[node]):
                set_entry(row, slot, given[2 * slot], given[2 * slot + 1])
            given = advance(given, 2 * lengths[node])


@serial
def label_linked(starts: Array, entries: Array, cluster: Array, stiffness: Array) -> None:
    """Turn ``cluster`` from each node's number into the lowest that links join it to.

    ``stiffness`` receives the sum of each node's Darcy links.
    """
    for node in range(len(cluster)):
        links, slots = row_of(pointer(starts), pointer(entries), node)
        stiffness[node] = 0
        for slot in range(slots):
            stiffness[node] += weights(links, slot)[0]
            a, b = find_root(cluster, node), find_root(cluster, neighbour(links, slot))
            cluster[max(a, b)] = min(a, b)
    for node in range(len(cluster)):
        cluster[node] = cluster[cluster[node]]


@serial
def invert(starts: Array, entries: Array, lane: int, sink: Array, inverse: Array) -> None:
    """Invert the Darcy (lane 0) or Poisson (lane 1) matrix into the zeroed, dense ``inverse``.

    The matrix's ``sink`` is overwritten. A cluster with no sink makes the matrix singular; its last
    node is then held at zero. Each pivot is summed from the sink and links that are left
    (Grassmann, Taksar and Heyman 1985), so that nothing cancels and that node's pivot is exactly
    zero.
    """
    size = len(sink)
    for node in range(size):
        links, slots = row_of(pointer(starts), pointer(entries), node)
        for slot in range(slots):
            inverse[node, neighbour(links, slot)] -= weights(links, slot)[lane]
    for pivot in range(size):
        value = sink[pivot]
        for column in range(pivot + 1, size):
            value -= inverse[pivot, column]
        scale = 1 / value if value > 0 else 0.0
        pivot_row = inverse[pivot]
        pivot_row[pivot] = 1
        for column in range(size):
            pivot_row[column] *= scale
        for node in range(size):
            row = inverse[node]
            factor = row[pivot]
            if node != pivot and factor != 0:
                row[pivot] = 0
                sink[node] -= factor * scale * sink[pivot]
                for column in range(size):
                    row[column] -= factor * pivot_row[column]
