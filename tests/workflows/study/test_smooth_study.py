import json
import pickle
import tracemalloc
from functools import partial

import numpy as np
import pytest

import drp
from drp.image._walls.surface import walls_of
from drp.workflows.study import _cluster

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")
JOBS = [
    partial(drp.run_study, count=3, size=24),
    partial(drp.representative_volume, sizes=[12, 16], count=4),
]


@pytest.fixture(scope="module")
def scan():
    return drp.synthetic_sandstone(64).data


def test_the_columns_follow_the_smooth_wall_but_for_those_of_the_voxels(scan, tmp_path):
    rock, properties = drp.segment(scan), ["formation_factor", "drainage"]
    study = drp.run_study(rock, 3, 32, walls="smooth", properties=properties, out=tmp_path)
    voxels = drp.run_study(rock, 3, 32, properties=properties)
    for row, cube in zip(
        study.table.itertuples(), drp.random_subvolumes(rock, count=3, size=32), strict=True
    ):
        flow = drp.permeability(cube.rock, walls="smooth")
        assert (row.porosity, row.connected_porosity) == (flow.porosity, flow.connected_porosity)
        assert row.k_voxel == pytest.approx(flow.k_voxel, rel=2e-3)
        assert row.formation_factor == drp.formation_factor(cube.rock, walls="smooth").value
        assert row.throat_width == drp.throat_width(cube.rock, walls="smooth").voxels
        assert row.specific_surface == drp.specific_surface(cube.rock, walls="smooth").per_voxel
    assert study.table.voxel_porosity.equals(voxels.table.porosity)
    assert study.table.breakthrough_saturation.equals(voxels.table.breakthrough_saturation)
    assert any("do not reach the drainage" in note for note in study.notes)
    assert any("k tends to be too high" in note and "F tends" in note for note in voxels.notes)
    assert (drp.load_study(tmp_path).walls, study.walls, voxels.walls) == (
        "smooth",
        "smooth",
        "voxel",
    )


@pytest.mark.parametrize("job", JOBS)
def test_a_folder_goes_on_only_with_the_same_walls_and_grey_values(job, scan, tmp_path):
    rock = drp.segment(scan)
    first = job(rock, walls="smooth", out=tmp_path)
    assert "smooth, from the grey values" in " ".join(first.summary().split())
    assert job(drp.segment(scan), walls="smooth", out=tmp_path).table.equals(first.table)
    brighter = drp.segment(2 * scan.astype(np.float32))
    np.testing.assert_array_equal(brighter.pores, rock.pores)
    for other, walls, cause in [
        (rock, "voxel", "walls was smooth"),
        (drp.Rock(rock.pores), "smooth", "came from the grey values, and now from the labels"),
        (brighter, "smooth", "grey values of the scan have changed"),
    ]:
        with pytest.raises(drp.InputError, match=cause):
            job(other, walls=walls, out=tmp_path)
    records = [json.loads(file.read_text("utf-8")) for file in tmp_path.glob("*.json")]
    assert any(record.get("complete") for record in records)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_cube_travels_with_the_optics_and_without_the_scan(scan, lazy, tmp_path, monkeypatch):
    np.save(tmp_path / "grey.npy", scan)
    rock = drp.segment(drp.read_volume(tmp_path / "grey.npy", lazy=lazy), lazy=lazy)
    cube = drp.grid_subvolumes(rock, size=16, step=48)[-1]
    message = pickle.dumps(_cluster._portable(cube, grey=True))
    assert len(message) < scan.nbytes / (20 if lazy else 4)
    monkeypatch.setattr("drp.image._walls.grey.find_optics", pytest.fail)
    arrived = walls_of(pickle.loads(message).rock)
    assert arrived.source == "grey values"
    np.testing.assert_array_equal(arrived.depth, walls_of(cube.rock).depth)


def test_solved_cubes_do_not_keep_their_walls(make_blobs):
    pores, peaks = make_blobs((32,) * 3, 0.1), []
    for count in (3, 3, 30):
        tracemalloc.start()
        drp.run_study(pores, count, 28, axis=1, walls="smooth")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 27 * 28**3 / 2
