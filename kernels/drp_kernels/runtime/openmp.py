"""Keeping OpenMP's threads from spinning while they wait for each other.

By default they spin for milliseconds. Beside a busy process, that takes the core from the very
thread that they wait for, and a solve becomes several times slower than on one thread.
"""

import ctypes
import importlib
import os
import threading
from contextlib import suppress
from functools import cache

import numba

_POOL = "numba.np.ufunc.omppool"
_WAITING = ("OMP_WAIT_POLICY", "GOMP_SPINCOUNT", "KMP_BLOCKTIME", "KMP_LIBRARY")
# GNU's runtime then spins for some 20 µs, which is about what it costs to sleep and be woken.
_BRIEF_WAIT = {"OMP_WAIT_POLICY": "passive", "GOMP_SPINCOUNT": "1000"}

_configured = False
_gnu_was_loaded = False


def threads_are_pinned() -> bool:
    """Whether the user has OpenMP tie each thread to a core, the calling thread among them."""
    if binding := os.environ.get("OMP_PROC_BIND", "").strip().lower():
        return binding != "false"
    placed = os.environ.get("OMP_PLACES") or os.environ.get("GOMP_CPU_AFFINITY")
    kinds = set(os.environ.get("KMP_AFFINITY", "").replace(" ", "").split(","))
    return bool(placed or kinds & {"compact", "scatter", "balanced", "explicit"})


def load_runtime() -> None:
    """Load Numba's OpenMP runtime with a brief wait, unless the user has tuned it.

    This starts no thread, so the process may still fork. The runtime reads the variables as it is
    loaded, and they are gone again before a child process could inherit them.
    """
    global _configured, _gnu_was_loaded
    tuned = any(name in os.environ for name in _WAITING) or threads_are_pinned()
    if tuned or str(numba.config.THREADING_LAYER).lower() in ("tbb", "safe", "workqueue"):
        return
    with suppress(AttributeError, OSError):
        _gnu_was_loaded = bool(ctypes.CDLL("libgomp.so.1", os.RTLD_NOLOAD))
    os.environ.update(_BRIEF_WAIT)
    try:
        with suppress(ImportError):  # There is no OpenMP here, and Numba will do without.
            importlib.import_module(_POOL)
            _configured = True
    finally:
        for name in _BRIEF_WAIT:
            del os.environ[name]


def shorten_wait() -> None:
    """Do what `load_runtime` could not, before this Python thread's first threaded kernel."""
    if not _configured:
        return
    runtime = ctypes.CDLL(importlib.import_module(_POOL).__file__)
    if hasattr(runtime, "kmp_set_blocktime"):  # LLVM's and Intel's read the variables later.
        runtime.kmp_set_blocktime(0)
    elif _gnu_was_loaded and hasattr(runtime, "GOMP_parallel"):
        _park_a_team()


@cache
def _park_a_team() -> None:
    """Shorten the wait of a GNU runtime that another package has loaded with its defaults.

    It has no call for that. But its manual says, under GOMP_SPINCOUNT, that it spins only 100
    times if it has more threads than there are cores. So it is given one more, which sleeps.
    """
    runtime = ctypes.CDLL(importlib.import_module(_POOL).__file__)
    parked = threading.Event()

    def park() -> None:
        runtime.GOMP_parallel(runtime.omp_get_thread_num, None, 2, 0)
        parked.set()
        threading.Event().wait()  # A team lasts as long as the thread that started it.

    with suppress(RuntimeError):  # No more threads are allowed.
        threading.Thread(target=park, name="drp-openmp", daemon=True).start()
        parked.wait(1)
