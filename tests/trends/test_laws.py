from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

import drp

D = 2e-4
# The inputs of each law, and its K in m² at φ = 0.2, worked from the published formula.
CASES = {
    "kozeny_carman": ({"diameter": D, "tortuosity": 2}, 4e-8 * 0.008 / (288 * 0.64)),
    "kozeny_carman_percolation": (
        {"diameter": D, "tortuosity": 2, "threshold": 0.04},
        4e-8 * 0.004096 / (288 * 0.7056),
    ),
    "mcgregor": ({"diameter": D, "constant": 5}, 6.25e-12),
    "revil_cathles": ({"diameter": D}, 4e-8 * 0.008 / 115.2),
    "bourbie": ({"diameter": D, "constant": 0.01, "exponent": 4}, 6.4e-13),
    "koponen": ({"constant": 5, "tortuosity_factor": 2, "specific_surface": 1e4}, 4e-12),
    "mavko_nur": ({"diameter": D, "constant": 0.01, "threshold": 0.04}, 4e-10 * 0.004096 / 0.7056),
    "pape": ({"radius": 1e-4, "tortuosity_factor": 2, "dimension": 2}, 1.25e-10 / 24**2),
    "shih_lee": ({"constant": 1e10, "exponent": 3}, 0.2 / 64e10),
    "costa": ({"constant": 1e-10, "exponent": 4}, 2e-13),
    "xu_yu": ({"c_f": 0.004, "pore_diameter_max": 1e-4, "d_t": 2}, 5e-12),
    "henderson": ({"xi": 1e-5, "zeta": -0.5, "eta": 1.25}, 1e-10 / 32),
    "improved": ({"a": 5e-11, "b": 1e-11, "c": 5, "d": -1, "e": 2}, 1.25e-12),
}
PHI = np.linspace(0.06, 0.3, 15)
NOISE = 10 ** np.random.default_rng(0).normal(0, 0.1, 15)


def test_there_are_thirteen_laws_and_the_docs_list_them_as_they_are():
    laws = drp.permeability_laws()
    assert list(laws.index) == list(CASES)
    page = (Path(__file__).parents[2] / "docs/theory/trends.md").read_text(encoding="utf-8")
    rows = [
        f"| `{law.Index}` | {law.formula} | {law.inputs} | "
        + (f"as `{law.same_as}`" if law.same_as else f"`{law.fitted}`")
        + f" | {law.fewest_rows} | {law.source} |\n"
        for law in laws.itertuples()
    ]
    assert f"---|\n{''.join(rows)}\n" in page


@pytest.mark.parametrize("law", CASES)
def test_each_law_gives_its_worked_value(law):
    inputs, expected = CASES[law]
    assert drp.evaluate_law(law, 0.2, **inputs) == pytest.approx(expected, rel=1e-12, abs=0)
    assert drp.evaluate_law(law, [0, np.nan], **inputs) == pytest.approx([0, np.nan], nan_ok=True)


@pytest.mark.parametrize("law", CASES)
def test_each_fit_recovers_its_own_law_and_is_stored(law, tmp_path):
    k = drp.evaluate_law(law, PHI, unit="mD", **CASES[law][0])
    trend = drp.fit_trend(PHI, k, law, unit="mD")
    assert trend.law == law
    assert trend.to_unit("m2").predict(0.2) == pytest.approx(CASES[law][1], rel=1e-6, abs=0)
    assert trend.cv_rmse < 1e-5
    printed = eval(trend.equation[4:].replace("^", "**"), {"φ": PHI})
    assert printed == pytest.approx(k, rel=2e-5)
    trend.save(tmp_path / "trend.json")
    assert drp.Trend.load(tmp_path / "trend.json") == trend


