"""Sums of the fields of ``elements``, and their transfer between grids.

A transfer along one axis is a pair of arrays: output n is the sum over m of ``weights[n, m]``
times input ``sources[n, m]``.
"""

from drp_kernels._jit import Team, threaded
from drp_kernels._layout import Array, portion
from drp_kernels._simd import advance, filled, load16, pointer, store, total, widen
from drp_kernels.elements import WIDTH


@threaded
def relax(
    team: Team, field: Array, keep: bool, weight: float, compliance: Array, forces: Array
) -> None:
    """field ← weight × each corner's compliance × forces, plus the field itself if ``keep``."""
    planes, rows, _, width = field.shape
    for i in range(*portion(team, planes)):
        u, f, c = pointer(field), pointer(forces), pointer(compliance)
        for row in range(i * rows, (i + 1) * rows):
            for component in range(3):
                start = (3 * row + component) * width
                for k in range(0, width, WIDTH):
                    step = weight * load16(c, row * width + k) * load16(f, start + k)
                    store(u, start + k, load16(u, start + k) + step if keep else step)


@threaded
def combine(team: Team, a: float, x: Array, b: float, y: Array) -> None:
    """x ← a·x + b·y."""
    size = x.size // len(x)
    for i in range(*portion(team, len(x))):
        first, second = pointer(x), pointer(y)
        for at in range(i * size, (i + 1) * size, WIDTH):
            store(first, at, a * load16(first, at) + b * load16(second, at))


@threaded
def dot_by_plane(team: Team, x: Array, y: Array, out: Array) -> None:
    """Kept by plane, so that the sum does not depend on the thread count."""
    size = x.size // len(x)
    for i in range(*portion(team, len(x))):
        first, second = pointer(x), pointer(y)
        sums = filled(widen(load16(first, 0)), 0)
        for at in range(i * size, (i + 1) * size, WIDTH):
            sums += widen(load16(first, at) * load16(second, at))
        out[i] = total(sums)


@threaded
def transfer_rows(
    team: Team,
    field: Array,
    plane_sources: Array,
    plane_weights: Array,
    row_sources: Array,
    row_weights: Array,
    out: Array,
    keep: bool,
) -> None:
    """Transfer along the first two axes, adding to ``out`` if ``keep``."""
    planes, rows = out.shape[:2]
    size = out.shape[2] * out.shape[3]
    for i in range(*portion(team, planes)):
        for j in range(rows):
            target = advance(pointer(out), (i * rows + j) * size)
            started = keep
            for m in range(plane_sources.shape[1]):
                for n in range(row_sources.shape[1]):
                    weight = plane_weights[i, m] * row_weights[j, n]
                    if weight == 0 and started:
                        continue
                    row = plane_sources[i, m] * field.shape[1] + row_sources[j, n]
                    source = advance(pointer(field), row * size)
                    for k in range(0, size, WIDTH):
                        part = weight * load16(source, k)
                        store(target, k, load16(target, k) + part if started else part)
                    started = True


@threaded
def transfer_columns(team: Team, field: Array, sources: Array, weights: Array, out: Array) -> None:
    """Transfer along the last axis."""
    lines = field.shape[1] * field.shape[2]
    columns, terms = sources.shape
    for i in range(*portion(team, len(field))):
        at, weight = pointer(sources), pointer(weights)
        for line in range(i * lines, (i + 1) * lines, 3):
            u = advance(pointer(field), line * field.shape[3])
            v, w = advance(u, field.shape[3]), advance(u, 2 * field.shape[3])
            target = advance(pointer(out), line * out.shape[3])
            for k in range(columns):
                m = k * terms
                a, b, c = weight[m] * u[at[m]], weight[m] * v[at[m]], weight[m] * w[at[m]]
                for m in range(k * terms + 1, (k + 1) * terms):
                    a += weight[m] * u[at[m]]
                    b += weight[m] * v[at[m]]
                    c += weight[m] * w[at[m]]
                target[k], target[k + out.shape[3]], target[k + 2 * out.shape[3]] = a, b, c
