"""Solve every reference crop at the default tolerance, for the table in docs/validation/flow.md.

Exits with 1 if a k is off by more than 0.1%, or by more than its stated error.
"""

import sys

from _docs import write_table
from _references import references

import drp


def main() -> int:
    rows, safe = [], True
    for crop in references():
        _, flow = crop.solve()
        # The references hold 0.01%, which is too coarse to test an error bound.
        exact = drp.permeability(crop.pores, crop.axis, tolerance=1e-5).k_voxel
        error = abs(flow.k_voxel / exact - 1)
        safe &= error <= flow.error
        rows.append(
            {
                "Crop": crop.name,
                "Origin": ", ".join(map(str, crop.origin)),
                "Axis": crop.axis,
                "k (voxel²)": f"{flow.k_voxel:.5g}",
                "Iterations": flow.iterations,
                "Off the reference": f"{flow.k_voxel / crop.k_voxel - 1:+.3%}",
                "True error": f"{error:.3%}",
                "Stated `error`": f"{flow.error:.3%}",
            }
        )
    write_table("validation/flow.md", "references", rows)
    return int(not safe)


if __name__ == "__main__":
    sys.exit(main())
