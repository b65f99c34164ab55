"""The ways in which a study can estimate D_f and D_t, in the tables that it chooses from."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_choice
from drp.fractal._analytic import tortuosity_dimension
from drp.fractal._boxes import box_dimension
from drp.fractal._model import AnalyticFractals, analytic_fractals
from drp.fractal._sizes import size_dimension
from drp.fractal._streamlines import streamline_dimension
from drp.image._pore_sizes import PoreSizes
from drp.image._rock import Rock
from drp.simulate.flow._result import Flow
from drp.simulate.flow._streamlines import trace_streamlines

# Straight channels have τ = 1, which a single-precision flow field may miss from below.
_ROUNDING = 1e-6
_STREAMLINES = 250
# Counts of boxes on a finite number of straight lines scatter this much about D_t = 1.
_COUNTING_NOISE = 0.01


@dataclass(frozen=True)
class Sample:
    """A subvolume with both pore and solid, and what has been computed on it."""

    pores: NDArray[np.bool_]
    sizes: PoreSizes
    flow: Flow


@dataclass(frozen=True)
class Estimator:
    """One way to a dimension. Where there is none, ``measure`` gives NaN or an InputError."""

    description: str
    measure: Callable[[Sample], float]
    needs_fields: bool = False


def _by_boxes(sample: Sample, kind: Literal["mass", "surface"]) -> float:
    boxes = box_dimension(Rock(sample.pores), kind=kind)
    return math.nan if boxes.space_filling else boxes.dimension


def _model(sample: Sample) -> AnalyticFractals:
    return analytic_fractals(sample.pores.mean(), sample.sizes.minimum / sample.sizes.maximum)


def _by_tortuosity(sample: Sample) -> float:
    tortuosity, length = sample.flow.tortuosity, sample.pores.shape[sample.flow.axis]
    if not (tortuosity >= 1 - _ROUNDING and length > sample.sizes.mean):
        return math.nan
    return float(tortuosity_dimension(max(tortuosity, 1.0), length / sample.sizes.mean))


def _by_streamlines(sample: Sample) -> float:
    lines = trace_streamlines(sample.flow, _STREAMLINES, seed=0)
    if not lines.representative:
        return math.nan
    d_t = streamline_dimension(lines).dimension
    return max(d_t, 1.0) if d_t > 1 - _COUNTING_NOISE else math.nan


D_F_ESTIMATORS = {
    "mass": Estimator("box counting on the pore space", lambda sample: _by_boxes(sample, "mass")),
    "surface": Estimator(
        "box counting on the pore walls", lambda sample: _by_boxes(sample, "surface")
    ),
    "sizes": Estimator(
        "the slope of the pore-size distribution",
        lambda sample: size_dimension(sample.sizes).dimension,
    ),
    "analytic": Estimator(
        "the closed form in porosity and δ_min/δ_max", lambda sample: float(_model(sample).d_f)
    ),
}
D_T_ESTIMATORS = {
    "tortuosity": Estimator("the flow's tortuosity and the mean pore diameter", _by_tortuosity),
    "streamlines": Estimator("box counting on streamlines", _by_streamlines, needs_fields=True),
    "analytic": Estimator(
        "the closed form in porosity and δ_min/δ_max", lambda sample: float(_model(sample).d_t)
    ),
}


def find_estimators(names: Mapping[str, str]) -> tuple[Estimator, Estimator]:
    """The estimators that ``names`` gives for "d_f" and "d_t"."""
    d_f = check_choice(names["d_f"], "estimator of d_f", D_F_ESTIMATORS)
    d_t = check_choice(names["d_t"], "estimator of d_t", D_T_ESTIMATORS)
    return D_F_ESTIMATORS[d_f], D_T_ESTIMATORS[d_t]


def describe_estimators(names: Mapping[str, str]) -> tuple[str, str]:
    """Where D_f and D_t come from, in words."""
    d_f, d_t = find_estimators(names)
    return (
        f"D_f from {d_f.description} ({names['d_f']})",
        f"D_t from {d_t.description} ({names['d_t']})",
    )
