"""The six loads of an elastic solve, and what holds the faces of the image under each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.floating]


VOIGT_PAIRS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))

# Strains in Voigt order: one change of volume and five of shape. Isotropic rock keeps them apart.
LOADS = np.eye(6)
LOADS[:3, :3] = [[1, 1, 1], [2, -1, -1], [0, 1, -1]]


@dataclass(frozen=True)
class Faces:
    """The conditions on the displacement that is added to a uniform strain.

    A field has corners on both faces of each axis. Where the axes wrap, a displacement is the same
    on both, and a force is kept on the first.

    Attributes:
        shape: The voxels along each axis.
        odd_axes: The axes whose mirror planes reverse the load.
    """

    shape: tuple[int, ...]
    boundary: str
    odd_axes: tuple[int, ...] = ()

    @classmethod
    def under(cls, load: int, shape: tuple[int, ...], boundary: str) -> "Faces":
        sheared = boundary == "mirror" and load >= 3
        return cls(shape, boundary, VOIGT_PAIRS[load] if sheared else ())

    def gather(self, forces: Field) -> None:
        """Drop the forces that the faces bear, or join those of opposite faces."""
        for axis, (first, last) in enumerate(self._pairs(forces)):
            if self.boundary == "periodic":
                first += last
                last[...] = 0
                continue
            for component in range(3):
                if self.boundary == "clamped" or (component == axis) != (axis in self.odd_axes):
                    first[component] = last[component] = 0

    def spread(self, displacement: Field) -> None:
        """Complete a displacement that was made from gathered forces."""
        if self.boundary == "periodic":
            for first, last in self._pairs(displacement):
                last[...] = first

    def _pairs(self, field: Field) -> list[tuple[Field, Field]]:
        """The two faces of each axis, with the components first."""
        view, (planes, rows, columns) = field.transpose(2, 0, 1, 3), self.shape
        return [
            (view[:, 0], view[:, planes]),
            (view[:, :, 0], view[:, :, rows]),
            (view[..., 0], view[..., columns]),
        ]
