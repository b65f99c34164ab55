"""2D images. The expected values are Poiseuille's for a channel, and Boussinesq's for a duct."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp


def channel(width, period=20, length=6):
    pores = np.zeros((length, period), bool)
    pores[:, 2 : 2 + width] = True
    return pores


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_channel_follows_poiseuille(boundary, axis):
    pores = np.moveaxis(channel(14), 0, axis)
    flow = drp.permeability(
        pores, axis, boundary=boundary, tolerance=1e-6, fields=True, pressure_drop=6
    )
    across = np.arange(14) + 0.5
    profile = across * (14 - across) / 2
    assert flow.k_voxel == pytest.approx(profile.sum() / 20, rel=1e-5)
    assert (flow.porosity, flow.connected_porosity) == pytest.approx((0.7, 0.7))
    velocity = np.moveaxis(flow.velocity_voxel, axis, 0)
    assert velocity.shape == (6, 20, 2)
    np.testing.assert_allclose(velocity[3, 2:16, axis], profile / 1e-3, rtol=1e-4)
    pressure = np.moveaxis(flow.pressure, axis, 0)[:, 5]
    np.testing.assert_allclose(pressure, 5.5 - np.arange(6), atol=1e-3)
    assert drp.formation_factor(pores, axis, boundary=boundary).value == pytest.approx(1 / 0.7)


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
@pytest.mark.parametrize("depth", [10, "20 um"])
def test_a_channel_with_a_depth_is_a_duct(boundary, depth):
    odd = np.arange(1, 99, 2)
    series = np.sum(np.tanh(odd * np.pi * 14 / 20) / odd**5)
    duct = 10**2 / 12 * (1 - 192 * 10 / (np.pi**5 * 14) * series)
    flow = drp.permeability(channel(14), depth=depth, voxel_size="2 um", boundary=boundary)
    assert flow.k_voxel == pytest.approx(0.7 * duct, rel=0.01)
    assert flow.porosity == pytest.approx(0.7)


def test_a_square_array_of_cylinders_matches_sangani_and_acrivos():
    """Their drag at a solid fraction of 0.3 is 102.9 (Sangani and Acrivos 1982)."""
    rows, columns = np.indices((96, 96)) - 47.5
    pores = np.hypot(rows, columns) > 96 * np.sqrt(0.3 / np.pi)
    flow = drp.permeability(pores, boundary="periodic", walls="smooth")
    assert flow.k_voxel == pytest.approx(96**2 / 102.9, rel=0.015)


@given(seed=st.integers(0, 999), axis=st.integers(0, 1))
def test_a_deep_micromodel_tends_to_the_flow_in_a_plane(seed, axis):
    pores = np.random.default_rng(seed).random((7, 8)) < 0.75
    plane, deep = (drp.permeability(pores, axis, depth=depth) for depth in (None, 200))
    assert plane.blocked == deep.blocked
    assert deep.k_voxel == pytest.approx(plane.k_voxel, rel=0.03)
    assert plane.connected_porosity == pytest.approx(deep.connected_porosity)


def test_slips_are_named():
    with pytest.warns(drp.DrpWarning, match="one voxel thick"):
        drp.permeability(channel(14, 30, 30)[None], 1)
    with pytest.warns(drp.DrpWarning, match="2.4 were asked for"):
        drp.permeability(channel(14), depth=2.4)
    for pores, options, message in [
        (channel(4), {"axis": 2}, "0 or 1"),
        (channel(4), {"depth": 2e-5}, "bare number is in voxels"),
        (channel(4), {"depth": "5 um"}, "voxel size"),
        (channel(4)[..., None], {"depth": 3}, "only for a 2D"),
    ]:
        with pytest.raises(drp.InputError, match=message):
            drp.permeability(pores, **options)
