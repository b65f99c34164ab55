"""drp.upscale_permeability against direct solves, in docs/validation/upscaling.md."""

import argparse
import math
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from _docs import write_table
from _rocks import ROCKS, data_file, read_rock

import drp

# The axis of the flow, and the block sizes.
CASES = {
    "Berea": (0, (200, 100)),
    "Bentheimer": (0, (200, 100)),
    "Fontainebleau": (0, (200, 100)),
    "Estaillades": (2, (200,)),
}
FONTAINEBLEAU_CROP = (slice(400),) * 3
# The edge of the random crops of each rock, and the blocks as shares of that edge.
CROP_EDGES = {"Berea": 144, "Bentheimer": 168, "Fontainebleau": 192, "Buff Berea, coarsened": 132}
BLOCK_SHARES = (2 / 3, 1 / 2, 1 / 2, 1 / 3) * 2
# The constants of the stated error were set on the crops of another seed.
SEED = 1


def read_pores(name: str) -> np.ndarray:
    if name in ROCKS:
        return read_rock(name).pores
    file, step = ("fontainebleau.tif", 1) if name == "Fontainebleau" else ("buff-berea.tif", 3)
    return np.asarray(drp.read_volume(data_file(file)).data[::step, ::step, ::step]) == 0


def rock_and_direct_k(name: str, axis: int) -> tuple[drp.Rock, float]:
    """The direct k is that of a separate float64 solver, for the rocks that it was run on."""
    if name == "Fontainebleau":
        rock = drp.segment(read_pores(name)[FONTAINEBLEAU_CROP], voxel_size="5.7 um")
        return rock, drp.permeability(rock, axis).k_voxel
    rock, table = read_rock(name), pd.read_csv(data_file("flow-reference.csv"))
    same = table.file.str.startswith(name.lower()) & (table.axis == axis)
    return rock, table[same & (table.size0 == len(rock.pores))].k_voxel.item()


def whole_scans(out: Path | None) -> Iterator[dict[str, object]]:
    for name, (axis, blocks) in CASES.items():
        rock, direct = rock_and_direct_k(name, axis)
        for block in blocks:
            start, folder = time.process_time(), out and out / f"{name}-{block}"
            result = drp.upscale_permeability(rock, axis, block, out=folder, progress=False)
            off = result.k_voxel / direct - 1
            row: dict[str, object] = {
                "Rock": f"{name} {len(rock.pores)}³",
                "`block`": block,
                "Largest block": f"{max(np.diff(result.edges[axis]))}³",
                "Sealed blocks alone": f"{result.plain_k_voxel / direct - 1:+.1%}",
                "Result": f"{off:+.1%}",
                "Stated error": f"{result.error:.1%}" if math.isfinite(result.error) else "unknown",
                "Covered": "yes" if abs(off) <= result.error else "**no**",
            }
            if math.isinf(result.error):
                row["Covered"] = ""
            print(*row.values(), f"{time.process_time() - start:.0f} s of CPU", flush=True)
            yield {key: str(value).replace("-", "−") for key, value in row.items()}


def small_crops() -> Iterator[dict[str, object]]:
    """Blocks that hold only a few grains are the hard test of the stated error."""
    random = np.random.default_rng(SEED)
    for name, edge in CROP_EDGES.items():
        pores, found = read_pores(name), []
        for share in BLOCK_SHARES:
            origin, axis = random.integers(0, len(pores) - edge, 3), int(random.integers(3))
            crop = pores[tuple(slice(start, start + edge) for start in origin)]
            if direct := drp.permeability(crop, axis, progress=False).k_voxel:
                result = drp.upscale_permeability(crop, axis, round(share * edge), progress=False)
                found.append((result.k_voxel / direct, result.plain_k_voxel / direct, result.error))
        ratios, plain, errors = np.transpose(found)
        off, known = abs(ratios - 1), np.isfinite(errors)
        yield {
            "Crops": f"{len(found)} of {name}, {edge}³",
            "Sealed blocks alone": f"{np.median(abs(plain - 1)):.0%}",
            "Result": f"{np.median(off):.0%}",
            "Error unknown": int((~known).sum()),
            "Covered": f"{(off <= errors)[known].sum()} of {known.sum()}",
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="a folder to keep the blocks in, and resume from")
    warnings.simplefilter("ignore", drp.DrpWarning)
    write_table("validation/upscaling.md", "accuracy", list(whole_scans(parser.parse_args().out)))
    write_table("validation/upscaling.md", "coverage", list(small_crops()))


if __name__ == "__main__":
    main()
