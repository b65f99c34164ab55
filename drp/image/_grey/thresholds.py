"""The ways to choose the thresholds between the phases."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special
from skimage.filters import threshold_multiotsu, threshold_otsu

from drp.errors import InputError
from drp.image._grey.levels import Levels, histogram

_MOST_ROUNDS = 500
_FINE_BINS = 1 << 16


def _binned(grey: NDArray, classes: int) -> tuple[NDArray, NDArray, NDArray]:
    """Counts, centres and upper edges."""
    counts, edges = histogram(grey) if grey.size else (np.zeros(0), np.zeros(1))
    if np.count_nonzero(counts) < classes:
        raise InputError(f"The scan has too few grey values for {classes} phases.")
    return counts, (edges[1:] + edges[:-1]) / 2, edges[1:]


def otsu(grey: NDArray, classes: int) -> list[float]:
    """The thresholds that maximise the variance between classes (Otsu 1979; Liao et al. 2001)."""
    counts, _, tops = _binned(grey, classes)
    bins = (counts, np.arange(len(counts)))
    last = (
        [threshold_otsu(hist=bins)]
        if classes == 2
        else threshold_multiotsu(None, classes, hist=bins)
    )
    return tops[np.array(last, dtype=int)].tolist()


def k_means(grey: NDArray, classes: int) -> list[float]:
    """Lloyd's (1982) iteration on the histogram, from evenly spaced centres."""
    counts, centres, _ = _binned(grey, classes)
    means = np.linspace(centres[0], centres[-1], 2 * classes + 1)[1::2]
    for _ in range(_MOST_ROUNDS):
        member = np.searchsorted((means[1:] + means[:-1]) / 2, centres)
        sizes = np.bincount(member, counts, classes)
        sums = np.bincount(member, counts * centres, classes)
        before, means = means, np.where(sizes > 0, sums / np.maximum(sizes, 1), means)
        if np.array_equal(before, means):
            break
    return ((means[1:] + means[:-1]) / 2).tolist()


def gaussian_mixture(grey: NDArray, classes: int) -> list[float]:
    """Where neighbouring Gaussians are equally likely, fitted to the histogram by EM.

    They share one variance, since noise is much the same in every phase. With its own, a class
    widens to take in the blurred walls, and the porosity comes out too high.
    """
    counts, centres, _ = _binned(grey, classes)
    member = np.eye(classes)[np.searchsorted(otsu(grey, classes), centres)].T
    for _ in range(_MOST_ROUNDS):
        held = member * counts
        sizes = held.sum(axis=1) + 1e-12
        means = held @ centres / sizes
        squares = (centres - means[:, None]) ** 2
        variance = np.sum(held * squares) / counts.sum() + (centres[1] - centres[0]) ** 2 / 12
        member = special.softmax(np.log(sizes)[:, None] - squares / (2 * variance), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        lean = variance * np.diff(np.log(sizes)) / np.diff(means)
    found = (means[1:] + means[:-1]) / 2 - lean
    if not np.all((means[:-1] < found) & (found < means[1:])):
        raise InputError(
            f"The histogram does not fall into {classes} distinct Gaussians. Ask for fewer phases, "
            "or use another method."
        )
    return found.tolist()


def match_porosity(parts: Iterable[NDArray], sample: NDArray, porosity: float) -> float:
    """The grey value with this share of all voxels at or below it."""
    low, high = np.quantile(sample, [porosity / 4, 1 - (1 - porosity) / 4]).tolist()
    step = (high - low) / _FINE_BINS or 1.0
    counts = np.zeros(_FINE_BINS + 2, dtype=np.int64)
    for grey in parts:
        place = np.ceil((grey.ravel().astype(float) - low) / step).clip(0, _FINE_BINS + 1)
        counts += np.bincount(place.astype(int), minlength=counts.size)
    return low + step * int(np.abs(np.cumsum(counts) / counts.sum() - porosity).argmin())


def solid_thresholds(
    grey: NDArray, pore_threshold: float, levels: Levels, has_clay: bool, phases: tuple[str, ...]
) -> list[float]:
    """The thresholds above the pore's, each by Otsu's method on one side of the grain peak."""
    if len(phases) == 2:
        return []
    solids = grey[grey > pore_threshold]
    if "grain" not in phases:
        return otsu(solids, len(phases) - 1)
    grain = levels.solid
    # With no mid-grey patches below the darkest solid peak, that peak is the micro-porous phase.
    if "micro-porous" in phases and not has_clay and len(levels.brighter) > ("dense" in phases):
        grain = levels.brighter[0]
    found = otsu(solids[solids <= grain], 2) if "micro-porous" in phases else []
    if "dense" in phases:
        # Otsu's method would halve the grain peak if little else lay above it.
        bright = solids[solids > grain + 4 * levels.spread]
        top = np.quantile(bright, 0.9) if bright.size else -np.inf
        found.append(float(max((grain + top) / 2, grain + 5 * levels.spread)))
    return found


@dataclass(frozen=True)
class Method:
    """What a method is called in the record, and the clustering behind it if it has one."""

    title: str
    cluster: Callable[[NDArray, int], list[float]] | None = None
    phases: int = 2


METHODS = {
    "auto": Method("automatic threshold"),
    "manual": Method("given threshold"),
    "porosity": Method("porosity-matched threshold"),
    "otsu": Method("Otsu threshold", otsu),
    "multi-otsu": Method("multi-Otsu threshold", otsu, phases=3),
    "kmeans": Method("k-means threshold", k_means),
    "gmm": Method("Gaussian-mixture threshold", gaussian_mixture),
    "watershed": Method("watershed round the threshold"),
}
