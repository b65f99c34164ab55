"""A fitted trend: its predictions, its bands and its stored form."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from drp._checks import check_choice, check_level
from drp._files import FilePath, as_path, write_whole
from drp._notes import warn
from drp._result import Result, as_json, json_ready
from drp._stored import check_version, refusing_damage
from drp.errors import ExtrapolationWarning
from drp.trends._estimate import Uncertainty, gradient
from drp.trends._laws import find_law
from drp.trends._samples import Array, as_numbers, check_fractions
from drp.trends._store import FORMAT_VERSION, read_stored_trend
from drp.units import _permeability_factor, _standard_unit


@dataclass(frozen=True, repr=False, kw_only=True)
class Trend(Result):
    """A law K(φ) fitted to samples. K is in the unit that they had, which ``unit`` names if known.

    ``r2``, ``rmse`` and ``cv_rmse`` are in log₁₀ K, the last on rows held out of the fit; ``r2``
    is NaN if all K are equal. ``porosity_range`` spans the ``fitted_count`` rows that were fitted;
    blocked (K = 0) and unconverged rows are only counted. ``notes`` are sentences for the user.
    ``regressions`` holds the fractal trend's polynomials in φ, highest power first.
    """

    law: str
    unit: str | None
    parameters: dict[str, float]
    r2: float
    rmse: float
    cv_rmse: float
    porosity_range: tuple[float, float]
    fitted_count: int
    blocked_count: int
    unconverged_count: int
    notes: tuple[str, ...]
    regressions: dict[str, tuple[float, ...]]
    _uncertainty: Uncertainty

    @property
    def label(self) -> str:
        """The law's name in a legend or a table."""
        return find_law(self.law).label

    @property
    def equation(self) -> str:
        """The law with its numbers, in enough digits to give `predict` to 0.001% in its range."""
        law = find_law(self.law)
        porosity = np.linspace(*self.porosity_range, 33)
        exact = self._log_k(porosity)
        for digits in range(4, 18):
            text = {name: f"{value + 0.0:.{digits}g}" for name, value in self.parameters.items()}
            with np.errstate(all="ignore"):
                error = exact - law.log_k(porosity, **{name: float(text[name]) for name in text})
            if np.abs(error).max() < math.log10(1 + 1e-5):
                break
        return "K = " + law.equation.format(**text).replace("+ -", "- ")

    @property
    def implied_d_t(self) -> dict[str, float]:
        """The tortuosity dimension that each fitted exponent implies (Henderson and Xu-Yu)."""
        return find_law(self.law).implied_d_t(self.parameters)

    @property
    def unphysical_d_t(self) -> bool:
        """Whether an implied D_t lies outside 1 to 3."""
        return any(abs(d_t - 2) > 1 + 1e-9 for d_t in self.implied_d_t.values())

    @property
    def rises(self) -> bool:
        """Whether K never falls with porosity over `porosity_range`."""
        return bool((np.diff(self._log_k(np.linspace(*self.porosity_range, 1000))) > -1e-12).all())

    def to_unit(self, unit: str) -> "Trend":
        """The same trend with K in another unit, such as "mD", "D" or "m²"."""
        factor = _permeability_factor(self.unit, unit)
        carriers = ("scale",) if "scale" in self.parameters else ("a", "b")
        parameters = self.parameters | {name: factor * self.parameters[name] for name in carriers}
        rows = self._uncertainty.covariance_factor
        rows = rows | {name: tuple(factor * value for value in rows[name]) for name in carriers}
        return replace(
            self,
            unit=_standard_unit(unit),
            parameters=parameters,
            _uncertainty=replace(self._uncertainty, covariance_factor=rows),
        )

    def predict(self, phi: ArrayLike) -> Any:
        """K at the porosities ``phi`` (fractions): a float for one, an array for many.

        This is the median of K, as the fit is in log₁₀ K. Outside `porosity_range` it warns
        with `drp.ExtrapolationWarning`; where the law falls to zero or below, K is 0.
        """
        return _from_logarithm(self._log_k(self._checked(phi)))

    def band(
        self, phi: ArrayLike, level: float = 0.95, *, kind: str = "prediction"
    ) -> tuple[Any, Any]:
        """The lower and the upper K of a band at the porosities ``phi``.

        With probability ``level``, a "prediction" band holds one new sample and a "confidence"
        band holds the trend itself. Both take the scatter of log₁₀ K to be normal and the same
        at every porosity. Where the law gives K = 0 they are NaN.
        """
        check_choice(kind, "kind of band", ("prediction", "confidence"))
        check_level(level)
        porosity = self._checked(phi)
        log_k = self._log_k(porosity)
        factor = self._uncertainty.covariance_factor
        with np.errstate(all="ignore"):
            slopes = gradient(find_law(self.law).log_k, porosity, self.parameters, list(factor))
            variance = np.square(slopes @ np.array(list(factor.values()))).sum(axis=-1)
        if kind == "prediction":
            variance += self._uncertainty.scatter**2
        quantile = stdtrit(self._uncertainty.degrees_of_freedom, (1 + level) / 2)
        width = np.where(np.isfinite(log_k), quantile * np.sqrt(variance), np.nan)
        return _from_logarithm(log_k - width), _from_logarithm(log_k + width)

    def to_dict(self) -> dict[str, Any]:
        """The whole trend as strict JSON data, which `from_dict` reads back."""
        stored = asdict(self)
        stored["uncertainty"] = stored.pop("_uncertainty")
        readable = {"law": self.law, "label": self.label, "equation": self.equation}
        return json_ready({"format_version": FORMAT_VERSION, **readable, **stored})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Trend":
        """The trend that `to_dict` stored, in this release or an earlier one."""
        with refusing_damage("This", "stored trend"):
            check_version("This trend", stored["format_version"], FORMAT_VERSION)
            uncertainty = stored["uncertainty"]
            low, high = stored["porosity_range"]
            trend = cls(
                law=find_law(stored["law"]).name,
                unit=stored["unit"],
                parameters={name: float(value) for name, value in stored["parameters"].items()},
                r2=math.nan if stored["r2"] is None else float(stored["r2"]),
                rmse=float(stored["rmse"]),
                cv_rmse=float(stored["cv_rmse"]),
                porosity_range=(float(low), float(high)),
                fitted_count=int(stored["fitted_count"]),
                blocked_count=int(stored["blocked_count"]),
                unconverged_count=int(stored["unconverged_count"]),
                notes=tuple(stored["notes"]),
                regressions=_float_rows(stored["regressions"]),
                _uncertainty=Uncertainty(
                    scatter=float(uncertainty["scatter"]),
                    degrees_of_freedom=float(uncertainty["degrees_of_freedom"]),
                    covariance_factor=_float_rows(uncertainty["covariance_factor"]),
                ),
            )
            if not (trend.equation and np.isfinite(trend.band(trend.porosity_range)[0]).all()):
                raise ValueError("its numbers give no K over its own porosities")
        return trend

    def save(self, path: FilePath) -> None:
        """Write the trend to a JSON file, which `load` reads back."""
        write_whole(as_path(path), as_json(self))

    @classmethod
    def load(cls, path: FilePath, *, law: str | None = None, rock: str | None = None) -> "Trend":
        """A trend from a file of `save`, of a study (trends.json) or of ``drp trend``.

        Where the file holds several, ``rock`` and ``law`` choose; the default is the best law.
        """
        return cls.from_dict(read_stored_trend(path, law, rock))

    def __repr__(self) -> str:
        low, high = self.porosity_range
        return (
            f"Trend(law={self.law!r}, equation={self.equation!r}, unit={self.unit!r}, "
            f"porosity_range=({low:.3g}, {high:.3g}), r2={self.r2:.3f}, rmse={self.rmse:.3f}, "
            f"cv_rmse={self.cv_rmse:.3f}, fitted_count={self.fitted_count}, "
            f"blocked_count={self.blocked_count}, unconverged_count={self.unconverged_count})"
        )

    def _checked(self, phi: ArrayLike) -> Array:
        porosity = as_numbers(phi, "porosity")
        check_fractions(porosity)
        low, high = self.porosity_range
        outside = porosity[(porosity < low - 1e-12) | (porosity > high + 1e-12)]
        if outside.size:
            others = f" (and {outside.size - 1} more)" if outside.size > 1 else ""
            doubt = (
                f"Porosity {outside[0]:.4g}{others} lies outside {low:.4g} to {high:.4g}, where "
                f"the {self.label} trend was fitted. K there is an extrapolation."
            )
            warn(ExtrapolationWarning(doubt))
        return porosity

    def _log_k(self, porosity: Array) -> Array:
        with np.errstate(all="ignore"):
            log_k = find_law(self.law).log_k(porosity, **self.parameters)
        no_flow = (porosity == 0) | (np.isnan(log_k) & ~np.isnan(porosity))
        return np.where(no_flow, -np.inf, log_k)

    def _facts(self) -> dict[str, Any]:
        return {
            "Law": self.label,
            "Equation": self.equation,
            "Unit of K": self.unit,
            "For porosity φ": "{:.3f} to {:.3f}".format(*self.porosity_range),
            "Samples fitted": self.fitted_count,
            "Cross-validated error in log₁₀ K": self.cv_rmse,
            "R²": self.r2,
        }


def _from_logarithm(log_k: Array) -> Any:
    with np.errstate(over="ignore"):
        permeability = 10.0**log_k
    return permeability if np.ndim(permeability) else float(permeability)


def _float_rows(rows: Mapping[str, Any]) -> dict[str, tuple[float, ...]]:
    return {name: tuple(map(float, row)) for name, row in rows.items()}
