import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import drp
from drp.workflows.study import _measure

# Written by the first release from the rock and settings of the fixtures below. Never rewrite it.
STORED = Path(__file__).parent / "study_v1"


def read_json(path):
    return json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)


def read_table(folder):
    return pd.read_csv(folder / "subvolumes.csv")


@pytest.fixture(scope="module")
def rock():
    return drp.segment(drp.synthetic_sandstone(64))


@pytest.fixture(scope="module")
def study(rock, tmp_path_factory):
    out = tmp_path_factory.mktemp("study") / "new" / "folder"
    return drp.run_study(rock, count=10, size=32, seed=0, axis=1, out=out)


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(_measure, "solve_flow", lambda *_, **__: pytest.fail("began to solve"))


def slits(widths, size=12):
    """A row of cubes along axis 2, each with one slit of the given width."""
    pores = np.zeros((size, size, size * len(widths)), bool)
    for index, width in enumerate(widths):
        pores[:, :, index * size : index * size + width] = True
    return pores


def test_each_row_describes_the_cube_at_its_origin(rock, study):
    assert len(study.table) == 10
    for row in study.table.itertuples():
        cube = rock.pores[row.origin0 :, row.origin1 :, row.origin2 :][:32, :32, :32]
        assert row.porosity == pytest.approx(cube.mean())
        assert row.k_voxel == pytest.approx(drp.permeability(cube, axis=1).k_voxel, rel=2e-3)
        assert row.k_md == pytest.approx(row.k_voxel * 25e-12 / 9.869233e-16)


def test_the_folder_holds_the_whole_study(study):
    pd.testing.assert_frame_equal(read_table(study.folder), study.table, rtol=1e-12, atol=0)
    stored = read_json(study.folder / "trends.json")
    assert stored["unit"] == "mD"
    assert list(stored["trends"]) == list(study.trends)
    assert set(study.trends) == {"improved", "fractal", "kozeny_carman", "xu_yu"}
    record = read_json(study.folder / "study.json")
    assert (record["format_version"], record["complete"]) == (1, True)
    assert record["input"]["segmentation"]["method"] == "automatic threshold"
    assert record["settings"].items() >= {"count": 10, "size": 32, "seed": 0, "axis": 1}.items()
    assert len(list(study.folder.glob("*.png"))) >= 2


def test_the_trends_are_fitted_in_millidarcy(study):
    flowing = study.table[study.table.k_md > 0]
    phi = flowing.porosity
    scale = np.exp(np.log(flowing.k_md * (1 - phi) ** 2 / phi**3).mean())
    expected = scale * phi**3 / (1 - phi) ** 2
    np.testing.assert_allclose(study.trends["kozeny_carman"].predict(phi), expected, rtol=1e-6)


def test_the_summary_recommends_the_law_with_the_lowest_held_out_error(study):
    best = min(study.trends.values(), key=lambda trend: trend.cv_rmse)
    summary = study.summary()
    assert f"Use the {best.label} trend" in summary
    assert best.equation in summary
    assert f"factor of {10**best.cv_rmse:.2f}" in summary
    assert "overlap" in summary
    assert ("law wins" in summary) == (best.law == "improved")
    assert ("does not win" in summary) == (best.law != "improved")
    k = study.table.k_md[study.table.k_md > 0]
    mean = re.search(r"geometric mean ([\d,.]+) mD", summary)[1].replace(",", "")
    assert float(mean) == pytest.approx(np.prod(k) ** (1 / len(k)), rel=0.01)


def test_the_chosen_estimators_feed_the_trend_and_are_on_record(rock, tmp_path):
    chosen = {"d_f": "surface", "d_t": "streamlines"}
    study = drp.run_study(rock, count=7, size=40, out=tmp_path, **chosen)
    row = study.table.iloc[0]
    cube = rock.pores[row.origin0 :, row.origin1 :, row.origin2 :][:40, :40, :40]
    lines = drp.streamlines(drp.permeability(cube, fields=True), 2000)
    assert row.d_f == drp.box_dimension(cube, kind="surface").dimension
    assert row.d_t == pytest.approx(drp.streamline_dimension(lines).dimension, abs=0.01)

    stored = read_json(tmp_path / "trends.json")
    assert study.estimators == stored["estimators"] == chosen
    assert read_json(tmp_path / "study.json")["settings"]["estimators"] == chosen
    for text in ("pore walls (surface)", "box counting on streamlines"):
        assert text in study.summary()
        for law, trend in stored["trends"].items():
            assert (text in " ".join(trend["notes"])) == (law in ("fractal", "improved"))


