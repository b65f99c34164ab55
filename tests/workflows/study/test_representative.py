import itertools
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import drp


def ducts(shape, period=8):
    """Square ducts along axis 0, one in the middle of each cell."""
    _, j, k = np.indices(shape) % period
    return (abs(2 * j + 1 - period) < 4) & (abs(2 * k + 1 - period) < 4)


def test_a_periodic_rock_settles_at_its_cell(tmp_path):
    rock = ducts((48,) * 3, period=12)
    result = drp.representative_volume(rock, [24, 8, 12], voxel_size="10 um", out=tmp_path)
    assert (result.porosity_size, result.k_size) == (12, 12)
    assert (
        "Permeability settles to within 20% from an edge of 12 voxels (0.12 mm)" in result.summary()
    )
    assert result.by_size["cubes"].tolist() == [16, 16, 8]
    assert result.by_size["porosity_mean"][1:].tolist() == pytest.approx([1 / 9] * 2)
    # A duct of 4 voxels lies a few per cent above the continuum's 0.035144 × 4².
    k_md = 0.035144 * 16 / 9 * 1e-10 / 9.869233e-16
    assert result.by_size["k_mean"].iloc[-1] == pytest.approx(k_md, rel=0.07)

    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "subvolumes.csv"), result.table)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "sizes.csv"), result.by_size)
    record = json.loads((tmp_path / "representative.json").read_text("utf-8"))
    assert (record["complete"], record["k_size"]) == (True, 12)
    assert (tmp_path / "representative.png").stat().st_size > 10_000


@pytest.fixture(scope="module")
def layered():
    pores = ducts((32, 32, 32))
    pores[:, 16:] = False
    return drp.representative_volume(pores, [8, 16, 30, 32])


def test_a_layered_rock_does_not_settle_even_as_the_cubes_reach_its_size(layered):
    assert (layered.porosity_size, layered.k_size) == (None, None)
    # Half of eight cubes are 0: the standard deviation is √(8/7) of the mean.
    assert "its spread is still 106.9% at the largest size, 16 voxels" in layered.summary()
    assert layered.by_size["blocked"][1] == 4
    assert layered.by_size["k_spread"][2:].isna().all()


def test_cubes_of_one_size_do_not_overlap(layered):
    for size, cubes in layered.table.groupby("size"):
        for first, second in itertools.combinations(cubes.filter(like="origin").to_numpy(), 2):
            assert np.abs(first - second).max() >= size


def test_the_figure_shows_every_cube_and_the_verdict(layered):
    ax = drp.plot_representative_volume(layered, "porosity", ax=Figure().add_subplot())
    assert ax.lines[0].get_xydata() == pytest.approx(layered.table[["size", "porosity"]].to_numpy())
    assert ax.get_title("left") == "Porosity does not settle"


def test_cubes_that_agree_have_not_settled_while_their_mean_moves():
    # In open space the sleeve alone sets k, which grows with the square of the size.
    result = drp.representative_volume(np.ones((24, 24, 24), bool), count=4)
    assert (result.porosity_size, result.k_size) == (8, None)
    assert "mean still moves" in result.summary()


def test_the_largest_size_cannot_confirm_itself():
    result = drp.representative_volume(ducts((24,) * 3, period=12), [8, 12])
    assert result.porosity_size is None
    assert "no larger one confirms it" in result.summary()


def test_blocked_and_unconverged_rock_does_not_settle(make_blobs):
    blocked = drp.representative_volume(ducts((32,) * 3), [8, 16], axis=1, count=4)
    assert blocked.k_size is None
    assert "every cube is blocked" in blocked.summary()
    with pytest.warns(drp.ConvergenceWarning) as caught:
        cut_short = drp.representative_volume(
            make_blobs((48,) * 3, 0.6), [20, 24], count=4, max_iterations=1, k_limit=0.9
        )
    assert [item.category for item in caught].count(drp.ConvergenceWarning) == 1
    assert cut_short.k_size is None
    assert "did not converge" in cut_short.summary()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sizes": [8]}, "two sizes"),
        ({"sizes": [8, 20]}, "two sizes"),
        ({"sizes": [8, 16, 40]}, "larger than the scan"),
        ({"sizes": 16}, "a list"),
        ({"count": 2}, "4 or more"),
        ({"k_limit": 20}, "below 1"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_settings_leave_no_folder(tmp_path, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.representative_volume(ducts((32,) * 3), out=tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())
