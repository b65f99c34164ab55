"""Linear elasticity on voxels, each a trilinear finite element, with no stored matrix.

A *field* has the shape (planes + 1, rows + 1, 3, width): the three components at each voxel
corner, with the columns last. The width is a multiple of ``WIDTH`` that exceeds the number of
columns, and ``WIDTH`` more finite numbers must follow the field in memory. Moduli have the shape
(planes, rows, width), and are zero past the last column.

Sums and differences over an element's corners give seven *modes* for each component, named after
the axes x = 0, y = 1 and z = 2 that are differenced. In them the element's 24 × 24 matrix has
only 45 entries. The shear energy is integrated exactly. The bulk energy uses the element's mean
dilatation (Hughes 1980), so that a nearly incompressible phase does not lock.

A uniform strain is given in Voigt order, with engineering shears.
"""

from typing import Any

from drp_kernels._jit import Team, helper, inline, threaded
from drp_kernels._layout import Array, portion
from drp_kernels._simd import advance, filled, load16, pointer, shuffler, store, total, widen

WIDTH = 16

_shifted = shuffler(*range(WIDTH - 1, 2 * WIDTH - 1))


@inline
def _corners(at: Any, plane: int, row: int) -> Any:
    return load16(at, 0), load16(at, row), load16(at, plane), load16(at, plane + row)


@inline
def _wide(a: Any) -> Any:
    return widen(a[0]), widen(a[1]), widen(a[2]), widen(a[3])


@inline
def _modes(near: Any, far: Any) -> Any:
    """The modes x, y, z, yz, xz, xy and xyz, from the corners in this column and in the next."""
    s0, s1, s2, s3 = far[0] + near[0], far[1] + near[1], far[2] + near[2], far[3] + near[3]
    d0, d1, d2, d3 = far[0] - near[0], far[1] - near[1], far[2] - near[2], far[3] - near[3]
    x0, x1, xz0, xz1, z0, z1 = s2 - s0, s3 - s1, d2 - d0, d3 - d1, d2 + d0, d3 + d1
    return x1 + x0, (s1 - s0) + (s3 - s2), z1 + z0, z1 - z0, xz1 + xz0, x1 - x0, xz1 - xz0


@inline
def _single_modes(at: Any, plane: int, row: int) -> Any:
    return _modes(_corners(at, plane, row), _corners(advance(at, 1), plane, row))


@inline
def _double_modes(at: Any, plane: int, row: int) -> Any:
    return _modes(_wide(_corners(at, plane, row)), _wide(_corners(advance(at, 1), plane, row)))


@inline
def _strain(u: Any, v: Any, w: Any, uniform: Any) -> Any:
    """The element's mean strain."""
    return (
        0.25 * u[0] + uniform[0],
        0.25 * v[1] + uniform[1],
        0.25 * w[2] + uniform[2],
        0.25 * (v[2] + w[1]) + uniform[3],
        0.25 * (u[2] + w[0]) + uniform[4],
        0.25 * (u[1] + v[0]) + uniform[5],
    )


@inline
def _mode_forces(u: Any, v: Any, w: Any, e: Any, bulk: Any, shear: Any) -> Any:
    """The derivative of the element's energy by each mode."""
    half, quarter = 0.5 * shear, 0.25 * shear
    normal = (0.25 * bulk - (1 / 6) * shear) * (e[0] + e[1] + e[2])
    xx, yy, zz = normal + half * e[0], normal + half * e[1], normal + half * e[2]
    yz, xz, xy = quarter * e[3], quarter * e[4], quarter * e[5]
    bend, cross = (7 / 144) * shear, (1 / 72) * shear
    twist, warp = (1 / 48) * shear, (5 / 216) * shear
    twists = u[3] + v[4] + w[5]
    return (
        (xx, xy, xz, twist * (twists + u[3]), bend * u[4] - cross * v[3],
         bend * u[5] - cross * w[3], warp * u[6]),
        (xy, yy, yz, bend * v[3] - cross * u[4], twist * (twists + v[4]),
         bend * v[5] - cross * w[4], warp * v[6]),
        (xz, yz, zz, bend * w[3] - cross * u[5], bend * w[4] - cross * v[5],
         twist * (twists + w[5]), warp * w[6]),
    )  # fmt: skip


@inline
def _subtract_at_corners(f: Any, before: Any, lower: Any, upper: Any, row: int) -> Any:
    """Take one component's forces from its corners. Returns those on the next column."""
    ahead = f[2], f[0] + f[4], f[1] + f[3], f[5] + f[6]
    mean = _shifted(before[0], ahead[0]) - f[2]
    x = _shifted(before[1], ahead[1]) + (f[0] - f[4])
    y = _shifted(before[2], ahead[2]) + (f[1] - f[3])
    xy = _shifted(before[3], ahead[3]) + (f[5] - f[6])
    low, high, low_y, high_y = mean - x, mean + x, y - xy, y + xy
    store(lower, 0, load16(lower, 0) - (low - low_y))
    store(lower, row, load16(lower, row) - (low + low_y))
    store(upper, 0, load16(upper, 0) - (high - high_y))
    store(upper, row, load16(upper, row) - (high + high_y))
    return ahead


