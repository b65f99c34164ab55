"""Scans whose corners, beyond the circle that was reconstructed, are marked as NaN or 65535."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.image._blocks import Window
from drp.image._labels import find_labels, is_on_disk
from drp.image._lazy import LazyArray

_MARK = 65535
_SMALLEST_VIEW = 16
# The circle may change a little from slice to slice.
_MARGIN = 0.9


def without_mask(data: Any) -> Any:
    """The scan with those corners dark, as air is, so that the circle is found like a core.

    Any other image comes back as it is. NaN within the circle stays, and is refused later.
    """
    if not (isinstance(data, np.ndarray) or is_on_disk(data)) or np.ma.is_masked(data):
        return data
    may_be_marked = data.dtype.kind == "f" or (data.dtype.kind, data.dtype.itemsize) == ("u", 2)
    if not may_be_marked or data.ndim not in (2, 3) or not data.size:
        return data
    if min(data.shape[-2:]) < _SMALLEST_VIEW:
        return data
    middle = np.asarray(data if data.ndim == 2 else data[len(data) // 2])
    if np.count_nonzero(_marked(middle[:: len(middle) - 1, :: middle.shape[1] - 1])) < 3:
        return data
    marked = _marked(middle)
    outside = _outside_circle(marked)
    if outside is None:
        return data
    values = middle[~marked & np.isfinite(middle)]
    is_labelled = find_labels(values) is not None
    if not values.size or (is_labelled and data.dtype.kind != "f"):
        return data  # 65535 is then a label like any other.
    fill = values.min() - is_labelled
    if not is_on_disk(data):
        return _filled(data, outside, fill, (slice(None),) * data.ndim)
    return LazyArray(data.shape, data.dtype, partial(_filled, data, outside, fill))


def _marked(values: NDArray) -> NDArray[np.bool_]:
    return np.isnan(values) if values.dtype.kind == "f" else values == _MARK


def _outside_circle(marked: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """Where marks may lie, if they leave a disc free."""
    free = np.argwhere(~marked[::2, ::2]) * 2
    if not len(free):
        return None
    rows, columns = np.ogrid[: marked.shape[0], : marked.shape[1]]
    centre = (free.min(axis=0) + free.max(axis=0)) / 2
    distance = np.hypot(rows - centre[0], columns - centre[1])
    radius = distance[~marked].max()
    inner = distance < _MARGIN * radius
    is_disc = marked[inner].mean() < 0.1 and marked[~inner].mean() > 0.1
    return ~inner if is_disc else None


def _filled(data: Any, outside: NDArray[np.bool_], fill: float, window: Window) -> NDArray:
    block = np.array(data[window])
    for plane in block.reshape(-1, *block.shape[-2:]):
        marked = _marked(plane)
        plane[marked & outside[window[-2:]]] = fill
    return block
