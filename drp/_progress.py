"""Progress bars, which show in a terminal and in Jupyter but not in a pipe or a log file."""

import math
import sys
import time
from typing import Any

from tqdm import tqdm

_QUIET_SECONDS = 2


def progress_bar(description: str, total: float, *, shown: bool, **options: Any) -> tqdm:
    stream = sys.stderr
    watched = stream is not None and (
        type(stream).__module__.startswith("ipykernel") or stream.isatty()
    )
    return tqdm(desc=description, total=total, disable=not (shown and watched), **options)


def describe_duration(seconds: float) -> str:
    if seconds < 120:
        return f"roughly {math.ceil(seconds)} s"
    if seconds < 7200:
        return f"roughly {seconds / 60:.0f} min"
    return f"roughly {seconds / 3600:.0f} h"


class SolveProgress:
    """Shows how far the solves along one or more axes are, once the wait is long.

    An error falls about exponentially, so its logarithm tells the share of the work that is done.
    """

    def __init__(self, *, shown: bool, expected_seconds: float = 0) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS if shown else math.inf
        self._first: dict[int, float] = {}
        self._bar: tqdm | None = None
        if shown and expected_seconds > 2 * _QUIET_SECONDS:
            # Building the lattice takes a good part of the wait, and reports nothing.
            notice = f"Preparing a solve of {describe_duration(expected_seconds)}"
            self._bar = progress_bar(notice, 1, shown=True, leave=False, bar_format="{desc}")

    def __enter__(self) -> "SolveProgress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def __call__(self, axis: int, excess: float) -> None:
        """Take note that the error is ``excess`` times the one allowed; infinite if unknown."""
        if axis not in self._first:
            self.__exit__()
            self._first[axis] = math.inf
        if self._first[axis] == math.inf:
            self._first[axis] = max(excess, 2)
        if time.monotonic() < self._due:
            return
        done = 0.0
        if excess < self._first[axis]:
            done = 1 - math.log(max(excess, 1)) / math.log(self._first[axis])
        if self._bar is None:
            self._bar = progress_bar(
                "Solving",
                1,
                shown=True,
                initial=done,
                leave=False,
                miniters=0,
                smoothing=0,
                bar_format="{l_bar}{bar}| [{elapsed}<{remaining}]",
            )
        self._bar.update(max(min(done, 0.99) - self._bar.n, 0))
