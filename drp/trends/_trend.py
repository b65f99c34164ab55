"""A fitted trend: its predictions, its bands and its stored form."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from drp._checks import check_choice, check_level
from drp._files import FilePath, as_path, write_whole
from drp._notes import warn
from drp._result import Result, as_json, json_ready
from drp._stored import check_version, refusing_damage
from drp.errors import ExtrapolationWarning, InputError
from drp.trends._anchor import anchor
from drp.trends._beyond import MOST_MILLIDARCY, End, under_ceiling
from drp.trends._estimate import Uncertainty, gradient
from drp.trends._laws import find_law
from drp.trends._samples import Array, Scatter, as_column, as_numbers, check_fractions, check_rows
from drp.trends._store import FORMAT_VERSION, read_stored_trends
from drp.units import MILLIDARCY, _permeability_factor, _square_metres, _standard_unit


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
    # The size of a unit that is not known by its name, such as voxel².
    _millidarcy: float | None = field(default=None, compare=False)

    @property
    def label(self) -> str:
        """The law's name in a legend or a table."""
        return find_law(self.law).label

    @property
    def equation(self) -> str:
        """The law with its numbers and, after a #, the porosities for which it holds.

        It has enough digits to give `predict` there to 0.001%.
        """
        law = find_law(self.law)
        porosity = np.linspace(*self.porosity_range, 33)
        exact = self._log_k(porosity)
        for digits in range(4, 18):
            text = {name: f"{value + 0.0:.{digits}g}" for name, value in self.parameters.items()}
            with np.errstate(all="ignore"):
                error = exact - law.log_k(porosity, **{name: float(text[name]) for name in text})
            if np.abs(error).max() < math.log10(1 + 1e-5):
                break
        formula = law.equation.format(**text).replace("+ -", "- ")
        return "K = {}  # for φ from {:.3g} to {:.3g}".format(formula, *self.porosity_range)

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

    def to_unit(self, unit: str) -> Trend:
        """Convert the trend's K to another unit.

        Args:
            unit: Such as "mD", "D" or "m²".

        Returns:
            A new trend in that unit.
        """
        scaled = self._times(_permeability_factor(self.unit, unit))
        return replace(scaled, unit=_standard_unit(unit))

    def anchored(
        self, porosity: ArrayLike, permeability: ArrayLike, *, unit: str | None = None
    ) -> Trend:
        """This trend's shape at the level of three or more samples, such as core plugs.

        The level is a weighted mean of their misses in log₁₀ K, in which a sample counts for less
        where the shape is in doubt. The bands and scores are then those of the samples.

        Args:
            porosity: Of each sample, as a fraction.
            permeability: Of each sample, in ``unit``. Those of 0 are left out, with a note.
            unit: The unit of the samples and of the result. The default is the trend's own. A trend
                in voxel² takes on any unit.

        Returns:
            A new trend with the same shape.
        """
        phi = as_column(porosity, "porosity")
        k = as_column(permeability, "permeability", rows=phi.size)
        check_rows(phi, k)
        if unit is not None and not isinstance(unit, str):
            raise InputError(f"The unit must be text, such as 'mD', not {unit!r}.")
        if unit is not None and _square_metres(unit) and _square_metres(self.unit or ""):
            return self.to_unit(unit).anchored(phi, k)
        trend = anchor(self, phi[k > 0], k[k > 0], unit and _standard_unit(unit))
        if blocked := int(np.count_nonzero(k == 0)):
            note = f"{blocked} more had K = 0 and were left out, so the level may be too high."
            return replace(trend, blocked_count=blocked, notes=(*trend.notes, note))
        return trend

    def predict(self, phi: ArrayLike) -> Any:
        """The permeability at given porosities.

        This is the median of K, as the fit is in log₁₀ K. From a study over a porosity range, it
        is the K of the rock that the subvolumes make up.

        Outside `porosity_range` it warns with `drp.ExtrapolationWarning`. There it leaves the law's
        formula: it goes on smoothly, bends towards Kozeny-Carman's slope, never falls with
        porosity, and stays below 200,000 mD. A law with a percolation threshold keeps its formula
        down to that, and K is 0 below it.

        Args:
            phi: One porosity or an array of them, as fractions.

        Returns:
            K in ``unit``: a float for one porosity, an array for many.
        """
        return _from_logarithm(self._log_k(self._checked(phi)))

    def band(
        self,
        phi: ArrayLike,
        level: float = 0.95,
        *,
        kind: Literal["prediction", "confidence"] = "prediction",
    ) -> tuple[Any, Any]:
        """A band round the trend.

        With probability ``level``, a "prediction" band holds one new sample and a "confidence"
        band holds the trend itself. Both take the scatter of log₁₀ K to be normal, and both
        widen outside `porosity_range`. The scatter is the same at every porosity, unless the trend
        rests on changed subvolumes; the bands then also include the doubt about the process.
        Where the law gives K = 0 they are NaN.

        Args:
            phi: One porosity or an array of them, as fractions.
            level: The probability that the band covers, between 0 and 1.
            kind: ``"prediction"`` or ``"confidence"``.

        Returns:
            The lower and the upper K at each porosity, in ``unit``.
        """
        check_choice(kind, "kind of band", ("prediction", "confidence"))
        check_level(level)
        porosity = self._checked(phi)
        low, high = self._edges(porosity, level, kind)
        # K does not fall with porosity, so each end of the band bounds what lies beyond it.
        ends = self._edges(np.array(self.porosity_range), level, kind)
        below, above = (end.lies_beyond(porosity) for end in self._ends)
        high = np.where(below, np.minimum(high, ends[1][0]), high)
        high = np.where(above, np.minimum(high, max(self._ceiling, ends[1][1])), high)
        low = np.where(above, np.maximum(low, ends[0][1]), low)
        return _from_logarithm(low), _from_logarithm(high)

    def to_dict(self) -> dict[str, Any]:
        """The whole trend as strict JSON data, which `from_dict` reads back."""
        stored = asdict(self)
        del stored["_millidarcy"]
        stored["uncertainty"] = {
            k: v for k, v in stored.pop("_uncertainty").items() if v not in ({}, ())
        }
        readable = {"law": self.law, "label": self.label, "equation": self.equation}
        return json_ready({"format_version": FORMAT_VERSION, **readable, **stored})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Trend:
        """Rebuild a trend that was stored in this release or an earlier one.

        Args:
            stored: What `to_dict` gave.

        Returns:
            The trend.
        """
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
                    model_doubt=_float_rows(uncertainty.get("model_doubt", {})),
                    scatter_law=tuple(map(float, uncertainty.get("scatter_law", ()))),
                ),
            )
            if not (trend.equation and np.isfinite(trend.band(trend.porosity_range)[0]).all()):
                raise ValueError("its numbers give no K over its own porosities")
        return trend

    def save(self, path: FilePath) -> None:
        """Write the trend to a JSON file, which `load` reads back.

        Args:
            path: The JSON file to write.
        """
        write_whole(as_path(path), as_json(self))

    @classmethod
    def load(cls, path: FilePath, *, law: str | None = None, rock: str | None = None) -> Trend:
        """Read a stored trend.

        Args:
            path: A file of `save`, of a study (trends.json) or of ``drp trend``.
            law: The law, where the file holds several. The default is the best.
            rock: The rock, where the file holds several.

        Returns:
            The trend.
        """
        return best_first(map(cls.from_dict, read_stored_trends(path, law, rock)))[0]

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

    @property
    def _carriers(self) -> tuple[str, ...]:
        """The parameters that K is proportional to."""
        return ("scale",) if "scale" in self.parameters else ("a", "b")

    def _times(self, factor: float) -> Trend:
        carriers, rows = self._carriers, self._uncertainty.covariance_factor
        parameters = self.parameters | {name: factor * self.parameters[name] for name in carriers}
        rows = rows | {name: tuple(factor * value for value in rows[name]) for name in carriers}
        uncertainty = replace(self._uncertainty, covariance_factor=rows)
        return replace(self, parameters=parameters, _uncertainty=uncertainty)

    @property
    def _ends(self) -> tuple[End, End]:
        return End(self.porosity_range[0], -1), End(self.porosity_range[1], 1)

    @property
    def _continued_ends(self) -> tuple[End, ...]:
        return self._ends[1:] if find_law(self.law).holds_below else self._ends

    @property
    def _ceiling(self) -> float:
        """The highest log₁₀ K beyond the range. Samples that come near it are not of rock."""
        size = self._millidarcy or (_square_metres(self.unit or "") or 0) / MILLIDARCY
        ceiling = math.log10(MOST_MILLIDARCY / size) - 1e-12 if size else math.inf
        highest = float(self._formula(np.array(self.porosity_range[1])))
        return ceiling if highest < ceiling else math.inf

    def _formula(self, porosity: Array) -> Array:
        with np.errstate(all="ignore"):
            return find_law(self.law).log_k(porosity, **self.parameters)

    def _log_k(self, porosity: Array) -> Array:
        log_k = self._formula(porosity)
        for end in self._continued_ends:
            if (beyond := end.lies_beyond(porosity)).any():
                start = float(self._formula(np.array(end.porosity)))
                with np.errstate(all="ignore"):
                    rise = end.rise(porosity, float(end.slope_of(self._formula)))
                    rise = under_ceiling(rise, self._ceiling - start) if end.outward > 0 else rise
                log_k = np.where(beyond, start + rise, log_k)
        no_flow = (porosity == 0) | (np.isnan(log_k) & ~np.isnan(porosity))
        return np.where(no_flow, -np.inf, log_k)

    def _spreads(self, porosity: Array) -> Array:
        """Along a new last axis, the independent parts of the formula's doubt in log₁₀ K."""
        factor = self._uncertainty.covariance_factor
        with np.errstate(all="ignore"):
            slopes = gradient(find_law(self.law).log_k, porosity, self.parameters, list(factor))
            return slopes @ np.array(list(factor.values()))

    def _scatter(self, porosity: Array) -> Array:
        """The standard deviation of one sample about the trend, in log₁₀ K."""
        law = Scatter(*self._uncertainty.scatter_law)
        return self._uncertainty.scatter * law.at(porosity.clip(*self.porosity_range))

    def _doubt_beyond(self, porosity: Array) -> Array:
        """The standard deviation in log₁₀ K that leaving the range adds."""
        doubt = np.zeros_like(porosity)
        for end in self._ends:
            if (beyond := end.lies_beyond(porosity)).any():
                with np.errstate(all="ignore"):
                    own = end.doubt(porosity, float(end.slope_of(self._formula)))
                    fitted = np.linalg.norm(end.slope_of(self._spreads)) * end.reach(porosity)[1]
                doubt = np.where(beyond, np.hypot(own, fitted), doubt)
        return doubt

    def _model_doubt(self, porosity: Array) -> tuple[Array, Array]:
        """How far below and above other models put log₁₀ K, which are taken as 95% limits."""
        table = self._uncertainty.model_doubt or dict.fromkeys(("porosity", "below", "above"), (0,))
        below, above = (
            np.interp(porosity, table["porosity"], table[s]) for s in ("below", "above")
        )
        return below, above

    def _edges(self, porosity: Array, level: float, kind: str) -> tuple[Array, Array]:
        log_k, share = self._log_k(porosity), (1 + level) / 2
        scatter = self._scatter(porosity) if kind == "prediction" else 0.0
        with np.errstate(all="ignore"):
            variance = np.square(self._spreads(porosity.clip(*self.porosity_range))).sum(axis=-1)
            variance = variance + scatter**2 + self._doubt_beyond(porosity) ** 2
            fitted = stdtrit(self._uncertainty.degrees_of_freedom, share) * np.sqrt(variance)
            fitted = np.where(np.isfinite(log_k), fitted, np.nan)
            down, up = (each * ndtri(share) / ndtri(0.975) for each in self._model_doubt(porosity))
            return log_k - np.hypot(fitted, down), log_k + np.hypot(fitted, up)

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


