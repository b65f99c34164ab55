import numpy as np
import pytest
import tifffile
from PIL import Image

import drp

SCAN = np.random.default_rng(0).integers(0, 256, (12, 6, 7)).astype(np.uint8)


def save(path, image):
    if path.suffix.lower() in (".txt", ".csv"):
        np.savetxt(path, image, fmt="%d", delimiter="\t" if path.suffix == ".txt" else ",")
    else:
        Image.fromarray(image).save(path)


def fill(folder, pattern="s{}.png", scan=SCAN):
    for number, image in enumerate(scan, start=1):
        save(folder / pattern.format(number), image)


@pytest.mark.parametrize("ending", ["tif", "tiff", "png", "bmp", "txt", "csv"])
def test_slices_are_read_in_natural_order_whatever_lies_beside_them(tmp_path, ending):
    folder = tmp_path / "core [2]"
    (folder / "more").mkdir(parents=True)
    fill(folder, f"scan3_{{}}.{ending}")
    (folder / f"scan3_4.{ending}").rename(folder / f"SCAN3_004.{ending.upper()}")
    for name in ("Thumbs.db", f"._scan3_1.{ending}", "readme.txt", "log1.txt", "log2.txt"):
        (folder / name).write_text("not a slice")
    save(folder / "preview.png", SCAN[0, :3])
    for path in (folder, folder / f"*.{ending}", str(folder / "Scan3_*")):
        np.testing.assert_array_equal(drp.read_volume(path).data, SCAN, strict=True)
    lazy = drp.read_volume(folder, lazy=True).data
    np.testing.assert_array_equal(lazy[9:1:-2, 1:, 3], SCAN[9:1:-2, 1:, 3])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda f: (f / "s5.png").unlink(), "gap between s4.png and s6.png. Missing: 5"),
        (lambda f: save(f / "s1.png", SCAN[0, 1:]), r"s1.png is \(5, 7\)"),
        (lambda f: save(f / "s7.png", SCAN[0].astype("u2")), r"s7.png is \(6, 7\) uint16"),
        (lambda f: save(f / "s03.png", SCAN[0]), "same number"),
        (lambda f: (f / "s12.png").write_bytes(b""), "s12.png.*damaged"),
        (
            lambda f: (f / "s2.png").write_bytes((f / "s2.png").read_bytes()[:-30]),
            "s2.png.*damaged",
        ),
        (lambda f: fill(f, "mask{}.png"), r"mask\*.png \(12\), s\*.png \(12\)"),
    ],
)
def test_a_spoilt_series_is_refused_by_name(tmp_path, spoil, cause):
    fill(tmp_path)
    spoil(tmp_path)
    with pytest.raises(drp.InputError, match=cause):
        drp.read_volume(tmp_path)


def test_two_scans_that_differ_only_in_a_number_are_not_joined(tmp_path):
    fill(tmp_path, "core1_{}.png")
    fill(tmp_path, "core2_{}.png")
    with pytest.raises(drp.InputError, match="several scans"):
        drp.read_volume(tmp_path)
    np.testing.assert_array_equal(drp.read_volume(tmp_path / "core2_*").data, SCAN)


def test_a_stray_that_may_be_a_slice_is_reported(tmp_path):
    fill(tmp_path)
    (tmp_path / "s12.png").rename(tmp_path / "s12 redone.png")
    with pytest.warns(drp.DrpWarning, match="left out: s12 redone.png"):
        np.testing.assert_array_equal(drp.read_volume(tmp_path).data, SCAN[:11])


def test_a_list_is_stacked_as_given(tmp_path):
    fill(tmp_path)
    scan = drp.read_volume([tmp_path / "s9.png", tmp_path / "s2.png"])
    np.testing.assert_array_equal(scan.data, SCAN[[8, 1]])


def test_stacks_in_a_series_are_not_cut_to_their_first_slices(tmp_path):
    for number in (1, 2):
        tifffile.imwrite(tmp_path / f"part{number}.tif", SCAN, imagej=True, truncate=True)
    with pytest.raises(drp.InputError, match="several slices"):
        drp.read_volume(tmp_path)


