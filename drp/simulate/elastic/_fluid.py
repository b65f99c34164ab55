"""Fluid at rest in the pores of an elastic rock.

It has one pressure in each face-connected cluster, so it needs no elements. A cluster is one
spring, whose strain is the change of the volume that its walls enclose.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from drp.simulate.elastic._faces import Faces, Field
from drp.simulate.elastic._grid import field_layout


class PoreFluid:
    """The clusters of voxels with no shear modulus. ``moduli`` has a row (K, μ) for each phase."""

    def __init__(self, phases: NDArray[np.uint8], moduli: NDArray, boundary: str) -> None:
        image, count = _clusters((moduli[:, 1] == 0)[phases], boundary)
        inside = image > 0
        cluster = image[inside]
        self._voxels = np.bincount(cluster, minlength=count + 1)
        # Wood's average. One empty voxel lets the whole cluster's pressure go.
        with np.errstate(divide="ignore"):
            give = np.bincount(cluster, (1 / moduli[:, 0])[phases[inside]], count + 1)
        self._stiffness = np.divide(1, give, out=np.zeros(count + 1), where=give > 0)
        self._on_faces = [np.unique(image.take([0, -1], axis)) for axis in range(3)]

        layout = field_layout(phases.shape)
        planes, rows, columns = np.nonzero(inside)
        first = np.ravel_multi_index((planes, rows, 0, columns), layout)
        swelling = sparse.csr_array((count + 1, np.prod(layout)))
        voxels = sparse.csr_array((np.ones(len(first)), (cluster, first)), swelling.shape)
        for component, corner in product(range(3), product((0, 1), repeat=3)):
            step = np.ravel_multi_index((*corner[:2], component, corner[2]), layout)
            share = voxels.data * (0.25 if corner[component] else -0.25)
            places = voxels.indices.astype(np.int64) + step
            swelling += sparse.csr_array((share, places, voxels.indptr), swelling.shape)
        # All else cancels, so only the walls are left.
        self._walls, places = np.unique(swelling.indices, return_inverse=True)
        shape = count + 1, len(self._walls)
        self._swelling = sparse.csr_array((swelling.data, places, swelling.indptr), shape)

    def swelling(self, field: Field, strain: NDArray | None) -> NDArray:
        """Each cluster's gain in volume."""
        gain = self._swelling @ field.ravel()[self._walls]
        return gain if strain is None else gain + strain[:3].sum() * self._voxels

    def pressure(self, field: Field, strain: NDArray | None, faces: Faces) -> NDArray:
        pressure = -self._stiffness * self.swelling(field, strain)
        # Such a cluster is one with its mirror image, which shrinks by as much as it swells.
        for axis in faces.odd_axes:
            pressure[self._on_faces[axis]] = 0
        return pressure

    def push(self, pressure: NDArray, forces: Field) -> None:
        forces.ravel()[self._walls] += pressure @ self._swelling


def _clusters(fluid: NDArray[np.bool_], boundary: str) -> tuple[NDArray, int]:
    image, count = ndimage.label(fluid)
    if boundary != "periodic":
        return image, count
    ends = [[image.take(end, axis).ravel() for axis in range(3)] for end in (0, -1)]
    seams = np.array([np.concatenate(faces) for faces in ends])
    seams = seams[:, seams.all(axis=0)]
    graph = sparse.coo_array((np.ones(seams.shape[1]), tuple(seams)), (count + 1, count + 1))
    count, joined = connected_components(graph, directed=False)
    # The solid, which is joined to nothing, must stay 0.
    return ((joined - joined[0]) % count)[image], count - 1
