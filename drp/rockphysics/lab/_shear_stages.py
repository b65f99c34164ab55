"""The staged fit of shear velocity to porosity and clay (Asef et al. 2023)."""

from dataclasses import dataclass

import numpy as np

from drp.rockphysics._arrays import Array
from drp.rockphysics.lab._fuzzy_regression import with_intercept

# How many numbers each equation takes from the samples.
FITTED_NUMBERS = {"porosity": 2, "porosity_clay": 3, "combined": 3, "joint": 3}


@dataclass(frozen=True)
class Plane:
    """Vs = constant + porosity·φ + clay·C, in km/s."""

    constant: float
    porosity: float
    clay: float

    def __call__(self, porosity: Array, clay: Array) -> Array:
        return self.constant + self.porosity * porosity + self.clay * clay

    def equation(self, *, combined: bool = False) -> str:
        if combined and self.porosity and self.clay:
            terms = f"{self.porosity:.4g} (φ + {self.clay / self.porosity:.4g} C)"
        else:
            terms = f"{self.porosity:.4g} φ" + f" + {self.clay:.4g} C" * bool(self.clay)
        return f"Vs = {self.constant:.4g} + {terms}".replace("+ -", "− ")


def fit_stages(porosity: Array, clay: Array, vs: Array) -> dict[str, Plane]:
    """The study's three equations, and "joint": least squares on both at once.

    The stages credit porosity with all that it shares with clay, so they match the joint fit
    only where the two are uncorrelated.
    """
    constant, slope = _least_squares(vs, porosity)
    ideal_constant, clay_slope = _least_squares(vs - slope * porosity, clay)
    # This is φ + (clay_slope/slope)·C but for its scale, and needs no division.
    combined_constant, scale = _least_squares(vs, slope * porosity + clay_slope * clay)
    return {
        "porosity": Plane(constant, slope, 0.0),
        "porosity_clay": Plane(ideal_constant, slope, clay_slope),
        "combined": Plane(combined_constant, scale * slope, scale * clay_slope),
        "joint": Plane(*_least_squares(vs, porosity, clay)),
    }


def _least_squares(y: Array, *columns: Array) -> list[float]:
    """The intercept and the slopes. A column that does not vary gets a slope of 0."""
    x = np.column_stack(columns)
    varies = np.ptp(x, axis=0) > 0
    found = np.zeros(1 + len(columns))
    found[np.r_[True, varies]] = np.linalg.lstsq(with_intercept(x[:, varies]), y, rcond=None)[0]
    return found.tolist()
