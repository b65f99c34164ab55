"""A grid of elastic voxels, with the ever coarser grids that precondition it.

The flow's multigrid merges the nodes of a scalar graph, which cannot follow a grain that turns.
This one interpolates trilinearly, and gives each coarse voxel the mean moduli of those inside it.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike, NDArray

from drp.simulate._lattice import aligned_zeros
from drp.simulate._threads import threads_for
from drp.simulate.elastic._faces import Faces, Field
from drp_kernels.elements import WIDTH, unbalanced_forces
from drp_kernels.fields import relax, transfer_columns, transfer_rows

# Mean moduli make a coarse voxel too stiff, as they ignore how its pores let it give way.
_SOFTENING = 0.85


def _chebyshev_weights(steps: int, lowest: float) -> list[float]:
    """The Jacobi weights that best damp the eigenvalues from ``lowest`` to 1."""
    roots = np.cos(np.pi * (np.arange(steps) + 0.5) / steps)
    return (2 / (1 + lowest + (1 - lowest) * roots)).tolist()


_FINE_WEIGHTS = _chebyshev_weights(2, 0.15)
_COARSE_WEIGHTS = _chebyshev_weights(3, 0.1)


def padded_width(columns: int) -> int:
    return (columns // WIDTH + 1) * WIDTH


def field_layout(shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    return shape[0] + 1, shape[1] + 1, 3, padded_width(shape[2])


def zero_field(shape: tuple[int, ...], dtype: DTypeLike) -> Field:
    """A vector at each corner of this many voxels, in the layout of the kernels."""
    layout = field_layout(shape)
    return aligned_zeros((math.prod(layout) + WIDTH,), dtype)[:-WIDTH].reshape(layout)


class Grid:
    """Voxels with a bulk and a shear modulus each, whose type sets the precision."""

    def __init__(self, bulk: NDArray, shear: NDArray, boundary: str, *, top: bool = True) -> None:
        self.shape, self.dtype = bulk.shape, bulk.dtype
        planes, rows, columns = self.shape
        self._moduli = aligned_zeros((2, planes, rows, padded_width(columns)), bulk.dtype)
        self._moduli[0, ..., :columns], self._moduli[1, ..., :columns] = bulk, shear
        self._weights = _FINE_WEIGHTS if top else _COARSE_WEIGHTS
        self._compliance = self._corner_compliance(boundary)
        self._scratch = zero_field(self.shape, bulk.dtype)
        parts = min(threads_for(bulk.size), planes + 1)
        self._spare = aligned_zeros((parts, *self._scratch.shape[1:]), bulk.dtype)
        self._coarse = None
        if max(self.shape) > 2:
            self._coarse = _Coarse(bulk, shear, boundary)

    def unbalanced(
        self, field: Field, out: Field, *, load: Field | None = None, strain: NDArray | None = None
    ) -> None:
        """out ← the load less the forces that hold the field and a uniform strain, ungathered."""
        uniform = np.zeros(6, self.dtype) if strain is None else strain.astype(self.dtype)
        bulk, shear = self._moduli
        unbalanced_forces(
            field,
            uniform,
            bulk,
            shear,
            out if load is None else load,
            load is not None,
            out,
            self._spare,
            threads=len(self._spare),
        )

    def cycle(self, load: Field, field: Field, faces: Faces) -> None:
        """field ← roughly the displacement under a load, by one positive definite V-cycle."""
        first, *others = self._weights
        relax(field, False, first, self._compliance, load)
        faces.spread(field)
        self._smooth(load, field, faces, others)
        if self._coarse is not None:
            self.unbalanced(field, self._scratch, load=load)
            faces.gather(self._scratch)
            self._coarse.correct(self._scratch, field, faces)
        self._smooth(load, field, faces, self._weights)

    def _smooth(self, load: Field, field: Field, faces: Faces, weights: list[float]) -> None:
        for weight in weights:
            self.unbalanced(field, self._scratch, load=load)
            faces.gather(self._scratch)
            relax(field, True, weight, self._compliance, self._scratch)
            faces.spread(field)

    def _corner_compliance(self, boundary: str) -> NDArray:
        """One over the sum of the largest eigenvalues of the elements at each corner.

        That diagonal is at least as stiff as the grid, so smoothing cannot diverge.
        """
        bulk, shear = self._moduli[..., : self.shape[2]]
        largest = np.maximum(1.5 * bulk, shear)
        stiffness = np.pad(largest, 1, "wrap") if boundary == "periodic" else np.pad(largest, 1)
        stiffness = stiffness[1:] + stiffness[:-1]
        stiffness = stiffness[:, 1:] + stiffness[:, :-1]
        stiffness = stiffness[..., 1:] + stiffness[..., :-1]
        compliance = aligned_zeros((*stiffness.shape[:2], self._moduli.shape[3]), self.dtype)
        np.divide(1, stiffness, out=compliance[..., : stiffness.shape[2]], where=stiffness > 0)
        return compliance


class _Coarse:
    """A grid of half as many voxels along each axis, rounded up, over the same box."""

    def __init__(self, bulk: NDArray, shear: NDArray, boundary: str) -> None:
        fine = bulk.shape
        shape = tuple((length + 1) // 2 for length in fine)
        # A cube's stiffness goes with its volume over its edge squared.
        scale = _SOFTENING * (max(shape) / max(fine)) ** 2
        bulk, shear = scale * _sum_into(bulk, shape), scale * _sum_into(shear, shape)
        self._grid = Grid(bulk, shear, boundary, top=False)
        self._load, self._field = zero_field(shape, bulk.dtype), zero_field(shape, bulk.dtype)
        self._between = zero_field((*shape[:2], fine[2]), bulk.dtype)
        matrices = [_interpolation(*lengths) for lengths in zip(fine, shape, strict=True)]
        self._up = [_by_rows(matrix.astype(bulk.dtype)) for matrix in matrices]
        self._down = [_by_rows(matrix.T.astype(bulk.dtype)) for matrix in matrices]

    def correct(self, forces: Field, field: Field, faces: Faces) -> None:
        """Add to a fine field the coarse response to its unbalanced forces."""
        faces = replace(faces, shape=self._grid.shape)
        transfer_rows(forces, *self._down[0], *self._down[1], self._between, False)
        transfer_columns(self._between, *self._down[2], self._load)
        faces.gather(self._load)
        self._grid.cycle(self._load, self._field, faces)
        transfer_columns(self._field, *self._up[2], self._between)
        transfer_rows(self._between, *self._up[0], *self._up[1], field, True)


def _sum_into(values: NDArray, shape: tuple[int, ...]) -> NDArray:
    """Share each voxel's value among the coarse voxels that it overlaps."""
    for axis, coarse in enumerate(shape):
        fine = values.shape[axis]
        edges = np.arange(coarse + 1) * fine / coarse
        starts = np.floor(edges[:-1]).astype(int)
        lines = np.moveaxis(values, axis, 0)
        sums = np.zeros((coarse, *lines.shape[1:]), values.dtype)
        for voxel in (starts, starts + 1, starts + 2):
            overlap = np.minimum(voxel + 1, edges[1:]) - np.maximum(voxel, edges[:-1])
            share = overlap.clip(0).astype(values.dtype)[:, None, None]
            sums += share * lines[voxel.clip(max=fine - 1)]
        values = np.moveaxis(sums, 0, axis)
    return values


def _interpolation(fine: int, coarse: int) -> NDArray:
    """The matrix that takes values at the corners of coarse voxels to those of fine ones."""
    places = np.arange(fine + 1) * coarse / fine
    return (1 - np.abs(places[:, None] - np.arange(coarse + 1))).clip(0)


def _by_rows(matrix: NDArray) -> tuple[NDArray, NDArray]:
    """The columns and the values of the entries in each row."""
    terms = np.count_nonzero(matrix, axis=1).max()
    sources = np.ascontiguousarray(np.argsort(matrix == 0, axis=1, kind="stable")[:, :terms])
    return sources, np.ascontiguousarray(np.take_along_axis(matrix, sources, 1))
