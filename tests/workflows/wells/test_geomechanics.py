import html
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.cli.well._geomechanics import geomechanics as command

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")


def well_of(**curves):
    table = pd.DataFrame(curves)
    return table.assign(depth=1000.0 + table.index)


LIMESTONE = well_of(vp=[5.0], vs=2.7, density=2.6)


@pytest.fixture(scope="module")
def well():
    return drp.synthetic_well()


def test_the_chain_of_mollaei_and_its_flags():
    with pytest.warns(drp.DrpWarning, match="wang_soft is used outside its range"):
        result = drp.geomechanics(LIMESTONE, young_static="wang_soft", ucs="bradford")
    row = result.table.iloc[0]
    names = ["young_static", "ucs", "tensile_strength", "brittleness_static", "brittleness_dynamic"]
    assert list(row[names]) == pytest.approx([19.2518, 81.3838, 8.1384, 18.198, 0.6485], abs=1e-4)
    assert (row["young_static_flags"], row["ucs_flags"]) == (1, 1 + 8)


def test_each_row_takes_the_best_route_that_it_can():
    nan = np.nan
    logs = well_of(vp=[5, 5, 5, nan], vs=[2.7, nan, nan, 2.7], density=[2.6, 2.6, nan, nan])
    table = drp.geomechanics(logs).table
    assert table["vs_predicted"].tolist() == [False, True, True, False]
    np.testing.assert_allclose(table["vs"], [2.7, 3.0113, 3.0113, 2.7])
    assert table["ucs_route"].tolist() == [1, 1, 2, 0]
    expected = [15.32 * 4.90599**1.255, 112.132, nan]
    np.testing.assert_allclose(table["ucs"][[0, 2, 3]], expected, rtol=1e-5)
    assert table["young_dynamic"].isna().tolist() == [False, False, True, True]


def test_a_sonic_log_alone_serves_with_the_fit_for_its_rock():
    for vp, name, ucs in [(5, "najibi_ucs_vp", 112.132), (2, "horsrud_ucs_vp", 0.77 * 2**2.93)]:
        result = drp.geomechanics(well_of(vp=[vp]))
        assert result.table["ucs"][0] == pytest.approx(ucs, rel=1e-5)
        assert name in result.assumed["Uniaxial compressive strength"]


def test_a_modulus_that_is_not_positive_or_above_the_dynamic_one_is_flagged():
    soft = well_of(vp=[2.5], vs=1.2, density=2.2)
    king, ameen = (drp.geomechanics(soft, young_static=name) for name in ("king_static", "ameen"))
    assert np.isnan(king.table["young_static"][0])
    assert king.table["young_static_flags"][0] == 1 + 4
    assert ameen.table["young_static_flags"][0] == 1 + 2
    assert any("above the dynamic" in doubt for doubt in ameen.doubts)


def test_the_modulus_may_come_from_the_strength():
    result = drp.geomechanics(LIMESTONE, young_static="lashkaripour", ucs="militzer_stoll")
    assert result.table["young_static"][0] == pytest.approx(0.103 * 45.845**1.086, rel=1e-4)


def test_a_gap_in_vs_is_learnt_from_the_rest_of_the_well(well):
    gap = well.table["depth"].between(2300, 2400).to_numpy()
    holed = well.table.assign(vs=well.table["vs"].mask(gap))
    own, published = (drp.geomechanics(holed, shear=by).table for by in (None, "brocher"))
    assert np.array_equal(own["vs_predicted"], gap)
    assert np.array_equal(own["vs"][~gap], well.table["vs"][~gap])
    errors = [(table["vs"] - well.table["vs"]).pow(2).sum() for table in (own, published)]
    assert errors[0] < errors[1]
    part = drp.geomechanics(holed, top=2300).table
    np.testing.assert_allclose(part["ucs"], own["ucs"][gap])


