import json
import math
import pickle
import re
import shutil
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import drp
from drp.cli import _main
from drp.workflows.study import _cluster, _measure, _properties, _study

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")

MICRO = {1: (0.25, "10 mD")}
CARBONATE = {
    "formation_factor": {"conductivity": {1: 0.05}},
    "elastic_moduli": {"moduli": {1: (30, 15, 2.0), 2: "calcite"}},
    "drainage": {"fluids": "oil-water", "contact_angle": 20},
    "relative_permeability": {"saturations": 3},
}
PLAN = {"count": 4, "size": 14, "axis": 1}


@pytest.fixture(scope="module")
def labels(make_blobs):
    shape = (26, 26, 26)
    solids = np.where(make_blobs(shape, 0.4, seed=1), 1, 2)
    return np.where(make_blobs(shape, 0.4), 0, solids).astype(np.uint8)


@pytest.fixture(scope="module")
def rock(labels):
    return drp.segment(labels, pore_value=0, voxel_size="4 um")


@pytest.fixture(scope="module")
def study(rock, tmp_path_factory):
    out = tmp_path_factory.mktemp("properties") / "study"
    return drp.run_study(rock, **PLAN, micro=MICRO, properties=CARBONATE, out=out)


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(_study, "save_study_figures", lambda *_: None)
    monkeypatch.setattr(_study, "study_report", lambda *_: "")


def run(*words):
    return CliRunner().invoke(_main.main, list(map(str, words)), catch_exceptions=False)


def test_straight_slits_give_the_values_of_theory():
    pores = np.zeros((12, 12, 48), bool)
    for cube, width in enumerate([2, 4, 6, 8]):
        pores[:, 2 : 2 + width, 12 * cube : 12 * cube + 12] = True
    study = drp.run_study(pores, size=12, layout="grid", properties="formation-factor")
    np.testing.assert_allclose(study.table["formation_factor"], [6, 3, 2, 1.5])
    np.testing.assert_allclose(study.table["electrical_tortuosity"], 1)
    assert study.archie.m_interval == pytest.approx((1, 1))
    assert "m = 1.000" in study.summary()


def test_each_row_is_what_the_functions_give_for_its_cube(study, rock):
    row = study.table.iloc[2]
    cube = rock.crop(tuple(slice(at, at + 14) for at in row[["origin0", "origin1", "origin2"]]))
    flow = drp.permeability(cube, 1, micro=MICRO)
    moduli = drp.elastic_moduli(cube, **CARBONATE["elastic_moduli"])
    drained = drp.drainage(cube, 1, **CARBONATE["drainage"])
    expected = {
        "porosity": np.mean(cube.labels == 0) + 0.25 * np.mean(cube.labels == 1),
        "open_porosity": np.mean(cube.labels == 0),
        "k_md": flow.millidarcy,
        "formation_factor": drp.formation_factor(cube, 1, conductivity={1: 0.05}).value,
        **{"bulk_gpa": moduli.bulk, "shear_gpa": moduli.shear, "anisotropy": moduli.anisotropy},
        **{"vp_km_s": moduli.vp, "vs_km_s": moduli.vs},
        "breakthrough_pressure_pa": drained.breakthrough_pressure,
        "crossover_saturation": drp.relative_permeability(
            cube, 1, saturations=3
        ).crossover_saturation,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=2e-3)


def test_the_folder_holds_the_properties_and_reopens(study):
    reopened = drp.load_study(study.folder)
    pd.testing.assert_frame_equal(reopened.table, study.table)
    assert reopened.summary() == drp.load_study(study.folder, refit=True).summary()
    stored = json.loads((study.folder / "trends.json").read_text("utf-8"))
    assert stored["archie"]["m"] == reopened.archie.m == study.archie.m
    assert list(pd.read_csv(study.folder / "subvolumes.csv")) == list(study.table)
    assert (study.folder / "properties.png").stat().st_size > 10_000
    assert "Bulk modulus (GPa)" in (study.folder / "report.html").read_text("utf-8")


def test_overlapping_cubes_widen_the_limits_of_m(study):
    independent = drp.fit_archie(study.table["porosity"], study.table["formation_factor"])
    assert study.archie.m == pytest.approx(independent.m)
    assert np.ptp(study.archie.m_interval) > np.ptp(independent.m_interval)


def test_the_reports_recipe_is_the_same_study(study, rock, tmp_path, no_pictures):
    page = (study.folder / "report.html").read_text("utf-8").replace("&#x27;", "'")
    assert "that of its labels" in page
    call = re.search(r"drp\.run_study\(rock, .*\)", page)[0]
    copy = shutil.copytree(study.folder, tmp_path / "copy")
    again = eval(f"{call[:-1]}, out=out)", {"drp": drp, "rock": rock, "out": copy})
    pd.testing.assert_frame_equal(again.table, study.table)


