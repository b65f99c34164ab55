import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.rockphysics._correlation import describe_range

ED_20, ED_50, VP_5, ES_30 = (
    {"young_dynamic": 20},
    {"young_dynamic": 50},
    {"vp": 5},
    {"young_static": 30},
)
SHALY = {"porosity": 0.1, "clay": 0.3}
# Worked out from the published formulas, apart from this code. The digits set the tolerance.
CHECKS = {
    "asef_porosity": ({"porosity": 0.1}, "2.63"),
    "asef_porosity_clay": (SHALY, "2.39"),
    "asef_combined": (SHALY, "2.40"),
    "castagna_limestone": (VP_5, "2.67625"),
    "eskandari": (VP_5, "2.6643"),
    "brocher": (VP_5, "3.0113"),
    "mudrock": (VP_5, "3.138"),  # (5 − 1.36)/1.16, in its published form
    "king_static": (ED_50, "33.65"),
    "van_heerden_10mpa": (ED_50, "32.340"),
    "van_heerden_40mpa": (ED_50, "34.675"),
    "eissa_kazi_linear": (ED_50, "36.18"),
    "eissa_kazi_log": ({**ED_50, "density": 2.6}, "44.436"),
    "morales_low_porosity": (ED_20, "17.723"),
    "morales_mid_porosity": (ED_20, "13.790"),
    "morales_high_porosity": (ED_20, "2.865"),
    "lacy_static": (ED_50, "27.627"),
    "wang_hard": (ED_50, "42.45"),
    "wang_soft": (ED_20, "7.221"),
    "horsrud_static": ({"vp": 3}, "2.642"),
    "lashkaripour": ({"ucs": 50}, "7.210"),
    "ohen": (ED_20, "2.016"),
    # These three are worked by hand, at 5 Mpsi and at 100 µs/ft.
    "lacy_static_sandstone": ({"young_dynamic": 34.4738}, "20.68"),
    "lacy_static_shale": ({"young_dynamic": 34.4738}, "15.42"),
    "mcnally": ({"vp": 3.048}, "32.79"),
    "ameen": (ED_50, "39.902"),
    "mechpro_static": ({**ED_50, "porosity": 0.1}, "37.1"),
    "najibi_static_ed": (ED_50, "31.525"),
    "najibi_static_vp": (VP_5, "35.585"),
    "militzer_stoll": (VP_5, "45.845"),
    "golubev_rabinovich": (VP_5, "118.304"),
    "king_ucs": ({"young_dynamic": 80}, "149.364"),
    "christaras": (VP_5, "69.755"),
    "lacy_ucs": (ES_30, "110.028"),
    "bradford": ({"young_static": 10}, "43.369"),
    "horsrud_ucs_vp": ({"vp": 3}, "19.251"),
    "horsrud_ucs_porosity": ({"porosity": 0.2}, "13.731"),
    "mechpro_ucs": (ES_30, "126.0"),
    "asef_farrokhrouz": ({**ES_30, "porosity": 0.1}, "60.584"),
    "najibi_ucs_es": (ES_30, "105.64"),
    "najibi_ucs_ed": (ED_50, "115.469"),
    "najibi_ucs_vp": (VP_5, "112.132"),
    "tensile_tenth": ({"ucs": 100}, "10.000"),
    "rickman": ({"young_dynamic": 40, "poisson": 0.25}, "0.6430"),
    "altindag": ({"ucs": 100, "tensile_strength": 10}, "22.361"),
    "jarvie": ({"quartz": 0.4, "carbonate": 0.25, "clay": 0.3}, "0.4211"),
}


