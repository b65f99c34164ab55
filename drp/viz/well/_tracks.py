"""Curves against depth, in tracks side by side."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from drp.errors import InputError
from drp.io.wells._read import WellLike, as_well
from drp.logs._lithology import lithology_of, tells_anything
from drp.logs.well._curve_units import PERMEABILITY, RESISTIVITY, find_unit
from drp.logs.well._log import listed, match_name
from drp.logs.well._standard import STANDARDS
from drp.logs.well._well import Well, depth_step, rows_between
from drp.logs.well._zones import Depth, in_metres
from drp.viz import _style
from drp.viz._style import literal

Array = NDArray[np.float64]
Curve = str | ArrayLike

_COLOURS = (_style.BLUE, _style.VERMILION, _style.GREEN, _style.PURPLE, _style.ORANGE, _style.SKY)
_USUAL_TRACKS = (
    ("gamma",), ("caliper",), ("resistivity",), ("vp", "vs"), ("density",),
    ("neutron", "porosity"), ("water_saturation", "shale"), ("permeability",),
)  # fmt: skip
_LITHOLOGY = "lithology"
_ROCK_COLOURS = {
    **{
        "sandstone": "#f0e442",
        "shale": "#8c8c78",
        "limestone": _style.SKY,
        "dolomite": _style.BLUE,
    },
    **{"salt": _style.GREEN, "anhydrite": _style.PURPLE, "coal": "black", "unknown": "0.94"},
}
_MOST_TRACKS = 24
# More than a figure has pixels along its depth axis.
_BINS = 3000
_LONGEST_STEP = 5
_DECADES = 8
# An extrapolated band can span so many decades that the margins of its axis overflow.
_LARGEST = 1e100
_MOST_TICKS = 6


@dataclass(frozen=True)
class Track:
    """One panel of `drp.plot_tracks`.

    A curve is a standard name, a mnemonic, or an array with one value for each row of the well.
    The name "lithology" gives a column of coloured rocks, as `drp.read_lithology` reads them.

    Attributes:
        curves: One name, several names, or curves by their label in the legend.
        label: The text of the axis. The default is the curves' name and unit.
        log: Whether the scale is logarithmic. By default permeability and resistivity are.
        limits: The values at the left and right edge.
        band: The lower and upper curve of a shaded band.
        band_label: The band's name in the legend.
        shade: Depths to shade where a curve is true (not zero), by their label in the legend.
    """

    curves: str | Sequence[str] | Mapping[str, Curve]
    label: str | None = None
    log: bool | None = None
    limits: tuple[float, float] | None = None
    band: tuple[Curve, Curve] | None = None
    band_label: str = "Band"
    shade: Mapping[str, Curve] | None = None


def plot_tracks(
    well: WellLike,
    tracks: Sequence[Track | str | Sequence[str]] | None = None,
    *,
    top: Depth | None = None,
    base: Depth | None = None,
    title: str | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw a well's curves against depth. Gaps stay gaps, and no spike is lost in a long log.

    Args:
        well: A well, a DataFrame or a file.
        tracks: For each panel a curve's name, several names, or a `drp.Track`. The default is the
            usual logs that the well has.
        top: The first depth: metres, or text with a unit. The default is where the curves begin.
        base: The last depth, likewise.
        title: The default is the well's name.
        figure: An empty figure to draw in. The default is a new pyplot figure.

    Returns:
        The figure.
    """
    well = as_well(well)
    given = [tracks] if isinstance(tracks, str | Track) else tracks
    panels = [
        track if isinstance(track, Track) else Track(track)
        for track in (usual_tracks(well) if given is None else given)
    ]
    if not 0 < len(panels) <= _MOST_TRACKS:
        raise InputError(
            f"Name 1 to {_MOST_TRACKS} tracks, not {len(panels)}. The curves are "
            f"{listed(well.curves)}."
        )
    contents = [_curves(well, track) for track in panels]
    ends = [None if end is None else in_metres(end) for end in (top, base)]
    rows = rows_between(well, top, base)
    filled = np.any([np.isfinite(c[0]) for each in contents for c in each.values()], axis=0) & rows
    first, last = np.flatnonzero(filled if filled.any() else rows)[[0, -1]]
    bins = _Bins(well.table["depth"].to_numpy(), slice(first, last + 1), depth_step(well))

    if figure is None:
        from matplotlib import pyplot  # Only here, since it looks for a display.

        figure = pyplot.figure()
    figure.set_size_inches(max(4.0, 0.9 + 1.75 * len(panels)), 9)
    figure.set_layout_engine("constrained")
    widths = [1 if curves else 0.55 for curves in contents]
    axes = figure.subplots(1, len(panels), sharey=True, squeeze=False, width_ratios=widths)[0]
    for ax, track, curves in zip(axes, panels, contents, strict=True):
        if curves:
            _draw(ax, well, track, curves, bins)
        else:
            _draw_lithology(ax, well, bins)
    shallow = bins.depth[0] if ends[0] is None else ends[0]
    deep = bins.depth[-1] if ends[1] is None else ends[1]
    _draw_tops(axes, well, shallow, deep)
    margin = 0.5 * (shallow == deep)
    axes[0].set_ylim(deep + margin, shallow - margin)
    axes[0].set_ylabel("Depth (m)")
    axes[0].ticklabel_format(axis="y", useOffset=False)
    if heading := well.name if title is None else title:
        figure.suptitle(literal(heading))
    return figure