def test_the_command_goes_on_with_a_study_begun_in_python(study, labels, tmp_path, no_pictures):
    np.save(tmp_path / "scan.npy", labels.astype(np.uint16))
    copy = shutil.copytree(study.folder, tmp_path / "copy")
    scan = ["study", tmp_path / "scan.npy", "--pore-value", 0]
    more = run(*scan, "--settings", copy / "settings.toml", "--count", 5)
    assert more.exit_code == 0, more.output
    pd.testing.assert_frame_equal(drp.load_study(copy).table[:4], study.table)
    flags = (
        "--voxel-size 0.004mm --count 5 --size 14 --axis 1 --micro 1:25%:0.01D --saturations 3 "
        "--properties drainage,Formation-Factor --properties relative_permeability,elastic-moduli "
        "--conductivity 1=0.05 --mineral calcite --phase 1=30,15,2 --fluids oil-water "
        "--contact-angle 20 --dry-run"
    )
    planned = run(*scan, "--out", copy, *flags.split())
    assert "5 solved, 0 to solve" in planned.output
    assert "elastic moduli" in planned.output


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"properties": None}, "properties was {"),
        ({"micro": None}, "micro was {"),
        ({"micro": {1: (0.25, "11 mD")}}, "micro was {'1': [0.25, '10 mD']} and is"),
        (
            {"properties": CARBONATE | {"formation_factor": {}}},
            "properties.formation_factor.conductivity.1 was 0.05 and is None.",
        ),
    ],
)
def test_other_properties_are_refused_in_the_same_folder(study, rock, change, message):
    options = {"micro": MICRO, "properties": CARBONATE} | change
    with pytest.raises(drp.InputError, match=re.escape(f"settings: {message}")):
        drp.run_study(rock, **PLAN, **options, out=study.folder)


def test_one_changed_label_is_refused_though_the_pores_are_the_same(study, rock):
    labels = rock.labels.copy()
    labels[tuple(np.argwhere(labels == 1)[0])] = 2
    changed = replace(rock, labels=labels)
    with pytest.raises(drp.InputError, match="different input"):
        drp.run_study(changed, **PLAN, micro=MICRO, properties=CARBONATE, out=study.folder)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_cube_takes_its_labels_to_a_worker(study, labels, tmp_path, monkeypatch, lazy):
    np.save(tmp_path / "scan.npy", labels)
    scan = drp.read_volume(tmp_path / "scan.npy", voxel_size="4 um", lazy=lazy)
    attempt = _measure.attempt

    def afar(cube, settings, threads):
        sent = _cluster._portable(cube, labels=settings.needs_labels), settings
        return attempt(*pickle.loads(pickle.dumps(sent)), threads)

    monkeypatch.setattr(_measure, "attempt", afar)
    rock, asked = drp.segment(scan, 0, lazy=lazy), dict(list(CARBONATE.items())[:2])
    table = drp.run_study(rock, **PLAN | {"count": 3}, micro=MICRO, properties=asked).table
    pd.testing.assert_frame_equal(table, study.table[list(table)][:3])


def test_cubes_of_one_phase_alone_give_rows_too():
    labels = np.repeat(np.array([0, 1, 2], np.uint8), 8**3).reshape(24, 8, 8)
    rock = drp.Rock(labels == 0, "4 um", labels=labels)
    study = drp.run_study(rock, size=8, layout="grid", micro=MICRO, properties=CARBONATE)
    assert not study.failures
    np.testing.assert_allclose(study.table["formation_factor"], [1, 20, math.inf])
    np.testing.assert_allclose(study.table["shear_gpa"], [0, 15, drp.MINERALS["calcite"].shear])
    assert study.table["residual_saturation"].isna().tolist() == [False, True, True]
    summary = " ".join(study.summary().split())
    assert "in the 1 with a path of open pores" in summary
    assert "In 1 of 3 subvolumes some strain meets no resistance" in summary
    assert "In 2 of 3 subvolumes no open pores join" in summary
    assert "0.048 N/m and a contact angle of 20°" in summary
    assert "too stiff for its porosity" not in summary


@pytest.mark.parametrize("moduli", [{"solid": (70, 30)}, {1: "calcite", 2: "dolomite"}])
def test_micro_pores_with_the_moduli_of_a_mineral_are_noted(rock, moduli):
    study = drp.run_study(
        rock, 3, 6, micro=MICRO, properties={"elastic_moduli": {"moduli": moduli}}
    )
    assert any("label 1 counts in the porosity but has the moduli" in note for note in study.notes)


