import logging
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

import drp

SCAN = np.random.default_rng(0).integers(1, 60000, (5, 6, 7)).astype(np.uint16)
GREY = (SCAN >> 8).astype(np.uint8)
LABELS = GREY % 3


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
    "big-endian, one header": write_whole(imagej=True, truncate=True, byteorder=">"),
    "big-endian deflate": write_whole(compression="zlib", predictor=True, byteorder=">"),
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
    lengths = range(0, len(content), 23)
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
        ((2, 6, 7), {"imagej": True, "metadata": {"mode": "composite"}}, "several channels"),
        ((2, 6, 7), {"ome": True, "metadata": {"axes": "CYX"}}, "several channels"),
        ((5, 2, 6, 7), {"imagej": True}, "several channels"),
        ((5, 2, 6, 7), {"photometric": "minisblack"}, "several channels"),
    ],
)
def test_channels_are_not_taken_for_slices(tmp_path, shape, options, cause):
    noise = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    tifffile.imwrite(tmp_path / "scan.tif", noise, **options)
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


@pytest.mark.parametrize("layout", TIFF_WRITERS)
def test_every_tiff_layout_can_be_read_in_part(tmp_path, layout):
    TIFF_WRITERS[layout](tmp_path / "scan.tif")
    data = drp.read_volume(tmp_path / "scan.tif", lazy=True).data
    np.testing.assert_array_equal(data[1::2, 2:5, ::-3], SCAN[1::2, 2:5, ::-3], strict=True)


@pytest.mark.parametrize("compression", [None, "tiff_lzw", "tiff_adobe_deflate", "packbits"])
@pytest.mark.parametrize(
    "scan", [GREY > 99, GREY, SCAN, SCAN.astype("i4") - 9999, SCAN / np.float32(7)]
)
def test_stacks_from_another_library_are_read(tmp_path, scan, compression):
    first, *rest = map(Image.fromarray, scan)
    first.save(tmp_path / "scan.tif", save_all=True, append_images=rest, compression=compression)
    np.testing.assert_array_equal(drp.read_volume(tmp_path / "scan.tif").data, scan)


@pytest.mark.parametrize("options", [{}, {"compression": "lzw"}, {"planarconfig": "separate"}])
@pytest.mark.parametrize("alpha", [[], [np.full_like(GREY, 255)]])
def test_rgb_that_is_grey_is_read_as_grey(tmp_path, alpha, options):
    rgb = np.stack([GREY] * 3 + alpha, axis=1 if "planarconfig" in options else -1)
    tifffile.imwrite(tmp_path / "scan.tif", rgb, photometric="rgb", **options)
    np.testing.assert_array_equal(drp.read_volume(tmp_path / "scan.tif").data, GREY, strict=True)


def test_a_few_colours_are_labels_and_the_key_is_given(tmp_path):
    blue_green_red = np.eye(3, dtype=np.uint8)[::-1] * 255
    tifffile.imwrite(tmp_path / "scan.tif", blue_green_red[LABELS], photometric="rgb")
    with pytest.warns(drp.DrpWarning, match=r"0 = \(0, 0, 255\), 1 = \(0, 255, 0\)"):
        np.testing.assert_array_equal(drp.read_volume(tmp_path / "scan.tif").data, LABELS)


def test_a_coloured_palette_only_shows_the_labels(tmp_path):
    palette = np.random.default_rng(0).integers(0, 65536, (3, 256), np.uint16)
    tifffile.imwrite(tmp_path / "scan.tif", LABELS, colormap=palette)
    np.testing.assert_array_equal(drp.read_volume(tmp_path / "scan.tif").data, LABELS)


def test_a_shuffled_grey_palette_gives_the_greys(tmp_path):
    greys = np.r_[0, np.random.default_rng(0).permutation(255) + 1].astype(np.uint16)
    indices = np.argsort(greys).astype(np.uint8)[GREY]
    tifffile.imwrite(tmp_path / "scan.tif", indices, colormap=np.tile(greys * 257, (3, 1)))
    np.testing.assert_array_equal(drp.read_volume(tmp_path / "scan.tif").data, GREY)


def test_an_inverted_display_is_reported_and_changes_no_value(tmp_path):
    tifffile.imwrite(tmp_path / "scan.tif", GREY, photometric="miniswhite")
    with pytest.warns(drp.DrpWarning, match="0 as white"):
        np.testing.assert_array_equal(drp.read_volume(tmp_path / "scan.tif").data, GREY)


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits"])
def test_a_page_that_claims_terabytes_is_refused(tmp_path, compression):
    path = tmp_path / "scan.tif"
    tifffile.imwrite(path, SCAN[0], compression=compression, metadata=None)
    with tifffile.TiffFile(path) as tiff, open(path, "r+b") as file:
        for name in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.seek(tiff.pages.first.tags[name].valueoffset)
            file.write(struct.pack("<I", 2_000_000))
    with pytest.raises(drp.InputError, match="claims shape"):
        drp.read_volume(path)


def test_a_real_slice_has_its_published_pixel_size(data_file):
    scan = drp.read_volume(data_file("grey/sandstone_versa_0000_grey.tif"))
    assert scan.data.shape == (1024, 996)
    assert scan.voxel_size == pytest.approx(2.231e-6, abs=5e-10)
