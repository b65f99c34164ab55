"""Measure the default segmentation: accuracy on real rock, then time and memory on 400³.

Name any of slices, berea and cost to run only those. The first two need DRP_DATA. Exits with 1 on
a miss.
"""

import logging
import sys
import time
import tracemalloc
from unittest import mock

import numpy as np
from _rocks import data_file, read_rock
from scipy import ndimage

import drp
from drp.image._grey import automatic

WINDOW = np.s_[:, 250:810, 225:785]
PORE, GRAIN, DENSE = 0, 2, 3


def judge(text: str, met: bool) -> bool:
    print(f"{text}: {'met' if met else 'MISSED'}", flush=True)
    return met


def dice(found: np.ndarray, truth: np.ndarray) -> float:
    return 2 * np.sum(found & truth) / (found.sum() + truth.sum())


def with_mineral(grey: np.ndarray, mask: np.ndarray, share: float) -> np.ndarray:
    """Slices with this share of their grains brightened, or with no dense mineral at all."""
    if not share:
        near = ndimage.binary_dilation(mask == DENSE, np.ones((1, 5, 5), bool))
        return np.where(near & (grey > 165), np.median(grey[mask == GRAIN]), grey).astype(np.uint8)
    field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=grey.shape), (0, 20, 20))
    chosen = (field < np.quantile(field, share)) & (mask == GRAIN)
    glow = 95 * ndimage.gaussian_filter(chosen.astype(float), (0, 1, 1))
    return np.clip(grey + glow, 0, 255).astype(np.uint8)


def slices() -> bool:
    folder = data_file("berea.tif").parents[1] / "grey"
    whole, masks = (
        drp.read_volume(
            sorted(folder.glob(f"sandstone_versa_*_{kind}.tif")), voxel_size="2.231 um"
        ).data
        for kind in ("grey", "mask")
    )
    grey, mask = whole[WINDOW], masks[WINDOW]

    def each(images: np.ndarray) -> np.ndarray:
        return np.array([drp.segment(image).pores for image in images])

    cases = {"window": each(grey), "whole slices": each(whole)[WINDOW]}
    for share in (0, 0.3, 0.6, 0.9):
        cases[f"mineral in {share:.0%} of grains"] = each(with_mineral(grey, mask, share))
    truth, met = mask == PORE, True
    print(f"Masks: porosity {truth.mean():.3f}. Targets: Dice 0.85, porosity within 0.02.")
    for name, pores in cases.items():
        miss = np.abs(pores.mean(axis=(1, 2)) - truth.mean(axis=(1, 2))).max()
        met &= judge(
            f"{name}: porosity {pores.mean():.3f} (worst slice off by {miss:.3f}), Dice "
            f"{dice(pores, truth):.3f} (worst slice {min(map(dice, pores, truth)):.3f})",
            dice(pores, truth) >= 0.85 and miss <= 0.02,
        )
    for share in (0, 1 / 3, 1):
        with mock.patch.object(automatic, "_TOWARD_CLAY", share):
            pores = each(grey)
        print(f"Clay share {share:.2f}: porosity {pores.mean():.3f}, Dice {dice(pores, truth):.3f}")
    return met


def scanned(pores: np.ndarray, cupping: float) -> np.ndarray:
    """A blur of 1 voxel and noise of 15%. ``cupping`` is the gain at the middle of the sides."""
    rows, columns = np.ogrid[-1 : 1 : pores.shape[1] * 1j, -1 : 1 : pores.shape[2] * 1j]
    grey = 0.5 + ndimage.gaussian_filter((~pores).astype(np.float32), 1)
    grey *= 1 + cupping * (rows**2 + columns**2)
    return grey + 0.15 * np.random.default_rng(0).standard_normal(grey.shape, np.float32)


def berea() -> bool:
    truth, met = read_rock("Berea"), True
    middle = (slice(100, 300),) * 3
    k = drp.permeability(truth.crop(middle)).k_voxel
    print(f"Berea: porosity {truth.porosity:.4f}. k is that of the central 200³, along axis 0.")
    for cupping in (0, 0.15):
        rock = drp.segment(scanned(truth.pores, cupping))
        change = drp.permeability(rock.crop(middle)).k_voxel / k - 1
        met &= judge(
            f"cupping {cupping:.0%}: porosity {rock.porosity:.4f} (target: within 0.01), Dice "
            f"{dice(rock.pores, truth.pores):.3f}, k {change:+.1%}",
            abs(rock.porosity - truth.porosity) <= 0.01,
        )
    return met


def cost() -> bool:
    field = np.random.default_rng(1).standard_normal((400,) * 3, np.float32)
    field = ndimage.gaussian_filter(field, 3)
    grey = scanned(field < -0.84 * field.std(), cupping=0.15)
    start, cpu = time.perf_counter(), time.process_time()
    drp.segment(grey)
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    tracemalloc.start()  # In a run of its own, as it slows the work.
    drp.segment(grey)
    ratio = 1 + tracemalloc.get_traced_memory()[1] / grey.nbytes
    tracemalloc.stop()
    quick = judge(f"400³ in {seconds:.1f} s ({cpu:.1f} s of CPU; target 30 s)", seconds <= 30)
    return judge(f"Arrays peak at {ratio:.2f}× the scan, with it (target 4)", ratio <= 4) and quick


if __name__ == "__main__":
    logging.getLogger("drp").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (slices, berea, cost)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
