from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drp

PHI = np.linspace(0.05, 0.3, 11)
PLUGS = pd.DataFrame({"phi": PHI, "k": 5000 * PHI**3 / (1 - PHI) ** 2})
COLUMNS = {"porosity": "phi", "permeability": "k"}
STUDY = Path(__file__).parents[1] / "study" / "study_v1"


def fit(table, **options):
    return drp.fit_table(table, **COLUMNS, laws="kozeny_carman", **options)


@pytest.mark.parametrize(
    ("header", "factor", "options"),
    [
        ("phi", 100, {}),
        ("PHI (%)", 100, {}),
        ("phi", 1, {}),
        ("phi %", 1, {"porosity_unit": "fraction"}),
    ],
)
def test_porosity_in_per_cent_is_detected_and_stated(header, factor, options):
    ranking = fit(pd.DataFrame({header: factor * PHI, "K [MD]": PLUGS.k}), **options)
    assert ranking.best.parameters["scale"] == pytest.approx(5000)
    assert ("per cent" in " ".join(ranking.notes)) == (factor == 100)
    assert ranking.unit == "mD"


@pytest.mark.parametrize(
    ("header", "values"), [("phi (%)", PHI), ("phi", [*PHI[1:], 25]), ("phi (v/v)", 100 * PHI)]
)
def test_porosity_that_may_be_either_is_refused(header, values):
    with pytest.raises(drp.InputError, match="porosity_unit="):
        fit(pd.DataFrame({header: values, "k": PLUGS.k}))


def test_every_row_is_fitted_or_accounted_for():
    odd = [(0.03, "<0.01"), (0.3, ">10000"), (0.2, "cracked"), (0.2, None), (-999.25, 5)]
    odd += [(0.2, -1), (0, 3), (0.02, 0)]
    ranking = fit(pd.concat([PLUGS, pd.DataFrame(odd, columns=["phi", "k"])]))
    assert ranking.best.parameters["scale"] == pytest.approx(5000)
    assert ranking.samples["status"].tolist()[11:] == [
        *("below a limit", "above a limit", "not a number", "missing a value", "missing a value"),
        *("impossible", "impossible", "blocked"),
    ]
    assert "K is below a limit in 1 of 19 rows" in " ".join(ranking.best.notes)


def test_a_refusal_for_too_few_rows_says_where_the_others_went():
    with pytest.raises(drp.InputError, match=r"Too few points.*below a limit in 9 of 11"):
        fit(PLUGS.assign(k=[1, 2, *["<0.01"] * 9]))


def test_a_studys_table_gives_the_studys_own_trends():
    ranking = drp.fit_table(
        STUDY / "subvolumes.csv",
        porosity="porosity",
        permeability="k_md",
        laws=["fractal", "kozeny_carman", "xu_yu"],
    )
    for law, trend in ranking.trends.items():
        stored = drp.Trend.load(STUDY / "trends.json", law=law)
        assert trend.cv_rmse == pytest.approx(stored.cv_rmse)
        assert trend.band(0.15) == pytest.approx(stored.band(0.15))
        assert (trend.unit, trend.blocked_count) == ("mD", 3)


def test_unconverged_subvolumes_are_not_fitted(tmp_path):
    cubes = PLUGS.assign(origin0=range(0, 110, 10), origin1=0, origin2=0, size=10, converged=True)
    cubes.loc[3, ["k", "converged"]] = [1e9, False]
    cubes.to_csv(tmp_path / "subvolumes.csv", index=False)
    best = fit(tmp_path / "subvolumes.csv").best
    assert (best.parameters["scale"], best.unconverged_count) == (pytest.approx(5000), 1)


def test_rocks_of_every_kind_are_compared_in_one_unit(tmp_path):
    trend = drp.fit_trend(PHI, 2 * PLUGS.k / 1000, "kozeny_carman", unit="D")
    study = drp.Study(
        estimators={"d_f": "mass", "d_t": "tortuosity"},
        table=pd.read_csv(STUDY / "subvolumes.csv"),
        trends={"kozeny_carman": drp.Trend.load(STUDY / "trends.json", law="kozeny_carman")},
        unit="mD",
        notes=(),
        folder=None,
    )
    si = PLUGS.assign(k=3 * PLUGS.k * 9.869233e-16).rename(columns={"k": "k (m2)"})
    rocks = {"plugs": PLUGS, "trend": trend, "si": si, "scan": study}
    comparison = drp.compare_rocks(rocks, law="mcgregor", unit="mD", **COLUMNS)
    phi = comparison.common_porosity
    assert 0.09 < phi < 0.25
    expected = np.array([5000, 10000, 15000]) * phi**3 / (1 - phi) ** 2
    assert comparison.table["k"].tolist() == pytest.approx(
        [*expected, study.trends["kozeny_carman"].predict(phi)]
    )
    assert comparison.rankings["si"].samples["permeability"].tolist() == pytest.approx(3 * PLUGS.k)
    comparison.save(tmp_path / "rocks.json")
    assert drp.Trend.load(tmp_path / "rocks.json", rock="si") == comparison.trends["si"]


