"""Scans that mislead a histogram. Each is simulated from pores of known porosity."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import drp
from drp.image._grey import plan
from drp.image._grey.levels import histogram_levels

FlawedScan = runpy.run_path(Path(__file__).parents[2] / "benchmarks/_flawed_scans.py")["FlawedScan"]
SMALL = (64, 64, 64)
VUGS = FlawedScan(1, 0.6, SMALL, size=6, blur=1, noise=0.02, fringe=2, halo=2.5)

pytestmark = pytest.mark.filterwarnings("ignore:The porosity is", "ignore:Corners of")


@pytest.mark.parametrize(
    "scan",
    [
        VUGS,
        FlawedScan(2, 0.85, SMALL, size=4, noise=0.03, fringe=1.5),
        FlawedScan(3, 0.95, SMALL, size=2.5, noise=0.12),
        FlawedScan(4, 0.03, SMALL, size=3, fringe=1),
        FlawedScan(5, 0.35, (500, 500), size=8, noise=0.25, fringe=1.5),
        FlawedScan(6, 0.3, SMALL, fluid=(0.6, 0.2)),
        FlawedScan(7, 0.05, SMALL, clay=(0.12, 0.5)),
        FlawedScan(9, 0.55, SMALL, size=3, clay=(0.2, 0.5)),
        FlawedScan(10, 0.4, SMALL, size=4.5, noise=0.15, clay=(0.2, 0.68)),
        FlawedScan(8, 0.25, SMALL, dense=(0.15, 3.5)),
    ],
    ids=[
        "fringes",
        "fibres",
        "thin",
        "tight",
        "vugs",
        "fluids",
        "clay",
        "thin-clay",
        "bright-clay",
        "pyrite",
    ],
)
def test_the_porosity_is_found(scan):
    assert drp.segment(scan.make()[0]).porosity == pytest.approx(scan.porosity, abs=0.02)


def test_the_open_vugs_of_a_real_carbonate_are_pore(data_file):
    """The two windows are model-labelled."""
    with pytest.warns(drp.DrpWarning, match="may be micro-porous"):
        rock = drp.segment(drp.read_volume(data_file("grey/carbonate_slice.tif")))
    assert rock.pores[610:650, 85:135].mean() > 0.9
    assert rock.pores[750:800, 190:215].mean() > 0.9


def test_the_fringes_of_a_real_sandstone_raise_no_doubt(data_file):
    rock = drp.segment(drp.read_volume(data_file("grey/bentheimer_pair_2um.tif")))
    assert rock.segmentation["rival_threshold"] is None


def test_a_level_between_fluid_and_clay_gives_a_warning_and_both_readings():
    grey, _ = FlawedScan(1, 0.3, SMALL, fluid=(0.5, 0.33)).make()
    with pytest.warns(drp.DrpWarning, match=r"uncertain.*about 0\.\d\d; \d+ would give 0\.\d\d"):
        rock = drp.segment(grey)
    readings = sorted([rock.threshold, rock.segmentation["rival_threshold"]])
    shares = [np.mean(ndimage.gaussian_filter(grey, 0.7) <= each) for each in readings]
    assert shares == pytest.approx([0.15, 0.3], abs=0.04)
    legend = drp.plot_segmentation(grey, rock).axes[-1].get_legend()
    assert any("Other reading" in text.get_text() for text in legend.get_texts())


def test_a_dense_mineral_that_could_be_the_frame_gets_a_note_or_a_warning():
    rock = drp.segment(FlawedScan(8, 0.25, SMALL, dense=(0.15, 3.5)).make()[0])
    assert any("two fluids, the threshold is" in note for note in rock.notes)
    with pytest.warns(drp.DrpWarning, match="may be a second fluid"):
        rock = drp.segment(FlawedScan(8, 0.25, SMALL, dense=(0.15, 5)).make()[0])
    assert rock.porosity == pytest.approx(0.25, abs=0.02)


def test_a_plain_fracture_is_no_core():
    pores = np.zeros((20, 80, 80), bool)
    pores[:, 37:43] = True
    assert drp.segment(pores).notes == ()


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
def test_a_study_of_an_earlier_release_goes_on_with_its_own_segmentation(tmp_path, monkeypatch):
    grey = FlawedScan(6, 0.4, SMALL, size=3, fluid=(0.6, 0.2)).make()[0]
    with monkeypatch.context() as earlier:
        earlier.setattr(plan, "find_levels", histogram_levels)
        old_rock = drp.segment(grey)
        drp.run_study(old_rock, 4, 24, out=tmp_path)
    record = json.loads((tmp_path / "study.json").read_text("utf-8"))
    del record["input"]["segmentation"]["reading"]
    (tmp_path / "study.json").write_text(json.dumps(record), "utf-8")

    rock = drp.segment(grey)
    assert rock.porosity > old_rock.porosity + 0.05
    for count in (5, 6):
        table = drp.run_study(rock, count, 24, out=tmp_path).table
        assert table.equals(drp.run_study(old_rock, count, 24).table)
    with pytest.raises(drp.InputError, match="different input"):
        drp.run_study(drp.segment(grey[::-1]), 6, 24, out=tmp_path)
