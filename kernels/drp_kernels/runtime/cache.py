"""Numba's disk cache, such that a damaged file or a full disk costs only a compilation."""

import logging
import pickle
import re
import zlib
from contextlib import suppress
from typing import Any

import llvmlite
from numba.core import caching, serialize

_log = logging.getLogger(__name__)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each data file says what it was compiled for, and has a checksum.

    Damaged machine code would crash or give wrong numbers. An index may also name the file of
    another kernel, if the disk filled between writing the two or two processes wrote at once.
    """

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((self._purpose(key), data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # A damaged pickle can raise anything.
            checksum, content = super().load(key)
            if zlib.crc32(content) == checksum:
                purpose, data = pickle.loads(content)
                return data if purpose == self._purpose(key) else None
        return None

    def _purpose(self, key: Any) -> tuple[Any, ...]:
        return key, self._source_stamp, self._version, llvmlite.__version__

    def _load_index(self) -> dict[Any, str]:
        names = re.compile(re.escape(self._index_name.removesuffix("nbi")) + r"\d+\.nbc")
        try:
            return {key: at for key, at in super()._load_index().items() if names.fullmatch(at)}
        except Exception:
            return {}


class TolerantCache(caching.FunctionCache):
    """Raises ``RuntimeError`` when it is made, if there is no folder that it may write to."""

    _warned = False

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            if not TolerantCache._warned:
                TolerantCache._warned = True
                _log.warning(
                    f"Cannot keep the compiled kernels in {self.cache_path}: "
                    f"{error.strerror or error}. The work goes on, but the next run compiles "
                    "them again. Set NUMBA_CACHE_DIR to keep them in another folder."
                )
