"""The box-counting dimension."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.fractal._covers import find_covers
from drp.image._rock import RockLike, as_rock

# Once this share of the boxes is occupied, the count measures the image and not the pores.
_SATURATED = 0.95
_FEWEST_SIZES = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BoxDimension:
    """A box-counting dimension, and the counts behind it.

    ``counts`` boxes of edge ``sizes`` (voxels, rising) cover the ``kind`` of set, and ``fitted``
    marks those that the line went through. ``standard_error`` is that of the line's slope (NaN
    for two sizes): it says how straight the line is, not how much D_f depends on the range.
    ``space_filling`` is True when nearly all boxes are occupied from two voxels up, so that
    there is no fractal range and the dimension is just that of the space filled.
    """

    dimension: float
    standard_error: float
    kind: str
    sizes: NDArray[np.float64]
    counts: NDArray[np.int64]
    fitted: NDArray[np.bool_]
    space_filling: bool

    @property
    def size_range(self) -> tuple[float, float]:
        """The smallest and the largest fitted box edge, in voxels."""
        return float(self.sizes[self.fitted][0]), float(self.sizes[self.fitted][-1])

    @property
    def local_slopes(self) -> NDArray[np.float64]:
        """−d ln(count)/d ln(size) at each of ``sizes``, from its neighbours."""
        return -np.gradient(np.log(self.counts), np.log(self.sizes))

    def __repr__(self) -> str:
        smallest, largest = self.size_range
        return (
            f"BoxDimension(dimension={self.dimension:.4f}, "
            f"standard_error={self.standard_error:.4f}, kind={self.kind!r}, "
            f"size_range=({smallest:.3g}, {largest:.3g}), space_filling={self.space_filling})"
        )


def box_dimension(
    pores: RockLike,
    *,
    kind: str = "mass",
    size_range: tuple[float, float] | None = None,
    pore_value: float | None = None,
) -> BoxDimension:
    """The fractal dimension D_f of a 2D or 3D pore space, from N(s) ∝ s^(−D_f).

    N counts the boxes of edge s that hold pore (``kind="mass"``) or pore wall (``"surface"``;
    the image's faces are not walls). The grid is laid on the set's bounding box and splits each
    axis into nearly equal boxes, so none is cut by an edge. On a pattern that repeats from
    scale to scale, such as a Menger sponge, the grids take its sizes and position instead.

    The fit, weighted by 1/s, runs from boxes of 2 voxels to the last size at which under 95% of
    the boxes are occupied: above it any rock looks solid. ``size_range=(smallest, largest)``,
    in voxels, overrides that.
    """
    if kind not in ("mass", "surface"):
        raise InputError(f"The kind of box counting must be 'mass' or 'surface', not {kind!r}.")
    image = as_rock(pores, pore_value=pore_value, dimensions=(2, 3)).pores
    if not image.any():
        raise InputError("The image has no pore, so there is nothing to count.")
    marked = image if kind == "mass" else _walls(image)
    if not marked.any():
        raise InputError("The image is all pore, so it has no pore wall to count.")

    cropped = _crop(marked)
    sizes, counts, occupancy = np.array(find_covers(cropped)).T
    if sizes.size < _FEWEST_SIZES:
        raise InputError(
            f"The pore space spans only {max(cropped.shape)} voxels, too few for a dimension: "
            f"it needs {_FEWEST_SIZES} box sizes."
        )
    space_filling = np.count_nonzero(occupancy < _SATURATED) < 2
    if size_range is None:
        # Three boxes must fit along the set, and one across the image unless that is a slice.
        limit = min([max(cropped.shape) / 2.5, *(n for n in marked.shape if n > _FEWEST_SIZES)])
        # An enlarged image gains no detail below the size of its blocks.
        detailed = np.diff(occupancy, append=1) != 0
        detailed &= np.logical_and.accumulate(occupancy < _SATURATED)
        fitted = _default_range(sizes, (sizes <= limit) & (detailed | space_filling))
    else:
        fitted = _chosen_range(sizes, size_range)
    dimension, standard_error = _fit_line(sizes[fitted], counts[fitted])
    return BoxDimension(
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


def _crop(marked: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """The set's bounding box, as the 3D array that the kernel takes."""
    marked = marked if marked.ndim == 3 else marked[None]
    window = []
    for others in [(1, 2), (0, 2), (0, 1)]:
        occupied = np.flatnonzero(marked.any(axis=others))
        window.append(slice(occupied[0], occupied[-1] + 1))
    return marked[tuple(window)].astype(np.uint8, order="C")


def _default_range(sizes: NDArray, usable: NDArray[np.bool_]) -> NDArray[np.bool_]:
    # Single voxels carry the segmentation's noise and the staircase of tilted walls.
    fitted = usable & (sizes > 1)
    if np.count_nonzero(fitted) < _FEWEST_SIZES:
        return np.arange(sizes.size) < _FEWEST_SIZES
    return fitted


def _chosen_range(sizes: NDArray, size_range: tuple[float, float]) -> NDArray[np.bool_]:
    try:
        smallest, largest = (float(size) for size in size_range)
    except (TypeError, ValueError):
        raise InputError(
            f"size_range must be two box sizes in voxels, such as (2, 16), not {size_range!r}."
        ) from None
    # A grid's real edge is a little off its nominal size: 128 voxels in 43 boxes stand for 3.
    rounded = np.round(sizes)
    fitted = (np.maximum(sizes, rounded) >= smallest) & (np.minimum(sizes, rounded) <= largest)
    if np.count_nonzero(fitted) < 2:
        raise InputError(
            f"size_range={size_range!r} holds fewer than two of this image's box sizes, which "
            f"are {', '.join(f'{size:.3g}' for size in sizes)} voxels."
        )
    return fitted


def _fit_line(sizes: NDArray, counts: NDArray) -> tuple[float, float]:
    """The dimension and its standard error. Few large boxes give a rough count, and weigh less."""
    x, y, weights = np.log(sizes), np.log(counts), 1 / sizes
    x, y = (np.sqrt(weights) * (each - np.average(each, weights=weights)) for each in (x, y))
    slope = float(x @ y / (x @ x))
    if x.size == 2:
        return -slope, float("nan")
    return -slope, float(np.sqrt(np.sum((y - slope * x) ** 2) / (x.size - 2) / (x @ x)))
