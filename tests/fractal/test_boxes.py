import functools

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import drp

MIDDLE = np.array([0, 1, 0])
SPONGE = MIDDLE[:, None, None] + MIDDLE[:, None] + MIDDLE < 2
CARPET = MIDDLE[:, None] + MIDDLE < 2
DUST = MIDDLE[:, None] + MIDDLE == 0
TRIANGLE = np.tri(2, dtype=bool)


def fractal(pattern, levels):
    return functools.reduce(np.kron, [pattern] * levels)


def similarity_dimension(pattern):
    return np.log(pattern.sum()) / np.log(len(pattern))


@pytest.mark.parametrize(
    ("pattern", "levels"),
    [(SPONGE, 3), (SPONGE, 4), (SPONGE, 5), (CARPET, 4), (CARPET, 6), (DUST, 5), (TRIANGLE, 8)],
)
def test_exact_fractals_have_their_similarity_dimension(pattern, levels):
    result = drp.box_dimension(fractal(pattern, levels))
    assert result.dimension == pytest.approx(similarity_dimension(pattern), abs=0.02)


@pytest.mark.parametrize(
    ("where", "expected"), [(np.s_[:, 31, 7], 1), (np.s_[:, 31], 2), (np.s_[:], 3)]
)
def test_a_line_a_plane_and_a_full_box(where, expected):
    pores = np.zeros((100, 70, 50), bool)
    pores[where] = True
    assert drp.box_dimension(pores).dimension == pytest.approx(expected, abs=1e-6)


@given(shape=st.lists(st.integers(8, 60), min_size=2, max_size=3))
@example(shape=[18, 51])
def test_a_full_image_of_any_shape_fills_its_space(shape):
    result = drp.box_dimension(np.ones(shape, bool))
    assert result.dimension == pytest.approx(len(shape), abs=1e-6)
    assert result.space_filling


@given(margins=st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20)), min_size=3, max_size=3))
def test_solid_round_a_sponge_does_not_change_it(margins):
    result = drp.box_dimension(np.pad(fractal(SPONGE, 4), margins))
    assert result.dimension == pytest.approx(2.7268, abs=0.02)


