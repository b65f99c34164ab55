"""drp representative."""

import re
import warnings
from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command
from drp.cli._options import axis_option, print_summary, solver_flags
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_rock, segment_options
from drp.simulate._settings import CUBES


def _parse_sizes(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    try:
        return None if text is None else [int(size) for size in re.findall(r"[^\s,;]+", text)]
    except ValueError:
        raise click.BadParameter(f"give whole numbers, as in 32,64,128, not {text!r}.") from None


@command("drp representative berea.tif --pore-value 0 --sizes 32,64,128 --out sizes", title="Cubes")
@read_options
@segment_options
@click.option("--out", metavar="DIR", help="A folder for the results: new, or one to resume.")
@click.option(
    "--sizes",
    metavar="N,N,...",
    callback=_parse_sizes,
    help="The edges of the cubes in voxels.  [default: 1/16 to 1/2 of the scan]",
)
@click.option("--count", default=16, help="The most cubes of each size.")
@click.option("--seed", default=0, help="Fixes the choice of cubes.")
@click.option("--porosity-limit", default=0.05, help="The relative spread of a settled porosity.")
@click.option("--k-limit", default=0.2, help="The relative spread of a settled permeability.")
@axis_option
@solver_flags(CUBES)
@plain_console()
def representative(**options: Any) -> None:
    """Find the sample size at which porosity and k settle.

    VOLUME is a scan, as for drp permeability.
    """
    rock, settings = load_rock(lazy=True, **options)
    warnings.simplefilter("ignore", drp.ResolutionWarning)  # The summary says it.
    print_summary(drp.representative_volume(rock, **settings))
