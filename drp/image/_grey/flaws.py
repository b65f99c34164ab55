"""Flaws of a grey scan that mislead a threshold, and that no default corrects."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.image._blocks import along, read_block, stack_shape, whole
from drp.image._grey.denoise import Denoiser, noise_level
from drp.image._grey.levels import Levels
from drp.image._grey.sample import Sample
from drp.image._grey.shading import follow_solid

_SMALLEST_VIEW = 30
_MOST_SHADING = 0.25  # of the contrast, between the quarters of an axis
_SHADING_VOXELS = 100_000
# At each of these shares, porosity is up to about 0.01 too high in sandstone.
_MOST_CLIPPED = 0.4  # of the pore voxels
_MOST_HOT = 2e-4  # of all voxels
_HOT = 10  # times the contrast


def padding_doubts(data: Any) -> Iterator[str]:
    """Blank slices at the ends of a noisy scan, or a blank frame round its middle slice."""
    shape = stack_shape(data)
    if min(shape[1:]) < _SMALLEST_VIEW:
        return

    def slices(indices: Iterable[int]) -> Iterator[NDArray]:
        return (read_block(data, along(whole(shape), 0, index))[0] for index in indices)

    middle = next(slices([shape[0] // 2])).astype(np.float32)
    rows, columns = (slice(length // 4, -(length // 4)) for length in shape[1:])
    # With no noise, a plane of one value may be all grain.
    if not noise_level([middle[rows, columns]]):
        return
    order = range(shape[0])
    blank = [
        (_count_blank(slices(order)), _count_blank(slices(reversed(order)))),
        *((_count_blank(view), _count_blank(view[::-1])) for view in (middle, middle.T)),
    ]
    if np.any(blank):
        kept = [f"{low}:{length - high}" for (low, high), length in zip(blank, shape, strict=True)]
        yield (
            "The scan has a blank margin of one grey value, which is taken for rock and spoils the "
            f"threshold and the porosity. Crop it to [{', '.join(kept[-data.ndim :])}] "
            "(--crop in the command)."
        )


def _count_blank(planes: Iterable[NDArray]) -> int:
    return sum(1 for _ in takewhile(lambda plane: plane.min() == plane.max(), planes))


def shading_doubts(sample: Sample, levels: Levels, dimensions: int) -> Iterator[str]:
    """A solid whose grey value changes along an axis of the corrected scan."""
    step = 1 + sample.values.size // _SHADING_VOXELS
    grey = sample.values[::step]
    if np.mean(grey <= levels.split) > 0.5:
        return  # Too little solid to follow.
    # The commonest solid may be brighter than the darkest.
    solid = grey[grey > levels.split]
    start = max(
        (levels.solid, *levels.brighter),
        key=lambda peak: np.count_nonzero(np.abs(solid - peak) < levels.contrast / 5),
    )

    def change_along(axis: int) -> float:
        place = sample.gather_places(lambda at: np.ogrid[at][axis].astype(np.float32))[::step]
        quarter = np.searchsorted(np.quantile(place, [0.25, 0.5, 0.75]), place)
        found = [follow_solid(grey[quarter == n], start, levels) for n in np.unique(quarter)]
        return float(np.ptp(found)) / levels.contrast

    change, axis = max((change_along(axis), axis) for axis in range(3 - dimensions, 3))
    if change > _MOST_SHADING:
        fix = "cupping=True (--cupping" if axis else "drift=True (--drift"
        yield (
            f"The grains' grey value changes by {change:.0%} of the contrast along axis "
            f"{axis + dimensions - 3}, so one threshold does not suit it all. Unless the "
            f"mineral changes, correct it with {fix} in the command)."
        )


def detector_doubts(raw: Sample, levels: Levels, denoiser: Denoiser) -> Iterator[str]:
    """Dark values cut off, or lone voxels far brighter than any mineral, in the scan as it is."""
    grey = raw.values
    # With no noise, the inside of a pore rightly has one value.
    clipped = np.count_nonzero(grey == grey.min()) if denoiser.noise else 0
    if clipped > _MOST_CLIPPED * np.count_nonzero(grey <= levels.split):
        yield (
            f"Much of the pore space has the lowest grey value, {grey.min():g}, as if darker ones "
            "were cut off. That raises the automatic threshold and the porosity. Export the scan "
            "with its full range, or give a threshold or a measured porosity."
        )
    hot = levels.solid + _HOT * levels.contrast
    if denoiser.name == "gaussian" and np.mean(grey > hot) > _MOST_HOT:
        around = raw.gather(lambda tile: ndimage.median_filter(tile, (1, 3, 3)))
        if np.mean((grey > hot) & (around < levels.solid + levels.contrast)) > _MOST_HOT:
            yield (
                "The scan has lone, very bright voxels, which mislead the automatic threshold. "
                'Remove them with denoise="median" (--denoise median in the command).'
            )
