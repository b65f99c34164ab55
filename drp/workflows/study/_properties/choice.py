"""Checking which properties a user asks of a study, and storing them."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from drp.errors import InputError
from drp.image._rock import Rock
from drp.simulate._micro import MicroLabels, MicroPhases
from drp.simulate.two_phase._fluid_pairs import FLUID_PAIRS
from drp.units import MILLIDARCY
from drp.workflows.study._properties import OPTIONS, PROPERTIES
from drp.workflows.study._properties.record import ByLabel, Options, as_text

PropertyChoice = str | Iterable[str] | Mapping[str, Mapping[str, Any] | None]


def property_name(given: object) -> str:
    name = given.strip().lower().replace("-", "_") if isinstance(given, str) else None
    if name not in PROPERTIES:
        hint = " Micro-porous flow is asked for with micro= (--micro)." * (name == "micro")
        raise InputError(f"A study's properties are {', '.join(PROPERTIES)}, not {given!r}.{hint}")
    return name


def asked_properties(choice: PropertyChoice | None) -> dict[str, Options]:
    """The properties by their proper names, with defaults for the options not given."""
    if choice is None:
        return {}
    if not isinstance(choice, Mapping):
        listed = isinstance(choice, Iterable) and not isinstance(choice, str)
        choice = dict.fromkeys(map(property_name, choice if listed else [choice]))
    asked = {}
    for given, options in choice.items():
        name, options = property_name(given), {} if options is None else options
        if name in asked:
            raise InputError(f"The property {name} is given twice.")
        known = PROPERTIES[name].options
        if not isinstance(options, Mapping) or set(options) - set(known):
            raise InputError(
                f"In a study, the options of {name} are a dict with any of "
                f"{', '.join(map(repr, known))}, not {options!r}."
            )
        asked[name] = {key: options.get(key, each.default) for key, each in known.items()}
    return asked


def chosen_properties(rock: Rock, asked: Mapping[str, Options]) -> dict[str, Options]:
    """The properties with their options as they are stored, in the order of their columns."""
    chosen = {name: PROPERTIES[name].check(rock, **options) for name, options in asked.items()}
    if len({options["trapping"] for options in chosen.values() if "trapping" in options}) > 1:
        raise InputError(
            "The drainage and the relative permeability of a study follow one drainage: "
            "give both the same trapping."
        )
    return {name: chosen[name] for name in PROPERTIES if name in chosen}


def micro_options(rock: Rock, micro: MicroLabels | None) -> Options:
    checked = MicroPhases.of(rock, micro)
    area = rock.voxel_size and rock.voxel_size**2 / MILLIDARCY
    texts = [f"{k * area:.12g} mD" if area else f"{k:.12g} voxel2" for k in checked.permeability]
    rows = zip(checked.phases, checked.porosity, texts, strict=True)
    return as_text({phase: [porosity, k] for phase, porosity, k in rows})


def as_flags(micro: Options, properties: Mapping[str, Options]) -> Options:
    """The stored options as those of ``drp study``."""
    flags: Options = {}
    if micro:
        flags["micro"] = [f"{phase}:{porosity!r}:{k}" for phase, (porosity, k) in micro.items()]
    if properties:
        flags["properties"] = [name.replace("_", "-") for name in properties]
    for options in properties.values():
        flags |= options
    for key, option in OPTIONS.items():
        if isinstance(option, ByLabel) and (by_phase := flags.pop(key, None)):
            flags[option.flag] = [f"{at}={str(each).strip('[]')}" for at, each in by_phase.items()]
    if "fluids" in flags:
        # Left in, the pair's own values would overrule other fluids on the command line.
        usual = asdict(FLUID_PAIRS[flags["fluids"]]).items()
        flags = {name: value for name, value in flags.items() if (name, value) not in usual}
    return flags
