"""Strength and static modulus from the curve of a uniaxial compression test."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from drp._notes import Doubt
from drp._result import Result, aligned
from drp.errors import InputError
from drp.rockphysics._arrays import Array, Mask

_FEWEST_POINTS = 3
# Shares of the peak stress between which a straight part is sought.
_EDGES = np.linspace(0.05, 0.8, 16)
_NARROWEST = 0.249
# With fewer, the steepest of many noisy stretches is too steep; with more, bends are let in.
_STANDARD_ERRORS = 4
# Below this many rows a curve's own bends cannot be told from noise or spikes.
_DENSE = 40
_AGREEMENT = 1.15
_PLAUSIBLE_GPA = (0.005, 300)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompressionTest(Result):
    """The result of `drp.compression_test`. Compression is positive.

    Attributes:
        ucs: The highest stress recorded, in MPa.
        young_static: The slope of the straight part of the loading curve, in GPa.
        young_error: The standard error of that slope, in GPa.
        window: The ends of that part, as shares of ``ucs``.
        stress: In MPa, for each row that was kept.
        strain: As a fraction, from the first row; NaN where it is missing.
        fitted: Which of those rows gave the slope.
        notes: What was decided, as sentences.
        doubts: Reasons to trust the result less, as sentences.
    """

    ucs: float
    young_static: float
    young_error: float
    window: tuple[float, float]
    stress: Array
    strain: Array
    fitted: Mask
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    _OMITTED = ("stress", "strain", "fitted")

    def _facts(self) -> dict[str, str]:
        modulus = f"{self.young_static:.4g} ± {self.young_error:.2g} GPa"
        return {"UCS": f"{self.ucs:.4g} MPa", "Static modulus": modulus}

    def summary(self) -> str:
        """The strength, the modulus, the part that was fitted, and the notes."""
        window = "Fitted from {:.0%} to {:.0%} of the peak.".format(*self.window)
        return "\n".join([aligned(self._facts()), window, *self.notes])

    def __repr__(self) -> str:
        low, high = self.window
        return (
            f"CompressionTest(ucs={self.ucs:.4g} MPa, young_static={self.young_static:.4g} ± "
            f"{self.young_error:.2g} GPa, from {low:.0%} to {high:.0%} of the peak)"
        )


def tidy_curve(stress: Array, strain: Array) -> tuple[Array, Array, list[str]]:
    """The curve in any units, with compression positive, strain from zero and no spikes.

    Gauges often fail before the rock does, so a row with no strain stays: it may hold the peak.
    """
    notes = []
    if count := np.count_nonzero(np.isnan(stress + strain)):
        notes.append(f"{count:,} rows lack stress or strain, and were not fitted.")
    stress, strain = stress[~np.isnan(stress)], strain[~np.isnan(stress)]
    gauged = ~np.isnan(strain)
    if gauged.sum() < _FEWEST_POINTS or not np.ptp(stress) or not np.ptp(strain[gauged]):
        raise InputError(
            f"A curve needs at least {_FEWEST_POINTS} rows in which stress and strain vary."
        )
    if stress.size >= _DENSE and _typical_step(stress) > 0.15 * np.ptp(stress):
        raise InputError("Stress jumps from row to row. Keep the rows in the order of recording.")
    glitches, spikes = np.flatnonzero(gauged)[_spikes(strain[gauged])], _spikes(stress)
    strain[glitches] = np.nan
    stress, strain = stress[~spikes], strain[~spikes]
    if count := glitches.size + np.count_nonzero(spikes):
        notes.append(f"{count:,} values are lone spikes, and were left out.")
    if -stress.min() > stress.max():
        stress = -stress
        notes.append("Compression is negative in the stress column: its sign was turned.")
    first, last = strain[~np.isnan(strain)][[0, -1]]
    at_peak = abs(strain[stress.argmax()])
    if stress[-1] < 0.2 * stress.max() and 5 * abs(last) < at_peak <= abs(first):
        stress, strain, first = stress[::-1], strain[::-1], last
        notes.append("The rows run from the end of the test to its start, and were reversed.")
    strain = strain - first
    if strain_at_half_load(stress, strain) < 0:
        strain = -strain
        notes.append("Compression is negative in the strain column: its sign was turned.")
    return stress, strain, notes


def strain_at_half_load(stress: Array, strain: Array) -> float:
    """Where the stress first reaches half its peak, or as near as there is a strain."""
    half = np.argmax(stress >= stress.max() / 2)
    gauged = np.flatnonzero(~np.isnan(strain))
    return float(strain[gauged[np.abs(gauged - half).argmin()]])


def analyse_curve(
    stress: Array, strain: Array, notes: list[str], doubts: list[str]
) -> CompressionTest:
    """``stress`` (MPa) and ``strain`` (a fraction) are those of `tidy_curve`."""
    peak = int(stress.argmax())
    ucs, noise = float(stress[peak]), _noise(stress[: peak + 1])
    highest = np.maximum.accumulate(stress[: peak + 1])
    # Unloading and reloading are stiffer than first loading.
    loading = np.flatnonzero(stress[: peak + 1] >= highest - 8 * noise - 0.002 * ucs)
    if loading.size < 0.98 * (peak + 1):
        notes = [*notes, f"{peak + 1 - loading.size:,} rows of unloading were not fitted."]
    loading = loading[~np.isnan(strain[loading])]
    if stuck := _stuck_rows(stress[loading], strain[loading], ucs):
        notes = [*notes, f"The strain stands still in {stuck:,} last rows, which were not fitted."]
        loading = loading[:-stuck]
    rows, slope, error = _straight_part(stress[loading], strain[loading], ucs)
    young = slope / 1000
    if not _PLAUSIBLE_GPA[0] < young < _PLAUSIBLE_GPA[1]:
        raise InputError(
            f"The curve gives a modulus of {young:.3g} GPa, which no rock has. Check the units of "
            "stress and strain."
        )
    fitted = np.zeros(stress.size, dtype=bool)
    fitted[loading[rows]] = True
    doubts = list(doubts)
    if stress[peak:].min() >= ucs - 6 * noise:
        doubts.append(
            "The stress does not fall after its highest value. Unless the record stops at "
            "failure, the strength is higher than this."
        )
    if noise > 0.01 * ucs:
        doubts.append(f"Noise of {noise:.2g} MPa may raise the peak by about twice that.")
    if error > 0.05 * slope:
        doubts.append(
            f"The modulus is uncertain by {error / slope:.0%}: the curve is not straight."
        )
    middle = loading[np.abs(stress[loading] / ucs - 0.5) <= 0.1]
    if middle.size >= _FEWEST_POINTS:
        tangent, spread = _slope(stress[middle], strain[middle])
        if slope > _AGREEMENT * tangent + 3 * spread:
            doubts.append(
                f"The slope at half the peak is only {tangent / 1000:.3g} GPa. Look at the curve: "
                "it may have no straight part, or the gauge may have slipped."
            )
    return CompressionTest(
        ucs=ucs,
        young_static=young,
        young_error=error / 1000,
        window=(float(stress[fitted].min() / ucs), float(stress[fitted].max() / ucs)),
        stress=stress,
        strain=strain,
        fitted=fitted,
        notes=tuple(notes),
        doubts=tuple(map(Doubt, doubts)),
    )


def _stuck_rows(stress: Array, strain: Array, ucs: float) -> int:
    """How many last rows repeat one strain as the load grows: the gauge is at its range's end."""
    moved = np.flatnonzero(strain != strain[-1:])
    if not moved.size or np.ptp(stress[moved[-1] + 1 :]) < 0.1 * ucs:
        return 0
    return int(strain.size - 1 - moved[-1])


