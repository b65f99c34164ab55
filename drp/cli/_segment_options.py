"""The options that say how to segment a scan."""

from typing import Any

import click

import drp
from drp.cli._console import say
from drp.cli._options import together
from drp.cli._read_options import load_scan

segment_options = together(
    click.option("--pore-value", type=float, help="The label of the pores in a segmented image."),
    click.option(
        "--threshold",
        type=float,
        help="For a grey image: the grey value up to which a voxel is pore.  [default: automatic]",
    ),
    click.option(
        "--smoothing",
        type=float,
        help="For a grey image: the Gaussian filter's sigma in voxels.  [default: 0.7]",
    ),
)


def load_rock(
    pore_value: float | None, threshold: float | None, smoothing: float | None, **options: Any
) -> tuple["drp.Rock", dict[str, Any]]:
    """The rock that the read and segment options describe, and the options that are left."""
    scan, others = load_scan(**options)
    rock = drp.segment(scan, pore_value, threshold=threshold, smoothing=smoothing)
    announce(rock)
    return rock, others


def announce(rock: "drp.Rock") -> None:
    if rock.threshold is not None:
        say(
            f"Segmented {rock.source} at the {rock.method} {rock.threshold:.6g}, with smoothing "
            f"{rock.smoothing:g}: porosity {rock.porosity:.4f}."
        )
