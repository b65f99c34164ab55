"""What a scan holds, in a few numbers."""

from typing import Any

import numpy as np

from drp.image._labels import find_labels
from drp.image._lazy import spread_sample
from drp.image._volume import Proportions, Volume

_MOST_VOXELS = 512**3
_BINS = 16


def summarise(scan: Volume) -> dict[str, Any]:
    """Shape, type, voxel size, and labels or a histogram. A large scan is sampled by slices."""
    sample = spread_sample(scan.data, _MOST_VOXELS)
    values = sample.ravel()
    if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
        values = values[finite]
    elif values.dtype == bool:
        values = values.view(np.uint8)
    has_unit = not isinstance(scan.spacing, Proportions)
    summary = {
        "source": scan.source,
        "shape": scan.data.shape,
        "dtype": scan.data.dtype.name,
        "bytes": scan.data.nbytes,
        "voxel_size": scan.voxel_size,
        "spacing": scan.spacing if has_unit else None,
        "proportions": None if has_unit else scan.spacing,
        "voxels_counted": sample.size,
        "not_finite": sample.size - values.size,
        **dict.fromkeys(["minimum", "maximum", "labels", "histogram"]),
    }
    if not values.size:
        return summary
    low, high = values.min().item(), values.max().item()
    summary |= {"minimum": low, "maximum": high}
    if (labels := find_labels(values)) is not None:
        summary["labels"] = [
            {"value": label.item(), "count": int(np.count_nonzero(values == label))}
            for label in labels
        ]
        return summary
    bins, end = _BINS, high
    if values.dtype.kind != "f":
        # Bins that hold the same number of whole values, or the bars would show a false comb.
        width = -(-(high - low + 1) // _BINS)
        bins = -(-(high - low + 1) // width)
        end = low + bins * width
    counts, edges = np.histogram(values, np.linspace(low, end, bins + 1))
    return summary | {"histogram": {"edges": edges.tolist(), "counts": counts.tolist()}}
