"""The multigrid cycle, on the four values of four nodes at once."""

from typing import Any

import numpy as np

from drp_kernels._graph import GROUP, NO_AGGREGATE, ROW, SLOT
from drp_kernels._jit import Team, helper, inline, leader, member
from drp_kernels._layout import Array
from drp_kernels._simd import (
    advance,
    filled,
    load4,
    load8,
    load16,
    pointer,
    pointer_at,
    prefetch,
    shuffler,
    spread_halves,
    store,
    total,
    widen,
)

# The cycle is a list of steps. Each is a row of integers: what to do, on how many threads, and
# the addresses of the arrays to do it on. All vectors are (nodes, 4) float32, and coarse ones
# follow a row of zeros, which is what a node without an aggregate reads. Only a matrix of high
# contrast gives its ``SINKS``, and has its residuals summed from differences.
(
    ACTION,
    THREADS,
    SLICE_COUNT,
    SLICES,
    STARTS,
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
    SINKS,
    STEP_WIDTH,
) = range(17)

START = 0  # rhs ← rhs + a·out, then x ← a Jacobi sweep from zero.
RESTRICT = 1  # coarse ← the residual summed over aggregates; coarse_x ← a sweep from zero on it.
CORRECT = 2  # x ← x + the over-corrected coarse solution.
SMOOTH = 3  # out ← x after a Jacobi sweep.
FINISH = 4  # The same, then out ← scale·out + shift·rhs. Sums out·rhs.
SOLVE = 5  # x ← the dense inverse, which is at ``ENTRIES``, times rhs.
# These two serve a finest level that has no entries. Its inverse diagonal is in bfloat16.
COLLECT = 6  # rhs ← rhs + a·out, then as RESTRICT for x = 0.
SPREAD = 7  # out ← scale·(the weighted diagonal's solution + the coarse one) + shift·rhs. Sums too.

# Where the numbers are in ``factors``. Each takes sixteen lanes.
DAMPING, OVER_CORRECTION, SCALE, SHIFT, ADDED, WEIGHT = range(0, 96, 16)

# Processors do not look this far ahead by themselves while they are busy gathering.
_ENTRIES_AHEAD = 768

_lanes = shuffler(0, 1, 1, 1, 2, 3, 3, 3, 4, 5, 5, 5, 6, 7, 7, 7)
_join4, _join8 = shuffler(*range(8)), shuffler(*range(16))
_first, _second, _third, _fourth = (shuffler(*range(lane, lane + 4)) for lane in range(0, 16, 4))


@inline
def _floats(step: Array, field: int) -> Any:
    return pointer_at(step[field], np.float32)


@inline
def _per_lane(pairs: Any, node: int) -> Any:
    four = load8(pairs, 2 * node)
    return _lanes(four, four)


@inline
def _gather(x: Any, nodes: Any, spacing: int) -> Any:
    return _join8(
        _join4(load4(x, spacing * np.int64(nodes[0])), load4(x, spacing * np.int64(nodes[1]))),
        _join4(load4(x, spacing * np.int64(nodes[2])), load4(x, spacing * np.int64(nodes[3]))),
    )


@inline
def _term(rows: Any, slot: int, x: Any) -> Any:
    return spread_halves(load4(rows, SLOT * slot + GROUP)) * _gather(
        x, advance(rows, SLOT * slot), 2
    )


@inline
def _neighbour_sum(matrix: Any, node: int, x: Any) -> Any:
    starts, entries = matrix
    start, stop = starts[node >> 2], starts[(node >> 2) + 1]
    rows = advance(entries, SLOT * start)
    for line in range(3):
        prefetch(rows, _ENTRIES_AHEAD + 16 * line)
    result = (_term(rows, 0, x) + _term(rows, 1, x) + _term(rows, 2, x)) + (
        _term(rows, 3, x) + _term(rows, 4, x) + _term(rows, 5, x)
    )
    slot = ROW
    while slot < stop - start:
        result += _term(rows, slot, x)
        slot += 1
    return result


