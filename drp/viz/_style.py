"""What the figures share: colours, labels and the way a set of subvolumes is marked."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray

from drp._files import written_aside
from drp.errors import InputError

# From the palette of Okabe and Ito, which stays distinct under colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
INK = "#222222"

POROSITY_LABEL = r"Total porosity $\phi$ (fraction)"

FITTED = {"marker": "o", "color": INK, "markersize": 4.5}
CHANGED = {"marker": "D", "color": "0.45", "markerfacecolor": "white", "markersize": 4.5}
UNCONVERGED = {"marker": "s", "color": INK, "markerfacecolor": "none", "markersize": 5.5}
BLOCKED = {"marker": "x", "color": INK, "markersize": 5.5}


CHANGED_LABEL = "Changed copies"


def changed_rows(table: Any) -> NDArray[np.bool_]:
    """Which rows of a study's table are of changed rock."""
    return table["changed"].to_numpy(bool) if "changed" in table else np.zeros(len(table), bool)


def mark_rows(
    ax: Axes, porosity: NDArray, values: NDArray, rows: NDArray[np.bool_], label: str, **style: Any
) -> None:
    """Mark the rows that have a value, with their number in the legend."""
    shown = rows & np.isfinite(values)
    total, count = np.count_nonzero(rows), np.count_nonzero(shown)
    if total:
        missing = f", {total - count} without a value" if count else ", no value"
        ax.plot(
            porosity[shown],
            values[shown],
            linestyle="none",
            label=f"{label} ({total}{missing if count < total else ''})",
            zorder=4,
            **style,
        )


def literal(text: str) -> str:
    """A user's text as a label: never read as mathematics, nor hidden for a leading underscore."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def finish_axes(ax: Axes, ylabel: str, xlabel: str = POROSITY_LABEL) -> None:
    ax.set_xlabel(xlabel)
    ax.set_ylabel(ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)


def say_empty(ax: Axes, message: str) -> None:
    """Explain a panel with nothing to show, whose vertical scale would mean nothing."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color="0.35")
    ax.set_yticks([])


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.4, 4.6)) -> Axes:
    """The given axes, or those of a new pyplot figure of this size in inches."""
    if ax is not None:
        return ax
    from matplotlib import pyplot  # Only here, since it looks for a display.

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def logarithmic_ticks(low: float, high: float) -> dict[float, str]:
    """Round numbers within the limits of a logarithmic scale, with their text."""
    subs = (1, 2, 5) if high / low < 300 else (1,)
    locator = LogLocator(subs=subs, numticks=8) if high / low > 8 else MaxNLocator(4)
    return {tick: f"{tick:g}" for tick in locator.tick_values(low, high) if low <= tick <= high}


def png(figure: Figure, dpi: int = 150) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=dpi)
    return picture.getvalue()


def save_figure(figure: Figure, target: Path, dpi: int = 150) -> None:
    """Write a figure whole or not at all, in the format that its name ends in."""
    with written_aside(target) as file:
        figure.savefig(file, dpi=dpi)


def expect_result(result: object, kind: type, function: str) -> None:
    if not isinstance(result, kind):
        raise InputError(f"Expected the result of drp.{function}, not {type(result).__name__}.")
