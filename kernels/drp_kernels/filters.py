"""Separable filters on float32 images, in one pass over memory.

SciPy's make three passes, on one thread, in float64. Finding a wall filters the whole image some
fifty times.
"""

from typing import Any

from drp_kernels._jit import Team, helper, inline, threaded
from drp_kernels._layout import Array, portion
from drp_kernels._simd import advance, load16, pointer, store

_WIDE = 16


@inline
def _weigh_vector(out: Any, source: Any, at: int, offsets: Any, taps: Any, count: int) -> None:
    total = taps[0] * load16(source, offsets[0] + at)
    for tap in range(1, count):
        total += taps[tap] * load16(source, offsets[tap] + at)
    store(out, at, total)


@helper
def _weigh(out: Any, length: int, source: Any, offsets: Array, taps: Array) -> None:
    """Set out[i] ← Σ taps[t]·source[offsets[t] + i]."""
    offset, tap, count = pointer(offsets), pointer(taps), len(taps)
    if length < _WIDE:
        for at in range(length):
            out[at] = 0
            for t in range(count):
                out[at] += tap[t] * source[offset[t] + at]
        return
    at = 0
    # Four sums at once hide the wait for each addition.
    while at + 4 * _WIDE <= length:
        start = advance(source, offset[0] + at)
        a, b = tap[0] * load16(start, 0), tap[0] * load16(start, _WIDE)
        c, d = tap[0] * load16(start, 2 * _WIDE), tap[0] * load16(start, 3 * _WIDE)
        for t in range(1, count):
            start = advance(source, offset[t] + at)
            a += tap[t] * load16(start, 0)
            b += tap[t] * load16(start, _WIDE)
            c += tap[t] * load16(start, 2 * _WIDE)
            d += tap[t] * load16(start, 3 * _WIDE)
        store(out, at, a)
        store(out, at + _WIDE, b)
        store(out, at + 2 * _WIDE, c)
        store(out, at + 3 * _WIDE, d)
        at += 4 * _WIDE
    while at < length:
        _weigh_vector(out, source, min(at, length - _WIDE), offset, tap, count)
        at += _WIDE


@helper
def _filter_plane(
    plane: int, image: Array, taps: Array, sources: Any, out: Array, work: Any
) -> None:
    across, padded, offsets = work
    _, rows, columns = image.shape
    reach = len(taps) // 2
    for t in range(len(taps)):
        offsets[t] = sources[0][plane + t] * rows * columns
    _weigh(pointer(across), rows * columns, pointer(image), offsets, taps)
    row = pointer(padded)
    for j in range(rows):
        for t in range(len(taps)):
            offsets[t] = sources[1][j + t] * columns
        _weigh(advance(row, j * padded.shape[1] + reach), columns, pointer(across), offsets, taps)
    for t in range(len(taps)):
        offsets[t] = t
    for j in range(rows):
        for t in range(reach):
            padded[j, t] = padded[j, reach + sources[2][t]]
            padded[j, reach + columns + t] = padded[j, reach + sources[2][reach + columns + t]]
    for j in range(rows):
        result = advance(pointer(out), (plane * rows + j) * columns)
        _weigh(result, columns, advance(row, j * padded.shape[1]), offsets, taps)


@threaded
def separable(
    team: Team,
    image: Array,
    taps: Array,
    planes: Array,
    rows: Array,
    columns: Array,
    out: Array,
    work: Any,
) -> None:
    """Filter along each axis with an odd number of symmetric ``taps``.

    ``planes``, ``rows`` and ``columns`` hold the index that stands for each place along their axis,
    from half the taps before its start to as many beyond its end. ``work`` has for each thread a
    plane, a plane with the padded ``columns``, and an integer for each tap.
    """
    across, padded, offsets = work
    own = across[team[0]], padded[team[0]], offsets[team[0]]
    for plane in range(*portion(team, len(image))):
        _filter_plane(plane, image, taps, (planes, rows, columns), out, own)
