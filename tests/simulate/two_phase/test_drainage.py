"""Drainage against theory, and against the method done the slow way with SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import drp
from drp.simulate import _memory

AIR_WATER = 2 * 0.072


def tubes(radii, length=6, shift=0.0):
    """Parallel round tubes along axis 0, side by side."""
    half = math.ceil(max(radii)) + 2
    rows, columns = np.ogrid[-half : half + 1, -half : half + 1]
    discs = [np.hypot(rows - shift, columns - shift / 2) < radius for radius in radii]
    return np.repeat(np.hstack(discs)[None], length, axis=0)


def ink_bottle(neck=3, body=9):
    """A spherical pore between two narrow tubes; also the sphere's inside, away from both."""
    along, rows, columns = np.ogrid[-25:26, -11:12, -11:12]
    squared = along**2 + rows**2 + columns**2
    return (squared < body**2) | (rows**2 + columns**2 < neck**2), squared < (body - neck) ** 2


def inlet_faces(shape, axis):
    faces = np.zeros(shape, bool)
    for each, end in [(axis, 0)] if axis is not None else np.ndindex(3, 2):
        np.moveaxis(faces, each, 0)[-end] = True
    return faces


def swept_by_scipy(pores, radius, axis):
    """The largest balls of all the centres that a ball of this radius reaches from the inlet."""
    sleeve = [(int(axis not in (None, each)),) * 2 for each in range(3)]
    distance = ndimage.distance_transform_edt(np.pad(pores, sleeve))
    distance = distance[tuple(slice(n, -n or None) for n, _ in sleeve)]
    fits = distance > radius - 1e-9
    centres = ndimage.binary_propagation(fits & inlet_faces(pores.shape, axis), mask=fits)
    swept = np.zeros_like(pores)
    for own in np.unique(distance[centres]):
        swept |= ndimage.distance_transform_edt(~(centres & (distance == own))) < own - 1e-9
    return swept


def test_a_bundle_of_tubes_empties_one_tube_at_each_young_laplace_pressure():
    radii = np.array([13, 10, 7, 4])
    result = drp.drainage(tubes(radii), voxel_size="2 um", tension=0.03, contact_angle=60)
    assert result.pressure == pytest.approx([0, *(0.03 / (radii * 2e-6))])
    # A disc of voxels has nearly the area of its circle.
    left = 1 - np.cumsum(radii**2) / np.sum(radii**2)
    assert result.saturation == pytest.approx([1, *left], abs=0.01)
    assert result.entry_pressure == result.breakthrough_pressure == result.pressure[1]
    assert result.residual_saturation == 0


@given(radius=st.floats(3, 12), shift=st.floats(0, 1))
def test_any_tube_is_entered_within_three_quarters_of_a_voxel_of_its_radius(radius, shift):
    result = drp.drainage(tubes([radius], 2, shift))
    assert result.entry_radius_voxel == pytest.approx(radius, abs=0.75)
    assert result.saturation[1] < 1.5 / radius


def test_an_ink_bottle_fills_at_the_pressure_of_its_neck():
    pores, body = ink_bottle()
    result = drp.drainage(pores, voxel_size=1e-6)
    assert result.entry_pressure == pytest.approx(AIR_WATER / 3e-6)
    assert (result.phases(pressure=0.99 * AIR_WATER / 3e-6)[pores] == 1).all()
    assert (result.phases(pressure=1.01 * AIR_WATER / 3e-6)[body] == 2).all()
    assert drp.pore_sizes(pores).maximum == 18


def test_a_ball_does_not_squeeze_through_a_thin_plate():
    # Balls on either side of the plate overlap in its hole, so an opening alone would pass.
    pores = tubes([8], 41)
    pores[20] &= np.hypot(*np.ogrid[-10:11, -10:11]) < 5
    result = drp.drainage(pores)
    assert (result.entry_radius_voxel, result.breakthrough_radius_voxel) == (8, 5)
    assert not (result.phases(result.breakthrough_step - 1)[26:] == 2).any()


def test_mercury_follows_washburn_and_reaches_side_pores_from_all_faces():
    pores = tubes([5], 12)
    # The familiar rule of the laboratory: the radius in µm is 0.74 over the pressure in MPa.
    along = drp.drainage(pores, fluids="mercury", voxel_size="1 um")
    assert along.entry_pressure / 1e6 == pytest.approx(0.743 / 5, rel=1e-3)
    across = drp.drainage(pores, axis=1, fluids="mercury", voxel_size="1 um")
    assert across.blocked
    assert math.isnan(across.entry_pressure)
    assert across.residual_saturation == 1
    around = drp.drainage(pores, axis=1, fluids="mercury", all_faces=True, voxel_size="1 um")
    assert around.pressure == pytest.approx(along.pressure)
    assert (around.blocked, around.breakthrough_step) == (False, None)


