"""Predicting Vs along a well with a shear model, and the folder that it is written to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from drp._checks import check_level
from drp._files import FilePath
from drp._notes import warn_of
from drp._result import json_ready
from drp.errors import InputError
from drp.io.wells._read import WellLike, as_well
from drp.logs._lithology import (
    NO_RESERVOIR,
    by_zone,
    lithology_of,
    with_lithology_curves,
    zone_lines,
)
from drp.logs.shear._fill import fill_shear, with_filled_shear
from drp.logs.shear._fit import fit_shear
from drp.logs.shear._model import ShearModel
from drp.logs.well._well import Well
from drp.viz._report import Report
from drp.viz.lab._shear import losses_figure, validation_figure
from drp.viz.well._tracks import Track, lithology_track
from drp.workflows._output import check_free
from drp.workflows.wells._folder import track_figure, well_title, write_well_folder

_SCORES_TITLE = "Against this well's measured Vs, which is blind unless the model was fitted on it"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShearLog:
    """Shear velocity along a well, from `drp.shear_log`. Velocities and errors are in km/s.

    Attributes:
        well: The well, with the curves VS_PRED, VS_LOW, VS_HIGH, VS_FILLED and VS_FLAG.
        model: What predicted them.
        level: The share of rows that VS_LOW to VS_HIGH is meant to hold.
        scores: `ShearModel.score` on the well's own Vs; None unless the well can test the model.
        method: How VS_FILLED was got, as a sentence.
        notes: Reasons to trust the prediction in this well less. The model has its own notes.
    """

    well: Well
    model: ShearModel
    level: float
    scores: pd.DataFrame | None
    method: str
    notes: tuple[str, ...]

    @property
    def zones(self) -> pd.DataFrame | None:
        """The median Vp, Vs and their ratio in each zone, or None if the well has no tops."""
        table, vs = self.well.table, self.well.curves["VS_FILLED"]
        values = {"Vp (km/s)": table["vp"], "Vs (km/s)": vs, "Vp/Vs": table["vp"] / vs}
        return by_zone(self.well, table[["depth"]].assign(**values))

    def summary(self) -> str:
        """The model's summary, the rows that were filled and any scores, as text."""
        parts = [self.model.summary(), self.method]
        if self.scores is not None:
            table = self.scores.reset_index()
            text = table.to_string(index=False, na_rep="", float_format="{:z.3f}".format)
            parts += [f"{_SCORES_TITLE}:", text]
        return "\n".join(["\n\n".join(parts), *zone_lines(self.zones)])

    def to_dict(self) -> dict[str, Any]:
        """That of the model, with the scores and the level. `notes` stand under "doubts"."""
        scores = None if self.scores is None else self.scores.to_dict("index")
        own = {"scores": scores, "level": self.level, "doubts": self.notes, "zones": self.zones}
        return self.model.to_dict() | json_ready(own)

    def __repr__(self) -> str:
        return f"ShearLog(rows={len(self.well.table)}, level={self.level}, model={self.model!r})"


def shear_log(
    well: WellLike,
    model: ShearModel | FilePath | None = None,
    *,
    train: WellLike | Sequence[WellLike] = (),
    level: float = 0.95,
    out: FilePath | None = None,
    **fit_options: Any,
) -> ShearLog:
    """Predict Vs in km/s along a well, with an interval, and fill the gaps of the measured log.

    Without ``model`` or ``train``, a model learns from the well's own Vs. With either, any Vs in
    the well is a blind test.

    Args:
        well: A well, a DataFrame or a file, with Vp.
        model: A result of `drp.fit_shear`, or its file. Nothing is fitted then.
        train: The well or the list of wells to learn from.
        level: The share of rows that the interval is to hold.
        out: A new or empty folder for well.las, model.json, the tables, figures and report.
        **fit_options: The options of `drp.fit_shear`, such as ``method`` and ``network``.

    Returns:
        The well with the predicted and the filled Vs in km/s, and the model with its scores.
    """
    level = check_level(level)
    others = list(train) if isinstance(train, list | tuple) else [train]
    if model is not None and (others or fit_options):
        raise InputError("The model is fitted already: leave out train and the options of a fit.")
    check_free(out)
    well = as_well(well)
    well.require("vp", purpose="Predicting Vs")
    scored = model is not None or bool(others)
    if model is None:
        wells = [as_well(each) for each in others] or [well]
        for each in wells:
            each.require("vp", "vs", purpose="Without a model or other wells to train on, a fit")
        model = fit_shear(wells, **fit_options)
    elif not isinstance(model, ShearModel):
        model = ShearModel.load(model)
    log = _predict_along(well, model, level, scored=scored)
    if out is not None:
        _write(log, out)
    warn_of(log.notes)
    return log