@pytest.mark.parametrize("shift", [3, 7, 40, 117])
@pytest.mark.parametrize(("pattern", "levels"), [(SPONGE, 5), (CARPET, 6)])
def test_a_fractal_shifted_or_cut_off_its_grid_is_still_close(pattern, levels, shift):
    whole = fractal(pattern, levels)
    rolled = np.roll(whole, shift, axis=range(pattern.ndim))
    cut = whole[(slice(shift // 3, None),) * pattern.ndim]
    expected = similarity_dimension(pattern)
    for pores in (rolled, cut):
        assert drp.box_dimension(pores).dimension == pytest.approx(expected, abs=0.05)


@given(shift=st.tuples(*[st.integers(0, 80)] * 3))
@example(shift=(7, 50, 47))
def test_a_small_sponge_rolled_any_way_keeps_its_dimension(shift):
    rolled = np.roll(fractal(SPONGE, 4), shift, (0, 1, 2))
    assert drp.box_dimension(rolled).dimension == pytest.approx(2.7268, abs=0.02)


@pytest.mark.parametrize("radius", [25, 40])
def test_a_smooth_closed_wall_is_not_fractal(radius):
    i, j, k = np.ogrid[:90, :90, :90]
    ball = (i - 44.3) ** 2 + (j - 44.6) ** 2 + (k - 45.1) ** 2 < radius**2
    cube = np.pad(np.ones((2 * radius,) * 3, bool), 3)
    for pores in (ball, ball[45], cube):
        wall = drp.box_dimension(pores, kind="surface")
        assert wall.dimension == pytest.approx(pores.ndim - 1, abs=0.02)


def test_counts_are_those_of_the_construction():
    result = drp.box_dimension(fractal(SPONGE, 4))
    counts = dict(zip(result.sizes, result.counts, strict=True))
    assert [counts[size] for size in (1, 3, 9, 27)] == [20**4, 20**3, 20**2, 20]
    assert result.local_slopes[:3] == pytest.approx(2.7268, abs=1e-4)
    assert result.standard_error == pytest.approx(0, abs=1e-9)


def test_uneven_boxes_are_counted_as_by_hand(make_blobs):
    pores = make_blobs((47, 47, 47), porosity=0.15, width=2)
    result = drp.box_dimension(pores)
    for size, count in zip(result.sizes, result.counts, strict=True):
        boxes = np.floor((np.argwhere(pores) + 0.5) * round(47 / size) / 47)
        assert count == len(np.unique(boxes, axis=0))


@pytest.mark.parametrize("tilt", [(0, 0), (0.3, 0.45)])
def test_a_flat_wall_has_surface_dimension_two(tilt):
    i, j, k = np.ogrid[:100, :100, :100]
    pores = k < 10 + tilt[0] * i + tilt[1] * j
    assert drp.box_dimension(pores, kind="surface").dimension == pytest.approx(2, abs=0.02)


def test_pore_and_solid_share_their_wall(small_rock):
    pore, solid = (drp.box_dimension(each, kind="surface") for each in (small_rock, ~small_rock))
    assert pore.dimension == solid.dimension


def test_the_range_can_be_chosen():
    # A carpet drawn in blocks of 8 pixels is solid below that size and fractal above it.
    pores = np.kron(fractal(CARPET, 4), np.ones((8, 8), bool))
    small = drp.box_dimension(pores, size_range=(1, 8))
    assert small.size_range == (1, 8)
    assert small.dimension == pytest.approx(2, abs=0.02)
    for size_range in [(8, 216), None]:
        large = drp.box_dimension(pores, size_range=size_range)
        assert large.dimension == pytest.approx(1.8928, abs=0.02)


def test_noise_is_said_to_have_no_fractal_range():
    result = drp.box_dimension(np.random.default_rng(0).random((48, 48, 48)) < 0.5)
    assert result.space_filling
    assert result.dimension == pytest.approx(3, abs=0.02)


def test_on_berea_the_range_is_that_of_the_pores_and_d_f_rises_with_porosity(data_file):
    pores = drp.read_volume(data_file("rocks/berea.tif")).data == 0
    cubes = pores[:384, :384, :384].reshape(3, 128, 3, 128, 3, 128).transpose(0, 2, 4, 1, 3, 5)
    cubes = cubes.reshape(27, 128, 128, 128)
    results = [drp.box_dimension(cube) for cube in cubes]
    assert all(2 < result.dimension < 2.8 for result in results)
    assert results[0].size_range[1] < drp.pore_sizes(cubes[0]).maximum
    dimensions = [result.dimension for result in results]
    assert np.corrcoef(cubes.mean(axis=(1, 2, 3)), dimensions)[0, 1] > 0.8


def test_labels_and_memory_layout_do_not_matter(small_rock):
    labels = np.asfortranarray(np.where(small_rock, 0, 255))
    expected = drp.box_dimension(small_rock).dimension
    assert drp.box_dimension(labels, pore_value=0).dimension == expected
    assert drp.box_dimension(small_rock.T).dimension == pytest.approx(expected)


@pytest.mark.parametrize(
    ("pores", "options", "cause"),
    [
        (np.zeros((20, 20), bool), {}, "no pore"),
        (np.ones((20, 20), bool), {"kind": "surface"}, "no pore wall"),
        (np.ones((20, 20), bool), {"kind": "volume"}, "'mass' or 'surface'"),
        (np.pad(np.ones((1, 1), bool), 9), {}, "too few"),
        (np.ones((20, 20), bool), {"size_range": (50, 90)}, "fewer than two"),
        (np.ones((20, 20), bool), {"size_range": 4}, "two sizes"),
    ],
)
def test_what_cannot_be_counted_is_refused(pores, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.box_dimension(pores, **options)


@pytest.mark.parametrize(("kind", "thickness"), [("mass", 2), ("mass", 3), ("surface", 4)])
def test_a_slab_too_thin_to_hold_the_boxes_gets_a_warning(kind, thickness):
    pores = np.random.default_rng(0).random((40, thickness, 40)) < 0.2
    with pytest.warns(drp.DrpWarning, match=f"only {thickness} voxels thick"):
        drp.box_dimension(pores, kind=kind)
