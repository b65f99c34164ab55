"""How a result carries its caveats: as ``notes``, of which some are also warnings.

A note is a sentence. One that is a reason to trust the result less is a ``Doubt``, which knows
its warning class. The public function that made the result passes its notes to ``warn_of``.
"""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType

from drp.errors import DrpWarning

# The packages whose frames stand between a user's line and a warning. NumPy's is `np.errstate`.
_PASSED_OVER = ("drp", "contextlib", "numpy")


class Doubt(str):
    """A note that is also raised as a warning of the given category."""

    category: type[DrpWarning]

    def __new__(cls, text: str, category: type[DrpWarning] = DrpWarning) -> "Doubt":
        doubt = super().__new__(cls, text)
        doubt.category = category
        return doubt

    def __repr__(self) -> str:
        return repr(str(self))


def doubts_in(notes: Iterable[str]) -> tuple[Doubt, ...]:
    return tuple(note for note in notes if isinstance(note, Doubt))


def warn_of(notes: Iterable[str], prefix: str = "") -> None:
    """Raise a warning for each doubt among the notes."""
    for doubt in doubts_in(notes):
        warn(doubt.category(prefix + doubt))


def warn(warning: Warning | str) -> None:
    """Raise a warning at the line of the user's program that called drp."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_OVER:
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)
