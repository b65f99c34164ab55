import pytest

from drp.fractal import _analytic as analytic


@pytest.mark.parametrize(
    ("euclidean", "expected"),
    [(2, (1.650515, 1.211972, 3.710698e-3)), (3, (2.650515, 1.186231, 6.022878e-3))],
)
def test_the_check_values_at_porosity_0_2_and_size_ratio_0_01(euclidean, expected):
    tortuosity = analytic.geometric_tortuosity(0.2)
    d_f = analytic.pore_dimension(0.2, 0.01, euclidean=euclidean)
    lengths = analytic.length_ratio(0.2, d_f, 0.01, euclidean=euclidean)
    d_t = analytic.tortuosity_dimension(tortuosity, lengths)
    c_f = analytic.fractal_coefficient(d_f, d_t, euclidean=euclidean)
    assert tortuosity == pytest.approx(2.899858, rel=1e-6)
    assert (d_f, d_t, c_f) == pytest.approx(expected, rel=1e-6)


def test_with_no_solid_the_path_is_straight():
    assert analytic.geometric_tortuosity(1 - 1e-12) == pytest.approx(1, abs=1e-5)
