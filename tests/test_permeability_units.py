"""A unit of permeability means the same in trends, micro-porous labels, wells and tables."""

import numpy as np
import pandas as pd
import pytest

import drp
from drp.simulate._micro import _in_voxels

# In mD, from 1 D = 0.9869233 µm².
SQUARE_MICRON = 1000 / 0.9869233
SPELLINGS = {
    **dict.fromkeys(["mD", "MD", "md", "millidarcies", "milli-darcy", "mDarcy", "мД", "(mD)"], 1),
    **dict.fromkeys(["D", "Darcys"], 1000),
    **dict.fromkeys(["µD", "μD", "uD", "microdarcy"], 1e-3),
    **dict.fromkeys(["um2", "µm²", "um^2", "um**2", "ÂµM2"], SQUARE_MICRON),
    **dict.fromkeys(["x10^-3 um2", "×10⁻³ µm²"], 1e-3 * SQUARE_MICRON),
    "nanodarcies": 1e-6,
    "m2": 1e12 * SQUARE_MICRON,
    "cm2": 1e8 * SQUARE_MICRON,
    "mm²": 1e6 * SQUARE_MICRON,
    "nm2": 1e-6 * SQUARE_MICRON,
}


@pytest.mark.parametrize(("unit", "millidarcy"), SPELLINGS.items())
def test_every_spelling_works_everywhere(tmp_path, unit, millidarcy):
    value = 50 / millidarcy
    voxels = _in_voxels("K", f"{value!r} {unit}", 1e-6)
    assert voxels * SQUARE_MICRON == pytest.approx(50)

    well = drp.Well.from_table(pd.DataFrame({"depth": [1.0], "PERM": value}), units={"PERM": unit})
    assert well.table["permeability"][0] == pytest.approx(50)

    phi = np.linspace(0.1, 0.3, 6)
    trend = drp.fit_trend(phi, value * (phi / 0.2) ** 3, law="koponen", unit=unit)
    assert trend.to_unit("mD").predict(0.2) == pytest.approx(50)

    header = f"K [{unit.strip('()')}]"
    (tmp_path / "k.csv").write_text(f"phi,{header}\n0.1,2\n0.2,3\n", encoding="utf-8")
    assert drp.read_table(tmp_path / "k.csv").column("K").unit == unit.strip("()")


@pytest.mark.parametrize("text", ["10^2 mD", "10² mD", "1,5 mD", "5 m", "5 mD/m", "mD", "1.2.3 D"])
def test_a_permeability_that_is_not_one_number_and_a_unit_is_refused(text):
    with pytest.raises(drp.InputError, match="one number with a unit"):
        _in_voxels("K", text, 1e-6)
