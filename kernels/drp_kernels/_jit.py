"""The decorators through which every kernel is compiled."""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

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


def _compile(function: Kernel, **options: Any) -> Kernel:
    function.__qualname__ += f"_{_SHARED_CODE:08x}"
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # No writable cache folder: compile in every process instead.
        return numba.njit(**_OPTIONS, **options)(function)


def serial(function: Kernel) -> Kernel:
    """Compile a function for one thread, and cache it on disk."""
    return _compile(function)


def threaded(function: Kernel) -> Kernel:
    """Compile a function whose ``prange`` loops use all threads, and cache it on disk."""
    return _compile(function, parallel=True)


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