def lithology_track(well: Well) -> list[Track]:
    """That track, if the logs tell anything of the rock."""
    return [Track(_LITHOLOGY)] * tells_anything(lithology_of(well))


def _draw_lithology(ax: Axes, well: Well, bins: _Bins) -> None:
    rock = lithology_of(well)
    rows = {name: rock.is_(name) for name in _ROCK_COLOURS}
    # Of the rows on one pixel, the commonest rock is drawn.
    counts = [np.add.reduceat(each[bins.rows].astype(int), bins.starts) for each in rows.values()]
    main = np.argmax(counts, axis=0)
    for number, (name, colour) in enumerate(_ROCK_COLOURS.items()):
        if (marked := main == number).any():
            _shade(ax, bins, marked, name.capitalize(), 0).set(color=colour, alpha=1)
    if (bad := bins.extremes(rock.table["bad_hole"].to_numpy(float))[1] > 0).any():
        _shade(ax, bins, bad, "Bad hole", 0, left=0.8).set(
            color=_style.VERMILION, alpha=1, zorder=1
        )
    ax.set_xticks([])
    ax.set_xlabel("Lithology", fontsize=9)
    ax.xaxis.set_label_position("top")
    ax.legend(
        fontsize=8, handlelength=1.2, frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0)
    )


def _draw_tops(axes: Any, well: Well, shallow: float, deep: float) -> None:
    for name, (top, base) in well.zones.items():
        if top < deep and base > shallow:
            for ax in axes:
                ax.axhline(top, color=_style.INK, linewidth=0.6)
            place = axes[-1].get_yaxis_transform()
            label = literal(textwrap.shorten(name, 24))
            axes[-1].text(1.03, max(top, shallow), label, transform=place, va="top", fontsize=8)


def usual_tracks(well: Well) -> list[list[str]]:
    present = {name for name in well.table if well.table[name].notna().any()}
    tracks = [[name for name in names if name in present] for names in _USUAL_TRACKS]
    numeric = well.curves.select_dtypes(float).columns.drop(well.chosen["depth"])
    return [names for names in tracks if names] or [[name] for name in numeric[:6]]


def _curves(well: Well, track: Track) -> dict[str, tuple[Array, str]]:
    """The values and unit of each curve, by its label."""
    if isinstance(track.curves, str) and track.curves == _LITHOLOGY not in well.curves:
        return {}
    if isinstance(track.curves, Mapping):
        curves = {str(label): _resolve(well, curve) for label, curve in track.curves.items()}
    else:
        names: Any = track.curves if isinstance(track.curves, list | tuple) else [track.curves]
        if not all(isinstance(name, str) for name in names):
            raise InputError("Give arrays to a track by their label: drp.Track({'Vs': values}).")
        curves = {STANDARDS[n].label if n in STANDARDS else n: _resolve(well, n) for n in names}
    if not curves:
        raise InputError("A track needs a curve.")
    return curves


def _resolve(well: Well, curve: Curve) -> tuple[Array, str]:
    unit, name = "", "A curve"
    if isinstance(curve, str):
        if curve in well.table:
            return well.table[curve].to_numpy(float), getattr(STANDARDS.get(curve), "unit", "")
        if (mnemonic := match_name(curve, well.curves)) is None:
            well.require(curve, purpose="The figure")
        curve, unit, name = well.curves[mnemonic], well.units[str(mnemonic)], str(mnemonic)
    try:
        values = np.asarray(curve, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} holds text, which a track cannot show.") from None
    if values.shape != (len(well.table),):
        raise InputError(
            f"A curve needs one value for each of the well's {len(well.table):,} rows, not the "
            f"shape {values.shape}."
        )
    return values, unit


class _Bins:
    """Runs of rows that fall on one pixel of depth. A short log has one row in each."""

    def __init__(self, depth: Array, rows: slice, step: float) -> None:
        self.rows, self.depth = rows, depth[rows]
        height = (self.depth[-1] - self.depth[0]) / _BINS
        cell = (self.depth - self.depth[0]) // height if height else np.zeros(len(self.depth))
        self.starts = np.flatnonzero(np.diff(cell, prepend=-1))
        self.tops = self.depth[self.starts]
        self.bases = np.maximum.reduceat(self.depth, self.starts)
        self.reach = max(step, height) / 2
        jumps = self.tops[1:] - self.bases[:-1] > _LONGEST_STEP * max(step, height)
        self._breaks = 2 * (np.flatnonzero(jumps) + 1)

    def extremes(self, values: Array) -> tuple[Array, Array]:
        shown = values[self.rows]
        return np.fmin.reduceat(shown, self.starts), np.fmax.reduceat(shown, self.starts)

    def path(self, first: Array, second: Array) -> Array:
        """Two points for each bin, with a break wherever depths are missing."""
        return np.insert(np.column_stack([first, second]).ravel(), self._breaks, np.nan)


