"""Every job that writes a folder: from the command and from Python, and after any failure."""

import errno
import inspect
import itertools
import json
import os
import pickle
import pydoc
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import drp
from drp import _files
from drp.cli._main import main
from drp.workflows.study import _study

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")

PHI = np.linspace(0.05, 0.3, 12)
CLAY = np.tile([0, 0.1, 0.3], 4)
LAW = {"porosity": "porosity", "permeability": "k", "laws": "bourbie"}
TREND = "--porosity porosity --permeability k --law bourbie"
# The command, and the call that writes the same files.
JOBS = {
    f"trend plugs.csv {TREND}": lambda out: drp.fit_table("plugs.csv", **LAW, out=out),
    f"trend plugs.csv {TREND} --group rock": lambda out: drp.compare_groups(
        "plugs.csv", group="rock", **LAW, out=out
    ),
    f"trend plugs.csv plugs.csv {TREND} --name a --name b": lambda out: drp.compare_rocks(
        {"a": "plugs.csv", "b": "plugs.csv"}, **LAW, out=out
    ),
    "cores cores.csv": lambda out: drp.calibrate_cores("cores.csv", out=out),
    "shear plugs.csv": lambda out: drp.calibrate_shear(PHI, CLAY, 3 - 5 * PHI - CLAY, out=out),
    "well permeability well.csv --trend k.json": lambda out: drp.permeability_log(
        "well.csv", "k.json", out=out
    ),
    "well shear well.csv --network none": lambda out: drp.shear_log(
        "well.csv", network="none", out=out
    ),
    "well geomechanics well.csv": lambda out: drp.geomechanics("well.csv", out=out),
    "well substitute well.csv": lambda out: drp.substitute_well("well.csv", out=out),
    "drainage rock.npy --save-phases 0.5": lambda out: drp.drainage(
        np.load("rock.npy"), out=out, save_phases=[0.5]
    ),
    "relative-permeability rock.npy --saturations 2": lambda out: drp.relative_permeability(
        np.load("rock.npy"), saturations=2, out=out
    ),
    "representative rock.npy --sizes 8,10 --count 4": lambda out: drp.representative_volume(
        np.load("rock.npy"), [8, 10], count=4, out=out
    ),
    "upscale rock.npy": lambda out: drp.upscale_permeability(np.load("rock.npy"), out=out),
    "study rock.npy --count 6 --size 16": lambda out: drp.run_study(
        np.load("rock.npy"), 6, 16, out=out
    ),
}
SEGMENT = "segment rock.npy"
KILLED_AT_THE_SECOND_FILE = """
import os, signal
from drp.cli._main import main

def replace(source, target, real=os.replace, moved=[]):
    if os.path.dirname(target) == "out" and (moved.append(target) or len(moved) == 2):
        os.kill(os.getpid(), signal.SIGKILL)
    real(source, target)

os.replace = replace
main()
"""


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch, make_blobs):
    monkeypatch.chdir(tmp_path)
    np.save("rock.npy", make_blobs((24, 24, 24), porosity=0.45))
    plugs = {"rock": ["a", "b"] * 6, "porosity": PHI, "k (mD)": 9e4 * PHI**4, "clay": CLAY}
    pd.DataFrame(plugs | {"Vs (km/s)": 3 - 5 * PHI - CLAY}).to_csv("plugs.csv", index=False)
    cores = {"UCS (MPa)": 150 - 400 * PHI + 9 * CLAY, "Vp (km/s)": 6 - 10 * PHI}
    pd.DataFrame(cores).to_csv("cores.csv", index=False)
    vp = 3.5 + 0.3 * np.sin(np.arange(120) / 7)
    logs = {"DEPT (m)": 2000 + np.arange(120), "VP (km/s)": vp, "VS (km/s)": 0.6 * vp}
    logs |= {"RHOB (g/cm3)": 2.3, "PHIT (v/v)": 0.2}
    pd.DataFrame(logs).to_csv("well.csv", index=False)
    drp.fit_trend(PHI, 9e4 * PHI**4, "bourbie", unit="mD").save("k.json")


def words(job):
    return [*job.split(), "--out", "out/rock.raw" if job == SEGMENT else "out"]


def run(job):
    return CliRunner().invoke(main, words(job), catch_exceptions=False)


def names(folder):
    return set(os.listdir(folder)) - {".lock"}


