"""drp.analyse on a real scan at coarser voxels, and its time against k and F on voxels.

Targets: in blocks of 3, porosity within 0.005, k within 12% and F within 10% of the full
resolution; and at most five times the time.
"""

import logging
import time
import warnings
from collections.abc import Callable

import numpy as np
from _docs import write_table, write_text
from _known_rocks import block_mean
from _machine import describe
from _rocks import data_file

import drp

PAGE = "validation/known-rocks.md"


def read(name: str) -> np.ndarray:
    return drp.read_volume(data_file("..").resolve() / name).data


def on_voxels(image: np.ndarray) -> tuple[float, float, float]:
    rock = drp.segment(image)
    return rock.porosity, drp.permeability(rock).k_voxel, drp.formation_factor(rock).value


def coarser(scan: np.ndarray) -> None:
    rows = []
    for edge in (1, 2, 3, 4):
        image = block_mean(scan, edge) if edge > 1 else scan
        result, scale = drp.analyse(image), np.array([1, edge**2, 1])
        estimates = result.porosity, result.k_voxel, result.formation_factor
        smooth, voxel = scale * [each.value for each in estimates], scale * on_voxels(image)
        if edge == 1:
            full = smooth, voxel
        k = result.k_voxel
        rows.append(
            {
                "Block": edge,
                "Throat (voxels)": f"{result.throat_voxels:.1f}",
                "Porosity": f"{smooth[0]:.4f}",
                "k (voxel² of the scan)": "{:.3f} ({:.3f}–{:.3f})".format(
                    *(edge**2 * end for end in (k.value, k.low, k.high))
                ),
                "Change of k": f"{smooth[1] / full[0][1] - 1:+.1%}",
                "F": f"{smooth[2]:.2f}",
                "Change of F": f"{smooth[2] / full[0][2] - 1:+.1%}",
                "On voxels: k, F": "{:+.0%}, {:+.0%}".format(*(voxel / full[1] - 1)[1:]),
            }
        )
    write_table(PAGE, "coarser", rows)


def seconds(job: Callable[[np.ndarray], object], image: np.ndarray) -> float:
    times = []
    for _ in range(2):
        start = time.perf_counter()
        job(image)
        times.append(time.perf_counter() - start)
    return min(times)


def timed(images: dict[str, np.ndarray]) -> None:
    rows = []
    for name, image in images.items():
        plain, whole = seconds(on_voxels, image), seconds(drp.analyse, image)
        times = {"Segmenting, k and F on voxels": f"{plain:.1f} s", "drp.analyse": f"{whole:.1f} s"}
        rows.append({"Scan": name} | times | {"Ratio": f"{whole / plain:.1f}"})
    write_table("validation/analyse.md", "time", rows)
    write_text("validation/analyse.md", "machine", f"On {describe()}.\n")


def main() -> None:
    warnings.simplefilter("ignore", drp.DrpWarning)
    logging.getLogger("drp").setLevel(logging.ERROR)
    scan = read("grey/bentheimer_grey.tif")
    coarser(scan)
    timed(
        {
            "Cemented spheres, grey, 128³": read("phantoms/cemented_spheres_128.tif"),
            "Berea, labels, 200³": read("rocks/berea.tif")[:200, :200, :200] == 0,
            "Bentheimer, grey, 288³": scan,
        }
    )


if __name__ == "__main__":
    main()
