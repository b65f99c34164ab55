"""The permeability laws. Evaluation, fitting, stored trends, the command and the docs read this."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from drp.errors import InputError
from drp.trends import _formulas
from drp.trends._dimensions import fractal_constants, regress_dimensions
from drp.trends._estimate import Estimate, LogK, estimate_at, fit_exponents
from drp.trends._improved import fit_improved, improved_log_k
from drp.trends._improved_search import log_odds
from drp.trends._percolation import fit_percolation, percolation_log_k
from drp.trends._samples import Array, Samples


@dataclass(frozen=True, kw_only=True)
class Law:
    """A law in its physical inputs (``formula``, ``evaluate``), and in the form that is fitted.

    In the fitted form, constants that only appear as a product are one; ``same_as`` names the
    law that it then coincides with. ``log_k`` takes the porosity and the parameters, and
    ``equation`` has a slot for each. Most laws are a factor ``scale`` times powers, so log₁₀ K is
    linear in their ``exponents``; the others bring their own ``fit``, and a ``free_fit`` if that
    one is restrained. ``d_t_lines`` holds (m, c) for each exponent x that implies D_t = mx + c.
    A law that ``holds_below`` its samples keeps its own formula there.
    """

    name: str
    label: str
    source: str
    formula: str
    evaluate: Callable[..., Array] | None
    equation: str
    log_k: LogK
    fewest_rows: int
    exponents: tuple[str, ...] = ()
    fit: Callable[[Samples], Estimate] | None = None
    free_fit: Callable[[Samples], Estimate] | None = None
    d_t_lines: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    same_as: str | None = None
    needs_dimensions: bool = False
    holds_below: bool = False

    @property
    def inputs(self) -> list[str]:
        """What `evaluate` takes after the porosity."""
        return list(inspect.signature(self.evaluate).parameters)[1:] if self.evaluate else []

    def estimate(
        self, samples: Samples, *, free: bool = False, d_t_bounds: tuple[float, float] | None = None
    ) -> Estimate:
        if fit := (self.free_fit if free else None) or self.fit:
            return fit(samples)
        bounds = {
            name: ((d_t_bounds[0] - offset) / slope, (d_t_bounds[1] - offset) / slope)
            for name, (slope, offset) in self.d_t_lines.items()
            if d_t_bounds
        }
        return fit_exponents(self.log_k, samples, self.exponents, bounds)

    def implied_d_t(self, parameters: Mapping[str, float]) -> dict[str, float]:
        lines = self.d_t_lines.items()
        return {name: slope * parameters[name] + offset for name, (slope, offset) in lines}


def _fit_fractal(samples: Samples) -> Estimate:
    regressions = regress_dimensions(samples)
    estimate = estimate_at(improved_log_k, samples, {}, fixed=fractal_constants(regressions))
    return replace(estimate, regressions=regressions)


def _fitted_as(twin: Law, **own: Any) -> Law:
    return replace(twin, same_as=twin.name, **own)


_KOZENY_CARMAN = Law(
    name="kozeny_carman",
    label="Kozeny-Carman",
    source="Kozeny 1927, Carman 1937",
    formula="d²φ³/(72τ²(1 − φ)²)",
    evaluate=_formulas.kozeny_carman,
    equation="{scale} * φ^3 / (1 - φ)^2",
    log_k=lambda phi, scale: np.log10(scale * phi**3 / (1 - phi) ** 2),
    fewest_rows=3,
)
_PERCOLATION = Law(
    name="kozeny_carman_percolation",
    label="Kozeny-Carman with threshold",
    source="As used by Ghaffari and Karimpouli 2017",
    formula="d²(φ − φ_p)³/(72τ²(1 − φ + φ_p)²)",
    evaluate=_formulas.kozeny_carman_percolation,
    equation="{scale} * (φ - {threshold})^3 / (1 - φ + {threshold})^2",
    log_k=percolation_log_k,
    fewest_rows=4,
    fit=fit_percolation,
    holds_below=True,
)
_PAPE = Law(
    name="pape",
    label="Pape",
    source="Pape and Clauser 2009",
    formula="φr²/(8Γ) · (2φ/(3Γ²(1 − φ)))^(2/(D − 1))",
    evaluate=_formulas.pape,
    equation="{scale} * φ * (φ / (1 - φ))^{exponent}",
    log_k=lambda phi, scale, exponent: np.log10(scale * phi) + exponent * log_odds(phi),
    fewest_rows=4,
    exponents=("exponent",),
)

LAWS = {
    law.name: law
    for law in [
        _KOZENY_CARMAN,
        _PERCOLATION,
        _fitted_as(
            _KOZENY_CARMAN,
            name="mcgregor",
            label="McGregor",
            source="McGregor 1965",
            formula="d²φ³/(16C(1 − φ)²)",
            evaluate=_formulas.mcgregor,
        ),
        _fitted_as(
            _KOZENY_CARMAN,
            name="revil_cathles",
            label="Revil-Cathles",
            source="Revil and Cathles 1999",
            formula="d²φ_e³/(180(1 − φ_e)²)",
            evaluate=_formulas.revil_cathles,
        ),
        Law(
            name="bourbie",
            label="Bourbié",
            source="Bourbié et al. 1987",
            formula="Cφⁿd²",
            evaluate=_formulas.bourbie,
            equation="{scale} * φ^{exponent}",
            log_k=lambda phi, scale, exponent: np.log10(scale) + exponent * np.log10(phi),
            fewest_rows=4,
            exponents=("exponent",),
        ),
        Law(
            name="koponen",
            label="Koponen",
            source="Koponen et al. 1997",
            formula="φ_e³/(CΓ²S²)",
            evaluate=_formulas.koponen,
            equation="{scale} * φ^3",
            log_k=lambda phi, scale: np.log10(scale * phi**3),
            fewest_rows=3,
        ),
        _fitted_as(
            _PERCOLATION,
            name="mavko_nur",
            label="Mavko-Nur",
            source="Mavko and Nur 1997",
            formula="Cd²(φ − φ_p)³/(1 + φ_p − φ)²",
            evaluate=_formulas.mavko_nur,
        ),
        _PAPE,
        _fitted_as(
            _PAPE,
            name="shih_lee",
            label="Shih-Lee",
            source="Shih and Lee 1998",
            formula="φⁿ⁺¹/(C(1 − φ)ⁿ)",
            evaluate=_formulas.shih_lee,
        ),
        Law(
            name="costa",
            label="Costa",
            source="Costa 2006",
            formula="Cφⁿ/(1 − φ)",
            evaluate=_formulas.costa,
            equation="{scale} * φ^{exponent} / (1 - φ)",
            log_k=lambda phi, scale, exponent: (
                np.log10(scale / (1 - phi)) + exponent * np.log10(phi)
            ),
            fewest_rows=4,
            exponents=("exponent",),
        ),
        Law(
            name="xu_yu",
            label="Xu-Yu",
            source="Xu and Yu 2008",
            formula="C_f δ_max² (φ/(1 − φ))^((1 + D_t)/2)",
            evaluate=_formulas.xu_yu,
            equation="{scale} * (φ / (1 - φ))^{exponent}",
            log_k=lambda phi, scale, exponent: np.log10(scale) + exponent * log_odds(phi),
            fewest_rows=4,
            exponents=("exponent",),
            d_t_lines={"exponent": (2, -1)},
        ),
        Law(
            name="henderson",
            label="Henderson",
            source="Henderson et al. 2010",
            formula="φ(ξφ^((ζ + 2)/2)/(1 − φ)^η)²",
            evaluate=_formulas.henderson,
            equation="{scale} * φ^(3 + {zeta}) / (1 - φ)^(2 * {eta})",
            log_k=lambda phi, scale, zeta, eta: (
                np.log10(scale) + (3 + zeta) * np.log10(phi) - 2 * eta * np.log10(1 - phi)
            ),
            fewest_rows=5,
            exponents=("zeta", "eta"),
            d_t_lines={"zeta": (2, 3), "eta": (4, -3)},
        ),
        Law(
            name="improved",
            label="Improved",
            source="Ghaffari and Karimpouli 2017",
            formula="(aφ + b)(φ/(1 − φ))^(cφ² + dφ + e)",
            evaluate=_formulas.improved,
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
            formula="The improved law, with a to e from the measured dimensions",
            evaluate=None,
            equation="{scale} * ({a} * φ + {b}) * (φ / (1 - φ))^({c} * φ^2 + {d} * φ + {e})",
            log_k=improved_log_k,
            fewest_rows=6,
            fit=_fit_fractal,
            needs_dimensions=True,
        ),
    ]
}


def find_law(name: str) -> Law:
    if not isinstance(name, str) or name not in LAWS:
        raise InputError(f"There is no law {name!r}. The laws are {', '.join(LAWS)}.")
    return LAWS[name]


def twins(name: str) -> list[str]:
    """The other laws whose fitted form is the same as this one's."""
    form = LAWS[name].same_as or name
    return [
        law.name for law in LAWS.values() if form in (law.name, law.same_as) and law.name != name
    ]
