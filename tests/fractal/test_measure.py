import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drp.fractal._measure import measure_fractals


def undefined(measured):
    return {name for name, value in measured.items() if math.isnan(value)}


def test_d_t_comes_from_the_tortuosity_and_the_length_in_pore_diameters():
    slit = np.zeros((64, 12, 12), bool)
    slit[:, 4:8] = True
    measured = measure_fractals(slit, tortuosity=2.0, length=64)
    assert measured["pore_diameter_mean"] == 4
    assert measured["d_t"] == pytest.approx(1.25)  # 1 + ln 2/ln 16


def test_straight_paths_have_d_t_one_and_the_coefficient_of_straight_tubes(small_rock):
    measured = measure_fractals(small_rock, tortuosity=1 - 1e-9, length=24)
    d_f = measured["d_f"]
    assert measured["d_t"] == 1
    assert measured["c_f"] == pytest.approx((3 - d_f) / (32 * (4 - d_f)))


@pytest.mark.parametrize(
    ("tortuosity", "length"), [(math.nan, 24), (math.inf, 24), (0.5, 24), (1.5, 2), (500.0, 24)]
)
def test_with_no_physical_d_t_the_geometry_is_still_measured(small_rock, tortuosity, length):
    measured = measure_fractals(small_rock, tortuosity=tortuosity, length=length)
    assert undefined(measured) == {"d_t", "c_f"}


@pytest.mark.parametrize("pore", [False, True])
def test_an_image_of_one_phase_has_no_measurements(pore):
    measured = measure_fractals(np.full((8, 8, 8), pore), tortuosity=1.0, length=8)
    assert len(undefined(measured)) == len(measured) == 6


@given(
    shape=st.tuples(*[st.integers(1, 14)] * 3),
    porosity=st.sampled_from([0.002, 0.05, 0.3, 0.9, 0.999]),
    tortuosity=st.floats(0.9, 30),
)
def test_every_value_is_physical_or_nan(shape, porosity, tortuosity):
    pores = np.random.default_rng(0).random(shape) < porosity
    measured = measure_fractals(pores, tortuosity=tortuosity, length=shape[0])
    for name, low, high in [("d_f", 0, 3), ("d_t", 1, 3), ("c_f", 0, 1)]:
        assert math.isnan(measured[name]) or low <= measured[name] <= high
