"""drp drainage and drp relative-permeability."""

import re
import warnings
from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import OUTPUT, command, titled
from drp.cli._options import json_option, print_result, solver_flags, together
from drp.cli.scan._property_options import option_flags
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_rock, segment_options
from drp.simulate._settings import TWO_PHASES

_drainage_options = together(
    read_options,
    segment_options,
    click.option("--axis", default=0, help="The NumPy axis; the inlet is its first face."),
    option_flags("fluids", "tension", "contact_angle", "trapping"),
    click.option("--out", metavar="DIR", help="A new or empty folder for tables and a figure."),
    json_option,
)


def _parse_saturations(_context: click.Context, _option: click.Parameter, text: str) -> Any:
    try:
        if text.strip().isdecimal():
            return int(text)
        return [float(each) for each in re.findall(r"[^\s,;]+", text)]
    except ValueError:
        raise click.BadParameter(
            f"give a count, or fractions as in 0.8,0.6,0.4, not {text!r}."
        ) from None


@command(
    "drp drainage berea.tif --voxel-size 5.345um --pore-value 0 --out drainage", title="Drainage"
)
@_drainage_options
@click.option("--all-faces", is_flag=True, help="Enter through all six faces, as mercury does.")
@titled(
    OUTPUT,
    click.option(
        "--save-phases",
        metavar="SATURATION",
        type=click.FloatRange(0, 1),
        multiple=True,
        help="Also write the image of the phases nearest this saturation to --out. "
        "May be repeated.",
    ),
)
@plain_console()
def drainage(
    out: str | None, as_json: bool, save_phases: tuple[float, ...], **options: Any
) -> None:
    """Compute capillary pressure against saturation, or mercury injection.

    VOLUME is a scan, as for drp permeability.
    """
    if save_phases and out is None:
        raise drp.InputError("--save-phases writes images into a folder: give --out too.")
    rock, settings = load_rock(lazy=True, **options)
    print_result(drp.drainage(rock, out=out, save_phases=save_phases, **settings), as_json)


@command("drp relative-permeability berea.tif --pore-value 0 --out berea-kr", title="Drainage")
@_drainage_options
@click.option(
    "--saturations",
    metavar="N|S,S,...",
    default="10",
    callback=_parse_saturations,
    help="How many saturations to solve, or the wetting saturations themselves.",
)
@option_flags("film_conductivity")
@solver_flags(TWO_PHASES)
@plain_console()
def relative_permeability(out: str | None, as_json: bool, **options: Any) -> None:
    """Compute relative permeabilities and the resistivity index.

    VOLUME is a scan, as for drp permeability. Flow is taken to be capillary-dominated.
    """
    rock, settings = load_rock(lazy=True, **options)
    if not as_json:
        warnings.simplefilter("ignore", drp.ResolutionWarning)  # The text says it.
    print_result(drp.relative_permeability(rock, out=out, **settings), as_json)
