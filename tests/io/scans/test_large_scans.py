"""Scans of 4 GiB, sparse or compressed on disk, in a process that may not hold them."""

import os
import pickle
import subprocess
import sys
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image

import drp

SHAPE = (1024, 2048, 2048)
AT = np.s_[1020:1024, 2000:2004, 1000:1004]
CUBE = np.random.default_rng(0).integers(0, 3, (4, 4, 4), np.uint8)
SMALL = np.arange(4 * 5 * 6, dtype=np.uint16).reshape(4, 5, 6)

UNDER_A_CAP = """
import pickle, resource, sys, warnings
import h5py, numpy as np, zarr
import drp

drp.read_volume, drp.random_subvolumes
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**31,) * 2)
warnings.simplefilter("ignore")
results = {}
for name in sys.argv[1:]:
    scan = drp.read_volume(name, shape=(1024, 2048, 2048))
    random = drp.random_subvolumes(scan, count=2, size=4, pore_value=0)
    grid = drp.grid_subvolumes(scan, size=4, step=1020, pore_value=0)
    try:
        whole = np.asarray(scan.data).nbytes
    except MemoryError:
        whole = None
    results[name] = (
        scan.data[1020:, 2000:2004, 1000:1004],
        [cube.rock.porosity for cube in random],
        next(cube.rock.pores for cube in grid if cube.origin == (1020, 1020, 1020)),
        whole,
    )
pickle.dump(results, sys.stdout.buffer)
"""


def mark(scan, first=0):
    for rows, columns in [AT[1:], np.s_[1020:1024, 1020:1024]]:
        scan[1020 - first :, rows, columns] = CUBE
    return scan


def write_large_scans(folder):
    mark(np.memmap(folder / "a.raw", np.uint8, "w+", shape=SHAPE))
    mark(np.lib.format.open_memmap(folder / "a.npy", "w+", np.uint8, SHAPE))
    mark(tifffile.memmap(folder / "big.tif", shape=SHAPE, dtype="u1", bigtiff=True))
    mark(tifffile.memmap(folder / "ij.tif", shape=SHAPE, dtype="u1", imagej=True, truncate=True))
    with h5py.File(folder / "a.h5", "w") as file:
        mark(file.create_dataset("rock", SHAPE, "u1", chunks=(32,) * 3, compression="gzip"))
    mark(zarr.create_array(folder / "a.zarr", shape=SHAPE, dtype="u1", chunks=(32, 256, 256)))

    blank = np.zeros(SHAPE[1:], np.uint8)
    last = mark(np.zeros((4, *SHAPE[1:]), np.uint8), first=1020)
    pages = [zlib.compress(blank)] * 1020 + [zlib.compress(image) for image in last]
    tifffile.imwrite(
        folder / "zip.tif",
        iter(pages),
        shape=SHAPE,
        dtype="u1",
        compression="zlib",
        rowsperstrip=2048,
    )
    (folder / "slices").mkdir()
    for number, image in enumerate([blank, *last], start=1019):
        Image.fromarray(image).save(folder / f"slices/{number}.png")
    for number in range(1019):
        os.link(folder / "slices/1019.png", folder / f"slices/{number}.png")


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files and a cap on memory")
def test_cubes_are_cut_from_scans_larger_than_memory(tmp_path):
    write_large_scans(tmp_path)
    names = sorted(map(str, tmp_path.iterdir()))
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *names],
        capture_output=True,
        env=os.environ | {"MALLOC_ARENA_MAX": "1"},  # Each thread's arena would count as memory.
        timeout=120,
    )
    assert run.returncode == 0, run.stderr.decode()
    results = pickle.loads(run.stdout)
    assert len(results) == 8
    for name, (cube, porosities, pores, whole) in results.items():
        np.testing.assert_array_equal(cube, CUBE, err_msg=name)
        np.testing.assert_array_equal(pores, CUBE == 0, err_msg=name)
        assert porosities == [1, 1]
        assert whole is None, "the cap does not keep the scan out of memory"


@pytest.fixture(scope="module")
def lazy(tmp_path_factory):
    path = tmp_path_factory.mktemp("lazy") / "a.npy"
    np.save(path, np.asfortranarray(SMALL))
    return drp.read_volume(path, lazy=True).data


@given(key=arrays.basic_indices(SMALL.shape, allow_newaxis=True))
def test_a_lazy_array_is_sliced_as_numpy_slices(lazy, key):
    np.testing.assert_array_equal(lazy[key], SMALL[key], strict=True)


@given(starts=st.tuples(*[st.integers(-7, 7)] * 3), step=st.sampled_from([-3, -1, 1, 2, 9]))
def test_slices_may_reach_past_the_ends(lazy, starts, step):
    key = tuple(slice(start, None, step) for start in starts)
    np.testing.assert_array_equal(lazy[key], SMALL[key], strict=True)


def test_a_script_for_small_scans_works_on_a_lazy_one(lazy):
    np.testing.assert_array_equal(lazy == 7, SMALL == 7, strict=True)
    np.testing.assert_array_equal(lazy[lazy > 100], SMALL[SMALL > 100])
    assert (lazy.max(), np.mean(lazy), len(list(lazy))) == (119, 59.5, 4)
    with pytest.raises(TypeError, match="read-only"):
        lazy += 1


@pytest.mark.skipif(sys.platform != "linux", reason="lists open files through /proc")
@pytest.mark.parametrize("name", ["a.tif", "a.raw", "a.zarr", "a.h5", "a.npz"])
def test_a_lazy_scan_holds_no_file_open_and_can_be_sent_to_a_worker(tmp_path, monkeypatch, name):
    if name == "a.h5":
        with h5py.File(tmp_path / name, "w") as file:
            file["rock"] = SMALL
    elif name == "a.npz":
        np.savez_compressed(tmp_path / name, SMALL)
    else:
        drp.write_volume(tmp_path / name, SMALL)
    monkeypatch.chdir(tmp_path)
    scan = drp.read_volume(name, lazy=True)
    monkeypatch.chdir(tmp_path.parent)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(scan)).data[1:3], SMALL[1:3])
    assert scan.data[3, 4, 5] == 119
    handles = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
    assert not [handle for handle in handles if str(tmp_path) in handle]


def test_a_file_that_changes_under_a_lazy_scan_is_refused(tmp_path):
    scan = drp.read_volume(drp.write_volume(tmp_path / "a.tif", SMALL), lazy=True)
    drp.write_volume(tmp_path / "a.tif", SMALL[1:], overwrite=True)
    with pytest.raises(drp.InputError, match="has changed"):
        scan.data[0]
