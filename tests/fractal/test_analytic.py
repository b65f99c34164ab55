from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp


@pytest.mark.parametrize(
    ("euclidean", "expected"),
    [(2, (1.650515, 1.211972, 3.710698e-3)), (3, (2.650515, 1.186231, 6.022878e-3))],
)
def test_the_check_values_at_porosity_0_2_and_size_ratio_0_01(euclidean, expected):
    model = drp.analytic_fractals(0.2, 0.01, euclidean=euclidean)
    assert model.tortuosity == pytest.approx(2.899858, rel=1e-6)
    assert (model.d_f, model.d_t, model.c_f) == pytest.approx(expected, rel=1e-6)
    d_f, d_t, c_f = expected
    assert drp.tortuosity_dimension(2.899858, model.length_ratio) == pytest.approx(d_t, rel=1e-6)
    assert drp.fractal_coefficient(d_f, d_t, euclidean=euclidean) == pytest.approx(c_f, rel=1e-5)


def test_with_no_solid_the_path_is_straight():
    assert drp.analytic_fractals(1 - 1e-12, 0.01).tortuosity == pytest.approx(1, abs=1e-5)


def test_a_sierpinski_carpet_has_its_dimension_from_its_porosity():
    assert drp.analytic_fractals((8 / 9) ** 4, 3**-4, euclidean=2).d_f == pytest.approx(1.892789)


def test_arrays_give_what_their_elements_give():
    many = drp.analytic_fractals([0.1, 0.2], 0.01)
    assert [values[1] for values in astuple(many)] == list(
        astuple(drp.analytic_fractals(0.2, 0.01))
    )


@pytest.mark.filterwarnings("error")
@given(phi=st.floats(1e-4, 0.999), r=st.floats(1e-6, 0.999), euclidean=st.sampled_from([2, 3]))
def test_every_value_is_physical_or_nan(phi, r, euclidean):
    model = drp.analytic_fractals(phi, r, euclidean=euclidean)
    assert np.isnan(model.d_f) or 0 < model.d_f < euclidean
    assert np.isnan(model.d_t) or 1 <= model.d_t <= euclidean
    assert np.isnan(model.c_f) == np.isnan(model.d_t)


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (drp.analytic_fractals, (20, 0.01), "porosity .* below 1, not 20"),
        (drp.analytic_fractals, (0.2, 100), "size ratio"),
        (drp.analytic_fractals, ([0.1, 0.2], [0.1, 0.2, 0.3]), "shapes"),
        (drp.analytic_fractals, ("high", 0.1), "a number"),
        (drp.tortuosity_dimension, (0.7, 10), "at least 1"),
        (drp.tortuosity_dimension, (1.5, 1), "above 1"),
        (drp.fractal_coefficient, (1.2, 0.5), "D_t"),
        (drp.fractal_coefficient, (3.2, 1.2), "D_f"),
    ],
)
def test_values_outside_their_range_are_refused(function, arguments, cause):
    with pytest.raises(drp.InputError, match=cause):
        function(*arguments)
