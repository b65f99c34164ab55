"""The grey levels of pore and solid, read from the histogram of a sample."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.filters import threshold_otsu

from drp.image._grey.sample import Sample

_BINS = 256
_OUTLIERS = 0.0005  # share of voxels at each end that may not stretch the histogram
_PEAK_RISE = 1.2  # a peak stands this many times above the valley beside it
_LEAST_SHARE_BELOW_SOLID = 0.15  # a peak with fewer voxels below it is pore, or an artefact
_LEAST_SOLID_SHARE = 0.02  # above its valleys; a smaller peak is a minor phase, such as clay
_LEAST_GAP = 1.5  # from threshold to solid peak, in half-widths of that peak; noise alone gives 0.8
_SURE_GAP = 3.0


@dataclass(frozen=True)
class Rival:
    """Another sound reading of a scan: its pore threshold, and what would make it the right one."""

    threshold: float
    reason: str
    is_remote: bool = False  # then it gets a note, and no warning


@dataclass(frozen=True)
class Levels:
    """What the histogram shows, in grey values.

    Attributes:
        pore: The inside of the widest pores.
        solid: The darkest major solid phase.
        split: Otsu's (1979) threshold among the voxels that are darker than ``solid``.
        spread: The standard deviation of the solid's peak.
        brighter: The peaks above ``solid``.
        rival: Set if the scan can be read in another way.
        has_fluid: Whether the pores hold two fluids. ``pore`` is then their mean.
    """

    pore: float
    solid: float
    split: float
    spread: float
    brighter: tuple[float, ...] = ()
    rival: Rival | None = None
    has_fluid: bool = False

    @property
    def contrast(self) -> float:
        return self.solid - self.pore


def histogram_levels(sample: Sample) -> Levels | None:
    """The levels, or None if nothing is darker than the solid by more than its noise.

    Over the whole histogram, Otsu's method may split a bright mineral from everything else.
    Below the darkest solid peak there is only pore and solid to tell apart.
    """
    counts, edges = histogram(sample.values)
    below = np.cumsum(counts) / counts.sum()
    smooth = ndimage.gaussian_filter1d(counts.astype(float), 2, mode="constant")
    peaks = _peaks(smooth)
    if not peaks:
        return None
    valleys = [a + int(smooth[a:b].argmin()) for a, b in itertools.pairwise(peaks)]
    bounds = itertools.pairwise([0, *valleys, len(smooth)])
    floors = itertools.pairwise([0, *smooth[valleys], 0])
    shares = {
        peak: np.maximum(smooth[start:stop] - max(floor), 0).sum() / counts.sum()
        for peak, (start, stop), floor in zip(peaks, bounds, floors, strict=True)
    }

    def half_width(peak: int) -> float:
        flank = np.flatnonzero(smooth[:peak] < smooth[peak] / 2)
        return float(peak - flank[-1]) if flank.size else np.inf

    def gap(peak: int) -> float:
        return (peak - _split_below(peak, counts)) / half_width(peak)

    def porosity(peak: int) -> float:
        return float(below[_split_below(peak, counts)])

    major = [peak for peak in peaks if shares[peak] >= _LEAST_SOLID_SHARE] or peaks
    solids = [
        peak for peak in major if peak != peaks[0] and below[peak] >= _LEAST_SHARE_BELOW_SOLID
    ]
    solid = next(
        (peak for peak in solids if gap(peak) >= _LEAST_GAP), solids[0] if solids else None
    )
    # The darkest major peak is pore, unless there are pores darker still. Those may be too few or
    # too small to make a peak of their own.
    darkest, rival = major[0], None
    if darkest != solid and gap(darkest) >= _LEAST_GAP:
        share = 1.0 if solid is None else porosity(solid)
        if solid is None or share > 0.5 or (share > 0.2 and gap(darkest) >= _SURE_GAP):
            darkest, solid = solid or darkest, darkest
        if 0.25 < share <= 0.5:
            other = float(edges[_split_below(darkest, counts) + 1])
            rival = Rival(other, "the histogram's darkest peak may be either pore or solid")
    if solid is None:
        return None
    centres = (edges[1:] + edges[:-1]) / 2
    split = float(edges[_split_below(solid, counts) + 1])
    if not (sample.values <= split).any():
        return None
    return Levels(
        pore=float(np.median(sample.values[deepest(sample, split)])),
        solid=float(centres[solid]),
        split=split,
        spread=min(half_width(solid), solid) * float(edges[1] - edges[0]) / 1.177,
        brighter=tuple(float(centres[peak]) for peak in peaks if peak > solid),
        rival=rival,
    )


def main_peak(grey: NDArray) -> tuple[float, float]:
    """The commonest grey value, and the standard deviation on its dark side."""
    counts, edges = histogram(grey)
    top = int(ndimage.gaussian_filter1d(counts.astype(float), 2, mode="constant").argmax())
    peak = float(edges[top] + edges[top + 1]) / 2
    darker = grey[grey <= peak]
    return peak, (peak - float(np.median(darker))) / 0.6745 if darker.size else 0.0


def deepest(sample: Sample, split: float) -> NDArray[np.bool_]:
    """The tenth of the pore voxels that lies farthest from the solid.

    They are chosen by place and not by grey value, so that noise does not bias their level.
    """
    depth = sample.gather(lambda tile: sample.blur(tile <= split, 2))
    pores = sample.values <= split
    return pores & (depth >= np.quantile(depth[pores], 0.9))


def histogram(grey: NDArray) -> tuple[NDArray, NDArray]:
    """Counts and bin edges, over all but the most extreme values."""
    low, high = np.quantile(grey, [_OUTLIERS, 1 - _OUTLIERS], method="nearest").tolist()
    # Values from a coarse scale must fall equally into the bins, or they make a comb of peaks.
    distinct = np.unique(grey[:: max(1, grey.size // 100_000)]).astype(float)
    step = float(np.median(np.diff(distinct))) if distinct.size > 1 else 1.0
    if (high - low) / step > 16 * _BINS:
        return np.histogram(grey, np.linspace(low, high, _BINS + 1))
    values = round((high - low) / step)
    width = values // _BINS + 1
    return np.histogram(grey, low + step * (width * np.arange(values // width + 2) - 0.5))


def _peaks(smooth: NDArray) -> list[int]:
    from scipy import signal  # It takes most of a second to import, and labels never need it.

    # The floor keeps chance bumps in nearly empty bins from counting; the padding lets a peak
    # sit at either end.
    height = np.log(np.pad(smooth, 1) + min(25.0, smooth.max()))
    return (signal.find_peaks(height, prominence=np.log(_PEAK_RISE))[0] - 1).tolist()


def _split_below(peak: int, counts: NDArray) -> int:
    """The last pore bin, if ``peak`` is the bin of the solid."""
    darker = counts[: peak + 1]
    if np.count_nonzero(darker) < 2:
        return peak
    split = int(threshold_otsu(hist=(darker, np.arange(peak + 1))))
    # Every split in an empty valley scores the same: take its middle.
    return split + int(np.flatnonzero(darker[split + 1 :])[0]) // 2
