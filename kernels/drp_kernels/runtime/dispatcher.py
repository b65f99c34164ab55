"""Calling kernels from several Python threads at once, and stopping those threads."""

import gc
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numba
from numba.core.registry import CPUDispatcher

from drp_kernels.runtime import openmp
from drp_kernels.runtime.compatibility import check_pool, check_vector_code
from drp_kernels.runtime.crowding import Crowding


class _ThisThread(threading.local):
    stop: threading.Event | None = None
    takes_turns: bool | None = None

    def __init__(self) -> None:
        self.crowding = Crowding()


_this_thread = _ThisThread()
_turn = threading.Lock()


def _renew_turn() -> None:
    global _turn
    _turn = threading.Lock()  # The thread that held it did not come along.


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_turn)


def kernels_take_turns() -> bool:
    """Whether only one threaded kernel can run at a time. This starts Numba's threads.

    Numba's own pool, which serves where there is no OpenMP or TBB, aborts the process otherwise.
    """
    numba.get_num_threads()
    return bool(numba.threading_layer() == "workqueue")


@contextmanager
def stopped_by(stop: threading.Event) -> Iterator[None]:
    """Once ``stop`` is set, this thread's next kernel raises ``KeyboardInterrupt``.

    Ctrl-C itself reaches only the main thread.
    """
    before, _this_thread.stop = _this_thread.stop, stop
    try:
        yield
    finally:
        _this_thread.stop = before


@contextmanager
def _no_collections() -> Iterator[None]:
    """The compiler makes millions of objects, which Python would search again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextmanager
def _alone_if_crowded() -> Iterator[None]:
    """One thread then does the shares of all, one after another, so no result changes."""
    threads, crowding, start = numba.get_num_threads(), _this_thread.crowding, time.perf_counter()
    if threads == 1:
        yield
    elif crowding.team_rests(start):
        try:
            numba.set_num_threads(1)
            yield
        finally:
            numba.set_num_threads(threads)
    else:
        used = time.process_time()
        yield
        crowding.record(start, time.perf_counter(), time.process_time() - used)


class SerialKernel(CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        """Also the way by which a kernel is loaded from the cache."""
        with _no_collections():
            check_vector_code()
            return super().compile(sig)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if (stop := _this_thread.stop) is not None and stop.is_set():
            raise KeyboardInterrupt
        return super().__call__(*arguments, **named)


class ThreadedKernel(SerialKernel):
    def compile(self, sig: Any) -> Any:
        check_pool()
        return super().compile(sig)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if _this_thread.takes_turns is None:
            _this_thread.takes_turns = kernels_take_turns()
            if numba.threading_layer() == "omp":
                openmp.shorten_wait()
        with _turn if _this_thread.takes_turns else nullcontext(), _alone_if_crowded():
            return super().__call__(*arguments, **named)
