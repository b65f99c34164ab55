"""A dry frame from a study's folder, or from a table with the same columns."""

import math
from pathlib import Path

from drp._files import FilePath, as_path
from drp.errors import InputError
from drp.io.tables._table import read_table
from drp.rockphysics._minerals import Mineral
from drp.rockphysics.lab._frame import DryFrame, fit_frame
from drp.workflows.study._folder import read_document
from drp.workflows.study._plan import RECORD

_TABLE = "subvolumes.csv"
_COLUMNS = ("porosity", "bulk_gpa", "shear_gpa")
_DRY = "elastic_moduli_dry"


def read_frame(path: FilePath, mineral: Mineral | str | None = None) -> DryFrame:
    """Without ``mineral``, the solid is the one that the study computed its moduli with."""
    file = as_path(path)
    file = file / _TABLE if file.is_dir() else file
    table = read_table(file)
    if missing := [name for name in _COLUMNS if name not in table]:
        raise InputError(
            f"{table.source} has no {' or '.join(missing)}. A frame needs a study with elastic "
            f"moduli, or a table with the columns {', '.join(_COLUMNS)}."
        )
    if _DRY in table and table.data[table.find(_DRY)].astype(str).str.lower().eq("false").any():
        raise InputError(
            f"The moduli in {table.source} are those of a rock with fluid in it. A frame needs a "
            "study with empty pores."
        )
    # In a study with smooth walls, the moduli are still those of the voxels.
    porosity = "voxel_porosity" if "voxel_porosity" in table else "porosity"
    columns = (table.column(name).values for name in (porosity, *_COLUMNS[1:]))
    return fit_frame(*columns, mineral=_solid_of_study(file) if mineral is None else mineral)


def _solid_of_study(table: Path) -> Mineral:
    solids = set()
    if table.name == _TABLE and (record := table.with_name(RECORD)).is_file():
        settings = read_document(record, "settings")["settings"]
        elastic = settings.get("properties", {}).get("elastic_moduli", {})
        solids = {(bulk, shear) for bulk, shear, *_ in elastic.get("moduli", {}).values() if shear}
        if settings.get("micro") and len(solids) == 1:
            raise InputError(
                f"The porosity in {table} counts micro-pores, but its moduli take them as solid. "
                "For a frame, give the micro-porous labels softer moduli of their own, and name "
                "their mineral with --frame-mineral."
            )
    if len(solids) != 1:
        raise InputError(
            f"{table} is not from a study of one mineral. Name the solid of its samples with "
            "--frame-mineral, or in Python use drp.fit_frame."
        )
    return Mineral(*solids.pop(), density=math.nan)
