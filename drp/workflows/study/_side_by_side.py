"""Running independent jobs, such as the cubes of a study, on the cores of this machine.

One job on each core has no threads that wait for each other, and keeps every core busy during the
parts that only one thread can do. Python's threads are enough, as kernels release the interpreter.
"""

import contextvars
import math
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from drp._cores import thread_count
from drp.simulate._available import available_memory
from drp_kernels.runtime.dispatcher import kernels_take_turns, stopped_by
from drp_kernels.runtime.openmp import threads_are_pinned

Value = TypeVar("Value")

# A job may need more than its estimate, and the allocator keeps a reserve for each thread.
_SAFETY = 1.5
_BYTES_PER_THREAD = 100e6
# Smaller jobs spend their time in Python, which only one thread can run at once.
_FEWEST_VOXELS = 48**3
# On Windows, Ctrl-C does not end a wait.
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Sharing:
    """So many ``jobs`` run at once, and each uses so many ``threads``."""

    jobs: int
    threads: int

    @classmethod
    def of(cls, count: int, voxels: int, peak_bytes: float, threads: int | None) -> "Sharing":
        """For ``count`` jobs of this size and memory each, and at most ``threads`` in all."""
        cores = thread_count(threads)
        # Where OpenMP pins its threads, every Python thread lands on the same core.
        if voxels < _FEWEST_VOXELS or threads_are_pinned():
            return cls(1, cores)
        fitting = int(available_memory()[0] / (_SAFETY * peak_bytes + _BYTES_PER_THREAD))
        jobs = cores // math.ceil(cores / max(min(count, fitting), 1))
        # If threaded kernels take turns, each needs all cores. The rest still runs side by side.
        return cls(jobs, cores if kernels_take_turns() else cores // jobs)


def side_by_side(
    job: Callable[[int], Value], indices: Iterable[int], at_once: int
) -> Generator[tuple[int, Value]]:
    """Each index with the value of its job, in the order in which they finish.

    When a job raises, Ctrl-C is pressed or the iterator is closed, the running jobs are stopped at
    their next kernel, and waited for.
    """
    if at_once == 1:
        yield from ((index, job(index)) for index in indices)
        return
    waiting, stop = iter(indices), threading.Event()
    running: dict[Future[Value], int] = {}

    def run(index: int) -> Value:
        with stopped_by(stop):
            return job(index)

    with ThreadPoolExecutor(at_once, "drp-job") as pool:
        try:
            while True:
                # One more waits in the pool, so that no core idles while a value is stored.
                for index in islice(waiting, at_once + 1 - len(running)):
                    running[pool.submit(contextvars.copy_context().run, run, index)] = index
                if not running:
                    return
                done = wait(running, _POLL_SECONDS, FIRST_COMPLETED).done
                for future in sorted(done, key=lambda each: each.exception() is not None):
                    yield running.pop(future), future.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
