"""The crops of real rocks whose permeability is known from a separate solver."""

import time
import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from _rocks import ROCKS, data_file, read_rock

import drp

warnings.simplefilter("ignore", drp.ResolutionWarning)


@dataclass(frozen=True, eq=False)
class Reference:
    name: str
    origin: tuple[int, ...]
    pores: np.ndarray
    axis: int
    k_voxel: float
    kept: int

    def solve(self, threads: int | None = None) -> tuple[float, drp.Flow]:
        """The seconds from a boolean array to k. A k that misses 0.1% ends the benchmark."""
        start = time.perf_counter()
        flow = drp.permeability(self.pores, self.axis, threads=threads)
        seconds = time.perf_counter() - start
        if not (flow.converged and abs(flow.k_voxel / self.k_voxel - 1) <= 1e-3):
            raise SystemExit(f"{self.name}: {flow} misses the reference, {self.k_voxel}.")
        return seconds, flow


@cache
def references() -> list[Reference]:
    rocks = {file: (name, read_rock(name).pores) for name, (file, *_) in ROCKS.items()}
    found = []
    for row in pd.read_csv(data_file("flow-reference.csv")).itertuples():
        name, pores = rocks[row.file]
        origin, shape = (row.origin0, row.origin1, row.origin2), (row.size0, row.size1, row.size2)
        window = tuple(slice(at, at + size) for at, size in zip(origin, shape, strict=True))
        crop = np.ascontiguousarray(pores[window])
        size = f"{shape[0]}³" if len(set(shape)) == 1 else " × ".join(map(str, shape))
        kept = round(row.connected_porosity * crop.size)
        found.append(Reference(f"{name} {size}", origin, crop, row.axis, row.k_voxel, kept))
    return found


def reference(name: str) -> Reference:
    """The crop of this name at the origin of its scan."""
    return next(each for each in references() if each.name == name and not any(each.origin))
