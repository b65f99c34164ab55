"""A positive definite stand-in for the inverse of the steady flow operator."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from drp.simulate._lattice import Lattice, aligned_zeros
from drp.simulate._multigrid import Graph, Multigrid, linked_clusters
from drp.simulate.flow._porous_lattice import HALF_OPEN, PorousLattice
from drp_kernels._graph import GROUP
from drp_kernels.porous_links import connect_kinds

# Density first, then velocity. At short range the lattice operator is close to a multiple of the
# identity, and at long range to a Laplacian, so its inverse is close to the sum of their inverses.
# The constants set only how many iterations a solve takes. They are a flat optimum over
# sandstones, a carbonate and random media.
_LAPLACIAN_PART = 1.25
_IDENTITY_PART = [0.55, 0.1, 0.1, 0.1]
_MOBILITY_LOST_PER_WALL = 0.12
_SINK_PER_DRAG = 2.0
# Finding a distance takes a step for each voxel of it.
_FARTHEST_WALL = 64
# For micro-porous rock, each per unit of permeability: the mobility, and the velocity's inverse.
_MOBILITY = 2.7
_VELOCITY_INVERSE = 2.5


class StokesPreconditioner:
    """Multigrid on a Darcy matrix for the density, and on a Poisson matrix for the velocity.

    The Darcy mobility is the squared distance to the wall. That scales rightly both in a long
    channel and in a hole through a thin wall, where the speed of a channel flow is far too high.
    """

    def __init__(self, lattice: Lattice, lean: bool = False) -> None:
        if isinstance(lattice, PorousLattice):
            graph = _porous_graph(lattice)
        else:
            mobility = partial(_mobility, lattice, _FARTHEST_WALL**2)
            graph, drag = Graph.of_pores(lattice, mobility, lean=lean), lattice.drag
            walls = graph.sinks[drag.nodes, 1]
            added = _SINK_PER_DRAG * drag.entries[:, :3].max(axis=1)
            graph.sinks[drag.nodes, 1] = np.maximum(walls + added, walls / 2)
        self._multigrid = Multigrid(graph, high_contrast=isinstance(lattice, PorousLattice))
        self._links = None if lean else (graph.starts, graph.entries)

    def linked_clusters(self) -> NDArray[np.int32]:
        assert self._links is not None
        return linked_clusters(*self._links)

    def __call__(self, r: NDArray, z: NDArray, add: tuple[float, NDArray] | None) -> float:
        return self._multigrid.apply(r, z, scale=_LAPLACIAN_PART, shift=_IDENTITY_PART, add=add)


def _mobility(lattice: Lattice, most: int | NDArray, walls: NDArray) -> NDArray[np.float32]:
    squared = lattice.squared_wall_distance(most)
    return np.maximum(squared, 1, dtype=np.float32) - _MOBILITY_LOST_PER_WALL * walls


def _porous_graph(lattice: PorousLattice) -> Graph:
    """Micro-porous rock caps the mobility, drags on the velocity, and is a wall to open pores."""
    k, kind = lattice.permeability, lattice.kind
    shut = (HALF_OPEN / (k + HALF_OPEN)).astype(np.float32)
    solid, walls = np.zeros((2, lattice.size), np.float32)
    for beside in lattice.kinds_beside():
        solid += beside == 0
        walls += shut[beside]
    most = np.minimum(_MOBILITY * k, _FARTHEST_WALL**2).astype(np.float32)
    setback = np.where(most < 1, 0, np.ceil(most)).astype(np.int32)
    mobility = np.minimum(_mobility(lattice, setback[kind], walls), most[kind])

    sinks = np.zeros((lattice.size, 2), np.float32)
    if lattice.mirror_axis is not None:
        for last in (False, True):
            nodes = lattice.face_nodes(lattice.mirror_axis, last)
            sinks[nodes, 0] += 2 * mobility[nodes]
    drag = (_LAPLACIAN_PART / (_IDENTITY_PART[1] + _VELOCITY_INVERSE * k)).astype(np.float32)
    # An open pore's link into tight rock is half of a wall, and its sink is the other half.
    sinks[:, 1] = (kind > 0) * (drag[kind] + (solid + walls) * (1 - shut[kind]))

    starts = np.zeros(lattice.size // GROUP + 1, np.int64)
    connect = partial(
        connect_kinds,
        lattice.image,
        lattice.kinds,
        lattice.cells,
        len(k) - 1,
        mobility,
        threads=lattice.threads,
    )
    connect(starts, aligned_zeros((0, 2, GROUP), np.uint32))
    np.cumsum(starts, out=starts)
    graph = Graph.on(lattice, starts, sinks, lambda _all, starts, entries: connect(starts, entries))
    if lattice.mirror_axis is None:
        # A periodic cluster's pressure is free. Were it held in tight rock, the rounding of the
        # flow in the pores would have to drain through that.
        cluster = linked_clusters(starts, graph.entries)
        most_mobile = np.zeros(cluster.max() + 1, np.int64)
        rising = np.argsort(mobility, kind="stable")
        np.maximum.at(most_mobile, cluster[rising], np.arange(lattice.size))
        held = rising[most_mobile]
        sinks[held, 0] += 6 * mobility[held]
    return graph
