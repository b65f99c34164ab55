"""Quick filters on float32 stacks, which mirror the image at its faces."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from drp._cores import thread_count
from drp_kernels.filters import separable

Image = NDArray[np.float32]

_REACH = 3.3  # in sigmas
_VOXELS_PER_THREAD = 50_000


def threads_for(image: NDArray) -> int:
    return max(1, min(thread_count(), image.size // _VOXELS_PER_THREAD))


def gaussian(sigma: float) -> NDArray[np.float64]:
    """The taps of a Gaussian whose sigma is in voxels."""
    if not sigma:
        return np.ones(1)
    reach = max(1, round(_REACH * sigma))
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return taps / taps.sum()


def twice(sigma: float) -> NDArray[np.float64]:
    """The taps of 2 G − G², which smooth an image but keep every cubic, and so every curvature."""
    once = gaussian(sigma)
    taps = (2 * np.pad(once, len(once) // 2) - np.convolve(once, once))[1:-1]
    return taps / taps.sum()


def response(taps: NDArray, wavenumbers: NDArray | float) -> NDArray:
    """The share of a wave along an axis that the taps keep, by radians per voxel."""
    return np.cos(np.multiply.outer(wavenumbers, np.arange(len(taps)) - len(taps) // 2)) @ taps


def filtered(image: NDArray, taps: NDArray, out: Image | None = None) -> Image:
    image = np.require(image, np.float32, ["C", "W"])
    out = np.empty_like(image) if out is None else out
    places = [_mirrored(length, len(taps) // 2) for length in image.shape]
    threads, (_, rows, columns) = threads_for(image), image.shape
    planes = (np.empty((threads, rows, width), np.float32) for width in (columns, len(places[2])))
    work = *planes, np.empty((threads, len(taps)), np.int64)
    separable(image, taps.astype(np.float32), *places, out, work, threads=threads)
    return out


def blurred(image: NDArray, sigma: float) -> Image:
    return filtered(image, gaussian(sigma))


def spread(image: NDArray, reach: int, pick: np.ufunc = np.maximum) -> NDArray:
    """The largest value, or with ``np.minimum`` the least, within a cube round each voxel."""
    for axis in range(3):
        head = (slice(None),) * axis
        done = 0
        while done < reach:
            step = min(done + 1, reach - done)
            before, after = (*head, slice(None, -step)), (*head, slice(step, None))
            old, image = image, image.copy()
            pick(image[before], old[after], out=image[before])
            pick(image[after], old[before], out=image[after])
            done += step
    return image


@lru_cache(64)
def _mirrored(length: int, reach: int) -> NDArray[np.int64]:
    return np.pad(np.arange(length), reach, "symmetric")
