import json
import pickle
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.workflows.study import _cluster


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, lacking):
    """A real scheduler and two workers, on the loopback interface alone."""
    try:
        from distributed import Client
    except ImportError:
        lacking('needs Dask: pip install ".[cluster]"')
    folder = tmp_path_factory.mktemp("dask")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", "scheduler.json"]
    worker = ["worker", "--no-nanny", "--nthreads", "2", "--memory-limit", "2GB"]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *role, *shared], cwd=folder)
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        file, deadline = folder / "scheduler.json", time.monotonic() + 60
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield SimpleNamespace(address=address, client=client, workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


def assert_same(table, local):
    pd.testing.assert_frame_equal(table, local, rtol=1e-6, atol=0)


@pytest.mark.parametrize("walls", ["voxel", "smooth"])
def test_an_array_and_a_grey_file_give_the_local_table(cluster, tmp_path, walls):
    scan = drp.synthetic_sandstone(48)
    np.save(tmp_path / "grey.npy", scan.data)
    in_file = drp.read_volume(tmp_path / "grey.npy", voxel_size=scan.voxel_size, lazy=True)
    local = drp.run_study(drp.segment(scan), 6, 35, walls=walls).table
    for rock in (drp.segment(scan), drp.segment(in_file, lazy=True)):
        assert_same(drp.run_study(rock, 6, 35, walls=walls, client=cluster.client).table, local)


def test_a_worker_that_cannot_see_the_scan_is_named_and_dropped(
    cluster, make_blobs, tmp_path, caplog
):
    np.save(tmp_path / "rock.npy", make_blobs((30, 30, 30)))
    scan = drp.read_volume(tmp_path / "rock.npy", lazy=True)
    blind = min(cluster.client.nthreads())

    def point_at(folder):
        from drp.io.scans import _stored

        vars(_stored).setdefault("real_stamp", _stored.stamp_of)
        _stored.stamp_of = lambda file: _stored.real_stamp(file.parent / folder / file.name)

    cluster.client.run(point_at, "elsewhere", workers=[blind])
    try:
        study = drp.run_study(scan, 8, 20, client=cluster.client)
        assert_same(study.table, drp.run_study(scan, 8, 20).table)
        assert f"{blind} on" in caplog.text
        cluster.client.run(point_at, "elsewhere")
        with pytest.raises(drp.InputError, match=r"cannot read the scan.*No worker is left"):
            drp.run_study(scan, 8, 20, client=cluster.client)
    finally:
        cluster.client.run(point_at, ".")


def test_cubes_too_large_for_every_worker_are_refused(cluster, tmp_path):
    pores = np.ones((200, 200, 202), bool)
    with pytest.raises(drp.InputError, match=r"on the largest worker. A size of up to 1\d\d"):
        drp.run_study(pores, 3, 200, client=cluster.client, out=tmp_path / "study")
    assert not list(tmp_path.iterdir())


def test_the_table_survives_a_worker_killed_half_way(cluster, make_blobs, tmp_path, wait_for_rows):
    pores = make_blobs((64, 64, 64))
    np.save(tmp_path / "rock.npy", np.where(pores, 0, 255).astype(np.uint8))
    line = "study rock.npy --pore-value 0 --count 20 --size 44 --out s"
    line += f" --scheduler {cluster.address}"
    with subprocess.Popen([sys.executable, "-m", "drp", *line.split()], cwd=tmp_path) as process:
        try:
            wait_for_rows(tmp_path / "s", 8, process)
            assert (tmp_path / "s/journal.jsonl").read_text().count("\n") < 18
            cluster.workers[0].kill()
            assert process.wait(120) == 0
        finally:
            process.kill()
    assert len(cluster.client.nthreads()) == 1
    assert_same(drp.load_study(tmp_path / "s").table, drp.run_study(pores, 20, 44).table)


@pytest.mark.parametrize("name", ["a.npy", "a.tif", "a.raw", "a.zarr"])
def test_a_cube_travels_as_a_reference_to_its_file(tmp_path, monkeypatch, name):
    labels = np.random.default_rng(0).integers(0, 2, (64, 64, 64), np.uint8)
    monkeypatch.chdir(tmp_path)
    (np.save if name == "a.npy" else drp.write_volume)(name, labels)
    rock = drp.segment(drp.read_volume(name, shape=labels.shape, lazy=True), 0, lazy=True)
    (cube,) = drp.grid_subvolumes(rock, size=60)
    message = pickle.dumps(_cluster._portable(cube))
    assert len(message) < 60**3 / 8 / 2  # Random bits cannot be packed into this.
    monkeypatch.chdir(tmp_path.parent)
    np.testing.assert_array_equal(pickle.loads(message).rock.pores, labels[:60, :60, :60] == 0)


def test_a_cube_of_a_memory_map_travels_without_the_rest(tmp_path):
    labels = np.random.default_rng(0).integers(0, 2, (64, 64, 64), np.uint8)
    np.save(tmp_path / "a.npy", labels)
    rock = drp.segment(np.load(tmp_path / "a.npy", mmap_mode="r"), 0, lazy=True)
    message = pickle.dumps(_cluster._portable(drp.grid_subvolumes(rock, size=21)[0]))
    assert len(message) < 21**3
    np.testing.assert_array_equal(pickle.loads(message).rock.pores, labels[:21, :21, :21] == 0)


@given(st.integers(1, 64), st.integers(1, 64), st.integers(1, 8))
def test_workers_on_the_same_cores_share_them(cores, threads, count):
    def worker(host):
        return _cluster.Worker((host, ()), cores, threads, 0, drp.__version__)

    workers = {str(n): worker("shared") for n in range(count)} | {"alone": worker("other")}
    shares = _cluster.thread_shares(workers, None)
    assert shares.pop("alone") == min(cores, threads)
    assert count <= sum(shares.values()) <= max(cores, count)


def test_a_study_needs_no_dask_until_it_is_asked_for(small_rock, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert len(drp.run_study(small_rock, 4, 16).table) == 4
    with pytest.raises(drp.InputError, match=r"\[cluster\]"):
        drp.run_study(small_rock, 4, 16, client="inproc://nowhere")
