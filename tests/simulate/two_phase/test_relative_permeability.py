"""Relative permeability and the resistivity index against theory."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import drp
from drp.simulate import _memory

RADII = np.array([12, 10, 9, 7, 5])


@pytest.fixture(scope="module")
def bundle():
    rows, columns = np.ogrid[-13:14, -13:14]
    section = np.hstack([np.hypot(rows, columns) < radius for radius in RADII])
    return drp.relative_permeability(np.repeat(section[None], 4, axis=0), voxel_size="1 um")


def drained_share(weights):
    return np.append(0, np.cumsum(weights)) / np.sum(weights)


def test_each_tube_of_a_bundle_takes_its_poiseuille_share_to_the_other_phase(bundle):
    # A disc of voxels is not quite round, and r⁴ feels it.
    assert bundle.nonwetting == pytest.approx(drained_share(RADII**4), abs=0.015)
    assert bundle.saturation == pytest.approx(1 - drained_share(RADII**2), abs=0.01)
    assert bundle.wetting + bundle.nonwetting == pytest.approx(1, abs=1e-3)
    assert bundle.pressure == pytest.approx([0, *(0.144 / (RADII * 1e-6))])
    crossing = np.interp(0.5, drained_share(RADII**4), 1 - drained_share(RADII**2))
    assert bundle.crossover_saturation == pytest.approx(crossing, abs=0.01)


def test_a_bundle_has_an_archie_exponent_of_one(bundle):
    assert 1 / bundle.resistivity_index == pytest.approx(bundle.saturation, rel=1e-3)
    assert bundle.saturation_exponent == pytest.approx(1, abs=1e-3)
    assert (bundle.cutoff_saturation, bundle.notes) == (0, ())
    assert bundle.converged
    assert 0 < bundle.error <= 1e-3


def test_no_exponent_is_fitted_to_a_rock_that_has_hardly_drained():
    distance = np.hypot(*np.ogrid[-6:7, -6:7])
    section = np.hstack([distance < radius for radius in [5, *[4] * 12]])
    result = drp.relative_permeability(np.repeat(section[None], 2, axis=0))
    assert result.saturation == pytest.approx([1, 1 - 25 / (25 + 12 * 16), 0], abs=0.01)
    assert math.isnan(result.saturation_exponent)


def test_the_table_and_the_summaries_show_the_curves(bundle):
    np.testing.assert_array_equal(bundle.table["kr_wetting"], bundle.wetting)
    np.testing.assert_array_equal(bundle.table["pressure_pa"], bundle.pressure)
    assert "saturation_exponent=1," in repr(bundle)
    assert "Resistivity index" in bundle._repr_html_()


@settings(max_examples=8)
@given(seed=st.integers(0, 999), axis=st.integers(0, 2), trapping=st.booleans())
def test_end_points_and_monotonicity(make_blobs, seed, axis, trapping):
    pores = make_blobs((20, 18, 19), 0.55, seed, width=2)
    result = drp.relative_permeability(pores, axis, saturations=5, trapping=trapping)
    wetting, nonwetting, index = result.wetting, result.nonwetting, result.resistivity_index
    assert (result.saturation[0], wetting[0], nonwetting[0], index[0]) == (1, 1, 0, 1)
    assert (wetting[-1], index[-1]) == (0, math.inf)
    if not trapping:
        assert nonwetting[-1] == pytest.approx(1, abs=1e-3)
    assert (np.diff(wetting) <= 2e-3).all()
    assert (np.diff(nonwetting) >= -2e-3).all()
    assert (np.diff(1 / index) <= 2e-3).all()
    assert (wetting + nonwetting <= 1 + 2e-3).all()
    np.testing.assert_array_equal(nonwetting > 0, result.steps >= result.drainage.breakthrough_step)
    np.testing.assert_array_equal(wetting > 0, np.isfinite(index))


def test_the_stated_error_covers_the_true_one(make_blobs):
    pores = make_blobs((24, 24, 24), 0.6, 1, width=2.5)
    loose, tight = (
        drp.relative_permeability(pores, saturations=4, tolerance=each) for each in (3e-2, 1e-6)
    )
    assert loose.error <= 3e-2
    for name in ("wetting", "nonwetting", "resistivity_index"):
        assert getattr(loose, name) == pytest.approx(getattr(tight, name), rel=loose.error)


def test_corners_of_a_square_duct_keep_conducting_in_proportion_to_their_area():
    result = drp.relative_permeability(np.ones((4, 41, 41), bool), saturations=[0.2])
    # The circle in a square leaves 1 − π/4, to within a ring half a voxel wide.
    assert result.saturation == pytest.approx([1 - math.pi / 4], abs=math.pi / 2 / 41)
    assert result.resistivity_index == pytest.approx(1 / result.saturation, rel=1e-3)
    assert 0 < result.wetting[0] < 0.01


def test_films_conduct_in_parallel_once_a_duct_is_drained():
    duct = np.pad(np.ones((4, 9, 9), bool), [(0, 0), (1, 1), (1, 1)])
    result = drp.relative_permeability(duct, saturations=2, film_conductivity=0.01)
    assert result.resistivity_index == pytest.approx([1, 81 / (0.01 * (81 - 49))], rel=1e-3)
    assert result.wetting.tolist() == [1, 0]


def test_a_wetting_phase_that_is_cut_off_is_said_to_be():
    # The round neck drains whole, and strands the water in the corners of the cubic pore.
    along, rows, columns = np.ogrid[-15:16, -9:10, -9:10]
    cube = (abs(along) < 8) & (abs(rows) < 8) & (abs(columns) < 8)
    with pytest.warns(drp.ResolutionWarning, match="cut off at a saturation of"):
        result = drp.relative_permeability(cube | (rows**2 + columns**2 < 9), saturations=3)
    assert result.cutoff_saturation == result.drainage.breakthrough_saturation > 0
    assert result.resistivity_index[1] == math.inf
    assert math.isnan(result.saturation_exponent)


def test_a_count_gives_that_many_steps_and_a_list_the_nearest(make_blobs):
    pores = make_blobs((20, 20, 20), 0.6, 2, width=3)
    curve = drp.drainage(pores).saturation
    assert len(drp.relative_permeability(pores, saturations=7).steps) == 7
    listed = drp.relative_permeability(pores, saturations=np.array([curve[4] + 1e-9, 1, 1]))
    assert listed.steps.tolist() == [0, 4]


def test_a_blocked_rock_has_no_ratios(small_rock):
    pores = small_rock.copy()
    pores[12] = False
    for rock in (pores, np.zeros((5, 5, 5), bool)):
        result = drp.relative_permeability(rock)
        assert (result.blocked, result.converged, result.iterations) == (True, True, 0)
        assert np.isnan([result.wetting, result.nonwetting, result.resistivity_index]).all()
        assert np.isnan([result.crossover_saturation, result.saturation_exponent]).all()


def test_stopping_early_warns_once(small_rock):
    with pytest.warns(drp.ConvergenceWarning) as caught:
        result = drp.relative_permeability(small_rock, saturations=3, max_iterations=2)
    assert [each.category for each in caught].count(drp.ConvergenceWarning) == 1
    assert not result.converged


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"saturations": 1}, "2 or more"),
        ({"saturations": 0.5}, "a list of fractions"),
        ({"saturations": "10"}, "a list of fractions"),
        ({"saturations": []}, "a list of fractions"),
        ({"saturations": [80, 50]}, "from 0 to 1"),
        ({"film_conductivity": 2}, "share of the brine's"),
        ({"tolerance": 0}, "tolerance"),
        ({"tension": 30}, "mN/m"),
        ({"threads": 0}, "thread"),
    ],
)
def test_bad_input_names_its_cause(small_rock, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.relative_permeability(small_rock, **options)


def test_a_job_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: (10**7, "here"))
    with pytest.raises(drp.InputError, match="not enough memory"):
        drp.relative_permeability(np.ones((100, 100, 100), bool))
