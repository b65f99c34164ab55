"""A permeability, or its tensor, as text and as JSON."""

import json
from typing import Any

import numpy as np

_FIELDS = (
    *("k_voxel", "m2", "millidarcy", "porosity", "connected_porosity"),
    *("converged", "error", "iterations", "voxel_size", "boundary", "method"),
)


def flow_json(result: Any, *, tensor: bool) -> str:
    """Strict JSON, in which whatever is undefined is null."""
    names = (*_FIELDS, *(("asymmetry",) if tensor else ("axis", "blocked")))
    undefined = ("m2", "millidarcy") if result.voxel_size is None else ()
    fields = {name: None if name in undefined else _plain(getattr(result, name)) for name in names}
    return json.dumps(fields, indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array.astype(object), np.array(None))
    return array.tolist()


def flow_text(flow: Any) -> str:
    """The permeability along one axis, for people."""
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
    return "\n".join([heading, _porosity_line(flow), solver])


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
        ]
    )


def _porosity_line(result: Any) -> str:
    return f"Porosity      {result.porosity:.4f}, connected {result.connected_porosity:.4f}"


def _solver_line(result: Any) -> str:
    state = "converged" if result.converged else "NOT CONVERGED"
    return (
        f"Solver        {result.method}, {state} after {result.iterations} iterations, "
        f"estimated relative error {result.error:.1e}"
    )