def _draw(
    ax: Axes, well: Well, track: Track, curves: dict[str, tuple[Array, str]], bins: _Bins
) -> None:
    units = list(dict.fromkeys(unit for _, unit in curves.values() if unit))
    log = track.log
    if log is None:
        log = bool(units) and all(find_unit(u, PERMEABILITY + RESISTIVITY) for u in units)

    def extremes(values: Array) -> tuple[Array, Array]:
        usable = np.isfinite(values) & (values > 0 if log else True)
        shown = np.clip(values, 1 / _LARGEST, _LARGEST) if log else values
        return bins.extremes(np.where(usable, shown, np.nan))

    depth = bins.path(bins.tops, bins.bases)
    handles: list[Any] = []
    for place, (label, (values, _)) in enumerate(curves.items()):
        low, high = extremes(values)
        line, colour = bins.path(low, high), _COLOURS[place % len(_COLOURS)]
        # A value between two gaps has no line to show it.
        gap = np.isnan(np.r_[np.nan, line, np.nan])
        alone = np.flatnonzero(gap[:-3] & ~gap[1:-2] & gap[3:])
        handles += ax.plot(line, depth, color=colour, linewidth=0.7, label=literal(label))
        if alone.size:
            handles[-1].set(marker=".", markersize=3, markevery=alone.tolist())
    if track.band is not None:
        low, high = (extremes(_resolve(well, c)[0])[at] for at, c in enumerate(track.band))
        edges = bins.path(low, low), bins.path(high, high)
        style: dict[str, Any] = {"color": _COLOURS[0], "alpha": 0.22, "linewidth": 0}
        handles.append(ax.fill_betweenx(depth, *edges, label=literal(track.band_label), **style))
    for place, (label, curve) in enumerate((track.shade or {}).items()):
        marked = bins.extremes(np.abs(_resolve(well, curve)[0]))[1] > 0
        if marked.any():
            handles.append(_shade(ax, bins, marked, literal(label), place))
    _scale(ax, track, log)

    names = ", ".join(curves) if len(curves) == 1 else ""
    unit = ", ".join(units)
    label = track.label or (f"{names} ({unit})" if names and unit else names or unit)
    ax.set_xlabel(literal(textwrap.fill(label, 24)), fontsize=9)
    ax.xaxis.set_label_position("top")
    ax.xaxis.tick_top()
    ax.tick_params(labelsize=8)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    if len(handles) > 1 or not (names or track.label):
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        ax.legend(handles=handles, fontsize=8, handlelength=1.2, frameon=False, **below)


def _shade(
    ax: Axes, bins: _Bins, marked: NDArray[np.bool_], label: str, place: int, left: float = 0
) -> Any:
    tops, bases = bins.tops[marked] - bins.reach, bins.bases[marked] + bins.reach
    apart = tops[1:] > bases[:-1] + bins.reach
    tops, bases = tops[np.r_[True, apart]], bases[np.r_[apart, True]]
    return ax.fill_betweenx(
        np.column_stack([tops, bases, np.full(len(tops), np.nan)]).ravel(),
        left,
        1,
        transform=ax.get_yaxis_transform(),
        color=(_style.ORANGE, "0.5", _style.PURPLE)[place % 3],
        alpha=0.25,
        linewidth=0,
        label=label,
        zorder=0,
    )


def _scale(ax: Axes, track: Track, log: bool) -> None:
    empty = not any(np.isfinite(line.get_xdata()).any() for line in ax.lines)
    if empty:
        ax.text(0.5, 0.5, "No values", transform=ax.transAxes, ha="center", color="0.35")
        ax.set_xticks([])
    elif log:
        ax.set_xscale("log")
        ax.set_xlim(track.limits or _logarithmic_limits(ax))
        ticks = _style.logarithmic_ticks(*sorted(ax.get_xlim()))
        shown = list(ticks)[:: 1 + len(ticks) // _MOST_TICKS]
        ax.set_xticks(shown, [ticks[tick] for tick in shown])
        ax.minorticks_off()
    else:
        ax.locator_params(axis="x", nbins=4)
        if track.limits is not None:
            ax.set_xlim(track.limits)


def _logarithmic_limits(ax: Axes) -> tuple[float, float]:
    """All that is drawn; or, if a few extremes would flatten the rest, the bulk of the lines."""
    low, high = ax.get_xlim()
    if high / low > 10**_DECADES:
        values = np.concatenate([np.asarray(line.get_xdata(), float) for line in ax.lines])
        least, most = np.nanquantile(values, [0.02, 0.98])
        high = min(high, 30 * most)
        low = max(low, least / 30, high / 10 ** (_DECADES + 2))
    return low, high