def test_a_porous_grain_in_a_vug_is_not_taken_for_a_core(make_blobs):
    rows, columns = np.ogrid[:32, :32]
    cube = make_blobs((32, 32, 32), 0.15) | (np.hypot(rows - 15.5, columns - 15.5) > 11)
    assert drp.pore_sizes(cube).maximum < drp.pore_sizes(drp.Rock(cube)).maximum
    rock = drp.Rock(np.concatenate([cube, np.zeros((64, 32, 32), bool)]))
    row = drp.run_study(rock, size=32, layout="grid", tolerance=0.1).table.iloc[0]
    assert row["pore_diameter_max"] == drp.pore_sizes(drp.Rock(cube)).maximum
    assert row["d_f"] == pytest.approx(drp.box_dimension(drp.Rock(cube)).dimension)


def test_an_unconverged_property_is_empty_and_warned_of(rock):
    with pytest.warns(drp.ConvergenceWarning, match="formation factor of 4 of 4"):
        study = drp.run_study(rock, **PLAN, properties="formation_factor", max_iterations=1)
    assert study.table["formation_factor"].isna().all()
    assert study.archie is None
    assert "Too few subvolumes conduct" in study.summary()


def test_the_memory_of_elasticity_is_estimated(make_blobs):
    rock, moduli = drp.Rock(make_blobs((32, 32, 32), 0.2)), {"solid": [37, 44]}
    drp.elastic_moduli(rock.pores[:6], moduli, tolerance=0.5)
    tracemalloc.start()
    drp.elastic_moduli(rock, moduli, tolerance=0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    per_voxel, _ = _properties.PROPERTIES["elastic_moduli"].cost(rock, None, moduli=moduli)
    assert per_voxel * 32**3 == pytest.approx(peak, rel=0.25)


def test_a_study_whose_properties_cannot_fit_is_refused_before_it_starts(monkeypatch, make_blobs):
    monkeypatch.setattr("drp.simulate._memory.available_memory", lambda: (4e7, "here"))
    pores, solid = make_blobs((81, 81, 81), 0.2), {"conductivity": {"solid": 0.1}}
    with pytest.raises(drp.InputError, match="not enough memory: a subvolume of 80³"):
        drp.run_study(pores, 3, 80, properties={"formation_factor": solid})


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        (["resistivity"], "properties are formation_factor"),
        (True, "properties are"),
        ({"drainage": {"all_faces": True}}, "any of 'fluids'"),
        ({"elastic_moduli": "quartz"}, "any of 'moduli'"),
        ("elastic_moduli", "several solid phases"),
        ({"elastic_moduli": {"moduli": {1: "clay"}}}, "label 2 too"),
        ({"elastic_moduli": {"moduli": dict.fromkeys([1, 2, "solid"], "clay")}}, "no effect"),
        ({"formation_factor": {"conductivity": {9: 1}}}, "labels are"),
        ({"drainage": {"trapping": True}, "relative_permeability": {}}, "same trapping"),
    ],
)
def test_bad_properties_are_refused_before_anything_is_written(rock, tmp_path, properties, message):
    with pytest.raises(drp.InputError, match=message):
        drp.run_study(rock, **PLAN, properties=properties, out=tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_the_material_of_a_label_that_the_rock_lacks_changes_nothing(rock):
    moduli = {1: "calcite", 2: "calcite", 3: "water", 4: (10, 5)}
    table = drp.run_study(rock, 3, 6, properties={"elastic_moduli": {"moduli": moduli}}).table
    assert table["elastic_moduli_dry"].all()
    assert table["vp_km_s"].notna().all()


@pytest.mark.parametrize(
    ("saved", "typed"),
    [
        ("phase = ['solid=quartz']", "--mineral calcite"),
        ("mineral = 'quartz'", "--phase solid=calcite"),
    ],
)
def test_the_solid_on_the_command_line_wins_over_a_file(saved, typed, tmp_path, no_pictures):
    np.save(tmp_path / "scan.npy", np.zeros((4, 4, 12), bool))
    settings = tmp_path / "settings.toml"
    settings.write_text(f"volume = 'scan.npy'\nout = 'study'\nsize = 4\ncount = 3\n{saved}")
    run("study", "--settings", settings, "--properties", "elastic-moduli", *typed.split())
    bulk = drp.load_study(tmp_path / "study").table["bulk_gpa"]
    np.testing.assert_allclose(bulk, drp.MINERALS["calcite"].bulk)


def test_a_flag_without_its_property_is_refused():
    result = run("study", "scan.npy", "--out", "study", "--contact-angle", 0)
    assert result.exit_code == 2
    assert "--contact-angle has no effect without --properties drainage" in result.output


def test_a_cross_plot_shows_the_column_and_archies_law(study):
    points, law = drp.plot_property(study, "formation_factor", ax=Figure().add_subplot()).lines
    np.testing.assert_allclose(points.get_xydata(), study.table[["porosity", "formation_factor"]])
    np.testing.assert_allclose(law.get_ydata(), law.get_xdata() ** -study.archie.m)
    with pytest.raises(drp.InputError, match=r"It has .*bulk_gpa"):
        drp.plot_property(study, "bulk")
