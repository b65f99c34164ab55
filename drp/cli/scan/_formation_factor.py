"""drp formation-factor."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command
from drp.cli._options import json_option, print_result, solver_flags
from drp.cli.scan._property_options import option_flags
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_rock, segment_options
from drp.simulate._settings import CONDUCTION


@command("drp formation-factor berea.tif --pore-value 0 --axis 2", title="Current")
@read_options
@segment_options
@click.option("--axis", default=0, help="The NumPy axis of the current; 0 runs across the slices.")
@option_flags("conductivity")
@solver_flags(CONDUCTION)
@json_option
@plain_console()
def formation_factor(as_json: bool, **options: Any) -> None:
    """Compute the formation factor and the electrical tortuosity.

    VOLUME is a scan, as for drp permeability.
    """
    rock, solver = load_rock(lazy=True, **options)
    print_result(drp.formation_factor(rock, **solver), as_json)
