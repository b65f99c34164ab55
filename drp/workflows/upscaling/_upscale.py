"""The permeability of a whole scan, from its blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from drp._checks import check_axis
from drp._files import FilePath
from drp._notes import Doubt, warn_of
from drp.errors import ConvergenceWarning, ResolutionWarning
from drp.image._labels import PoreValue
from drp.image._rock import RockLike, as_rock
from drp.image._throat import NARROW_ADVICE, NARROW_THROAT
from drp.simulate._settings import CUBES, Keywords
from drp.viz._style import save_figure
from drp.viz.scan._k_map import k_map_figure
from drp.workflows.study._folder import CubeFolder
from drp.workflows.upscaling._boxes import SolvedBoxes, plan_boxes, solved_boxes
from drp.workflows.upscaling._result import UpscaledPermeability

_NOTABLE_DOUBT = math.log(1.25)


@CUBES.keywords
def upscale_permeability(
    rock: RockLike,
    axis: int = 0,
    block: int = 200,
    *,
    client: Any = None,
    out: FilePath | None = None,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    **options: Unpack[Keywords],
) -> UpscaledPermeability:
    """The permeability of a scan that is too large to solve at once, from blocks of it.

    It estimates `permeability` of the whole, sealed scan. Sealed blocks are solved one by one and
    joined by a Darcy solve. Cutting the rock changes its flow, so this is repeated with the cuts
    moved by half a block, and with both sets of cuts. The three answers together cancel the effect
    of the cuts. That is about four times the work of a direct solve, in the memory of one block.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``. A scan that
            is still in its file is read a part at a time.
        axis: The NumPy axis of the flow.
        block: The longest edge of a block in voxels. It need not divide the shape. The error falls
            as it grows, so take the largest that fits in memory.
        client: A ``distributed.Client`` or a Dask scheduler's address, to solve on its workers.
        out: A folder for the solved blocks, the summary and the map of k: a new or empty one, or
            that of the same job, which then resumes from where it stopped.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, k is in voxel² only.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        The permeability in voxel², and with a voxel size in m² and mD; its estimated error; and the
        map of the blocks' k.
    """
    solver, axis = CUBES.settings(options), check_axis(axis)
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size, lazy=True)
    plan = plan_boxes(rock, axis, block, solver, out)
    with solved_boxes(plan, client) as solved:
        result = _conclude(solved, int(block))
        if plan.folder:
            _store(result, plan.folder)
    warn_of(result.notes)
    return result


def _conclude(solved: SolvedBoxes, block: int) -> UpscaledPermeability:
    plan, rows = solved.plan, solved.rows.values()
    rock, axis, solver = plan.rock, plan.settings.axis, plan.settings.solver
    k, blocks = solved.combined("k_voxel"), plan.grids.blocks
    k_map = solved.column(f"k_voxel{axis}") if rows else np.full(blocks.shape, np.nan)
    k_map.flags.writeable = False
    porosity = solved.mean("porosity") if rows and solver.walls == "smooth" else rock.porosity
    # Smooth walls keep the share of the pores that is connected.
    share = solved.connected_porosity and solved.connected_porosity / rock.porosity
    narrow = bool(rows) and _has_narrow_layer(solved)
    notes = [*plan.notes, *doubts_of(solved, k.doubt)]
    if narrow:
        text = (
            f"In most blocks of a layer, the throat that controls the flow is at most "
            f"{NARROW_THROAT} voxels wide, so k is more uncertain than its error says. "
        )
        notes.append(Doubt(text + NARROW_ADVICE, ResolutionWarning))
    with np.errstate(over="ignore"):
        error = float(np.expm1(k.doubt)) + solved.solver_error("error")
    return UpscaledPermeability(
        k_voxel=k.value,
        error=error,
        plain_k_voxel=k.plain,
        k_map=k_map,
        edges=blocks.edges,
        block=block,
        axis=axis,
        blocked=not (k.value or solved.connected_porosity),
        porosity=porosity,
        connected_porosity=share * porosity,
        converged=all(row["converged"] for row in rows),
        iterations=sum(row["iterations"] for row in rows),
        narrow_throats=narrow,
        voxel_size=rock.voxel_size,
        boundary=solver.boundary,
        method=solver.method,
        walls=solver.walls,
        notes=tuple(notes),
        folder=plan.folder.path if plan.folder else None,
        _source=plan.source,
    )


def _has_narrow_layer(solved: SolvedBoxes) -> bool:
    axis = solved.plan.settings.axis
    across = tuple({0, 1, 2} - {axis})
    narrow, flowing = solved.column("narrow_throats"), solved.column(f"k_voxel{axis}") > 0
    return bool((2 * narrow.sum(across) > flowing.sum(across)).any())


def doubts_of(solved: SolvedBoxes, doubt: float) -> Iterator[Doubt]:
    """About the boxes, given how far the logarithm of what they gave may be off."""
    if count := sum(not row["converged"] for row in solved.rows.values()):
        yield Doubt(
            f"The solves of {count} of {len(solved.rows)} boxes did not converge. Raise "
            "max_iterations or the tolerance.",
            ConvergenceWarning,
        )
    if doubt > _NOTABLE_DOUBT:
        extent = "by any amount" if doubt > math.log(1e3) else f"by {math.expm1(doubt):.0%}"
        yield Doubt(
            f"The blocks are small for this rock: cutting it changes the flow so much that the "
            f"result may be off {extent}. Use larger blocks, with more memory if need be."
        )


def _store(result: UpscaledPermeability, folder: CubeFolder) -> None:
    folder.write("summary.txt", result.summary())
    figure = k_map_figure(result.k_map, result.edges, result.axis, result.voxel_size)
    save_figure(figure, folder.path / "permeability.png")
    folder.finish(result=result.to_dict())
