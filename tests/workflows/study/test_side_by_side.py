"""The cubes of a study, several at a time. The same study, one cube at a time, is the reference."""

import _thread
import itertools
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest
import tifffile
from click.testing import CliRunner

import drp
from drp.cli._main import main
from drp.errors import InputError
from drp.simulate.flow._permeability import solve_flow
from drp.workflows.study import _measure, _side_by_side, _study
from drp.workflows.study._folder import CubeFolder
from drp.workflows.study._journal import Journal
from drp.workflows.study._plan import Plan
from drp.workflows.study._side_by_side import Sharing

SETTINGS = {"count": 6, "size": 20, "seed": 1}


@pytest.fixture(scope="module")
def pores(make_blobs):
    return make_blobs((40, 40, 40), porosity=0.4)


@pytest.fixture(scope="module")
def whole(pores):
    return drp.run_study(pores, **SETTINGS).table


@pytest.fixture
def two_at_a_time(whole, monkeypatch):
    """Calls ``before(n)`` ahead of solve number n, and gives the threads of the solves so far."""
    monkeypatch.setattr(_study, "save_study_figures", lambda *_: None)
    monkeypatch.setattr(_study, "study_report", lambda *_: "")
    monkeypatch.setattr(Plan, "sharing", lambda *_: Sharing(2, 1))

    def watch(before=lambda _: None):
        numbers, threads = itertools.count(1), []

        def solve(*arguments, **options):
            threads.append(threading.current_thread())
            before(next(numbers))
            return solve_flow(*arguments, **options)

        monkeypatch.setattr(_measure, "solve_flow", solve)
        return threads

    return watch


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, rtol=1e-12, atol=0)


@pytest.mark.parametrize("in_a_file", [False, True])
def test_the_rows_and_their_order_are_the_same(pores, whole, two_at_a_time, tmp_path, in_a_file):
    if in_a_file:
        tifffile.imwrite(tmp_path / "a.tif", pores.astype(np.uint8), compression="zlib")
        pores = drp.segment(drp.read_volume(tmp_path / "a.tif", lazy=True), pore_value=1, lazy=True)
    overtaken = threading.Event()

    def hold_back_the_first(number):
        if number == 1:
            assert overtaken.wait(60)
        if number == 4:
            overtaken.set()

    threads = two_at_a_time(hold_back_the_first)
    assert_same(drp.run_study(pores, **SETTINGS, out=tmp_path / "out").table, whole)
    assert_same(pd.read_csv(tmp_path / "out" / "subvolumes.csv"), whole)
    assert len(set(threads)) == 2


def test_ctrl_c_stops_the_running_cubes_and_the_study_goes_on(
    pores, whole, two_at_a_time, tmp_path, monkeypatch
):
    both_running, three_stored, add = threading.Barrier(2), threading.Event(), CubeFolder.add

    def store(folder, index, outcome):
        add(folder, index, outcome)
        if len(folder.journal.rows) == 3:
            three_stored.set()

    def never_end(number):
        if number <= 3:
            return
        assert three_stored.wait(60)
        if both_running.wait(60) == 0:
            _thread.interrupt_main()
        end = time.monotonic() + 60
        while time.monotonic() < end:
            drp.specific_surface(pores)
        outlasted.append(number)

    monkeypatch.setattr(CubeFolder, "add", store)
    outlasted, threads = [], two_at_a_time(never_end)
    # A shell's background job starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            drp.run_study(pores, **SETTINGS, out=tmp_path)
    finally:
        signal.signal(signal.SIGINT, before)
    assert not outlasted
    assert not any(thread.is_alive() for thread in threads)
    assert len(pd.read_csv(tmp_path / "subvolumes.csv")) == 3

    threads = two_at_a_time()
    assert_same(drp.run_study(pores, **SETTINGS, out=tmp_path).table, whole)
    assert len(threads) == 3


def test_no_thread_outlives_a_failure_to_store(pores, two_at_a_time, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(Journal, "add", full)
    threads = two_at_a_time()
    with pytest.raises(OSError, match="No space"):
        drp.run_study(pores, **SETTINGS)
    assert not any(thread.is_alive() for thread in threads)


@pytest.mark.parametrize("error", [MemoryError(), InputError("There is not enough memory.")])
def test_a_cube_that_was_crowded_out_is_solved_alone(pores, whole, two_at_a_time, error):
    def refuse_the_second(number):
        if number == 2:
            raise error

    threads = two_at_a_time(refuse_the_second)
    assert_same(drp.run_study(pores, **SETTINGS).table, whole)
    assert threads[-1] is threading.main_thread()


@pytest.mark.parametrize(
    ("count", "edge", "room", "in_turns", "expected"),
    [
        (30, 128, 64e9, False, (8, 1)),
        (30, 128, 64e9, True, (8, 8)),
        (30, 128, 7e9, False, (4, 2)),
        (30, 128, 1e9, False, (1, 8)),
        (2, 128, 64e9, False, (2, 4)),
        (0, 128, 64e9, False, (1, 8)),
        (30, 20, 64e9, False, (1, 8)),
    ],
)
def test_eight_cores_go_to_as_many_cubes_of_1_gb_as_fit(
    monkeypatch, count, edge, room, in_turns, expected
):
    monkeypatch.setattr(_side_by_side, "thread_count", lambda _: 8)
    monkeypatch.setattr(_side_by_side, "available_memory", lambda: (room, "here"))
    monkeypatch.setattr(_side_by_side, "kernels_take_turns", lambda: in_turns)
    assert Sharing.of(count, edge**3, 1e9, None) == Sharing(*expected)


def test_a_dry_run_says_how_many_cubes_run_at_once(pores, two_at_a_time, tmp_path):
    np.save(tmp_path / "rock.npy", pores)
    line = [
        "study",
        str(tmp_path / "rock.npy"),
        "--size=20",
        f"--out={tmp_path / 'out'}",
        "--dry-run",
    ]
    assert "for each of 2 subvolumes at a time" in CliRunner().invoke(main, line).output
