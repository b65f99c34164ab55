"""Passes over the flow solver's vectors, which have four numbers for each node."""

from drp_kernels._graph import GROUP
from drp_kernels._jit import Team, threaded
from drp_kernels._layout import Array, portion
from drp_kernels._simd import load16, pointer, store


@threaded
def advance_solution(
    team: Team, z: Array, older: Array, old: Array, x: Array, factors: Array
) -> None:
    """MINRES: older ← a·z + b·older + c·old is the new direction, and x ← x + d·old."""
    a, b, c, d = factors[0], factors[1], factors[2], factors[3]
    first, end = portion(team, len(x) // GROUP)
    for i in range(16 * first, 16 * end, 16):
        last = load16(pointer(old), i)
        store(
            pointer(older), i, a * load16(pointer(z), i) + b * load16(pointer(older), i) + c * last
        )
        store(pointer(x), i, load16(pointer(x), i) + d * last)


@threaded
def fill_nodes(team: Team, used: Array, values: Array, vector: Array) -> None:
    """Give the used nodes of a vector the same four values, and the others zeros."""
    for node in range(*portion(team, len(used))):
        for lane in range(4):
            vector[node, lane] = values[lane] if used[node] else 0


@threaded
def sum_flow(
    team: Team, x: Array, axis: int, nodes: Array, drag: Array, weight: float, sums: Array
) -> None:
    """Each thread's part of Σ J along an axis, plus ``weight`` times that of the drag's force."""
    moving = held = 0.0
    for node in range(*portion(team, len(x))):
        moving += x[node, 1 + axis]
    for row in range(*portion(team, len(nodes))):
        for other in range(3):
            entry = axis if other == axis else 2 + axis + other
            held += drag[row, entry] * x[nodes[row], 1 + other]
    sums[team[0]] = moving + weight * held
