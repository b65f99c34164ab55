"""How many threads the kernels use."""

from collections.abc import Iterator
from contextlib import contextmanager

import numba

from drp._cores import thread_count


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Use at most this many threads inside the block, and no more than the process has cores.

    None stands for Numba's own setting. Each Python thread has a limit of its own.
    """
    before = numba.get_num_threads()
    numba.set_num_threads(int(thread_count(threads)))
    try:
        yield
    finally:
        numba.set_num_threads(before)


def threads_for(nodes: int) -> int:
    """The threads worth waking for a pass over this many nodes."""
    return max(1, min(numba.get_num_threads(), nodes // 2048))