@inline
def _outflow(matrix: Any, sinks: Any, node: int, x: Any) -> Any:
    """The matrix times x, summed from differences.

    The diagonal less the neighbours is quicker, but its rounding in a stiff region swamps the
    little that leaks from there into a soft one.
    """
    starts, entries = matrix
    start, stop = starts[node >> 2], starts[(node >> 2) + 1]
    rows, own = advance(entries, SLOT * start), load16(x, 4 * node)
    result = _per_lane(sinks, node) * own
    for slot in range(stop - start):
        drop = own - _gather(x, advance(rows, SLOT * slot), 2)
        result += spread_halves(load4(rows, SLOT * slot + GROUP)) * drop
    return result


@inline
def _matrix(step: Array) -> tuple[Any, Any]:
    return pointer_at(step[STARTS], np.int64), pointer_at(step[ENTRIES], np.uint32)


@helper
def _start(step: Array, first: int, end: int, factors: Any) -> None:
    rhs, x, other = _floats(step, RHS), _floats(step, X), _floats(step, OUT)
    inverse_diagonal = _floats(step, INVERSE_DIAGONAL)
    damping, added = load16(factors, DAMPING), load16(factors, ADDED)
    for node in range(first, end, GROUP):
        value = load16(rhs, 4 * node) + added * load16(other, 4 * node)
        store(rhs, 4 * node, value)
        store(x, 4 * node, damping * _per_lane(inverse_diagonal, node) * value)


@inline
def _add_to(coarse: Any, parent: int, residual: Any) -> None:
    if parent != NO_AGGREGATE:
        store(coarse, 4 * np.int64(parent), load4(coarse, 4 * np.int64(parent)) + residual)


@helper
def _restrict(step: Array, first: int, end: int, low: int, high: int, factors: Any) -> None:
    collects, other, added = step[ACTION] == COLLECT, _floats(step, OUT), load16(factors, ADDED)
    rhs, x, coarse = _floats(step, RHS), _floats(step, X), _floats(step, COARSE)
    matrix, aggregate = _matrix(step), pointer_at(step[AGGREGATE], np.int32)
    inverse_diagonal = _floats(step, INVERSE_DIAGONAL)
    sinks, by_differences = _floats(step, SINKS), step[SINKS] != 0
    damping = load16(factors, DAMPING)
    for target in range(low, high, GROUP):
        store(coarse, 4 * target, filled(damping, 0))
    for node in range(first, end, GROUP):
        if collects:
            residual = load16(rhs, 4 * node) + added * load16(other, 4 * node)
            store(rhs, 4 * node, residual)
        elif by_differences:
            residual = load16(rhs, 4 * node) - _outflow(matrix, sinks, node, x)
        else:
            own = load16(x, 4 * node) / (_per_lane(inverse_diagonal, node) + 1e-30)
            residual = (load16(rhs, 4 * node) - own) + _neighbour_sum(matrix, node, x)
        _add_to(coarse, aggregate[node], _first(residual, residual))
        _add_to(coarse, aggregate[node + 1], _second(residual, residual))
        _add_to(coarse, aggregate[node + 2], _third(residual, residual))
        _add_to(coarse, aggregate[node + 3], _fourth(residual, residual))
    coarse_x, inverse_diagonal = _floats(step, COARSE_X), _floats(step, COARSE_INVERSE_DIAGONAL)
    for target in range(low, high, GROUP):
        value = load16(coarse, 4 * target)
        store(coarse_x, 4 * target, damping * _per_lane(inverse_diagonal, target) * value)


@helper
def _correct(step: Array, first: int, end: int, factors: Any) -> None:
    x, coarse = _floats(step, X), _floats(step, COARSE)
    aggregate = pointer_at(step[AGGREGATE], np.int32)
    over = load16(factors, OVER_CORRECTION)
    for node in range(first, end, GROUP):
        correction = _gather(coarse, advance(aggregate, node), 4)
        store(x, 4 * node, load16(x, 4 * node) + over * correction)


