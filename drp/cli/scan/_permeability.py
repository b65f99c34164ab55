"""drp permeability."""

from typing import Any

import click
from click.core import ParameterSource

import drp
from drp.cli._console import plain_console
from drp.cli._options import dry_run_option, solver_options
from drp.cli.scan._flow_report import flow_json, flow_text, resolution_text, tensor_text
from drp.cli.scan._micro_option import micro_option
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_rock, segment_options


@click.command()
@read_options
@segment_options
@solver_options
@micro_option
@click.option(
    "--boundary",
    type=click.Choice(["sealed", "periodic"]),
    default="sealed",
    help="Walls on the four sides, or all axes wrapped.",
)
@click.option("--tensor", is_flag=True, help="Solve along all three axes, for the full tensor.")
@click.option(
    "--refine",
    type=int,
    is_flag=False,
    flag_value=2,
    metavar="[N]",
    help="Also solve with each voxel edge split into 2 to N parts, and extrapolate k. N is 2 if "
    "left out, and takes N^3 times the memory.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@dry_run_option
@plain_console()
def permeability(
    axis: int, tensor: bool, refine: int | None, as_json: bool, dry_run: bool, **options: Any
) -> None:
    """Compute the permeability of a scan.

    VOLUME is a scan: a file, a folder of slices, or a pattern in quotes such as "scan/*.png".
    """
    if (
        tensor
        and click.get_current_context().get_parameter_source("axis") != ParameterSource.DEFAULT
    ):
        raise drp.InputError("--tensor solves along all three axes: leave out --axis.")
    if tensor and refine is not None:
        raise drp.InputError("--refine works along one axis: leave out --tensor.")
    rock, solver = load_rock(lazy=True, **options)
    if dry_run:
        from drp.workflows.study._dry_run import describe_solve

        print(describe_solve(rock, axis, tensor=tensor, refine=refine, **solver))
    elif tensor:
        result = drp.permeability_tensor(rock, **solver)
        print(flow_json(result, tensor=True) if as_json else tensor_text(result))
    elif refine is None:
        flow = drp.permeability(rock, axis, **solver)
        print(flow_json(flow, tensor=False) if as_json else flow_text(flow))
    else:
        fine = drp.extrapolate_resolution(rock, axis, refine=refine, **solver)
        print(
            flow_json(fine.flow, tensor=False, resolution=fine)
            if as_json
            else resolution_text(fine)
        )
