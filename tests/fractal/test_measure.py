import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.fractal._estimators import D_F_ESTIMATORS, D_T_ESTIMATORS
from drp.fractal._measure import measure_fractals


def measure(pores, tortuosity, d_f="mass", d_t="tortuosity"):
    flow = SimpleNamespace(tortuosity=tortuosity, axis=0)
    return measure_fractals(pores, flow, {"d_f": d_f, "d_t": d_t})


def undefined(measured):
    return {name for name, value in measured.items() if math.isnan(value)}


def test_d_t_comes_from_the_tortuosity_and_the_length_in_pore_diameters():
    slit = np.zeros((64, 12, 12), bool)
    slit[:, 4:8] = True
    measured = measure(slit, 2.0)
    assert measured["pore_diameter_mean"] == 4
    assert measured["d_t"] == pytest.approx(1.25)  # 1 + ln 2/ln 16


def test_straight_paths_have_d_t_one_and_the_coefficient_of_straight_tubes(small_rock):
    measured = measure(small_rock, 1 - 1e-9)
    d_f = measured["d_f"]
    assert measured["d_t"] == 1
    assert measured["c_f"] == pytest.approx((3 - d_f) / (32 * (4 - d_f)))


def test_the_analytic_estimators_use_the_porosity_and_the_range_of_sizes():
    slits = np.zeros((110, 4, 4), bool)
    slits[10:12] = slits[40:60] = True
    measured = measure(slits, math.nan, "analytic", "analytic")
    assert measured["d_f"] == pytest.approx(3 - math.log(0.2) / math.log(0.1))
    assert measured["d_t"] == pytest.approx(drp.analytic_fractals(0.2, 0.1).d_t)


@pytest.mark.parametrize("tortuosity", [math.nan, math.inf, 0.5, 500.0])
def test_with_no_physical_d_t_the_geometry_is_still_measured(small_rock, tortuosity):
    assert undefined(measure(small_rock, tortuosity)) == {"d_t", "c_f"}


def test_a_sample_shorter_than_its_pores_has_no_d_t(small_rock):
    with pytest.warns(drp.DrpWarning, match="only 2 voxels thick"):
        assert undefined(measure(small_rock[:2], 1.5)) == {"d_t", "c_f"}


@pytest.mark.parametrize("pore", [False, True])
def test_an_image_of_one_phase_has_no_measurements(pore):
    measured = measure(np.full((8, 8, 8), pore), 1.0)
    assert len(undefined(measured)) == len(measured) == 6


@pytest.mark.filterwarnings("ignore:The image is only . voxels thick")
@given(
    shape=st.tuples(*[st.integers(1, 14)] * 3),
    porosity=st.sampled_from([0.002, 0.05, 0.3, 0.6, 0.9, 0.999]),
    d_f=st.sampled_from(list(D_F_ESTIMATORS)),
    d_t=st.sampled_from(list(D_T_ESTIMATORS)),
)
def test_every_value_of_every_estimator_is_physical_or_nan(shape, porosity, d_f, d_t):
    pores = np.random.default_rng(0).random(shape) < porosity
    measured = measure_fractals(
        pores, drp.permeability(pores, fields=True), {"d_f": d_f, "d_t": d_t}
    )
    for name, low, high in [("d_f", 0, 3), ("d_t", 1, 3), ("c_f", 0, 1)]:
        assert math.isnan(measured[name]) or low <= measured[name] <= high
