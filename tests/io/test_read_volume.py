import gzip
import logging
import pickle

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import drp

SCAN = np.random.default_rng(0).integers(1, 60000, (5, 6, 7)).astype(np.uint16)


def write_whole(**options):
    return lambda path: tifffile.imwrite(path, SCAN, photometric="minisblack", **options)


def write_appended(**options):
    def write(path):
        for image in SCAN:
            tifffile.imwrite(path, image, append=True, **options)

    return write


def write_mixed_compression(path):
    with tifffile.TiffWriter(path) as tiff:
        for index, image in enumerate(SCAN):
            tiff.write(image, compression="zlib" if index % 2 else None, metadata=None)


def write_with_thumbnail(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(SCAN, photometric="minisblack", metadata=None)
        tiff.write(SCAN[0, ::2, ::2], subfiletype=1, metadata=None)


def write_in_two_blocks(path):
    for block in (SCAN[:2], SCAN[2:]):
        tifffile.imwrite(path, block, append=True, photometric="minisblack")


TIFF_WRITERS = {
    "plain": write_whole(),
    "no description": write_whole(metadata=None),
    "big-endian": write_whole(byteorder=">"),
    "bigtiff": write_whole(bigtiff=True),
    "lzw strips": write_whole(compression="lzw", rowsperstrip=2),
    "deflate tiles": write_whole(compression="zlib", tile=(16, 16)),
    "imagej": write_whole(imagej=True, metadata={"axes": "ZYX"}),
    "imagej, one header": write_whole(imagej=True, truncate=True, metadata={"axes": "ZYX"}),
    "ome": write_whole(ome=True, metadata={"axes": "ZYX"}),
    "appended": write_appended(),
    "appended, no description": write_appended(metadata=None, compression="packbits"),
    "two blocks": write_in_two_blocks,
    "mixed compression": write_mixed_compression,
    "thumbnail": write_with_thumbnail,
}


@pytest.mark.parametrize("layout", TIFF_WRITERS)
def test_every_tiff_layout_gives_the_same_scan(tmp_path, layout):
    TIFF_WRITERS[layout](tmp_path / "Scan é.TIF")
    scan = drp.read_volume(tmp_path / "Scan é.TIF", voxel_size="5 um")
    np.testing.assert_array_equal(scan.data, SCAN, strict=True)
    assert scan.voxel_size == pytest.approx(5e-6)


@pytest.mark.parametrize("layout", TIFF_WRITERS)
def test_a_truncated_tiff_never_gives_another_scan(tmp_path, layout):
    path = tmp_path / "scan.tif"
    TIFF_WRITERS[layout](path)
    content = path.read_bytes()
    refused = 0
    lengths = range(0, len(content), 7)
    logging.disable(logging.CRITICAL)  # The check must not rest on tifffile's log.
    try:
        for length in lengths:
            path.write_bytes(content[:length])
            try:
                data = drp.read_volume(path).data
            except drp.InputError:
                refused += 1
            else:  # Only padding or a description was cut off.
                np.testing.assert_array_equal(data, SCAN, err_msg=f"cut at {length}")
    finally:
        logging.disable(logging.NOTSET)
    assert refused > len(lengths) / 2


@pytest.mark.parametrize("layout", ["plain", "lzw strips", "imagej", "ome"])
def test_a_tiff_that_describes_more_slices_than_it_has_is_refused(tmp_path, layout):
    path = tmp_path / "scan.tif"
    TIFF_WRITERS[layout](path)
    content = path.read_bytes()
    for old in (b'"shape": [5', b"images=5", b"slices=5", b'SizeZ="5'):
        content = content.replace(old, old[:-1] + b"9")
    path.write_bytes(content)
    with pytest.raises(drp.InputError, match="describes 9 slices"):
        drp.read_volume(path)


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        ((5, 6, 7, 3), {"photometric": "rgb"}, "RGB"),
        ((6, 7, 3), {"photometric": "rgb"}, "RGB"),
        ((5, 2, 6, 7), {"imagej": True}, "several channels"),
        ((5, 2, 6, 7), {"photometric": "minisblack"}, "several channels"),
    ],
)
def test_channels_are_not_taken_for_slices(tmp_path, shape, options, cause):
    tifffile.imwrite(tmp_path / "scan.tif", np.zeros(shape, np.uint8), **options)
    with pytest.raises(drp.InputError, match=cause):
        drp.read_volume(tmp_path / "scan.tif")


def test_an_odd_sized_slice_is_named(tmp_path):
    for image in (SCAN[0], SCAN[1], SCAN[2, :5]):
        tifffile.imwrite(tmp_path / "scan.tif", image, append=True)
    with pytest.raises(drp.InputError, match=r"page 3 is \(5, 7\)"):
        drp.read_volume(tmp_path / "scan.tif")


def test_appended_one_header_stacks_are_not_read_as_their_first_slices(tmp_path):
    path = tmp_path / "scan.tif"
    for block in (SCAN[:2], SCAN[2:]):
        tifffile.imwrite(path, block, append=True, truncate=True, photometric="minisblack")
    with pytest.raises(drp.InputError, match="several stacks"):
        drp.read_volume(path)


def test_one_page_is_a_slice(tmp_path):
    tifffile.imwrite(tmp_path / "slice.tif", SCAN[0], metadata=None)
    np.testing.assert_array_equal(
        drp.read_volume(tmp_path / "slice.tif").data, SCAN[0], strict=True
    )


def test_a_one_bit_tiff_must_say_which_value_is_pore(tmp_path):
    tifffile.imwrite(tmp_path / "bits.tif", SCAN > 20000, photometric="minisblack")
    scan = drp.read_volume(tmp_path / "bits.tif")
    np.testing.assert_array_equal(drp.segment(scan, pore_value=0).pores, SCAN <= 20000)
    with pytest.raises(drp.InputError, match="which value is pore"):
        drp.segment(scan)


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
        (".", {}, "is a folder"),
        ("empty.tif", {}, "is empty"),
        ("scan.png", {}, "not supported"),
        ("scan.npy.gz", {}, "Unpack"),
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
    (tmp_path / "scan.npy.gz").write_bytes(gzip.compress((tmp_path / "scan.npy").read_bytes()))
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
