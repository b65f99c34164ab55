"""The trends of a study: its four laws on the same subvolumes, ranked."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from drp.errors import InputError
from drp.trends._changed import as_parts_of_a_rock
from drp.trends._dimensions import measured_rows
from drp.trends._fit import FitOptions, LeftOut, count_samples, describe_blocked
from drp.trends._laws import LAWS
from drp.trends._ranking import fit_and_rank
from drp.trends._samples import (
    Samples,
    as_column,
    as_numbers,
    check_rows,
    shared_volume,
    sorted_samples,
)
from drp.trends._trend import Trend

_STUDY_LAWS = ("improved", "fractal", "kozeny_carman", "xu_yu")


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
    changed: bool = False,
) -> dict[str, Trend]:
    """Each law that the subvolumes can bear, by name, the least cross-validated error first.

    Takes every row of a study: cubes of edge ``size`` at ``origins`` (n, 3), both in voxels as
    ``pore_diameter_max`` is, with K in ``unit``. Raises InputError if no law can be fitted.
    """
    measured = {"d_f": d_f, "d_t": d_t, "c_f": c_f, "pore_diameter_max": pore_diameter_max}
    samples, left_out = subvolume_samples(
        porosity,
        permeability,
        converged=converged,
        measured=measured,
        origins=origins,
        size=size,
        changed=changed,
    )
    laws = [LAWS[name] for name in _STUDY_LAWS if samples.measured or name != "fractal"]
    return fit_and_rank(laws, samples, left_out, FitOptions(unit=unit))


def subvolume_samples(
    porosity: ArrayLike,
    permeability: ArrayLike,
    *,
    converged: ArrayLike,
    measured: Mapping[str, ArrayLike],
    origins: ArrayLike,
    size: float,
    changed: bool = False,
) -> tuple[Samples, LeftOut]:
    """The cubes to fit, with their overlap and their dimensions if enough have them.

    Where cubes were ``changed`` to span a wide range, blocked ones are fitted too, and each row
    counts by the scatter at its porosity.
    """
    phi = as_column(porosity, "porosity")
    k = as_column(permeability, "permeability", rows=phi.size)
    solved = as_column(converged, "converged", rows=phi.size) == 1
    columns = {name: as_column(values, name, rows=phi.size) for name, values in measured.items()}
    corners = as_numbers(origins, "origin")
    if corners.shape != (phi.size, 3):
        raise InputError(f"The origins must have the shape ({phi.size}, 3), not {corners.shape}.")

    all_pore = solved & (phi == 1)
    check_rows(phi, np.where(solved & ~all_pore, k, 0))
    blocked = solved & ~all_pore & (k == 0)
    used = solved & ~all_pore & ~blocked
    notes = list(describe_blocked(phi[blocked], phi[used]))
    known, scatter = used | (blocked & (phi > 0)), None
    if changed and (found := as_parts_of_a_rock(phi[known], k[known])):
        k, used = k.copy(), known
        k[known], scatter = found
        notes = [
            f"Blocked: {count_samples(int(blocked.sum()))}, up to porosity "
            f"{phi[blocked].max(initial=0):.3g}. They count as K = 0 in the mean of the cube root "
            "of K, which the trend follows."
        ] * bool(blocked.any())
    overlapping = np.triu(shared_volume(corners[used], size), 1).any()
    samples = sorted_samples(
        phi[used],
        k[used],
        measured={name: values[used] for name, values in columns.items()},
        origins=corners[used] if overlapping else None,
        size=size,
    )
    samples = replace(samples, scatter=scatter)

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
    with_dimensions = int(measured_rows(samples).sum()) if measured else 0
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
    return samples, LeftOut(int(blocked.sum()), int((~solved).sum()), tuple(notes))
