import json

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from scipy import ndimage

import drp
from drp.cli._main import main

DATA = np.random.default_rng(0).integers(0, 255, (6, 20, 30)).astype(np.uint8)


@pytest.mark.parametrize(
    "crop", ["1:4,5:,:-10", "[1:4, 5:20, 0:20]", np.s_[1:4, 5:, :20], [(1, 4), (5, 20), (0, 20)]]
)
def test_a_crop_reads_only_its_own_slices(tmp_path, crop):
    for number, image in enumerate(DATA):
        tifffile.imwrite(tmp_path / f"{number}.tif", image, compression="zlib")
    last = bytearray((tmp_path / "5.tif").read_bytes())
    last[-100:] = bytes(100)
    (tmp_path / "5.tif").write_bytes(last)
    np.testing.assert_array_equal(drp.read_volume(tmp_path, crop=crop).data, DATA[1:4, 5:, :20])
    with pytest.raises(drp.InputError, match="damaged"):
        drp.read_volume(tmp_path)


@pytest.mark.parametrize(
    "crop", ["0:7,:,:", "3:3,:,:", "0:2,0:2", "0:4:2,:,:", "a:b,:,:", 4, "1,2,3"]
)
def test_a_crop_that_is_not_within_the_scan_is_refused(tmp_path, crop):
    np.save(tmp_path / "a.npy", DATA)
    with pytest.raises(drp.InputError, match="crop"):
        drp.read_volume(tmp_path / "a.npy", crop=crop)


def test_every_command_that_takes_a_scan_can_crop(tmp_path):
    takers = [each for each in main.commands.values() if "volume" in [p.name for p in each.params]]
    assert len(takers) > 12
    assert all("crop" in [p.name for p in each.params] for each in takers)
    np.save(tmp_path / "a.npy", DATA)
    printed = CliRunner().invoke(
        main, ["info", str(tmp_path / "a.npy"), "--crop", ":2,:3,:4", "--json"]
    )
    assert json.loads(printed.stdout)["shape"] == [2, 3, 4]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("dtype", "mark"), [(np.float32, np.nan), (np.uint16, 65535)])
def test_a_masked_reconstruction_circle_is_a_core(tmp_path, make_blobs, dtype, mark, lazy):
    pores = make_blobs((30, 100, 100), 0.25, width=2.5)
    noise = np.random.default_rng(0).normal(0, 400, pores.shape)
    grey = (20_000 - 10_000 * ndimage.gaussian_filter(pores.astype(float), 0.6) + noise).astype(
        dtype
    )
    rows, columns = np.ogrid[:100, :100]
    grey[:, np.hypot(rows - 49.5, columns - 49.5) > 50] = mark
    np.save(tmp_path / "a.npy", grey)
    scan = drp.read_volume(tmp_path / "a.npy", lazy=lazy)
    np.testing.assert_array_equal(scan.data[:], grey)
    rock = drp.segment(scan)
    assert rock.inside.mean() == pytest.approx(np.pi / 4, abs=0.08)
    assert rock.porosity == pytest.approx(pores[rock.inside].mean(), abs=0.01)


def test_nan_within_the_circle_is_still_refused():
    grey = np.random.default_rng(0).random((4, 40, 40))
    rows, columns = np.ogrid[:40, :40]
    grey[:, np.hypot(rows - 19.5, columns - 19.5) > 20] = grey[1, 20, 20] = np.nan
    with pytest.raises(drp.InputError, match=r"NaN.*\(1, 20, 20\)"):
        drp.segment(grey)
