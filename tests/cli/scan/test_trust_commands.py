import json

import numpy as np
import pytest
from click.testing import CliRunner

import drp
from drp.cli import _main
from drp.cli.scan import _study
from drp.fractal._estimators import D_F_ESTIMATORS, D_T_ESTIMATORS


@pytest.fixture(autouse=True)
def scans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("duct.npy", np.pad(np.ones((4, 4, 4), bool), [(0, 0), (2, 2), (2, 2)]))
    np.save("open.npy", np.ones((24, 24, 24), bool))


def run(line):
    return CliRunner().invoke(_main.main, line.split(), catch_exceptions=False)


def test_refining_adds_the_extrapolated_k_and_leaves_the_computed_one():
    plain, refined = (
        json.loads(run(f"permeability duct.npy --json {flag}").stdout, parse_constant=pytest.fail)
        for flag in ("--walls smooth", "--refine 3")
    )
    resolution = refined.pop("resolution")
    assert refined == plain
    assert resolution["k_voxel"] == pytest.approx(0.035144 * 16 / 4, rel=0.01)
    assert (resolution["splits"], resolution["throat_voxels"]) == ([1, 2, 3], 4)
    assert resolution["millidarcy"] is None


def test_the_text_gives_the_throat_and_each_solve():
    text = run("permeability duct.npy --refine --voxel-size 2um").stdout
    fine = drp.extrapolate_resolution(np.load("duct.npy"), voxel_size="2um")
    assert "4.0 voxels = 8 µm" in text
    assert "Split in 2" in text
    assert f"Extrapolated  {fine.millidarcy:.4g} mD" in text
    assert "Blocked" in run("permeability duct.npy --refine --axis 1").stdout


def test_the_representative_volume_is_printed():
    result = run("representative open.npy --sizes 8,12 --count 4")
    assert "Porosity settles to within 5% from an edge of 8 voxels." in result.stdout
    assert "Permeability does not settle" in result.stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("permeability duct.npy --refine --tensor", "leave out --tensor"),
        ("permeability duct.npy --refine 1", "2 or more"),
        ("representative open.npy --sizes 8,big", "whole numbers"),
        ("representative duct.npy", "two sizes"),
    ],
)
def test_bad_input_is_named(line, cause):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_the_command_offers_every_estimator():
    options = {option.name: option for option in _study.study.params}
    assert list(options["d_f"].type.choices) == list(D_F_ESTIMATORS)
    assert list(options["d_t"].type.choices) == list(D_T_ESTIMATORS)


@pytest.mark.filterwarnings("always::drp.ResolutionWarning")
@pytest.mark.parametrize(("scan", "narrow"), [("duct", True), ("open", False)])
@pytest.mark.parametrize("flag", ["", "--refine"])
def test_narrow_throats_show_in_the_text_the_json_and_a_warning(scan, narrow, flag):
    text = run(f"permeability {scan}.npy {flag}")
    assert ("TOO NARROW" in text.stdout) == narrow
    assert text.stderr.count("Warning: The throat") == narrow
    assert json.loads(run(f"permeability {scan}.npy --json").stdout)["narrow_throats"] is narrow
