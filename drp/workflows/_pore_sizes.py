"""The folder of ``drp pore-sizes``."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from drp._files import FilePath
from drp.errors import InputError
from drp.image._pore_sizes import PoreSizes
from drp.viz.scan._measurements import plot_pore_sizes
from drp.workflows._output import write_folder


def write_pore_sizes(out: FilePath, sizes: PoreSizes) -> Path:
    """Write a distribution of pore sizes as a table, a plot and a summary.

    Args:
        out: A new or empty folder.
        sizes: The result of `pore_sizes`, in voxels or in metres.

    Returns:
        The folder, with ``pore-sizes.csv``, ``pore-sizes.png`` and ``summary.txt``.
    """
    if not isinstance(sizes, PoreSizes):
        raise InputError("Give the folder first, and then the result of drp.pore_sizes.")
    columns = {f"diameter_{sizes.unit}": sizes.diameters, "fraction": sizes.fractions}
    table = pd.DataFrame(columns | {"cumulative_fraction": sizes.fractions.cumsum()})
    figure = Figure(figsize=(6, 4), layout="constrained")
    plot_pore_sizes(sizes, ax=figure.add_subplot())
    files = {
        "pore-sizes.csv": table.to_csv(index=False, lineterminator="\n"),
        "pore-sizes.png": lambda file: figure.savefig(file, dpi=200),
        "summary.txt": sizes.summary(),
    }
    return write_folder(out, files)
