import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.cli.lab._cores import cores as cores_command
from drp.cli.lab._cores import correlations as correlations_command


@pytest.fixture
def cores():
    rng = np.random.default_rng(1)
    vp = rng.uniform(3, 6, 20)
    ucs = 2.45 * vp**1.82 * np.exp(rng.normal(0, 0.1, 20))
    return pd.DataFrame({"vp": vp, "vs": vp / rng.uniform(1.7, 2, 20), "density": 2.6, "ucs": ucs})


@pytest.mark.parametrize(
    ("file", "predicts", "expected"),
    [
        ("rock9_4069_vp_ucs_e.csv", "ucs", (1381, 5.42, 1.684, 0.675, 0.272)),
        ("rock9_4069_vp_ucs_e.csv", "young_static", (685, 0.461, 2.559, 0.764, 0.414)),
        ("ucs_mahmoodzadeh2021.csv", "ucs", (170, 4.18, 1.776, 0.326, 0.237)),
    ],
)
def test_the_power_laws_of_published_tables(data_file, file, predicts, expected):
    law = drp.calibrate_cores(data_file(f"lab/{file}")).fits.loc[f"local_{predicts}_power_vp"]
    assert (law["count"], float(f"{law.a:.3g}")) == expected[:2]
    assert (law.b, law.r2, law.rmse) == pytest.approx(expected[2:], abs=5e-4)


def test_every_correlation_that_applies_is_ranked_and_the_true_one_leads(cores):
    ranking = drp.calibrate_cores(cores).ranking
    published = ranking[ranking["status"] != "local"]
    from_vp = ["militzer_stoll", "golubev_rabinovich", "christaras", "horsrud_ucs_vp", "mcnally"]
    assert set(published.index) == {*from_vp, "najibi_ucs_vp", "king_ucs", "najibi_ucs_ed"}
    assert published.index[0] == "militzer_stoll"
    assert ranking["mae"].is_monotonic_increasing
    error = 6.6 * cores.vp**1.76 - cores.ucs
    assert ranking.loc["najibi_ucs_vp", "mae"] == pytest.approx(error.abs().mean())
    assert ranking.loc["najibi_ucs_vp", "bias"] == pytest.approx(error.mean())


@pytest.mark.parametrize(
    ("form", "forth", "back"), [("linear", np.array, np.array), ("power", np.log, np.exp)]
)
def test_a_local_law_is_scored_on_cores_left_out(cores, form, forth, back):
    x, y = forth(cores.vp.to_numpy()), forth(cores.ucs.to_numpy())
    blind = [np.polyval(np.polyfit(np.delete(x, i), np.delete(y, i), 1), x[i]) for i in range(20)]
    mae = drp.calibrate_cores(cores).ranking.loc[f"local_ucs_{form}_vp", "mae"]
    assert mae == pytest.approx(np.abs(back(blind) - cores.ucs).mean())


@given(st.floats(1, 8), st.floats(0.5, 2.2))
def test_an_exact_power_law_comes_back(factor, exponent):
    vp = np.linspace(2, 6, 7)
    calibration = drp.calibrate_cores(pd.DataFrame({"vp": vp, "ucs": factor * vp**exponent}))
    law = calibration.correlations["local_ucs_power_vp"]
    assert law(vp=3.3) == pytest.approx(factor * 3.3**exponent)
    with pytest.warns(drp.ExtrapolationWarning, match="Vp 2–6 km/s"):
        law(vp=7)


def test_a_formula_that_fails_on_a_core_is_charged_for_it():
    table = pd.DataFrame({"Ed (GPa)": [10, 50, 60], "Es (GPa)": [6, 33.65, 46.28]})
    king = drp.calibrate_cores(table).ranking.loc["king_static"]
    assert (king["count"], king["not_positive"], king["mae"]) == (3, 1, pytest.approx(2))


def test_headers_units_nulls_and_other_rocks_do_not_change_the_ranking(cores, tmp_path):
    saved = pd.DataFrame(
        {
            "N": range(20),
            "Rock": "Limestone",
            "P-wave velocity": 1000 * cores.vp,
            "Vs (ft/s)": cores.vs / 0.0003048,
            "Bulk density [kg/m³]": 2600,
            "Uniaxial compressive strength (psi)": cores.ucs * 145.03774,
        }
    )
    saved.loc[20] = [20, "Shale", 2000, 3000, 2300, 900]
    saved.loc[21] = [21, "limestone", 4000, 7000, 2600, -999.25]
    saved.loc[22] = [22, "limestone", 0, np.nan, 2600, 0]
    saved.to_csv(tmp_path / "cores.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    calibration = drp.calibrate_cores(tmp_path / "cores.csv", where={"rock": "limestone"})
    pd.testing.assert_frame_equal(calibration.ranking, drp.calibrate_cores(cores).ranking)
    assert "impossible in row 24" in calibration.summary()


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda t: t.drop(columns="ucs"), {}, "Its columns are 'vp', 'vs', 'density'"),
        (lambda t: t[["ucs"]], {}, "Nothing can be ranked"),
        (lambda t: t[:2], {}, "ucs in 2"),
        (lambda t: t.assign(ucs=t.ucs * 1000), {}, "no rock's ucs in MPa"),
        (lambda t: t.assign(**{"Vp sat": t.vp}), {}, "2 columns that may be the vp"),
        (lambda t: t.assign(**{"Porosity (%)": 0.2}), {}, "never exceeds 1"),
        (lambda t: t, {"units": {"vp": "m/s"}}, "no rock's vp in m/s"),
        (lambda t: t, {"columns": {"speed": "vp"}}, "not 'speed'"),
        (lambda t: t, {"where": {"density": "3"}}, "holds '2.6'"),
    ],
)
def test_a_table_that_cannot_serve_is_refused(cores, change, options, words):
    with pytest.raises(drp.InputError, match=words):
        drp.calibrate_cores(change(cores), **options)


