"""Working through an image a block at a time. A single slice counts as a stack of one."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError

Window = tuple[slice, ...]
"""One slice per axis, each with its start and stop inside the array."""

BLOCK_SIZE = 200
_VOXELS_PER_SLAB = 1 << 24


def stack_shape(data: Any) -> tuple[int, ...]:
    return (1, *data.shape)[-3:]


def whole(shape: Sequence[int]) -> Window:
    return tuple(slice(0, length) for length in shape)


def extent(window: Window) -> tuple[int, ...]:
    return tuple(len(range(part.start, part.stop, part.step or 1)) for part in window)


def along(window: Window, axis: int, index: int) -> Window:
    """One plane of a window."""
    return (*window[:axis], slice(index, index + 1), *window[axis + 1 :])


def blocks(window: Window, size: int = BLOCK_SIZE) -> Iterator[Window]:
    """Cubes that tile a window, cut short at its far faces."""
    return itertools.product(
        *(
            [slice(at, min(at + size, part.stop)) for at in range(part.start, part.stop, size)]
            for part in window
        )
    )


def slabs(shape: Sequence[int]) -> Iterator[Window]:
    """Runs of whole slices, which is the order in which files are quickest to read."""
    step = max(1, _VOXELS_PER_SLAB // (shape[1] * shape[2]))
    for start in range(0, shape[0], step):
        yield (slice(start, min(start + step, shape[0])), *whole(shape[1:]))


def grown(window: Window, margins: Sequence[int], shape: Sequence[int]) -> Window:
    """A window with a margin along each axis, as far as the image goes."""
    return tuple(
        slice(max(part.start - margin, 0), min(part.stop + margin, length))
        for part, margin, length in zip(window, margins, shape, strict=True)
    )


def within(window: Window, outer: Window) -> Window:
    """Where a window lies in an array that holds ``outer``."""
    return tuple(
        slice(part.start - base.start, part.stop - base.start)
        for part, base in zip(window, outer, strict=True)
    )


def read_block(data: Any, window: Window) -> NDArray:
    """A 3D block of an array, a memory map or a lazy array."""
    block = np.asarray(data[window[-data.ndim :]]).reshape(extent(window))
    check_finite(block.reshape(block.shape[-data.ndim :]), window[-data.ndim :])
    return block


def check_finite(data: NDArray, window: Window | None = None) -> None:
    """Refuse NaN and infinity in an image, or in the part of it that ``window`` names."""
    # The extremes carry any NaN or infinity, and need no second array.
    if data.dtype.kind != "f" or (np.isfinite(data.min()) and np.isfinite(data.max())):
        return
    bad = ~np.isfinite(data)
    offsets = zip(
        np.unravel_index(bad.argmax(), bad.shape), window or whole(bad.shape), strict=True
    )
    first = tuple(int(index + part.start) for index, part in offsets)
    count = f"{'at least ' if window else ''}{np.count_nonzero(bad):,}"
    raise InputError(
        f"The image holds NaN or infinite values in {count} of its voxels, the first at index "
        f"{first}. Crop them away, or replace them."
    )
