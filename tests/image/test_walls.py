"""What is measured on a smooth wall, and how a rock stays with its grey scan."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import drp
from drp.image._throat import is_narrow_between_walls, smooth_throat
from drp.image._walls.fit import in_steps
from drp.image._walls.surface import walls_of

boundaries = pytest.mark.parametrize("boundary", ["sealed", "periodic"])


@boundaries
@pytest.mark.parametrize("width", range(1, 8))
def test_a_slit_and_a_duct_read_their_own_width_and_area(width, boundary):
    slit = np.pad(np.ones((4, width, 12), bool), [(0, 0), (2, 2), (0, 0)])
    duct = np.pad(slit, [(0, 0), (0, 0), (2, 1)])
    square = np.pad(np.ones((4, width, width), bool), [(0, 0), (2, 2), (1, 3)])
    for pores, perimeter in ((slit, 24), (duct, 24 + 2 * width), (square, 4 * width)):
        assert drp.throat_width(pores, boundary=boundary, walls="smooth").voxels == width
        assert drp.throat_width(pores, 1, boundary=boundary, walls="smooth").voxels == 0
        assert drp.permeability(pores, boundary=boundary, walls="smooth").narrow_throats == (
            width <= 4
        )
        for image in (pores, pores[0]):
            surface = drp.specific_surface(image, walls="smooth")
            assert surface.per_voxel == pytest.approx(perimeter / pores[0].size)


@pytest.mark.parametrize("slope", [0, 0.3])
@pytest.mark.parametrize("centre", [(11, 11), (11.5, 11.5), (11.3, 11.1)])
@pytest.mark.parametrize("radius", [1.8, 2.2, 3.3, 6.1])
def test_a_tube_reads_its_diameter(radius, centre, slope):
    i, j, k = np.indices((16, 24, 24))
    across = (j - centre[0] - slope * (i - 8)) / np.hypot(1, slope)
    depth = in_steps(np.float32(radius - np.hypot(across, k - centre[1])))
    assert smooth_throat(depth, 0, "sealed") == pytest.approx(2 * radius, abs=0.35)
    assert is_narrow_between_walls(depth, 0, "sealed") == (radius < 2)
    # Labels tell the wall only to within a part of a voxel.
    assert drp.throat_width(depth > 0, walls="smooth").voxels == pytest.approx(2 * radius, abs=0.9)


def test_an_open_box_is_bounded_by_its_sleeve_alone():
    pores = np.ones((3, 9, 6), bool)
    assert drp.throat_width(pores, walls="smooth").voxels == 6
    assert drp.throat_width(pores, boundary="periodic", walls="smooth").voxels == np.inf
    assert drp.specific_surface(pores, walls="smooth").per_voxel == 0


@boundaries
@pytest.mark.parametrize("width", [1.5, 2.5, 3, 4])
def test_the_flag_of_narrow_throats_is_that_of_the_width(make_blobs, width, boundary):
    depth = walls_of(drp.Rock(make_blobs((28, 30, 26), 0.45, width=width))).depth
    for axis in range(3):
        assert is_narrow_between_walls(depth, axis, boundary) == (
            smooth_throat(depth, axis, boundary) <= 4
        )


@pytest.mark.parametrize("solid", [False, True])
def test_a_ball_has_its_area(solid):
    centre = np.reshape([11.3, 11.6, 11.9], (3, 1, 1, 1))
    ball = np.linalg.norm(np.indices((24,) * 3) - centre, axis=0) < 8
    surface = drp.specific_surface(ball ^ solid, walls="smooth")
    assert surface.per_voxel * ball.size == pytest.approx(4 * np.pi * 8**2, rel=0.02)


@pytest.mark.parametrize(
    "measure", [drp.specific_surface, drp.throat_width, drp.connected_porosity]
)
def test_other_walls_are_refused(measure, small_rock):
    with pytest.raises(drp.InputError, match="smooth"):
        measure(small_rock, walls="round")


@pytest.fixture
def scan():
    return np.array(drp.synthetic_sandstone(64).data)


def test_the_grey_scan_follows_the_rock_but_not_its_resampled_pores(scan):
    rock = drp.segment(scan, voxel_size="2 um")
    whole, window = walls_of(rock), (slice(5, 30), slice(20, 50), slice(40, 64))
    for same in (drp.segment(rock), replace(rock, notes=()), copy.copy(rock), copy.deepcopy(rock)):
        np.testing.assert_array_equal(walls_of(same).depth, whole.depth)
    part = walls_of(rock.crop(window))
    assert (whole.source, part.source) == ("grey values", "grey values")
    assert np.abs(part.depth - whole.depth[window].astype(int)).mean() < 0.1
    coarse = walls_of(drp.resample(rock, "3 um"))
    assert (coarse.source, coarse.notes) == ("labels", ())


@pytest.mark.parametrize("measured", [False, True])
@pytest.mark.parametrize("change", ["replaced", "cut", "moved", "edited"])
def test_changed_pores_do_not_get_the_walls_of_the_scan(scan, change, measured):
    rock = drp.segment(scan)
    if measured:
        walls_of(rock)
    if change == "edited":
        rock.pores[tuple(np.argwhere(rock.pores)[99])] = False
    else:
        changes = {"replaced": {"pores": rock.pores[::-1]}, "cut": {"pores": rock.pores[9:]}}
        rock = replace(rock, **changes.get(change, {"origin": (1, 0, 0)}))
    with pytest.warns(drp.DrpWarning, match="changed after"):
        result = drp.formation_factor(rock, walls="smooth")
    assert result.value == drp.formation_factor(rock.pores, walls="smooth").value


def test_a_scan_that_was_written_to_is_not_used(scan):
    rock = drp.segment(scan)
    part = rock.crop((slice(0, 16),) * 3)
    scan[-4:] = 0  # Far from the part, but its optics would change.
    assert walls_of(part).source == walls_of(rock).source == "labels"
    with pytest.raises(drp.InputError, match="changed after"):
        drp.run_study(rock, 3, 16, walls="smooth")


def test_a_part_pickles_with_only_its_own_grey_values_and_no_walls(scan):
    part = drp.segment(scan).crop((slice(0, 12), slice(52, 64), slice(4, 16)))
    before, walls = pickle.dumps(part), walls_of(part)
    assert len(pickle.dumps(part)) == pytest.approx(len(before), abs=200)
    assert len(before) < scan.nbytes / 4
    np.testing.assert_array_equal(walls_of(pickle.loads(before)).depth, walls.depth)