def test_a_side_pocket_is_trapped_and_a_closed_pore_is_never_reached():
    pores = np.zeros((30, 9, 24), bool)
    pores[:, 1:8, 1:8] = True
    pores[15, 4, 8:12] = pores[13:18, 2:7, 12:17] = True  # A pocket behind a thread.
    pores[3:6, 3:6, 19:22] = True  # A closed pore.
    free, trapped = (drp.drainage(pores, trapping=trapping) for trapping in (False, True))
    assert free.residual_saturation == pytest.approx(27 / pores.sum())
    assert (free.phases(-1)[13:18, 2:7, 12:17] == 2).all()
    assert (trapped.phases(-1)[13:18, 2:7, 12:17] == 1).all()
    assert (trapped.phases(-1)[:, 4, 4] == 2).all()


@given(seed=st.integers(0, 999), axis=st.sampled_from([0, 1, 2, None]))
def test_every_step_matches_balls_moved_by_scipy(make_blobs, seed, axis):
    pores = make_blobs((13, 11, 12), 0.55, seed)
    result = drp.drainage(pores, axis or 0, all_faces=axis is None)
    for step, radius in enumerate(result.radius_voxel):
        swept = swept_by_scipy(pores, radius, axis)
        np.testing.assert_array_equal(result.phases(step), pores.astype(int) + swept)
        assert result.saturation[step] == pytest.approx(1 - swept.sum() / pores.sum())
    assert (np.diff(result.saturation) < 0).all()


@given(seed=st.integers(0, 999), axis=st.integers(0, 2))
def test_trapping_matches_a_search_for_the_outlet_before_every_step(make_blobs, seed, axis):
    pores = make_blobs((13, 11, 12), 0.5, seed)
    free, trapped = (drp.drainage(pores, axis, trapping=trapping) for trapping in (False, True))
    outlet = np.flip(inlet_faces(pores.shape, axis), axis)
    wet = pores.copy()
    for step in range(1, len(free.saturation)):
        wet &= ~(ndimage.binary_propagation(wet & outlet, mask=wet) & (free.phases(step) == 2))
    np.testing.assert_array_equal(trapped.phases(-1) == 1, wet)
    filled = trapped.phases(-1) == 2
    joined = ndimage.binary_propagation(filled & np.flip(outlet, axis), mask=filled)
    np.testing.assert_array_equal(joined, filled)


def test_breakthrough_is_at_the_controlling_throat_of_berea(data_file):
    scan = drp.read_volume(data_file("rocks/berea.tif"))
    pores = scan.data[:100, :100, :100] == 0
    assert 2 * drp.drainage(pores).breakthrough_radius_voxel == drp.throat_width(pores).voxels


def test_the_phases_can_be_had_by_step_pressure_or_saturation():
    result = drp.drainage(tubes([6, 4, 3]), voxel_size="1 um")
    second = result.phases(2)
    for way in ({"step": -2}, {"pressure": result.pressure[2]}, {"saturation": 0.15}):
        np.testing.assert_array_equal(result.phases(**way), second)
    assert not (result.phases(pressure=0) == 2).any()
    for bad in ({}, {"step": 1, "pressure": 1}, {"step": 4}, {"saturation": 50}, {"pressure": -1}):
        with pytest.raises(drp.InputError):
            result.phases(**bad)


def test_without_a_voxel_size_there_are_radii_but_no_pressures():
    result = drp.drainage(tubes([4]))
    assert result.table["radius_voxel"].tolist() == [math.inf, 4]
    assert result.table["pressure_pa"].isna().all()
    assert "entry_radius_voxel=4" in repr(result)
    assert "Drainage along axis 0" in result._repr_html_()
    with pytest.raises(drp.InputError, match="voxel size"):
        _ = result.entry_pressure


@pytest.mark.parametrize("all_faces", [False, True])
def test_throats_of_a_voxel_or_two_bring_a_warning(all_faces):
    with pytest.warns(drp.ResolutionWarning, match="radius of at most 2 voxels"):
        result = drp.drainage(tubes([2]), all_faces=all_faces)
    assert (result.narrow_throats, result.resolved_saturation) == (True, 1)
    assert not drp.drainage(tubes([3]), all_faces=all_faces).narrow_throats


def test_a_rock_with_no_pore_is_blocked():
    result = drp.drainage(np.zeros((4, 4, 4), bool), trapping=True)
    assert result.blocked
    assert math.isnan(result.breakthrough_saturation)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tension": 72}, "give 0.072"),
        ({"tension": -0.03}, "above 0"),
        ({"contact_angle": 90}, "neither fluid wets"),
        ({"contact_angle": math.nan}, "0 to 180"),
        ({"fluids": "Hg"}, "'mercury'"),
        ({"all_faces": True, "trapping": True}, "needs an outlet"),
        ({"all_faces": True}, "all pore"),
        ({"axis": 3}, "axis"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.drainage(np.ones((4, 4, 4), bool), **options)


def test_a_drainage_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: (10**7, "here"))
    with pytest.raises(drp.InputError, match="not enough memory: the drainage"):
        drp.drainage(np.zeros((150, 150, 150), bool))
