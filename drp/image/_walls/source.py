"""Keeping a rock and its grey scan together: telling when they have parted, and sending both."""

import zlib
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from drp._notes import Doubt
from drp.image._blocks import Window, blocks, grown, read_block, slabs, stack_shape, within
from drp.image._lazy import LazyArray, refers_to_file
from drp.image._walls.grey import _MARGIN, GreySource

if TYPE_CHECKING:
    from drp.image._rock import Rock

PARTED = Doubt(
    "The pores or the grey scan were changed after drp.segment, so the smooth walls come from the "
    "pores alone and not from the grey values. Segment the scan again to use those."
)
# Another processor may round a grey value to the other side of the threshold.
_ROUNDING = 1e-5


def checksum(scan: Any) -> int | None:
    """Of a scan that the user can write to; None for any other."""
    if isinstance(scan, LazyArray):
        return None
    total = 0
    for slab in slabs(stack_shape(scan)):
        total = zlib.crc32(
            np.ascontiguousarray(scan[slab[-scan.ndim :]]).view(np.uint8).data, total
        )
    return total


def matches_its_scan(rock: "Rock") -> bool:
    """Whether the rock's grey scan still gives the rock's pores, and its own optics."""
    grey, window = rock._grey, rock._window
    if grey is None or any(at.stop > n for at, n in zip(window, grey.recipe.shape, strict=True)):
        return False
    # The optics come from all over the scan, but only once.
    if grey.known is None and not _is_unchanged(rock):
        return False
    recipe, threshold = grey.recipe, grey.recipe.thresholds[0]
    assert recipe.levels is not None
    for block in blocks(window):
        pores = read_block(rock.pores, within(block, window))
        differs = pores != (recipe.labels(grey.data, block) == 0)
        if differs.any():
            gaps = np.abs(recipe.grey(grey.data, block)[differs] - threshold)
            if gaps.max() > _ROUNDING * recipe.levels.contrast:
                return False
    return True


def _is_unchanged(rock: "Rock") -> bool:
    assert rock._grey is not None
    return checksum(rock._grey.data) in (None, rock._scan_checksum)


def portable_source(rock: "Rock", *, by_reference: bool) -> GreySource | None:
    """As much of the rock's grey scan as its walls need, with the optics of the whole scan.

    With ``by_reference``, a scan that is in a file stays there.
    """
    grey = rock._grey
    if grey is None:
        return None
    data, recipe = grey.data, grey.recipe
    if by_reference and isinstance(data, LazyArray) and refers_to_file(data):
        return grey
    margins = [max(_MARGIN, margin) for margin in recipe.denoiser.margins]
    outer = grown(rock._window, margins, recipe.shape)[-data.ndim :]
    if all(at.stop - at.start == n for at, n in zip(outer, data.shape, strict=True)):
        if isinstance(data, np.ndarray):
            return grey
    elif grey.known is None and not _is_unchanged(rock):
        return None
    else:
        grey = replace(grey, known=grey.optics)
    read = partial(_read_held, np.array(data[outer]), outer)
    return replace(grey, data=LazyArray(data.shape, data.dtype, read))


def _read_held(held: NDArray, outer: Window, window: Window) -> NDArray:
    inside = within(window, outer)
    if any(at.start < 0 or at.stop > n for at, n in zip(inside, held.shape, strict=True)):
        raise IndexError("This part of the grey scan did not travel with the rock.")
    return held[tuple(slice(a.start, a.stop, b.step) for a, b in zip(inside, window, strict=True))]
