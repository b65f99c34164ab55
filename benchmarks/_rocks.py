"""The rocks in the folder DRP_DATA that the benchmarks use."""

import os
import sys
from pathlib import Path

import numpy as np
from _known_rocks import spheres
from numpy.typing import NDArray

import drp

# File, shape if it is raw, voxel size and pore value.
ROCKS = {
    "Berea": ("berea.tif", None, "5.345 um", 0),
    "Bentheimer": ("bentheimer.tif", None, "3.182 um", 255),
    "Estaillades": ("estaillades.raw.gz", (250, 250, 250), "4 um", 0),
}
# These have no reference solves.
LARGE_ROCKS = {
    "Fontainebleau": ("fontainebleau.tif", None, "5.7 um", 0),
    "Buff Berea": ("buff-berea.tif", None, "2.25 um", 0),
}
# The scan tells neither number, so both are assumptions.
ESTAILLADES_MICRO = {1: (0.2, "10 mD")}


def data_file(name: str, folder: str = "rocks") -> Path:
    if not os.environ.get("DRP_DATA"):
        sys.exit("Set DRP_DATA to the folder that holds rocks/.")
    return Path(os.environ["DRP_DATA"]) / folder / name


def cemented_spheres(n: int) -> NDArray[np.float32]:
    """Each voxel's distance from the wall of a periodic pack, in voxels, positive in the pores."""
    table = np.loadtxt(data_file("cemented_spheres.csv", "phantoms"), delimiter=",", skiprows=1)
    return n * spheres(n, table[:, :3], table[:, 3])


def read_rock(name: str) -> drp.Rock:
    file, shape, voxel_size, pore_value = (ROCKS | LARGE_ROCKS)[name]
    scan = drp.read_volume(data_file(file), shape=shape, voxel_size=voxel_size)
    return drp.segment(scan, pore_value=pore_value)
