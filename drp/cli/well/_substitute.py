"""drp well substitute."""

from collections.abc import Callable
from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command, titled
from drp.cli._options import json_option, print_result, print_summary
from drp.cli._settings_option import settings_option
from drp.cli.well._options import load_well, well_options


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _by_name(read: Callable[[str], Any]) -> Callable[..., dict[str, Any]]:
    """A callback for NAME=VALUE, given any number of times."""

    def parse(_context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
        named = {}
        for text in texts:
            name, _, value = (part.strip() for part in text.partition("="))
            if name.lower() in named:
                raise click.BadParameter(f"{name} is given twice.")
            try:
                named[name.lower()] = read(value)
            except drp.InputError as error:
                raise click.BadParameter(str(error)) from error
            except (TypeError, ValueError):
                raise click.BadParameter(f"give {option.metavar}, not {text!r}.") from None
        return named

    return parse


@command("drp well substitute well.las --top 3820 --base 3920 --to gas --out gas", title="Scenario")
@well_options
@click.option("--out", metavar="DIR", help="A new folder for the LAS file and the report.")
@click.option("--to", default="gas", help="The new fluid: gas, oil, brine, or one from --fluid.")
@click.option(
    "--from",
    "in_situ",
    metavar="FLUID",
    help="What shares the pores with water now.  [default: oil where the saturation is known]",
)
@click.option(
    "--water-saturation",
    type=float,
    help="The water saturation now, 0 to 1.  "
    "[default: the log; else 0.2 with --from, and 1 without]",
)
@click.option(
    "--new-water-saturation",
    metavar="FLOAT|kept",
    help="The water saturation afterwards.  [default: at most 0.2; 1 with brine]",
)
@click.option(
    "--residual-saturation", default=0.0, help="The share of the pores that keep their oil or gas."
)
@click.option(
    "--mixing",
    type=click.Choice(["uniform", "patchy"]),
    default="uniform",
    help="How the new fluid lies among the others.",
)
@titled(
    "Fluids",
    click.option(
        "--temperature",
        type=float,
        help="The temperature in °C.  [default: the log, or 10 + 30 per km]",
    ),
    click.option(
        "--pressure", type=float, help="The pore pressure in MPa.  [default: hydrostatic]"
    ),
    click.option("--salinity", default=0.05, help="The weight fraction of NaCl: ppm / 1,000,000."),
    click.option("--api", default=30.0, help="The API gravity of the oil."),
    click.option(
        "--gas-oil-ratio",
        type=float,
        help="In L/L; 0 is dead oil.  [default: 100, if it dissolves]",
    ),
    click.option("--gas-gravity", default=0.6, help="The density of the gas over that of air."),
    click.option(
        "--fluid",
        "fluids",
        metavar="NAME=K,RHO",
        multiple=True,
        callback=_by_name(lambda text: drp.Fluid(*map(float, text.split(",")))),
        help="A fluid in GPa and g/cm³, such as from a PVT report.",
    ),
)
@titled(
    "Rock",
    click.option(
        "--mineral",
        "minerals",
        metavar="NAME[=SHARE]",
        multiple=True,
        callback=_by_name(lambda text: None if text in ("", "rest") else _number_or_name(text)),
        help="A mineral with its fraction of the solid: a number, a curve, or else the rest.  "
        "[default: guessed from the logs]",
    ),
    click.option(
        "--define-mineral",
        "defined",
        metavar="NAME=K,MU,RHO",
        multiple=True,
        callback=_by_name(lambda text: drp.Mineral(*map(float, text.split(",")))),
        help="A mineral of your own for --mineral, in GPa and g/cm³.",
    ),
    click.option(
        "--gamma-range",
        type=float,
        nargs=2,
        metavar="CLEAN SHALE",
        help="The gamma ray of clean rock and of shale, in API.  "
        "[default: the shale log, or the gamma log's own range]",
    ),
    click.option("--shale-cutoff", default=0.5, help="Rock with more shale stays unchanged."),
    click.option(
        "--porosity-cutoff", default=0.03, help="Rock with less porosity stays unchanged."
    ),
    click.option(
        "--shear",
        metavar="NAME|FILE",
        help="A correlation or a shear model, for depths without Vs.  "
        "[default: a model of the well's own Vs, or Greenberg-Castagna]",
    ),
    click.option(
        "--aspect-ratio",
        type=float,
        help="The aspect ratio of the cracks.  [default: the best fit]",
    ),
    click.option(
        "--differential/--dilute",
        default=None,
        help="The form of Kuster-Toksöz.  [default: the one that suits]",
    ),
    click.option("--frame", metavar="STUDY", help="A study or table with dry moduli from images."),
    click.option(
        "--frame-mineral",
        metavar="NAME",
        help="The solid of that frame.  [default: the study's own]",
    ),
)
@click.option(
    "--threshold",
    default="1ms",
    help="The least that a survey detects: a time shift, or a change of impedance such as 4%.",
)
@json_option
@settings_option
@plain_console()
def substitute(
    defined: dict[str, Any],
    frame: str | None,
    frame_mineral: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Put another fluid in the pores, and say whether a 4D survey would see it.

    WELL is a LAS, DLIS, CSV or Excel file with sonic and density logs.
    """
    from drp.rockphysics._minerals import defining
    from drp.workflows.lab._frame_table import read_frame

    if frame is None and frame_mineral is not None:
        raise drp.InputError("--frame-mineral needs --frame. The well's own is --mineral.")
    well, options = load_well(cut=False, **options)
    options["minerals"] = options["minerals"] or None
    if options["new_water_saturation"] is not None:
        options["new_water_saturation"] = _number_or_name(options["new_water_saturation"].lower())
    with defining(defined):
        dry = None if frame is None else read_frame(frame, frame_mineral)
        result = drp.substitute_well(well, frame=dry, **options)
    if as_json:
        print_result(result, as_json)
    else:
        print_summary(result)
