"""drp permeability."""

from typing import Any

import click
from click.core import ParameterSource

import drp
from drp.cli._console import plain_console
from drp.cli._flow_report import flow_json, flow_text, tensor_text
from drp.cli._options import solver_options
from drp.cli._read_options import read_options
from drp.cli._segment_options import load_rock, segment_options


@click.command()
@read_options
@segment_options
@solver_options
@click.option(
    "--boundary",
    type=click.Choice(["sealed", "periodic"]),
    default="sealed",
    help="Walls on the four sides, or all axes wrapped.",
)
@click.option("--tensor", is_flag=True, help="Solve along all three axes, for the full tensor.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@plain_console()
def permeability(axis: int, tensor: bool, as_json: bool, **options: Any) -> None:
    """Compute the permeability of a scan.

    VOLUME is a TIFF stack, a .npy file, or a raw file that may be gzipped.
    """
    if (
        tensor
        and click.get_current_context().get_parameter_source("axis") != ParameterSource.DEFAULT
    ):
        raise drp.InputError("--tensor solves along all three axes: leave out --axis.")
    rock, solver = load_rock(**options)
    result = (
        drp.permeability_tensor(rock, **solver)
        if tensor
        else drp.permeability(rock, axis, **solver)
    )
    if as_json:
        print(flow_json(result, tensor=tensor))
    else:
        print(tensor_text(result) if tensor else flow_text(result))
