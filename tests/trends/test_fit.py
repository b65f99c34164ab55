import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import drp

LAWS = ["improved", "kozeny_carman", "xu_yu"]


def improved(phi, a, b, c, d, e):
    return (a * phi + b) * (phi / (1 - phi)) ** (c * phi**2 + d * phi + e)


def noisy_table(rng, rows=20):
    phi = rng.uniform(0.05, 0.35, rows)
    return phi, improved(phi, 50, 2, 3, -2, 2.5) * 10 ** rng.normal(0, 0.2, rows)


PHI, K = noisy_table(np.random.default_rng(0))


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize(
    "constants", [(50, 2, 3, -2, 2.5), (2000, 100, 1, -1, 1.5), (3e-12, 5e-13, 2, -1, 2)]
)
def test_a_known_improved_law_is_recovered(constants, free):
    phi = np.linspace(0.1, 0.3, 20)
    trend = drp.fit_trend(phi, improved(phi, *constants), free=free)
    assert [trend.parameters[name] for name in "abcde"] == pytest.approx(constants, rel=1e-3, abs=0)
    assert trend.predict(0.234) == pytest.approx(improved(0.234, *constants), rel=1e-7, abs=0)
    assert trend.r2 == pytest.approx(1)


def test_the_simple_laws_are_recovered():
    kozeny = drp.fit_trend(PHI, 7 * PHI**3 / (1 - PHI) ** 2, "kozeny_carman")
    assert kozeny.parameters == pytest.approx({"scale": 7})
    xu_yu = drp.fit_trend(PHI, 5 * (PHI / (1 - PHI)) ** 1.2, "xu_yu")
    assert xu_yu.parameters == pytest.approx({"scale": 5, "exponent": 1.2})
    assert xu_yu.notes == ()


def test_an_unphysical_xu_yu_exponent_is_flagged():
    assert "D_t = 7" in drp.fit_trend(PHI, (PHI / (1 - PHI)) ** 4, "xu_yu").notes[0]


@pytest.mark.parametrize("law", LAWS)
def test_the_unit_of_k_and_the_order_of_rows_do_not_matter(law):
    order = np.random.default_rng(1).permutation(PHI.size)
    first = drp.fit_trend(PHI, K, law)
    second = drp.fit_trend(pd.Series(PHI)[order], list(K[order] * 1e-15), law)
    assert second.predict(PHI) * 1e15 == pytest.approx(first.predict(PHI), rel=1e-6)
    assert np.array(second.band(PHI)) * 1e15 == pytest.approx(np.array(first.band(PHI)), rel=1e-5)
    assert (second.rmse, second.cv_rmse) == pytest.approx((first.rmse, first.cv_rmse), rel=1e-6)


@settings(max_examples=4)
@given(seed=st.integers(0, 1000), waves=st.floats(0.3, 2), low=st.sampled_from([0.01, 0.1, 0.4]))
def test_the_default_trend_rises_whatever_the_data_do(seed, waves, low):
    rng = np.random.default_rng(seed)
    along = rng.random(12)
    k = 10 ** (np.sin(2 * np.pi * waves * along) + rng.normal(0, 0.05, 12))
    trend = drp.fit_trend(low + 0.2 * along, k)
    predicted = trend.predict(np.linspace(*trend.porosity_range, 5000))
    assert predicted[0] > 0
    assert (np.diff(predicted) > 0).all()


def test_a_narrow_range_of_porosity_still_gets_a_finite_trend():
    rng = np.random.default_rng(3)
    along = np.linspace(0, 1, 12)
    phi = 0.005 + 0.004 * along
    trend = drp.fit_trend(phi, 10 ** (3 * np.sin(4 * along) + rng.normal(0, 0.01, 12)))
    assert np.isfinite(trend.band(phi)).all()


def test_falling_data_are_held_level_or_followed_and_the_notes_say_which():
    falling = 1 / K
    held, followed = drp.fit_trend(PHI, falling), drp.fit_trend(PHI, falling, free=True)
    assert "held level" in " ".join(held.notes)
    assert "falling" in " ".join(followed.notes)
    assert followed.rmse < held.rmse


def test_the_cross_validated_error_is_that_of_refitting_without_each_fold():
    # The ends are repeated so that no fold narrows the range over which K must rise.
    phi = np.r_[0.05, np.linspace(0.05, 0.3, 23), 0.3]
    k = improved(phi, 50, 2, -30, 5, 2) * 10 ** np.random.default_rng(2).normal(0, 0.1, 25)
    k = k[np.lexsort((k, phi))]
    errors = []
    for fold in range(5):
        out = np.arange(25) % 5 == fold
        errors += list(np.log10(drp.fit_trend(phi[~out], k[~out]).predict(phi[out]) / k[out]))
    assert drp.fit_trend(phi, k).cv_rmse == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_blocked_rows_are_counted_and_leave_the_fit_alone():
    trend = drp.fit_trend(np.r_[PHI, 0, 0.04], np.r_[K, 0, 0], "xu_yu")
    assert (trend.fitted_count, trend.blocked_count) == (20, 2)
    assert "2 samples" in trend.notes[0]
    assert "0.04" in trend.notes[0]
    assert trend.parameters == drp.fit_trend(PHI, K, "xu_yu").parameters


@pytest.mark.parametrize(
    ("phi", "k", "options", "cause"),
    [
        (PHI[:5], K[:5], {}, "Too few points"),
        (PHI[:7], K[:7], {"free": True}, "Too few points"),
        (PHI[:2], K[:2], {"law": "kozeny_carman"}, "Too few points"),
        ([], [], {}, "Too few points"),
        (PHI, 0 * K, {}, "20 more blocked"),
        (np.r_[PHI[1:], np.nan], K, {}, "Porosity is NaN.*index 19"),
        (PHI, np.r_[np.inf, K[1:]], {}, "Permeability is NaN or infinite"),
        (PHI, np.ma.masked_greater(K, K.mean()), {}, "Permeability is NaN"),
        (100 * PHI, K, {}, "per cent"),
        (PHI, np.r_[-999.25, K[1:]], {}, "negative"),
        (np.r_[0, PHI[1:]], K, {}, "exactly 0 or 1"),
        (PHI, K[1:], {}, "20 porosity values but 19"),
        (PHI.reshape(4, 5), K, {}, "one value a sample"),
        (PHI, ["<0.01"] * 20, {}, "must be numbers"),
        (0 * PHI + 0.2, K, {"law": "kozeny_carman"}, "same porosity"),
        (np.repeat([0.1, 0.2], 10), K, {}, "different porosities"),
        (0.2 + PHI * 1e-5, K, {"law": "xu_yu"}, "too narrow"),
        (PHI, K, {"law": "darcy"}, "kozeny_carman"),
        (PHI, K, {"law": "fractal"}, "run_study"),
    ],
)
def test_a_table_that_cannot_be_fitted_is_refused_with_the_cause(phi, k, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.fit_trend(phi, k, **options)
