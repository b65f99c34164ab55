import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import drp
from drp.image._throat import is_narrow


def tube(radii):
    j, k = np.ogrid[-12:13, -12:13]
    return np.array([j**2 + k**2 < radius**2 for radius in radii])


def test_the_neck_of_a_tube_is_its_throat():
    pores = tube([9] * 10 + [3] * 4 + [9] * 10)
    throat = drp.throat_width(np.moveaxis(pores, 0, 2), axis=2, voxel_size="2 um")
    assert (throat.voxels, throat.metres) == pytest.approx((6, 12e-6))


def test_the_wider_of_two_channels_controls():
    narrow, wide = tube([9, 9, 2, 9, 9]), tube([4] * 5)
    assert drp.throat_width(np.concatenate([narrow, wide], axis=1)).voxels == 8


def test_a_uniform_channel_has_the_width_of_its_local_thickness():
    pores = tube([6.5] * 5)
    assert drp.throat_width(pores).voxels == drp.pore_sizes(pores).maximum


def test_a_blocked_rock_has_no_throat_and_an_empty_box_only_its_sleeve():
    assert drp.throat_width(tube([5, 0, 5])).voxels == 0
    assert drp.throat_width(np.zeros((3, 3, 3), bool)).voxels == 0
    assert drp.throat_width(np.ones((3, 8, 20), bool)).voxels == 8
    assert drp.throat_width(np.ones((3, 3, 3), bool), boundary="periodic").voxels == math.inf


@given(seed=st.integers(0, 1000), axis=st.integers(0, 2), porosity=st.floats(0.2, 0.9))
def test_the_throat_is_the_largest_ball_whose_centres_join_the_faces(
    make_blobs, seed, axis, porosity
):
    pores = make_blobs((12, 14, 13), porosity, seed)
    sleeve = [(0, 0) if across == axis else (1, 1) for across in range(3)]
    pores_in_sleeve = np.pad(pores, sleeve)
    distances, widest = ndimage.distance_transform_edt(pores_in_sleeve), 0
    for radius in np.unique(distances[pores_in_sleeve]):
        labels = ndimage.label(distances >= radius)[0]
        if np.intersect1d(labels.take(0, axis), labels.take(-1, axis)).any():
            widest = 2 * radius
    assert drp.throat_width(pores, axis).voxels == pytest.approx(widest)


@given(shift=st.tuples(*[st.integers(0, 24)] * 3))
def test_a_periodic_throat_does_not_depend_on_where_the_cell_is_cut(shift):
    pores = np.roll(tube([9] * 10 + [3] + [9] * 10), shift, (0, 1, 2))
    assert drp.throat_width(pores, boundary="periodic").voxels == 6


@settings(max_examples=150)
@given(
    seed=st.integers(0, 1000),
    shape=st.tuples(*[st.integers(1, 16)] * 3).filter(lambda shape: max(shape) > 1),
    axis=st.integers(0, 2),
    porosity=st.floats(0.6, 0.99),
    boundary=st.sampled_from(["sealed", "periodic"]),
)
def test_the_solvers_quick_check_agrees_with_the_width(
    make_blobs, seed, shape, axis, porosity, boundary
):
    pores = make_blobs(shape, porosity, seed, width=2)
    width = drp.throat_width(pores, axis, boundary=boundary).voxels
    assert is_narrow(pores, axis, boundary) == (width <= 4)
