import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp


def porosities(cubes):
    return np.array([cube.rock.porosity for cube in cubes])


def test_rare_porosities_are_as_well_covered_as_common_ones():
    # Porosity is 0.2 nearly everywhere, and climbs to 0.6 at one end.
    level = np.interp(np.arange(120), [0, 90, 110], [0.2, 0.2, 0.6])
    pores = np.random.default_rng(0).random((120, 30, 30)) < level[:, None, None]
    cubes = drp.spanning_subvolumes(pores, count=9, size=10)
    assert porosities(cubes) == pytest.approx(np.linspace(0.2, 0.6, 9), abs=0.05)


def test_of_equally_porous_cubes_those_apart_are_taken():
    cubes = drp.spanning_subvolumes(np.ones((200, 10, 10), bool), count=5, size=10)
    assert np.diff(sorted(cube.origin[0] for cube in cubes)).min() >= 10


@given(count=st.integers(2, 15), size=st.integers(8, 20), seed=st.integers(0, 99))
def test_the_cubes_are_distinct_and_span_at_least_the_random_ones(small_rock, count, size, seed):
    options = {"count": count, "size": size, "seed": seed}
    cubes = drp.spanning_subvolumes(small_rock, **options)
    assert len({cube.origin for cube in cubes}) == count
    chance = porosities(drp.random_subvolumes(small_rock, **options))
    assert porosities(cubes)[0] <= chance.min() <= chance.max() <= porosities(cubes)[-1]


@pytest.mark.parametrize(
    ("count", "size", "cause"), [(5, 21, "larger than"), (16, 20, "room for only"), (0, 8, "count")]
)
def test_what_does_not_fit_is_refused(small_rock, count, size, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.spanning_subvolumes(small_rock, count=count, size=size)
