"""The box-counting dimension."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_choice
from drp._notes import Doubt, warn_of
from drp.errors import InputError
from drp.fractal._covers import find_covers
from drp.fractal._power_law import FEWEST_SIZES, PowerLaw, fit_slope, fitted_sizes
from drp.image._labels import PoreValue
from drp.image._rock import RockLike, as_rock

# Once this share of the boxes is occupied, the count measures the image and not the pores.
_SATURATED = 0.95


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BoxDimension(PowerLaw):
    """A box-counting dimension, and the counts behind it.

    ``counts`` boxes of edge ``sizes`` (voxels, rising) cover the ``kind`` of set, and ``fitted``
    marks those that the line went through. ``standard_error`` is that of the line's slope (NaN
    for two sizes): it says how straight the line is, not how much it depends on the range.
    ``space_filling`` is True when nearly all boxes are occupied from two voxels up, so that
    there is no fractal range and the dimension is just that of the space filled.
    """

    kind: str
    space_filling: bool

    def __repr__(self) -> str:
        return (
            f"BoxDimension({self._describe_fit()}, kind={self.kind!r}, "
            f"space_filling={self.space_filling})"
        )


def box_dimension(
    pores: RockLike,
    *,
    kind: Literal["mass", "surface"] = "mass",
    size_range: tuple[float, float] | None = None,
    pore_value: PoreValue = None,
) -> BoxDimension:
    """The fractal dimension D_f of a 2D or 3D pore space, from N(s) ∝ s^(−D_f).

    N counts the boxes of edge s that hold pore (``kind="mass"``) or pore wall (``"surface"``;
    the image's faces are not walls). The grid is laid on the set's bounding box and splits each
    axis into nearly equal boxes, so none is cut by an edge. On a pattern that repeats from
    scale to scale, such as a Menger sponge, the grids take its sizes and position instead. A wall
    that the image's faces do not cut is counted on several shifts of the grid, and averaged.

    The fit, weighted by 1/s, runs from boxes of 2 voxels to the last size at which under 95% of the
    boxes are occupied: above it any rock looks solid.

    Args:
        pores: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``; 2D or 3D.
        kind: ``"mass"`` counts the pore space, and ``"surface"`` its walls.
        size_range: The smallest and largest box edge to fit, in voxels, in place of that rule.
        pore_value: The label of the pores in a labelled image, or a list of several.

    Returns:
        The dimension, with its standard error and the counts behind it.

    Examples:
        A Sierpiński carpet has the dimension ln 8/ln 3 = 1.893:

        >>> import numpy as np
        >>> import drp
        >>> ring = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)
        >>> carpet = np.kron(np.kron(ring, ring), np.kron(ring, ring))
        >>> print(f"{drp.box_dimension(carpet).dimension:.3f}")
        1.893
    """
    check_choice(kind, "kind of box counting", ("mass", "surface"))
    image = as_rock(pores, pore_value=pore_value, dimensions=(2, 3)).pores
    if not image.any():
        raise InputError("The image has no pore, so there is nothing to count.")
    marked = image if kind == "mass" else _walls(image)
    if not marked.any():
        raise InputError("The image is all pore, so it has no pore wall to count.")

    cropped = _crop(marked)
    # A grid that is flush with a closed wall meets it in too few boxes, the more so if large.
    loose = _clear_of_faces(marked) if kind == "surface" else ()
    sizes, counts, occupancy = np.array(find_covers(cropped, loose)).T
    if sizes.size < FEWEST_SIZES:
        raise InputError(
            f"The pore space spans only {max(cropped.shape)} voxels, too few for a dimension: "
            f"it needs {FEWEST_SIZES} box sizes."
        )
    thin = [
        n for n, m in zip(image.shape, marked.shape, strict=True) if n > 1 and m <= FEWEST_SIZES
    ]
    notes = []
    if thin:
        notes.append(
            Doubt(
                f"The image is only {min(thin)} voxels thick, so the boxes reach through it and "
                "the dimension is too low, by up to 1. Count one slice, or a thicker image."
            )
        )
    warn_of(notes)
    space_filling = np.count_nonzero(occupancy < _SATURATED) < 2
    # Three boxes must fit along the set, and one across the image unless that is a slice.
    limit = min([max(cropped.shape) / 2.5, *(n for n in marked.shape if n > FEWEST_SIZES)])
    # An enlarged image gains no detail below the size of its blocks.
    detailed = np.diff(occupancy, append=1) != 0
    detailed &= np.logical_and.accumulate(occupancy < _SATURATED)
    # Single voxels carry the segmentation's noise and the staircase of tilted walls.
    usable = (sizes > 1) & (sizes <= limit) & (detailed | space_filling)
    fitted = fitted_sizes(sizes, usable, size_range)
    dimension, standard_error = fit_slope(sizes[fitted], counts[fitted])
    return BoxDimension(
        notes=tuple(notes),
        dimension=dimension,
        standard_error=standard_error,
        kind=kind,
        sizes=sizes,
        counts=counts.astype(np.int64),
        fitted=fitted,
        space_filling=bool(space_filling),
    )


def _walls(pores: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The cells between voxel centres that have both pore and solid at their corners.

    Unlike a layer of wall voxels, these are the cells that the wall cuts whatever its tilt.
    """
    some, every = pores, pores
    for axis in np.flatnonzero(np.array(pores.shape) > 1):
        before = (slice(None),) * axis + (slice(None, -1),)
        after = (slice(None),) * axis + (slice(1, None),)
        some, every = some[before] | some[after], every[before] & every[after]
    return some & ~every


def _clear_of_faces(marked: NDArray[np.bool_]) -> tuple[int, ...]:
    """The axes, numbered as in 3D, along which the set reaches neither face of the image."""
    clear = (axis for axis in range(marked.ndim) if not marked.take([0, -1], axis).any())
    return tuple(axis + 3 - marked.ndim for axis in clear)


def _crop(marked: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """The set's bounding box, as the 3D array that the kernel takes."""
    marked = marked if marked.ndim == 3 else marked[None]
    window = []
    for others in [(1, 2), (0, 2), (0, 1)]:
        occupied = np.flatnonzero(marked.any(axis=others))
        window.append(slice(occupied[0], occupied[-1] + 1))
    return marked[tuple(window)].astype(np.uint8, order="C")
