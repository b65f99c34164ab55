"""drp permeability."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command
from drp.cli._options import (
    axis_option,
    dry_run_option,
    json_option,
    print_result,
    solver_flags,
    take_solver,
    was_given,
)
from drp.cli.scan._micro_option import micro_option
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_rock, segment_options
from drp.simulate._settings import FLOW


@command(
    "drp permeability berea.tif --voxel-size 5.345um --pore-value 0",
    "drp permeability berea.tif --voxel-size 5.345um --pore-value 0 --tensor",
    title="Flow",
)
@read_options
@segment_options
@axis_option
@solver_flags(FLOW)
@micro_option
@click.option("--tensor", is_flag=True, help="Solve along all three axes, for the full tensor.")
@click.option(
    "--refine",
    type=int,
    is_flag=False,
    flag_value=2,
    metavar="[N]",
    help="Also solve with each voxel edge split into 2 to N parts, and extrapolate k. N is 2 if "
    "left out, and takes N^3 times the memory. The walls are then smooth, unless --walls says "
    "otherwise.",
)
@click.option(
    "--depth",
    metavar="LENGTH",
    help="For a 2D image: the distance between its plates, as in 20um, or a number of voxels.  "
    "[default: flow in two dimensions]",
)
@json_option
@dry_run_option
@plain_console()
def permeability(
    axis: int,
    tensor: bool,
    refine: int | None,
    depth: str | None,
    as_json: bool,
    dry_run: bool,
    **options: Any,
) -> None:
    """Compute the permeability of a scan.

    VOLUME is a scan: a file, a folder of slices, or a pattern in quotes such as "scan/*.png".
    """
    if tensor and was_given("axis"):
        raise drp.InputError("--tensor solves along all three axes: leave out --axis.")
    if tensor and refine is not None:
        raise drp.InputError("--refine works along one axis: leave out --tensor.")
    if depth is not None and (tensor or refine is not None or dry_run):
        raise drp.InputError("--depth goes with none of --tensor, --refine and --dry-run.")
    solver = take_solver(FLOW, options)
    rock, micro = load_rock(lazy=True, **options)
    if dry_run:
        from drp.simulate.flow._resolution import refinement_settings
        from drp.workflows.study._dry_run import describe_solve

        settings = FLOW.settings(solver) if refine is None else refinement_settings(solver, **micro)
        print(describe_solve(rock, axis, settings, tensor=tensor, refine=refine, **micro))
    elif tensor:
        print_result(drp.permeability_tensor(rock, **micro, **solver), as_json)
    elif refine is None:
        gap = float(depth) if depth and depth.replace(".", "", 1).isdecimal() else depth
        print_result(drp.permeability(rock, axis, depth=gap, **micro, **solver), as_json)
    else:
        fine = drp.extrapolate_resolution(rock, axis, refine=refine, **micro, **solver)
        print_result(fine, as_json)
