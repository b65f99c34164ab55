from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drp

PHI = np.linspace(0.05, 0.3, 11)
PLUGS = pd.DataFrame({"phi": PHI, "k": 5000 * PHI**3 / (1 - PHI) ** 2})
COLUMNS = {"porosity": "phi", "permeability": "k"}
STUDY = Path(__file__).parent / "study_v1"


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
