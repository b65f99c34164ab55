"""A plain finite-volume Stokes solver, as a second opinion that shares no code with drp."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import minres


def finite_volume_permeability(pores: NDArray[np.bool_]) -> float:
    """k in voxel² along axis 0 with sealed sides, on the staggered grid of Harlow and Welch."""
    # Mirrored, the sample is periodic along the flow. A layer of solid seals the sides.
    cells = np.pad(np.concatenate([pores, pores[::-1]]), [(0, 0), (1, 1), (1, 1)])
    blocks = [_component(cells, axis) for axis in range(3)]
    viscous = sparse.block_diag([block[0] for block in blocks])
    gradient = sparse.vstack([block[1] for block in blocks])
    system = sparse.bmat([[viscous, gradient], [gradient.T, None]], format="csr")
    force = (np.arange(system.shape[0]) < blocks[0][0].shape[0]).astype(float)
    scale = np.concatenate([1 / viscous.diagonal(), np.ones(gradient.shape[1])])
    solution, failed = minres(system, force, M=sparse.diags(scale), rtol=1e-8)
    if failed:
        raise RuntimeError("The finite-volume solve did not converge.")
    return float(force @ solution) / (2 * pores.size)


def _component(cells: NDArray[np.bool_], axis: int) -> tuple[sparse.spmatrix, sparse.spmatrix]:
    """−∇² of the velocity along an axis, and the pressure gradient, on the open faces across it."""
    ahead = np.roll(cells, -1, axis)
    open_, buried = cells & ahead, ~cells & ~ahead
    count = np.count_nonzero(open_)

    def beside(unknowns: NDArray[np.bool_], shift: int, along: int) -> sparse.spmatrix:
        index = np.where(unknowns, np.cumsum(unknowns).reshape(cells.shape) - 1, -1)
        columns = np.roll(index, shift, along)[open_]
        rows = np.flatnonzero(columns >= 0)
        shape = (count, np.count_nonzero(unknowns))
        return sparse.csr_matrix((np.ones(rows.size), (rows, columns[rows])), shape)

    steps = [(shift, along) for along in range(3) for shift in (-1, 1)]
    # The wall before a buried face is half a voxel away, which doubles its drag.
    diagonal = 6.0 + sum(np.roll(buried, *step)[open_].astype(float) for step in steps)
    viscous = sparse.diags(diagonal) - sum(beside(open_, *step) for step in steps)
    return viscous, beside(cells, -1, axis) - beside(cells, 0, axis)
