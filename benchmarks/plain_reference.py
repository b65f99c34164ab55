"""Solve the sealed flow and conduction problems plainly, with no code of drp's, and compare.

    python benchmarks/plain_reference.py              a synthetic sandstone, with no download
    python benchmarks/plain_reference.py berea.tif    the 64³ corner of the public Berea image

With the image, it also checks the reference values of that crop, and writes a table of
docs/validation/flow.md. Exits with 1 if drp is further off than its stated error, or a reference
value further than 0.01%.
"""

import argparse
import itertools
import sys
import warnings

import numpy as np
import tifffile
from _docs import write_table
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg

import drp

# The separate solver's k in voxel² and F, for the first 64³ voxels of Berea along axis 0.
BEREA = 0.0277848, 26.4938
REFERENCE_ERROR = 1e-4

# D3Q19, in an order in which direction 18 − q is the reverse of q.
C = np.array([c for c in itertools.product((-1, 0, 1), repeat=3) if np.abs(c).sum() < 3])
W = np.array([1 / 3, 1 / 18, 1 / 36])[np.abs(C).sum(axis=1)]
# Any relaxation time gives the same k. This one suits the pores of a sandstone.
TAU = 0.56
STEPS_PER_LOOK, SETTLED, MOST_STEPS = 500, 1e-7, 100_000


def spanning(pores: np.ndarray) -> np.ndarray:
    labels, _ = ndimage.label(pores)
    return pores & np.isin(labels, np.intersect1d(labels[0], labels[-1]))


def numbered(kept: np.ndarray) -> np.ndarray:
    number = np.full(kept.shape, -1)
    number[kept] = np.arange(kept.sum())
    return number


def permeability(pores: np.ndarray) -> float:
    """k along axis 0, by time steps in float64 on the sample joined to its mirror image."""
    kept = spanning(pores)
    kept = np.pad(np.concatenate([kept, kept[::-1]]), [(0, 0), (0, 1), (0, 1)])
    number, own = numbered(kept), np.arange(kept.sum())
    source = np.empty((len(own), 19), np.intp)
    for q, c in enumerate(C):
        behind = np.roll(number, c, axis=(0, 1, 2))[kept]
        source[:, q] = np.where(behind >= 0, 19 * behind + q, 19 * own + 18 - q)

    one = np.eye(19)
    even, odd = (one + one[::-1]) / 2, (one - one[::-1]) / 2
    rates = even / TAU + odd / (0.5 + 3 / 16 / (TAU - 0.5))
    collision = one - rates @ (one - W[:, None] * (1 + 3 * C @ C.T))
    force = 3 * W * C[:, 0]

    f, before = np.tile(-force / 2, (len(own), 1)), np.inf
    for _ in range(MOST_STEPS // STEPS_PER_LOOK):
        for _ in range(STEPS_PER_LOOK):
            f = (f @ collision.T + force).take(source)
        k = (TAU - 0.5) / 3 * np.sum(f @ C[:, 0] + 0.5) / (2 * pores.size)
        if abs(k - before) < SETTLED * k:
            return k
        before = k
    sys.exit("The time steps did not settle.")


def formation_factor(pores: np.ndarray) -> float:
    """F along axis 0, from unit resistors between voxels and half of one to each electrode."""
    number = numbered(spanning(pores))
    size = number.max() + 1
    lines = [np.moveaxis(number, axis, 0) for axis in range(3)]
    pairs = np.concatenate([[each[:-1].ravel(), each[1:].ravel()] for each in lines], axis=1)
    pairs = pairs[:, pairs.min(axis=0) >= 0]
    links = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (size, size))
    links += links.T
    inlet, outlet = (2.0 * np.isin(np.arange(size), number[end]) for end in (0, -1))
    matrix = sparse.diags_array(links.sum(axis=1) + inlet + outlet) - links
    potential, failed = cg(matrix, inlet, rtol=1e-11)
    if failed:
        sys.exit("The potential did not converge.")
    return pores[0].size / len(pores) / (outlet @ potential)


def compare(name: str, pores: np.ndarray, *references: float) -> tuple[list, bool]:
    """The rows for k and F, and whether all agrees."""
    flow, current = drp.permeability(pores), drp.formation_factor(pores)
    found = [
        ("k (voxel²)", permeability(pores), flow.k_voxel, flow.error),
        ("F", formation_factor(pores), current.value, current.error),
    ]
    rows, agrees = [], True
    for index, (quantity, plain, value, error) in enumerate(found):
        row = {"Crop": name, "Quantity": quantity, "Plain solver": f"{plain:.6g}"}
        if references:
            row["Reference"] = f"{references[index]:.6g}"
            agrees &= abs(references[index] / plain - 1) <= REFERENCE_ERROR
        rows.append(row | {"drp": f"{value:.6g}", "drp's difference": f"{value / plain - 1:+.3%}"})
        agrees &= abs(value / plain - 1) <= error
    return rows, agrees


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("berea", nargs="?", help="the 400³ image, whose pores are 0")
    path = parser.parse_args().berea
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    if path:
        rows, agrees = compare("Berea 64³", tifffile.imread(path)[:64, :64, :64] == 0, *BEREA)
    else:
        rows, agrees = compare("Synthetic 48³", drp.segment(drp.synthetic_sandstone(48)).pores)
    write_table("validation/flow.md" if path else None, "plain reference", rows)
    return int(not agrees)


if __name__ == "__main__":
    sys.exit(main())
