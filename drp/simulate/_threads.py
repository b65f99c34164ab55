"""How many threads the kernels use."""

from collections.abc import Iterator
from contextlib import contextmanager

import numba


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Use at most this many threads inside the block. None leaves Numba's setting alone."""
    if threads is None:
        yield
        return
    before = numba.get_num_threads()
    numba.set_num_threads(min(int(threads), numba.config.NUMBA_NUM_THREADS))
    try:
        yield
    finally:
        numba.set_num_threads(before)


def threads_for(nodes: int) -> int:
    """The threads worth waking for a pass over this many nodes."""
    return max(1, min(numba.get_num_threads(), nodes // 2048))
