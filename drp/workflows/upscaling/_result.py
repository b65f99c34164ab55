"""The result of upscaling."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drp.image._walls.bias import describe_walls
from drp.simulate.flow._result import _Permeability


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UpscaledPermeability(_Permeability[float]):
    """The permeability of a whole scan along one axis, from its blocks.

    Attributes:
        k_voxel: The permeability in voxel². ``m2`` and ``millidarcy`` need a voxel size.
        error: An estimate, on the safe side, of the relative error of k against `permeability` of
            the whole scan. It is infinite if the blocks are too small to tell. It leaves out the
            error of the image itself (resolution and segmentation).
        plain_k_voxel: What the blocks give with no correction for their cuts.
        k_map: The permeability of each sealed block along the axis, in voxel². It is NaN where
            the scan is blocked, since no block is then solved.
        edges: For each axis, the index at which each block starts, and then the scan's length.
        block: The largest edge that a block was allowed, in voxels.
        blocked: Whether no pore path runs along the axis, so that k is exactly 0.
        porosity: The share of the volume that is pore.
        connected_porosity: The share that is pore and connected along the whole axis.
        converged: Whether every solve reached its tolerance.
        iterations: The total of all solves.
        narrow_throats: Whether, in some layer of blocks, most have throats of 4 voxels or less.
        voxel_size: The edge of a voxel in metres, or None.
        walls: ``"voxel"`` or ``"smooth"``. The porosities and the throats follow the same walls.
        notes: The reasons to trust it less, which were also raised as warnings.
        folder: Where the job is stored, or None.
    """

    _OMITTED = ("folder",)

    axis: int
    blocked: bool
    block: int
    plain_k_voxel: float
    k_map: NDArray[np.float64]
    edges: tuple[tuple[int, ...], ...]
    folder: Path | None = None

    def __repr__(self) -> str:
        k = f"k_voxel={self.k_voxel:.4g}"
        if self.voxel_size is not None:
            k = f"millidarcy={self.millidarcy:.4g}, {k}"
        return (
            f"UpscaledPermeability({k}, error={self.error:.2g}, axis={self.axis}, "
            f"{'blocked=True, ' * self.blocked}block={self.block}, converged={self.converged})"
        )

    def _facts(self) -> dict[str, str | None]:
        scale, unit = self._unit
        k = f"{self.k_voxel:.4g} voxel²"
        if self.voxel_size is None:
            k += " (give --voxel-size for mD)"
        else:
            k = f"{self.millidarcy:.4g} mD = {self.m2:.3e} m² = {k}"
        porosity = super()._facts()["Porosity"]
        flow = f"along axis {self.axis}, sealed boundary"
        if self.blocked:
            blocked = f"no pore path runs through the sample along axis {self.axis}"
            return {"Permeability": k, "Flow": flow, "Porosity": porosity, "Blocked": blocked}
        error = f"about {self.error:.1%} at most" if math.isfinite(self.error) else "UNKNOWN"
        longest = (max(np.diff(along)) for along in self.edges)
        low, high = scale * self.k_map.min(), scale * self.k_map.max()
        return {
            "Permeability": k,
            "Error": f"{error}, against a direct solve of the whole scan",
            "Flow": flow,
            "Porosity": porosity,
            "Blocks": f"{' × '.join(map(str, self.k_map.shape))}, of up to "
            f"{' × '.join(map(str, longest))} voxels, with k from {low:.4g} to {high:.4g} {unit}",
            "Uncorrected": f"{scale * self.plain_k_voxel:.4g} {unit} from the sealed blocks alone",
            "Solver": None if self.converged else "NOT CONVERGED",
            "Walls": describe_walls(self.walls, self._source, k=True),
        }
