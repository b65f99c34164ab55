"""drp elastic-moduli."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console, say
from drp.cli._help import command
from drp.cli._options import json_option, print_result, solver_flags, take_solver
from drp.cli.scan._property_options import mineral_option, option_flags
from drp.cli.scan._read_options import load_scan, read_options
from drp.cli.scan._segment_options import load_rock, segment_options
from drp.simulate._settings import ELASTICITY
from drp.workflows.study._properties.elastic import parse_material

_DEFAULT_MINERAL = "quartz"
_ASK_TO_SEGMENT = ("pore_value", "segmentation", "threshold", "porosity", "phases")


def _parse_fluid(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    if text.strip().casefold() == "water":
        return "water"
    numbers = parse_material(text)
    if isinstance(numbers, str) or len(numbers) > 2:
        raise click.BadParameter(f"give water, or GPa and g/cm³ as in 2.8,1.02, not {text!r}.")
    return numbers[0], 0, *numbers[1:]


@command(
    "drp elastic-moduli berea.tif --pore-value 0 --mineral quartz --fluid water", title="Materials"
)
@read_options
@segment_options
@mineral_option
@click.option(
    "--fluid",
    metavar="water|K[,RHO]",
    callback=_parse_fluid,
    help="What fills the pores.  [default: nothing]",
)
@option_flags("moduli")
@solver_flags(ELASTICITY)
@json_option
@plain_console()
def elastic_moduli(
    mineral: str | None, fluid: Any, phase: dict[Any, Any] | None, as_json: bool, **options: Any
) -> None:
    """Compute the elastic moduli and velocities of a scan.

    VOLUME is a scan: a file, a folder of slices, or a pattern in quotes such as "scan/*.png".
    """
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

    solver = take_solver(ELASTICITY, options)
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
    print_result(result, as_json)
