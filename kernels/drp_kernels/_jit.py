"""The decorators through which every kernel is compiled."""

import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from drp_kernels.runtime.compatibility import numba_must_suit

with numba_must_suit():  # These build on Numba's internals.
    from numba.core import event
    from numba.extending import register_jitable

    from drp_kernels import _simd  # noqa: F401
    from drp_kernels.runtime import openmp
    from drp_kernels.runtime.cache import TolerantCache
    from drp_kernels.runtime.dispatcher import SerialKernel, ThreadedKernel

Kernel = Callable[..., Any]

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
# No wrappers for calls from Python, and no reference counting.
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}

# Numba renews a cached kernel only when the kernel's own file changes. Code that kernels share
# lives in the modules with a leading underscore, so their checksum joins each cache entry's name.
_SHARED_CODE = zlib.crc32(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("_*.py")))
)


def _compile(function: Kernel, kind: type | None, **options: Any) -> Kernel:
    function.__qualname__ += f"_{_SHARED_CODE:08x}"
    kernel: Any = numba.njit(no_cfunc_wrapper=True, **_OPTIONS, **options)(function)
    if kernel is function:  # NUMBA_DISABLE_JIT is set.
        return function
    with numba_must_suit():
        kernel.__class__ = kind or type(kernel)
        with suppress(RuntimeError):  # No writable cache folder: compile in every process instead.
            kernel._cache = TolerantCache(function)
    return kernel


def serial(function: Kernel) -> Kernel:
    """Compile a function for one thread, and cache it on disk."""
    return _compile(function, SerialKernel)


def threaded(function: Kernel) -> Kernel:
    """Compile a function whose ``prange`` loops use all threads, and cache it on disk.

    Call it from Python only: there it can wait for its turn, where threads must take turns.
    """
    return _compile(function, ThreadedKernel, parallel=True)


def unchecked(function: Kernel) -> Kernel:
    """Like ``serial``, for the trial of the vector code that every other kernel waits for."""
    return _compile(function, None)


def helper(function: Kernel) -> Kernel:
    """Compile a function that only kernels call, and that allocates nothing."""
    # Unlike njit, this does not compile it anew for each constant that it is given.
    return register_jitable(**_INTERNAL, **_OPTIONS)(function)


def inline(function: Kernel) -> Kernel:
    """Like ``helper``, for a small function that must dissolve into the loop that calls it."""
    return register_jitable(forceinline=True, **_INTERNAL, **_OPTIONS)(function)


class _Announcer(event.Listener):
    """Says once that kernels are being compiled, so that the wait is not taken for a hang."""

    announced = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith(__package__):
            self.announced = True
            logging.getLogger(__package__).warning(
                "Compiling the kernels for this processor. This takes up to a minute, "
                "and is kept for later runs."
            )

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
openmp.load_runtime()
