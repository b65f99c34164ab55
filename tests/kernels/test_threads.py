"""OpenMP's wait and Numba's thread pools. They are set once, so each test has its own process."""

import ctypes.util
import os
import re
import subprocess
import sys

import pytest

from drp_kernels.runtime.crowding import Crowding
from drp_kernels.runtime.openmp import threads_are_pinned

TUNING = ("OMP_", "GOMP_", "KMP_", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER")
needs_gnu = pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="needs GNU's OpenMP")

KERNEL = """
import threading
import numba, numpy as np
from drp_kernels._jit import threaded

@threaded
def count_up(team, values):
    for i in range(team[0], len(values), team[1]):
        values[i] += 1

@threaded
def name_threads(team, ids):
    ids[team[0]] = numba.get_thread_id()
"""

TWO_THREADS = """
from concurrent.futures import ThreadPoolExecutor

def work(_):
    values = np.zeros(200_000)
    together.wait()
    for _ in range(200):
        count_up(values)
    return values.min(), values.max()

together = threading.Barrier(2)
with ThreadPoolExecutor(2) as pool:
    print(*np.ravel(list(pool.map(work, range(2)))), numba.threading_layer())
"""

LEFT_IN_THE_ENVIRONMENT = """
import os, drp_kernels._jit, numba.np.ufunc.omppool
print(sorted(each for each in os.environ.items() if "OMP_" in each[0]))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("threads")
    (folder / "tiny_kernel.py").write_text(KERNEL)
    plain = {name: value for name, value in os.environ.items() if not name.startswith(TUNING)}

    def run(code, **variables):
        command = [sys.executable, "-c", code]
        done = subprocess.run(
            command, env=plain | variables, cwd=folder, capture_output=True, text=True, timeout=240
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


# The counts for each policy are those in the manual of GNU's OpenMP, under GOMP_SPINCOUNT.
@needs_gnu
@pytest.mark.parametrize(
    ("own", "spins"),
    [
        ({}, 1000),
        ({"OMP_WAIT_POLICY": "active"}, 30_000_000_000),
        ({"OMP_WAIT_POLICY": "passive"}, 0),
        ({"GOMP_SPINCOUNT": "77"}, 77),
    ],
)
def test_the_wait_is_brief_unless_the_user_has_set_it(run, own, spins):
    given = own | {"OMP_DISPLAY_ENV": "verbose"}
    done = run(LEFT_IN_THE_ENVIRONMENT, **given)
    assert re.findall(r"GOMP_SPINCOUNT = '(\d+)'", done.stderr) == [str(spins)]
    assert done.stdout.strip() == str(sorted(given.items()))


@needs_gnu
@pytest.mark.parametrize(("own", "parked"), [({}, True), ({"GOMP_SPINCOUNT": "77"}, False)])
def test_a_runtime_that_another_package_loaded_first_is_slowed_too(run, own, parked):
    code = """
import ctypes; ctypes.CDLL("libgomp.so.1")
from tiny_kernel import *
count_up(np.zeros(9))
print([thread.name for thread in threading.enumerate()])
"""
    assert ("drp-openmp" in run(code, NUMBA_THREADING_LAYER="omp", **own).stdout) == parked


@pytest.mark.parametrize("layer", ["workqueue", pytest.param("omp", marks=needs_gnu)])
def test_two_python_threads_run_a_threaded_kernel_at_once(run, layer):
    code = "from tiny_kernel import *" + TWO_THREADS
    done = run(code, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2")
    assert done.stdout.split() == ["200.0"] * 4 + [layer]


@pytest.mark.parametrize(
    ("variables", "pinned"),
    [
        ({}, False),
        ({"OMP_PROC_BIND": "spread"}, True),
        ({"OMP_PLACES": "cores"}, True),
        ({"OMP_PLACES": "cores", "OMP_PROC_BIND": "FALSE"}, False),
        ({"KMP_AFFINITY": "granularity=fine, compact"}, True),
        ({"KMP_AFFINITY": "disabled"}, False),
    ],
)
def test_pinned_threads_are_recognised(monkeypatch, variables, pinned):
    monkeypatch.setattr(os, "environ", variables)
    assert threads_are_pinned() == pinned


def share_of_time_at_rest(cores_at):
    """Over a minute of kernels of 5 ms, for a team that gets ``cores_at(second)``."""
    crowding, resting = Crowding(), []
    for now in (step / 200 for step in range(12_000)):
        resting.append(crowding.team_rests(now))
        if not resting[-1]:
            crowding.record(now, now + 0.005, 0.005 * cores_at(now))
    return sum(resting) / len(resting)


def test_a_team_rests_only_while_it_gets_less_than_a_core():
    assert share_of_time_at_rest(lambda _: 1.0) == 0
    assert share_of_time_at_rest(lambda now: 0 if now % 1 > 0.95 else 1.9) == 0
    assert share_of_time_at_rest(lambda _: 0.2) > 0.9
    assert 0.45 < share_of_time_at_rest(lambda now: 0.2 if now < 30 else 1.9) < 0.55


def test_a_starved_team_gives_its_work_to_one_thread_for_a_while(run):
    code = """
import time
from tiny_kernel import *

def threads_at(second, lasting):
    time.perf_counter = iter([second, second + lasting]).__next__
    ids = np.full(2, -1)
    name_threads(ids)
    print(*ids, numba.get_num_threads())

name_threads(np.full(2, -1))
later = time.perf_counter() + 100
for second, lasting in [(0, 10), (11, 0), (14, 0)]:
    threads_at(later + second, lasting)
"""
    assert run(code, NUMBA_NUM_THREADS="2").stdout.splitlines() == ["0 1 2", "0 0 2", "0 1 2"]
