import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import drp


def area_by_numpy(pores):
    """Each face counts 1/‖n‖₁ for the unit normal n of the image that SciPy has smoothed."""
    smooth = np.pad(ndimage.gaussian_filter(1.0 * pores, 1.5, mode="nearest"), 1, "edge")
    slopes = np.reshape(np.gradient(smooth), (pores.ndim, *smooth.shape))
    slopes = slopes[(..., *[slice(1, -1)] * pores.ndim)]
    area = 0
    for axis in range(pores.ndim):
        along, image = np.moveaxis(slopes, axis + 1, 1), np.moveaxis(pores, axis, 0)
        normal = 2 * np.abs(along[:, 1:] + along[:, :-1])[:, image[1:] != image[:-1]]
        normal[axis] += 1e-6
        area += (np.linalg.norm(normal, axis=0) / normal.sum(axis=0)).sum()
    return area


@given(shape=st.lists(st.integers(1, 19), min_size=2, max_size=3), seed=st.integers(0, 1000))
def test_the_kernels_agree_with_plain_numpy(shape, seed):
    pores = np.random.default_rng(seed).random(shape) < 0.4
    for each in (pores, pores.T, (255 * pores.astype(np.uint8)).view(bool)):
        area = drp.specific_surface(each).per_voxel * pores.size
        assert area == pytest.approx(area_by_numpy(pores), rel=1e-4)


@given(radius=st.floats(8, 16), centre=st.tuples(*[st.floats(19, 20)] * 3))
def test_a_ball_has_its_area_where_a_count_of_faces_gives_half_as_much_again(radius, centre):
    squares = sum((at - c) ** 2 for at, c in zip(np.ogrid[:40, :40, :40], centre, strict=True))
    ball = squares < radius**2
    area = drp.specific_surface(ball).per_voxel * 40**3
    # That of the ball as it was drawn, whose volume is a little off the nominal one.
    assert area == pytest.approx((36 * np.pi * ball.sum() ** 2) ** (1 / 3), rel=0.03)


def test_a_disc_has_its_perimeter():
    i, j = np.ogrid[:64, :64]
    disc = (i - 31.3) ** 2 + (j - 32.1) ** 2 < 25**2
    assert drp.specific_surface(disc).per_voxel * 64**2 == pytest.approx(50 * np.pi, rel=0.01)


@pytest.mark.parametrize("width", [1, 2, 7])
def test_a_slit_has_two_walls_however_thin_and_the_image_faces_are_none(width):
    pores = np.zeros((9, 20, 11), bool)
    pores[:, 5 : 5 + width] = True
    surface = drp.specific_surface(pores, voxel_size="5 um")
    assert surface.per_voxel == pytest.approx(2 / 20)
    assert surface.per_metre == pytest.approx(2 / 100e-6)


@pytest.mark.parametrize("normal", [(0, 1, 1), (1, 1, 1), (1, 2, 3), (0, 1, 4), (1, 1, 6)])
def test_tilted_layers_have_two_walls_in_each_period(normal):
    phase = sum(n * at for n, at in zip(normal, np.ogrid[:64, :64, :64], strict=True))
    surface = drp.specific_surface(phase % 64 < 32)
    assert surface.per_voxel == pytest.approx(2 * np.linalg.norm(normal) / 64, rel=0.05)


def test_pore_and_grain_share_their_surface(small_rock):
    pore, grain = (drp.specific_surface(each).per_voxel for each in (small_rock, ~small_rock.T))
    assert pore == pytest.approx(grain, rel=1e-4)


def test_one_phase_has_no_surface_and_metres_need_a_voxel_size():
    surface = drp.specific_surface(np.ones((4, 4, 4), bool))
    assert surface.per_voxel == 0
    with pytest.raises(drp.InputError, match="voxel size"):
        _ = surface.per_metre