def called(name, **inputs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return drp.correlation(name)(**inputs), caught


def test_every_correlation_has_a_check_value():
    assert set(drp.correlations()) == set(CHECKS)


@pytest.mark.parametrize("name", CHECKS)
def test_check_value_and_only_the_unverified_warn(name):
    inputs, expected = CHECKS[name]
    value, caught = called(name, **inputs)
    assert value == pytest.approx(float(expected), abs=0.51 * 10 ** -len(expected.split(".")[1]))
    unverified = drp.correlation(name).status == "unverified"
    assert ["is unverified" in str(each.message) for each in caught] == [True] * unverified


@pytest.mark.parametrize("name", CHECKS)
def test_nan_passes_through_with_no_warning_of_its_own(name):
    inputs, _ = CHECKS[name]
    alone, caught_alone = called(name, **inputs)
    for gap in inputs:
        values, caught = called(name, **{**inputs, gap: [inputs[gap], np.nan]})
        np.testing.assert_allclose(values, [alone, np.nan])
        assert len(caught) == len(caught_alone)


def test_the_manual_lists_every_record_as_it_is():
    manual = (Path(__file__).parents[2] / "docs/theory/correlations.md").read_text("utf-8")
    for each in drp.correlations().values():
        row = f"| `{each.name}` | {each.formula} | {each.source} | {each.rock} "
        assert f"{row}| {describe_range(each)} | {each.status}" in manual


def test_the_misprinted_modulus_from_vp_is_left_out():
    assert not [each for each in drp.correlations().values() if "1.198" in each.formula]


def test_one_warning_counts_all_that_is_outside_the_range():
    values, (warning,) = called("brocher", vp=[1.0, 1.2, 5.0, 9.0, np.nan])
    assert warning.category is drp.ExtrapolationWarning
    assert re.search("Vp 1.5–8 km/s.* 3 of 4 samples", str(warning.message))
    assert np.isfinite(values[:4]).all()


def test_an_unverified_correlation_outside_its_range_still_warns_once():
    values, (warning,) = called("king_static", young_dynamic=[10, 50])
    assert np.isnan(values[0])
    for words in ["outside its range", "no positive number for 1 of 2", "unverified"]:
        assert words in str(warning.message)


@pytest.mark.parametrize(
    ("name", "inputs", "words"),
    [
        ("ameen", ED_20, "above the dynamic"),
        ("horsrud_static", {"vp": 3, "young_dynamic": 2}, "above the dynamic"),
        ("wang_soft", ED_50, "Es ≤ 15 GPa"),
        ("bradford", ES_30, "soft rock"),
        ("horsrud_ucs_vp", VP_5, "soft rock"),
        ("morales_low_porosity", {**ED_20, "porosity": 0.3}, "φ 0.1–0.15"),
        ("horsrud_ucs_porosity", {"porosity": 0}, "no positive number"),
    ],
)
def test_results_that_deserve_doubt_are_flagged(name, inputs, words):
    _, (warning,) = called(name, **inputs)
    assert words in str(warning.message)


def test_every_kind_of_array_gives_the_same():
    expected = [0.8621 * 3 - 1.1724, np.nan]
    for vp in [
        [3, None],
        np.ma.masked_equal([3, -999], -999),
        pd.Series([3, None], dtype="Int64"),
        pd.Series([3, pd.NA], dtype=object),
    ]:
        np.testing.assert_allclose(drp.correlation("mudrock")(vp=vp), expected)
    assert isinstance(drp.correlation("mudrock")(vp=3), float)
    assert drp.correlation("mudrock")(vp=[]).shape == (0,)
    assert drp.correlation("mudrock")(vp=pd.Series([3, 4])).shape == (2,)


@pytest.mark.parametrize(
    ("name", "inputs", "words"),
    [
        ("brocher", {"vp": 5000}, "Divide m/s by 1000"),
        ("brocher", {"vp": [3, -999.25]}, "not -999.25 .1 of 2"),
        ("brocher", {"vp": "fast"}, "must be numbers"),
        ("brocher", {"vp": None}, "must be numbers"),
        ("brocher", {"vp": np.inf}, "finite"),
        ("brocher", {"vs": 3}, "takes vp"),
        ("brochre", VP_5, "Did you mean brocher"),
        ("asef_porosity", {"porosity": 20}, "per cent"),
        ("asef_combined", {"porosity": [0.1, 0.2], "clay": [0, 0.1, 0.2]}, "shapes do not match"),
        (
            "asef_combined",
            {"porosity": pd.Series([0.1, 0.2]), "clay": pd.Series([0, 0.1], index=[1, 0])},
            "different indexes",
        ),
    ],
)
def test_bad_input_names_its_cause(name, inputs, words):
    with pytest.raises(drp.InputError, match=words):
        drp.correlation(name)(**inputs)


@given(st.floats(0, 1), st.floats(0, 1))
def test_no_strength_or_modulus_is_ever_zero_negative_or_infinite(share, porosity):
    rock = {"vp": 9, "young_dynamic": 200, "young_static": 150, "ucs": 400, "density": 3}
    rock = {name: share * most for name, most in rock.items()} | {"porosity": porosity}
    for record in [*drp.correlations("ucs").values(), *drp.correlations("young_static").values()]:
        value, caught = called(record.name, **{name: rock[name] for name in record.inputs})
        assert len(caught) <= 1
        assert 0 < value < np.inf or (np.isnan(value) and caught)
