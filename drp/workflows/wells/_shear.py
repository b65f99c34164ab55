"""Predicting Vs along a well with a shear model, and the folder that it is written to."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from drp.errors import DrpWarning, InputError
from drp.logs.shear._fill import fill_shear, with_filled_shear
from drp.logs.shear._model import ShearModel
from drp.logs.shear._store import model_text
from drp.logs.well._well import Well
from drp.viz._report import Report
from drp.viz.lab._shear import losses_figure, validation_figure
from drp.viz.well._tracks import Track
from drp.workflows.wells._folder import track_figure, well_title, write_well_folder

_SCORES_TITLE = "Against this well's measured Vs, which is blind unless the model was fitted on it"


@dataclass(frozen=True, eq=False, kw_only=True)
class ShearLog:
    """``well`` has the predicted curves. ``scores`` is None unless the well can test the model."""

    well: Well
    model: ShearModel
    level: float
    scores: pd.DataFrame | None
    method: str
    doubts: tuple[str, ...]

    def summary(self) -> str:
        parts = [self.model.summary(), self.method]
        if self.scores is not None:
            table = self.scores.reset_index()
            text = table.to_string(index=False, na_rep="", float_format="{:z.3f}".format)
            parts += [f"{_SCORES_TITLE}:", text]
        return "\n\n".join(parts)

    def to_dict(self) -> dict[str, Any]:
        fields = ("method", "weights", "inputs", "selected", "pearson", "network", "fitted_count")
        return {name: getattr(self.model, name) for name in (*fields, "rmse", "notes")} | {
            "validation": by_row(self.model.validation),
            "scores": None if self.scores is None else by_row(self.scores),
            "level": self.level,
            "doubts": self.doubts,
        }


def predict_along(well: Well, model: ShearModel, level: float, *, scored: bool) -> ShearLog:
    """Add the predicted curves. ``scored`` is False where the model learnt from this very well."""
    well.require("vp", purpose="Predicting Vs")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DrpWarning)
        vs, (low, high) = model.predict(well), model.band(well, level)
    for each in {str(each.message): each for each in caught}.values():
        warnings.warn(each.message, stacklevel=2)
    if not well.table["vp"].count():
        raise InputError(f"{well.source} has no value of vp in these rows.")
    testable = scored and "vs" in well.table and (well.table["vp"] + well.table["vs"]).count()
    scores = model.score(well, level) if testable else None
    filled = fill_shear(well, model)
    well = well.with_curve("VS_PRED", vs, "km/s", f"Vs predicted from {', '.join(model.inputs)}")
    for name, values, end in (("VS_LOW", low, "Lower"), ("VS_HIGH", high, "Upper")):
        description = f"{end} end of the {100 * level:g}% prediction interval"
        well = well.with_curve(name, values, "km/s", description)
    return ShearLog(
        well=with_filled_shear(well, filled),
        model=model,
        level=level,
        scores=scores,
        method=filled.method,
        doubts=tuple(dict.fromkeys(str(each.message) for each in caught)),
    )


def write_shear_log(log: ShearLog, folder: Path) -> None:
    model = log.model
    report = Report(well_title("Shear velocity", log.well))
    report.answer(f"The model's blind error is {model.rmse:.3f} km/s. {log.method}")
    report.warnings("In doubt", log.doubts)
    report.heading("Validation")
    report.table(model._weighted_validation().reset_index(), model._title())
    report.notes(model._remarks())
    tables = {"validation": model._weighted_validation(), "blind": model.blind}
    if log.scores is not None:
        report.table(log.scores.reset_index(), _SCORES_TITLE)
        tables["scores"] = log.scores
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
        tables["losses"] = model.losses
        caption = "The validation rows lie between training rows, so their loss is too hopeful."
        figures["losses"] = (losses_figure(model), caption)
    assumed = {
        "Method": model.method,
        "Network": model.network,
        "Fitted on": ", ".join(model.wells),
    }
    texts = {"model.json": model_text(vars(model))}
    write_well_folder(
        folder, log.well, report, figures=figures, assumed=assumed, tables=tables, texts=texts
    )


def by_row(table: pd.DataFrame) -> dict[str, Any]:
    """A table as JSON data, in which NaN is null."""
    return json.loads(table.to_json(orient="index", double_precision=15))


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
    return [vs, *map(Track, inputs[:5])]
