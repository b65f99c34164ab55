"""The rows below a header that are not samples: blanks, comments, statistics and footers."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from drp.io.tables._cells import Kind, list_rows
from drp.io.tables._columns import Cells
from drp.io.tables._layout import Grid

_STATISTIC = re.compile(
    r"(?:(?:grand|sub|arith\w*|geo\w*|harm\w*|overall|weighted)[-. ]*)?"
    r"(?:totals?|sum|mean|average|avg|median|min|minimum|max|maximum|count|sd|std|stdev|"
    r"(?:std|st|standard)[._ ]*dev\w*|mittelwert|summe|gesamt|moyenne|promedio|média)"
    r"(?: values?| of .*| \(.*\))?[.:]?",
    re.IGNORECASE,
)
_LONGEST_FOOTER = 3


def sample_rows(grid: Grid, columns: Mapping[int, Cells]) -> tuple[NDArray[np.bool_], list[str]]:
    """Which rows of the body are samples, and notes on the others."""
    kinds = np.column_stack([cells.kind for cells in columns.values()])
    filled, numbers = kinds != Kind.EMPTY, kinds >= Kind.NUMBER
    keep = filled.any(axis=1)
    first = filled.argmax(axis=1)
    notes = []

    def skip(rows: NDArray[np.bool_], reason: str) -> None:
        if (rows := rows & keep).any():
            notes.append(f"Skipped as {reason}: {list_rows(grid.body.index[rows])}.")
            keep[rows] = False

    def labelled(pattern: re.Pattern[str]) -> NDArray[np.bool_]:
        """The rows whose first cell is such text."""
        rows = np.zeros(len(keep), bool)
        for place, cells in columns.items():
            rows |= (first == place) & cells.text_where(pattern.fullmatch)
        return rows

    for heading in grid.layout.heading:
        repeated = np.array(~numbers.any(axis=1))
        for cells, name in zip(columns.values(), heading, strict=False):
            if name:
                repeated &= cells.text_where(
                    re.compile(r"\s+".join(map(re.escape, name.split()))).fullmatch
                )
        skip(repeated, "a repeat of the header")
    skip(labelled(re.compile(r"(?s)[#%]\s.*")), "comments")
    skip(labelled(re.compile(r"(?s)(#|%|//).*")) & ~numbers.any(axis=1), "comments")
    names = {name for row in grid.layout.heading[:1] for name in row if name}
    renamed = np.any([cells.text_where(names.__contains__) for cells in columns.values()], axis=0)
    second = _second_header(kinds, keep, renamed)
    skip(np.arange(len(keep)) >= second, "another table, with its own header")
    statistics = labelled(_STATISTIC)
    # In a table of statistics, these are the data.
    if statistics.sum() < keep.sum() / 2:
        skip(statistics, "totals or averages")
    if (numbers.any(axis=1) & keep).any():
        skip(np.arange(len(keep)) >= _footer_start(filled, numbers, keep), "a footer")
    return keep, notes


def _second_header(kinds: NDArray, keep: NDArray, renamed: NDArray) -> int:
    """A row of words under the columns of numbers, set apart or with the header's names."""
    has_number = np.asarray((kinds >= Kind.NUMBER).any(axis=1))
    wordy = keep & ~has_number & ((kinds == Kind.TEXT).sum(axis=1) > 1)
    apart = np.r_[False, ((kinds != Kind.EMPTY).sum(axis=1) <= 1)[:-1]]
    numeric = np.logical_or.accumulate(kinds >= Kind.NUMBER, axis=0) if wordy.any() else kinds
    for row in np.flatnonzero(wordy & (apart | renamed)).tolist():
        under = kinds[row, numeric[row]]
        if (under == Kind.TEXT).sum() > max(1, under.size / 2) and has_number[row:].any():
            return row
    return len(keep)


def _footer_start(filled: NDArray, numbers: NDArray, keep: NDArray) -> int:
    """After the last number, or at a short last block that lacks a number every sample has."""
    end = int(np.flatnonzero(numbers.any(axis=1) & keep)[-1]) + 1
    blanks = np.flatnonzero(~filled[:end].any(axis=1))
    if blanks.size:
        gap = int(blanks[-1])
        above, below = np.flatnonzero(keep[:gap]), gap + np.flatnonzero(keep[gap:end])
        if len(below) <= _LONGEST_FOOTER < len(above) and np.ptp(above) < 2 * len(above) - 2:
            lacking = (filled[above].all(axis=0) & ~filled[below].any(axis=0)) | (
                numbers[above].all(axis=0) & ~numbers[below].any(axis=0)
            )
            if lacking.any():
                return gap
    return end