@helper
def _subtract_plane(
    field: Any, bulk: Any, shear: Any, uniform: Any, lower: Any, upper: Any, rows: int, width: int
) -> None:
    row = 3 * width
    plane = (rows + 1) * row
    zero = filled(load16(bulk, 0), 0)
    for j in range(rows):
        next_u = next_v = next_w = zero, zero, zero, zero
        for k in range(0, width, WIDTH):
            a, b, c = j * row + k, j * row + k + width, j * row + k + 2 * width
            u = _single_modes(advance(field, a), plane, row)
            v = _single_modes(advance(field, b), plane, row)
            w = _single_modes(advance(field, c), plane, row)
            moduli = load16(bulk, j * width + k), load16(shear, j * width + k)
            f = _mode_forces(u, v, w, _strain(u, v, w, uniform), moduli[0], moduli[1])
            next_u = _subtract_at_corners(f[0], next_u, advance(lower, a), advance(upper, a), row)
            next_v = _subtract_at_corners(f[1], next_v, advance(lower, b), advance(upper, b), row)
            next_w = _subtract_at_corners(f[2], next_w, advance(lower, c), advance(upper, c), row)


@helper
def _start_plane(out: Any, load: Any, loaded: bool, size: int) -> None:
    zero = filled(load16(out, 0), 0)
    for at in range(0, size, WIDTH):
        store(out, at, load16(load, at) if loaded else zero)


@threaded
def unbalanced_forces(
    team: Team,
    field: Array,
    uniform: Array,
    bulk: Array,
    shear: Array,
    load: Array,
    loaded: bool,
    out: Array,
    spare: Array,
) -> None:
    """out ← the load, if ``loaded``, less the forces that hold the field and the uniform strain.

    Each thread has one plane of ``spare``, for what falls on its neighbours' planes.
    """
    planes, rows, width = bulk.shape
    size, (first, end) = (rows + 1) * 3 * width, portion(team, planes + 1)
    lower = waste = advance(pointer(spare), team[0] * size)
    for i in range(first - 1, end):
        upper = waste
        if i + 1 < end:
            upper = advance(pointer(out), (i + 1) * size)
            _start_plane(upper, advance(pointer(load), (i + 1) * size), loaded, size)
        if 0 <= i < planes:
            _subtract_plane(
                advance(pointer(field), i * size),
                advance(pointer(bulk), i * rows * width),
                advance(pointer(shear), i * rows * width),
                pointer(uniform),
                lower,
                upper,
                rows,
                width,
            )
        lower = upper


@inline
def _higher_work(f: Any, u: Any) -> Any:
    return f[3] * u[3] + f[4] * u[4] + f[5] * u[5] + f[6] * u[6]


@inline
def _element_modes(at: Any, plane: int, width: int) -> Any:
    return (
        _double_modes(at, plane, 3 * width),
        _double_modes(advance(at, width), plane, 3 * width),
        _double_modes(advance(at, 2 * width), plane, 3 * width),
    )


@helper
def _row_work(
    first: Any, second: Any, strains: Any, bulk: Any, shear: Any, plane: int, width: int
) -> float:
    work = filled(load16(bulk, 0), 0)
    for k in range(0, width, WIDTH):
        u, v, w = _element_modes(advance(first, k), plane, width)
        f, g, h = _mode_forces(
            u, v, w, _strain(u, v, w, strains), load16(bulk, k), load16(shear, k)
        )
        u, v, w = _element_modes(advance(second, k), plane, width)
        e = _strain(u, v, w, advance(strains, 6))
        mean = f[0] * e[0] + g[1] * e[1] + h[2] * e[2] + g[2] * e[3] + f[2] * e[4] + f[1] * e[5]
        work += 4 * mean + _higher_work(f, u) + _higher_work(g, v) + _higher_work(h, w)
    return total(work)


@threaded
def work_by_plane(
    team: Team,
    first: Array,
    second: Array,
    strains: Array,
    phases: Array,
    moduli: Array,
    lines: Array,
    out: Array,
) -> None:
    """The work of one field's stress on another's strain, in float64.

    ``strains`` holds the uniform strain of each, and ``moduli`` those of each phase. ``lines``
    is room for a row's moduli: zeros of the shape (planes, 2, width).
    """
    planes, rows, columns = phases.shape
    width = first.shape[3]
    plane = (rows + 1) * 3 * width
    for i in range(*portion(team, planes)):
        bulk = advance(pointer(lines), i * 2 * width)
        shear = advance(bulk, width)
        work = 0.0
        for j in range(rows):
            for k in range(columns):
                bulk[k], shear[k] = moduli[phases[i, j, k], 0], moduli[phases[i, j, k], 1]
            at = i * plane + j * 3 * width
            a, b = advance(pointer(first), at), advance(pointer(second), at)
            work += _row_work(a, b, pointer(strains), bulk, shear, plane, width)
        out[i] = work
