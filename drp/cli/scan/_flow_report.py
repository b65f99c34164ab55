"""A permeability, or its tensor, as text and as JSON."""

import json
from typing import Any

import numpy as np

_FIELDS = (
    *("k_voxel", "m2", "millidarcy", "porosity", "connected_porosity"),
    *("converged", "error", "iterations", "voxel_size", "boundary", "method", "narrow_throats"),
)
_RESOLUTION_FIELDS = (
    *("k_voxel", "m2", "millidarcy", "uncertainty", "excess"),
    *("splits", "k_by_split", "converged"),
)


def flow_json(result: Any, *, tensor: bool, resolution: Any = None) -> str:
    """Strict JSON, in which whatever is undefined is null."""
    undefined = ("m2", "millidarcy") if result.voxel_size is None else ()

    def read(source: Any, *names: str) -> dict[str, Any]:
        return {
            name: None if name in undefined else plain_number(getattr(source, name))
            for name in names
        }

    fields = read(result, *_FIELDS, *(("asymmetry",) if tensor else ("axis", "blocked")))
    if resolution is not None:
        throat = {"throat_voxels": plain_number(resolution.throat.voxels)}
        fields["resolution"] = read(resolution, *_RESOLUTION_FIELDS) | throat
    return json.dumps(fields, indent=2, allow_nan=False)


def plain_number(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array.astype(object), np.array(None))
    return array.tolist()


def flow_text(flow: Any, throat: Any = None) -> str:
    """The permeability along one axis, for people; with the throat's width if that is known."""
    k = f"{flow.k_voxel:.5g} voxel²"
    if flow.voxel_size is None:
        k += " (give --voxel-size for mD)"
    else:
        k = f"{flow.millidarcy:.5g} mD = {flow.m2:.4e} m² = {k}"
    if flow.blocked:
        solver = f"Blocked       no pore path runs through the sample along axis {flow.axis}"
    else:
        solver = _solver_line(flow)
    heading = f"Permeability  {k}\nFlow          along axis {flow.axis}, {flow.boundary} boundary"
    return "\n".join([heading, _porosity_line(flow), solver, *_throat_lines(flow, throat)])


def resolution_text(fine: Any) -> str:
    """The permeability as computed, then on finer lattices and extrapolated, for people."""
    flow = fine.flow
    if flow.blocked:
        return flow_text(flow)
    scale, unit = (
        (1, "voxel²") if flow.voxel_size is None else (flow.millidarcy / flow.k_voxel, "mD")
    )
    solves = zip(fine.splits[1:], fine.k_by_split[1:], strict=True)
    limit = (
        f"{fine.k_voxel * scale:.4g} {unit} ± {fine.uncertainty:.1%}, for the voxels' own "
        f"staircase; the unrefined k is {abs(fine.excess):.1%} "
        + ("higher" if fine.excess >= 0 else "lower")
    )
    return "\n".join(
        [
            flow_text(flow, fine.throat),
            *(f"Split in {split}    {k * scale:.5g} {unit}" for split, k in solves),
            "Extrapolated  "
            + (limit if fine.k_voxel > 0 else "undefined")
            + ("" if fine.converged else " (NOT CONVERGED)"),
        ]
    )


def tensor_text(tensor: Any) -> str:
    """The permeability tensor, for people."""
    k, unit = (tensor.k_voxel, "voxel²") if tensor.voxel_size is None else (tensor.millidarcy, "mD")
    return "\n".join(
        [
            f"Permeability tensor in {unit}, {tensor.boundary} boundary",
            " " * 6 + "".join(f"{f'axis {axis}':>13}" for axis in range(3)),
            *(f"axis {axis}" + "".join(f"{entry:13.5g}" for entry in k[axis]) for axis in range(3)),
            f"Asymmetry     {tensor.asymmetry:.2g}",
            _porosity_line(tensor),
            _solver_line(tensor),
            *_throat_lines(tensor),
        ]
    )


def _porosity_line(result: Any) -> str:
    return f"Porosity      {result.porosity:.4f}, connected {result.connected_porosity:.4f}"


def _throat_lines(result: Any, throat: Any = None) -> list[str]:
    verdict = "TOO NARROW for the voxel size: k is probably too high"
    if throat is None:
        return [f"Throat        {verdict}"] if result.narrow_throats else []
    width = f"{throat.voxels:.1f} voxels"
    if result.voxel_size is not None:
        width += f" = {throat.metres * 1e6:.3g} µm"
    return [f"Throat        {width}" + (f", {verdict}" if result.narrow_throats else "")]


def _solver_line(result: Any) -> str:
    state = "converged" if result.converged else "NOT CONVERGED"
    return (
        f"Solver        {result.method}, {state} after {result.iterations} iterations, "
        f"estimated relative error {result.error:.1e}"
    )
