"""The pores that join two faces of an image that need not fit in memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from drp._progress import progress_bar
from drp.image._blocks import read_block, slabs


def streamed_connected_voxels(pores: Any, axis: int, *, progress: bool = False) -> int:
    """How many pore voxels are joined through faces to both ends of the axis.

    It reads one slab of slices at a time, and remembers only the clusters that reach the last one.
    """
    parts, connected = list(slabs(pores.shape)), 0
    # For each such cluster: its voxels in all, in the inlet and in the outlet. Number 0 is solid.
    tallies = np.zeros((1, 3), np.int64)
    front = np.zeros(pores.shape[1:], np.int32)
    bar = progress_bar(
        "Connectivity", len(parts), shown=progress, iterable=parts, delay=2, leave=False
    )
    for slab in bar:
        labels, count = ndimage.label(read_block(pores, slab))
        ends = np.moveaxis(labels, axis, 0)
        inlet = ends[0] if slab[axis].start == 0 else ends[:0]
        outlet = ends[-1] if slab[axis].stop == pores.shape[axis] else ends[:0]
        own = [np.bincount(each[each > 0], minlength=count + 1) for each in (labels, inlet, outlet)]
        known = len(tallies)
        tallies, cluster = _merged(np.vstack([tallies, np.transpose(own)]), front, labels[0], known)
        last = np.where(labels[-1] > 0, cluster[known + labels[-1]], cluster[0])
        growing = np.union1d(last, cluster[0])
        connected += _spanning(np.delete(tallies, growing, axis=0))
        tallies, front = tallies[growing], np.searchsorted(growing, last)
    return connected + _spanning(tallies)


def _merged(
    tallies: NDArray, before: NDArray, after: NDArray, known: int
) -> tuple[NDArray, NDArray]:
    """The tallies of clusters that touch across two slices summed, and the new number of each."""
    touch = (before > 0) & (after > 0)
    pairs = before[touch], known + after[touch]
    links = sparse.coo_array((touch[touch], pairs), shape=(len(tallies),) * 2)
    count, cluster = connected_components(links, directed=False)
    merged = np.zeros((count, 3), np.int64)
    np.add.at(merged, cluster, tallies)
    return merged, cluster


def _spanning(tallies: NDArray) -> int:
    return int(tallies[tallies.all(axis=1), 0].sum())
