"""The machine that a benchmark runs on, and the roofline that its bandwidth sets."""

import platform
import time
from importlib.metadata import version

import numba
import numpy as np

BYTES_PER_STEP = 188
"""What a sparse D3Q19 step with a neighbour table moves for each voxel, in float32."""

CAP_PER_CORE = 15e9


@numba.njit(parallel=True, fastmath=True)
def _scale(values: np.ndarray, factor: np.float32) -> None:
    for i in numba.prange(len(values)):
        values[i] *= factor


def bandwidth() -> float:
    """Bytes read and written per second when all threads scale 1 GB in place."""
    values = np.ones(2**28, np.float32)
    seconds = []
    for _ in range(4):
        start = time.perf_counter()
        _scale(values, np.float32(1.0001))
        seconds.append(time.perf_counter() - start)
    return 2 * values.nbytes / min(seconds)


def capped(measured: float) -> float:
    """A few cores of a large server can draw more than they can use."""
    return min(measured, CAP_PER_CORE * numba.get_num_threads())


def describe(*packages: str) -> str:
    from llvmlite.binding import get_host_cpu_name

    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", *packages))
    return (
        f"{numba.get_num_threads()} cores ({platform.machine()}, {get_host_cpu_name()}), "
        f"{platform.system()}, Python {platform.python_version()}, {versions}"
    )
