"""One small kernel that uses the operations of ``_simd``, and what NumPy says they must give."""

import numpy as np
from numpy.typing import NDArray

from drp_kernels import _simd as simd
from drp_kernels._jit import unchecked

_ORDER = [3, -2, 0, 7, -7, 5, 5, 2]
_PICKED = [0, 8, 1, 9, 4, 12, 5, 13]
_pick = simd.shuffler(*_PICKED)


@unchecked
def _operate(values: NDArray, order: NDArray, codes: NDArray, words: NDArray, out: NDArray) -> None:
    source, target = simd.pointer(values), simd.pointer(out)
    simd.prefetch(source, 8)
    a, b = simd.load8(source, 0), simd.load8(simd.advance(source, 8), 0)
    lanes = simd.as_int32(simd.load8(simd.pointer(order), 0))
    simd.store(target, 0, a * b + a)
    simd.store(target, 8, simd.permute(a, lanes))
    simd.store(target, 16, simd.where_negative(lanes, a, b))
    simd.store(target, 24, _pick(a, b))
    simd.store(target, 32, simd.look_up(source, simd.pointer(codes)))
    simd.store(target, 40, simd.spread_halves(simd.load4(simd.pointer(words), 0)))
    simd.store(target, 56, simd.filled(a, simd.total(simd.widen(b))))
    simd.store(target, 64, simd.filled(a, simd.bits_float(simd.float_bits(1.5))))


def wrong_operations() -> list[str]:
    # Small whole numbers are exact in every format, bfloat16 too.
    values = np.arange(2, 18, dtype=np.float32)
    a, b = values[:8], values[8:]
    order, codes = np.array(_ORDER, np.int8), np.arange(15, 0, -2, dtype=np.uint8)
    words = a[:4].view(np.uint32) >> 16 | b[:4].view(np.uint32)
    expected = {
        "arithmetic": a * b + a,
        "permute": a[order & 7],
        "where_negative": np.where(order < 0, a, b),
        "shuffler": values[_PICKED],
        "look_up": values[codes],
        "spread_halves": np.stack([a[:4], b[:4], b[:4], b[:4]], axis=1),
        "total": np.full(8, b.sum()),
        "float_bits": np.full(8, 1.5),
    }
    ends = np.cumsum([each.size for each in expected.values()])
    out = np.zeros(ends[-1], np.float32)
    _operate(values, order, codes, words, out)
    found = dict(zip(expected, np.split(out, ends[:-1]), strict=True))
    return [name for name, right in expected.items() if (found[name] != right.ravel()).any()]
