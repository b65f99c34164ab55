import errno
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.cli._main import main
from drp.simulate.flow._permeability import solve_flow
from drp.workflows.study import _measure, _representative, _study
from drp.workflows.study._journal import Journal

SETTINGS = {"count": 6, "size": 20, "seed": 1}
OPTIONS = ["--count", "6", "--size", "20", "--seed", "1"]


@pytest.fixture(scope="module")
def pores(make_blobs):
    return make_blobs((40, 40, 40), porosity=0.4)


@pytest.fixture(scope="module")
def whole(pores):
    return drp.run_study(pores, **SETTINGS).table


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """They take ten times as long as these studies, and have tests of their own."""
    monkeypatch.setattr(_study, "save_study_figures", lambda *_: None)
    monkeypatch.setattr(_study, "study_report", lambda *_: "")


@pytest.fixture
def solves(monkeypatch):
    """Counts the solves, and raises ``faults[n]`` in place of number n."""

    class Solves:
        count, faults = 0, {}

    def solve(*arguments, **options):
        Solves.count += 1
        if Solves.count in Solves.faults:
            raise Solves.faults[Solves.count]
        return solve_flow(*arguments, **options)

    for job in (_measure, _representative):
        monkeypatch.setattr(job, "solve_flow", solve)
    return Solves


def command(*arguments):
    return CliRunner().invoke(main, ["study", *map(str, arguments)], catch_exceptions=False)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.name != ".lock"}


def assert_same(folder, table):
    stored = pd.read_csv(folder / "subvolumes.csv")
    pd.testing.assert_frame_equal(stored, table, rtol=1e-12, atol=0)


def interrupt_in_a_kernel():
    error = SystemError("returned a result with an exception set")
    error.__cause__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize("interrupt", [KeyboardInterrupt(), interrupt_in_a_kernel()])
def test_an_interrupted_study_goes_on_without_repeating(pores, whole, solves, tmp_path, interrupt):
    solves.faults = {5: interrupt}
    with pytest.raises(KeyboardInterrupt):
        drp.run_study(pores, **SETTINGS, out=tmp_path)
    assert_same(tmp_path, whole[:4])
    assert json.loads((tmp_path / "study.json").read_text())["complete"] is False
    with pytest.warns(drp.DrpWarning, match="4 of its 6"):
        assert "incomplete" in drp.load_study(tmp_path).summary()

    solves.count, solves.faults = 0, {}
    drp.run_study(pores, **SETTINGS, out=tmp_path)
    assert solves.count == 2
    assert_same(tmp_path, whole)


@pytest.mark.parametrize("writes", range(0, 18, 2))
def test_a_disk_that_fills_at_any_point_loses_nothing(pores, whole, tmp_path, monkeypatch, writes):
    room = iter(range(writes))

    def sync(descriptor):
        if next(room, None) is None:
            os.ftruncate(descriptor, max(os.fstat(descriptor).st_size - 9, 0))
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(OSError, match="No space"):
            drp.run_study(pores, **SETTINGS, out=tmp_path)
    drp.run_study(pores, **SETTINGS, out=tmp_path)
    assert_same(tmp_path, whole)
    assert (tmp_path / "journal.jsonl").read_text().count("\n") == 6


@given(values=st.lists(st.floats(), min_size=1, max_size=4), share=st.floats(0, 1))
def test_a_journal_cut_anywhere_keeps_its_whole_lines_exactly(tmp_path_factory, values, share):
    folder = tmp_path_factory.mktemp("journal")
    journal, file = Journal(folder), folder / "journal.jsonl"
    for index, value in enumerate(values):
        journal.add(index, {"k": value})
    os.truncate(file, int(share * file.stat().st_size))
    kept = file.read_bytes().count(b"\n")
    Journal(folder).add(9, {"k": 1.0})
    np.testing.assert_array_equal(Journal(folder).table().k, [*values[:kept], 1])


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_running_study_is_locked_and_a_killed_one_resumes(pores, tmp_path, solves, wait_for_rows):
    np.save(tmp_path / "rock.npy", pores)
    out = tmp_path / "study"
    arguments = [tmp_path / "rock.npy", "--count", "20", "--size", "32", "--out", out]
    with subprocess.Popen([sys.executable, "-m", "drp", "study", *arguments]) as process:
        try:
            wait_for_rows(out, 3, process)
            process.send_signal(signal.SIGSTOP)
            second = command(*arguments)
        finally:
            process.kill()
    assert second.exit_code == 2
    assert "in use by another process" in second.stderr
    stored = (out / "journal.jsonl").read_bytes().count(b"\n")
    assert command(*arguments).exit_code == 0
    assert solves.count == 20 - stored > 0
    assert_same(out, drp.run_study(pores, 20, 32).table)


