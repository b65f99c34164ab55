"""How many threads the kernels may use: the cores that this process has been given."""

import math
import os
import time
from contextlib import suppress
from functools import lru_cache

import numba

from drp._cgroups import control_groups
from drp_kernels.runtime.openmp import threads_are_pinned

_QUOTA_FILES = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}
# Reading the quota takes a millisecond, which a small solve would notice.
_QUOTA_SECONDS = 5


def thread_count(threads: int | None = None) -> int:
    """The threads for a job that asks for at most so many, or with None for Numba's setting."""
    return min(threads or numba.get_num_threads(), usable_cores())


def usable_cores() -> int:
    """Numba counts the cores once, when it is imported, and knows nothing of quotas."""
    cores: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    if os.environ.get("NUMBA_NUM_THREADS"):
        return cores
    # Where OpenMP pins its threads, this thread's own affinity is a single core.
    if hasattr(os, "sched_getaffinity") and not threads_are_pinned():
        cores = min(cores, len(os.sched_getaffinity(0)))
    return min([cores, *_quotas(time.monotonic() // _QUOTA_SECONDS)])


@lru_cache(1)
def _quotas(_when: float) -> tuple[int, ...]:
    """In cores, rounded up so that none of the quota is left unused."""
    quotas = []
    for folder, version in control_groups("cpu"):
        with suppress(OSError, ValueError):  # No such file, or the quota is "max".
            text = " ".join((folder / name).read_text() for name in _QUOTA_FILES[version])
            quota, period = map(int, text.split())
            if quota > 0 and period > 0:
                quotas.append(math.ceil(quota / period))
    return tuple(quotas)
