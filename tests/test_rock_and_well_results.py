"""The results of rock physics, tables and wells describe themselves as text and as strict JSON."""

import json

import numpy as np
import pandas as pd
import pytest

import drp

PHI = np.linspace(0.08, 0.3, 12)
CLAY = np.tile([0.1, 0.3, 0.2], 4)
STRAIN = np.linspace(0, 0.004, 30)
CURVE = pd.DataFrame({"stress (MPa)": 2e4 * STRAIN, "strain (%)": 100 * STRAIN})


def well():
    return drp.synthetic_well(rows=200)


def table(folder):
    (folder / "a.csv").write_text("name,K (mD)\na,1\nb,<0.1\n,-999.25\nd,3\n")
    return drp.read_table(folder / "a.csv")


def frame():
    return drp.fit_frame(PHI, 37 * (1 - PHI) ** 3, 44 * (1 - PHI) ** 4, mineral="quartz")


# How to make each, and something that its summary must say.
RESULTS = {
    "Fluid": (lambda _: drp.Fluid(2.25, 1), "2.25"),
    "Mineral": (lambda _: drp.mix_minerals({"quartz": [1, np.nan, 1]}), "median 37"),
    "Bounds": (lambda _: drp.hashin_shtrikman([1, 0], [37, 2], [44, 0]), "44"),
    "DynamicModuli": (lambda _: drp.dynamic_moduli(4, 2, 2.5), "0.3333"),
    "Correlation": (lambda _: drp.correlation("ameen"), "Es = 0.541 Ed"),
    "DryFrame": (lambda _: frame(), "44 (1 − φ)^(4"),
    "PoreShapes": (lambda _: frame().pore_shapes(), "Cracks"),
    "ArchieFit": (lambda _: drp.fit_archie(PHI, PHI**-2.0), "φ^2"),
    "ShearCalibration": (lambda _: drp.calibrate_shear(PHI, CLAY, 3 - 5 * PHI - CLAY), "joint"),
    "CompressionTest": (lambda _: drp.compression_test(CURVE), "80 MPa"),
    "Table": (table, "K (mD)"),
    "Column": (lambda folder: table(folder).column("K"), "2 of 4 rows"),
    "Well": (lambda _: well(), "200 rows"),
    "Geomechanics": (lambda _: drp.geomechanics(well()), "200 rows"),
    "Substitution": (lambda _: drp.substitute_well(well(), to="gas"), "Gassmann"),
    "PermeabilityLog": (
        lambda _: drp.permeability_log(well(), drp.fit_trend(PHI, PHI**3, "koponen", unit="D")),
        "Koponen",
    ),
}


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_a_summary_and_plain_data(tmp_path, name):
    make, said = RESULTS[name]
    result = make(tmp_path)
    assert type(result) is getattr(drp, name)
    assert said in result.summary()
    data = result.to_dict()
    assert data
    assert json.loads(json.dumps(data, allow_nan=False)) == data


@pytest.mark.parametrize(
    "call",
    [
        lambda: drp.Well.from_table(pd.DataFrame({"DEPT": [1.0, 2.0, 3.0]})),
        lambda: drp.gassmann(50, 37, 2, 0.2),
        lambda: drp.dynamic_moduli(2, 3, 2),
    ],
)
def test_a_warning_points_at_the_line_of_the_caller(call):
    with pytest.warns(drp.DrpWarning) as caught:
        call()
    assert [each.filename for each in caught] == [__file__]