def test_a_calibration_replaces_the_defaults_and_prefers_ed_to_a_predicted_es(well):
    ed = np.linspace(15, 45, 9)
    es = 0.5 * ed * (1 + 0.05 * (-1) ** np.arange(9))
    calibration = drp.calibrate_cores(pd.DataFrame({"Ed": ed, "Es": es, "UCS": 7 * es}))
    assert calibration.best("ucs").inputs == ("young_static",)
    result = drp.geomechanics(well, calibration=calibration)
    table = result.table
    assert set(result.routes["origin"]) == {"cores"}
    assert np.median(table["ucs"] / table["young_dynamic"]) == pytest.approx(3.5, rel=0.02)
    assert np.array_equal(table["ucs_flags"] == 0, table["young_dynamic"].between(15, 45))


def test_mineral_brittleness_adds_up_curves_in_any_unit():
    volumes = {"Q (%)": 40.0, "CAL": 15.0, "DOL (v/v)": 0.1, "shale": 0.3}
    minerals = {"quartz": "q", "carbonate": ["CAL", "DOL"], "clay": "shale"}
    result = drp.geomechanics(LIMESTONE.assign(**volumes), minerals=minerals)
    assert result.table["brittleness_mineral"][0] == pytest.approx(0.4211, abs=5e-5)
    without = drp.geomechanics(LIMESTONE)
    assert without.table["brittleness_mineral"].isna().all()
    assert "not computed" in without.assumed["Mineral brittleness"]


def test_the_bounds_of_dynamic_brittleness(well):
    own = drp.geomechanics(LIMESTONE, brittleness_bounds=(0, 100, 0, 0.5)).table
    assert own["brittleness_dynamic"][0] == pytest.approx((0.490599 + 1 - 0.58836) / 2, abs=1e-5)
    scaled = drp.geomechanics(well, brittleness_bounds="interval").table["brittleness_dynamic"]
    assert scaled.between(0, 1).all()


@given(
    st.floats(1.2, 7.5),
    st.floats(0.2, 0.8),
    st.floats(1.5, 3.1),
    st.sampled_from([name for name in drp.correlations("young_static")]),
)
def test_no_unphysical_modulus_goes_unflagged(vp, ratio, density, name):
    logs = well_of(vp=[vp], vs=ratio * vp, density=density, porosity=0.2)
    row = drp.geomechanics(logs, young_static=name).table.iloc[0]
    assert 0 < row["young_static"] <= row["young_dynamic"] or row["young_static_flags"] & 6


