"""From the conductivities of boxes to that of the whole scan: k for flow, and 1/F for current.

Each cut changes the answer. One along the flow is a wall where the rock goes on, and lowers it. One
across the flow evens out the pressure, and raises it. These effects are local, so they add up. The
cells have the cuts of the blocks and those of the shifted blocks, and so

    whole = blocks + shifted − cells,

but for what two cuts half a block apart do to each other.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from drp.workflows.upscaling._grids import Grid, Grids, Span

Array = NDArray[np.float64]
ValueOf = Callable[[Span, int], float]
"""The conductivity of a box along an axis."""

# The Darcy solve may have the flow between neighbouring boxes wrong by this factor.
_CROSS_FLOW_DOUBT = 2.5
# What the cuts do to each other, against the size s of their own effects: s/2 + 2s².
_LINEAR, _QUADRATIC = 0.5, 2.0
# Those two terms alone missed one in ten crops of five rocks. With this factor they missed none.
_SAFETY = 1.5
# Past this size the boxes are about as small as the pores, and the sum above says nothing.
_LARGEST_EFFECT = 0.5


@dataclass(frozen=True)
class Combined:
    """``doubt`` is how far the logarithm of ``value`` may be off. ``plain`` is the blocks' own."""

    value: float
    doubt: float
    plain: float


def combine(grids: Grids, axis: int, value_of: ValueOf) -> Combined:
    """The conductivity of the whole scan along an axis, as if it had not been cut."""
    # Walls along one axis take shares of the conductance that add, and those along two axes
    # multiply. With no walls, the cuts take away resistances.
    walled = len(grids.cut_across(axis))
    power = 1 / walled if walled else -1
    boxes = [(grid, _conductivities(grids, grid, axis, value_of)) for grid in grids]

    def solved(cross_flow: float) -> list[float]:
        return [darcy(grid, axis, values, cross_flow) for grid, values in boxes]

    blocks, shifted, _ = answers = solved(1)
    if grids.blocks == grids.cells:  # Nothing was cut.
        return Combined(blocks, 0.0, blocks)
    value = _uncut(answers, power)
    if not value:
        return Combined(max(blocks, shifted), math.inf, blocks)
    # Walls and evened pressures may cancel by luck, so what chance can do counts as well.
    sizes = (
        math.hypot(_apart(value, answer), _scatter(*tiling, *boxes[2], axis))
        for answer, tiling in zip(answers[:2], boxes[:2], strict=True)
    )
    effect = math.sqrt(math.prod(sizes))
    if effect > _LARGEST_EFFECT:
        return Combined(value, math.inf, blocks)
    others = (_uncut(solved(_CROSS_FLOW_DOUBT**sign), power) for sign in (1, -1))
    cross_flow = max(_apart(value, other) for other in others)
    doubt = _LINEAR * effect + _QUADRATIC * effect**2 + cross_flow
    return Combined(value, _SAFETY * doubt, blocks)


def plain(grids: Grids, axis: int, along: Array, value_of: ValueOf) -> float:
    """The Darcy solve of the blocks, were these their conductivities along the axis."""
    values = _conductivities(grids, grids.blocks, axis, value_of)
    return darcy(grids.blocks, axis, {**values, axis: along})