def test_a_narrow_range_of_porosity_is_noted_and_a_spanning_layout_widens_it():
    pores = slits([9] * 6 + [10] * 6 + [9] * 6)
    assert "says little" in drp.run_study(pores, size=12, layout="grid").summary()
    spanning = drp.run_study(slits([2, *[5] * 20, 9]), count=6, size=12, layout="spanning")
    assert spanning.table.porosity.iloc[[0, -1]].tolist() == pytest.approx([2 / 12, 9 / 12])
    assert "says little" not in spanning.summary()
    assert "picked to span" in spanning.summary()


def test_narrow_throats_are_a_column_one_note_and_one_warning():
    with pytest.warns(drp.ResolutionWarning) as caught:
        study = drp.run_study(slits([0, 2, 4, 6, 8, 10]), size=12, layout="grid")
    assert study.table.throat_width.tolist() == [0, 2, 4, 6, 8, 10]
    assert study.table.narrow_throats.tolist() == [False, True, True, False, False, False]
    assert study.table.specific_surface[1:].tolist() == pytest.approx([1 / 12] * 5)
    assert [note for note in study.notes if "throat" in note] == [str(w.message) for w in caught]
    assert "In 2 of 5 flowing" in study.summary()
    assert "median 6.0 voxels" in study.summary()
    assert "throat" not in drp.run_study(slits([6, 8, 10]), size=12, layout="grid").summary()


def test_the_summary_gives_k_and_its_limits_at_the_median_porosity(study):
    best, phi = next(iter(study.trends.values())), study.table.query("k_md > 0").porosity.median()
    line = next(line for line in study.summary().splitlines() if "At φ" in line)
    shown = [float(text.replace(",", "")) for text in re.findall(r"\d[\d,]*\.?\d*", line)]
    limits = [*best.band(phi, kind="confidence"), *best.band(phi)]
    assert shown == pytest.approx([phi, best.predict(phi), 95, *limits], rel=0.01)


def test_a_trend_that_explains_little_is_called_weak():
    pores = slits([3, 4, 4, 5, 5, 6, 6, 7])
    assert "weak" not in drp.run_study(pores, size=12, layout="grid").summary()
    for start in (12, 36, 60):  # A wall with a pinhole cuts k, and hardly the porosity.
        pores[5, :, start : start + 12] = False
        pores[5, 5:8, start : start + 3] = True
    assert "the trend is weak" in drp.run_study(pores, size=12, layout="grid").summary()


def test_blocked_cubes_are_carried_past_and_counted():
    pores = slits([0, 2, 3, 4, 4, 5, 6, 7, 8])
    pores[5, :, 48:60] = False
    study = drp.run_study(pores, size=12, layout="grid", progress=False)
    assert study.table.index[study.table.blocked].tolist() == [0, 4]
    assert (study.table.k_voxel[study.table.blocked] == 0).all()
    assert study.table.k_md.isna().all()
    assert study.trends["xu_yu"].unit == study.unit == "voxel²"
    assert "7 solved, 2 blocked, 0 unconverged" in study.summary()
    assert "overlap" not in study.summary()


@pytest.mark.parametrize("widths", [[0, 0, 0, 0], [0, 3, 0, 5]])
def test_too_few_flowing_cubes_still_leave_the_table(tmp_path, widths):
    with pytest.warns(drp.DrpWarning, match="No trend was fitted. Too few points"):
        study = drp.run_study(slits(widths), size=12, layout="grid", out=tmp_path)
    assert study.trends == read_json(tmp_path / "trends.json")["trends"] == {}
    assert read_table(tmp_path).porosity.tolist() == pytest.approx(np.divide(widths, 12))


