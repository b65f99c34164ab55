import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from click.testing import CliRunner

import drp
from drp.cli import _main
from drp.cli.scan import _study

# A sealed 4 × 10 duct has k = 1.03177 voxel² over its own area: here, 40 of 72 voxels.
DUCT = np.full((8, 6, 12), 255, np.uint8)
DUCT[:, 1:5, 1:11] = 0
DUCT_K = 1.03177 * 40 / 72

pytestmark = pytest.mark.filterwarnings("default::drp.DrpWarning")


@pytest.fixture(autouse=True)
def scans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("duct.tif", DUCT)
    Path("cut.tif").write_bytes(Path("duct.tif").read_bytes()[:1100])
    Path("duct.raw.gz").write_bytes(gzip.compress(DUCT.astype(">u2").tobytes()))
    np.save("grey.npy", DUCT + np.random.default_rng(0).normal(0, 10, DUCT.shape))
    np.save("nan.npy", np.where(DUCT, np.nan, 0))
    np.save("open.npy", np.ones((4, 4, 4), bool))
    np.save("sand.npy", drp.synthetic_sandstone(48).data)


def run(line):
    return CliRunner().invoke(_main.main, line.split(), catch_exceptions=False)


def run_json(line):
    result = run(f"permeability {line} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


def run_process(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, env=os.environ | environment, check=False
    )


@pytest.mark.parametrize(
    "scan",
    [
        "duct.tif --pore-value 0",
        "duct.tif --pore-value 0 --method stepping --threads 1",
        "duct.tif --pore-value 0 --boundary periodic --tolerance 1e-4",
        "duct.raw.gz --pore-value 0 --shape 8x6x12 --dtype >u2",
        "grey.npy --threshold 128 --smoothing 0",
    ],
)
def test_a_duct_has_its_known_permeability(scan):
    flow = run_json(f"{scan} --voxel-size 2um")
    assert flow["k_voxel"] == pytest.approx(DUCT_K, rel=1e-3)
    assert flow["m2"] == pytest.approx(DUCT_K * 4e-12, rel=1e-3, abs=0)
    assert flow["millidarcy"] == pytest.approx(DUCT_K * 4e-12 / 9.869233e-16, rel=1e-3)
    assert flow["porosity"] == flow["connected_porosity"] == pytest.approx(40 / 72)
    assert flow["converged"] is True


def test_without_a_voxel_size_physical_units_are_null():
    flow = run_json("duct.tif --pore-value 0")
    assert flow["m2"] is flow["millidarcy"] is None
    assert "give --voxel-size" in run("permeability duct.tif --pore-value 0").stdout


def test_a_blocked_axis_is_a_result():
    assert run_json("duct.tif --pore-value 0 --axis 1")["k_voxel"] == 0
    assert "Blocked" in run("permeability duct.tif --pore-value 0 --axis 1").stdout


def test_the_tensor_of_a_duct_has_one_entry():
    line = "duct.tif --pore-value 0 --tensor --boundary periodic"
    np.testing.assert_allclose(run_json(line)["k_voxel"], np.diag([DUCT_K, 0, 0]), atol=1e-3)
    assert "axis 0      0.57" in run(f"permeability {line}").stdout


def test_a_run_cut_short_says_so_in_both_streams():
    result = run("permeability sand.npy --max-iterations 2")
    assert "NOT CONVERGED" in result.stdout
    assert result.stderr.splitlines()[-1].startswith("Warning: ")
    assert "automatic threshold" in result.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("permeability missing.tif", "does not exist"),
        ("permeability cut.tif --pore-value 0", "truncated"),
        ("permeability duct.raw.gz --shape 8,6,12 --pore-value 0", "of uint16"),
        ("permeability duct.tif", "--pore-value"),
        ("permeability duct.tif --pore-value 1", "not in the image"),
        ("permeability sand.npy --pore-value 50", "grey image"),
        ("permeability nan.npy --pore-value 0", "NaN"),
        ("permeability duct.tif --pore-value 0 --voxel-size 5.345", "add the unit"),
        ("permeability duct.tif --pore-value 0 --axis 3", "axis"),
        ("permeability duct.tif --pore-value 0 --axis 1 --tensor", "leave out --axis"),
        ("permeability open.npy --boundary periodic", "infinite"),
        ("study duct.tif --pore-value 0 --out new", "larger than the scan"),
        ("study duct.tif --pore-value 0 --size 4 --count 2 --out new", "Too few points"),
        ("study duct.tif --pore-value 0 --size 4 --out .", "not empty"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(line, cause):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    (message,) = result.stderr.splitlines()
    assert message.startswith("Error: ")
    assert cause in message


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (MemoryError(), 2, "not enough memory"),
        (OSError(28, "No space left on device", "a.csv"), 2, "No space left on device: a.csv"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_other_failures_give_no_traceback(monkeypatch, failure, status, message):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(drp, "read_volume", fail)
    result = run("permeability duct.tif")
    assert result.exit_code == status
    assert message in result.stderr


def test_a_study_with_no_trend_fails_but_keeps_its_table():
    result = run("study duct.tif --pore-value 0 --size 6 --count 4 --axis 1 --out blocked")
    assert result.exit_code == 2
    assert "4 blocked" in result.stdout
    assert result.stderr.count("Too few points") == 1
    assert pd.read_csv("blocked/subvolumes.csv").k_voxel.tolist() == [0] * 4


def test_the_demo_can_be_run_twice(monkeypatch):
    monkeypatch.setattr(_study, "_DEMO_SCAN_SIZE", 48)
    monkeypatch.setattr(_study, "_DEMO_CUBE_SIZE", 28)
    tables = []
    for folder in ("drp-demo", "drp-demo-2"):
        result = run("demo")
        assert result.exit_code == 0
        assert result.stdout.endswith(f"Written to {folder}\n")
        assert "30/30" not in result.stderr  # No progress bar in a pipe.
        tables.append(pd.read_csv(f"{folder}/subvolumes.csv"))
    pd.testing.assert_frame_equal(*tables)


def test_a_study_prints_on_an_ascii_console():
    line = "study sand.npy --size 28 --count 8 --out sand"
    process = run_process("-m", "drp", *line.split(), PYTHONIOENCODING="ascii")
    assert process.returncode == 0, process.stderr
    summary = process.stdout.decode("ascii")
    assert "phi" in summary
    assert "voxel^2" in summary
    assert "?" not in summary


def test_help_loads_no_heavy_library():
    process = run_process("-X", "importtime", "-m", "drp", "--help")
    assert b"permeability" in process.stdout
    imported = {line.split()[-1] for line in process.stderr.decode().splitlines()}
    assert "click" in imported
    assert not imported & {"numba", "pandas", "scipy", "matplotlib"}
