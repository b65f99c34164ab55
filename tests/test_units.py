import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.units import MILLIDARCY, _voxel_size_in_metres


@pytest.mark.parametrize(
    "text",
    [
        5.345e-6,
        "5.345e-6",
        "5.345um",
        " 5.345 UM ",
        "5.345 \N{MICRO SIGN}m",
        "5.345 \N{GREEK SMALL LETTER MU}m",
        "5.345\N{NO-BREAK SPACE}microns",
        "5,345 um",
        "5345 nm",
        ".005345 millimetres",
        "5.345E-4 cm",
    ],
)
def test_spellings_of_one_length_agree(text):
    assert _voxel_size_in_metres(text) == pytest.approx(5.345e-6, rel=1e-12, abs=0)


@given(st.floats(0.001, 9000))
def test_a_micrometre_is_a_millionth_of_a_metre(length):
    assert _voxel_size_in_metres(f"{length} um") == pytest.approx(length / 1e6, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (5.345, "add the unit"),
        ("5.345", "add the unit"),
        (0, "positive"),
        ("-5 um", "positive"),
        (float("nan"), "positive"),
        ("5 furlongs", "Cannot read"),
        ("5 x 5 x 7 um", "Cannot read"),
        ((5e-6, 5e-6, 7e-6), "Cannot read"),
        (True, "Cannot read"),
        ("5,345 nm", "thousands or decimals"),
    ],
)
def test_slips_are_refused(text, cause):
    with pytest.raises(drp.InputError, match=cause):
        _voxel_size_in_metres(text)


def test_the_darcy_follows_from_its_definition():
    # 1 cm/s of a 1 cP fluid under 1 atm/cm.
    darcy = 1e-2 * 1e-3 / (101325 / 1e-2)
    assert pytest.approx(darcy / 1000, rel=1e-7, abs=0) == MILLIDARCY