@pytest.mark.parametrize(
    ("dropped", "options", "words"),
    [
        ("vp", {}, "needs vp.*density"),
        ("density", {"ucs": "najibi_ucs_ed"}, "najibi_ucs_ed needs density"),
        ("vs", {"shear": "asef_combined"}, "needs porosity and shale"),
        ([], {"shear": "bradford"}, "brocher"),
        ([], {"ucs": "wang_soft"}, "predicts young_static"),
        ([], {"ucs": "bradford", "young_static": "lashkaripour"}, "each come from the other"),
        ([], {"minerals": {"quartz": "VQ", "clay": "VC"}}, "Its curves are"),
        ([], {"minerals": {"quartz": "density", "clay": "vp"}}, "no volume"),
        ([], {"minerals": {"clay": "VC"}}, "needs the curves of quartz"),
        ([], {"brittleness_bounds": (80, 10, 0.1, 0.4)}, "bounds"),
        ([], {"calibration": "nowhere.json"}, "Cannot read"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(dropped, options, words, tmp_path):
    with pytest.raises(drp.InputError, match=words):
        drp.geomechanics(LIMESTONE.drop(columns=dropped), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_command_writes_las_tracks_and_a_report(well, tmp_path):
    source, out = tmp_path / "well.las", tmp_path / "out"
    drp.write_well(drp.Well.from_table(well.table.drop(columns="vs"), name="<b>$A"), source)
    run = CliRunner().invoke(command, [str(source), "--out", str(out), "--json"])
    printed = json.loads(run.stdout)
    assert printed["vs_predicted"] == 2001
    assert {file.name for file in out.iterdir()} == {"well.las", "tracks.png", "report.html"}
    written, expected = drp.read_well(out / "well.las"), drp.geomechanics(source).table
    np.testing.assert_allclose(written.curves["UCS"], expected["ucs"], rtol=1e-5)
    assert (written.units["UCS"], written.units["E_STAT"]) == ("MPa", "GPa")
    assert (written.curves["VS_FLAG"] == 1).all()
    # A prediction must never pass for a measurement when the file is read again.
    assert "vs" not in written.table
    report = (out / "report.html").read_text("utf-8")
    assert "<b>$A" not in report
    assert "Without calibration on cores, UCS has a median" in report
    for words in [*printed["assumed"].values(), *printed["doubts"]]:
        assert html.escape(words) in report


@pytest.mark.parametrize("name", ["16_2-16.las", "16_5-3.las", "25_11-24.las", "15_9-19.csv"])
def test_real_wells_get_a_strength_wherever_they_have_vp(data_file, name):
    result = drp.geomechanics(data_file(f"wells/{name}"))
    logs, table = result.well.table, result.table
    assert table["ucs"].notna().equals(logs["vp"].notna() & (table["lithology"] != "coal"))
    assert table["vs_predicted"].equals(logs["vp"].notna() & logs["vs"].isna())
    vp, vs, density = logs["vp"], table["vs"], logs["density"]
    young = density * vs**2 * (3 * vp**2 - 4 * vs**2) / (vp**2 - vs**2)
    np.testing.assert_allclose(table["young_dynamic"], young)


def test_the_synthetic_well_follows_published_trends(well):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert drp.synthetic_well().curves.equals(well.curves)
    assert not drp.synthetic_well(1).curves.equals(well.curves)
    assert not well.impossible.any(axis=None)
    logs = well.table
    shale, sand, lime = (
        logs[logs["depth"].between(top, top + 29)] for top in (2000, 2100, 2280)
    )  # Against Castagna's mudrock line, Han's sandstones and Pickett's Vp/Vs of limestone.
    assert (shale["vs"] - (0.8621 * shale["vp"] - 1.1724)).abs().mean() < 0.15
    assert (
        sand["vs"] - (3.52 - 4.91 * sand["porosity"] - 1.89 * sand["shale"])
    ).abs().mean() < 0.15
    assert (lime["vp"] / lime["vs"]).mean() == pytest.approx(1.9, abs=0.1)


def test_a_soft_overburden_does_not_decide_for_a_gap_in_hard_rock():
    logs = well_of(vp=[2, 2, 2, 3.1, 5, 5, 5], density=[*[np.nan] * 4, 2.6, np.nan, 2.6])
    expected = [0.076 * 2**3.23, 0.169 * 3.1**3.324, 35.585]
    np.testing.assert_allclose(
        drp.geomechanics(logs).table["young_static"][[0, 3, 5]], expected, 1e-4
    )
    part = drp.geomechanics(logs, top=1003).table
    np.testing.assert_allclose(part["young_static"][[0, 2]], expected[1:], 1e-4)


def test_a_step_from_a_change_of_route_is_measured_where_it_happens():
    # The routes agree in the many hard rows, and differ in the soft rock where density ends.
    logs = well_of(vp=[2, 2, *[5] * 9], vs=[0.7, 0.7, *[2.7] * 9], density=[np.nan, 2, *[2.6] * 9])
    young = 2 * 0.7**2 * (3 * 2**2 - 4 * 0.7**2) / (2**2 - 0.7**2)
    factor = 0.77 * 2**2.93 / (15.32 * (young / 10) ** 1.255)
    [step] = [doubt for doubt in drp.geomechanics(logs).doubts if doubt.startswith("UCS steps")]
    assert f"factor of {factor:.1f}, at 1001.0 m" in step
    assert not any("steps" in doubt for doubt in drp.geomechanics(logs[1:]).doubts)


def test_a_shear_log_that_could_not_be_read_is_not_replaced_in_silence():
    result = drp.geomechanics(well_of(vp=[3.0, 3.1], **{"DTS (cps)": [180.0, 175.0]}))
    assert result.table["vs_predicted"].all()
    assert any("DTS is not read as vs" in doubt for doubt in result.doubts)
    swapped = drp.geomechanics(well_of(**{"DT (us/ft)": [130, 135], "DTS (us/ft)": [70, 75]}))
    assert any("Most values of DTS, 2, are impossible" in doubt for doubt in swapped.doubts)
