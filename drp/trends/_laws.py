"""The permeability laws. Fitting, stored trends and figures all read this table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from drp.errors import InputError
from drp.trends._dimensions import fractal_constants, regress_dimensions
from drp.trends._estimate import Estimate, LogK, fit_scaled
from drp.trends._improved import fit_improved, improved_log_k
from drp.trends._samples import Samples


@dataclass(frozen=True, kw_only=True)
class Law:
    """A law in the form that is fitted: constants that only appear as a product are one.

    ``log_k`` takes the porosity and the parameters, and ``equation`` has a slot for each. Most
    laws are a factor ``scale`` times a shape whose constants are searched from ``start``; the
    others bring their own ``fit``, and a ``free_fit`` if that one is constrained. ``remarks``
    says what a user should know about the fitted values.
    """

    name: str
    label: str
    source: str
    equation: str
    log_k: LogK
    fewest_rows: int
    start: Mapping[str, float] = field(default_factory=dict)
    fit: Callable[[Samples], Estimate] | None = None
    free_fit: Callable[[Samples], Estimate] | None = None
    remarks: Callable[..., tuple[str, ...]] = lambda **parameters: ()
    needs_dimensions: bool = False

    def estimate(self, samples: Samples, *, free: bool = False) -> Estimate:
        fit = (self.free_fit if free else None) or self.fit
        return fit(samples) if fit else fit_scaled(self.log_k, samples, start=self.start)


def _fit_fractal(samples: Samples) -> Estimate:
    regressions = regress_dimensions(samples)
    estimate = fit_scaled(improved_log_k, samples, start={}, fixed=fractal_constants(regressions))
    return replace(estimate, regressions=regressions)


def _implied_tortuosity_dimension(scale: float, exponent: float) -> tuple[str, ...]:
    d_t = 2 * exponent - 1
    if 1 <= d_t <= 3:
        return ()
    return (
        f"The exponent implies D_t = {d_t:.3g}, outside the physical range of 1 to 3: "
        "read this fit as an empirical power law.",
    )


LAWS = {
    law.name: law
    for law in [
        Law(
            name="improved",
            label="Improved",
            source="Ghaffari and Karimpouli 2017",
            equation="({a} * φ + {b}) * (φ / (1 - φ))^({c} * φ^2 + {d} * φ + {e})",
            log_k=improved_log_k,
            fewest_rows=6,
            fit=fit_improved,
            free_fit=partial(fit_improved, free=True),
        ),
        Law(
            name="fractal",
            label="Fractal",
            source="Ghaffari and Karimpouli 2017",
            equation="{scale} * ({a} * φ + {b}) * (φ / (1 - φ))^({c} * φ^2 + {d} * φ + {e})",
            log_k=improved_log_k,
            fewest_rows=6,
            fit=_fit_fractal,
            needs_dimensions=True,
        ),
        Law(
            name="kozeny_carman",
            label="Kozeny-Carman",
            source="Kozeny 1927, Carman 1937",
            equation="{scale} * φ^3 / (1 - φ)^2",
            log_k=lambda phi, scale: np.log10(scale * phi**3 / (1 - phi) ** 2),
            fewest_rows=3,
        ),
        Law(
            name="xu_yu",
            label="Xu-Yu",
            source="Xu and Yu 2008",
            equation="{scale} * (φ / (1 - φ))^{exponent}",
            log_k=lambda phi, scale, exponent: (
                np.log10(scale) + exponent * np.log10(phi / (1 - phi))
            ),
            fewest_rows=4,
            start={"exponent": 1.0},
            remarks=_implied_tortuosity_dimension,
        ),
    ]
}


def find_law(name: str) -> Law:
    if not isinstance(name, str) or name not in LAWS:
        raise InputError(f"There is no law {name!r}. The laws are {', '.join(LAWS)}.")
    return LAWS[name]
