"""A positive definite stand-in for the inverse of the steady flow operator."""

import numpy as np
from numpy.typing import NDArray

from drp.simulate._lattice import Lattice, aligned_zeros
from drp.simulate._multigrid import Graph, Multigrid

# Density first, then velocity. At short range the lattice operator is close to a multiple of the
# identity, and at long range to a Laplacian, so its inverse is close to the sum of their inverses.
# The constants set only how many iterations a solve takes. They are a flat optimum over
# sandstones, a carbonate and random media.
_LAPLACIAN_PART = 1.25
_IDENTITY_PART = [0.55, 0.1, 0.1, 0.1]
_LEAST_MOBILITY = 0.3


class StokesPreconditioner:
    """Multigrid on a Darcy matrix for the density, and on a Poisson matrix for the velocity.

    The Darcy mobility is 2U plus a constant, where −∇²U = 1 in the pores and U = 0 on the walls:
    the speed that a unit force gives in a straight pore of that cross-section.
    """

    def __init__(self, lattice: Lattice) -> None:
        graph = Graph.of_pores(lattice)
        ones, speed = (aligned_zeros((lattice.size, 4), np.float32) for _ in range(2))
        ones[:, 1] = lattice.cells >= 0
        Multigrid(graph).apply(ones, speed)
        graph.apply_mobility(2 * np.maximum(speed[:, 1], 0) + np.float32(_LEAST_MOBILITY))
        del ones, speed
        self._multigrid = Multigrid(graph)
        self.graph = graph

    def __call__(self, r: NDArray, z: NDArray, add: tuple[float, NDArray] | None) -> float:
        return self._multigrid.apply(r, z, scale=_LAPLACIAN_PART, shift=_IDENTITY_PART, add=add)
