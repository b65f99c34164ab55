"""Signs that what was taken as pore is not the pore space of a rock."""

import numpy as np
from numpy.typing import NDArray

from drp.image._core import open_corners

HIGHEST_LIKELY_POROSITY = 0.6
_SMALLEST_VIEW = 30


def pore_space_doubts(pores: NDArray[np.bool_], porosity: float, *, has_core: bool) -> list[str]:
    doubts = []
    if porosity > HIGHEST_LIKELY_POROSITY:
        doubts.append(
            f"The porosity is {porosity:.2f}, which is unlikely for a rock. Check that the "
            "labels or grey values are not inverted, with the grains taken as pore."
        )
    if porosity < 0.9 and _has_open_corners(pores):
        doubts.append(
            "Corners of the image are all pore, like the air round a cylindrical core. That "
            "air would count in the porosity and carry flow: crop to a box inside the rock."
        )
    if not doubts and not has_core and (axes := _open_faces(pores)):
        doubts.append(
            f"A whole face of the image across axis {' and '.join(map(str, axes))} is pore, like a "
            "buffer layer or air. It counts in the porosity and raises k: crop it away."
        )
    if not has_core and porosity < HIGHEST_LIKELY_POROSITY and _has_solid_corners(pores):
        doubts.append(
            "The corners of the image hold no pores, like the padding round a cylindrical core. "
            "That would count as solid, and lower porosity and k: crop to a box inside the rock."
        )
    return doubts


def _open_faces(pores: NDArray[np.bool_]) -> list[int]:
    """The axes of a volume whose first or last plane is all pore, though its middle is rock."""
    if pores.ndim == 2 or min(pores.shape) < _SMALLEST_VIEW:
        return []
    return [
        axis
        for axis, view in enumerate(np.moveaxis(pores, axis, 0) for axis in range(3))
        if (view[0].all() or view[-1].all())
        and 0 < view[len(view) // 2].mean() < HIGHEST_LIKELY_POROSITY
    ]


def _has_solid_corners(pores: NDArray[np.bool_]) -> bool:
    """Whether four parallel edges of a volume lie in solid, though its faces are porous."""
    if pores.ndim == 2:
        return False
    for view in (np.moveaxis(pores, axis, -1) for axis in range(3)):
        if min(view.shape[:2]) < 2 * _SMALLEST_VIEW:
            continue
        rows, columns = (length // 10 for length in view.shape[:2])
        if any(view[::a, ::b][:rows, :columns].any() for a in (1, -1) for b in (1, -1)):
            continue
        # A pipe or a sphere pack has solid corners too, but no rock all the way across.
        # Nor has a fracture, in both directions.
        bands = (
            view[4 * rows : 6 * rows, columns:-columns].swapaxes(0, 1),
            view[rows:-rows, 4 * columns : 6 * columns],
        )
        shares = [part.mean() for band in bands for part in np.array_split(band, 8)]
        if min(shares) > 0.02 and max(shares) < HIGHEST_LIKELY_POROSITY:
            return True
    return False


def _has_open_corners(pores: NDArray[np.bool_]) -> bool:
    """Whether edges of the image along some axis lie in open space."""
    views = [pores] if pores.ndim == 2 else [np.moveaxis(pores, axis, -1) for axis in range(3)]
    for view in views:
        # One pore may fill a corner of a slice, but hardly a whole edge of a volume.
        enough = 1 if view.ndim == 3 and view.shape[2] >= _SMALLEST_VIEW else 3
        # A square of a tenth of the width stays outside an inscribed circle.
        if min(view.shape[:2]) >= _SMALLEST_VIEW and sum(open_corners(view, 10)) >= enough:
            return True
    return False
