import io
import math
import re
import signal
import subprocess
import sys

import pytest

import drp
from drp import _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(
    ("job", "label"),
    [
        (drp.permeability, "Solving"),
        (lambda rock, **given: drp.permeability(rock, method="stepping", **given), "Solving"),
        (lambda rock, **given: drp.permeability_tensor(rock, boundary="periodic", **given), "Solv"),
        (lambda rock, **given: drp.run_study(rock, 4, 16, **given), "4/4"),
    ],
)
def test_progress_shows_only_where_someone_watches(small_rock, monkeypatch, job, label):
    def shown(kind, **options):
        monkeypatch.setattr(sys, "stderr", kind())
        job(small_rock, **options)
        return sys.stderr.getvalue()

    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    assert label in shown(Terminal)
    assert re.search(r"\[\d\d:\d\d<", shown(Notebook))
    assert shown(io.StringIO) == shown(Terminal, progress=False) == ""


def test_half_the_digits_are_half_the_wait(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with _progress.SolveProgress(shown=True) as report:
        report(0, math.inf)
        report(0, 1e4)
        assert sys.stderr.getvalue() == ""  # A short solve shows nothing.
        monkeypatch.setattr(_progress.time, "monotonic", lambda: 1e18)
        report(0, 1e2)
    assert "50%" in sys.stderr.getvalue()
    with _progress.SolveProgress(shown=True, expected_seconds=600):
        assert "roughly 10 min" in sys.stderr.getvalue()


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_ctrl_c_ends_the_command_inside_a_call_that_would_take_hours():
    program = (
        "import hashlib, signal\nfrom drp.cli._console import plain_console\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with plain_console():\n"
        "    print(flush=True); hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.3)
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 130
        finally:
            process.kill()
