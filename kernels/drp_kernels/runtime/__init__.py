"""How kernels are checked, cached and called. ``_jit`` builds every kernel from these parts.

``compatibility`` tries the vector code before the first kernel is loaded. ``cache`` keeps compiled
kernels on disk. ``dispatcher`` calls them from any Python thread. ``openmp`` keeps their
threads from spinning, and ``crowding`` rests them on a busy machine. No kernel is compiled from
this code, so editing it renews none of them.
"""


class UnsuitableNumbaError(RuntimeError):
    """The installed Numba or llvmlite cannot build the kernels, or builds them wrongly."""
