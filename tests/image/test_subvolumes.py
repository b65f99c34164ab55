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