def deny(patch, refused):
    """Make os.replace fail as it does on Windows while ``refused(target)``."""
    replace = os.replace

    def held(source, target):
        if refused(Path(target)):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    patch.setattr(os, "replace", held)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("job", [*JOBS, SEGMENT])
def test_a_job_is_repeated_after_a_kill_a_full_disk_and_a_busy_file(job, monkeypatch):
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_THE_SECOND_FILE, *words(job)])
    assert killed.returncode == -signal.SIGKILL
    assert list(Path("out").glob("[!.]*"))

    synced = itertools.count()

    def room_for_one_file(descriptor):
        if next(synced) >= 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", room_for_one_file)
        full = run(job)
    assert full.exit_code == 2
    unwritten, cause = full.stderr.split("Cannot write ")[1].split(": ")
    assert cause == "No space left on device.\n"

    tries = itertools.count(1)
    with monkeypatch.context() as patch:
        deny(patch, lambda _: next(tries) % 2)
        assert run(job).exit_code == 0
    assert Path(unwritten).is_file()
    assert not list(Path("out").glob(".drp*"))
    if job != SEGMENT:
        result = JOBS[job]("python")
        assert names("python") == names("out")
        if hasattr(result, "to_dict"):
            json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("job", JOBS)
def test_a_folder_with_a_users_file_is_refused_untouched(job):
    Path("out").mkdir()
    Path("out/summary.txt").write_text("mine")
    with pytest.raises(drp.InputError, match="not empty"):
        JOBS[job]("out")
    assert [file.read_text() for file in Path("out").iterdir()] == ["mine"]


@pytest.fixture
def study(monkeypatch):
    monkeypatch.setattr(_study, "save_study_figures", lambda *_: None)
    monkeypatch.setattr(_study, "study_report", lambda *_: "")
    monkeypatch.setattr(_files, "_PATIENCE_SECONDS", 0.1)
    return JOBS["study rock.npy --count 6 --size 16"]


def test_a_table_that_stays_open_does_not_end_a_study(study, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        deny(patch, lambda target: target.name == "subvolumes.csv" and target.exists())
        with pytest.warns(drp.DrpWarning, match=r"subvolumes\.csv is out of date"):
            assert len(study("out").table) == 6
    assert caplog.text.count("Is it open?") == 1
    assert not json.loads(Path("out/study.json").read_text())["complete"]
    assert len(drp.load_study("out").table) == 6

    journal = Path("out/journal.jsonl").read_bytes()
    study("out")
    assert Path("out/journal.jsonl").read_bytes() == journal
    assert len(pd.read_csv("out/subvolumes.csv")) == 6


def test_a_table_that_is_closed_before_the_end_is_brought_up_to_date(study, monkeypatch):
    deny(monkeypatch, lambda to: to.name == "subvolumes.csv" and "summary.txt" not in names("out"))
    study("out")
    assert len(pd.read_csv("out/subvolumes.csv")) == 6
    assert json.loads(Path("out/study.json").read_text())["complete"]


@pytest.mark.parametrize(
    ("name", "argument"),
    [("drainage", "fluids"), ("relative_permeability", "axis"), ("calibrate_shear", "clay")],
)
def test_a_function_that_gains_a_folder_keeps_its_help_and_can_be_sent(name, argument):
    function = getattr(drp, name)
    assert {argument, "out"} <= set(inspect.signature(function).parameters)
    for text in (f"    {argument}: ", "    out: A new or empty"):
        assert text in pydoc.render_doc(function)
    assert pickle.loads(pickle.dumps(function)) is function


def test_a_shear_log_is_blind_only_with_another_model():
    own = drp.shear_log("well.csv", network="none", out="out")
    assert own.scores is None
    assert own.well.curves["VS_PRED"].to_numpy() == pytest.approx(0.6 * own.well.table["vp"], 1e-3)
    fast = pd.DataFrame({"depth": [1, 2], "vp": [5.5, 5.6], "vs": [3.3, 3.36]})
    with pytest.warns(drp.ExtrapolationWarning) as caught:
        other = drp.shear_log(fast, "out/model.json")
    assert other.to_dict()["scores"]["blend"]["rows"] == 2
    assert [(str(each.message), each.filename) for each in caught] == [
        (note, __file__) for note in other.notes
    ]
    with pytest.raises(drp.InputError, match="fitted already"):
        drp.shear_log(fast, own.model, method="line")