def _straight_part(stress: Array, strain: Array, ucs: float) -> tuple[slice, float, float]:
    """The rows of the steepest stretch, with its slope and standard error.

    The toe and the yielding are both softer than the elastic part. Each stretch is judged by the
    lower end of its confidence interval, so that noise does not favour a short one.
    """
    # Counting the rows below a stress finds its place without bias from noise.
    places = np.searchsorted(np.sort(stress), _EDGES * ucs)
    stretches = [
        slice(places[low], places[high])
        for low, high in itertools.combinations(range(_EDGES.size), 2)
        if _EDGES[high] - _EDGES[low] > _NARROWEST and places[high] - places[low] >= _FEWEST_POINTS
    ]
    inner = slice(places[0], places[-1])
    noise = _reading_error(stress[inner], strain[inner])
    fits = [(rows, *_slope(stress[rows], strain[rows], noise)) for rows in stretches]
    fits = [fit for fit in fits if 0 < fit[1] < np.inf]
    if not fits:
        raise InputError(
            f"The curve has no {_FEWEST_POINTS} rows in which stress rises with strain, between 5% "
            "and 80% of its peak. Check the columns, and that the rows start before loading."
        )
    # Of stretches that are equally steep, the longest wins.
    return max(
        fits,
        key=lambda fit: fit[1] - _STANDARD_ERRORS * fit[2] + 1e-6 * fit[1] * np.ptp(stress[fit[0]]),
    )


def _reading_error(stress: Array, strain: Array) -> float:
    """The noise in the strain of a short table, from how far each row is off its neighbours' line.

    Three or four rows may line up by chance, so their own scatter cannot tell it.
    """
    steps = np.diff(stress)
    rising = np.flatnonzero((steps[:-1] > 0) & (steps[1:] > 0))
    if not _FEWEST_POINTS <= rising.size < _DENSE:
        return 0.0
    share = steps[rising] / (steps[rising] + steps[rising + 1])
    off = strain[rising + 1] - (1 - share) * strain[rising] - share * strain[rising + 2]
    return float(1.4826 * np.median(np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)))


def _slope(stress: Array, strain: Array, noise: float = 0.0) -> tuple[float, float]:
    """With the row number as the instrument: least squares is too low if strain is noisy.

    ``noise`` is the least scatter in strain that the standard error allows for.
    """
    order = np.arange(stress.size) - (stress.size - 1) / 2
    travel = order @ strain
    if travel <= 0:
        return np.nan, np.nan
    slope = order @ stress / travel
    scatter = max(np.std(stress - slope * strain, ddof=2), slope * noise)
    return float(slope), float(scatter * np.sqrt(order @ order) / travel)


def _typical_step(values: Array) -> float:
    return float(np.median(np.abs(np.diff(values))))


def _noise(values: Array) -> float:
    """The standard deviation of the noise, from second differences, which a trend leaves alone."""
    if values.size < _DENSE:
        return 0.0
    return float(1.4826 * np.median(np.abs(np.diff(values, 2))) / np.sqrt(6))


def _spikes(values: Array) -> Mask:
    if values.size < _DENSE:
        return np.zeros(values.size, dtype=bool)
    smooth = median_filter(values, 5, mode="mirror")
    off = np.abs(values - smooth) > max(10 * _typical_step(values), 0.05 * np.ptp(smooth))
    # A collapse in the last two rows is failure, not a spike.
    off[-2:] &= np.abs(values[-2:]) > np.abs(smooth[-2:])
    return off
