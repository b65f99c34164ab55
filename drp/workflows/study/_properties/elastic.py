"""The elastic moduli in a study."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from drp.errors import InputError
from drp.simulate._settings import ELASTICITY, Settings
from drp.workflows.study._properties.record import (
    ByLabel,
    Column,
    Options,
    Property,
    as_text,
    named,
)

if TYPE_CHECKING:
    from pandas import DataFrame

    from drp.image._rock import Rock
    from drp.simulate._memory import Cost

# Bytes for each number of a displacement field, and for each voxel of fluid.
_PER_NUMBER = 38
_PER_FLUID_VOXEL = 130


def parse_material(text: str) -> Any:
    """Numbers, or else a name."""
    try:
        return tuple(map(float, text.strip("()[] ").split(",")))
    except ValueError:
        return text


def _check(rock: Rock, moduli: Any) -> Options:
    from drp.image._phases import PORE, SOLID, find_phase, phase_by_label
    from drp.simulate.elastic._materials import Composite

    materials = Composite.of(rock, moduli, None).materials
    if rock.labels is None:
        materials = {PORE: materials[True], SOLID: materials[False]}
    else:
        phases = rock.phases or {}
        if missing := [f"{label:g}" for label in phases if label not in materials]:
            raise InputError(f"Give the moduli of the label {' and '.join(missing)} too.")
        if isinstance(moduli, Mapping) and SOLID in moduli:
            given = {PORE, *(find_phase(rock, key) for key in moduli)}
            if given >= set(phase_by_label(rock).values()):
                raise InputError(
                    "Every label has a material of its own, so that of the solid (--mineral in "
                    "the command) would have no effect. Leave it out, or change those of the "
                    "labels (--phase)."
                )
        materials = {PORE if name == PORE else at: materials[at] for at, name in phases.items()}
    numbers = {
        phase: [float(n) for n in (each.bulk, each.shear, each.density) if not math.isnan(n)]
        for phase, each in materials.items()
    }
    return {"moduli": as_text(numbers)}


def _solve(rock: Rock, _axis: int, settings: Settings, moduli: Options) -> Any:
    from drp.simulate.elastic._materials import Composite
    from drp.simulate.elastic._moduli import solve_elasticity

    return solve_elasticity(Composite.of(rock, moduli, None), ELASTICITY.part_of(settings))


def _settled(moduli: Options) -> Options:
    dry = {"elastic_moduli_dry": not any(bulk and not shear for bulk, shear, *_ in moduli.values())}
    has_density = all(len(material) == 3 for material in moduli.values())
    return dry if has_density else dry | {"vp_km_s": math.nan, "vs_km_s": math.nan}


def _cost(rock: Rock, _flow: Cost, moduli: Options) -> tuple[float, float]:
    from drp.simulate.elastic._grid import field_layout
    from drp.simulate.elastic._materials import Composite
    from drp.simulate.elastic._moduli import SECONDS_PER_VOXEL

    numbers = math.prod(field_layout(rock.pores.shape)) / rock.pores.size
    fluid = Composite.of(rock, moduli, None).fluid_share()
    return _PER_NUMBER * numbers + _PER_FLUID_VOXEL * fluid, SECONDS_PER_VOXEL * rock.pores.size


def _notes(table: DataFrame, micro: Options, moduli: Options) -> Iterator[str]:
    from drp.rockphysics._minerals import MINERALS

    materials = "; ".join(
        f"{named(phase)} {', '.join(f'{number:g}' for number in numbers)}"
        for phase, numbers in moduli.items()
        if any(numbers)
    )
    yield (
        f"The moduli rest on these K and μ in GPa, and densities in g/cm³: {materials}. The "
        "rest is empty. Grains that touch in the image are welded, so a laboratory finds the "
        "rock softer."
    )
    # Clay is soft already, and its moduli vary too widely to be doubted.
    dense = [[each.bulk, each.shear] for name, each in MINERALS.items() if name != "clay"]
    dense += [numbers[:2] for phase, numbers in moduli.items() if phase not in ("pore", *micro)]
    if stiff := [named(phase) for phase in micro if moduli[phase][:2] in dense]:
        yield (
            f"The micro-porous {' and '.join(stiff)} counts in the porosity but has the moduli of "
            "a solid without pores, so the rock is too stiff for its porosity."
        )
    if loose := (table["elastic_moduli_converged"] & ~(table["anisotropy"] < math.inf)).sum():
        yield (
            f"In {loose} of {len(table)} subvolumes some strain meets no resistance, as when the "
            "solid does not span an axis. Their moduli and velocities, which are means over all "
            "directions, say little. Use larger subvolumes."
        )


ELASTIC_MODULI = Property(
    options={
        "moduli": ByLabel(
            "quartz",
            "One label or named phase, as in 0=empty, 1=clay, pore=water or dense=140,130,5. "
            "Repeat it.",
            parse_material,
            flag="phase",
            metavar="LABEL=MATERIAL",
            example="1=quartz or 1=37,44,2.65",
        )
    },
    check=_check,
    solve=_solve,
    settled=_settled,
    cost=_cost,
    columns={
        "bulk_gpa": Column("Bulk modulus (GPa)", "bulk"),
        "shear_gpa": Column("Shear modulus (GPa)", "shear"),
        "vp_km_s": Column("Vp (km/s)", "vp"),
        "vs_km_s": Column("Vs (km/s)", "vs"),
        "anisotropy": Column("Elastic anisotropy index"),
    },
    notes=_notes,
)
