"""drp analyse."""

import warnings
from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command
from drp.cli._options import axis_option, json_option, print_result, solver_flags, take_solver
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_scan_and_rock, segment_options
from drp.simulate._settings import ANALYSIS


@command("drp analyse scan.tif --voxel-size 3.06um --out analysis", title="Flow and current")
@read_options
@segment_options
@axis_option
@solver_flags(ANALYSIS)
@click.option("--out", metavar="DIR", help="A new or empty folder for the report.")
@json_option
@plain_console()
def analyse(axis: int, out: str | None, as_json: bool, **options: Any) -> None:
    """Find porosity, permeability and formation factor, with 95% intervals.

    VOLUME is a grey or labelled scan: a file, a folder of slices, or a pattern in quotes.
    """
    from drp.workflows._output import check_free

    solver = take_solver(ANALYSIS, options)
    check_free(out)
    _, rock, _ = load_scan_and_rock(lazy=True, **options)
    if not as_json:
        warnings.simplefilter("ignore", drp.ResolutionWarning)  # The summary says it.
    result = drp.analyse(rock, axis, out=out, **solver)
    print_result(result, as_json, result.folder)
