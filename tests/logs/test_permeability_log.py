"""A trend carried to a well."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drp

POROSITY = np.linspace(0.1, 0.3, 25)
NOISE = np.random.default_rng(0).normal(0, 0.3, 25)


def kozeny(phi):
    return phi**3 / (1 - phi) ** 2


def fitted(unit="mD"):
    return drp.fit_trend(POROSITY, 5e3 * kozeny(POROSITY) * 10**NOISE, "kozeny_carman", unit=unit)


def well(porosity=(0.1, 0.2, 0.3), **others):
    return pd.DataFrame({"depth": np.arange(len(porosity)), "porosity": porosity, **others})


def test_the_band_is_the_textbook_interval_for_a_new_sample():
    table = drp.permeability_log(well(), fitted(), level=0.8).table
    median = 5e3 * kozeny(table["porosity"]) * 10 ** NOISE.mean()
    factor = 10 ** (stats.t.ppf(0.9, 24) * NOISE.std(ddof=1) * np.sqrt(1 + 1 / 25))
    np.testing.assert_allclose(table["permeability"], median, rtol=1e-6)
    np.testing.assert_allclose(table["high"], median * factor, rtol=1e-5)
    np.testing.assert_allclose(table["low"], median / factor, rtol=1e-5)


def test_porosity_outside_the_fitted_range_is_flagged():
    with pytest.warns(drp.ExtrapolationWarning, match="4 of 6 depths") as caught:
        result = drp.permeability_log(well([0, 0.09, 0.1, np.nan, 1.4, 0.3, 0.31, 1]), fitted())
    assert len(caught) == 1
    flags = result.well.curves["K_OUTSIDE"]
    np.testing.assert_array_equal(flags, [1, 1, 0, np.nan, np.nan, 0, 1, 1])
    assert result.table["permeability"][0] == 0
    assert np.flatnonzero(result.table["permeability"].isna()).tolist() == [3, 4, 7]


@pytest.mark.parametrize(
    ("unit", "options", "millidarcy"),
    [
        ("D", {}, 1000),
        ("µm²", {}, 1013.25),
        ("voxel²", {"voxel_size": "2 um"}, 4 * 1013.25),
        (None, {"trend_unit": "darcy"}, 1000),
    ],
)
def test_every_unit_of_a_trend_comes_to_millidarcy(unit, options, millidarcy):
    columns = ["permeability", "low", "high"]
    result = drp.permeability_log(well(), fitted(unit), **options).table[columns]
    expected = millidarcy * drp.permeability_log(well(), fitted()).table[columns]
    np.testing.assert_allclose(result, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("unit", "options", "message"),
    [
        ("voxel²", {}, "voxel_size="),
        (None, {}, "trend_unit="),
        ("mD", {"voxel_size": "2 um"}, "leave out the voxel size"),
        ("mD", {"trend_unit": "D"}, "its own unit"),
        ("mD", {"level": 95}, "above 0 and below 1"),
        ("mD", {"law": "pape"}, "no pape trend"),
        ("mD", {"rock": "A"}, "leave out rock="),
    ],
)
def test_what_cannot_be_known_is_asked_for(unit, options, message):
    with pytest.raises(drp.InputError, match=message):
        drp.permeability_log(well(), fitted(unit), **options)


def test_the_comparison_with_the_wells_own_curve():
    porosity = np.array([0.12, 0.2, 0.25, 0.28])
    own = 5e3 * kozeny(porosity) * 10 ** NOISE.mean() * [1, 1, 1e-3, 0]
    result = drp.permeability_log(
        well(porosity, permeability=own, shale=[0, 0, 0.8, 0.9]), fitted()
    )
    expected = {"count": 3, "bias": 1, "rmse": 3**0.5, "zeros": 1, "within_band": 2 / 3}
    assert {name: result.comparison[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert "0.4 or more at 2 of the depths" in " ".join(result.notes)


def test_a_study_serves_from_memory_and_from_its_folder(make_blobs, tmp_path):
    study = drp.run_study(make_blobs((32, 32, 32), 0.45), count=6, size=12, out=tmp_path / "study")
    porosity = study.table["porosity"][study.table["k_voxel"] > 0].to_numpy()
    best = next(iter(study.trends.values()))
    for source in (study, tmp_path / "study", tmp_path / "study" / "trends.json"):
        result = drp.permeability_log(well(porosity), source, voxel_size="1 um")
        np.testing.assert_allclose(
            result.table["permeability"], 1013.25 * best.predict(porosity), rtol=1e-6
        )


def test_a_table_of_plugs_is_told_to_be_fitted_first(tmp_path):
    (tmp_path / "plugs.csv").write_text("porosity,k\n0.2,100\n")
    with pytest.raises(drp.InputError, match="drp trend"):
        drp.permeability_log(well(), tmp_path / "plugs.csv")
