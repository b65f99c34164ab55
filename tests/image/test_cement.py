"""Moving a wall to another porosity, against tubes and slits of known width."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.image._walls.cement import PROCESSES, Cement
from drp.image._walls.fit import in_steps
from drp.image._walls.surface import Walls, walls_of, with_walls

# A radius reads up to 0.7 voxel low, which would be a large part of a narrower one.
RADII = np.array([5.0, 11.0])
AREA = 32 * 64


def two_tubes():
    _, j, k = np.indices((12, 32, 64), np.float32)
    distances = (r - np.hypot(j - 15.7, k - at) for r, at in zip(RADII, (15.4, 47.2), strict=True))
    return Walls(in_steps(np.maximum(*distances).astype(np.float32)), "labels")


def radii_of(walls):
    share = np.clip(walls.depth[6] / 64 + 0.5, 0, 1)
    return np.sqrt([half.sum() / np.pi for half in np.split(share, 2, axis=1)])


@pytest.mark.parametrize(
    ("process", "layers"),
    [
        ("uniform", [1.3, 1.3]),
        ("uniform", [-3, -3]),
        ("proportional", 0.4 * RADII),
        ("proportional", -0.3 * RADII),
        ("mixed", 0.7 * RADII**0.5),
        ("mixed", [-2, -2]),
    ],
)
def test_each_process_lays_its_layer_on_a_narrow_and_a_wide_tube(process, layers):
    expected = RADII - layers
    changed = Cement(two_tubes()).to(np.pi * (expected @ expected) / AREA, process)
    assert radii_of(changed) == pytest.approx(expected, abs=0.2)


def test_a_cemented_tube_has_the_k_of_poiseuille():
    radii = RADII - 2.5
    walls = Cement(two_tubes()).to(np.pi * (radii @ radii) / AREA, "uniform")
    flow = drp.permeability(with_walls(drp.Rock(walls.pores), walls), walls="smooth")
    assert flow.k_voxel == pytest.approx(np.pi * np.sum(radii**4) / 8 / AREA, rel=0.03)


@given(st.floats(0.01, 0.6), st.floats(0.01, 0.6), st.sampled_from(list(PROCESSES)))
def test_the_porosity_is_reached_and_more_of_it_only_widens_pores(small_rock, one, other, process):
    cement = Cement(walls_of(drp.Rock(small_rock)))
    tight, wide = (cement.to(porosity, process) for porosity in sorted([one, other]))
    # A wall moves in steps of 1/64 voxel, and this rock has about 0.3 voxel² of it for each voxel.
    assert [tight.porosity, wide.porosity] == pytest.approx(sorted([one, other]), abs=0.3 / 128)
    assert (tight.depth <= wide.depth.astype(int) + 1).all()
