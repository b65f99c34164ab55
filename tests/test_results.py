"""Every result describes itself as text and as strict JSON, and keeps its warnings as notes."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import drp
from drp._notes import doubts_in
from drp.workflows.study._properties import COLUMNS, PROPERTIES

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")

PHI = np.linspace(0.08, 0.3, 12)
CLAY = np.tile([0.1, 0.3, 0.2], 4)
STRAIN = np.linspace(0, 0.004, 30)
CURVE = pd.DataFrame({"stress (MPa)": 2e4 * STRAIN, "strain (%)": 100 * STRAIN})
CORES = pd.DataFrame({"vp (km/s)": 6 - 10 * PHI, "ucs (MPa)": 150 - 400 * PHI + 20 * CLAY})


def well():
    return drp.synthetic_well(rows=200)


def table(folder):
    (folder / "a.csv").write_text("name,K (mD)\na,1\nb,<0.1\n,-999.25\nd,3\n")
    return drp.read_table(folder / "a.csv")


def frame():
    return drp.fit_frame(PHI, 37 * (1 - PHI) ** 3, 44 * (1 - PHI) ** 4, mineral="quartz")


def ranking():
    samples = pd.DataFrame({"phi": PHI, "k": PHI**3 * (1 + CLAY)})
    return drp.fit_table(samples, porosity="phi", permeability="k", laws="koponen", unit="D")


# How to make each, and something that its summary must say.
OTHERS = {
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
    "Lithology": (lambda _: drp.read_lithology(well()), "shale"),
    "Geomechanics": (lambda _: drp.geomechanics(well()), "200 rows"),
    "Substitution": (lambda _: drp.substitute_well(well(), to="gas"), "Gassmann"),
    "PermeabilityLog": (
        lambda _: drp.permeability_log(well(), drp.fit_trend(PHI, PHI**3, "koponen", unit="D")),
        "Koponen",
    ),
    "Trend": (lambda _: drp.fit_trend(PHI, PHI**3, "koponen"), "Koponen"),
    "LawRanking": (lambda _: ranking(), "12 rows"),
    "RockComparison": (lambda _: drp.compare_rocks({"Berea": ranking(), "b": ranking()}), "Berea"),
    "CoreCalibration": (lambda _: drp.calibrate_cores(CORES), "UCS"),
    "ShearModel": (lambda _: drp.fit_shear(well().table, network="none"), "line"),
    "ShearLog": (lambda _: drp.shear_log(well(), network="none"), "line"),
}
OF_A_SCAN = {
    "Rock": lambda rock: rock,
    "Volume": lambda rock: rock.to_volume(),
    "Subvolume": lambda rock: drp.grid_subvolumes(rock, size=8)[0],
    "PoreSizes": drp.pore_sizes,
    "SpecificSurface": drp.specific_surface,
    "ThroatWidth": drp.throat_width,
    "BoxDimension": drp.box_dimension,
    "SizeDimension": drp.size_dimension,
    "AnalyticFractals": lambda rock: drp.analytic_fractals([0.2, rock.porosity], 0.01),
    "Flow": drp.permeability,
    "Analysis": drp.analyse,
    "Estimate": lambda rock: drp.analyse(rock).formation_factor,
    "PermeabilityTensor": drp.permeability_tensor,
    "Resolution": drp.extrapolate_resolution,
    "Streamlines": lambda rock: drp.streamlines(drp.permeability(rock, fields=True), 5),
    "FormationFactor": drp.formation_factor,
    "ElasticModuli": lambda rock: drp.elastic_moduli(rock, "quartz"),
    "Drainage": drp.drainage,
    "RelativePermeability": lambda rock: drp.relative_permeability(rock, saturations=3),
    "RepresentativeVolume": lambda rock: drp.representative_volume(rock, [8, 10], count=4),
    "UpscaledPermeability": lambda rock: drp.upscale_permeability(rock, block=22),
    "Study": lambda rock: drp.run_study(rock, 4, 16, properties="formation_factor"),
    "ThresholdSensitivity": lambda _: drp.threshold_sensitivity(drp.synthetic_sandstone(32)),
}


def test_every_public_result_is_listed_here():
    classes = {name: each for name in drp.__all__ if isinstance(each := getattr(drp, name), type)}
    results = {name for name, each in classes.items() if not issubclass(each, Exception)}
    assert results - {"Track"} == {*OF_A_SCAN, *OTHERS}  # A track is an argument of a plot.


@pytest.mark.parametrize("name", OTHERS)
def test_a_result_has_a_summary_and_plain_data(tmp_path, name):
    make, said = OTHERS[name]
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


@pytest.mark.parametrize("voxel_size", [None, "4 um"])
@pytest.mark.parametrize("name", OF_A_SCAN)
def test_a_result_gives_text_and_strict_json(name, voxel_size, small_rock):
    result = OF_A_SCAN[name](drp.Rock(small_rock, voxel_size))
    assert type(result) is getattr(drp, name)
    assert result.summary().strip()
    assert "None" not in result.summary() + result._repr_html_()
    values = result.to_dict()
    assert values
    assert json.loads(json.dumps(values, allow_nan=False)) == values


@pytest.mark.parametrize("solve", [drp.permeability, drp.permeability_tensor, drp.formation_factor])
def test_a_result_keeps_its_warnings_as_notes(solve, small_rock):
    with pytest.warns(drp.DrpWarning) as caught:
        result = solve(small_rock, max_iterations=1)
    kept = doubts_in(pickle.loads(pickle.dumps(result)).notes)
    assert [(each.category, str(each.message)) for each in caught] == [
        (doubt.category, doubt) for doubt in kept
    ]
    assert (caught[0].category, caught[0].filename) == (drp.ConvergenceWarning, __file__)


def test_every_property_has_its_ranges_and_its_warning(small_rock):
    rock, names = drp.Rock(small_rock, "4 um"), list(PROPERTIES)
    study = drp.run_study(rock, 3, 16, properties=names)
    for name, column in COLUMNS.items():
        assert (column.title in study.summary()) == study.table[name].notna().any()
    with pytest.warns(drp.ConvergenceWarning) as caught:
        drp.run_study(rock, 3, 16, properties=names, max_iterations=1)
    said = " ".join(str(each.message) for each in caught)
    for name in set(names) - {"drainage"}:
        assert f"The {name.replace('_', ' ')} of 3 of 3 subvolumes did not converge" in said
