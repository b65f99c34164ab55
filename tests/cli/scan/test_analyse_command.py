import json

import numpy as np
import pytest
from click.testing import CliRunner

from drp.cli import _main

pytestmark = pytest.mark.filterwarnings("default::drp.DrpWarning")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command beside a slit of 6 voxels in 16, which is normal to axis 1."""
    slit = np.full((8, 16, 8), 255, np.uint8)
    slit[:, 4:10] = 0
    np.save(tmp_path / "slit.npy", slit)
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(
        _main.main, ["analyse", *line.split()], catch_exceptions=False
    )


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_json_holds_the_values_of_a_slit(run):
    line = "slit.npy --pore-value 0 --boundary periodic --voxel-size 2um --json"
    result = strict(run(line).stdout)
    k = 6**3 / 12 / 16  # Poiseuille
    truth = {"porosity": 6 / 16, "k_voxel": k, "formation_factor": 16 / 6}
    for name, true in (truth | {"millidarcy": k * 4e-12 / 9.869233e-16}).items():
        assert result[name]["low"] <= true <= result[name]["high"]
        assert result[name]["value"] == pytest.approx(true, rel=0.02)
    assert set(result["budget"]) == {"solver", "resolution", "segmentation"}


def test_with_no_voxel_size_the_summary_is_in_voxels(run):
    result = run("slit.npy --pore-value 0")
    assert result.exit_code == 0
    assert "Porosity          0.3750, between" in result.stdout
    assert "voxel², between" in result.stdout


def test_a_blocked_scan_says_so_in_text_and_in_json(run):
    assert "BLOCKED" in run("slit.npy --pore-value 0 --axis 1").stdout
    result = strict(run("slit.npy --pore-value 0 --axis 1 --json").stdout)
    assert (result["state"], result["k_voxel"]["value"]) == ("blocked", 0)
    assert result["formation_factor"]["value"] is None


@pytest.mark.parametrize(("axis", "figures"), [(0, 3), (1, 1)], ids=["open", "blocked"])
def test_the_folder_holds_the_report_and_the_result(run, tmp_path, axis, figures):
    printed = strict(run(f"slit.npy --pore-value 0 --axis {axis} --out a --json").stdout)
    files = {path.name: path.read_text("utf-8") for path in (tmp_path / "a").iterdir()}
    assert set(files) == {"report.html", "analysis.json", "summary.txt"}
    assert strict(files["analysis.json"]) == printed
    assert "0.3750" in files["summary.txt"]
    assert "Analysis of slit.npy" in files["report.html"]
    assert files["report.html"].count("<img") == figures


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.tif", "absent.tif"),
        ("slit.npy", "--pore-value"),
        ("slit.npy --pore-value 9", "9"),
        ("slit.npy --pore-value 0 --axis 3", "axis must be"),
        ("slit.npy --pore-value 0 --voxel-size big", "big"),
        ("slit.npy --pore-value 0 --out .", "empty"),
    ],
)
def test_bad_input_is_refused(run, line, message):
    result = run(line)
    assert result.exit_code == 2
    assert message in result.output
