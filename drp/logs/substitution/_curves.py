"""The curves that a substitution adds to a well."""

import pandas as pd

from drp.logs.shear._fill import FilledShear, with_filled_shear
from drp.logs.substitution._result import STATUSES
from drp.logs.well._well import Well

_IMPEDANCE = "km/s*g/cm3"
# Mnemonic, column of the result's table, unit, description.
_CURVES = (
    ("VP_NEW", "vp_new", "km/s", "Vp with the new fluid, by Gassmann"),
    ("VS_NEW", "vs_new", "km/s", "Vs with the new fluid"),
    ("RHOB_NEW", "density_new", "g/cm3", "Density with the new fluid"),
    ("K_OLD", "bulk", "GPa", "Bulk modulus with the fluid in place"),
    ("K_NEW", "bulk_new", "GPa", "Bulk modulus with the new fluid, by Gassmann"),
    ("AI_OLD", "impedance", _IMPEDANCE, "P impedance with the fluid in place"),
    ("AI_NEW", "impedance_new", _IMPEDANCE, "P impedance with the new fluid, by Gassmann"),
    ("VP_SHAPE", "vp_shapes", "km/s", "Vp with the new fluid, by pore shapes"),
    ("K_SHAPE", "bulk_shapes", "GPa", "Bulk modulus with the new fluid, by pore shapes"),
    ("AI_SHAPE", "impedance_shapes", _IMPEDANCE, "P impedance with the new fluid, by pore shapes"),
    ("CRACK", "crack", "v/v", "Share of cracks in the pores"),
    ("MISFIT", "misfit", "", "Relative misfit of the pore shapes"),
    ("CROWDED", "crowded", "", "1 where the pores are too crowded for Kuster-Toksoz"),
    ("VP_FRAME", "vp_frame", "km/s", "Vp with the new fluid, by the frame from images"),
    ("FRAME_FLAG", "frame_extrapolated", "", "1 where porosity is outside that of the images"),
)


def with_results(well: Well, table: pd.DataFrame, shear: FilledShear) -> Well:
    """``table`` has a row for each of the well's."""
    for mnemonic, column, unit, description in _CURVES:
        if column in table:
            well = well.with_curve(mnemonic, table[column].to_numpy(), unit, description)
    codes = {status: code for code, status in enumerate(STATUSES)}
    legend = ", ".join(f"{code} {status}" for status, code in codes.items())
    well = well.with_curve("SUB_FLAG", table["status"].map(codes).to_numpy(float), "", legend)
    return with_filled_shear(well, shear) if shear.predicted.any() else well
