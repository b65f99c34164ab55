"""drp elastic-moduli."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console, say
from drp.cli.scan._label_option import label_option
from drp.cli.scan._read_options import load_scan, read_options
from drp.cli.scan._segment_options import load_rock, segment_options

_DEFAULT_MINERAL = "quartz"
_ASK_TO_SEGMENT = ("pore_value", "segmentation", "threshold", "porosity", "phases")


def parse_material(text: str) -> Any:
    """Numbers, or else a name."""
    try:
        return tuple(map(float, text.strip("()[] ").split(",")))
    except ValueError:
        return text


def _parse_fluid(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    if text.strip().casefold() == "water":
        return "water"
    numbers = parse_material(text)
    if isinstance(numbers, str) or len(numbers) > 2:
        raise click.BadParameter(f"give water, or GPa and g/cm³ as in 2.8,1.02, not {text!r}.")
    return numbers[0], 0, *numbers[1:]


@click.command()
@read_options
@segment_options
@click.option(
    "--mineral",
    metavar="NAME|K,MU[,RHO]",
    help="The solid: quartz, calcite, dolomite, anhydrite, clay, or its moduli in GPa and its "
    f"density in g/cm³.  [default: {_DEFAULT_MINERAL}, unless there is a --phase]",
)
@click.option(
    "--fluid",
    metavar="water|K[,RHO]",
    callback=_parse_fluid,
    help="What fills the pores.  [default: nothing]",
)
@label_option(
    "--phase",
    parse_material,
    metavar="LABEL=MATERIAL",
    example="1=quartz or 1=37,44,2.65",
    help="One label or named phase, as in 0=empty, 1=clay or dense=140,130,5. Repeat it.",
)
@click.option(
    "--boundary",
    type=click.Choice(["mirror", "periodic", "clamped"]),
    default="mirror",
    help="The image is reflected in its faces, wraps, or has faces that follow a uniform strain.",
)
@click.option("--tolerance", default=1e-3, help="The bound on the relative error of the moduli.")
@click.option("--max-iterations", type=int, help="Stop each load after this many iterations.")
@click.option("--threads", type=int, help="The number of threads.  [default: all cores]")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@plain_console()
def elastic_moduli(
    mineral: str | None, fluid: Any, phase: dict[Any, Any] | None, as_json: bool, **options: Any
) -> None:
    """Compute the elastic moduli and velocities of a scan.

    VOLUME is a scan: a file, a folder of slices, or a pattern in quotes such as "scan/*.png".
    """
    from drp.cli.scan._elastic_report import elastic_json, elastic_text
    from drp.image._doubts import HIGHEST_LIKELY_POROSITY
    from drp.simulate.elastic._materials import ONLY_SOLID

    materials = phase or {}
    shorthands = {"pore": fluid} if fluid else {}
    if mineral is not None or not materials:
        solid = parse_material(_DEFAULT_MINERAL if mineral is None else mineral)
        shorthands["solid" if materials else ONLY_SOLID] = solid
    if twice := shorthands.keys() & materials.keys():
        raise drp.InputError(f"The {twice.pop()} phase is given twice: leave out its --phase.")
    moduli = shorthands | materials

    solver = {
        name: options.pop(name) for name in ("boundary", "tolerance", "max_iterations", "threads")
    }
    by_label = not any(isinstance(key, str) for key in moduli)
    image: drp.Volume | drp.Rock
    if by_label and all(options[name] in (None, ()) for name in _ASK_TO_SEGMENT):
        image, _ = load_scan(**options)
    else:
        image, _ = load_rock(lazy=True, **options)
    result = drp.elastic_moduli(image, moduli, **solver)
    # Segmenting raises this doubt by itself.
    if isinstance(image, drp.Volume) and result.porosity > HIGHEST_LIKELY_POROSITY:
        say(f"Warning: The porosity is {result.porosity:.2f}. Are the labels the right way round?")
    print(elastic_json(result) if as_json else elastic_text(result))
