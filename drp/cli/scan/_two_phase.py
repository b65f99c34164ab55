"""drp drainage and drp relative-permeability."""

import re
import warnings
from pathlib import Path
from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._options import together
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_rock, segment_options

_drainage_options = together(
    read_options,
    segment_options,
    click.option("--axis", default=0, help="The NumPy axis; the inlet is its first face."),
    click.option(
        "--fluids",
        type=click.Choice(["air-water", "oil-water", "mercury"]),
        default="air-water",
        help="Sets the tension and the contact angle.",
    ),
    click.option("--tension", type=float, help="The interfacial tension in N/m, such as 0.03."),
    click.option("--contact-angle", type=float, help="The contact angle in degrees."),
    click.option(
        "--trapping", is_flag=True, help="Leave the wetting phase where it has no way out."
    ),
    click.option("--out", metavar="DIR", help="A new or empty folder for tables and a figure."),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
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


def _free_folder(out: str | None) -> Path | None:
    from drp.workflows.study._folder import check_free

    return None if out is None else check_free(out)


@click.command()
@_drainage_options
@click.option("--all-faces", is_flag=True, help="Enter through all six faces, as mercury does.")
@click.option(
    "--save-phases",
    metavar="SATURATION",
    type=click.FloatRange(0, 1),
    multiple=True,
    help="Also write the image of the phases nearest this saturation to --out. May be repeated.",
)
@plain_console()
def drainage(
    out: str | None, as_json: bool, save_phases: tuple[float, ...], **options: Any
) -> None:
    """Compute capillary pressure against saturation, or mercury injection.

    VOLUME is a scan, as for drp permeability.
    """
    from drp.cli.scan._two_phase_report import drainage_json, drainage_text

    if save_phases and out is None:
        raise drp.InputError("--save-phases writes images into a folder: give --out too.")
    folder = _free_folder(out)
    rock, settings = load_rock(lazy=True, **options)
    result = drp.drainage(rock, **settings)
    if folder is not None:
        from drp.workflows._two_phase import write_drainage

        write_drainage(result, folder, drainage_json(result), save_phases)
    print(drainage_json(result) if as_json else drainage_text(result))


@click.command()
@_drainage_options
@click.option(
    "--saturations",
    metavar="N|S,S,...",
    default="10",
    callback=_parse_saturations,
    help="How many to solve, or the wetting saturations themselves.",
)
@click.option(
    "--film-conductivity",
    default=0.0,
    help="That of drained voxels at a wall, over the brine's: about film thickness / voxel size.",
)
@click.option("--tolerance", default=1e-3, help="The bound on the relative error of each ratio.")
@click.option("--max-iterations", type=int, help="Stop a solve after this many iterations.")
@click.option("--threads", type=int, help="The number of threads.  [default: all cores]")
@plain_console()
def relative_permeability(out: str | None, as_json: bool, **options: Any) -> None:
    """Compute relative permeabilities and the resistivity index.

    VOLUME is a scan, as for drp permeability. Flow is taken to be capillary-dominated.
    """
    from drp.cli.scan._two_phase_report import relative_json, relative_text

    folder = _free_folder(out)
    rock, settings = load_rock(lazy=True, **options)
    if not as_json:
        warnings.simplefilter("ignore", drp.ResolutionWarning)  # The text says it.
    result = drp.relative_permeability(rock, **settings)
    if folder is not None:
        from drp.workflows._two_phase import write_relative_permeability

        write_relative_permeability(result, folder, relative_json(result))
    print(relative_json(result) if as_json else relative_text(result))
