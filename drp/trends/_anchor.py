"""Setting the level of a trend by a few laboratory samples, while it keeps its shape."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from drp.errors import InputError
from drp.rockphysics._scores import r_squared, rmse
from drp.trends._samples import Array

if TYPE_CHECKING:
    from drp.trends._trend import Trend

_FEWEST = 3
# So few plugs say little of their own scatter, so that of the trend counts as two more of them.
_WORTH_OF_THE_SCATTER = 2
_NORMAL_95 = 1.96
_SURPRISING_FACTOR = 10


def anchor(trend: "Trend", porosity: Array, k: Array, unit: str | None) -> "Trend":
    """The trend through checked samples with K > 0, in its own unit unless one is given."""
    log_k, shape = np.log10(k), trend._log_k(porosity)
    if not np.isfinite(shape).all():
        raise InputError(
            f"The {trend.label} trend gives no flow at porosity {porosity.min():.3g}, so a sample "
            "there cannot anchor it. Leave that sample out, or choose another law."
        )
    if len(k) < _FEWEST:
        raise InputError(
            f"Anchoring needs at least {_FEWEST} samples with K > 0, and has {len(k)}."
        )
    before, misses = trend._uncertainty, log_k - shape
    # Where the shape is in doubt, a sample says less about the level.
    model = np.maximum(*trend._model_doubt(porosity)) / _NORMAL_95
    own, shaped = trend._scatter(porosity) + 1e-6, model**2 + trend._doubt_beyond(porosity) ** 2
    weights = 1 / (own**2 + shaped) / np.sum(1 / (own**2 + shaped))
    level = float(weights @ misses)
    residuals, freedom = misses - level, _WORTH_OF_THE_SCATTER + len(k) - 1
    # The samples' scatter, as a multiple of the trend's.
    ratio = math.sqrt((_WORTH_OF_THE_SCATTER + np.sum((residuals / own) ** 2)) / freedom)

    scaled = trend._times(10**level)
    # The shape's doubt now turns about the samples, and the doubt of their level is added to it.
    pivot = weights @ scaled._spreads(porosity.clip(*trend.porosity_range))
    level_doubt = math.sqrt(weights**2 @ ((ratio * own) ** 2 + shaped))
    rows = {}
    for name, row in scaled._uncertainty.covariance_factor.items():
        per_decade = math.log(10) * scaled.parameters[name] * (name in scaled._carriers)
        rows[name] = (*(row - per_decade * pivot).tolist(), per_decade * level_doubt)
    note = (
        f"The level is anchored to {len(k)} samples, which lie at {10**level:.3g} times the trend "
        "that gave the shape. The scores are those of these samples."
    )
    if unit is not None:
        note = f"The level is anchored to {len(k)} samples. The scores are those of these samples."
    elif abs(level) > math.log10(_SURPRISING_FACTOR):
        note += " That is far off: check their unit, and that they are the same rock."
    return replace(
        scaled,
        unit=trend.unit if unit is None else unit,
        r2=r_squared(shape + level, log_k),
        rmse=rmse(shape + level, log_k),
        cv_rmse=float(np.sqrt(np.mean((residuals / (1 - weights)) ** 2))),
        fitted_count=len(k),
        blocked_count=0,
        unconverged_count=0,
        notes=(note,),
        _uncertainty=replace(
            before,
            scatter=ratio * (before.scatter + 1e-6),
            degrees_of_freedom=freedom,
            covariance_factor=rows,
        ),
    )
