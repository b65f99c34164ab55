"""The decorators through which every kernel is compiled."""

import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

from drp_kernels.runtime.compatibility import numba_must_suit

with numba_must_suit():  # These build on Numba's internals.
    from numba.core import event
    from numba.extending import register_jitable

    from drp_kernels import _simd  # noqa: F401
    from drp_kernels._team import launcher
    from drp_kernels.runtime import openmp
    from drp_kernels.runtime.cache import TolerantCache
    from drp_kernels.runtime.deferred import DeferringCompiler
    from drp_kernels.runtime.dispatcher import SerialKernel, ThreadedKernel

Kernel = Callable[..., Any]
Team = tuple[int, int]
"""A thread's number, and the number of threads."""

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
# No wrappers for calls from Python, and no reference counting.
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
_INTERNAL_OPTIONS = {"pipeline_class": DeferringCompiler, **_INTERNAL, **_OPTIONS}

# Numba renews a cached kernel only when the kernel's own file changes. Code that kernels share
# lives in the modules with a leading underscore, so their checksum joins each cache entry's name.
_SHARED_CODE = zlib.crc32(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("_*.py")))
)


def _compile(function: Kernel, kind: type | None) -> Kernel:
    function.__qualname__ += f"_{_SHARED_CODE:08x}"
    kernel: Any = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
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
    """Compile a function that each thread of a team runs, and cache it on disk.

    Its first argument is the `Team`, and it allocates nothing. Call it from Python with the other
    arguments, and with ``threads=`` for another number than Numba's.
    """

    def start(threads: int, *arguments: Any) -> None:
        _launch(threads, arguments)  # type: ignore[name-defined]  # noqa: F821

    # The cache goes by a function's name and file, and could not store a closure.
    own = function.__code__
    code = start.__code__.replace(
        co_name=own.co_name, co_filename=own.co_filename, co_firstlineno=own.co_firstlineno
    )
    names = {"__name__": function.__module__, "_launch": member(function)}
    starter = FunctionType(code, names)
    starter.__qualname__ = function.__qualname__
    kernel = leader(starter)

    @wraps(function)
    def call(*arguments: Any, threads: int | None = None) -> None:
        kernel(threads or numba.get_num_threads(), *arguments)

    return call


def member(function: Kernel) -> Kernel:
    """Like ``threaded``, for a ``leader`` to call as ``function(threads, other_arguments)``."""
    return launcher(numba.njit(**_INTERNAL_OPTIONS)(function))


def leader(function: Kernel) -> Kernel:
    """Compile a function that sets teams of threads to work, and cache it on disk.

    Call it from Python only: there it can wait for its turn, where threads must take turns.
    """
    return _compile(function, ThreadedKernel)


def unchecked(function: Kernel) -> Kernel:
    """Like ``serial``, for the trial of the vector code that every other kernel waits for."""
    return _compile(function, None)


def helper(function: Kernel) -> Kernel:
    """Compile a function that only kernels call, and that allocates nothing."""
    # Unlike njit, this does not compile it anew for each constant that it is given.
    return register_jitable(**_INTERNAL_OPTIONS)(function)


def inline(function: Kernel) -> Kernel:
    """Like ``helper``, for a small function that must dissolve into the loop that calls it."""
    return register_jitable(forceinline=True, **_INTERNAL_OPTIONS)(function)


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
