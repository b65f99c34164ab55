import gzip
import pickle

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import drp

SCAN = np.random.default_rng(0).integers(1, 60000, (5, 6, 7)).astype(np.uint16)


@given(
    data=arrays.arrays(
        st.sampled_from(["u1", "<u2", ">u2", "<i2", ">i4", "<f4", ">f8"]),
        arrays.array_shapes(min_dims=3, max_dims=3, max_side=5),
        elements=st.integers(0, 30),
    ),
    name=st.sampled_from(["a.raw", "a.raw.gz", "a.npy", "a.tif"]),
)
def test_what_is_saved_is_read_back(tmp_path_factory, data, name):
    path = tmp_path_factory.mktemp("scan") / name
    if name.endswith("npy"):
        np.save(path, np.asfortranarray(data))
    elif name.endswith("tif"):
        tifffile.imwrite(path, data, photometric="minisblack")
    else:
        path.write_bytes(gzip.compress(data.tobytes()) if name.endswith("gz") else data.tobytes())
    scan = drp.read_volume(path, shape=data.shape, dtype=data.dtype)
    np.testing.assert_array_equal(scan.data, data)
    assert scan.data.dtype.isnative


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"shape": (5, 6, 7)}, r"420 bytes.*needs 210.*\(5, 6, 7\) of uint16"),
        ({"shape": (6, 6, 7), "dtype": "uint16"}, r"truncated.*\(5, 6, 7\) of uint16"),
        ({"shape": (10**6,) * 3}, "does not match"),
        ({}, "needs its shape"),
    ],
)
def test_a_raw_size_mismatch_says_what_would_fit(tmp_path, pack, options, advice):
    (tmp_path / "scan.raw").write_bytes(pack(SCAN.tobytes()))
    with pytest.raises(drp.InputError, match=advice):
        drp.read_volume(tmp_path / "scan.raw", **options)


def test_a_raw_cube_is_suggested(tmp_path):
    (tmp_path / "scan.raw").write_bytes(bytes(9**3))
    with pytest.raises(drp.InputError, match=r"\(9, 9, 9\) of uint8"):
        drp.read_volume(tmp_path / "scan.raw")


@pytest.mark.parametrize("name", ["scan.raw.gz", "scan.npy"])
def test_other_truncated_files_are_refused_wherever_they_end(tmp_path, name):
    path = tmp_path / name
    if name.endswith("npy"):
        np.save(path, SCAN)
    else:
        path.write_bytes(gzip.compress(SCAN.tobytes()))
    content = path.read_bytes()
    for length in range(1, len(content)):
        path.write_bytes(content[:length])
        with pytest.raises(drp.InputError, match="truncated"):
            drp.read_volume(path, shape=SCAN.shape, dtype="uint16")


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "objects.npy", np.full((2, 2, 2), None))
    with pytest.raises(drp.InputError, match="Python objects"):
        drp.read_volume(tmp_path / "objects.npy")
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(SCAN))
    with pytest.raises(drp.InputError, match="another format"):
        drp.read_volume(tmp_path / "pickle.npy")


def test_slices_saved_one_after_another_in_a_npy_file_are_not_dropped(tmp_path):
    with open(tmp_path / "scan.npy", "wb") as file:
        np.save(file, SCAN[:3])
        np.save(file, SCAN[3:])
    with pytest.raises(drp.InputError, match="after its first array"):
        drp.read_volume(tmp_path / "scan.npy")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("missing.tif", {}, "does not exist"),
        (".", {}, "one series of numbered slices"),
        ("empty.tif", {}, "is empty"),
        ("scan.png", {}, "damaged"),
        ("scan.jpg", {}, "truncated or damaged"),
        ("scan.tif.gz", {}, "truncated or damaged"),
        ("old.nc", {}, "truncated or damaged"),
        ("four.npy", {}, r"shape \(2, 2, 2, 2\)"),
        ("scan.npy", {"offset": 128}, "only for raw"),
        ("scan.npy", {"offset": -1}, "offset must be a whole number"),
        ("scan.npy", {"byte_order": "middle"}, "'little' or 'big'"),
        ("scan.npy", {"dtype": "<u2", "byte_order": "big"}, "little-endian, not big"),
        ("scan.npy", {"dataset": "rock"}, "leave out the dataset"),
        ("scan.npy", {"voxel_size": "1um", "spacing": ["1um"] * 3}, "not both"),
        ("scan.npy", {"spacing": ["1um"] * 2}, "each of 3 axes"),
        ("scan.npy", {"resample": True}, "spacing is known"),
        ("nan.npy", {}, r"nan\.npy.*NaN"),
        ("scan.npy", {"shape": (7, 6, 5)}, "its own shape"),
        ("scan.npy", {"dtype": "uint8"}, "its own shape"),
        ("scan.npy", {"shape": (5, 0, 7)}, "positive whole"),
        ("scan.npy", {"shape": 400}, "positive whole"),
        ("scan.npy", {"dtype": "16-bit"}, "not a type of voxel"),
        ("scan.npy", {"dtype": object}, "not a type of voxel"),
        ("scan.npy", {"voxel_size": 5.345}, "add the unit"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, name, options, cause):
    np.save(tmp_path / "scan.npy", SCAN)
    np.save(tmp_path / "nan.npy", np.full((2, 2, 2), np.nan))
    np.save(tmp_path / "four.npy", np.zeros((2, 2, 2, 2)))
    (tmp_path / "scan.tif.gz").write_bytes(gzip.compress(b"II*\0"))
    (tmp_path / "old.nc").write_bytes(b"CDF\x01")
    (tmp_path / "scan.jpg").write_bytes(b"\xff\xd8\xff")
    (tmp_path / "empty.tif").touch()
    (tmp_path / "scan.png").write_bytes(b"\x89PNG\r\n")
    with pytest.raises(drp.InputError, match=cause):
        drp.read_volume(tmp_path / name, **options)


@pytest.mark.parametrize(
    ("name", "shape", "pore_value", "porosity"),
    [
        ("berea.tif", (400,) * 3, 0, 0.1965),
        ("bentheimer.tif", (240,) * 3, 255, 0.1868),
        ("estaillades.raw.gz", (250,) * 3, 0, 0.0822),
    ],
)
def test_real_rocks_have_their_known_porosity(data_file, name, shape, pore_value, porosity):
    scan = drp.read_volume(data_file(f"rocks/{name}"), shape=shape)
    assert drp.segment(scan, pore_value=pore_value).porosity == pytest.approx(porosity, abs=6e-5)
