"""Several laws on the same samples, ranked by cross-validation."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drp._files import FilePath, as_path, write_whole
from drp._html import frame_table
from drp._result import as_json
from drp.errors import InputError
from drp.trends._fit import FitOptions, LeftOut, fit_law, independent_samples
from drp.trends._laws import LAWS, Law, find_law, twins
from drp.trends._samples import Array, Samples
from drp.trends._store import FORMAT_VERSION
from drp.trends._trend import Trend, best_first

LAWS_TITLE = "The laws, best first. Errors are in log₁₀ K"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LawRanking:
    """Laws fitted to the same samples.

    Attributes:
        trends: The trends by law, the lowest cross-validated error first; but one that rises wins
            a tie with any that falls. Laws that coincide once fitted stand here once.
        samples: Every row that was given: ``porosity`` (a fraction), ``permeability`` (in
            `unit`), and a ``status`` that is "fitted" or the reason why it was not.
    """

    trends: dict[str, Trend]
    samples: pd.DataFrame

    @property
    def best(self) -> Trend:
        """The first of `trends`, which is the one to use."""
        return next(iter(self.trends.values()))

    @property
    def unit(self) -> str | None:
        """The unit of K, if it is known."""
        return self.best.unit

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before using the best trend, as sentences."""
        return self.best.notes

    @property
    def table(self) -> pd.DataFrame:
        """The scores and the equation of each law, best first."""
        rows = {
            law: {
                "label": trend.label,
                "same_as": ", ".join(twins(law)),
                "cv_rmse": trend.cv_rmse,
                "rmse": trend.rmse,
                "r2": trend.r2,
                "remarks": _remarks(trend),
                "equation": trend.equation,
            }
            for law, trend in self.trends.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("law")

    def trend(self, law: str) -> Trend:
        """The trend of any law, also of one that stands in `trends` under its twin's name.

        Args:
            law: A name in `drp.permeability_laws`, or that of another of `trends`.

        Returns:
            Its trend.
        """
        for name in [find_law(law).name, *twins(law)]:
            if name in self.trends:
                return replace(self.trends[name], law=law)
        raise InputError(f"There is no {law} trend here, only {', '.join(self.trends)}.")

    def summary(self) -> str:
        """The rows used, the trend to use, the ranking and the notes."""
        best = self.best
        low, high = best.porosity_range
        counts = ", ".join(f"{count} {status}" for status, count in self._counts().items())
        width = max(map(len, self.trends))
        lines = [
            f"{len(self.samples)} rows: {counts}",
            "",
            f"Use the {best.label} trend, for porosity φ from {low:.3f} to {high:.3f}:",
            f"  {best.equation}",
            f"  K is in {self.unit or 'the unit of the samples'}, φ is a fraction. A sample left "
            f"out of the fit is typically within a factor of {10 ** min(best.cv_rmse, 99):.3g}.",
            "",
            "Laws by RMS error in log10 K, on held-out and on fitted rows:",
            f"{'Law':<{width}}  held out  fitted      R²",
        ]
        for law, trend in self.trends.items():
            remarks = [f"same as {', '.join(twins(law))}" if twins(law) else "", _remarks(trend)]
            lines.append(
                f"{law:<{width}}{trend.cv_rmse:10.3f}{trend.rmse:8.3f}{trend.r2:8.3f}  "
                + "; ".join(filter(None, remarks))
            )
        return "\n".join(line.rstrip() for line in [*lines, "", *note_lines(self.notes)]).strip()

    def to_dict(self) -> dict[str, Any]:
        """The ranking as strict JSON data. `drp.Trend.from_dict` reads each of its "trends"."""
        return {
            "format_version": FORMAT_VERSION,
            "unit": self.unit,
            "best": self.best.law,
            "rows": self._counts(),
            "notes": list(self.notes),
            "trends": {
                law: trend.to_dict()
                | {
                    "same_as": twins(law),
                    "rises": trend.rises,
                    "implied_d_t": trend.implied_d_t,
                    "unphysical_d_t": trend.unphysical_d_t,
                }
                for law, trend in self.trends.items()
            },
        }

    def save(self, path: FilePath) -> None:
        """Write the trends to a JSON file, from which `drp.Trend.load` reads any of them.

        Args:
            path: The JSON file to write.
        """
        write_whole(as_path(path), as_json(self))

    def __repr__(self) -> str:
        errors = {law: round(trend.cv_rmse, 3) for law, trend in self.trends.items()}
        return f"LawRanking(cv_rmse={errors}, rows={self._counts()}, unit={self.unit!r})"

    def _counts(self) -> dict[str, int]:
        counts = self.samples["status"].value_counts().sort_index()
        return {"fitted": self.best.fitted_count} | {
            status: int(count) for status, count in counts.items()
        }

    def _repr_html_(self) -> str:
        return laws_table(self.trends) + self.best._repr_html_()


def rank_laws(
    porosity: ArrayLike,
    permeability: ArrayLike,
    laws: str | Sequence[str] | None = None,
    *,
    free: bool = False,
    d_t_bounds: tuple[float, float] | None = None,
    unit: str | None = None,
) -> LawRanking:
    """Fit every law, or those named, and rank them by cross-validated error in log₁₀ K.

    A law that the samples cannot bear is left out with a note; if that leaves none, this raises
    `drp.InputError`.

    Args:
        porosity: Of each sample, as a fraction.
        permeability: Of each sample, in any one unit. Rows with K = 0 are counted, not fitted.
        laws: One or more names in `drp.permeability_laws`. The default is all.
        free: As for `drp.fit_trend`.
        d_t_bounds: As for `drp.fit_trend`.
        unit: The name of the unit of ``permeability``, such as "mD".

    Returns:
        The trends, the best first, and the samples.
    """
    options = FitOptions(unit=unit, free=free, d_t_bounds=d_t_bounds)
    records = distinct_laws(laws)
    options.check_laws(records)
    trends = fit_and_rank(records, *independent_samples(porosity, permeability), options)
    phi, k = (pd.Series(np.array(values, float)) for values in (porosity, permeability))
    return LawRanking(trends=trends, samples=classify(phi, k, None))


class StudyLike(Protocol):
    """What is needed here of a `drp.Study`, which is defined further down the data flow."""

    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def trends(self) -> dict[str, Trend]: ...
    @property
    def unit(self) -> str: ...


def law_scores(trends: Mapping[str, Trend]) -> pd.DataFrame:
    """Each law's scores, under headers for a reader."""
    headers = ["Law", "Cross-validated error", "Error of the fit", "R²", "Equation"]
    rows = [(t.label, t.cv_rmse, t.rmse, t.r2, t.equation) for t in trends.values()]
    return pd.DataFrame(rows, columns=headers)


def laws_table(trends: Mapping[str, Trend]) -> str:
    """The scores as HTML."""
    scores = law_scores(trends).drop(columns="Equation")
    return frame_table(LAWS_TITLE, scores)


def as_ranking(result: LawRanking | StudyLike | Trend) -> LawRanking:
    """Any result with trends, in one form. A lone trend has no samples."""
    if isinstance(result, LawRanking):
        return result
    if isinstance(result, Trend):
        samples = pd.DataFrame({"porosity": [], "permeability": [], "status": []})
        return LawRanking(trends={result.law: result}, samples=samples)
    if not all(hasattr(result, name) for name in ("table", "trends", "unit")) or hasattr(
        result, "rankings"
    ):
        raise InputError(f"Expected a study, a ranking or a trend, not {type(result).__name__}.")
    if not result.trends:
        raise InputError("This study has no trend: too few of its subvolumes carry flow.")
    return LawRanking(trends=result.trends, samples=study_samples(result.table))


def study_samples(table: pd.DataFrame) -> pd.DataFrame:
    """A study's table as `LawRanking.samples`, with K in mD if it has a voxel size."""
    k = table["k_md" if table["k_md"].notna().any() else "k_voxel"]
    samples = classify(table["porosity"], k, table["converged"])
    return samples.assign(changed=table["changed"]) if "changed" in table else samples


def classify(phi: pd.Series, k: pd.Series, converged: pd.Series | None) -> pd.DataFrame:
    """The rows with their status. The first reason that applies is the one given."""
    reasons = {
        "unconverged": np.zeros(len(k), bool) if converged is None else ~converged.astype(bool),
        "missing a value": phi.isna() | k.isna(),
        "impossible": ~phi.between(0, 1) | ~k.between(0, 1e300) | ((k > 0) & phi.isin([0, 1])),
        "blocked": k == 0,
    }
    status = np.select(list(reasons.values()), list(reasons), "fitted")
    return pd.DataFrame({"porosity": phi, "permeability": k, "status": status})


def distinct_laws(names: str | Sequence[str] | None, *, with_dimensions: bool = False) -> list[Law]:
    """The named laws, or all of them, without those that repeat an earlier one's fitted form."""
    if names is None:
        names = [name for name, law in LAWS.items() if with_dimensions or not law.needs_dimensions]
    forms: dict[str, Law] = {}
    for law in map(find_law, [names] if isinstance(names, str) else names):
        forms.setdefault(law.same_as or law.name, law)
    if not forms:
        raise InputError("The list of laws is empty. Name at least one, or leave it out for all.")
    return list(forms.values())


def fit_and_rank(
    laws: Sequence[Law], samples: Samples, left_out: LeftOut, options: FitOptions
) -> dict[str, Trend]:
    """Each law that the samples can bear, by name, the least cross-validated error first."""
    fits, refusals = [], {}
    for law in laws:
        try:
            fits.append(fit_law(law, samples, left_out, options))
        except InputError as refusal:
            refusals[law.name] = refusal
    if not fits:
        raise refusals[min(refusals, key=lambda name: LAWS[name].fewest_rows)]

    errors = {trend.law: each for trend, each in fits}
    fits = [(trend, errors[trend.law]) for trend in best_first(trend for trend, _ in fits)]
    notes = (*_absences(refusals, len(samples)), *_verdicts(fits, samples.independent_rows))
    return {trend.law: replace(trend, notes=(*trend.notes, *notes)) for trend, _ in fits}


def _absences(refusals: dict[str, InputError], rows: int) -> Iterator[str]:
    short = [LAWS[name] for name in refusals if LAWS[name].fewest_rows > rows]
    if short:
        needs = ", ".join(f"{law.label} (needs {law.fewest_rows})" for law in short)
        yield f"Not fitted, as {rows} samples are too few: {needs}."
    for name, refusal in refusals.items():
        if LAWS[name] not in short:
            yield f"The {LAWS[name].label} law was not fitted. {refusal}"


def _verdicts(fits: list[tuple[Trend, Array]], independent_rows: float) -> Iterator[str]:
    (best, least), *others = fits
    close = []
    for trend, errors in others:
        if round(trend.cv_rmse, 9) < round(best.cv_rmse, 9):
            fault = "is too stiff for so wide a range" if trend.rises else "has K falling in places"
            yield (
                f"The {trend.label} law predicts held-out samples slightly better, but it {fault}, "
                f"so {best.label} is preferred."
            )
            continue
        if trend.law == "improved":
            first, second = f"{best.cv_rmse:.3f}", f"{trend.cv_rmse:.3f}"
            yield (
                f"The improved law does not win: {best.label} predicts held-out samples "
                f"{'as well' if first == second else 'better'} (error {first} against {second} "
                "in log₁₀ K)."
            )
        excess = errors**2 - least**2
        # One wild prediction inflates the spread of the excess, but is no reason for doubt.
        spread = min(excess.std(ddof=1), (least**2).std(ddof=1))
        if excess.mean() <= spread / np.sqrt(independent_rows) + 1e-12:
            close.append(trend.label)
    if close:
        yield (
            f"These samples cannot tell the {best.label} law from {', '.join(close)}: the "
            "held-out errors differ by less than one standard error."
        )


def _remarks(trend: Trend) -> str:
    remarks = [] if trend.rises else ["K falls with φ in places"]
    if trend.implied_d_t:
        values = " and ".join(f"{d_t:.3g}" for d_t in trend.implied_d_t.values())
        remarks.append(f"implies D_t = {values}{' (unphysical)' * trend.unphysical_d_t}")
    return "; ".join(remarks)


def note_lines(notes: Iterable[str]) -> list[str]:
    return [textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in notes]