@helper
def _smooth(step: Array, first: int, end: int, factors: Any) -> float:
    rhs, x, out = _floats(step, RHS), _floats(step, X), _floats(step, OUT)
    matrix, inverse_diagonal = _matrix(step), _floats(step, INVERSE_DIAGONAL)
    damping = load16(factors, DAMPING)
    kept, shift = 1 - damping, filled(damping, 0)
    if step[ACTION] == FINISH:
        scale = load16(factors, SCALE)
        kept, damping, shift = scale * kept, scale * damping, load16(factors, SHIFT)
    product = widen(filled(damping, 0))
    for node in range(first, end, GROUP):
        given = load16(rhs, 4 * node)
        solved = _per_lane(inverse_diagonal, node) * (given + _neighbour_sum(matrix, node, x))
        result = (kept * load16(x, 4 * node) + shift * given) + damping * solved
        store(out, 4 * node, result)
        product += widen(result * given)
    return total(product)


@helper
def _spread(step: Array, first: int, end: int, factors: Any) -> float:
    rhs, out, coarse = _floats(step, RHS), _floats(step, OUT), _floats(step, COARSE)
    aggregate = pointer_at(step[AGGREGATE], np.int32)
    inverse_diagonal = pointer_at(step[INVERSE_DIAGONAL], np.uint32)
    scale, shift = load16(factors, SCALE), load16(factors, SHIFT)
    over, weight = scale * load16(factors, OVER_CORRECTION), scale * load16(factors, WEIGHT)
    product = widen(filled(scale, 0))
    for node in range(first, end, GROUP):
        given = load16(rhs, 4 * node)
        own = weight * spread_halves(load4(inverse_diagonal, node)) + shift
        result = own * given + over * _gather(coarse, advance(aggregate, node), 4)
        store(out, 4 * node, result)
        product += widen(result * given)
    return total(product)


@helper
def _solve(step: Array, size: int) -> None:
    rhs, x, inverse = _floats(step, RHS), _floats(step, X), _floats(step, ENTRIES)
    for node in range(size):
        products = filled(load16(rhs, 0), 0)
        for column in range(0, size, GROUP):
            products += _per_lane(inverse, node * size + column) * load16(rhs, 4 * column)
        low = _first(products, products) + _second(products, products)
        store(x, 4 * node, low + (_third(products, products) + _fourth(products, products)))


@inline
def _own_slices(team: Team, slices: Any, count: int) -> tuple[int, int]:
    """A slice goes to the thread that holds its middle."""
    first = end = 0
    for s in range(count):
        thread = min((slices[s] + slices[s + 1]) * team[1] // (2 * slices[count] + 1), team[1] - 1)
        first, end = first + (thread < team[0]), end + (thread <= team[0])
    return first, end


@helper
def _prepare(step: Array, s: int, factors: Any) -> None:
    slices = pointer_at(step[SLICES], np.int64)
    if step[ACTION] == START:
        _start(step, slices[s], slices[s + 1], factors)
    elif step[ACTION] == CORRECT:
        _correct(step, slices[s], slices[s + 1], factors)


@member
def _run(team: Team, step: Array, before: Array, factors: Array, sums: Array) -> None:
    slices = pointer_at(step[SLICES], np.int64)
    count, action, numbers = step[SLICE_COUNT], step[ACTION], pointer(factors)
    if action == SOLVE:
        _solve(step, slices[count])
        return
    low, high = _own_slices(team, slices, count)
    for s in range(low, high):
        first, end = slices[s], slices[s + 1]
        # These two steps do only the slices that another thread may read. The next step does the
        # others as it goes, and so finds them in cache.
        if action in (START, CORRECT):
            if s in (low, high - 1):
                _prepare(step, s, numbers)
            continue
        if s + 2 < high:
            _prepare(before, s + 1, numbers)
        if action in (RESTRICT, COLLECT):
            planes = pointer_at(step[COARSE_PLANES], np.int64)
            _restrict(step, first, end, planes[s], planes[s + 1], numbers)
        elif action == SPREAD:
            sums[s] = _spread(step, first, end, numbers)
        else:
            sums[s] = _smooth(step, first, end, numbers)


@leader
def run_steps(steps: Array, factors: Array, sums: Array) -> None:
    """Run the steps in turn. ``sums`` receives the last one's sum for each slice."""
    for number in range(len(steps)):
        _run(steps[number, THREADS], (steps[number], steps[max(number - 1, 0)], factors, sums))
