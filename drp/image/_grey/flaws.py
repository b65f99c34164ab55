"""Flaws of a grey scan that mislead a threshold, and that no default corrects."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.image._blocks import along, read_block, stack_shape, whole
from drp.image._grey.denoise import noise_level
from drp.image._grey.levels import Levels
from drp.image._grey.sample import Sample
from drp.image._grey.shading import follow_solid

_SMALLEST_VIEW = 30
_MOST_SHADING = 0.25  # of the contrast, between the quarters of an axis
_SHADING_VOXELS = 100_000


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
            f"threshold and the porosity. Crop it to [{', '.join(kept[-data.ndim :])}]."
        )


def _count_blank(planes: Iterable[NDArray]) -> int:
    return sum(1 for _ in takewhile(lambda plane: plane.min() == plane.max(), planes))


def shading_doubts(sample: Sample, levels: Levels, dimensions: int) -> Iterator[str]:
    """A solid whose grey value changes along an axis of the corrected scan."""
    step = 1 + sample.values.size // _SHADING_VOXELS
    grey = sample.values[::step]
    if np.mean(grey <= levels.split) > 0.5:
        return  # Too little solid to follow.

    def change_along(axis: int) -> float:
        place = sample.gather_places(lambda at: np.ogrid[at][axis].astype(np.float32))[::step]
        quarter = np.searchsorted(np.quantile(place, [0.25, 0.5, 0.75]), place)
        solid = [follow_solid(grey[quarter == n], levels.solid, levels) for n in np.unique(quarter)]
        return float(np.ptp(solid)) / levels.contrast

    change, axis = max((change_along(axis), axis) for axis in range(3 - dimensions, 3))
    if change > _MOST_SHADING:
        fix = "cupping=True (--cupping" if axis else "drift=True (--drift"
        yield (
            f"The grains' grey value changes by {change:.0%} of the contrast along axis "
            f"{axis + dimensions - 3}, so one threshold does not suit it all. Unless the "
            f"mineral changes, correct it with {fix} in the command)."
        )
