"""What an array of voxels holds: numbers at all, and labels or grey values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._blocks import Window, along, check_finite, read_block, slabs, stack_shape, whole

MOST_LABELS = 16
"""An image with more distinct values than this is a grey image."""

PoreValue = float | Sequence[float] | None
"""The label of the pores, or several labels that are all pore."""

_VOXELS_PER_BLOCK = 1 << 20


def as_image(image: Any, dimensions: tuple[int, ...]) -> NDArray:
    """A non-empty array of finite real numbers with one of the given numbers of axes.

    A memory map or a lazy array comes back unread. ``read_block`` checks its values later.
    """
    if isinstance(image, str | bytes) or hasattr(image, "__fspath__"):
        raise InputError(
            f"Expected an image, not the file name {image!r}. Read it with drp.read_volume first."
        )
    if np.ma.is_masked(image):
        raise InputError("The image has masked voxels. Crop them away, or fill them with a value.")
    on_disk = is_on_disk(image)
    try:
        data = image if on_disk else np.asarray(image)
    except (TypeError, ValueError) as error:
        raise InputError(f"The image is not a rectangular array: {error}") from error
    if data.dtype.kind not in "biuf":
        found = type(image).__name__ if data.ndim == 0 else f"values of type {data.dtype}"
        raise InputError(f"The image must be an array of real numbers or booleans, not {found}.")
    if data.ndim not in dimensions:
        wanted = " or ".join(f"{count}D" for count in dimensions)
        hint = " This is one slice: give the whole stack." if data.ndim == 2 else ""
        raise InputError(
            f"The image must be {wanted}, but it is {data.ndim}D, with shape {data.shape}.{hint}"
        )
    if 0 in data.shape:
        raise InputError(f"The image is empty: its shape is {data.shape}.")
    if not on_disk:
        check_finite(data)
    return data


def is_on_disk(image: Any) -> bool:
    if isinstance(image, np.ndarray | np.generic):
        return isinstance(image, np.memmap)
    sliceable = all(hasattr(image, name) for name in ("shape", "ndim", "__getitem__"))
    return sliceable and isinstance(getattr(image, "dtype", None), np.dtype)


def find_labels(data: NDArray) -> list | None:
    """The sorted distinct values of a labelled image, or None for a grey one.

    Every voxel is looked at, but only those with a new value are sorted.
    """
    labels: list = []
    parts = (
        (read_block(data, at) for at in slabs(stack_shape(data))) if is_on_disk(data) else [data]
    )
    for voxels in map(np.ravel, parts):
        for start in range(0, voxels.size, _VOXELS_PER_BLOCK):
            block = voxels[start : start + _VOXELS_PER_BLOCK]
            unseen = np.ones(block.shape, dtype=bool)
            for label in labels:
                unseen &= block != label
            labels.extend(np.unique(block[unseen]))
            if len(labels) > MOST_LABELS:
                return None
    return sorted(labels)


def is_labelled(data: Any) -> bool:
    """Whether an image holds labels. One that is still in its file is judged by a few slices."""
    return (
        data.dtype == bool or find_labels(glimpse(data) if is_on_disk(data) else data) is not None
    )


def describe_labels(data: NDArray, labels: list) -> str:
    """The labels with their shares, from which a user can tell which one is pore."""
    return ", ".join(
        f"{label!s} ({np.count_nonzero(data == label) / data.size:.1%})" for label in labels
    )


def glimpse_windows(shape: tuple[int, ...]) -> list[Window]:
    """The few slices by which a stack is judged if it is to stay in its file."""
    indices = sorted({shape[0] * part // 4 for part in (1, 2, 3)})
    return [along(whole(shape), 0, index) for index in indices]


def glimpse(data: Any) -> NDArray:
    return np.concatenate([read_block(data, at) for at in glimpse_windows(stack_shape(data))])
