"""Files are written whole or not at all, whenever the writing is cut short."""

import errno
import itertools
import os
import pickle
import signal
from functools import partial

import numpy as np
import pandas as pd
import pytest

import drp
from drp import _files
from drp.workflows._output import check_free, write_files, write_folder

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="kills a forked process")

FILES = {"a.txt": "first", "b.json": {"k": np.nan}, "c.png": b"\x89PNG"}
WHOLE = {"a.txt": b"first\n", "b.json": b'{\n  "k": null\n}\n', "c.png": b"\x89PNG"}
OLD, NEW = np.zeros((2, 3, 4), np.uint8), np.ones((4, 3, 2), np.uint8)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.glob("[!.]*")}


def fail_at(patch, step, fail):
    """Call ``fail`` before this one of the calls that change the disk."""
    steps = itertools.count()

    def call(real, *arguments, **options):
        if next(steps) == step:
            fail()
        return real(*arguments, **options)

    for name in ("mkdir", "fsync", "replace", "unlink", "rmdir"):
        patch.setattr(os, name, partial(call, getattr(os, name)))
    return steps


def killed_at(step, write):
    """Whether the process was still writing at that step, and so got SIGKILL."""
    if not (child := os.fork()):
        try:
            fail_at(pytest.MonkeyPatch(), step, lambda: os.kill(os.getpid(), signal.SIGKILL))
            write()
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return bool(status)


def killed_between_two_moves(tmp_path):
    for step in itertools.count():
        out = tmp_path / str(step)
        assert killed_at(step, lambda out=out: write_folder(out, FILES))
        if len(contents(out)) == 2:
            return out


def no_space():
    raise OSError(errno.ENOSPC, "No space left on device")


@needs_fork
def test_a_folder_killed_at_any_step_is_whole_or_free(tmp_path):
    counts = set()
    for step in itertools.count():
        out = tmp_path / str(step)
        if not killed_at(step, lambda out=out: write_folder(out, FILES)):
            break
        counts.add(len(contents(out)))
        if contents(out) != WHOLE:
            check_free(out)
            write_folder(out, {"other.txt": "job"})
            assert os.listdir(out) == ["other.txt"]
    assert counts == {0, 1, 2, 3}


@needs_fork
def test_a_retry_that_is_killed_too_leaves_the_folder_free(tmp_path):
    for step in range(12):
        out = killed_between_two_moves(tmp_path / str(step))
        assert killed_at(step, lambda out=out: write_folder(out, FILES))
        check_free(out)
        assert contents(write_folder(out, FILES)) == WHOLE


@needs_fork
@pytest.mark.parametrize("name", ["a.txt", "c.png", "notes.txt"])
def test_what_a_user_saves_among_the_remains_is_kept(tmp_path, name):
    out = killed_between_two_moves(tmp_path)
    (out / name).write_text("mine!\n")
    with pytest.raises(drp.InputError, match="not empty"):
        check_free(out)
    write_folder(out, {"other.txt": "job"})
    assert contents(out) == {name: b"mine!\n", "other.txt": b"job\n"}


def test_a_file_that_appears_during_a_job_is_not_replaced(tmp_path):
    (tmp_path / "c.png").write_bytes(b"mine")
    with pytest.raises(drp.InputError, match=r"c\.png exists already"):
        write_folder(tmp_path, FILES)
    assert os.listdir(tmp_path) == ["c.png"]
    assert contents(tmp_path) == {"c.png": b"mine"}


def test_the_hidden_folder_of_an_earlier_release_neither_blocks_nor_is_removed(tmp_path):
    (tmp_path / ".drp-k3_x9abc").mkdir()
    check_free(tmp_path)
    write_folder(tmp_path, FILES)
    assert set(os.listdir(tmp_path)) == {*FILES, ".drp-k3_x9abc"}


def test_a_failure_at_any_step_keeps_all_old_files_or_gives_all_new(tmp_path, monkeypatch):
    old, named = dict.fromkeys(FILES, b"old"), set()
    for step in range(70):
        out = write_folder(tmp_path / str(step), old)
        with monkeypatch.context() as patch:
            steps = fail_at(patch, step, no_space)
            try:
                write_files({out / name: each for name, each in FILES.items()}, overwrite=True)
                expected = WHOLE
            except drp.InputError as error:
                named.add(str(error).replace(f"{out}{os.sep}", ""))
                expected = old
        assert contents(out) == expected
    assert next(steps) < step
    assert named == {f"Cannot write {name}: No space left on device." for name in FILES}


def test_overwriting_never_removes_a_folder_of_that_name(tmp_path):
    write_folder(tmp_path / "b.json", {"thesis.txt": "years"})
    with pytest.raises(drp.InputError, match=r"b\.json"):
        write_files({tmp_path / name: each for name, each in FILES.items()}, overwrite=True)
    assert os.listdir(tmp_path) == ["b.json"]
    assert contents(tmp_path / "b.json") == {"thesis.txt": b"years\n"}


@needs_fork
@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("name", ["scan.tif", "scan.raw"])
def test_a_killed_volume_never_gets_the_wrong_header_and_can_be_redone(tmp_path, name, overwrite):
    for step in itertools.count():
        file = tmp_path / str(step) / name
        if overwrite:
            drp.write_volume(file, OLD)
        if not killed_at(step, lambda file=file: drp.write_volume(file, NEW, overwrite=overwrite)):
            break
        whole = len(contents(file.parent)) == 1 + name.endswith(".raw")
        if whole:
            assert drp.read_volume(file).data.tolist() in (OLD.tolist(), NEW.tolist())
        drp.write_volume(file, NEW, overwrite=overwrite or whole)
        assert not list(file.parent.glob(".*"))
    assert step > 5


WRITERS = {
    "t.csv": lambda file: drp.write_table(pd.DataFrame({"a": [1.0]}), file),
    "t.xlsx": lambda file: drp.write_table(pd.DataFrame({"a": [1.0]}), file),
    "w.las": lambda file: drp.write_well(pd.DataFrame({"depth": [1, 2], "vp": [3.0, 3.1]}), file),
    "v.tif": lambda file: drp.write_volume(file, NEW, overwrite=True),
    "v.raw": lambda file: drp.write_volume(file, NEW, overwrite=True),
    "v.vti": lambda file: drp.write_vti(file, NEW > 0, overwrite=True),
    "v.stl": lambda file: drp.write_stl(file, NEW > 0, overwrite=True),
    "t.json": lambda file: drp.fit_trend([0.1, 0.2, 0.3], [1, 9, 40], "kozeny_carman").save(file),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_writer_names_its_file_keeps_the_old_one_and_waits(tmp_path, monkeypatch, name):
    (file := tmp_path / name).write_bytes(b"old")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: no_space())
        with pytest.raises(drp.InputError) as failure:
            WRITERS[name](file)
    assert str(pickle.loads(pickle.dumps(failure.value))).startswith(f"Cannot write {file}: No sp")
    assert failure.value.errno == errno.ENOSPC
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]

    tries, replace = itertools.count(1), os.replace

    def held_twice(source, target):
        if next(tries) % 3:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held_twice)
    with monkeypatch.context() as patch:
        patch.setattr(_files, "_PATIENCE_SECONDS", 0)
        with pytest.raises(drp.InputError, match="Access is denied"):
            WRITERS[name](file)
    assert file.read_bytes() == b"old"
    WRITERS[name](file)
    assert file.read_bytes() != b"old"