def test_lengths_may_carry_units_and_nothing_flows_below_the_threshold():
    k = drp.evaluate_law("mcgregor", 0.2, diameter="0.2 mm", constant=[5, 10], unit="darcy")
    assert k == pytest.approx([6.3328, 3.1664], rel=1e-4)
    for law in ["mavko_nur", "kozeny_carman_percolation"]:
        assert drp.evaluate_law(law, 0.03, **CASES[law][0]) == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"diameter": 200}, "bare number is in metres"),
        ({"diameter": "1,500 um"}, "no comma"),
        ({"tortuosity": 0.5}, "at least 1"),
        ({"radius": 1e-4}, "takes the inputs diameter, tortuosity"),
        ({"porosity": 20}, "per cent"),
        ({"porosity": [0.1, 0.2], "tortuosity": [1, 2, 3]}, "shapes"),
        ({"unit": "psi"}, "mD"),
    ],
)
def test_slips_in_the_inputs_are_refused(change, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.evaluate_law(
            "kozeny_carman", **{"porosity": 0.2, **CASES["kozeny_carman"][0], **change}
        )


def test_hendersons_constants_give_back_the_tortuosity_dimension():
    trend = drp.fit_trend(PHI, (PHI / (1 - PHI)) ** ((3 + 1.4) / 2), "henderson")
    assert trend.implied_d_t == pytest.approx({"zeta": 1.4, "eta": 1.4})
    assert not trend.unphysical_d_t
    assert "D_t = 1.4" in trend.notes[0]


def test_an_unphysical_henderson_fit_is_flagged_and_can_be_bounded():
    k = PHI**2.3 / (1 - PHI) ** 6 * NOISE**0.1
    free = drp.fit_trend(PHI, k, "henderson")
    assert free.unphysical_d_t
    assert "unphysical" in free.notes[0]

    def misfit(x):
        return x[0] + (3 + x[1]) * np.log10(PHI) - 2 * x[2] * np.log10(1 - PHI) - np.log10(k)

    best = least_squares(misfit, [0, -0.5, 1.2], bounds=([-9, -1, 1], [9, 0, 1.5]), gtol=1e-13).x
    bounded = drp.fit_trend(PHI, k, "henderson", d_t_bounds=(1, 3))
    assert list(bounded.parameters.values()) == pytest.approx([10 ** best[0], *best[1:]], rel=1e-5)
    assert not bounded.unphysical_d_t
    assert "hold eta back" in bounded.notes[0]


@pytest.mark.parametrize(
    ("law", "bounds", "cause"), [("costa", (1, 3), "only"), ("henderson", (3, 1), "lower")]
)
def test_bounds_that_mean_nothing_are_refused(law, bounds, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.fit_trend(PHI, NOISE, law, d_t_bounds=bounds)


def test_a_trend_that_turns_down_within_its_range_says_so():
    trend = drp.fit_trend(PHI, PHI**3 * (1 - PHI) ** 10, "henderson")
    assert trend.predict(0.3) > trend.predict(0.06)
    assert not trend.rises
    assert "falling" in " ".join(trend.notes)


def test_the_threshold_is_never_negative_and_gives_no_flow_below_it():
    assert drp.fit_trend(PHI, PHI**2, "mavko_nur").parameters["threshold"] == 0
    trend = drp.fit_trend(PHI, (PHI - 0.04) ** 3 * NOISE, "mavko_nur")
    with pytest.warns(drp.ExtrapolationWarning):
        assert trend.predict(0.02) == 0


@pytest.mark.parametrize("law", ["mavko_nur", "henderson"])
def test_the_prediction_band_covers_new_samples(law):
    rng = np.random.default_rng(0)
    inside = []
    for _ in range(60):
        phi = np.r_[0.06, 0.3, rng.uniform(0.06, 0.3, 118)]
        k = drp.evaluate_law(law, phi, **CASES[law][0]) * 10 ** rng.normal(0, 0.2, 120)
        low, high = drp.fit_trend(phi[:20], k[:20], law).band(phi[20:])
        inside.append((low < k[20:]) & (k[20:] < high))
    assert 0.90 <= np.mean(inside) <= 0.98


@given(
    law=st.sampled_from([law for law in CASES if law != "improved"]),
    seed=st.integers(0, 1000),
    decades=st.integers(-6, 18),
)
def test_no_law_depends_on_the_unit_or_the_order_and_each_is_stored_whole(law, seed, decades):
    rng = np.random.default_rng(seed)
    phi = rng.uniform(0.06, 0.3, 15)
    k = drp.evaluate_law(law, phi, **CASES[law][0]) * 10 ** rng.normal(0, 0.2, 15)
    order, factor = rng.permutation(15), 10.0**decades
    first = drp.fit_trend(phi, k, law)
    second = drp.Trend.from_dict(drp.fit_trend(phi[order], factor * k[order], law).to_dict())
    np.testing.assert_allclose(second.predict(phi), factor * first.predict(phi), rtol=1e-4)
    np.testing.assert_allclose(second.band(phi), factor * np.array(first.band(phi)), rtol=1e-4)
    assert second.cv_rmse == pytest.approx(first.cv_rmse, rel=1e-4)


@given(seed=st.integers(0, 1000), low=st.floats(1, 1.9), high=st.floats(2, 3))
def test_a_bounded_henderson_fit_keeps_its_bounds_and_fits_no_better(seed, low, high):
    rng = np.random.default_rng(seed)
    k = PHI ** rng.uniform(0, 8) * 10 ** rng.normal(0, 0.3, PHI.size)
    bounded = drp.fit_trend(PHI, k, "henderson", d_t_bounds=(low, high))
    assert all(low - 1e-9 <= d_t <= high + 1e-9 for d_t in bounded.implied_d_t.values())
    assert bounded.rmse >= drp.fit_trend(PHI, k, "henderson").rmse - 1e-12
