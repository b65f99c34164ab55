import json

import numpy as np
import pytest
from click.testing import CliRunner

import drp
from drp.cli._main import main
from drp.cli.scan import _segment_options
from drp.image._grey.denoise import FILTERS
from drp.image._grey.thresholds import METHODS


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture
def scan(tmp_path):
    return drp.write_volume(tmp_path / "scan.tif", drp.synthetic_sandstone(48))


def test_the_command_offers_what_the_library_does():
    assert set(_segment_options.METHODS) == set(METHODS)
    assert set(_segment_options.DENOISERS) == {*FILTERS, "none"}


def test_labels_are_written_with_their_record_and_figure(tmp_path, scan):
    result = run("segment", scan, "--porosity", 0.3, "--out", tmp_path / "rock.tif", "--json")
    record, labels = json.loads(result.stdout), drp.read_volume(tmp_path / "rock.tif")
    assert np.mean(labels.data == 0) == record["porosity"] == pytest.approx(0.3, abs=1e-3)
    assert labels.voxel_size == pytest.approx(5e-6)
    assert json.loads((tmp_path / "rock-segmentation.json").read_text()) == record
    assert (tmp_path / "rock-check.png").read_bytes().startswith(b"\x89PNG")


def test_the_scan_is_never_replaced(scan):
    before, result = scan.read_bytes(), run("segment", scan, "--out", scan, "--overwrite")
    assert (result.exit_code, scan.read_bytes()) == (2, before)


def test_permeability_takes_the_reading_and_segmenting_options(tmp_path):
    raw = tmp_path / "scan.raw"
    raw.write_bytes(b"head" + drp.synthetic_sandstone(32).data.astype(">u2").tobytes())
    layout = ["--shape", "32,32,32", "--dtype", "uint16", "--byte-order", "big", "--offset", 4]
    options = ["permeability", raw, *layout, "--porosity", 0.3, "--spacing", "10x5x5um", "--json"]
    assert "not cubes" in run(*options).stderr
    flow = json.loads(run(*options, "--resample").stdout)
    assert flow["porosity"] == pytest.approx(0.3, abs=1e-3)
    assert flow["voxel_size"] == pytest.approx(5e-6)


def test_the_check_figure_marks_each_threshold():
    scan = drp.synthetic_sandstone(48)
    rock = drp.segment(scan, phases=3)
    histogram = next(a for a in drp.plot_segmentation(scan, rock).axes if a.get_yscale() == "log")
    assert tuple(line.get_xdata()[0] for line in histogram.lines) == rock.thresholds
