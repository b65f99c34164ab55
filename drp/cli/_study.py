"""drp study and drp demo."""

import itertools
import os
import warnings
from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._options import solver_options
from drp.cli._read_options import read_options
from drp.cli._segment_options import announce, load_rock, segment_options

_DEMO_SCAN_SIZE = 192
_DEMO_CUBE_SIZE = 64


@click.command()
@click.option("--out", metavar="DIR", help="A new folder.  [default: drp-demo, drp-demo-2, ...]")
@plain_console()
def demo(out: str | None) -> None:
    """Run the whole job on a synthetic grey-scale sandstone."""
    if out is None:
        names = itertools.chain(["drp-demo"], (f"drp-demo-{n}" for n in itertools.count(2)))
        out = next(name for name in names if not os.path.lexists(name))
    rock = drp.segment(drp.synthetic_sandstone(_DEMO_SCAN_SIZE))
    announce(rock)
    _print_study(rock, size=_DEMO_CUBE_SIZE, out=out)


@click.command()
@read_options
@segment_options
@click.option("--out", metavar="DIR", required=True, help="A new or empty folder for the results.")
@click.option("--count", type=int, help="The number of subvolumes.  [default: 30]")
@click.option("--size", default=128, help="The edge of a subvolume in voxels.")
@click.option("--seed", default=0, help="Fixes the random origins.")
@click.option(
    "--layout",
    type=click.Choice(["random", "spanning", "grid"]),
    default="random",
    help="Random origins, evenly spaced porosities, or every cube of a grid.",
)
@click.option(
    "--d-f",
    type=click.Choice(["mass", "surface", "sizes", "analytic"]),
    default="mass",
    help="D_f by box counting on the pores or their walls, from the pore sizes, or by formula.",
)
@click.option(
    "--d-t",
    type=click.Choice(["tortuosity", "streamlines", "analytic"]),
    default="tortuosity",
    help="D_t from the flow's tortuosity, by box counting on streamlines, or by formula.",
)
@solver_options
@plain_console()
def study(**options: Any) -> None:
    """Fit permeability against porosity over subvolumes of a scan.

    VOLUME is a scan: a file, a folder of slices, or a pattern in quotes such as "scan/*.png".
    """
    rock, settings = load_rock(lazy=True, **options)
    _print_study(rock, **settings)


def _print_study(rock: "drp.Rock", **settings: Any) -> None:
    # The library warns of a missing trend, so as to return the table. Here it is an error.
    warnings.filterwarnings("ignore", "No trend was fitted", drp.DrpWarning)
    warnings.simplefilter("ignore", drp.ResolutionWarning)  # The summary says it.
    result = drp.run_study(rock, **settings)
    print(result.summary())
    if not result.trends:
        raise drp.InputError(f"{result.notes[0]} The table is kept in {result.folder}.")
