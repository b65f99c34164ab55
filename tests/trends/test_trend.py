import json
from pathlib import Path

import numpy as np
import pytest

import drp

PHI = np.linspace(0.1, 0.3, 12)
K = (900 * PHI - 60) * (PHI / (1 - PHI)) ** 2 * 10 ** np.random.default_rng(0).normal(0, 0.05, 12)


@pytest.fixture(
    scope="module",
    params=[("improved", False), ("improved", True), ("kozeny_carman", False), ("xu_yu", False)],
)
def trend(request):
    law, free = request.param
    return drp.fit_trend(PHI, K, law, free=free, unit="mD")


def evaluate(equation, phi):
    return eval(equation.removeprefix("K = ").replace("^", "**"), {"φ": phi})


def test_the_printed_equation_gives_the_prediction(trend):
    assert evaluate(trend.equation, PHI) == pytest.approx(trend.predict(PHI), rel=2e-5)


def test_the_scores_are_those_of_the_prediction(trend):
    errors = np.log10(trend.predict(PHI) / K)
    assert trend.rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert trend.r2 == pytest.approx(1 - np.mean(errors**2) / np.log10(K).var())


def test_one_porosity_gives_floats_and_an_array_keeps_its_shape(trend):
    low, high = trend.band(0.2)
    assert {type(low), type(high), type(trend.predict(0.2))} == {float}
    assert low < trend.band(0.2, 0.5)[0] < trend.predict(0.2) < high
    assert (
        trend.predict(PHI.reshape(3, 4)).shape == trend.band(PHI.reshape(3, 4))[0].shape == (3, 4)
    )
    assert np.isnan(trend.predict([0.2, np.nan])).tolist() == [False, True]


def test_use_outside_the_fitted_porosities_warns(trend):
    for use in (trend.predict, trend.band):
        with pytest.warns(drp.ExtrapolationWarning, match=r"0\.35.*0\.1 to 0\.3") as caught:
            use([0.2, 0.35])
        assert caught[0].filename == __file__


def test_k_is_small_and_never_negative_below_the_root_of_the_prefactor():
    trend = drp.fit_trend(PHI, (900 * PHI - 60) * (PHI / (1 - PHI)) ** 2, free=True)
    with pytest.warns(drp.ExtrapolationWarning):
        none, tight, lowest = trend.predict([0, 0.03, PHI.min()])
    assert 0 == none <= tight < lowest / 10


def test_slips_in_use_are_refused(trend):
    with pytest.raises(drp.InputError, match="per cent"):
        trend.predict(20)
    with pytest.raises(drp.InputError, match="above 0 and below 1"):
        trend.band(0.2, level=95)
    with pytest.raises(drp.InputError, match="'prediction' or 'confidence'"):
        trend.band(0.2, kind="tolerance")


def test_a_trend_comes_back_whole_from_strict_json(trend):
    loaded = drp.Trend.from_dict(json.loads(json.dumps(trend.to_dict(), allow_nan=False)))
    assert loaded == trend
    assert loaded.band(0.2) == trend.band(0.2)


def test_a_trend_through_equal_values_has_no_r2_and_is_still_stored():
    trend = drp.fit_trend(PHI, np.full(12, 3.3), "xu_yu")
    assert trend.to_dict()["r2"] is None
    assert drp.Trend.from_dict(trend.to_dict()).predict(0.2) == pytest.approx(3.3)


def test_trends_stored_in_format_1_still_open():
    stored = json.loads((Path(__file__).parent / "format_1.json").read_text(encoding="utf-8"))
    assert len(stored) == 4
    for entry in stored:
        trend = drp.Trend.from_dict(entry["trend"])
        assert trend.predict(0.2) == pytest.approx(evaluate(entry["trend"]["equation"], 0.2), 2e-5)
        assert trend.band(0.2) == pytest.approx(entry["band_at_0.2"])
        formula, _, where = trend.equation.partition("  # ")
        assert trend.to_dict() | {"equation": formula} == entry["trend"]
        assert where.startswith("for φ from")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99}, "Upgrade drp"),
        ({"law": "darcy"}, "no law 'darcy'"),
        ({"parameters": {"scale": 1}}, "damaged"),
        ({"parameters": {"scale": -1, "exponent": 2}}, "damaged"),
        ({"uncertainty": {}}, "'scatter' is missing"),
    ],
)
def test_a_damaged_or_newer_trend_is_refused(change, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.Trend.from_dict(drp.fit_trend(PHI, K, "xu_yu").to_dict() | change)
