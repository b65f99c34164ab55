"""What a study says of its further properties: Archie's law, their ranges, and the doubts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drp.errors import InputError
from drp.rockphysics._minerals import MINERALS
from drp.simulate.two_phase._drainage_result import COARSE_RADIUS
from drp.trends._archie import ArchieFit, fit_rows
from drp.viz.scan._properties import columns_in

_SOLVED = ("formation_factor", "elastic_moduli", "relative_permeability")


def fit_study_archie(table: pd.DataFrame) -> ArchieFit | None:
    """F = 1/φᵐ over the cubes that conduct, if there are enough of them."""
    if "formation_factor" not in table:
        return None
    rows = table[np.isfinite(table["formation_factor"]) & (table["porosity"] > 0)]
    phi, factor = rows["porosity"].to_numpy(), rows["formation_factor"].to_numpy()
    origins = rows[["origin0", "origin1", "origin2"]].to_numpy()
    try:
        return fit_rows(phi, factor, 1.0, origins, table["size"].iloc[0])
    except InputError:
        return None


def describe_archie(fit: ArchieFit) -> str:
    return (
        f"m = {fit.m:.3f} in F = 1/φ^m (95% limits {fit.m_interval[0]:.3f} to "
        f"{fit.m_interval[1]:.3f}), from {fit.fitted_count} subvolumes"
    )


def property_ranges(table: pd.DataFrame) -> pd.DataFrame:
    """The spread of each property, over the cubes in which it has a finite value."""
    rows = []
    for name, column in columns_in(table).items():
        values = table[name][np.isfinite(table[name])]
        rows.append((column.title, values.min(), values.median(), values.max(), len(values)))
    return pd.DataFrame(rows, columns=["Property", "Lowest", "Median", "Highest", "Subvolumes"])


def unconverged_notes(table: pd.DataFrame) -> list[str]:
    return [
        f"The {name.replace('_', ' ')} of {count} of {len(table)} subvolumes did not converge, "
        "and their cells are empty. Allow more iterations."
        for name in _SOLVED
        if f"{name}_converged" in table and (count := int((~table[f"{name}_converged"]).sum()))
    ]


def property_notes(settings: Mapping[str, Any], table: pd.DataFrame) -> list[str]:
    """What to know before using the columns that the settings add."""
    micro, properties = settings.get("micro", {}), settings.get("properties", {})
    notes = unconverged_notes(table)
    if micro:
        notes.append(
            "Porosity and k include the micro-porous labels. The fractal dimensions, pore sizes, "
            "throats and any saturations are those of the open pores alone."
        )
    if "formation_factor" in properties:
        notes += _conduction_notes(properties["formation_factor"]["conductivity"], micro, table)
    if "elastic_moduli" in properties:
        notes += _elastic_notes(properties["elastic_moduli"]["moduli"], micro, table)
    if "drainage" in properties:
        notes += _drainage_notes(properties["drainage"], table)
    if "relative_permeability" in properties:
        notes.append(
            "The relative permeabilities assume capillary-dominated flow. The image holds no "
            "wetting film thinner than a voxel, so the wetting phase is cut off early and "
            "Archie's n is probably too high."
        )
    return notes


def _conduction_notes(
    conductivity: Mapping[str, float], micro: Mapping[str, Any], table: pd.DataFrame
) -> list[str]:
    notes = []
    if insulating := [_named(phase) for phase in micro if phase not in conductivity]:
        notes.append(
            f"The micro-porous {' and '.join(insulating)} counts in the porosity but was given no "
            "conductivity, so the formation factor and Archie's m are too high."
        )
    if others := [_named(phase) for phase in conductivity if phase not in ("pore", *micro)]:
        notes.append(
            f"The conducting {' and '.join(others)} adds nothing to the porosity, so the "
            "formation factor and Archie's m are only apparent ones."
        )
    if len(conductivity) > 1:
        notes.append(
            "Several phases conduct, so the electrical tortuosity is their mean conductivity over "
            "the rock's, and not F times the porosity."
        )
    if fit_study_archie(table) is None:
        notes.append("Too few subvolumes conduct for a fit of Archie's law.")
    elif blocked := int(np.isinf(table["formation_factor"]).sum()):
        notes.append(f"Archie's m leaves out {blocked} subvolume(s) that pass no current.")
    return notes


def _elastic_notes(
    moduli: Mapping[str, list[float]], micro: Mapping[str, Any], table: pd.DataFrame
) -> list[str]:
    materials = "; ".join(
        f"{_named(phase)} {', '.join(f'{number:g}' for number in numbers)}"
        for phase, numbers in moduli.items()
        if any(numbers)
    )
    notes = [
        f"The moduli rest on these K and μ in GPa, and densities in g/cm³: {materials}. The "
        "rest is empty. Grains that touch in the image are welded, so a laboratory finds the "
        "rock softer."
    ]
    # Clay is soft already, and its moduli vary too widely to be doubted.
    dense = [[each.bulk, each.shear] for name, each in MINERALS.items() if name != "clay"]
    dense += [numbers[:2] for phase, numbers in moduli.items() if phase not in ("pore", *micro)]
    if stiff := [_named(phase) for phase in micro if moduli[phase][:2] in dense]:
        notes.append(
            f"The micro-porous {' and '.join(stiff)} counts in the porosity but has the moduli of "
            "a solid without pores, so the rock is too stiff for its porosity."
        )
    if loose := int((table["elastic_moduli_converged"] & ~np.isfinite(table["anisotropy"])).sum()):
        notes.append(
            f"In {loose} of {len(table)} subvolumes some strain meets no resistance, as when the "
            "solid does not span an axis. Their moduli and velocities, which are means over all "
            "directions, say little. Use larger subvolumes."
        )
    return notes


def _drainage_notes(options: Mapping[str, Any], table: pd.DataFrame) -> list[str]:
    notes = []
    if table["entry_pressure_pa"].notna().any():
        notes.append(
            f"The capillary pressures are for a tension of {options['tension']:g} N/m and a "
            f"contact angle of {options['contact_angle']:g}°."
        )
    radius = table["breakthrough_radius_voxel"]
    if closed := int(radius.isna().sum()):
        notes.append(
            f"In {closed} of {len(table)} subvolumes no open pores join the inlet to the outlet. "
            "They have no breakthrough, and only their pores at the inlet drain."
        )
    if coarse := int((radius <= COARSE_RADIUS).sum()):
        notes.append(
            f"In {coarse} of {len(table)} subvolumes breakthrough needs a radius of at most "
            f"{COARSE_RADIUS:g} voxels, so its pressure may be out by a quarter or more."
        )
    return notes


def _named(phase: str) -> str:
    return phase if phase.isalpha() else f"label {phase}"
