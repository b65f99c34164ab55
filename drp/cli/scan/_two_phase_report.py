"""A drainage and its relative permeabilities, as text and as JSON."""

import json
import math
import textwrap
from typing import Any

import numpy as np

from drp.cli.scan._flow_report import flow_json, plain_number

_SETTINGS = ("axis", "all_faces", "trapping", "tension", "contact_angle", "voxel_size", "porosity")
_DRAINAGE = (
    *("entry_pressure", "entry_radius_voxel", "breakthrough_pressure", "breakthrough_radius_voxel"),
    *("breakthrough_saturation", "breakthrough_step", "residual_saturation", "resolved_saturation"),
    *("blocked", "narrow_throats", "saturation", "pressure", "radius", "radius_voxel", "resolved"),
)
_RELATIVE = (
    *("crossover_saturation", "saturation_exponent", "cutoff_saturation", "film_conductivity"),
    *("blocked", "converged", "error", "iterations", "notes", "steps", "saturation", "pressure"),
    *("wetting", "nonwetting", "resistivity_index"),
)
# The text of a drainage lists a step only if it moves the saturation this far from the last one.
_LISTED_CHANGE = 0.02


def drainage_json(result: Any) -> str:
    """Strict JSON, in which whatever is undefined or infinite is null."""
    return _dump(_read(result, (*_SETTINGS, *_DRAINAGE), result.voxel_size))


def relative_json(result: Any) -> str:
    """Strict JSON, with the drainage and the absolute properties inside it."""
    parts = {
        "formation_factor": plain_number(result.formation_factor.value),
        "flow": json.loads(flow_json(result.flow, tensor=False)),
        "drainage": json.loads(drainage_json(result.drainage)),
    }
    return _dump(_read(result, _RELATIVE, result.drainage.voxel_size) | parts)


def _read(result: Any, names: tuple[str, ...], voxel_size: float | None) -> dict[str, Any]:
    undefined = ("pressure", "radius") if voxel_size is None else ()
    return {
        name: None if name.endswith(undefined) else plain_number(getattr(result, name))
        for name in names
    }


def _dump(fields: dict[str, Any]) -> str:
    return json.dumps(fields, indent=2, allow_nan=False)


def drainage_text(result: Any) -> str:
    """The main figures and the larger steps of a drainage, for people."""
    lines = _drainage_lines(result)
    last = len(result.saturation) - 1
    if not last:
        return "\n".join(lines)
    listed = [0]
    for step in range(1, last + 1):
        moved = result.saturation[listed[-1]] - result.saturation[step] >= _LISTED_CHANGE
        if moved or step in (1, last, result.breakthrough_step):
            listed.append(step)
    lines += [
        f"Residual      saturation {result.residual_saturation:.3f}",
        f"Resolved      down to a saturation of {result.resolved_saturation:.3f}",
        "",
        *_table(result, np.array(listed), {}),
    ]
    if len(listed) <= last:
        lines.append(f"{len(listed)} of {last + 1} steps; --json and --out give them all.")
    return "\n".join(lines)


def relative_text(result: Any) -> str:
    """The curves and their summaries, for people."""
    lines, flow = _drainage_lines(result.drainage), result.flow
    if result.blocked:
        return "\n".join(lines)
    k = f"{flow.k_voxel:.5g} voxel²" if flow.voxel_size is None else f"{flow.millidarcy:.5g} mD"
    films = "no films" if not result.film_conductivity else f"films of {result.film_conductivity:g}"
    state = "converged" if result.converged else "NOT CONVERGED"
    columns = {
        "kr wetting": result.wetting,
        "kr non-wetting": result.nonwetting,
        "Resistivity index": result.resistivity_index,
    }
    lines += [
        f"Saturated     permeability {k}, formation factor {result.formation_factor.value:.4g}",
        f"Crossover     saturation {_figure(result.crossover_saturation)}",
        f"Archie's n    {_figure(result.saturation_exponent)}, with {films}",
        f"Solver        {state} after {result.iterations} iterations in all, "
        f"estimated relative error {result.error:.1e}",
        "",
        *_table(result.drainage, result.steps, columns),
        *("\n" + textwrap.fill(note, 96) for note in result.notes),
    ]
    return "\n".join(lines)


def _figure(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else "undefined"


def _drainage_lines(result: Any) -> list[str]:
    inlet = "from all faces" if result.all_faces else f"along axis {result.axis}"
    lines = [
        f"Drainage      {inlet}, {'with' if result.trapping else 'no'} trapping, "
        f"tension {result.tension:g} N/m, contact angle {result.contact_angle:g} degrees"
    ]
    if len(result.saturation) == 1:
        return [*lines, "Blocked       no pore opens on the inlet"]
    hint = " (give --voxel-size for pressures)" * (result.voxel_size is None)
    lines.append(f"Entry         {_describe_step(result, 1)}{hint}")
    if result.blocked:
        lines.append(f"Blocked       no pore path runs through the sample along axis {result.axis}")
    elif (step := result.breakthrough_step) is not None:
        after = f"saturation {result.breakthrough_saturation:.3f}"
        lines.append(f"Breakthrough  {_describe_step(result, step)}, {after}")
    return lines


def _describe_step(result: Any, step: int) -> str:
    voxels = f"{result.radius_voxel[step]:.2f} voxels"
    if result.voxel_size is None:
        return f"radius {voxels}"
    micrometres = result.radius[step] * 1e6
    return f"{result.pressure[step] / 1e3:.4g} kPa, radius {micrometres:.3g} µm = {voxels}"


def _table(drained: Any, steps: Any, more: dict[str, Any]) -> list[str]:
    columns = {"Saturation": drained.saturation[steps]}
    if drained.voxel_size is not None:
        columns["Pressure (kPa)"] = drained.pressure[steps] / 1e3
    columns |= {"Radius (voxels)": drained.radius_voxel[steps]} | more
    rows = [
        "  ".join(f"{values[row]:{len(name)}.4g}" for name, values in columns.items())
        + "  coarse" * (not drained.resolved[step])
        for row, step in enumerate(steps)
    ]
    return ["  ".join(columns), *rows]
