"""drp study and drp demo."""

import itertools
import os
import sys
import warnings
from typing import Any

import click

import drp
from drp._notes import warn_of
from drp.cli._console import plain_console, say
from drp.cli._help import SOLVER, command, titled
from drp.cli._options import axis_option, dry_run_option, print_summary, solver_flags, take_solver
from drp.cli._settings_option import scan_options, settings_option
from drp.cli.scan._micro_option import micro_option
from drp.cli.scan._property_options import gather_properties, property_options
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import announce, load_rock, segment_options
from drp.simulate._settings import CUBES

_DEMO_SCAN_SIZE = 192
_DEMO_CUBE_SIZE = 64
_SOME_FAILED = 3


@command("drp demo --out demo")
@click.option("--out", metavar="DIR", help="A new folder.  [default: drp-demo, drp-demo-2, ...]")
@plain_console()
def demo(out: str | None) -> None:
    """Run the whole job on a synthetic grey-scale sandstone."""
    if out is None:
        names = itertools.chain(["drp-demo"], (f"drp-demo-{n}" for n in itertools.count(2)))
        out = next(name for name in names if not os.path.lexists(name))
    rock = drp.segment(drp.synthetic_sandstone(_DEMO_SCAN_SIZE))
    announce(rock)
    warnings.simplefilter("ignore", drp.DrpWarning)  # The summary says it all.
    _print_study(drp.run_study(rock, size=_DEMO_CUBE_SIZE, out=out))


@command(
    "drp study berea.tif --voxel-size 5.345um --pore-value 0 --out berea",
    "drp study --settings berea.toml --count 400",
    title="Subvolumes",
)
@read_options
@segment_options
@click.option("--out", metavar="DIR", required=True, help="A new folder, or a study to go on with.")
@click.option("--count", type=int, help="The number of subvolumes.  [default: 30]")
@click.option("--size", default=128, help="The edge of a subvolume in voxels.")
@click.option("--seed", default=0, help="Fixes the random origins.")
@click.option(
    "--layout",
    type=click.Choice(["random", "spanning", "grid"]),
    default="random",
    help="Random origins, evenly spaced porosities, or every cube of a grid.",
)
@titled(
    "Fractal dimensions",
    click.option(
        "--d-f",
        type=click.Choice(["mass", "surface", "sizes", "analytic"]),
        default="mass",
        help="D_f by box counting on the pores or their walls, from the pore sizes, or by formula.",
    ),
    click.option(
        "--d-t",
        type=click.Choice(["tortuosity", "streamlines", "analytic"]),
        default="tortuosity",
        help="D_t from the flow's tortuosity, by box counting on streamlines, or by formula.",
    ),
)
@titled(
    "A wider range of porosity",
    click.option(
        "--porosity-range",
        type=(float, float),
        metavar="LOW HIGH",
        help="Also solve copies of the subvolumes, changed to these porosities, as in 0.03 0.30.",
    ),
    click.option(
        "--process",
        type=click.Choice(["mixed", "uniform", "proportional"]),
        help="How the walls of the copies move: by an even layer, by one in proportion to the "
        "pore's width, or between the two.  [default: mixed]",
    ),
)
@axis_option
@solver_flags(CUBES)
@micro_option
@property_options
@titled(
    SOLVER,
    click.option(
        "--scheduler", metavar="ADDRESS", help="Solve on the workers of this Dask scheduler."
    ),
)
@settings_option
@dry_run_option
@plain_console()
def study(scheduler: str | None, dry_run: bool, **options: Any) -> None:
    """Fit permeability against porosity over subvolumes of a scan.

    VOLUME is a scan: a file, a folder of slices, or a pattern in quotes such as "scan/*.png".
    """
    from drp.image._rock import as_rock
    from drp.simulate._solving import convergence_doubts
    from drp.workflows.study._changed import study_solver
    from drp.workflows.study._dry_run import describe_study
    from drp.workflows.study._plan import plan_study
    from drp.workflows.study._study import carry_out

    options = gather_properties(options)
    solver = study_solver(take_solver(CUBES, options), options["porosity_range"])
    rock, settings = load_rock(lazy=True, keep_in_file=scheduler is not None, **options)
    plan = plan_study(as_rock(rock, lazy=True), solver, **settings)
    if dry_run:
        print(describe_study(plan, on_cluster=scheduler is not None))
        if scheduler is None:
            plan.check_memory()
        return
    scan = scan_options(options, settings)
    result = carry_out(plan, client=scheduler, scan_options=scan)
    warn_of(convergence_doubts(result.notes))  # The summary is enough for the other doubts.
    _print_study(result)


def _print_study(result: "drp.Study") -> None:
    from drp.workflows.study._result import NO_TREND

    print_summary(result)
    if result.failures:
        say(
            f"Error: {len(result.failures)} subvolume(s) failed. The same command tries them again."
        )
        sys.exit(_SOME_FAILED)
    if not result.trends:
        reason = next(note for note in result.notes if note.startswith(NO_TREND))
        raise drp.InputError(f"{reason} The table is kept in {result.folder}.")
