"""What a reader must know before using a study."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from drp._notes import Doubt
from drp.errors import ConvergenceWarning
from drp.image._rock import Rock, segmentation_doubts
from drp.image._walls.bias import describe_walls
from drp.simulate.flow._representative import doubts_of_cubes
from drp.trends._trend import Trend
from drp.workflows.study._plan import StudySettings
from drp.workflows.study._properties import PROPERTIES
from drp.workflows.study._walls import wall_source

# Over this range of porosity K about doubles, and cubes of one porosity can differ by as much.
_NARROW_RATIO = 1.25
_WEAK_R2 = 1 / 3


def input_notes(rock: Rock, settings: StudySettings) -> list[str]:
    """Doubts about the rock, which a study stores because they cannot be had from its table."""
    notes = list(map(str, segmentation_doubts(rock)))  # Segmenting has warned of them.
    walls, source = settings.solver.walls, wall_source(rock, settings.solver)
    if not settings.micro:
        conducts = "formation_factor" in settings.properties
        notes.append(f"The walls are {describe_walls(walls, source, k=True, f=conducts)}.")
    if rock.threshold is not None and (walls, source) != ("smooth", "grey values"):
        notes.append(
            f"The pores come from the {rock.method} {rock.threshold:.6g}. Porosity and k depend "
            "on it, and the errors above do not include that."
        )
    if rock.voxel_size is None:
        notes.append("There is no voxel size, so k is in voxel². Give one for mD.")
    if settings.layout == "spanning":
        notes.append(
            "The subvolumes were picked to span the porosity range, so their means are not those "
            f"of the rock, whose porosity is {rock.porosity:.3f}."
        )
    return notes


def table_notes(layout: str, table: pd.DataFrame, trends: dict[str, Trend]) -> list[str]:
    """Doubts about the rows, then the notes of the trend that the study recommends."""
    notes: list[str] = [*doubts_of_cubes(table, "trends")]
    if trends:
        best, *others = trends.values()
        low, high = best.porosity_range
        if high < _NARROW_RATIO * low:
            fix = "smaller subvolumes" + ("" if layout == "spanning" else " or the spanning layout")
            notes.append(
                f"Porosity runs only from {low:.3f} to {high:.3f}, which says little about a "
                f"trend. Try {fix}."
            )
        if 0 < best.r2 < _WEAK_R2:
            notes.append(
                f"Porosity explains only {best.r2:.0%} of the variance of log K, so the trend is "
                "weak. Larger subvolumes scatter less: drp representative shows by how much."
            )
        if best.law == "improved" and others and best.cv_rmse <= others[0].cv_rmse:
            notes.append(
                f"The improved law wins: its cross-validated error is {best.cv_rmse:.3f}, against "
                f"{others[0].cv_rmse:.3f} for {others[0].label}."
            )
        notes += map(str, best.notes)
    return notes


def property_notes(settings: Mapping[str, Any], table: pd.DataFrame) -> Iterator[str]:
    """What to know before using the columns that the settings add."""
    micro, properties = settings.get("micro", {}), settings.get("properties", {})
    for name in PROPERTIES:
        if f"{name}_converged" in table and (count := (~table[f"{name}_converged"]).sum()):
            yield Doubt(
                f"The {name.replace('_', ' ')} of {count} of {len(table)} subvolumes did not "
                "converge, and their cells are empty. Allow more iterations.",
                ConvergenceWarning,
            )
    if micro:
        yield (
            "Porosity and k include the micro-porous labels. The fractal dimensions, pore sizes, "
            "throats and any saturations are those of the open pores alone."
        )
    on_voxels = [name.replace("_", " ") for name in properties if PROPERTIES[name].on_voxels]
    if on_voxels and settings.get("walls") == "smooth":
        yield (
            f"Smooth walls do not reach the {' or the '.join(on_voxels)}. Those columns are of the "
            "voxels, and go with the column voxel_porosity."
        )
    for name, each in PROPERTIES.items():
        if name in properties:
            yield from each.notes(table, micro, **properties[name])
