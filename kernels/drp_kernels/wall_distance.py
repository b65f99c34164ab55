"""How far each node is from the nearest wall, without an array the size of the image."""

from drp_kernels._jit import Team, helper, threaded
from drp_kernels._layout import Array, coordinates, portion
from drp_kernels._simd import advance, pointer

WALL, MIRROR, WRAP = range(3)


@helper
def _spread(
    first: int, end: int, image: Array, cells: Array, axis: int, edge: int, old: Array, new: Array
) -> None:
    row_step = image.shape[2]
    plane_step = image.shape[1] * row_step
    step, size = (plane_step, row_step, 1)[axis], image.shape[axis] - 2
    known = pointer(old)
    for node in range(first, end):
        best = known[node]
        if best > 1:
            at = coordinates(cells[node])
            voxel = (at[0] + 1) * plane_step + (at[1] + 1) * row_step + at[2] + 1
            line = advance(pointer(image), voxel - at[axis] * step)
            below = above = at[axis]
            offset = 1
            while offset * offset < best:
                below = below - 1 if below > 0 else (-1, 0, size - 1)[edge]
                above = above + 1 if above < size - 1 else (size, size - 1, 0)[edge]
                nearest = min(known[line[below * step]], known[line[above * step]])
                best = min(best, nearest + offset * offset)
                offset += 1
        new[node] = best


@threaded
def spread_along(
    team: Team, image: Array, cells: Array, axis: int, edge: int, old: Array, new: Array
) -> None:
    """One pass of the separable distance transform (Saito and Toriwaki 1994), on nodes.

    ``old`` holds squared distances, with zero for node 0 and unused nodes. ``edge`` says what lies
    beyond the image along the axis.
    """
    first, end = portion(team, len(cells))
    _spread(first, end, image, cells, axis, edge, old, new)
