"""A positive definite stand-in for the inverse of the steady flow operator."""

import numpy as np
from numpy.typing import NDArray

from drp.simulate._lattice import Lattice
from drp.simulate._multigrid import Graph, Multigrid

# Density first, then velocity. At short range the lattice operator is close to a multiple of the
# identity, and at long range to a Laplacian, so its inverse is close to the sum of their inverses.
# The constants set only how many iterations a solve takes. They are a flat optimum over
# sandstones, a carbonate and random media.
_LAPLACIAN_PART = 1.25
_IDENTITY_PART = [0.55, 0.1, 0.1, 0.1]
_MOBILITY_LOST_PER_WALL = 0.12
# Finding a distance takes a step for each voxel of it.
_FARTHEST_WALL = 64


class StokesPreconditioner:
    """Multigrid on a Darcy matrix for the density, and on a Poisson matrix for the velocity.

    The Darcy mobility is the squared distance to the wall. That scales rightly both in a long
    channel and in a hole through a thin wall, where the speed of a channel flow is far too high.
    """

    def __init__(self, lattice: Lattice) -> None:
        def mobility(walls: NDArray[np.float32]) -> NDArray[np.float32]:
            squared = lattice.squared_wall_distance(_FARTHEST_WALL)
            return np.maximum(squared, 1, dtype=np.float32) - _MOBILITY_LOST_PER_WALL * walls

        self.graph = Graph.of_pores(lattice, mobility)
        self._multigrid = Multigrid(self.graph)

    def __call__(self, r: NDArray, z: NDArray, add: tuple[float, NDArray] | None) -> float:
        return self._multigrid.apply(r, z, scale=_LAPLACIAN_PART, shift=_IDENTITY_PART, add=add)
