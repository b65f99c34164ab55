"""drp well info and drp well permeability."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import drp
from drp.cli._main import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logs.csv").write_text("MD (m),DT,PHIT\n10,160,0.3\n11,200,0.3\n12,-1,0.3\n")
    (tmp_path / "cpi.csv").write_text("Depth (m),<b>P</b> (%)\n10,10\n11,20\n12,40\n")
    return lambda *words: CliRunner().invoke(main, ["well", *words])


JOINED = ["logs.csv", "--join", "cpi.csv", "--curve", "porosity=<b>P</b>"]


def test_info_takes_each_override_to_its_file(run, tmp_path):
    options = ["--unit", "DT=us/m", "--null", "-1", "--top", "11", "--json"]
    result = run("info", *JOINED, *options, "--plot", "a/logs.svg", "--save", "a/logs.csv")
    standard = json.loads(result.stdout)["standard"]
    assert (standard["vp"]["max"], standard["vp"]["impossible"]) == (5, 0)
    assert (standard["porosity"]["min"], standard["porosity"]["max"]) == (0.2, 0.4)
    assert drp.read_well(tmp_path / "a" / "logs.csv").table["porosity"].tolist() == [0.2, 0.4]
    assert "<svg" in (tmp_path / "a" / "logs.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nothing.las"], "does not exist"),
        (["logs.csv", "--curve", "vp"], "NAME=MNEMONIC"),
        (["logs.csv", "--join", "cpi.csv", "--unit", "X=m"], "logs.csv has MD, DT, PHIT"),
        (["logs.csv", "--top", "99"], "runs from 10 to 12 m"),
        (["logs.csv", "--save", "cpi.csv"], "exists already"),
    ],
)
def test_bad_input_exits_with_its_cause(run, words, message):
    result = run("info", *words)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.filterwarnings("default::drp.ExtrapolationWarning")
def test_permeability_writes_its_folder(run, tmp_path):
    pytest.importorskip("lasio")
    phi = np.linspace(0.1, 0.3, 9)
    trend = drp.fit_trend(phi, 6400 * phi**3 / (1 - phi) ** 2, "kozeny_carman", unit="mD")
    trend.save("trend.json")
    words = ["permeability", *JOINED, "--trend", "trend.json", "--out", "out"]
    result = run(*words)
    assert result.exit_code == 0
    assert "1 of 3 depths" in result.stderr
    files = {file.name for file in (tmp_path / "out").iterdir()}
    assert files == {"well.las", "tracks.png", "trend.json", "report.html"}
    curves = drp.read_well(tmp_path / "out" / "well.las").curves
    assert curves["K_TREND"][1] == pytest.approx(80)
    assert curves["K_OUTSIDE"].tolist() == [0, 0, 1]
    assert curves["DT"].tolist() == [160, 200, -1]
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;b&gt;P" in page
    assert "<b>P</b>" not in page
    assert "not empty" in run(*words).stderr
