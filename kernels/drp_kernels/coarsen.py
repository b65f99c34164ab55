"""From one multigrid level to the next: aggregates and their Galerkin matrices."""

from typing import Any

import numpy as np
from numba import prange

from drp_kernels._graph import NO_AGGREGATE, ROW, pack_weights, row_range, unpack_weights
from drp_kernels._jit import helper, serial, threaded
from drp_kernels._layout import CELL_BITS, Array, find_root, share
from drp_kernels._simd import advance, pointer

_LOW_BITS = 1 | 1 << CELL_BITS | 1 << 2 * CELL_BITS


@helper
def _merge_slice(
    first: int,
    end: int,
    graph: Any,
    weakest: float,
    inverse_diagonal: Array,
    parent: Array,
    softness: Any,
) -> int:
    """Join the well-linked nodes in each 2 × 2 × 2 block, and number the sets from 0."""
    cells, extra, entries, sinks = graph
    pairs = pointer(entries)
    for node in range(first, end):
        start, stop = row_range(pointer(extra), node)
        darcy = poisson = np.float32(0)
        for entry in range(start, stop):
            weights = unpack_weights(pairs[2 * entry + 1])
            darcy += weights[0]
            poisson += weights[1]
        # The smoother alone solves a node with no links.
        parent[node] = node if darcy > 0 else NO_AGGREGATE
        darcy += sinks[node, 0]
        poisson += sinks[node, 1]
        inverse_diagonal[node, 0] = 1 / darcy if darcy > 0 else 0
        inverse_diagonal[node, 1] = 1 / poisson if poisson > 0 else 0
        softness[node - first] = inverse_diagonal[node, 0]

    # Two pores stay apart if their link is weak beside the stiffest node of each (the pair
    # measure of Napov and Notay 2012), or the coarse level would not see the throat.
    for node in range(first, end):
        start, stop = row_range(pointer(extra), node)
        block = cells[node] | _LOW_BITS
        for entry in range(start, stop):
            other = np.int64(pairs[2 * entry])
            if other < node and cells[other] | _LOW_BITS == block:
                a, b = find_root(parent, other), find_root(parent, node)
                strength = unpack_weights(pairs[2 * entry + 1])[0]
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
    return count


@threaded
def find_aggregates(
    slices: Array,
    cells: Array,
    extra: Array,
    entries: Array,
    sinks: Array,
    weakest: float,
    inverse_diagonal: Array,
    aggregate: Array,
    coarse_planes: Array,
    threads: int,
) -> None:
    """Give each node an aggregate. A slice is two planes, and becomes one coarse plane."""
    for thread in prange(threads):
        first, end = share(slices, np.int64(thread), threads)
        for s in range(first, end):
            graph = cells, extra, entries, sinks
            work = np.empty(slices[s + 1] - slices[s], np.float32)
            coarse_planes[s + 1] = _merge_slice(
                slices[s], slices[s + 1], graph, weakest, inverse_diagonal, aggregate, work
            )
    for s in range(len(slices) - 1):
        coarse_planes[s + 1] += coarse_planes[s]
    for s in prange(len(slices) - 1):
        for node in range(slices[s], slices[s + 1]):
            if aggregate[node] != NO_AGGREGATE:
                aggregate[node] += coarse_planes[s]


@helper
def _sum_slice(
    first: int, end: int, low: int, high: int, graph: Any, aggregate: Array, coarse: Any, work: Any
) -> int:
    """Write the rows of aggregates ``low`` to ``high``, and return how many entries they take."""
    cells, extra, entries, sinks = graph
    coarse_cells, overflow, rows, coarse_sinks = coarse
    slot_of, sums, head, following = work
    pairs = pointer(entries)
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
        coarse_cells[target] = (cells[node] & ~_LOW_BITS) >> 1
        darcy_sink = poisson_sink = 0.0
        # Slot 0 takes the links inside the aggregate, and is thrown away.
        slot_of[target] = 1
        used = 1
        while node >= 0:
            darcy_sink += sinks[node, 0]
            poisson_sink += sinks[node, 1]
            start, stop = row_range(pointer(extra), node)
            for entry in range(start, stop):
                neighbour = aggregate[pairs[2 * entry]]
                fresh = slot_of[neighbour] == 0
                row[2 * (used - 1)] = neighbour
                used += fresh
                slot = used if fresh else slot_of[neighbour]
                slot_of[neighbour] = slot
                darcy, poisson = unpack_weights(pairs[2 * entry + 1])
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
        for column in range(used - 1, ROW):
            row[2 * column], row[2 * column + 1] = target, 0
        overflow[target + 1] = max(used - 1 - ROW, 0)
        written += max(used - 1, ROW)
    return written


@threaded
def sum_aggregates(
    slices: Array,
    cells: Array,
    extra: Array,
    entries: Array,
    sinks: Array,
    aggregate: Array,
    coarse_planes: Array,
    coarse_cells: Array,
    overflow: Array,
    rows: Array,
    coarse_sinks: Array,
    spans: Array,
) -> None:
    """Form the coarse matrices, with one thread for each row of ``spans``.

    ``rows`` has room for the fine entries and one more for each thread. A thread's span receives
    the range of it that the thread wrote; ``overflow[1:]`` each row's length beyond the usual.
    """
    threads = len(spans)
    for thread in prange(threads):
        first, end = share(slices, np.int64(thread), threads)
        position = ROW * slices[first] + extra[slices[first]] + np.int64(thread)
        spans[thread, 0] = position
        slot_of = np.zeros(len(coarse_cells), np.int32)
        sums = np.zeros(2 * len(coarse_cells) + 4)
        for s in range(first, end):
            head = np.empty(slices[s + 1] - slices[s], np.int64)
            following = np.empty(slices[s + 1] - slices[s], np.int64)
            position += _sum_slice(
                slices[s],
                slices[s + 1],
                coarse_planes[s],
                coarse_planes[s + 1],
                (cells, extra, entries, sinks),
                aggregate,
                (coarse_cells, overflow, advance(pointer(rows), 2 * position), coarse_sinks),
                (slot_of, sums, head, following),
            )
        spans[thread, 1] = position


@serial
def invert(extra: Array, entries: Array, sinks: Array, lane: int, inverse: Array) -> None:
    """Invert the Darcy (lane 0) or Poisson (lane 1) matrix into the zeroed, dense ``inverse``.

    A cluster with no sink makes the matrix singular; its last node is then held at zero.
    """
    size = len(sinks)
    diagonal = np.empty(size)
    for node in range(size):
        diagonal[node] = sinks[node, lane]
        start, stop = row_range(extra, node)
        for entry in range(start, stop):
            weight = unpack_weights(entries[entry, 1])[lane]
            diagonal[node] += weight
            inverse[node, entries[entry, 0]] -= weight
        inverse[node, node] = diagonal[node]
    for pivot in range(size):
        value = inverse[pivot, pivot]
        scale = 1 / value if value > 1e-11 * diagonal[pivot] else 0.0
        pivot_row = inverse[pivot]
        pivot_row[pivot] = 1
        for column in range(size):
            pivot_row[column] *= scale
        for node in range(size):
            row = inverse[node]
            factor = row[pivot]
            if node != pivot and factor != 0:
                row[pivot] = 0
                for column in range(size):
                    row[column] -= factor * pivot_row[column]
