"""The options of a study's properties, in the one form in which they are stored and compared.

Every default is filled in and every material is in numbers, so that a later release repeats the
study. Phases go by text, as JSON needs: "pore", "solid", or a label's number.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from drp._checks import check_whole_number
from drp.errors import InputError
from drp.image._phases import PORE, SOLID, find_phase, phase_by_label
from drp.image._rock import Rock
from drp.simulate._micro import MicroLabels, MicroPhases
from drp.simulate.conduction._conductors import Conductivities, Conductors
from drp.simulate.elastic._materials import Composite, Materials
from drp.simulate.two_phase._fluid_pairs import FLUID_PAIRS, fluid_pair
from drp.simulate.two_phase._relative_permeability import check_film
from drp.units import MILLIDARCY

Options = dict[str, Any]


def conduction_options(rock: Rock, conductivity: Conductivities | None = None) -> Options:
    return {"conductivity": _by_text(Conductors.of(rock, conductivity).by_phase)}


def elastic_options(rock: Rock, moduli: Materials = "quartz") -> Options:
    materials = Composite.of(rock, moduli, None).materials
    if rock.labels is None:
        materials = {PORE: materials[True], SOLID: materials[False]}
    else:
        phases = rock.phases or {}
        if missing := [f"{label:g}" for label in phases if label not in materials]:
            raise InputError(f"Give the moduli of the label {' and '.join(missing)} too.")
        if isinstance(moduli, Mapping) and SOLID in moduli:
            _refuse_unused_solid(rock, moduli)
        materials = {PORE if name == PORE else at: materials[at] for at, name in phases.items()}
    numbers = {
        phase: [float(n) for n in (each.bulk, each.shear, each.density) if not math.isnan(n)]
        for phase, each in materials.items()
    }
    return {"moduli": _by_text(numbers)}


def _refuse_unused_solid(rock: Rock, moduli: Mapping[Any, Any]) -> None:
    named = {PORE, *(find_phase(rock, key) for key in moduli)}
    if named >= set(phase_by_label(rock).values()):
        raise InputError(
            "Every label has a material of its own, so that of the solid (--mineral in the "
            "command) would have no effect. Leave it out, or change those of the labels (--phase)."
        )


def drainage_options(
    _rock: Rock,
    fluids: str = "air-water",
    tension: float | None = None,
    contact_angle: float | None = None,
    trapping: bool = False,
) -> Options:
    pair = fluid_pair(fluids, tension, contact_angle)
    return {"fluids": fluids, **asdict(pair), "trapping": bool(trapping)}


def two_phase_options(
    _rock: Rock, saturations: int = 10, film_conductivity: float = 0.0, trapping: bool = False
) -> Options:
    return {
        "saturations": check_whole_number(saturations, "number of saturations", least=2),
        "film_conductivity": check_film(film_conductivity),
        "trapping": bool(trapping),
    }


def micro_options(rock: Rock, micro: MicroLabels | None) -> Options:
    checked = MicroPhases.of(rock, micro)
    area = rock.voxel_size and rock.voxel_size**2 / MILLIDARCY
    texts = [f"{k * area:.12g} mD" if area else f"{k:.12g} voxel2" for k in checked.permeability]
    rows = zip(checked.phases, checked.porosity, texts, strict=True)
    return _by_text({phase: [porosity, k] for phase, porosity, k in rows})


def _by_text(by_phase: Mapping[Any, Any]) -> Options:
    texts = {
        phase if isinstance(phase, str) else repr(float(phase)).removesuffix(".0"): value
        for phase, value in by_phase.items()
    }
    return dict(sorted(texts.items()))


def by_label(by_text: Mapping[str, Any]) -> dict[Any, Any]:
    """Stored phases as the solvers take them."""
    return {
        key if key in (PORE, SOLID) else int(key) if key.isdecimal() else float(key): value
        for key, value in by_text.items()
    }


def with_labels(options: Options) -> Options:
    """A property's stored options as arguments of its function."""
    return {
        name: by_label(value) if isinstance(value, Mapping) else value
        for name, value in options.items()
    }


def as_flags(micro: Options, properties: Mapping[str, Options]) -> Options:
    """The stored options as those of ``drp study``."""
    flags: Options = {}
    if micro:
        flags["micro"] = [f"{phase}:{porosity!r}:{k}" for phase, (porosity, k) in micro.items()]
    if properties:
        flags["properties"] = [name.replace("_", "-") for name in properties]
    for options in properties.values():
        flags |= options
    for option, flag in [("conductivity", "conductivity"), ("moduli", "phase")]:
        if by_phase := flags.pop(option, None):
            flags[flag] = [f"{phase}={str(value).strip('[]')}" for phase, value in by_phase.items()]
    if "fluids" in flags:
        # Left in, the pair's own values would overrule other fluids on the command line.
        usual = asdict(FLUID_PAIRS[flags["fluids"]]).items()
        flags = {name: value for name, value in flags.items() if (name, value) not in usual}
    return flags
