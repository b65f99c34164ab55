"""drp upscale."""

import warnings
from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import SOLVER, command, titled
from drp.cli._options import axis_option, json_option, print_result, solver_flags
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_rock, segment_options
from drp.simulate._settings import CUBES


@command("drp upscale berea.tif --voxel-size 5.345um --pore-value 0 --out blocks", title="Blocks")
@read_options
@segment_options
@click.option("--out", metavar="DIR", help="A folder for the results: new, or one to resume.")
@click.option("--block", default=200, help="The longest edge of a block in voxels.")
@axis_option
@solver_flags(CUBES)
@titled(
    SOLVER,
    click.option(
        "--scheduler", metavar="ADDRESS", help="Solve on the workers of this Dask scheduler."
    ),
)
@json_option
@plain_console()
def upscale(scheduler: str | None, as_json: bool, **options: Any) -> None:
    """Compute the permeability of a scan too large for memory, from its blocks.

    VOLUME is a scan, as for drp permeability.
    """
    rock, settings = load_rock(lazy=True, keep_in_file=scheduler is not None, **options)
    if not as_json:
        warnings.simplefilter("ignore", drp.ResolutionWarning)  # The summary says it.
    result = drp.upscale_permeability(rock, client=scheduler, **settings)
    print_result(result, as_json, result.folder)
