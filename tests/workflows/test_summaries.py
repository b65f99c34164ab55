"""A summary describes a result. Only the command that wrote a folder says so."""

import numpy as np
import pytest
from click.testing import CliRunner

import drp
from drp.cli._main import main

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_no_folder_in(*summaries):
    for summary in summaries:
        assert summary.strip()
        assert "Written to" not in summary
        assert "kept-here" not in summary


def assert_command_names_its_folder(line):
    result = CliRunner().invoke(main, [*line.split(), "--out", "again"])
    assert result.exit_code == 0, result.output
    assert result.stdout.endswith("\n\nWritten to again\n")
    assert result.output.count("Written to") == 1


def test_a_reopened_study_does_not_say_that_it_was_written(small_rock):
    study = drp.run_study(small_rock, count=3, size=16, out="kept-here")
    stored = (study.folder / "summary.txt").read_text("utf-8")
    assert_no_folder_in(study.summary(), stored, drp.load_study("kept-here").summary())


def test_nor_does_a_representative_volume(small_rock):
    result = drp.representative_volume(small_rock, [8, 10], count=4, out="kept-here")
    assert_no_folder_in(result.summary(), (result.folder / "summary.txt").read_text("utf-8"))
    np.save("rock.npy", small_rock)
    assert_command_names_its_folder("representative rock.npy --sizes 8,10 --count 4")


def test_nor_does_a_fluid_substitution():
    well = drp.synthetic_well(rows=101)
    assert_no_folder_in(drp.substitute_well(well, out="kept-here").summary())
    drp.write_well(well, "well.csv")
    assert_command_names_its_folder("well substitute well.csv")