def test_a_higher_count_adds_to_a_study(pores, whole, solves, tmp_path, caplog):
    drp.run_study(pores, **SETTINGS | {"count": 4}, out=tmp_path)
    with caplog.at_level(logging.INFO, "drp"):
        drp.run_study(pores, **SETTINGS, out=tmp_path)
    assert solves.count == 6
    assert "4 are already solved" in caplog.text
    assert_same(tmp_path, whole)
    assert "6 subvolumes" in drp.load_study(tmp_path).summary()


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ({}, {"seed": 2}, "seed was 1 and is 2"),
        ({}, {"tolerance": 1e-4}, "tolerance was"),
        ({}, {"max_iterations": 900}, "max_iterations was the default and is 900"),
        ({}, {"d_f": "surface"}, "estimators was"),
        ({"voxel_size": "5um"}, {"voxel_size": "6um"}, "voxel_size was"),
        ({}, {"count": 5}, "count of 6 or more"),
        ({"layout": "spanning"}, {"layout": "spanning", "count": 7}, "picks other cubes"),
    ],
)
def test_other_settings_are_refused_and_change_nothing(pores, tmp_path, first, second, cause):
    drp.run_study(pores, **SETTINGS | first, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(drp.InputError, match=cause):
        drp.run_study(pores, **SETTINGS | second, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_scan_is_known_by_its_voxels_and_not_by_its_name(pores, tmp_path, solves):
    def study(name, image):
        np.save(tmp_path / name, image)
        scan = drp.read_volume(tmp_path / name, lazy=True)
        drp.run_study(scan, **SETTINGS, out=tmp_path / "study")

    study("a.npy", pores)
    study("moved.npy", pores)
    assert solves.count == 6
    before, changed = contents(tmp_path / "study"), pores.copy()
    changed[39, 17, 5] ^= True
    with pytest.raises(drp.InputError, match="different input"):
        study("a.npy", changed)
    assert contents(tmp_path / "study") == before


@pytest.mark.parametrize("record", ["{}", "mine", '{"format_version": 2}'])
def test_a_foreign_study_json_is_left_alone(pores, tmp_path, record):
    (tmp_path / "study.json").write_text(record)
    cause = "Upgrade" if "2" in record else "or it is damaged"
    with pytest.raises(drp.InputError, match=cause):
        drp.run_study(pores, **SETTINGS, out=tmp_path)
    with pytest.raises(drp.InputError, match=cause):
        drp.load_study(tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == [record]


def test_a_failed_subvolume_is_recorded_and_tried_again(pores, whole, solves, tmp_path):
    np.save(tmp_path / "rock.npy", pores)
    out, solves.faults = tmp_path / "study", {2: FloatingPointError("overflow")}
    result = command(tmp_path / "rock.npy", *OPTIONS, "--out", out)
    assert result.exit_code == 3
    assert "5 of its 6" in result.stdout
    assert_same(out, whole.drop(1).reset_index(drop=True))
    with pytest.warns(drp.DrpWarning, match="1 failed"):
        (failure,) = drp.load_study(out).failures
    origin = tuple(whole.loc[1, ["origin0", "origin1", "origin2"]].tolist())
    assert failure == f"At origin {tuple(map(int, origin))}: FloatingPointError: overflow"

    assert command(tmp_path / "rock.npy", *OPTIONS, "--out", out).exit_code == 0
    assert solves.count == 7
    assert_same(out, whole)


def test_failures_warn_in_python_and_raise_if_nothing_is_left(pores, solves):
    solves.faults = dict.fromkeys([1, *range(7, 13)], RuntimeError("broken"))
    with pytest.warns(drp.DrpWarning, match="1 failed"):
        assert len(drp.run_study(pores, **SETTINGS).table) == 5
    with pytest.raises(drp.InputError, match=r"Every subvolume failed.*broken"):
        drp.run_study(pores, **SETTINGS)


def test_a_representative_volume_resumes_too(pores, solves, tmp_path):
    solves.faults = {6: KeyboardInterrupt()}
    with pytest.raises(KeyboardInterrupt):
        drp.representative_volume(pores, [10, 20], count=4, out=tmp_path)
    drp.representative_volume(pores, [10, 20], count=4, out=tmp_path)
    assert solves.count == 8 + 1
    assert_same(tmp_path, drp.representative_volume(pores, [10, 20], count=4).table)
    with pytest.raises(drp.InputError, match="not empty"):
        drp.run_study(pores, **SETTINGS, out=tmp_path)


def test_the_saved_settings_repeat_a_study_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drp.synthetic_sandstone(48).data.tofile("grey.raw")
    scan = "grey.raw --shape 48,48,48 --voxel-size 5um --threshold 125 --smoothing 1 --no-cupping"
    assert command(*scan.split(), *OPTIONS[:2], "--size", 36, "--out", "first").exit_code == 0
    shutil.move("first", "moved")
    monkeypatch.chdir("moved")
    assert command("--settings", "settings.toml", "--out", "../again").exit_code == 0
    assert Path("../again/subvolumes.csv").read_text() == Path("subvolumes.csv").read_text()
    assert command("--settings", "../again/settings.toml", "--count", 7).exit_code == 0
    assert len(drp.load_study("../again").table) == 7


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("cp1252", "\r")]
)
def test_settings_as_people_write_them(pores, whole, tmp_path, encoding, end):
    np.save(tmp_path / "grès.npy", np.where(pores, 0, 255))
    lines = ['Volume = "grès.npy"', "pore-value = 0", "[study]", 'count = "6"', "size\xa0= 20"]
    lines.append('layout = "Random"')
    (tmp_path / "a.toml").write_bytes(end.join([*lines, 'out = "s"']).encode(encoding))
    assert command("--settings", tmp_path / "a.toml", "--seed", 1).exit_code == 0
    assert_same(tmp_path / "s", whole)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cont = 5", "Did you mean count?"),
        ("count = 5.5", "count is wrong"),
        ("count = true", "count is wrong"),
        ("voxel_size = 5um", "line 1"),
        ('volume = "C:\\temp\\new.tif"', "single quotes"),
        ("d_f = 'mass'\nd-f = 'sizes'", "twice"),
    ],
)
def test_wrong_settings_are_named(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    result = command("--settings", tmp_path / "a.toml")
    assert result.exit_code == 2
    assert cause in result.stderr


def test_a_dry_run_solves_and_writes_nothing(pores, solves, tmp_path):
    np.save(tmp_path / "rock.npy", pores)
    line = [tmp_path / "rock.npy", *OPTIONS, "--out", tmp_path / "s", "--dry-run"]
    plan = command(*line).stdout
    assert all(text in plan for text in ("6 of 20³", "0 solved, 6 to solve", "MB", "roughly"))
    assert solves.count == 0
    assert not (tmp_path / "s").exists()
    drp.run_study(pores, **SETTINGS | {"count": 4}, out=tmp_path / "s")
    assert "4 solved, 2 to solve" in command(*line).stdout


@pytest.mark.parametrize("options", [{}, {"phases": 3, "method": "multi-otsu"}])
def test_a_grey_scan_left_in_its_file_gives_the_same_rock(tmp_path, options):
    np.save(tmp_path / "grey.npy", drp.synthetic_sandstone(48).data)
    scan = drp.read_volume(tmp_path / "grey.npy", lazy=True)
    lazy, loaded = (drp.segment(scan, lazy=each, **options) for each in (True, False))
    assert not isinstance(lazy.pores, np.ndarray)
    assert lazy.segmentation == loaded.segmentation
    for window in (np.s_[:], np.s_[5:30, 7:20, 30:], np.s_[3::7, 1::2, ::3]):
        np.testing.assert_array_equal(lazy.pores[window], loaded.pores[window])
