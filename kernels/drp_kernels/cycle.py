"""The multigrid cycle, on four values per node at once."""

from typing import Any

import numpy as np
from numba import prange

from drp_kernels._graph import NO_AGGREGATE, ROW, row_range
from drp_kernels._jit import helper, inline, threaded
from drp_kernels._layout import Array
from drp_kernels._simd import (
    advance,
    filled,
    load2,
    load4,
    pointer,
    pointer_at,
    shuffler,
    spread_halves,
    store,
    total,
    widen,
)

# The cycle is a list of steps. Each is a row of integers: what to do, on how many threads, and
# the addresses of the arrays to do it on. All vectors are (nodes, 4) float32.
(
    ACTION,
    THREADS,
    SLICE_COUNT,
    SLICES,
    EXTRA,
    ENTRIES,
    INVERSE_DIAGONAL,
    AGGREGATE,
    RHS,
    X,
    OUT,
    COARSE_PLANES,
    COARSE,
    COARSE_X,
    COARSE_INVERSE_DIAGONAL,
    STEP_WIDTH,
) = range(16)

START = 0  # rhs ← rhs + a·out, then x ← a Jacobi sweep from zero.
RESTRICT = 1  # coarse ← the residual summed over aggregates; coarse_x ← a sweep from zero on it.
CORRECT = 2  # x ← x + the over-corrected coarse solution.
SMOOTH = 3  # out ← x after a Jacobi sweep.
FINISH = 4  # The same, then out ← scale·out + shift·rhs. Sums out·rhs.
SOLVE = 5  # x ← the dense inverse, which is at ``ENTRIES``, times rhs.

# Where the numbers are in ``factors``. Each takes four lanes.
DAMPING, OVER_CORRECTION, SCALE, SHIFT, ADDED = 0, 4, 8, 12, 16

_lanes = shuffler(0, 1, 1, 1)


@inline
def _floats(step: Array, field: int) -> Any:
    return pointer_at(step[field], np.float32)


@inline
def _per_lane(pairs: Any, node: int) -> Any:
    pair = load2(pairs, 2 * node)
    return _lanes(pair, pair)


@inline
def _term(row: Any, slot: int, x: Any) -> Any:
    return spread_halves(row[2 * slot + 1]) * load4(x, 4 * np.int64(row[2 * slot]))


@inline
def _neighbour_sum(step: Any, node: int, x: Any) -> Any:
    extra, entries = step
    start, stop = row_range(extra, node)
    row = advance(entries, 2 * start)
    result = (_term(row, 0, x) + _term(row, 1, x) + _term(row, 2, x)) + (
        _term(row, 3, x) + _term(row, 4, x) + _term(row, 5, x)
    )
    slot = ROW
    while slot < stop - start:
        result += _term(row, slot, x)
        slot += 1
    return result


@inline
def _matrix(step: Array) -> tuple[Any, Any]:
    return pointer_at(step[EXTRA], np.uint32), pointer_at(step[ENTRIES], np.uint32)


@helper
def _start(step: Array, first: int, end: int, factors: Any) -> None:
    rhs, x, other = _floats(step, RHS), _floats(step, X), _floats(step, OUT)
    inverse_diagonal = _floats(step, INVERSE_DIAGONAL)
    damping, added = load4(factors, DAMPING), load4(factors, ADDED)
    for node in range(first, end):
        value = load4(rhs, 4 * node) + added * load4(other, 4 * node)
        store(rhs, 4 * node, value)
        store(x, 4 * node, damping * _per_lane(inverse_diagonal, node) * value)


@helper
def _restrict(step: Array, first: int, end: int, low: int, high: int, factors: Any) -> None:
    rhs, x, coarse = _floats(step, RHS), _floats(step, X), _floats(step, COARSE)
    matrix, aggregate = _matrix(step), pointer_at(step[AGGREGATE], np.int32)
    inverse_diagonal = _floats(step, INVERSE_DIAGONAL)
    damping = load4(factors, DAMPING)
    for target in range(low, high):
        store(coarse, 4 * target, filled(damping, 0))
    for node in range(first, end):
        parent = np.int64(aggregate[node])
        if parent != NO_AGGREGATE:
            own = load4(x, 4 * node) / (_per_lane(inverse_diagonal, node) + 1e-30)
            residual = (load4(rhs, 4 * node) - own) + _neighbour_sum(matrix, node, x)
            store(coarse, 4 * parent, load4(coarse, 4 * parent) + residual)
    coarse_x, inverse_diagonal = _floats(step, COARSE_X), _floats(step, COARSE_INVERSE_DIAGONAL)
    for target in range(low, high):
        value = load4(coarse, 4 * target)
        store(coarse_x, 4 * target, damping * _per_lane(inverse_diagonal, target) * value)


