"""The automatic grey threshold between pore and solid."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal
from skimage.filters import threshold_otsu

from drp.errors import DrpWarning, InputError

_BINS = 256
_OUTLIERS = 0.0005  # share of voxels at each end that may not stretch the histogram
_PEAK_RISE = 1.2  # a peak stands this many times above the valley beside it
_LEAST_SHARE_BELOW_GRAIN = 0.15  # a peak with fewer voxels below it is pore, or an artefact
_AMBIGUOUS_POROSITY = 0.25  # a dark peak that holds more than this may be grain
_LEAST_GAP = 1.5  # from threshold to grain peak, in half-widths of that peak; noise alone gives 0.8


def pore_threshold(grey: NDArray) -> float:
    """Otsu's (1979) threshold among the voxels that are darker than the grain peak.

    Over the whole histogram, Otsu's method may split a bright mineral from everything else.
    Below the darkest solid peak there is only pore and solid to tell apart.
    """
    counts, edges = _histogram(grey)
    below = np.cumsum(counts) / counts.sum()
    smooth = ndimage.gaussian_filter1d(counts.astype(float), 2, mode="constant")
    darkest, *brighter = _peaks(smooth)

    def stands_clear(peak: int) -> bool:
        """Whether what is darker than this peak is more than its own noise."""
        flank = np.flatnonzero(smooth[:peak] < smooth[peak] / 2)
        gap = peak - _split_below(peak, counts)
        return flank.size > 0 and gap >= _LEAST_GAP * (peak - flank[-1])

    solids = [peak for peak in brighter if below[peak] >= _LEAST_SHARE_BELOW_GRAIN]
    grains = [*filter(stands_clear, solids), *solids]
    split = _split_below(grains[0], counts) if grains else None
    # Small or few pores make no peak of their own, and then the darkest peak is the grain.
    if stands_clear(darkest):
        lower = _split_below(darkest, counts)
        if split is None or below[split] > 0.5:
            split = lower
        elif below[split] > _AMBIGUOUS_POROSITY:
            warnings.warn(
                f"The automatic threshold is uncertain. {edges[split + 1]:.4g} was used (porosity "
                f"{below[split]:.2f}), but if the darkest peak of the histogram is grain, it "
                f"should be {edges[lower + 1]:.4g} (porosity {below[lower]:.2f}). Look at a "
                "slice, and give the threshold.",
                DrpWarning,
                stacklevel=4,
            )
    if split is None:
        raise InputError(
            "No pore threshold can be found: no grey values stand clear of the noise on the dark "
            "side of the grains. Pores must be darker than grains. Give a threshold "
            "(threshold=, or --threshold in the command), or more smoothing."
        )
    return float(edges[split + 1])


def _histogram(grey: NDArray) -> tuple[NDArray, NDArray]:
    low, high = np.quantile(grey, [_OUTLIERS, 1 - _OUTLIERS], method="nearest").tolist()
    if grey.dtype.kind == "f":
        return np.histogram(grey, _BINS, (low, high))
    # Bins hold equally many whole numbers, or the histogram would be a comb of false peaks.
    width = (high - low) // _BINS + 1
    bins = (high - low) // width + 1
    return np.histogram(grey, bins, (low - 0.5, low - 0.5 + bins * width))


def _peaks(smooth: NDArray) -> list[int]:
    # The floor keeps chance bumps in nearly empty bins from counting; the padding lets a peak
    # sit at either end.
    height = np.log(np.pad(smooth, 1) + min(25.0, smooth.max()))
    return (signal.find_peaks(height, prominence=np.log(_PEAK_RISE))[0] - 1).tolist()


def _split_below(peak: int, counts: NDArray) -> int:
    """The last pore bin, if ``peak`` is the bin of the grain."""
    darker = counts[: peak + 1]
    if np.count_nonzero(darker) < 2:
        return peak
    split = int(threshold_otsu(hist=(darker, np.arange(peak + 1))))
    # Every split in an empty valley scores the same: take its middle.
    return split + int(np.flatnonzero(darker[split + 1 :])[0]) // 2
