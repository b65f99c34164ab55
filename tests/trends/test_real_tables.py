"""Errors in log₁₀ K on real tables, against those of an independent implementation."""

import numpy as np
import pandas as pd
import pytest

import drp


@pytest.fixture
def table(request, data_file):
    if request.param == "berea":
        rows = pd.read_csv(data_file("rocks/berea-cubes-published.csv")).query("axis == 0")
        return rows[["porosity", "k_voxel"]].to_numpy().T
    if request.param == "volve":
        rows = pd.read_csv(data_file("lab/volve_15_9-19A_core.csv"))
        return (rows[["CPOR", "CKHG"]].dropna().to_numpy() / [100, 1]).T
    return (
        pd.read_csv(data_file("lab/arab_d_clerke.csv"))[["POROSITY", "PERMEABILITY"]].to_numpy().T
    )


def error_on_folds_in_file_order(phi, k, law):
    errors = np.empty(phi.size)
    for fold in range(5):
        out = np.arange(phi.size) % 5 == fold
        errors[out] = np.log10(drp.fit_trend(phi[~out], k[~out], law).predict(phi[out]) / k[out])
    return np.sqrt(np.mean(errors**2))


@pytest.mark.filterwarnings("ignore::drp.ExtrapolationWarning")
@pytest.mark.parametrize(
    ("table", "kozeny_carman", "xu_yu", "free"),
    [
        ("berea", (0.1458, 0.1520), (0.1415, 0.1496), 0.1353),
        ("volve", (0.8339, 0.8342), (0.7405, 0.7431), 0.6773),
        ("arab_d", (1.1440, 1.1447), (0.9433, 0.9462), 0.9140),
    ],
    indirect=["table"],
)
def test_least_squares_reaches_the_reference_errors(table, kozeny_carman, xu_yu, free):
    for law, expected in [("kozeny_carman", kozeny_carman), ("xu_yu", xu_yu)]:
        errors = drp.fit_trend(*table, law).rmse, error_on_folds_in_file_order(*table, law)
        assert errors == pytest.approx(expected, abs=1e-4)
    assert drp.fit_trend(*table, free=True).rmse == pytest.approx(free, abs=1e-4)


@pytest.mark.filterwarnings("ignore::drp.ExtrapolationWarning")
@pytest.mark.parametrize(
    ("table", "limit"), [("berea", 0.16), ("volve", 0.72), ("arab_d", 0.95)], indirect=["table"]
)
def test_the_default_trend_predicts_held_out_rows_and_its_band_holds_them(table, limit):
    phi, k = table
    trend = drp.fit_trend(phi, k)
    assert trend.rmse < trend.cv_rmse <= limit
    assert error_on_folds_in_file_order(phi, k, "improved") <= limit
    low, high = trend.band(phi)
    assert 0.90 <= np.mean((low < k) & (k < high)) <= 0.98
