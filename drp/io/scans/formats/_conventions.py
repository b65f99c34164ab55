"""The attributes with which NetCDF and xarray say what stored numbers mean (CF conventions)."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.image._blocks import Window
from drp.image._lazy import LazyArray, spread_sample
from drp.io.scans._spacing import as_text
from drp.io.scans._stored import Stored

_VOXELS_SAMPLED = 1 << 24


def anu_attributes(name: str, of_file: Mapping[str, Any]) -> dict[str, Any]:
    """NetCDF once had no unsigned types, so the CT lab of the ANU keeps those in signed ones."""
    described = re.search(r"<u(short|char|int)", as_text(of_file.get("data_description")))
    is_anu = described or ("zdim_total" in of_file and name in ("tomo", "segmented"))
    return {"_Unsigned": "true"} if is_anu else {}


def as_meant(stored: Stored, attributes: Mapping[str, Any], name: str) -> Stored:
    """The scan with unsigned and packed values restored, and a note if any are marked missing."""

    def number(key: str) -> Any:
        value = np.ravel(attributes.get(key, ()))
        return value[0].item() if value.size == 1 and value.dtype.kind in "iuf" else None

    data, notes = stored.data, stored.notes
    said = attributes.get("_Unsigned")
    kind = {"true": "u", "false": "i"}.get((as_text(said) or str(said)).strip().lower())
    for fill in {number("_FillValue"), number("missing_value")} - {None}:
        if (
            data.size
            and not np.isnan(fill)
            and (spread_sample(data, _VOXELS_SAMPLED) == fill).any()
        ):
            notes += (
                f"{name} has voxels of {fill:g}, which it marks as missing. They are read as "
                "values like any other: crop them away if they are not rock.",
            )
    if kind and data.dtype.kind in "iu":
        whole = np.dtype(f"{kind}{data.dtype.itemsize}")
        data = LazyArray(data.shape, whole, partial(_unpack, data, whole, 1, 0))
    scale, offset = number("scale_factor") or 1, number("add_offset") or 0
    if (scale, offset) != (1, 0):
        real = np.result_type(data.dtype, np.float32)
        data = LazyArray(data.shape, real, partial(_unpack, data, real, scale, offset))
    return replace(stored, data=data, notes=notes)


def _unpack(data: LazyArray, dtype: np.dtype, scale: float, offset: float, at: Window) -> NDArray:
    return data[at].astype(dtype) * scale + offset