def test_a_study_cut_short_says_so_once(rock):
    with pytest.warns(drp.DrpWarning) as caught:
        study = drp.run_study(rock, count=4, size=48, max_iterations=2)
    assert [item.category for item in caught].count(drp.ConvergenceWarning) == 1
    assert "0 solved, 0 blocked, 4 unconverged" in study.summary()
    assert "geometric mean" not in study.summary()


@pytest.mark.usefixtures("no_solving")
@pytest.mark.parametrize(
    ("out", "cause"),
    [(".", "not empty"), ("notes.txt", "is a file"), ("notes.txt/a/b", "is a file")],
)
def test_a_folder_in_use_is_refused_before_solving(rock, tmp_path, out, cause):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(drp.InputError, match=cause):
        drp.run_study(rock, size=32, out=tmp_path / out)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.usefixtures("no_solving")
def test_an_unwritable_folder_is_refused_before_solving(rock, tmp_path, monkeypatch):
    def refuse(**_):  # File modes do not stop a superuser, who may be running the tests.
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    with pytest.raises(drp.InputError, match="Permission denied"):
        drp.run_study(rock, size=32, out=tmp_path / "study")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": 65}, "larger than the scan"),
        ({"count": 2}, "Too few points"),
        ({"size": 40, "layout": "grid"}, "Too few points"),
        ({"count": 8, "layout": "grid"}, "leave out the count"),
        ({"layout": "lattice"}, "layout"),
        ({"d_f": "boxes"}, "'mass', 'surface', 'sizes' or 'analytic'"),
        ({"d_t": None}, "'tortuosity', 'streamlines' or 'analytic'"),
        ({"axis": 3}, "axis"),
        ({"tolerance": -1}, "tolerance"),
        ({"method": "magic"}, "method"),
    ],
)
def test_bad_settings_leave_no_folder(rock, tmp_path, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.run_study(rock, **{"size": 32, **options}, out=tmp_path / "study")
    assert not list(tmp_path.iterdir())


def keys_of(document, prefix=()):
    if not isinstance(document, dict):
        return {prefix}
    return set().union(*(keys_of(value, (*prefix, key)) for key, value in document.items()))


def test_a_new_folder_keeps_every_name_of_version_1(study):
    assert set(read_table(STORED)) <= set(read_table(study.folder))
    for name in ("study.json", "trends.json"):
        assert keys_of(read_json(STORED / name)) <= keys_of(read_json(study.folder / name))


def test_a_seed_picks_the_cubes_that_it_picked_in_version_1(study):
    origins = ["origin0", "origin1", "origin2"]
    pd.testing.assert_frame_equal(study.table[origins], read_table(STORED)[origins])


@pytest.mark.usefixtures("no_solving")
@pytest.mark.parametrize("refit", [False, True])
def test_a_folder_of_version_1_opens_whole(refit):
    before = sorted(STORED.iterdir())
    study = drp.load_study(STORED, refit=refit)
    pd.testing.assert_frame_equal(study.table, read_table(STORED), rtol=1e-12, atol=0)
    stored = read_json(STORED / "trends.json")["trends"]
    assert set(study.trends) == set(stored)
    assert study.trends["kozeny_carman"].rmse == pytest.approx(stored["kozeny_carman"]["rmse"])
    assert "automatic threshold 119.118" in study.summary()
    assert drp.plot_trends(study, ax=Figure().add_subplot()).lines
    assert sorted(STORED.iterdir()) == before


def test_a_reopened_study_is_the_one_that_was_run(study):
    for refit in (False, True):
        reopened = drp.load_study(study.folder, refit=refit)
        pd.testing.assert_frame_equal(reopened.table, study.table, check_exact=True)
        assert reopened.summary() == study.summary()


def test_the_trends_of_version_1_still_describe_their_table():
    table = read_table(STORED).query("k_md > 0")
    stored = read_json(STORED / "trends.json")["trends"]
    assert len(stored) == 4
    for record in stored.values():
        misfit = np.log10(drp.Trend.from_dict(record).predict(table.porosity) / table.k_md)
        assert np.sqrt(np.mean(misfit**2)) == pytest.approx(record["rmse"])