def best_first(trends: Iterable[Trend]) -> list[Trend]:
    """By cross-validated error, but a law that rises wins a tie with any that falls.

    Over the wide range of changed subvolumes the improved law wins a tie too, since the others
    are too stiff for its ends. A tie is a difference within two standard errors of an RMS error,
    each of which is 1/√(2n) of it.
    """
    # Of two laws that give the same curve, the simpler wins, whatever the rounding errors say.
    ranked = sorted(trends, key=lambda t: (round(t.cv_rmse, 9), find_law(t.law).fewest_rows))
    if not ranked:
        return []
    most = ranked[0].cv_rmse * (1 + math.sqrt(2 / max(ranked[0].fitted_count, 1)))
    tied = [trend for trend in ranked if trend.cv_rmse <= most and trend.rises]
    wide = [trend for trend in tied if trend.law == "improved" and trend._uncertainty.scatter_law]
    best = [*wide, *tied, *ranked][0]
    return [best, *(trend for trend in ranked if trend is not best)]


def _from_logarithm(log_k: Array) -> Any:
    with np.errstate(over="ignore"):
        permeability = 10.0**log_k
    return permeability if np.ndim(permeability) else float(permeability)


def _float_rows(rows: Mapping[str, Any]) -> dict[str, tuple[float, ...]]:
    return {name: tuple(map(float, row)) for name, row in rows.items()}
