"""The parts of a scan from which the settings are decided."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.image._blocks import Window, along, blocks, extent
from drp.image._cylinder import Cylinder

_MOST_VOXELS = 2_500_000
_TILE_VOXELS = 48**3
# Steps of Roberts's R3 sequence, which spreads any number of points evenly through a box.
_STRIDES = 1.2207440846057596 ** -np.arange(1, 4)


@dataclass(frozen=True)
class Sample:
    """Tiles of a scan.

    Attributes:
        windows: Where they lie.
        tiles: Their grey values.
        reach: Per axis, how far a filter should reach, as in ``Denoiser``.
        core: Only what lies inside it counts.
    """

    windows: list[Window]
    tiles: list[NDArray]
    reach: tuple[float, ...]
    core: Cylinder | None = None

    @cached_property
    def values(self) -> NDArray:
        return self.gather(lambda tile: tile)

    def gather(self, measure: Callable[[NDArray], NDArray]) -> NDArray:
        """A measure of each tile, voxel for voxel as in ``values``."""
        return self._join([measure(tile) for tile in self.tiles])

    def gather_places(self, measure: Callable[[Window], NDArray]) -> NDArray:
        """A function of position, voxel for voxel as in ``values``."""
        return self._join([np.broadcast_to(measure(at), extent(at)) for at in self.windows])

    def blur(self, tile: NDArray, sigma: float, mode: str = "reflect") -> NDArray:
        sigmas = np.multiply(self.reach, sigma)
        return ndimage.gaussian_filter(tile, sigmas, output=np.float32, mode=mode, truncate=3)

    def slope(self, tile: NDArray) -> NDArray:
        """The size of the gradient, per voxel of the finest spacing."""
        squares = np.zeros_like(tile)
        for axis, reach in enumerate(self.reach):
            if reach and tile.shape[axis] > 1:
                squares += (reach * np.gradient(tile, axis=axis)) ** 2
        return np.sqrt(squares)

    def _join(self, parts: list[NDArray]) -> NDArray:
        if self.core is not None:
            parts = [
                part[self.core.inside(at)] for part, at in zip(parts, self.windows, strict=True)
            ]
        return np.concatenate([part.ravel() for part in parts])


def tile_windows(region: Window, core: Cylinder | None = None) -> list[Window]:
    """A small region whole, or else tiles spread evenly through it. Always the same ones."""
    lengths = np.array(extent(region))
    if lengths.prod() <= _MOST_VOXELS:
        return [region]
    size = lengths.copy()
    for done, axis in enumerate(order := np.argsort(lengths, kind="stable")):
        edge = (_TILE_VOXELS / size[order[:done]].prod()) ** (1 / (3 - done))
        size[axis] = min(lengths[axis], round(edge))
    windows: list[Window] = []
    wanted = _MOST_VOXELS // int(size.prod())
    for number in range(200 * wanted):
        corner = ((0.5 + number * _STRIDES) % 1 * (lengths - size + 1)).astype(int).tolist()
        window = tuple(
            slice(part.start + at, part.start + at + length)
            for part, at, length in zip(region, corner, size.tolist(), strict=True)
        )
        if core is None or core.inside(window).mean() > 0.25:
            windows.append(window)
        if len(windows) == wanted:
            break
    return windows or [next(blocks(region))]


def plane_windows(region: Window, axis: int) -> list[Window]:
    """Whole planes across an axis, evenly spaced: from 3 large ones to 12 small ones."""
    lengths = extent(region)
    count = min(max(500_000 * lengths[axis] // math.prod(lengths), 3), 12, lengths[axis])
    indices = region[axis].start + ((np.arange(count) + 0.5) / count * lengths[axis]).astype(int)
    return [along(region, axis, index) for index in indices.tolist()]
