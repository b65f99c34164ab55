"""The denoising filters, each with the margin that a block needs to come out as in the whole."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage import restoration

_GAUSSIAN_REACH = 4.0  # in sigmas
_PATCH, _SEARCH = 3, 3  # non-local means: the edge of a patch, and how far others are sought
_TV_ROUNDS = 30


@dataclass(frozen=True)
class Denoiser:
    """A filter with all its settings.

    Attributes:
        name: A key of ``FILTERS``.
        strength: Its meaning is the filter's; 0 filters nothing.
        reach: Per axis, 1 for the finest spacing, less for a coarser one, and 0 across slices
            that have nothing to do with each other.
        noise: The standard deviation of the scan's noise, in grey values.
    """

    name: str
    strength: float
    reach: tuple[float, ...]
    noise: float = 0.0

    @property
    def margins(self) -> tuple[int, ...]:
        margin = FILTERS[self.name].margin
        return tuple(
            margin(self.strength * reach) if self.strength * reach else 0 for reach in self.reach
        )

    def __call__(self, block: NDArray) -> NDArray:
        return FILTERS[self.name].run(block, self) if self.strength else block


def _gaussian(block: NDArray, settings: Denoiser) -> NDArray:
    sigmas = np.multiply(settings.reach, settings.strength)
    return ndimage.gaussian_filter(block, sigmas, truncate=_GAUSSIAN_REACH)


def _median(block: NDArray, settings: Denoiser) -> NDArray:
    return ndimage.median_filter(block, [2 * margin + 1 for margin in settings.margins])


def _non_local_means(block: NDArray, settings: Denoiser) -> NDArray:
    def run(image: NDArray) -> NDArray:
        # In double precision, the running sums round alike wherever the block starts.
        return restoration.denoise_nl_means(
            image.astype(float), _PATCH, _SEARCH, 0.8 * settings.strength, sigma=1.0
        )

    return _in_units_of_noise(run, block, settings)


def _total_variation(block: NDArray, settings: Denoiser) -> NDArray:
    def run(image: NDArray) -> NDArray:
        # Each round reaches one voxel farther. A stopping rule would differ from block to block.
        return restoration.denoise_tv_chambolle(
            image, settings.strength, eps=0, max_num_iter=_TV_ROUNDS
        )

    return _in_units_of_noise(run, block, settings)


def _in_units_of_noise(run: Callable, block: NDArray, settings: Denoiser) -> NDArray:
    if not settings.noise:
        return block
    scaled = block / settings.noise
    images = [scaled] if settings.reach[0] else list(scaled)
    clean = np.reshape([run(image) for image in images], block.shape)
    return (clean * settings.noise).astype(block.dtype)


@dataclass(frozen=True)
class Filter:
    run: Callable[[NDArray, Denoiser], NDArray]
    margin: Callable[[float], int]
    default: float
    most: float
    meaning: str


FILTERS = {
    "gaussian": Filter(_gaussian, lambda s: math.ceil(_GAUSSIAN_REACH * s), 0.7, 20, "voxels"),
    "median": Filter(_median, lambda radius: int(radius + 0.5), 1, 5, "voxels"),
    "nlm": Filter(_non_local_means, lambda _: _PATCH + _SEARCH, 1, 20, "times the noise"),
    "tv": Filter(_total_variation, lambda _: _TV_ROUNDS, 1, 20, "times the noise"),
}


def noise_level(blocks: list[NDArray]) -> float:
    """The standard deviation of the noise, from the median step between voxels two apart.

    Next neighbours would understate it: reconstruction spreads noise over more than a voxel.
    """
    steps = np.concatenate([np.abs(block[..., 2:] - block[..., :-2]).ravel() for block in blocks])
    return float(np.median(steps)) / (0.6745 * math.sqrt(2)) if steps.size else 0.0