def darcy(grid: Grid, axis: int, values: Mapping[int, Array], cross_flow: float = 1) -> float:
    """The conductivity of sealed boxes, given that of each along ``axis`` and any other axes.

    A box was solved with one pressure on each of its two ends, so the ends are the nodes of the
    network. Two ends side by side are joined through the halves of the four boxes that meet there.
    """
    widths = grid.widths()
    volumes = widths.prod(axis=0)
    conductances = {
        each: np.moveaxis(value * volumes / widths[each] ** 2, axis, 0)
        for each, value in values.items()
    }
    layers, *section = conductances[axis].shape
    nodes = np.arange((layers + 1) * math.prod(section)).reshape(layers + 1, *section)
    links = [(nodes[:-1], nodes[1:], conductances[axis])]
    for each in values.keys() - {axis}:
        place = each + (each < axis)
        round_node = cross_flow * (conductances[each][:-1] + conductances[each][1:]) / 2
        halves, ends = (np.moveaxis(array, place, 0) for array in (round_node, nodes[1:-1]))
        with np.errstate(divide="ignore"):
            links.append((ends[:-1], ends[1:], 2 / (1 / halves[:-1] + 1 / halves[1:])))
    first, second, conductance = (
        np.concatenate([array.ravel() for array in part]) for part in zip(*links, strict=True)
    )
    total = _conductance(first, second, conductance, nodes[0].ravel(), nodes[-1].ravel())
    return total * grid.edges[axis][-1] ** 2 / float(volumes.sum())


def _conductance(
    first: NDArray, second: NDArray, conductance: Array, inlet: NDArray, outlet: NDArray
) -> float:
    """Of a network of links, as the power that it spends under a unit drop of pressure."""
    count = outlet[-1] + 1
    links = sparse.csr_array((conductance, (first, second)), shape=(count, count))
    links.eliminate_zeros()
    links = links + links.T
    group = connected_components(links, directed=False)[1]
    fed = np.isin(group, group[inlet])
    free = fed & np.isin(group, group[outlet])
    free[inlet] = free[outlet] = False
    pressure = (fed & ~free).astype(float)
    pressure[outlet] = 0
    if free.any():
        balance = sparse.csr_array(sparse.diags(links.sum(axis=1)) - links)[free]
        inflow = -(balance @ pressure)
        pressure[free] = spsolve(balance[:, free].tocsc(), inflow, permc_spec="MMD_AT_PLUS_A")
    return float(conductance @ (pressure[first] - pressure[second]) ** 2)


def _conductivities(grids: Grids, grid: Grid, axis: int, value_of: ValueOf) -> dict[int, Array]:
    """Only cells are solved across the flow. Larger boxes take theirs as layers in series."""

    def on(grid: Grid, axis: int) -> Array:
        return np.reshape([value_of(span, axis) for span in grid.spans()], grid.shape)

    values = {axis: on(grid, axis)}
    for across in grids.cross_flow_axes(axis):
        merged = on(grids.cells, across)
        for each in {0, 1, 2} - {across}:
            merged = _mean(merged, grids.cells, grid, each)
        with np.errstate(divide="ignore"):
            values[across] = 1 / _mean(1 / merged, grids.cells, grid, across)
    return values


def _mean(values: Array, cells: Grid, grid: Grid, axis: int) -> Array:
    """Over the cells of each box along one axis."""
    starts = np.searchsorted(cells.edges[axis], grid.edges[axis][:-1])
    weighted = np.moveaxis(values, axis, -1) * np.diff(cells.edges[axis])
    means = np.add.reduceat(weighted, starts, axis=-1) / np.diff(grid.edges[axis])
    return np.moveaxis(means, -1, axis)


def _scatter(
    grid: Grid, values: Mapping[int, Array], cells: Grid, of_cells: Mapping[int, Array], axis: int
) -> float:
    """The standard error of what the boxes lose when they are cut into cells, as a share."""
    apart = []
    for span in grid.spans():
        part, window = cells.inside(span)
        apart.append(darcy(part, axis, {each: of_cells[each][window] for each in of_cells}))
    volumes, whole = grid.widths().prod(axis=0).ravel(), values[axis].ravel()
    return float(np.linalg.norm(volumes * (whole - apart)) / (volumes @ whole))


def _uncut(answers: list[float], power: float) -> float:
    """The sum of the module's docstring, in a power of the conductivity; 0 if it has no meaning."""
    if not all(answers):
        return 0.0
    blocks, shifted, cells = answers
    total = blocks**power + shifted**power - cells**power
    return float(total ** (1 / power)) if total > 0 else 0.0


def _apart(one: float, other: float) -> float:
    return abs(math.log(one / other)) if other else math.inf
