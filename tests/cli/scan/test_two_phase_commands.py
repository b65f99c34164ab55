import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import drp
from drp.cli import _main
from drp.cli.scan import _two_phase
from drp.simulate.two_phase._fluid_pairs import FLUID_PAIRS


@pytest.fixture(autouse=True)
def tubes(tmp_path, monkeypatch):
    """Two tubes along axis 0, with radii of 5 and 3 voxels, and 69 and 25 voxels across."""
    monkeypatch.chdir(tmp_path)
    distance = np.hypot(*np.ogrid[-6:7, -6:7])
    np.save("tubes.npy", np.repeat(np.hstack([distance < 5, distance < 3])[None], 6, axis=0))


def run(line):
    return CliRunner().invoke(_main.main, line.split(), catch_exceptions=False)


def as_json(line):
    return json.loads(run(f"{line} --json").stdout, parse_constant=pytest.fail)


def test_drainage_prints_young_laplace_pressures():
    line = "drainage tubes.npy --voxel-size 2um --tension 0.03"
    printed = as_json(line)
    assert printed["pressure"] == pytest.approx([0, 6000, 10000])
    assert printed["saturation"] == pytest.approx([1, 25 / 94, 0])
    assert printed["radius_voxel"] == [None, 5, 3]
    assert "Breakthrough  6 kPa, radius 10 µm = 5.00 voxels, saturation 0.266" in run(line).stdout


def test_mercury_from_all_faces_has_no_breakthrough():
    line = "drainage tubes.npy --voxel-size 2um --fluids mercury --all-faces --axis 1"
    printed = as_json(line)
    assert printed["entry_pressure"] == pytest.approx(74306, rel=1e-4)
    assert printed["breakthrough_pressure"] is None
    assert "from all faces" in run(line).stdout


def test_the_command_offers_every_pair_of_fluids():
    (fluids,) = (option for option in _two_phase.drainage.params if option.name == "fluids")
    assert list(fluids.type.choices) == list(FLUID_PAIRS)


@pytest.mark.parametrize("command", ["drainage", "relative-permeability"])
def test_no_voxel_size_and_a_blocked_axis_are_said(command):
    assert as_json(f"{command} tubes.npy")["pressure"] is None
    assert "give --voxel-size" in run(f"{command} tubes.npy").stdout
    assert as_json(f"{command} tubes.npy --axis 1")["blocked"]
    assert "Blocked" in run(f"{command} tubes.npy --axis 1").stdout


def test_a_drainage_folder_holds_the_table_the_figure_and_the_phases():
    run("drainage tubes.npy --voxel-size 2um --out results/air --save-phases 0.3")
    folder = Path("results/air")
    assert pd.read_csv(folder / "drainage.csv")["pressure_pa"][2] == pytest.approx(24000)
    assert json.loads((folder / "drainage.json").read_text())["breakthrough_step"] == 1
    assert (folder / "drainage.png").read_bytes().startswith(b"\x89PNG")
    phases = drp.read_volume(folder / "phases-step1-saturation0.266.tif")
    assert np.bincount(phases.data.ravel())[1:].tolist() == [6 * 25, 6 * 69]
    assert phases.voxel_size == pytest.approx(2e-6)


def test_relative_permeability_prints_and_writes_its_curves():
    printed = as_json("relative-permeability tubes.npy --voxel-size 2um --out kr")
    assert printed["resistivity_index"] == [1, pytest.approx(94 / 25, rel=1e-3), None]
    assert printed["formation_factor"] == pytest.approx(13 * 26 / 94, rel=1e-3)
    assert printed["drainage"]["entry_pressure"] == pytest.approx(14400)
    table = pd.read_csv("kr/relative-permeability.csv")
    assert table["kr_wetting"].tolist() == pytest.approx(printed["wetting"])
    assert Path("kr/relative-permeability.png").exists()
    assert "Archie's n    1.00" in run("relative-permeability tubes.npy").stdout
    assert as_json("relative-permeability tubes.npy --saturations 0.3,0")["steps"] == [1, 2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("drainage tubes.npy --tension 72", "give 0.072"),
        ("drainage tubes.npy --save-phases 0.5", "give --out"),
        ("drainage tubes.npy --out .", "not empty"),
        ("relative-permeability tubes.npy --out .", "not empty"),
        ("relative-permeability tubes.npy --saturations half", "give a count"),
        ("relative-permeability tubes.npy --saturations 80,50", "from 0 to 1"),
    ],
)
def test_bad_input_exits_with_its_cause(line, cause):
    result = run(line)
    assert result.exit_code == 2
    assert cause in result.stderr
