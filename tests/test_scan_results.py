"""Every result of a scan describes itself as text and as plain values."""

import json
import pickle

import pytest

import drp
from drp._notes import doubts_in
from drp.workflows.study._properties import COLUMNS, PROPERTIES

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")

RESULTS = {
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
    "PermeabilityTensor": drp.permeability_tensor,
    "Resolution": drp.extrapolate_resolution,
    "Streamlines": lambda rock: drp.streamlines(drp.permeability(rock, fields=True), 5),
    "FormationFactor": drp.formation_factor,
    "ElasticModuli": lambda rock: drp.elastic_moduli(rock, "quartz"),
    "Drainage": drp.drainage,
    "RelativePermeability": lambda rock: drp.relative_permeability(rock, saturations=3),
    "RepresentativeVolume": lambda rock: drp.representative_volume(rock, [8, 10], count=4),
    "Study": lambda rock: drp.run_study(rock, 4, 16, properties="formation_factor"),
    "ThresholdSensitivity": lambda _: drp.threshold_sensitivity(drp.synthetic_sandstone(32)),
}


@pytest.mark.parametrize("voxel_size", [None, "4 um"])
@pytest.mark.parametrize("name", RESULTS)
def test_a_result_gives_text_and_strict_json(name, voxel_size, small_rock):
    result = RESULTS[name](drp.Rock(small_rock, voxel_size))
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
