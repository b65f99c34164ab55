import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import linregress

import drp
from drp.rockphysics._scores import r_squared, rmse

POROSITY, CLAY = (grid.ravel() for grid in np.meshgrid([0.02, 0.1, 0.2, 0.25], [0, 0.1, 0.3]))


def scattered(count=40, seed=0):
    random = np.random.default_rng(seed)
    porosity = random.uniform(0.03, 0.25, count)
    clay = 0.4 - porosity + random.uniform(-0.1, 0.1, count)
    return porosity, clay, 3.6 - 6 * porosity - 2 * clay + random.normal(0, 0.05, count)


def two_rocks(*, clay_tells, count=100):
    """A stiff rock and a soft one, with a noise of 0.04 km/s, and a density that tells them."""
    random = np.random.default_rng(1)
    stiff = np.arange(count) % 2 == 0
    porosity = random.uniform(0.03, 0.28, count)
    clay = random.uniform(0, 0.25, count) + 0.33 * (~stiff & clay_tells)
    vs = np.where(stiff, 3.9 - 7 * porosity, 2.4 - 2 * porosity) - clay
    density = 2.65 + 0.1 * stiff + random.normal(0, 0.015, count)
    return porosity, clay, vs + random.normal(0, 0.04, count), density


@given(constant=st.floats(3.3, 4), slope=st.floats(-7, -1), clay_slope=st.floats(-3, 1))
def test_the_stages_recover_a_plane_where_porosity_and_clay_are_uncorrelated(
    constant, slope, clay_slope
):
    vs = constant + slope * POROSITY + clay_slope * CLAY
    fit = drp.calibrate_shear(POROSITY, CLAY, vs, clusters=1)
    for method in ("porosity_clay", "combined", "joint"):
        assert fit.coefficients[method] == pytest.approx((constant, slope, clay_slope), abs=1e-9)
        assert fit.scores.loc[method, "cv_rmse"] >= fit.scores.loc[method, "rmse"] - 1e-12


def test_the_published_equation_comes_back_from_its_own_values():
    fit = drp.calibrate_shear(POROSITY, CLAY, 3.6 - 6 * (POROSITY + CLAY / 3))
    assert fit.scores.loc["combined", "equation"] == "Vs = 3.6 − 6 (φ + 0.3333 C)"
    assert fit.predict(0.1, 0.3) == pytest.approx(2.4)
    assert fit.scores.loc["asef_combined", "rmse"] == pytest.approx(0, abs=1e-12)
    assert fit.fuzzy_helps is None


def test_each_stage_and_its_scores_match_plain_regressions():
    porosity, clay, vs = scattered()
    fit = drp.calibrate_shear(porosity, clay, vs, clusters=1)
    first = linregress(porosity, vs)
    second = linregress(clay, vs - first.slope * porosity)
    ratio = second.slope / first.slope
    third = linregress(porosity + ratio * clay, vs)
    staged = (second.intercept, first.slope, second.slope)
    assert fit.coefficients["porosity_clay"] == pytest.approx(staged)
    combined = (third.intercept, third.slope, third.slope * ratio)
    assert fit.coefficients["combined"] == pytest.approx(combined)
    assert fit.coefficients["joint"] == pytest.approx((3.6, -6, -2), rel=0.1)
    score = fit.scores.loc["porosity"]
    assert (score["slope"], score["r2"]) == pytest.approx((1, first.rvalue**2))
    assert score["standard_error"] == pytest.approx(first.stderr * porosity.std() * np.sqrt(40))
    assert "correlated" in fit.summary()


def test_repeats_of_a_plug_do_not_predict_each_other():
    once = drp.calibrate_shear(*scattered(12), clusters=1)
    repeated = drp.calibrate_shear(*(np.tile(each, 5) for each in scattered(12)), clusters=1)
    assert repeated.scores["cv_rmse"].to_numpy() == pytest.approx(once.scores["cv_rmse"].to_numpy())


def test_fuzzy_clusters_find_two_rock_types_that_clay_tells_apart():
    fit = drp.calibrate_shear(*two_rocks(clay_tells=True)[:3])
    assert fit.fuzzy_helps
    assert fit.scores.loc["fuzzy", "cv_rmse"] < 0.06 < 0.15 < fit.scores.loc["joint", "cv_rmse"]
    predicted = fit.predict([0.1, 0.1, np.nan], [0.1, 0.5, 0.2], method="fuzzy")
    assert predicted == pytest.approx([3.1, 1.7, np.nan], abs=0.04, nan_ok=True)


def test_rock_types_that_only_vs_tells_apart_need_a_marker():
    *samples, density = two_rocks(clay_tells=False)
    blind = drp.calibrate_shear(*samples)
    assert blind.fuzzy_helps is False
    assert blind.scores.loc["fuzzy", "rmse"] > 0.3
    marked = drp.calibrate_shear(*samples, markers={"density": density})
    assert marked.fuzzy_helps
    vs = marked.predict(0.1, 0.1, method="fuzzy", markers={"density": [2.75, 2.65]})
    assert vs == pytest.approx([3.1, 2.1], abs=0.04)
    with pytest.raises(drp.InputError, match="needs the markers density"):
        marked.predict(0.1, 0.1, method="fuzzy")


def test_fuzzy_clusters_do_not_help_one_rock_type():
    assert drp.calibrate_shear(*scattered()).fuzzy_helps is False


def test_missing_values_and_constant_clay_are_told():
    porosity, _, vs = scattered(12)
    vs[3] = np.nan
    fit = drp.calibrate_shear(porosity, 0.2, pd.Series(vs, index=range(100, 112)))
    assert 103 not in fit.samples.index
    assert fit.coefficients["joint"] == pytest.approx(fit.coefficients["porosity"])
    assert "1 of 12" in fit.notes[0]
    assert "Clay is the same" in fit.notes[1]


def test_a_prediction_outside_the_samples_warns_and_is_never_negative():
    fit = drp.calibrate_shear(*scattered(), clusters=1)
    with pytest.warns(drp.ExtrapolationWarning, match="outside the fitted range.*no positive Vs"):
        assert np.isnan(fit.predict(0.9, 0.1, method="joint"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p, c, v: (100 * p, c, v), "per cent"),
        (lambda p, c, v: (p, c, 1000 * v), "m/s"),
        (lambda p, c, v: (p[:-1], c, v), "shapes do not match"),
        (lambda p, c, v: (p[:4], c[:4], v[:4]), "needs 5"),
        (lambda p, c, v: (0.1, c, v), "must vary"),
        (lambda p, c, v: (p, c * np.nan, v), "No sample.*clay in 0"),
        (lambda p, c, v: (0.1, 0.1, 2.0), "as lists"),
    ],
)
def test_bad_samples_are_named(change, message):
    with pytest.raises(drp.InputError, match=message):
        drp.calibrate_shear(*change(*scattered()))


def test_the_baselines_on_hans_sandstones(data_file):
    table = pd.read_csv(data_file("lab/han1986_40mpa.csv"))
    porosity, clay, vs = table[["porosity", "clay", "vs_sat_kms"]].to_numpy().T
    fit = drp.calibrate_shear(porosity, clay, vs)
    published = fit.scores.loc["asef_combined"]
    assert (published["r2"], published["rmse"]) == pytest.approx((0.763, 0.192), abs=5e-4)
    han = 3.52 - 4.91 * porosity - 1.89 * clay
    assert (r_squared(han, vs), rmse(han, vs)) == pytest.approx((0.904, 0.122), abs=5e-4)
    assert fit.scores.loc["joint", "rmse"] < 0.122
    assert fit.fuzzy_helps is False
