"""How curves become a model's inputs. Every number here comes from training rows alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from drp.logs.shear._rows import Rows
from drp.rockphysics._arrays import Array

PEARSON_THRESHOLD = 0.5

_SPIKE_SHARE = 0.01
_FEWEST_VALUES = 100


@dataclass(frozen=True)
class Input:
    """A curve beside Vp. Resistivity is taken as its logarithm.

    ``low`` and ``high`` leave out the spikes of the training rows. ``slope`` and ``intercept``
    give the curve's line against Vp, which stands in where the curve is missing.
    """

    name: str
    low: float
    high: float
    slope: float
    intercept: float
    pearson: float

    def scaled(self, values: Array, vp: Array) -> Array:
        """On the 0–1 scale, and held there.

        The further outside a value lies, the likelier it is a spike, a washout or unknown rock.
        So it fades into the stand-in, and counts as missing from one whole range outside.
        """
        span = self.high - self.low
        stand_in = np.clip((self.intercept + self.slope * vp - self.low) / span, 0, 1)
        scaled = (_transformed(self.name, values) - self.low) / span
        scaled = np.where(np.isnan(scaled), stand_in, scaled)
        held = np.clip(scaled, 0, 1)
        return held + self.faded(values) * (stand_in - held)

    def faded(self, values: Array) -> Array:
        """How far each value gives way to the stand-in: 0 within the range, and 1 if missing."""
        values = _transformed(self.name, values)
        outside = np.abs(values - np.clip(values, self.low, self.high))
        return np.fmin(outside / (self.high - self.low), 1)


@dataclass(frozen=True)
class Inputs:
    """Vp, which is scaled but never clipped, and the other curves."""

    vp_range: tuple[float, float]
    vp_pearson: float
    others: tuple[Input, ...]
    threshold: float

    @property
    def names(self) -> tuple[str, ...]:
        return ("vp", *(each.name for each in self.others))

    @property
    def selected(self) -> list[bool]:
        """Which of `names` pass the Pearson selection. Vp always does."""
        return [True, *(abs(each.pearson) >= self.threshold for each in self.others)]

    def scaled(self, curves: Mapping[str, Array]) -> Array:
        """One column for each of `names`."""
        vp, (low, high) = curves["vp"], self.vp_range
        others = (each.scaled(curves[each.name], vp) for each in self.others)
        return np.column_stack([(vp - low) / (high - low or 1), *others])


def learn_inputs(rows: Rows, threshold: float) -> Inputs:
    """The curves that vary, and that enough of these rows have."""
    vp = rows.curves["vp"]
    others = []
    for name, raw in rows.curves.items():
        present = ~np.isnan(raw)
        if name == "vp" or np.count_nonzero(present) < min(_FEWEST_VALUES, len(rows) / 2):
            continue
        values = _transformed(name, raw[present])
        low, high = np.quantile(values, [_SPIKE_SHARE, 1 - _SPIKE_SHARE])
        if high - low > 1e-9 * abs(high):
            values = np.clip(values, low, high)
            line = straight_line(vp[present], values)
            r = pearson(values, rows.vs[present])
            others.append(Input(name, float(low), float(high), *line, r))
    vp_range = (float(vp.min()), float(vp.max()))
    return Inputs(vp_range, pearson(vp, rows.vs), tuple(others), threshold)


def straight_line(x: Array, y: Array) -> tuple[float, float]:
    """Slope and intercept by least squares. The slope is 0 if x does not vary."""
    slope = np.cov(x, y)[0, 1] / x.var(ddof=1) if np.ptp(x) else 0.0
    return float(slope), float(y.mean() - slope * x.mean())


def pearson(x: Array, y: Array) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if np.ptp(x) and np.ptp(y) else 0.0


def _transformed(name: str, values: Array) -> Array:
    return np.log10(values) if name == "resistivity" else values
