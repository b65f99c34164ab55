import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp


def origins(subvolumes):
    return [subvolume.origin for subvolume in subvolumes]


@given(count=st.integers(1, 40), size=st.integers(1, 18), seed=st.integers(0, 2**70))
def test_random_cubes_are_distinct_and_lie_where_they_say(small_rock, count, size, seed):
    cubes = drp.random_subvolumes(small_rock, count=count, size=size, seed=seed)
    assert len(set(origins(cubes))) == count
    for cube in cubes:
        i, j, k = cube.origin
        assert cube.rock.pores.shape == (size,) * 3
        assert (cube.rock.pores == small_rock[i : i + size, j : j + size, k : k + size]).all()
    more = drp.random_subvolumes(small_rock, count=count + 9, size=size, seed=seed)
    assert origins(more)[:count] == origins(cubes)


def test_the_seed_changes_the_cubes(small_rock):
    first, second = (drp.random_subvolumes(small_rock, count=5, size=8, seed=s) for s in (0, 1))
    assert origins(first) != origins(second)


def test_every_position_can_be_drawn(small_rock):
    cubes = drp.random_subvolumes(small_rock, count=15, size=20)
    assert sorted(origins(cubes)) == [(i, 0, k) for i in range(5) for k in range(3)]


def test_a_grid_tiles_the_rock(small_rock):
    rock = drp.Rock(small_rock[:20, :20, :20], "3 um")
    cubes = drp.grid_subvolumes(rock, size=10)
    assert origins(cubes) == [(i, j, k) for i in (0, 10) for j in (0, 10) for k in (0, 10)]
    assert np.mean([cube.rock.porosity for cube in cubes]) == pytest.approx(rock.porosity)
    assert cubes[0].rock.voxel_size == rock.voxel_size
    assert len(drp.grid_subvolumes(rock, size=10, step=5)) == 27


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count": 1, "size": 21}, "larger than the scan.*at most 20"),
        ({"count": 16, "size": 20}, "only 15 different"),
        ({"count": 0, "size": 5}, "count"),
        ({"count": 1, "size": 5.5}, "size must be a whole number"),
        ({"count": 1, "size": 5, "seed": -1}, "seed"),
    ],
)
def test_impossible_requests_are_refused(small_rock, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.random_subvolumes(small_rock, **options)


def lazy_scan(folder, data):
    np.save(folder / "scan.npy", data)
    return drp.read_volume(folder / "scan.npy", voxel_size="3 um", lazy=True)


def test_a_lazy_scan_gives_the_same_cubes_even_where_they_are_all_solid(tmp_path, small_rock):
    labels = np.where(small_rock, 7, 9)
    labels[:10] = 9
    cubes = drp.grid_subvolumes(lazy_scan(tmp_path, labels), size=10, pore_value=7)
    for cube, loaded in zip(cubes, drp.grid_subvolumes(labels == 7, size=10), strict=True):
        np.testing.assert_array_equal(cube.rock.pores, loaded.rock.pores)
        assert (cube.rock.voxel_size, cube.rock.pore_value) == (pytest.approx(3e-6), 7)
    assert cubes[0].rock.porosity == 0


@pytest.mark.parametrize(("pore_value", "cause"), [(None, "which value"), (255, "is not in")])
def test_a_lazy_scan_needs_the_right_pore_value(tmp_path, small_rock, pore_value, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.grid_subvolumes(lazy_scan(tmp_path, small_rock * 1), size=10, pore_value=pore_value)


def test_cubes_of_a_grey_scan_hold_its_grey_values(tmp_path):
    grey = np.random.default_rng(0).random((8, 8, 8))
    for scan in (grey, lazy_scan(tmp_path, grey)):
        last = drp.grid_subvolumes(scan, size=4)[-1]
        np.testing.assert_array_equal(last.volume.data, grey[4:, 4:, 4:])
        with pytest.raises(drp.InputError, match="grey image"):
            _ = last.rock
