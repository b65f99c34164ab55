"""Whether the hand-written vector code suits the installed Numba and llvmlite.

It builds on their internals, which any release may change. So it is tried, and no list of
releases is trusted. The trial is cached like a kernel, and then takes milliseconds.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import llvmlite
import numba
from llvmlite import binding

from drp_kernels.runtime import UnsuitableNumbaError

_TESTED = "numba==0.68.*"


@contextmanager
def numba_must_suit() -> Iterator[None]:
    """Blame any failure inside the block on the installed releases."""
    try:
        yield
    except (MemoryError, UnsuitableNumbaError):
        raise
    except Exception as error:
        if isinstance(error.__cause__, KeyboardInterrupt):
            raise
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise UnsuitableNumbaError(
            f"drp's kernels do not work with Numba {numba.__version__} and llvmlite "
            f"{llvmlite.__version__} ({type(error).__name__}: {cause}). Upgrade drp, or install "
            f'a Numba that it was tested with: pip install "{_TESTED}".'
        ) from error


@cache
def check_vector_code() -> None:
    """Raise ``UnsuitableNumbaError`` unless the vector code compiles, and agrees with NumPy."""
    with numba_must_suit():
        from drp_kernels.runtime.trial import wrong_operations

        if wrong := wrong_operations():
            raise ArithmeticError(f"the vector code gives wrong values in {', '.join(wrong)}")


def check_pool() -> None:
    """Raise ``UnsuitableNumbaError`` unless Numba's pool of threads has what ``_team`` calls.

    LLVM would end the process for a missing function. This starts the pool.
    """
    numba.get_num_threads()
    with numba_must_suit():
        for name in ("numba_parallel_for", "get_num_threads"):
            if not binding.address_of_symbol(name):
                raise LookupError(f"its pool of threads has no function {name}")
