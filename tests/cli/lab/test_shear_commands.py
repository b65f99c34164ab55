import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import drp
from drp.cli import _main

STORED = Path(__file__).parents[2] / "logs" / "shear" / "shear_model_1.json"
VP = 3.5 + np.sin(np.arange(300) / 7)
VS = 0.6 * VP - 0.3
POROSITY, CLAY = (grid.ravel() for grid in np.meshgrid([2, 10, 20, 25], [0, 10, 30]))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    logs = pd.DataFrame({"DEPT (m)": 1000 + np.arange(300), "DT (us/ft)": 304.8 / VP})
    logs.to_csv("bare.csv", index=False)
    logs.assign(**{"DTS (us/ft)": np.r_[304.8 / VS[:200], [np.nan] * 100]}).to_csv("a.csv")
    logs.assign(**{"VS (m/s)": 1000 * (VS - 0.1)}).to_csv("slow.csv", index=False)
    plugs = {
        "Porosity (%)": POROSITY,
        "Clay (%)": CLAY,
        "Vs (m/s)": 3600 - 60 * POROSITY - 20 * CLAY,
    }
    pd.DataFrame(plugs).to_csv("plugs.csv", sep=";", index=False, encoding="utf-16")


def run(line):
    return CliRunner().invoke(_main.main, line.split(), catch_exceptions=False)


def test_a_wells_gap_is_filled_and_marked_and_the_model_serves_again():
    pytest.importorskip("lasio")
    assert run("well shear a.csv --network none --out out").exit_code == 0
    curves = drp.read_well("out/well.las").curves
    for name in ("VS_PRED", "VS_FILLED"):
        assert curves[name].to_numpy() == pytest.approx(VS, abs=1e-4)
    assert curves["VS_FLAG"].tolist() == [0] * 200 + [1] * 100
    assert "predicted in 100 of 300 rows" in Path("out/report.html").read_text("utf-8")
    again = json.loads(run("well shear slow.csv --model out/model.json --json").stdout)
    assert again["scores"]["blend"]["bias"] == pytest.approx(0.1)
    assert again["scores"]["blend"]["coverage"] == 0


def test_training_wells_are_validated_against_each_other():
    line = "well shear bare.csv --train a.csv --train slow.csv --network none --json"
    result = json.loads(run(line).stdout)
    assert result["validation"]["line"]["other_well_rmse"] == pytest.approx(0.1)
    assert result["scores"] is None


@pytest.mark.filterwarnings("always::drp.DrpWarning")
def test_a_model_with_a_network_gets_its_loss_curves_and_says_what_it_lacks():
    pytest.importorskip("lasio")
    Path("model.json").write_bytes(STORED.read_bytes())
    result = run("well shear bare.csv --model model.json --out out")
    assert result.stderr.count("without density") == 1
    assert len(pd.read_csv("out/losses.csv")) == 40
    assert Path("out/losses.png").exists()
    assert "without density" in Path("out/report.html").read_text("utf-8")


def test_samples_in_per_cent_and_metres_a_second_give_the_published_equation():
    result = json.loads(run("shear plugs.csv --json --out out").stdout)
    assert result["coefficients"]["combined"] == pytest.approx([3.6, -6, -2])
    assert pd.read_csv("out/samples.csv")["vs_asef_combined"][0] == pytest.approx(3.48)
    assert Path("out/cross_plots.png").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("well shear bare.csv", "needs vs"),
        ("well shear a.csv --model m.json --seed 1", "fitted already"),
        ("well shear a.csv --model a.csv", "not a JSON file"),
        ("well shear a.csv --level 95", "above 0 and below 1"),
        ("well shear a.csv --input density", "no curve density"),
        ("shear a.csv", "--column porosity=HEADER"),
        ("shear plugs.csv --column sand=Clay", "not 'sand'"),
        ("shear plugs.csv --marker Vs", "cannot be a marker"),
        ("shear plugs.csv --clusters 0", "from 1 to 8"),
    ],
)
def test_a_mistake_gets_one_message(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_figures_show_the_models_own_numbers():
    model = drp.ShearModel.load(STORED)
    bars = drp.plot_shear_model(model, ax=Figure().subplots()).containers[1]
    assert bars.datavalues == pytest.approx(model.validation["blind_rmse"].to_numpy())
    vs = 3.5 - 0.05 * POROSITY - 0.02 * CLAY
    fit = drp.calibrate_shear(POROSITY / 100, CLAY / 100, vs)
    dots = drp.plot_shear_calibration(fit, "asef_porosity", ax=Figure().subplots()).lines[0]
    assert dots.get_xydata() == pytest.approx(np.c_[3.2 - 0.057 * POROSITY, vs])