def _predict_along(well: Well, model: ShearModel, level: float, *, scored: bool) -> ShearLog:
    curves = model._curves(well, quiet=True)
    vs = model._predict(curves)
    low, high = model._band(curves, vs, level)
    if not well.table["vp"].count():
        raise InputError(f"{well.source} has no value of vp in these rows.")
    testable = scored and "vs" in well.table and (well.table["vp"] + well.table["vs"]).count()
    scores = model.score(well, level) if testable else None
    filled = fill_shear(well, model)
    well = well.with_curve("VS_PRED", vs, "km/s", f"Vs predicted from {', '.join(model.inputs)}")
    for name, values, end in (("VS_LOW", low, "Lower"), ("VS_HIGH", high, "Upper")):
        description = f"{end} end of the {100 * level:g}% prediction interval"
        well = well.with_curve(name, values, "km/s", description)
    rock = lithology_of(well)
    notes: list[str] = [*model._doubts(curves)]
    if count := int((rock.is_(*NO_RESERVOIR) & filled.predicted).sum()):
        notes.append(
            f"{count:,} predicted rows are salt, anhydrite or coal, which the curve LITH marks. "
            "Their Vs is right only if the model learnt from such rock."
        )
    return ShearLog(
        well=with_lithology_curves(with_filled_shear(well, filled), rock),
        model=model,
        level=level,
        scores=scores,
        method=filled.method,
        notes=tuple(notes),
    )


def _write(log: ShearLog, out: FilePath) -> None:
    model = log.model
    report = Report(well_title("Shear velocity", log.well))
    report.answer(f"The model's blind error is {model.rmse:.3f} km/s. {log.method}")
    report.warnings("In doubt", log.notes)
    report.heading("Validation")
    report.table(model._weighted_validation().reset_index(), model._title())
    report.notes(model._remarks())
    files = {"validation.csv": model._weighted_validation(), "blind.csv": model.blind}
    if log.scores is not None:
        report.table(log.scores.reset_index(), _SCORES_TITLE)
        files["scores.csv"] = log.scores
    figures = {
        "tracks": (
            track_figure(log.well, _tracks(log)),
            "Predicted Vs and its inputs. Where the model was fitted, the match is no test.",
        ),
        "validation": (
            validation_figure(model),
            "Each fifth of the training rows, as predicted by models fitted without it.",
        ),
    }
    if not model.losses.empty:
        files["losses.csv"] = model.losses
        caption = "The validation rows lie between training rows, so their loss is too hopeful."
        figures["losses"] = (losses_figure(model), caption)
    assumed = {
        "Method": model.method,
        "Network": model.network,
        "Fitted on": ", ".join(model.wells),
    }
    files["model.json"] = model.save
    write_well_folder(
        out, log.well, report, figures=figures, assumed=assumed, files=files, zones=log.zones
    )


def _tracks(log: ShearLog) -> list[Track]:
    table = log.well.table
    measured = {"Measured": "vs"} if "vs" in table and table["vs"].count() else {}
    vs = Track(
        {"Predicted": "VS_PRED"} | measured,
        label="Vs (km/s)",
        band=("VS_LOW", "VS_HIGH"),
        band_label=f"{100 * log.level:g}% interval",
    )
    inputs = [name for name in log.model.inputs if name in table and table[name].count()]
    return [*lithology_track(log.well), vs, *map(Track, inputs[:5])]
