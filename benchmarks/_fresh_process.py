"""What can only be measured in a new process: start-up, compilation, memory and poromics."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SMALL_SOLVE = (
    "import drp, numpy; drp.permeability(numpy.random.default_rng(0).random((32,) * 3) < 0.7)"
)


def seconds(*arguments: str, cache: str | None = None) -> float:
    """The wait for ``python ARGUMENTS``. An empty ``cache`` folder makes it compile."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, env=environment, cwd=folder
        )
        elapsed = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed:\n{done.stderr.decode()}")
    if cache and b"Compiling" not in done.stderr:
        sys.exit(f"{' '.join(arguments)} compiled without saying so.")
    return elapsed


def compilation_seconds(*arguments: str) -> float:
    """How much longer a command takes the first time."""
    with tempfile.TemporaryDirectory() as cache:
        first = seconds(*arguments, cache=cache)
    seconds(*arguments)
    return first - seconds(*arguments)


def _ask(job: str, pores: np.ndarray, cap: float | None = None) -> dict | None:
    """Run a job of this file on an image. None if it outlasts ``cap`` seconds and its set-up."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "pores.npy"), pores)
        command = [sys.executable, __file__, job, folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
            warm = next((line for line in child.stdout if line.startswith("warm ")), "warm 0")
            try:
                child.communicate(timeout=cap and cap + float(warm.split()[1]))
            except subprocess.TimeoutExpired:
                child.kill()
                return None
        if child.returncode:
            sys.exit(f"The {job} job failed.")
        return json.loads(Path(folder, "answer.json").read_text())


def bytes_per_kept_voxel(pores: np.ndarray, method: str) -> float:
    """The peak memory of a solve, above 6 bytes for each voxel of the image. Needs Linux."""
    answer = _ask(method, pores)
    return (answer["bytes"] - 6 * pores.size) / answer["kept"]


def poromics_solve(pores: np.ndarray, cap: float) -> dict | None:
    """The seconds, steps and k in voxel² of poromics with its defaults."""
    return _ask("poromics", pores, cap)


def _resident_bytes(field: str) -> int:
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(status[field].split()[0])


def _memory_job(method: str, path: Path) -> dict:
    import warnings

    import drp

    warnings.simplefilter("ignore", drp.DrpWarning)
    # Stepping has all its arrays from the first step on.
    limit = 200 if method == "stepping" else None
    drp.permeability(np.ones((20, 20, 20), bool), method=method, max_iterations=limit)
    before = _resident_bytes("VmRSS")
    pores = np.load(path)
    flow = drp.permeability(pores, method=method, max_iterations=limit)
    return {
        "bytes": _resident_bytes("VmHWM") - before,
        "kept": flow.connected_porosity * pores.size,
    }


def _poromics_job(path: Path) -> dict:
    # Taichi's search for a GPU can crash where there is none.
    os.environ.setdefault("TI_ARCH", "x64" if platform.machine() == "x86_64" else "arm64")
    import poromics

    pores, voxel_size = np.load(path), 1e-6
    # Every call compiles, so the time of one with hardly any steps is taken off.
    start = time.perf_counter()
    poromics.permeability_lbm(pores, axis=0, voxel_size=voxel_size, n_steps=2, verbose=False)
    set_up = time.perf_counter() - start
    print(f"warm {set_up}", flush=True)
    start = time.perf_counter()
    result = poromics.permeability_lbm(pores, axis=0, voxel_size=voxel_size, verbose=False)
    return {
        "seconds": time.perf_counter() - start - set_up,
        "steps": int(result.n_iterations),
        "k_voxel": float(result.k) / voxel_size**2,
    }


if __name__ == "__main__":
    job, folder = sys.argv[1], Path(sys.argv[2])
    image = folder / "pores.npy"
    answer = _poromics_job(image) if job == "poromics" else _memory_job(job, image)
    (folder / "answer.json").write_text(json.dumps(answer))
