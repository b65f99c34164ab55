"""Quotas, affinity and memory.high, on mock files laid out as Linux's documentation has them."""

import os
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

import drp
from drp import _cores
from drp.simulate._available import available_memory
from drp.simulate._threads import thread_limit

VERSION_2 = {
    "proc/self/cgroup": "0::/job/step",
    "proc/self/mountinfo": "36 32 0:33 / /cg rw - cgroup2 cgroup2 rw",
}
VERSION_1 = {
    "proc/self/cgroup": "5:cpuset:/other\n3:cpu,cpuacct:/docker/1\n0::/",
    "proc/self/mountinfo": "35 32 0:32 / /set rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 /docker/1 /cg rw shared:1 - cgroup cgroup rw,cpu,cpuacct",
    "cg/cpu.cfs_period_us": 50_000,
}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Makes a machine with these files, on which the process may run on so many cores."""

    def make(files, allowed=16, variables=None):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        monkeypatch.setattr("drp._cgroups._ROOT", tmp_path)
        monkeypatch.setattr(os, "environ", variables or {})
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(allowed)), raising=False)
        _cores._quotas.cache_clear()

    yield make
    _cores._quotas.cache_clear()


@pytest.fixture
def sixteen_cores(monkeypatch):
    numba.get_num_threads()  # Starts the pool with the true number.
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 16)
    monkeypatch.setattr(numba, "get_num_threads", lambda: 16)


@pytest.mark.usefixtures("sixteen_cores")
@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 16),
        (VERSION_2 | {"cg/job/step/cpu.max": "max 100000"}, 16),
        (VERSION_2 | {"cg/job/step/cpu.max": "400000 100000"}, 4),
        (VERSION_2 | {"cg/job/step/cpu.max": "250000 100000"}, 3),
        (VERSION_2 | {"cg/job/step/cpu.max": "10000 100000"}, 1),
        (VERSION_2 | {"cg/job/step/cpu.max": "6400000 100000"}, 16),
        (VERSION_2 | {"cg/job/step/cpu.max": "800000 100000", "cg/job/cpu.max": "2000 1000"}, 2),
        (VERSION_2 | {"cg/job/step/cpu.max": ""}, 16),
        (VERSION_1 | {"cg/cpu.cfs_quota_us": 150_000}, 3),
        (VERSION_1 | {"cg/cpu.cfs_quota_us": -1}, 16),
    ],
)
def test_the_tightest_quota_sets_the_threads(machine, files, cores):
    machine(files)
    assert _cores.thread_count() == _cores.thread_count(99) == cores
    assert _cores.thread_count(2) == min(2, cores)


@pytest.mark.usefixtures("sixteen_cores")
@pytest.mark.parametrize(
    ("allowed", "variables", "cores"),
    [(3, {}, 3), (1, {"OMP_PROC_BIND": "true"}, 4), (3, {"NUMBA_NUM_THREADS": "16"}, 16)],
)
def test_affinity_counts_unless_the_user_has_chosen(machine, allowed, variables, cores):
    machine(VERSION_2 | {"cg/job/cpu.max": "400000 100000"}, allowed, variables)
    assert _cores.thread_count() == cores


def test_a_solve_keeps_to_the_quota_and_leaves_numba_as_it_was(machine):
    before = numba.get_num_threads()
    machine(VERSION_2 | {"cg/job/cpu.max": "100000 100000"})
    with thread_limit(None):
        assert numba.get_num_threads() == 1
    assert numba.get_num_threads() == before


@pytest.mark.parametrize(
    ("high", "most", "room"), [(9000, "max", 4000), (9000, 20_000, 4000), ("max", 20_000, 15_000)]
)
def test_memory_high_is_a_limit(machine, high, most, room):
    memory = {"high": high, "max": most, "current": 8000, "stat": "anon 5000\nactive_file 3000"}
    machine(VERSION_2 | {f"cg/job/memory.{name}": text for name, text in memory.items()})
    assert available_memory() == (room, "under the limit of this container or job")


def test_solves_in_two_python_threads_equal_those_in_one(small_rock):
    def solve(axis):
        return drp.permeability(small_rock, axis=axis).k_voxel

    alone = [solve(axis) for axis in range(3)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solve, [0, 1, 2] * 2)) == pytest.approx(alone * 2, rel=1e-12)
