import numpy as np
import pytest

import drp


def test_the_seed_fixes_the_sandstone():
    first, again, other = (drp.synthetic_sandstone(32, seed=seed).data for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).mean() > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_the_sandstone_is_a_grey_scan_with_a_range_of_porosity(seed):
    scan = drp.synthetic_sandstone(96, seed=seed)
    assert len(np.unique(scan.data)) > 150
    rock = drp.segment(scan)
    assert rock.voxel_size == 5e-6
    assert 0.12 < rock.porosity < 0.3
    assert np.ptp([cube.rock.porosity for cube in drp.grid_subvolumes(rock, size=48)]) > 0.08
