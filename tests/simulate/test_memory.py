import re
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import drp
from drp.simulate import _available, _memory

STEPPING = {"method": "stepping", "max_iterations": 45}


def allow(monkeypatch, room):
    monkeypatch.setattr(_memory, "available_memory", lambda: (room, "here"))
    monkeypatch.setattr(_memory, "_ALWAYS_FITS", 0)


def study(pores, **options):
    return drp.run_study(pores, 3, len(pores) - 1, threads=1, **options)


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
@pytest.mark.parametrize(
    ("job", "porosity"),
    [
        (drp.permeability, 0.2),
        (drp.permeability, 0.6),
        (partial(drp.permeability, boundary="periodic"), 0.3),
        (partial(drp.permeability, tolerance=1e-6), 0.3),
        (partial(drp.permeability, fields=True), 0.3),
        (partial(drp.permeability, **STEPPING), 0.3),
        (partial(drp.permeability, **STEPPING, tolerance=1e-6, fields=True), 0.3),
        (drp.permeability_tensor, 0.3),
        (partial(drp.permeability_tensor, boundary="periodic"), 0.3),
        (partial(drp.permeability_tensor, **STEPPING), 0.3),
        (lambda pores: drp.extrapolate_resolution(pores[::2, ::2, ::2]), 0.3),
        (partial(drp.permeability, walls="smooth"), 0.05),
        (partial(drp.permeability, walls="smooth"), 0.3),
        (partial(drp.permeability, walls="smooth", boundary="periodic"), 0.2),
        (partial(drp.formation_factor, walls="smooth"), 0.3),
        (partial(study, walls="smooth"), 0.3),
        (study, 0.3),
        (study, 0.15),
        (study, 0.05),
    ],
)
def test_the_estimate_is_within_a_quarter_of_the_peak(make_blobs, monkeypatch, job, porosity):
    monkeypatch.setattr(_memory.Memory, "within", lambda job, _room: job)
    assert_estimate_is_near_the_peak(make_blobs, monkeypatch, job, porosity)


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
@pytest.mark.parametrize("job", [drp.permeability, drp.formation_factor])
@pytest.mark.parametrize(("porosity", "walls"), [(0.2, "voxel"), (0.6, "voxel"), (0.6, "smooth")])
def test_so_is_that_of_the_lean_path(make_blobs, monkeypatch, job, porosity, walls):
    monkeypatch.setattr(_memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(_memory.Memory, "within", lambda job, _room: replace(job, lean=True))
    assert_estimate_is_near_the_peak(make_blobs, monkeypatch, partial(job, walls=walls), porosity)


def assert_estimate_is_near_the_peak(make_blobs, monkeypatch, job, porosity):
    job(make_blobs((16,) * 3, 0.5))  # Loading the kernels is no part of it.
    pores = make_blobs((56,) * 3, porosity, width=2)
    tracemalloc.start()
    try:
        job(pores)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    allow(monkeypatch, 0.75 * peak)
    with pytest.raises(drp.InputError, match="not enough memory"):
        job(pores)
    allow(monkeypatch, 1.25 * peak)
    job(pores)


def test_the_size_that_a_refusal_suggests_fits(make_blobs, monkeypatch):
    pores = make_blobs((56,) * 3)
    allow(monkeypatch, 5e6)
    with pytest.raises(drp.InputError, match="drp upscale") as refusal:
        drp.permeability(pores)
    edge = int(re.search(r"up to (\d+)", str(refusal.value))[1])
    assert drp.permeability(pores[:edge, :edge, :edge]).converged
    with pytest.raises(drp.InputError, match="not enough memory"):
        drp.permeability(pores[: edge + 6, : edge + 6, : edge + 6])


def test_isolated_pores_do_not_count(monkeypatch):
    pores = np.zeros((40, 40, 40), bool)
    pores[:, :8], pores[1:-1, 10:22] = True, True
    allow(monkeypatch, 8e6)
    assert drp.permeability(pores).connected_porosity == 0.2


@pytest.mark.parametrize(
    ("group", "mount", "names"),
    [
        ("0::/job/step", "/ /cg rw - cgroup2 cgroup2 rw", ("max", "current", "")),
        (
            "4:memory:/docker/1/job/step\n3:cpu:/",
            "/docker/1 /cg rw shared:1 - cgroup cgroup rw,memory",
            ("limit_in_bytes", "usage_in_bytes", "total_"),
        ),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(tmp_path, monkeypatch, group, mount, names):
    limit, use, prefix = names
    files = {"proc/self/cgroup": group, "proc/self/mountinfo": f"36 32 0:33 {mount}"}
    for folder, most in (("cg/job", 9000), ("cg/job/step", "max")):
        files[f"{folder}/memory.{limit}"], files[f"{folder}/memory.{use}"] = most, 8000
        files[f"{folder}/memory.stat"] = f"anon 5000\n{prefix}inactive_file 3000"
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr("drp._cgroups._ROOT", tmp_path)
    assert _available.available_memory() == (4000, "under the limit of this container or job")


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on data")
def test_a_scan_larger_than_the_limit_is_refused_without_being_read(tmp_path):
    scan = np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.uint8, (2000,) * 3)
    scan[0, 0, 0] = 1  # The file is sparse.
    del scan
    limited = "ulimit -d 3000000; exec $0 -m drp permeability a.npy --pore-value 0"
    run = subprocess.run(["sh", "-c", limited, sys.executable], cwd=tmp_path, capture_output=True)
    assert run.returncode == 2
    assert re.search(rb"needs about [\d,.]+ GB.*A subvolume of up to \d+", run.stderr)
