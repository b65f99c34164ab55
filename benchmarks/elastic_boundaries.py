"""Measure how the faces of a cube bias its elastic moduli.

One block of Berea is solved whole, and then as cubes that tile it. Needs DRP_DATA. At the full
size it fills in docs/validation/elasticity.md.
"""

import argparse
from itertools import product

import numpy as np
from _docs import write_table
from _rocks import read_rock

import drp

SIZE = 192
# The true error is then some hundred times less, and below the digits that are shown.
TOLERANCE = 0.03


def mean_moduli(pores: np.ndarray, edge: int, boundary: str) -> tuple[float, float]:
    spans = [slice(start, start + edge) for start in range(0, len(pores), edge)]
    results = [
        drp.elastic_moduli(pores[window], "quartz", boundary=boundary, tolerance=TOLERANCE)
        for window in product(spans, repeat=3)
    ]
    bulk, shear = np.mean([(result.bulk, result.shear) for result in results], axis=0)
    return bulk, shear


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=SIZE, help="a multiple of 4")
    size = parser.parse_args().size
    pores = read_rock("Berea").pores[:size, :size, :size]
    rows = []
    for parts in (4, 2, 1):
        row: dict[str, object] = {"Cubes": f"{parts**3} of {size // parts}³"}
        for boundary in ("mirror", "periodic", "clamped"):
            row[f"`{boundary}`"] = "{:.1f}, {:.1f}".format(
                *mean_moduli(pores, size // parts, boundary)
            )
        rows.append(row)
    bound = drp.hashin_shtrikman([pores.mean(), 1 - pores.mean()], [0, 37], [0, 44])
    print(f"Porosity {pores.mean():.4f}, bounds {bound.bulk_upper:.1f}, {bound.shear_upper:.1f}")
    write_table("validation/elasticity.md" if size == SIZE else None, "boundaries", rows)


if __name__ == "__main__":
    main()
