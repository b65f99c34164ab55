"""The representative volume: cubes of growing size, solved and compared."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import Unpack

import numpy as np

from drp._checks import check_axis, check_number, check_whole_number
from drp._notes import warn_of
from drp._progress import progress_bar
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._rock import Rock, RockLike, as_rock
from drp.image._subvolumes import Subvolume, grid_subvolumes
from drp.simulate._settings import CUBES, Keywords
from drp.simulate.flow._permeability import solve_flow
from drp.simulate.flow._representative import FEWEST_CUBES, RepresentativeVolume
from drp.viz.scan._representative import save_representative_figure
from drp.workflows.study._cubes import cost_of_cubes, flow_row
from drp.workflows.study._folder import CubeFolder, as_begun
from drp.workflows.study._journal import Journal
from drp.workflows.study._walls import check_wall_source, cube_to_solve, wall_record, wall_source

# The default sizes are the shortest edge of the scan over these.
_DIVISIONS = (16, 12, 8, 6, 4, 3, 2)
_SMALLEST_SIZE = 8
_RECORD = "representative.json"
_CONCLUSIONS = ("sizes.csv", "summary.txt", "representative.png")


@CUBES.keywords
def representative_volume(
    rock: RockLike,
    sizes: Iterable[int] | None = None,
    *,
    count: int = 16,
    seed: int = 0,
    axis: int = 0,
    porosity_limit: float = 0.05,
    k_limit: float = 0.2,
    out: str | os.PathLike[str] | None = None,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    **options: Unpack[Keywords],
) -> RepresentativeVolume:
    """Porosity and permeability against the size of a cube, and the size at which each settles.

    A quantity has settled at a size if, there and at every larger size, its standard deviation
    is within the limit of its mean, and its mean is within the limit of the largest size's. The
    largest size cannot confirm itself. Cubes of one size never overlap: shared rock would make
    them agree, and any scan would seem to settle as the cubes approach its own size.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        sizes: The edges in voxels; by default from 1/16 to 1/2 of the scan's shortest one. A size
            of which fewer than four cubes fit is reported, but has no spread and no say.
        count: The most cubes of each size, drawn at random from a grid.
        seed: Fixes that draw.
        axis: The NumPy axis of the flow.
        porosity_limit: The limit for porosity, as a fraction of its mean.
        k_limit: The limit for permeability, likewise.
        out: A folder for the table, the summary and the figure: a new or empty one, or that of the
            same job, which then goes on from where it stopped.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, k is in voxel² only.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        Every cube's porosity and permeability, and the edge in voxels from which each has settled.
    """
    solver = CUBES.settings(options)
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size, lazy=True)
    rock, axis = as_begun(rock, out, _RECORD), check_axis(axis)
    count = check_whole_number(count, "count of cubes of each size", least=FEWEST_CUBES)
    seed = check_whole_number(seed, "seed", least=0)
    limits = {
        "porosity": check_number(porosity_limit, "porosity limit (a fraction)", above=0, below=1),
        "k": check_number(k_limit, "k limit (a fraction)", above=0, below=1),
    }
    sizes = _checked_sizes(rock, sizes)
    cubes = _choose_cubes(rock, sizes, count, seed)
    settings = {"sizes": sizes, "count": count, "seed": seed, "axis": axis, "limits": limits}
    largest = [cube for cube in cubes if cube.size == sizes[-1]]
    cost_of_cubes(largest, axis, solver, "k").check(
        f"a cube of {sizes[-1]}³ voxels", "Sizes of up to {edge} would fit."
    )
    check_wall_source(rock, solver)
    folder = None if out is None else CubeFolder(out, _RECORD, rock, settings | solver.record())

    with folder.locked() if folder else nullcontext():
        if folder:
            folder.begin(_CONCLUSIONS, **wall_record(folder, _RECORD, rock, solver))
        journal = folder.journal if folder else Journal(None)
        left = [(index, cube) for index, cube in enumerate(cubes) if index not in journal.rows]
        quiet = replace(solver, progress=False)
        # The wait goes with the volume, and the cubes grow.
        voxels = sum(cube.size**3 for _, cube in left)
        bar = progress_bar("Solving", voxels, shown=solver.progress, unit="voxel", unit_scale=True)
        with bar:
            for index, cube in left:
                row = flow_row(cube, solve_flow(cube_to_solve(cube, solver), axis, quiet))
                (folder or journal).add(index, row)
                bar.update(cube.size**3)
        result = RepresentativeVolume(
            table=journal.table(),
            unit="voxel²" if rock.voxel_size is None else "mD",
            limits=limits,
            voxel_size=rock.voxel_size,
            folder=folder.path if folder else None,
            walls=solver.walls,
            _source=wall_source(rock, solver),
        )
        if folder:
            _store(result, folder)
    warn_of(result.notes)
    return result


def _store(result: RepresentativeVolume, folder: CubeFolder) -> None:
    folder.write("sizes.csv", result.by_size.to_csv(index=False, lineterminator="\n").rstrip())
    folder.write("summary.txt", result.summary())
    save_representative_figure(result, folder.path / "representative.png")
    folder.finish(unit=result.unit, porosity_size=result.porosity_size, k_size=result.k_size)


def _checked_sizes(rock: Rock, sizes: Iterable[int] | None) -> list[int]:
    if sizes is None:
        edges = {min(rock.pores.shape) // parts for parts in _DIVISIONS}
        return sorted(edge for edge in edges if edge >= _SMALLEST_SIZE)
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise InputError(f"The sizes must be a list, such as [32, 64, 128], not {sizes!r}.")
    return sorted({check_whole_number(size, "size", least=_SMALLEST_SIZE) for size in sizes})


def _choose_cubes(rock: Rock, sizes: list[int], count: int, seed: int) -> list[Subvolume]:
    groups = []
    for size in sizes:
        grid = grid_subvolumes(rock, size=size)
        chosen = np.random.default_rng([seed, size]).permutation(len(grid))[:count]
        groups.append([grid[index] for index in sorted(chosen)])
    if sum(len(group) >= FEWEST_CUBES for group in groups) < 2:
        raise InputError(
            f"A representative volume needs two sizes, of {_SMALLEST_SIZE} voxels or more, of "
            f"which {FEWEST_CUBES} cubes fit without overlap in the scan's shape "
            f"{rock.pores.shape}. Choose smaller sizes, or a larger scan."
        )
    return [cube for group in groups for cube in group]
