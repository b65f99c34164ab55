"""A synthetic sandstone, as a scanner would see it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp._checks import check_whole_number
from drp.image._volume import Volume

_VOXEL_SIZE = 5e-6
_GRAIN_SPACING = 18  # voxels between neighbouring grain centres
_JITTER = 0.3  # of the spacing, either way
_MEAN_RADIUS = 0.64  # of the spacing; grains overlap, as after compaction and cementation
_SORTING = 0.07  # relative spread of the radius from grain to grain
_CEMENTATION = 0.085  # relative swing of the radius across the sample

_PORE_GREY, _GRAIN_GREY = 50.0, 170.0
_BLUR = 0.7  # voxels
_NOISE = 0.12  # of the contrast


def synthetic_sandstone(size: int = 160, *, seed: int = 0) -> Volume:
    """A noisy, blurred, 8-bit grey scan of a pack of grains.

    The grains are overlapping spheres about 23 voxels across, and a voxel is 5 µm. They grow
    from one corner to the opposite one, as if cemented, so that subvolumes span a range of
    porosity. Pores are dark. It is a rock to try things on, not a model of any formation.

    Args:
        size: The edge of the scan in voxels.
        seed: Fixes the grains and the noise.

    Returns:
        The scan, with its voxel size.
    """
    size = check_whole_number(size, "size", least=_GRAIN_SPACING)
    random = np.random.default_rng(check_whole_number(seed, "seed", least=0))
    grey = np.where(_pack_grains(size, random), np.float32(_GRAIN_GREY), np.float32(_PORE_GREY))
    grey = ndimage.gaussian_filter(grey, _BLUR)
    grey += _NOISE * (_GRAIN_GREY - _PORE_GREY) * random.standard_normal(grey.shape, np.float32)
    data = grey.round().clip(0, 255).astype(np.uint8)
    return Volume(data, _VOXEL_SIZE, source=f"synthetic sandstone (size {size}, seed {seed})")


def _pack_grains(size: int, random: np.random.Generator) -> NDArray[np.bool_]:
    per_axis = size // _GRAIN_SPACING + 3
    cells = np.indices((per_axis,) * 3).reshape(3, -1).T - 1.0
    # Shifting each row and layer as a whole leaves no straight channel along an axis.
    layer, row = (cells[:, :2] + 1).astype(int).T
    cells[:, 1] += random.uniform(-0.5, 0.5, per_axis)[layer]
    cells[:, 2] += random.uniform(-0.5, 0.5, (per_axis, per_axis))[layer, row]
    centres = _GRAIN_SPACING * (cells + random.uniform(-_JITTER, _JITTER, cells.shape))

    along_diagonal = np.tanh(5 * (centres.mean(axis=1) / size - 0.5))
    radii = _GRAIN_SPACING * _MEAN_RADIUS * (1 + _CEMENTATION * along_diagonal)
    radii *= random.lognormal(0, _SORTING, len(radii))

    solid = np.zeros((size,) * 3, dtype=bool)
    for centre, radius in zip(centres, radii, strict=True):
        first = np.clip(np.ceil(centre - radius), 0, size).astype(int)
        last = np.clip(np.floor(centre + radius) + 1, 0, size).astype(int)
        window = tuple(map(slice, first, last))
        squares = [(index - at) ** 2 for index, at in zip(np.ogrid[window], centre, strict=True)]
        solid[window] |= sum(squares) <= radius**2
    return solid
