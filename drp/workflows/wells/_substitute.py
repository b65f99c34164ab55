"""The substitution job: from a well to new logs, a verdict and a report."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal

from matplotlib.figure import Figure

from drp._files import FilePath
from drp.errors import InputError
from drp.io.wells._read import WellLike, as_well
from drp.logs.shear._fill import ShearSource
from drp.logs.substitution._result import Substitution, count_line
from drp.logs.substitution._scenario import Scenario
from drp.logs.substitution._substitution import substitute
from drp.logs.well._zones import Depth, in_metres
from drp.rockphysics._fluids import Fluid
from drp.rockphysics._minerals import Mineral
from drp.rockphysics.lab._frame import DryFrame
from drp.viz._report import Report
from drp.viz.well._substitution import plot_substitution
from drp.workflows._output import check_free
from drp.workflows.lab._frame_table import read_frame
from drp.workflows.wells._folder import well_title, write_well_folder

_CAPTIONS: dict[Literal["tracks", "changes", "histograms"], str] = {
    "tracks": "The logs with the fluid in place and with the new one, and the share of cracks.",
    "changes": "What the new fluid changes at each depth.",
    "histograms": "The changes in per cent, over the substituted depths.",
}


def substitute_well(
    well: WellLike,
    to: str = "gas",
    *,
    top: Depth | None = None,
    base: Depth | None = None,
    in_situ: str | None = None,
    water_saturation: float | None = None,
    new_water_saturation: float | str | None = None,
    residual_saturation: float = 0.0,
    mixing: Literal["uniform", "patchy"] = "uniform",
    temperature: float | None = None,
    pressure: float | None = None,
    salinity: float = 0.05,
    api: float = 30.0,
    gas_oil_ratio: float | None = None,
    gas_gravity: float = 0.6,
    fluids: Mapping[str, Fluid] | None = None,
    minerals: Mapping[Any, float | str | None] | Mineral | str | None = None,
    gamma_range: tuple[float, float] | None = None,
    shale_cutoff: float = 0.5,
    porosity_cutoff: float = 0.03,
    shear: ShearSource = None,
    aspect_ratio: float | None = None,
    differential: bool | None = None,
    frame: DryFrame | FilePath | None = None,
    threshold: float | str = "1ms",
    out: FilePath | None = None,
) -> Substitution:
    """Put another fluid in a well's pores, and say whether a repeated survey would see it.

    It needs Vp and density. The result's ``assumed`` says what stood in for anything else.

    Args:
        well: A well, a DataFrame or a file.
        to: The new fluid: "gas", "oil", "brine", or a name in ``fluids``.
        top: The first depth: metres, or text with a unit. The default is the top of the logs.
        base: The last depth, likewise.
        in_situ: What shares the pores with water now. The default is "oil" where a saturation is
            known, and "brine" elsewhere.
        water_saturation: The fraction of water in place. The default is the log; without one it is
            0.2 if ``in_situ`` names another fluid.
        new_water_saturation: A fraction, or "kept". By default it falls to 0.2 before oil or gas,
            and rises to 1 with brine.
        residual_saturation: The share of the pores that keeps the ``in_situ`` fluid.
        mixing: "uniform" or "patchy", for the new state. The old one is uniform.
        temperature: In °C. The default is the log, or else 10 °C + 30 °C/km.
        pressure: The pore pressure in MPa. The default is hydrostatic.
        salinity: The brine's weight fraction of NaCl.
        api: The oil's gravity in °API.
        gas_oil_ratio: In L/L; 0 is dead oil. The default is 100, or as much as dissolves.
        gas_gravity: The gas's density over that of air, G: 0.56 for methane.
        fluids: Fluids by name, such as from a PVT report. They replace Batzle and Wang's.
        minerals: One mineral, or for each its fraction of the solid: a number, a curve's name, or
            None for the rest. The default is a guess from the logs.
        gamma_range: The API of clean rock and of shale. The default is the shale log, or else the
            5th and 95th percentiles of the gamma log, at least 80 apart.
        shale_cutoff: Rock with a larger fraction of shale stays unchanged.
        porosity_cutoff: Rock with less porosity, as a fraction, stays unchanged.
        shear: What predicts a missing Vs: a shear model, its file, or a correlation. The default is
            a model of the well's own Vs, or with little the lines of Greenberg and Castagna.
        aspect_ratio: That of the cracks among the pore shapes. The default fits best.
        differential: As for `drp.kuster_toksoz`. The default suits the interval.
        frame: For a third result, a dry frame from `drp.fit_frame`, or the folder of a study with
            elastic moduli.
        threshold: The least time shift that a survey detects, in ms, or the least change of
            impedance, as in "4%".
        out: A new or empty folder for the LAS file, the tables, the figures and the report.

    Returns:
        The logs before and after in km/s and g/cm³, the time shift in ms, and the verdict.
    """
    if isinstance(frame, str | os.PathLike):
        frame = read_frame(frame)
    if frame is not None and not isinstance(frame, DryFrame):
        raise InputError(
            f"frame is a study's folder or comes from drp.fit_frame, not {frame!r:.40}."
        )
    if not isinstance(fluids or {}, Mapping):
        raise InputError('Give the fluids by name, as in {"co2": drp.Fluid(0.1, 0.7)}.')
    given = locals()  # Each field of a scenario is the argument of that name.
    tidied: dict[str, Any] = {
        "to": _name(to),
        "top": None if top is None else in_metres(top),
        "base": None if base is None else in_metres(base),
        "in_situ": None if in_situ is None else _name(in_situ),
        "fluids": {_name(name): fluid for name, fluid in (fluids or {}).items()},
        "minerals": minerals if isinstance(minerals, Mapping | None) else _one(minerals),
    }
    scenario = Scenario(**{field.name: given[field.name] for field in fields(Scenario)} | tidied)
    check_free(out)
    result = substitute(as_well(well), scenario)
    return result if out is None else replace(result, folder=_write(result, scenario.to, out))


def _name(fluid: object) -> str:
    if not isinstance(fluid, str):
        raise InputError(f"Name the fluid, and give its properties in fluids=, not {fluid!r}.")
    name = fluid.strip().lower()
    return "brine" if name == "water" else name


def _one(mineral: object) -> dict[Any, None]:
    if not isinstance(mineral, str | Mineral) or hasattr(getattr(mineral, "bulk", 0), "__len__"):
        raise InputError(
            f'minerals is one mineral, or fractions as in {{"calcite": 0.9, "clay": 0.1}}, not '
            f"{mineral!r}."
        )
    return {mineral: None}


def _write(result: Substitution, to: str, out: FilePath) -> Path:
    report = Report(well_title(f"Substitution to {to}", result.well))
    report.answer(result.conclusion)
    report.paragraph(f"Depths: {count_line(result.counts)}.")
    report.warnings("Before you use this", result.notes)
    report.heading("Changes")
    report.table(result.changes, "Over the substituted depths")
    report.heading("Time shift")
    report.paragraph(
        "The change of two-way time across the interval, positive if waves arrive later. The "
        "verdict rests on the first row. Coverage is the share of the interval that has a result."
    )
    report.table(result.time_shifts)
    return write_well_folder(
        out,
        result.well,
        report,
        figures={
            kind: (plot_substitution(result, kind, figure=Figure()), caption)
            for kind, caption in _CAPTIONS.items()
        },
        assumed=result.assumed,
        zones=result.zones,
        files={
            "depths.csv": result.table,
            "changes.csv": result.changes,
            "substitution.json": result,
        },
    )
