import numpy as np
import pytest
import zarr
from PIL import Image, ImageSequence

import drp

NAMES = ["rock.tif", "rock.raw", "rock.zarr"]
SCAN = np.random.default_rng(0).integers(0, 100, (67, 4, 3))


@pytest.mark.parametrize("name", NAMES)
def test_a_rock_comes_back_with_its_pores_and_voxel_size(tmp_path, small_rock, name):
    path = drp.write_volume(tmp_path / "new" / name, drp.Rock(small_rock, "5.345 um"))
    scan = drp.read_volume(path)
    np.testing.assert_array_equal(scan.data, np.where(small_rock, 0, 255))
    assert scan.voxel_size == pytest.approx(5.345e-6, rel=1e-9)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "volume",
    [
        drp.Volume(SCAN),
        drp.Volume(SCAN * 0, "2 nm"),
        drp.Volume((-SCAN).astype(">i2"), spacing=("3um", "2um", "1um")),
        drp.Volume(SCAN[0].astype(np.float32) / 7, "1 mm"),
    ],
)
def test_a_volume_comes_back_unchanged(tmp_path, name, volume):
    first = drp.read_volume(drp.write_volume(tmp_path / name, volume), lazy=True)
    scan = drp.read_volume(drp.write_volume(tmp_path / name, first, overwrite=True))
    np.testing.assert_array_equal(scan.data, volume.data)
    assert scan.spacing == pytest.approx(volume.spacing)


def test_the_tiff_has_what_imagej_looks_for(tmp_path):
    volume = drp.Volume(SCAN, spacing=("3um", "2um", "5um"))
    with Image.open(drp.write_volume(tmp_path / "a.tif", volume)) as image:
        tags = dict(image.tag_v2)
        np.testing.assert_array_equal([np.array(p) for p in ImageSequence.Iterator(image)], SCAN)
    assert tags[270].startswith("ImageJ=")
    assert {"images=67", "slices=67", "unit=micron", "spacing=3.0"} <= set(tags[270].split())
    assert (tags[282], tags[283], tags[296]) == (pytest.approx(1 / 5), pytest.approx(1 / 2), 1)


def test_the_raw_and_zarr_files_are_read_without_drp(tmp_path):
    volume = drp.Volume(SCAN.astype("u2"), spacing=("3um", "2um", "5um"))
    raw = np.fromfile(drp.write_volume(tmp_path / "a.raw", volume), "<u2")
    np.testing.assert_array_equal(raw, SCAN.ravel())
    lines = (tmp_path / "a.mhd").read_text().splitlines()
    assert {"DimSize = 3 4 67", "ElementSpacing = 0.005 0.002 0.003"} <= set(lines)
    group = zarr.open(drp.write_volume(tmp_path / "a.zarr", volume), mode="r")
    (level,) = group.attrs["multiscales"][0]["datasets"]
    np.testing.assert_array_equal(group[level["path"]], SCAN)
    assert level["coordinateTransformations"] == [{"type": "scale", "scale": [3, 2, 5]}]


@pytest.mark.parametrize("name", NAMES)
def test_nothing_is_overwritten_unless_asked(tmp_path, name):
    drp.write_volume(tmp_path / name, SCAN)
    with pytest.raises(drp.InputError, match="exists already"):
        drp.write_volume(tmp_path / name, SCAN + 1)
    np.testing.assert_array_equal(drp.read_volume(tmp_path / name).data, SCAN)
    drp.write_volume(tmp_path / name, SCAN + 1, overwrite=True)
    np.testing.assert_array_equal(drp.read_volume(tmp_path / name).data, SCAN + 1)


def test_a_refused_write_loses_nothing_and_leaves_nothing(tmp_path):
    (tmp_path / "a.mhd").write_text("mine")
    (tmp_path / "a.tif").write_text("mine")
    (tmp_path / "a.zarr").mkdir()
    for name, data, overwrite, cause in [
        ("a.raw", SCAN, False, "a.mhd exists"),
        ("a.tif", SCAN / 7, True, "exactly"),
        ("a.zarr", SCAN, True, "not a Zarr store"),
        ("a.png", SCAN, False, "end the name"),
    ]:
        with pytest.raises(drp.InputError, match=cause):
            drp.write_volume(tmp_path / name, data, overwrite=overwrite)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.mhd", "a.tif", "a.zarr"]
    assert (tmp_path / "a.tif").read_text() == "mine"
