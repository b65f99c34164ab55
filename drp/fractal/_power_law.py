"""A dimension as the slope of counts against sizes, N(s) ∝ s^(−D)."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp._result import Result
from drp.errors import InputError

FEWEST_SIZES = 3
_SIZES_PER_DOUBLING = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PowerLaw(Result):
    _DERIVED = ("size_range",)

    dimension: float
    standard_error: float
    sizes: NDArray[np.float64]
    counts: NDArray
    fitted: NDArray[np.bool_]
    notes: tuple[str, ...] = ()

    @property
    def size_range(self) -> tuple[float, float]:
        """The smallest and the largest fitted size, in voxels."""
        return float(self.sizes[self.fitted][0]), float(self.sizes[self.fitted][-1])

    @property
    def local_slopes(self) -> NDArray[np.float64]:
        """−d ln(count)/d ln(size) at each of ``sizes``, from its neighbours."""
        return -np.gradient(np.log(self.counts), np.log(self.sizes))

    def _describe_fit(self) -> str:
        smallest, largest = self.size_range
        return (
            f"dimension={self.dimension:.4f}, standard_error={self.standard_error:.4f}, "
            f"size_range=({smallest:.3g}, {largest:.3g})"
        )

    def _facts(self) -> dict[str, object]:
        return {
            "Dimension": self.dimension,
            "Standard error of the slope": self.standard_error,
            "Fitted sizes (voxels)": "{:.3g} to {:.3g}".format(*self.size_range),
            "Counted": getattr(self, "kind", "pore sizes"),
            "Space-filling": getattr(self, "space_filling", None),
        }


def ladder(smallest: float, largest: float) -> list[float]:
    """Geometrically spaced sizes."""
    sizes = (smallest * 2 ** (step / _SIZES_PER_DOUBLING) for step in itertools.count())
    return list(itertools.takewhile(lambda size: size <= largest, sizes))


def fitted_sizes(
    sizes: NDArray, usable: NDArray[np.bool_], size_range: tuple[float, float] | None
) -> NDArray[np.bool_]:
    """The sizes in the user's range, or else the usable ones, or else the smallest few."""
    if size_range is None:
        enough = np.count_nonzero(usable) >= FEWEST_SIZES
        return usable if enough else np.arange(sizes.size) < FEWEST_SIZES
    try:
        smallest, largest = (float(size) for size in size_range)
    except (TypeError, ValueError):
        raise InputError(
            f"size_range must be two sizes in voxels, such as (2, 16), not {size_range!r}."
        ) from None
    # A real size is a little off its nominal one: 128 voxels in 43 boxes stand for 3.
    rounded = np.round(sizes)
    fitted = (np.maximum(sizes, rounded) >= smallest) & (np.minimum(sizes, rounded) <= largest)
    if np.count_nonzero(fitted) < 2:
        raise InputError(
            f"size_range={size_range!r} holds fewer than two of the sizes that were counted, "
            f"which are {', '.join(f'{size:.3g}' for size in sizes)} voxels."
        )
    return fitted


def fit_slope(sizes: NDArray, counts: NDArray) -> tuple[float, float]:
    """The dimension and its standard error. Large sizes have a rough count, and weigh less."""
    x, y, weights = np.log(sizes), np.log(counts), 1 / sizes
    x, y = (np.sqrt(weights) * (each - np.average(each, weights=weights)) for each in (x, y))
    slope = float(x @ y / (x @ x))
    if x.size == 2:
        return -slope, float("nan")
    return -slope, float(np.sqrt(np.sum((y - slope * x) ** 2) / (x.size - 2) / (x @ x)))
