"""The trends of a study: every law on the same subvolumes, ranked."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from drp.errors import InputError
from drp.trends._dimensions import measured_rows
from drp.trends._fit import LeftOut, count_samples, describe_blocked, fit_law
from drp.trends._laws import LAWS
from drp.trends._samples import (
    Samples,
    as_column,
    as_numbers,
    check_rows,
    shared_volume,
    sorted_samples,
)
from drp.trends._trend import Trend


def fit_study_trends(
    porosity: ArrayLike,
    permeability: ArrayLike,
    *,
    converged: ArrayLike,
    d_f: ArrayLike,
    d_t: ArrayLike,
    c_f: ArrayLike,
    pore_diameter_max: ArrayLike,
    origins: ArrayLike,
    size: int,
    unit: str,
) -> dict[str, Trend]:
    """Each law that the subvolumes can bear, by name, the least cross-validated error first.

    Takes every row of a study: cubes of edge ``size`` at ``origins`` (n, 3), both in voxels as
    ``pore_diameter_max`` is, with K in ``unit``. Raises InputError if no law can be fitted.
    """
    phi = as_column(porosity, "porosity")
    k = as_column(permeability, "permeability", rows=phi.size)
    solved = as_column(converged, "converged", rows=phi.size) == 1
    measured = {"d_f": d_f, "d_t": d_t, "c_f": c_f, "pore_diameter_max": pore_diameter_max}
    columns = {name: as_column(values, name, rows=phi.size) for name, values in measured.items()}
    corners = as_numbers(origins, "origin")
    if corners.shape != (phi.size, 3):
        raise InputError(f"The origins must have the shape ({phi.size}, 3), not {corners.shape}.")

    all_pore = solved & (phi == 1)
    check_rows(phi, np.where(solved & ~all_pore, k, 0))
    blocked = solved & ~all_pore & (k == 0)
    used = solved & ~all_pore & ~blocked
    overlapping = np.triu(shared_volume(corners[used], size), 1).any()
    samples = sorted_samples(
        phi[used],
        k[used],
        measured={name: values[used] for name, values in columns.items()},
        origins=corners[used] if overlapping else None,
        size=size,
    )

    notes = list(describe_blocked(phi[blocked], phi[used]))
    for rows, reason in [(~solved, "Unconverged"), (all_pore, "All pore")]:
        if rows.any():
            notes.append(f"{reason} and not fitted: {count_samples(int(rows.sum()))}.")
    if overlapping:
        notes.append(
            f"The {len(samples)} fitted subvolumes overlap, and are worth about "
            f"{samples.independent_rows:.1f} independent ones. The bands are widened to match and "
            "cross-validation holds out spatial blocks; neighbouring blocks still share rock, so "
            "its errors may be low."
        )
    left_out = LeftOut(int(blocked.sum()), int((~solved).sum()), tuple(notes))
    return _fit_and_rank(samples, left_out, unit)


def _fit_and_rank(samples: Samples, left_out: LeftOut, unit: str) -> dict[str, Trend]:
    notes = []
    with_dimensions = int(measured_rows(samples).sum())
    # With half of the rows measured, every fold within a fold keeps some of them.
    needed = max(LAWS["fractal"].fewest_rows, (len(samples) + 1) // 2)
    if with_dimensions < needed:
        samples = replace(samples, measured={})
        notes.append(
            f"There is no fractal trend: it needs the dimensions of {needed} fitted subvolumes, "
            f"and {with_dimensions} have them."
        )
    elif with_dimensions < len(samples):
        notes.append(
            f"The dimensions were regressed on the {with_dimensions} of {len(samples)} fitted "
            "subvolumes in which they are defined."
        )

    trends, refusals = [], {}
    for law in LAWS.values():
        if samples.measured or not law.needs_dimensions:
            try:
                trends.append(fit_law(law, samples, left_out, unit))
            except InputError as refusal:
                refusals[law.name] = refusal
                notes.append(f"The {law.label} law was not fitted. {refusal}")
    if not trends:
        raise refusals[min(refusals, key=lambda name: LAWS[name].fewest_rows)]

    trends.sort(key=lambda trend: trend.cv_rmse)
    best = trends[0]
    notes += [
        f"The improved law does not win: {best.label} predicts held-out subvolumes better "
        f"(error {best.cv_rmse:.3f} against {trend.cv_rmse:.3f} in log₁₀ K)."
        for trend in trends[1:]
        if trend.law == "improved"
    ]
    return {trend.law: replace(trend, notes=(*trend.notes, *notes)) for trend in trends}