def test_the_command_writes_a_calibration_that_opens_whole(cores, tmp_path):
    cores.to_csv(tmp_path / "cores.csv", index=False)
    arguments = [str(tmp_path / "cores.csv"), "--out", str(tmp_path / "out")]
    assert "militzer_stoll" in CliRunner().invoke(cores_command, arguments).stdout
    fresh, stored = drp.calibrate_cores(cores), drp.CoreCalibration.load(tmp_path / "out")
    again = drp.calibrate_cores(tmp_path / "out" / "cores.csv")
    for other in (stored, again):
        pd.testing.assert_frame_equal(other.ranking, fresh.ranking)
        pd.testing.assert_frame_equal(other.fits, fresh.fits)
    assert CliRunner().invoke(cores_command, arguments).exit_code == 2


def test_a_calibration_of_format_1_opens(tmp_path):
    file = Path(__file__).with_name("calibration_v1.json")
    calibration = drp.CoreCalibration.load(file)
    # Its cores lie on UCS = 3 Vp².
    assert calibration.best("ucs")(vp=4.5) == pytest.approx(60.75)
    assert calibration.to_dict()["cores"] == json.loads(file.read_text())["cores"]
    for text, words in [
        (file.read_text().replace('"format_version": 1', '"format_version": 2'), "Upgrade"),
        (file.read_text().replace('"a":', '"a": "x", "b":'), "damaged"),
        (file.read_text()[:200], "damaged"),
        ("[]", "not a core calibration"),
    ]:
        (tmp_path / "other.json").write_text(text)
        with pytest.raises(drp.InputError, match=words):
            drp.CoreCalibration.load(tmp_path / "other.json")


def test_the_listing_shows_each_record_and_its_status():
    text = CliRunner().invoke(correlations_command, ["ucs"]).stdout
    assert "christaras (unverified)" in text
    assert "brocher" not in text
    listed = json.loads(CliRunner().invoke(correlations_command, ["--json"]).stdout)
    assert [record["name"] for record in listed] == list(drp.correlations())


@pytest.mark.parametrize(
    ("header", "value", "read"),
    [
        ("E (dyn) (GPa)", 30, {"young_dynamic": 30}),
        ("Young's modulus (GPa, dynamic)", 30, {"young_dynamic": 30}),
        ("Dyn. Young's modulus", 30, {"young_dynamic": 30}),
        ("Stat. Young's modulus (E)", 30, {"young_static": 30}),
        ("E50 (GPa)", 30, {"young_static": 30}),
        ("E (Msi)", 2, {"young_static": 13.789514}),
        ("Density (dry) (pcf)", 150, {"density": 2.40277}),
        ("Density (gm/cc)", 2.4, {"density": 2.4}),
        ("Porosity (total)", 12, {"porosity": 0.12}),
        ("Density (grain)", 2.7, {}),
        ("e", 0.25, {}),
    ],
)
def test_a_header_is_read_whole(cores, header, value, read):
    row = drp.calibrate_cores(cores[["vp", "ucs"]].assign(**{header: value})).cores.iloc[0]
    assert row.drop(["vp", "ucs"]).to_dict() == pytest.approx(read, rel=1e-5)


def test_an_unknown_unit_is_not_taken_for_a_missing_one(cores):
    table = cores.rename(columns={"ucs": "UCS (tsf)"})
    with pytest.raises(drp.InputError, match="'tsf' is not a unit of ucs"):
        drp.calibrate_cores(table)


def test_a_strength_under_confinement_is_no_ucs(cores):
    table = cores.assign(**{"Confining pressure (MPa)": [0, 20] * 10})
    assert drp.calibrate_cores(table).cores["ucs"].count() == 20
    peaks = drp.calibrate_cores(table.rename(columns={"ucs": "Compressive strength (MPa)"}))
    assert peaks.cores["ucs"].dropna().tolist() == pytest.approx(cores["ucs"][::2].tolist())


@pytest.mark.parametrize(
    ("beside", "header", "first", "is_porosity"),
    [
        ("c (MPa)", "φ", 28, False),
        ("count", "phi (deg)", 28, False),
        ("Cohesion", "phi (%)", 28, True),
        ("C", "φ", 0.1, True),
        ("count", "φ", 28, True),
    ],
)
def test_an_angle_of_friction_is_no_porosity(beside, header, first, is_porosity):
    rising = np.linspace(1, 1.5, 6)
    table = {"UCS (MPa)": 40 * rising, "Vp (km/s)": 3 * rising, beside: 8 * rising}
    cores = drp.calibrate_cores(pd.DataFrame(table | {header: first * rising})).cores
    assert ("porosity" in cores) == is_porosity
