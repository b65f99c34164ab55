"""What an array of voxels holds: numbers at all, and labels or grey values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError

MOST_LABELS = 16
"""An image with more distinct values than this is a grey image."""

_VOXELS_PER_BLOCK = 1 << 20


def as_image(image: Any, dimensions: tuple[int, ...]) -> NDArray:
    """A non-empty array of finite real numbers with one of the given numbers of axes."""
    if isinstance(image, str | bytes) or hasattr(image, "__fspath__"):
        raise InputError(
            f"Expected an image, not the file name {image!r}. Read it with drp.read_volume first."
        )
    if np.ma.is_masked(image):
        raise InputError("The image has masked voxels. Crop them away, or fill them with a value.")
    try:
        data = np.asarray(image)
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
    if data.size == 0:
        raise InputError(f"The image is empty: its shape is {data.shape}.")
    # The extremes carry any NaN or infinity, and need no second array.
    if data.dtype.kind == "f" and not (np.isfinite(data.min()) and np.isfinite(data.max())):
        bad = ~np.isfinite(data)
        first = tuple(int(index) for index in np.unravel_index(bad.argmax(), bad.shape))
        raise InputError(
            f"The image holds NaN or infinite values in {np.count_nonzero(bad):,} of its voxels, "
            f"the first at index {first}. Crop them away, or replace them."
        )
    return data


def find_labels(data: NDArray) -> list | None:
    """The sorted distinct values of a labelled image, or None for a grey one.

    Every voxel is looked at, but only those with a new value are sorted.
    """
    labels: list = []
    step = max(1, _VOXELS_PER_BLOCK * len(data) // data.size)
    for start in range(0, len(data), step):
        block = data[start : start + step]
        unseen = np.ones(block.shape, dtype=bool)
        for label in labels:
            unseen &= block != label
        labels.extend(np.unique(block[unseen]))
        if len(labels) > MOST_LABELS:
            return None
    return sorted(labels)


def describe_labels(data: NDArray, labels: list) -> str:
    """The labels with their shares, from which a user can tell which one is pore."""
    return ", ".join(
        f"{label!s} ({np.count_nonzero(data == label) / data.size:.1%})" for label in labels
    )
