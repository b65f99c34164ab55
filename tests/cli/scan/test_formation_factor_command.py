import json

import numpy as np
import pytest
from click.testing import CliRunner

from drp.cli import _main

pytestmark = pytest.mark.filterwarnings("default::drp.DrpWarning")


@pytest.fixture
def run(tmp_path):
    """Runs the command on a slit that takes a quarter of a box, and is normal to axis 1."""
    slit = np.full((6, 8, 6), 255, np.uint8)
    slit[:, 2:4] = 0
    np.save(tmp_path / "slit.npy", slit)
    start = ["formation-factor", str(tmp_path / "slit.npy"), "--pore-value", "0"]
    return lambda line: CliRunner().invoke(_main.main, start + line.split(), catch_exceptions=False)


def test_a_slit_conducts_along_itself_and_is_blocked_across(run):
    assert "Formation factor  4\n" in run("").stdout
    across = json.loads(run("--axis 1 --json").stdout, parse_constant=pytest.fail)
    assert (across["value"], across["blocked"], across["conductivity"]) == (None, True, 0)
    assert "infinite" in run("--axis 1").stdout


def test_a_conducting_solid_lies_in_series_with_the_slit(run):
    result = json.loads(run("--axis 1 --conductivity 255=0.5 --conductivity pore=5 --json").stdout)
    assert result["value"] == pytest.approx(0.25 + 0.75 * 10, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [("0.5", "write it as"), ("255=0,5", "write it as"), ("7=1", "labels are"), ("255=-1", "0 or")],
)
def test_a_bad_conductivity_is_refused(run, given, message):
    result = run(f"--conductivity {given}")
    assert result.exit_code == 2
    assert message in result.output


def test_a_scan_with_micro_pores_needs_no_open_ones(tmp_path):
    labels = np.ones((6, 6, 6), np.uint8)
    labels[:, :3] = 2
    np.save(tmp_path / "chalk.npy", labels)

    def solve(command, flags):
        words = [command, str(tmp_path / "chalk.npy"), "--pore-value", "0", "--json"]
        return CliRunner().invoke(_main.main, [*words, *flags.split()])

    current = solve("formation-factor", "--conductivity 1=0.04")
    assert json.loads(current.stdout)["value"] == pytest.approx(2 / 0.04)
    assert "No open pores were found" in current.stderr
    flow = solve("permeability", "--micro 1:0.2:1e-6")
    assert json.loads(flow.stdout)["k_voxel"] == pytest.approx(1e-6 / 2, rel=0.01)
    assert "pore value 0 is not in the image" in solve("formation-factor", "").stderr
