"""The decorators through which every kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba

Kernel = Callable[..., Any]

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def _compile(function: Kernel, **options: Any) -> Kernel:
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
