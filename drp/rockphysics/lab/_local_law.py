"""Linear and power laws fitted to a user's cores."""

from dataclasses import dataclass

import numpy as np

from drp.rockphysics._arrays import Array
from drp.rockphysics._correlation import Correlation, Limit
from drp.rockphysics._quantities import QUANTITIES

FORMS = ("linear", "power")
FEWEST_CORES = 5


@dataclass(frozen=True, kw_only=True)
class LocalLaw:
    """y = a + b·x, or y = a·x^b, fitted on ``count`` cores with x from ``low`` to ``high``.

    ``r2``, ``rmse`` and ``cv_rmse`` are of y for a line, and of log₁₀ y for a power law.
    """

    predicts: str
    input: str
    form: str
    a: float
    b: float
    low: float
    high: float
    count: int
    r2: float
    rmse: float
    cv_rmse: float

    @property
    def name(self) -> str:
        return f"local_{self.predicts}_{self.form}_{self.input}"

    def correlation(self) -> Correlation:
        y, x = QUANTITIES[self.predicts].symbol, QUANTITIES[self.input].symbol
        linear = self.form == "linear"
        right = f"{self.b:.4g} {x} + {self.a:.4g}" if linear else f"{self.a:.4g} {x}^{self.b:.4g}"
        return Correlation(
            name=self.name,
            predicts=self.predicts,
            inputs=(self.input,),
            formula=f"{y} = {right}".replace("+ -", "− ").replace(" -", " −").replace("^-", "^−"),
            rock="that of the cores",
            source=f"a fit to {self.count:,} cores",
            status="local",
            _function=self._line if linear else self._power,
            _limits=(Limit(self.input, self.low, self.high),),
        )

    def _line(self, x: Array) -> Array:
        return self.a + self.b * x

    def _power(self, x: Array) -> Array:
        return self.a * x**self.b


def fit_local_law(
    cores: dict[str, Array], predicts: str, input: str, form: str
) -> tuple[LocalLaw, Array] | None:
    """A least-squares law, and for each core what the law fitted without that core predicts.

    None if too few cores have both values, or if the slope would hang on one core.
    """
    x, y = cores[input], cores[predicts]
    rows = ~np.isnan(x + y) & ((x > 0) | (form == "linear"))
    u, v = (x[rows], y[rows]) if form == "linear" else (np.log10(x[rows]), np.log10(y[rows]))
    if u.size < FEWEST_CORES or not np.ptp(u) or not np.ptp(v):
        return None
    centred = u - u.mean()
    leverage = 1 / u.size + centred**2 / (centred @ centred)
    slope = centred @ v / (centred @ centred)
    intercept = v.mean() - slope * u.mean()
    # A power law over a very short range may have a factor that no float holds.
    if leverage.max() > 1 - 1e-9 or (form == "power" and abs(intercept) > 100):
        return None
    residual = v - intercept - slope * u
    left_out_residual = residual / (1 - leverage)
    left_out = v - left_out_residual
    predicted = np.full(x.shape, np.nan)
    predicted[rows] = left_out if form == "linear" else 10 ** np.clip(left_out, -100, 100)
    law = LocalLaw(
        predicts=predicts,
        input=input,
        form=form,
        a=float(intercept if form == "linear" else 10**intercept),
        b=float(slope),
        low=float(x[rows].min()),
        high=float(x[rows].max()),
        count=u.size,
        r2=float(1 - np.mean(residual**2) / v.var()),
        rmse=float(np.sqrt(np.mean(residual**2))),
        cv_rmse=float(np.sqrt(np.mean(left_out_residual**2))),
    )
    return law, predicted
