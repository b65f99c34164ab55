"""The report builder: one HTML file that opens offline, for any job.

Every method takes plain text, so nothing in a user's names can become markup.
"""

import base64
from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.figure import Figure
from pandas import DataFrame

from drp._html import bullets, facts_table, frame_table, text
from drp.viz._style import png

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; margin: 0 }
main { max-width: 62rem; margin: 0 auto; padding: 1.5rem 1rem 4rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25 }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .7rem; border-bottom: 1px solid #ccc; break-after: avoid }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .6rem 0 }
th, td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #e6e6e6 }
th { font-weight: 600; vertical-align: top }
th[scope=row] { width: 15rem; min-width: 7rem; padding-left: 0 }
thead th { position: sticky; top: 0; background: #f3f3f3; vertical-align: bottom }
.rows { overflow: auto; max-height: 64rem; font-size: .8rem; overflow-wrap: normal }
.rows td { white-space: nowrap }
.answer, .warnings { padding: .5rem 1rem; margin: 1rem 0; border-left: 5px solid }
.answer { background: #edf5fb; border-color: #0072b2; font-size: 1.1rem }
.warnings { background: #fdf4e7; border-color: #d55e00 }
.answer p, .warnings p, .warnings ul { margin: .4rem 0 }
code { font-family: ui-monospace, "DejaVu Sans Mono", monospace; font-size: .9em }
pre { background: #f3f3f3; padding: .7rem; white-space: pre-wrap }
figure { margin: 1.4rem 0; break-inside: avoid }
img { display: block; max-width: 100%; max-height: 38rem; margin: 0 auto }
figcaption { font-size: .9rem; color: #555; margin-top: .4rem }
@media print { .rows { overflow: visible; max-height: none; font-size: 6pt } }
"""


class Report:
    """Parts are shown in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [f"<h1>{text(title)}</h1>"]

    def heading(self, words: str) -> None:
        self._parts.append(f"<h2>{text(words)}</h2>")

    def paragraph(self, words: str) -> None:
        self._parts.append(f"<p>{text(words)}</p>")

    def answer(self, words: str, formula: str | None = None) -> None:
        """What the reader came for, set off from the rest."""
        shown = "" if formula is None else f"<p><code>{text(formula)}</code></p>"
        self._parts.append(f'<div class="answer"><p>{text(words)}</p>{shown}</div>')

    def warnings(self, title: str, sentences: Iterable[str]) -> None:
        """Nothing is added if there are no sentences."""
        if items := bullets(sentences):
            self._parts.append(f'<div class="warnings"><p><b>{text(title)}</b></p>{items}</div>')

    def notes(self, sentences: Iterable[str]) -> None:
        self._parts.append(bullets(sentences))

    def facts(self, facts: Mapping[str, Any], title: str = "") -> None:
        self._parts.append(facts_table(title, facts))

    def record(self, record: Mapping[str, Any], title: str = "") -> None:
        """Nested JSON data to fifteen digits, for repeating a job."""
        self.facts(_flatten(record), title)

    def table(self, table: DataFrame, title: str = "") -> None:
        self._parts.append(f'<div class="rows" tabindex="0">{frame_table(title, table)}</div>')

    def code(self, source: str) -> None:
        self._parts.append(f"<pre><code>{text(source)}</code></pre>")

    def figure(self, figure: Figure | bytes, name: str, caption: str) -> None:
        """A figure, or the bytes of a PNG. ``name`` leads its caption, and is its alt text."""
        picture = png(figure) if isinstance(figure, Figure) else figure
        source = "data:image/png;base64," + base64.b64encode(picture).decode()
        self._parts.append(
            f'<figure><img alt="{text(name)}" src="{source}">'
            f"<figcaption><b>{text(name)}.</b> {text(caption)}</figcaption></figure>"
        )

    def html(self) -> str:
        head = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{text(self._title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body><main>",
        ]
        return "\n".join([*head, *self._parts, "</main></body>\n</html>"])


def _flatten(record: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for name, value in record.items():
        if isinstance(value, Mapping):
            flat |= _flatten(value, f"{prefix}{name}.")
        elif value is not None:
            items = value if isinstance(value, list | tuple) else [value]
            shown = [f"{item:.15g}" if isinstance(item, float) else str(item) for item in items]
            if shown:
                flat[f"{prefix}{name}"] = ", ".join(shown)
    return flat