@pytest.mark.parametrize(
    ("unit", "cause"), [(None, "not known for 'b'"), ("voxel²", "Cannot convert")]
)
def test_rocks_whose_units_cannot_be_matched_are_refused(unit, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.compare_rocks({"a": fit(PLUGS, unit="mD"), "b": fit(PLUGS, unit=unit)})


def test_groups_share_one_porosity_unit_and_none_is_lost():
    tight = pd.DataFrame({"phi": [0.4, 0.6, 0.8], "k": [1, 2, 3], "rock": "Granite"})
    sand = PLUGS.assign(phi=100 * PHI, rock=["Sand"] * 7 + ["SAND ", "Lone", None, None])
    table = pd.concat([tight, sand])
    comparison = drp.compare_groups(table, group="Rock", laws="koponen", **COLUMNS)
    assert comparison.table["fitted_count"].to_dict() == {"Granite": 3, "Sand": 8}
    assert comparison.trends["Granite"].porosity_range == pytest.approx((0.004, 0.008))
    assert comparison.to_dict()["comparison"][0]["k"] is None
    assert all(words in comparison.summary() for words in ["'Lone' has no trend", "rows 12, 13"])


def saved(folder, *parts):
    """A CSV file of lines and of frames without their headers."""
    path = folder / "plugs.csv"
    lines = [
        part + "\n" if isinstance(part, str) else part.to_csv(header=False, index=False)
        for part in parts
    ]
    path.write_text("".join(lines), "utf-8")
    return path


@pytest.mark.parametrize("header", ["log k (mD)", "log10(k)", "LogK", "ln_k", "k (log mD)"])
def test_the_logarithm_of_k_is_not_fitted_as_k(header):
    table = pd.DataFrame({"phi": PHI, header: np.log10(PLUGS.k)})
    with pytest.raises(drp.InputError, match="logarithm"):
        drp.fit_table(table, porosity="phi", permeability=header)


def test_a_permeability_from_well_logs_is_fitted():
    ranking = fit(PLUGS.rename(columns={"k": "k (log)"}))
    assert ranking.best.parameters["scale"] == pytest.approx(5000)


def test_a_unit_that_changes_down_the_table_is_refused(tmp_path):
    darcies = PLUGS.assign(k=PLUGS.k / 1000)
    with pytest.raises(drp.InputError, match=r"change its unit in row 15 \('D'\)"):
        fit(saved(tmp_path, "phi,k", "-,mD", PLUGS, "phi,k", "-,D", darcies))
    with pytest.raises(drp.InputError, match="in mD and D"):
        fit(pd.concat([PLUGS.assign(unit="mD"), darcies.assign(unit="D")]))


def test_of_two_stacked_tables_the_first_is_fitted_and_the_second_reported(tmp_path):
    ranking = fit(saved(tmp_path, "phi,k (mD)", PLUGS, "phi,k (D)", PLUGS.assign(k=PLUGS.k / 7)))
    assert (ranking.unit, ranking.best.parameters["scale"]) == ("mD", pytest.approx(5000))
    assert "another table" in " ".join(ranking.notes)


@pytest.mark.parametrize("header", ["k/(×10⁻³μm²)", "k/10-3μm2", "k [1e-15 m2]", "k (x10^-15 m^2)"])
def test_a_unit_with_a_power_of_ten_converts(header):
    trend = fit(PLUGS.rename(columns={"k": header})).best.to_unit("mD")
    assert trend.parameters["scale"] == pytest.approx(5000 / 0.9869233)


def test_a_subscript_m_is_not_the_unit_of_k():
    assert fit(PLUGS.rename(columns={"k": "k_m"}), unit="mD").unit == "mD"


@pytest.mark.parametrize(
    ("header", "cause"), [("phi (% BV)", "porosity_unit="), ("phi (‰)", "per thousand")]
)
def test_small_porosities_in_an_unusual_unit_are_not_taken_for_fractions(header, cause):
    with pytest.raises(drp.InputError, match=cause):
        fit(PLUGS.rename(columns={"phi": header}))


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ([(0.1, 99999)], "far off the other samples' trend in row 11"),
        ([(0.2, 1e30)], "far off the other samples' trend in row 11"),
        ([(0.04, 0.3)] * 5, "The lowest K, 0.3, stands in rows 11, 12"),
    ],
)
def test_doubtful_values_are_pointed_out(rows, note):
    assert note in " ".join(fit(pd.concat([PLUGS, pd.DataFrame(rows, columns=["phi", "k"])])).notes)
    assert "was fitted" not in " ".join(fit(PLUGS).notes)


def test_a_comparison_in_voxels_says_that_they_must_be_alike():
    rocks = dict.fromkeys("ab", fit(PLUGS, unit="voxel²"))
    assert "voxels are of one size" in " ".join(drp.compare_rocks(rocks).notes)


def test_a_plain_fit_to_changed_cubes_says_what_it_leaves_out():
    porosity = np.linspace(0.05, 0.3, 12)
    table = pd.DataFrame({"porosity": porosity, "k_mD": 1e5 * porosity**3})
    ranged = table.assign(changed=[False, True] * 6, scanned_porosity=0.2)
    for each, is_told in (table, False), (ranged, True):
        fit = drp.fit_table(each, porosity="porosity", permeability="k_mD", laws="kozeny_carman")
        assert ("over a porosity range" in " ".join(fit.summary().split())) == is_told
