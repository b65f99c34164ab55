import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import ndimage

import drp
from drp.image._pore_sizes import highest_covering, squared_distances


def thickness_by_definition(pores):
    """Every ball against every voxel, on SciPy's distance transform."""
    squared_radii = np.rint(ndimage.distance_transform_edt(pores)[pores] ** 2)
    centres = np.argwhere(pores)
    covers = ((centres[:, None] - centres) ** 2).sum(axis=-1) < squared_radii
    thickness = np.zeros(pores.shape)
    thickness[pores] = 2 * np.sqrt((covers * squared_radii).max(axis=1))
    return thickness


@given(
    shape=st.lists(st.integers(1, 11), min_size=2, max_size=3),
    porosity=st.sampled_from([0.3, 0.7, 0.95, 0.995]),
    seed=st.integers(0, 1000),
)
def test_thickness_is_the_largest_ball_that_covers_a_voxel(shape, porosity, seed):
    rng = np.random.default_rng(seed)
    pores = rng.random(shape) < porosity
    pores.flat[rng.integers(pores.size)] = False
    assume(pores.any())
    assert drp.pore_sizes(pores).thickness == pytest.approx(thickness_by_definition(pores))


@given(
    shape=st.permutations([3, 70, 140]) | st.tuples(*[st.integers(1, 20)] * 3),
    grains=st.sampled_from([1, 4, 30, 3000]),
    seed=st.integers(0, 1000),
)
def test_distances_are_those_of_scipy(shape, grains, seed):
    pores = np.ones(shape, bool)
    pores.flat[np.random.default_rng(seed).integers(pores.size, size=grains)] = False
    expected = np.rint(ndimage.distance_transform_edt(pores) ** 2)
    np.testing.assert_array_equal(squared_distances(pores), expected)


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("width", [63, 64, 65, 200])
def test_distances_are_exact_where_the_quick_search_ends(axis, width):
    steps = np.moveaxis(np.indices((width + 1, 2, 3))[0], 0, axis)
    for distances in (steps, width - steps):
        np.testing.assert_array_equal(squared_distances(distances > 0), distances**2)


@given(seed=st.integers(0, 1000), kinds=st.sampled_from([1, 3, 100]))
def test_a_voxel_gets_the_highest_value_of_the_balls_that_cover_it(make_blobs, seed, kinds):
    pores = make_blobs((9, 12, 10), porosity=0.8, seed=seed)
    squared = squared_distances(pores)
    values = pores * np.random.default_rng(seed).integers(kinds + 1, size=pores.shape, dtype="i4")
    centres = np.argwhere(pores)
    covers = ((centres[:, None] - centres) ** 2).sum(axis=-1) < squared[pores]
    expected = (covers * values[pores]).max(axis=1)
    np.testing.assert_array_equal(highest_covering(squared, values)[pores], expected)


@pytest.mark.parametrize(("shape", "width"), [((16, 18, 15), 2.5), ((70, 60), 6)])
def test_smooth_pores_follow_the_definition(make_blobs, shape, width):
    pores = make_blobs(shape, porosity=0.5, width=width)
    expected = thickness_by_definition(pores)
    sizes = drp.pore_sizes(pores)
    assert sizes.thickness == pytest.approx(expected)
    assert (sizes.minimum, sizes.mean, sizes.maximum) == pytest.approx(
        (expected[pores].min(), expected[pores].mean(), expected.max())
    )


@pytest.mark.parametrize("width", [1, 2, 7, 12])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_slit_has_its_width_right_up_to_the_image_faces(width, axis):
    pores = np.zeros((20, 9, 11), bool)
    pores[3 : 3 + width] = True
    sizes = drp.pore_sizes(np.moveaxis(pores, 0, axis))
    assert sizes.minimum == sizes.maximum == pytest.approx(width, abs=1)


@pytest.mark.parametrize("radius", [4, 9.5, 15])
def test_spheres_cylinders_and_discs_have_their_diameter(radius):
    i, j, k = np.ogrid[-18:19, -18:19, -18:19]
    cylinder = i**2 + j**2 + 0 * k <= radius**2
    for pores in [i**2 + j**2 + k**2 <= radius**2, cylinder, cylinder[:, :, 0]]:
        sizes = drp.pore_sizes(pores)
        # The nearest solid voxel lies just outside the true wall.
        assert 2 * radius < sizes.minimum == sizes.maximum < 2 * radius + 1


def test_the_distribution_weighs_pores_by_volume():
    pores = np.zeros((24, 5, 5), bool)
    pores[2:6] = pores[9:21] = True
    sizes = drp.pore_sizes(pores)
    assert sizes.diameters == pytest.approx([4, 12])
    assert sizes.fractions == pytest.approx([0.25, 0.75])
    assert sizes.mean == pytest.approx(10)


def test_sizes_in_metres_need_a_voxel_size():
    labels = np.full((10, 4, 4), 255, np.uint8)
    labels[2:8] = 0
    sizes = drp.pore_sizes(labels, pore_value=0, voxel_size="5 um")
    assert sizes.maximum == 6
    for metres in [sizes.in_metres(), sizes.in_metres().in_metres()]:
        assert (metres.mean, metres.thickness.max()) == pytest.approx((30e-6, 30e-6))
    with pytest.raises(drp.InputError, match="voxel size"):
        drp.pore_sizes(labels, pore_value=0).in_metres()


@pytest.mark.parametrize(
    ("pores", "cause"),
    [
        (np.zeros((4, 4, 4), bool), "no pore"),
        (np.ones((4, 4, 4), bool), "all pore"),
        (np.eye(2, 50_000, dtype=bool), "diagonal"),
    ],
)
def test_an_image_with_no_pore_sizes_is_refused(pores, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.pore_sizes(pores)
