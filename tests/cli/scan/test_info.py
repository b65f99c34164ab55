import json

import numpy as np
import pytest
from click.testing import CliRunner

import drp
from drp.cli._main import main


def info(*arguments):
    return CliRunner().invoke(main, ["info", *map(str, arguments)])


def test_labels_are_listed_with_their_shares(tmp_path):
    labels = np.full((4, 5, 6), 255, np.uint8)
    labels[0] = 0
    result = info(drp.write_volume(tmp_path / "a.tif", drp.Volume(labels, "5.345 um")))
    text = " ".join(result.stdout.split())
    for fact in ("4 x 5 x 6", "uint8", "5.345 um", "0 25.00%", "255 75.00%"):
        assert fact in text


def test_a_flat_histogram_is_shown_flat(tmp_path):
    (tmp_path / "a.raw").write_bytes(b"abc" + np.arange(-80, 80, dtype=">i2").tobytes())
    raw = ["--shape", "4x5x8", "--dtype", "int16", "--byte-order", "big", "--offset", 3]
    summary = json.loads(info(tmp_path / "a.raw", *raw, "--json").stdout)
    assert (summary["minimum"], summary["maximum"], summary["voxel_size"]) == (-80, 79, None)
    assert summary["histogram"]["counts"] == [10] * 16
    assert "-80 to -71" in info(tmp_path / "a.raw", *raw).stdout


@pytest.mark.parametrize("spacing", ["10x5x5um", "10um,5um,5um", "0,01 mm x 5 µm x 5e-6 m"])
def test_unequal_spacing_is_shown_and_can_be_resampled(tmp_path, spacing):
    np.save(tmp_path / "a.npy", np.ones((4, 5, 6), bool))
    assert "unequal, 10 x 5 x 5 um" in info(tmp_path / "a.npy", "--spacing", spacing).stdout
    assert "8 x 5 x 6" in info(tmp_path / "a.npy", "--spacing", spacing, "--resample").stdout


def test_voxels_that_are_not_numbers_are_counted(tmp_path):
    np.save(tmp_path / "a.npy", np.r_[np.nan, np.inf, np.arange(98)].reshape(10, 10))
    assert "2 voxels are NaN" in info(tmp_path / "a.npy").stdout


def test_a_sampled_count_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("drp.io.scans._summary._MOST_VOXELS", 100)
    np.save(tmp_path / "a.npy", np.zeros((40, 5, 5)))
    assert "4 of the 40 slices" in info(tmp_path / "a.npy").stdout


def test_a_bad_file_gives_one_message(tmp_path):
    (tmp_path / "a.raw").write_bytes(bytes(1000))
    result = info(tmp_path / "a.raw")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "(10, 10, 10) of uint8" in result.stderr