@pytest.mark.parametrize("ending", ["png", "bmp", "tif"])
@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "P", "1"])
def test_one_picture_is_a_slice_in_every_mode(tmp_path, mode, ending):
    image = SCAN[0] > 99 if mode == "1" else SCAN[0]
    Image.fromarray(image).convert(mode).save(tmp_path / f"one.{ending}")
    data = drp.read_volume(tmp_path / f"one.{ending}").data
    np.testing.assert_array_equal(data, image.astype(np.uint8), strict=True)


def test_sixteen_bit_png_keeps_all_its_bits(tmp_path):
    import imagecodecs

    deep = SCAN[0].astype(np.uint16) * 251
    for pixels in (deep, np.stack([deep] * 3, axis=-1)):
        (tmp_path / "one.png").write_bytes(imagecodecs.png_encode(pixels))
        np.testing.assert_array_equal(drp.read_volume(tmp_path / "one.png").data, deep, strict=True)


@pytest.mark.parametrize("ending", ["png", "bmp"])
def test_labels_survive_a_different_palette_in_each_slice(tmp_path, ending):
    labels = SCAN % 3
    colours = np.array([(0, 0, 255), (0, 255, 0), (255, 0, 0)], np.uint8)
    for number, image in enumerate(labels):
        picture = Image.fromarray((image + number) % 3)
        picture.putpalette(np.roll(colours, number, axis=0).tobytes())
        picture.save(tmp_path / f"{number}.{ending}")
    with pytest.warns(drp.DrpWarning):
        np.testing.assert_array_equal(drp.read_volume(tmp_path).data, labels)


def test_a_picture_that_claims_terabytes_is_refused(tmp_path):
    save(tmp_path / "one.bmp", SCAN[0])
    content = bytearray((tmp_path / "one.bmp").read_bytes())
    content[18:26] = (2_000_000).to_bytes(4, "little") * 2
    (tmp_path / "one.bmp").write_bytes(content)
    with pytest.raises(drp.InputError, match="claims shape"):
        drp.read_volume(tmp_path / "one.bmp")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(
    "text",
    [
        "1.5 2\n3 -40.25\n",
        "1.5,2\r\n3,-40.25",
        "1.5, 2,\r3, -40.25,\r",
        "1,5;2\n\n3;-40,25\n;\n",
        "1,5\t2\n3\t-40,25\n",
        '# slice\n"1.5","2"\n"3","-4.025e1"\n',
        '"1,5","2"\n"3","-40,25"\n',
    ],
)
def test_a_text_slice_is_read_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "one.txt").write_bytes(text.encode(encoding))
    assert drp.read_volume(tmp_path / "one.txt").data.tolist() == [[1.5, 2], [3, -40.25]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X0 X1\n1 2\n", "line 1 has 'X0'"),
        ("1 2\n\n3\n", "line 3 has 1 values"),
        ("1,,2\n3,4,5\n", "line 1 has ''"),
        ("1\t\t2\n\t4\t5\n", "line 1 has ''"),
        ("1,234\t5\n6\t7\n", "thousands or decimals"),
    ],
)
def test_a_faulty_text_slice_names_its_line(tmp_path, text, cause):
    (tmp_path / "one.txt").write_text(text)
    with pytest.raises(drp.InputError, match=cause):
        drp.read_volume(tmp_path / "one.txt")


def test_text_slices_share_a_type_that_holds_them_all(tmp_path):
    scan = SCAN.astype(int)
    scan[7, 0, 0], scan[9, 0, 0] = 60000, -1
    fill(tmp_path, "{}.txt", scan)
    np.testing.assert_array_equal(drp.read_volume(tmp_path).data, scan)


def test_a_column_of_voxels_takes_the_shape_given(tmp_path):
    np.savetxt(tmp_path / "all.txt", SCAN.ravel(), fmt="%d")
    scan = drp.read_volume(tmp_path / "all.txt", shape=SCAN.shape)
    np.testing.assert_array_equal(scan.data, SCAN)