@helper
def _correct(step: Array, first: int, end: int, factors: Any) -> None:
    x, coarse = _floats(step, X), _floats(step, COARSE)
    aggregate = pointer_at(step[AGGREGATE], np.int32)
    over = load4(factors, OVER_CORRECTION)
    for node in range(first, end):
        target = np.int64(aggregate[node])
        if target != NO_AGGREGATE:
            store(x, 4 * node, load4(x, 4 * node) + over * load4(coarse, 4 * target))


@helper
def _smooth(step: Array, first: int, end: int, factors: Any) -> float:
    rhs, x, out = _floats(step, RHS), _floats(step, X), _floats(step, OUT)
    matrix, inverse_diagonal = _matrix(step), _floats(step, INVERSE_DIAGONAL)
    damping = load4(factors, DAMPING)
    kept, shift = 1 - damping, filled(damping, 0)
    if step[ACTION] == FINISH:
        scale = load4(factors, SCALE)
        kept, damping, shift = scale * kept, scale * damping, load4(factors, SHIFT)
    product = widen(filled(damping, 0))
    for node in range(first, end):
        given = load4(rhs, 4 * node)
        solved = _per_lane(inverse_diagonal, node) * (given + _neighbour_sum(matrix, node, x))
        result = (kept * load4(x, 4 * node) + shift * given) + damping * solved
        store(out, 4 * node, result)
        product += widen(result * given)
    return total(product)


@helper
def _solve(step: Array, size: int) -> None:
    rhs, x, inverse = _floats(step, RHS), _floats(step, X), _floats(step, ENTRIES)
    for node in range(size):
        even = odd = filled(load4(rhs, 0), 0)
        row = advance(inverse, 2 * node * size)
        for column in range(0, size - 1, 2):
            even += _per_lane(row, column) * load4(rhs, 4 * column)
            odd += _per_lane(row, column + 1) * load4(rhs, 4 * column + 4)
        if size % 2:
            even += _per_lane(row, size - 1) * load4(rhs, 4 * size - 4)
        store(x, 4 * node, even + odd)


@helper
def _run(step: Array, thread: int, factors: Array, sums: Array) -> None:
    slices = pointer_at(step[SLICES], np.int64)
    count, action, numbers = step[SLICE_COUNT], step[ACTION], pointer(factors)
    if action == SOLVE:
        _solve(step, slices[count])
        return
    # A slice goes to the thread that holds its middle.
    nodes = max(slices[count], 1)
    for s in range(count):
        first, end = slices[s], slices[s + 1]
        if first == end or (first + end - 1) * step[THREADS] // (2 * nodes) != thread:
            continue
        if action == START:
            _start(step, first, end, numbers)
        elif action == RESTRICT:
            planes = pointer_at(step[COARSE_PLANES], np.int64)
            _restrict(step, first, end, planes[s], planes[s + 1], numbers)
        elif action == CORRECT:
            _correct(step, first, end, numbers)
        elif action == SMOOTH:
            _smooth(step, first, end, numbers)
        else:
            sums[s] = _smooth(step, first, end, numbers)


@threaded
def run_steps(steps: Array, factors: Array, sums: Array) -> None:
    """Run the steps in turn. ``sums`` receives the last one's sum for each slice."""
    for number in range(len(steps)):
        step = steps[number]
        if step[THREADS] == 1:
            _run(step, np.int64(0), factors, sums)
        else:
            for thread in prange(step[THREADS]):
                _run(step, np.int64(thread), factors, sums)


@threaded
def advance_solution(
    z: Array, older: Array, old: Array, x: Array, factors: Array, threads: int
) -> None:
    """MINRES: older ← a·z + b·older + c·old is the new direction, and x ← x + d·direction."""
    a, b, c, d = factors[0], factors[1], factors[2], factors[3]
    for thread in prange(threads):
        first, end = len(x) * np.int64(thread) // threads, len(x) * np.int64(thread + 1) // threads
        for i in range(4 * first, 4 * end, 4):
            direction = (
                a * load4(pointer(z), i) + b * load4(pointer(older), i) + c * load4(pointer(old), i)
            )
            store(pointer(older), i, direction)
            store(pointer(x), i, load4(pointer(x), i) + d * direction)
