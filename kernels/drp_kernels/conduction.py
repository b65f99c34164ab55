"""Steady conduction between the nodes of a lattice, through the faces of their voxels.

A *network* is the tuple (planes, image, cells, phase, conductance, faces, axis, periodic).
``conductance[a, b]`` is that of a link between voxels of the phases a and b. Node 0 has phase 0,
which conducts nothing. ``faces`` holds the apertures of ``cut_cells``, or is empty if all faces are
whole. All sums run over differences of potential in float64, so that nothing cancels however far
the conductances differ.
"""

from typing import Any

import numpy as np

from drp_kernels._jit import Team, helper, inline, threaded
from drp_kernels._layout import Array, coordinates, portion, share
from drp_kernels._simd import advance, pointer
from drp_kernels.cut_cells import FULLY_OPEN

_WHOLE = np.full(6, FULLY_OPEN, np.uint8)


@inline
def _link(other: int, own: float, nodes: Any, conductances: Any, face: int) -> tuple[float, float]:
    """The current from a potential ``own`` to a neighbour, and the power that it spends."""
    x, phase = nodes
    drop = own - x[np.int64(other)]
    current = face / FULLY_OPEN * conductances[np.int64(phase[np.int64(other)])] * drop
    return current, current * drop


@helper
def _balance_plane(plane: int, network: Any, potential: Array, drive: float, inflow: Any) -> float:
    planes, image, cells, phases, conductance, faces, axis, periodic = network
    steps = image.shape[1] * image.shape[2], image.shape[2], 1
    along, across, other_across = steps[axis], steps[(axis + 1) % 3], steps[(axis + 2) % 3]
    last = image.shape[axis] - 3
    x, phase, keep = pointer(potential), pointer(phases), len(inflow) > 0
    total = 0.0
    for node in range(planes[plane], planes[plane + 1]):
        if cells[node] < 0:
            continue
        at = coordinates(cells[node])
        voxel = advance(pointer(image), (at[0] + 1) * steps[0] + (at[1] + 1) * steps[1] + at[2] + 1)
        links = advance(pointer(conductance), np.int64(phase[node]) * conductance.shape[1])
        own, nodes = x[node], (x, phase)
        face = advance(pointer(faces), 6 * node) if len(faces) else pointer(_WHOLE)
        # Beyond the inlet of a periodic box the potential is higher by the drive.
        below_inlet = own - drive if at[axis] == 0 else own
        above_outlet = own + drive if at[axis] == last else own
        a = _link(voxel[-along], below_inlet, nodes, links, face[2 * axis])
        b = _link(voxel[along], above_outlet, nodes, links, face[2 * axis + 1])
        c = _link(voxel[-across], own, nodes, links, face[(2 * axis + 2) % 6])
        d = _link(voxel[across], own, nodes, links, face[(2 * axis + 3) % 6])
        e = _link(voxel[-other_across], own, nodes, links, face[(2 * axis + 4) % 6])
        f = _link(voxel[other_across], own, nodes, links, face[(2 * axis + 5) % 6])
        current = (a[0] + b[0]) + (c[0] + d[0]) + (e[0] + f[0])
        # Each link is met from both its ends.
        power = 0.5 * ((a[1] + b[1]) + (c[1] + d[1]) + (e[1] + f[1]))
        if not periodic:
            to_electrode = 2 / FULLY_OPEN * links[np.int64(phase[node])]
            if at[axis] == 0:
                current += to_electrode * face[2 * axis] * below_inlet
                power += to_electrode * face[2 * axis] * below_inlet * below_inlet
            if at[axis] == last:
                current += to_electrode * face[2 * axis + 1] * own
                power += to_electrode * face[2 * axis + 1] * own * own
        total += power
        if keep:
            inflow[node, 0] = -current
    return total


@threaded
def balance(
    team: Team,
    planes: Array,
    image: Array,
    cells: Array,
    phase: Array,
    conductance: Array,
    faces: Array,
    axis: int,
    periodic: bool,
    potential: Array,
    drive: float,
    inflow: Array,
    power: Array,
) -> None:
    """Find the ``power`` spent in each plane, with the inlet ``drive`` above the outlet.

    Unless it is empty, lane 0 of ``inflow`` receives the net current into each node.
    """
    first, end = share(team, planes)
    network = planes, image, cells, phase, conductance, faces, axis, periodic
    for plane in range(first, end):
        power[plane] = _balance_plane(plane, network, potential, drive, inflow)


@threaded
def combine(team: Team, out: Array, kept: float, other: Array, added: float) -> None:
    """Set out ← kept·out + added·other."""
    first, end = portion(team, len(out))
    for node in range(first, end):
        out[node] = kept * out[node] + added * other[node]
