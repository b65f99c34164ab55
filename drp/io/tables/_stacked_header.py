"""Headers that a laboratory spreads over several rows, with one name above several columns."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drp.io.tables._cells import Kind
from drp.io.tables._headers import bare_unit, is_unit, split_unit

_MOST_ROWS = 6


class Stacked(NamedTuple):
    """``first`` and ``last`` are rows. ``parts`` are the cells that stand above each column."""

    first: int
    last: int
    names: list[str]
    units: list[str]
    parts: list[list[str]]


def stacked_header(texts: list[list[str]], kinds: NDArray, row: int) -> Stacked | None:
    """The unbroken rows of words round one row, if it has any such neighbours."""

    def belongs(at: int) -> bool:
        if not 0 <= at < len(texts) or abs(at - row) >= _MOST_ROWS:
            return False
        cells = [text for text in texts[at] if text]
        is_title = any(":" in text for text in cells) or len(cells) < 2
        return not (
            is_title or (kinds[at] >= Kind.NUMBER).any() or cells[0].startswith(("#", "% "))
        )

    first = last = row
    while belongs(first - 1):
        first -= 1
    while belongs(last + 1):
        last += 1
    if first == last:
        return None
    written = np.array(texts[first : last + 1], object).T.tolist()
    columns = [list(cells) for cells in written]
    for before, cells in pairwise(columns):
        # A merged cell is stored in its first column only.
        empty = next((at for at, text in enumerate(cells) if text), 0)
        if empty and before[empty] and not is_unit(cells[empty]):
            cells[:empty] = before[:empty]
    names, units = zip(*map(_name_and_unit, columns), strict=True)
    parts = [[_tidied(text) for text in cells if text] for cells in written]
    return Stacked(first, last, list(names), list(units), parts)


def _name_and_unit(cells: list[str]) -> tuple[str, str]:
    words: list[str] = []
    unit = ""
    for text in filter(None, cells):
        if words and is_unit(text):
            unit = bare_unit(text)
        elif not words or text != words[-1]:
            name, own = split_unit(text) if "(" in text or "[" in text else (text, None)
            words, unit = [*words, _tidied(name)], own or unit
    return " ".join(words), unit


def _tidied(text: str) -> str:
    return re.sub(r",$", "", text)
