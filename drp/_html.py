"""Small HTML tables, for notebooks and reports. Everything that is passed in stays text."""

import html
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pandas import DataFrame

_LEFT = ' style="text-align:left"'


def text(value: Any) -> str:
    """A value as it reads in a cell, escaped."""
    return html.escape(plain(value))


def plain(value: Any) -> str:
    """A value as it reads in a cell. Fractions get four significant digits."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        number = float(value)
        if not number or math.isnan(number):
            return "–" if number else "0"
        return f"{number:,.0f}" if 999.95 <= abs(number) < 1e7 else f"{number:#.4g}"
    return "–" if value is None else str(value)


def facts_table(title: str, facts: Mapping[str, Any], notes: Iterable[str] = ()) -> str:
    """Names beside their values. A fact that is None is left out."""
    rows = "".join(
        f'<tr><th scope="row"{_LEFT}>{text(name)}</th><td{_LEFT}>{text(value)}</td></tr>'
        for name, value in facts.items()
        if value is not None
    )
    return f"<table>{_caption(title)}<tbody>{rows}</tbody></table>{bullets(notes)}"


def rows_table(title: str, headers: Iterable[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table with a header, in which text stands left and numbers right."""
    rows = list(rows)
    names = list(headers)
    sides = [_LEFT * any(isinstance(row[n], str) for row in rows) for n in range(len(names))]
    head = "".join(
        f'<th scope="col"{side}>{text(name)}</th>' for name, side in zip(names, sides, strict=True)
    )
    body = "\n".join(
        "<tr>"
        + "".join(f"<td{side}>{text(cell)}</td>" for cell, side in zip(row, sides, strict=True))
        + "</tr>"
        for row in rows
    )
    return f"<table>{_caption(title)}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def frame_table(title: str, table: "DataFrame") -> str:
    return rows_table(title, table.columns, table.itertuples(index=False, name=None))


def bullets(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{text(line)}</li>" for line in lines)
    return f"<ul>{items}</ul>" if items else ""


def _caption(title: str) -> str:
    style = "caption-side:top;text-align:left;font-weight:bold;white-space:nowrap"
    return f'<caption style="{style}">{text(title)}</caption>' if title else ""
