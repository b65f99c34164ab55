"""Writing volumes and flow fields as VTK image data, for ParaView.

The format is written here, a slice at a time, so that it needs neither VTK nor room for a copy.
"""

from __future__ import annotations

import html
import math
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp._files import FilePath, as_target, check_replaceable, written_aside
from drp.errors import InputError
from drp.image._rock import Rock, RockLike, as_volume
from drp.image._volume import Proportions, Volume
from drp.simulate.flow._result import Flow

_KINDS = {"u": "UInt", "i": "Int", "f": "Float"}
_OFFSET_DIGITS = 20
_SLAB = 32


def write_vti(
    path: FilePath,
    result: RockLike | Flow,
    *,
    arrays: Mapping[str, ArrayLike] | None = None,
    voxel_size: float | str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a scan, a rock or a flow as a .vti file.

    Each voxel is one cell. **x is NumPy axis 2, y is axis 1 and z is axis 0**, as when ParaView
    opens the scan's TIFF, and vectors are reordered to match. Lengths are metres, or voxels if
    there is no voxel size.

    A scan gives the array ``values``. A rock gives ``pores`` (1 for pore), ``labels`` if it
    has more phases, and ``core`` (1 inside it) if air surrounds it.
    A flow solved with ``fields=True`` gives ``velocity`` (m/s, or voxels per
    second), ``pressure`` (Pa; NaN outside the connected pores) and ``connected_pores``.

    Args:
        path: A name that ends in ``.vti``.
        result: A scan, a rock, or a flow with its fields.
        arrays: More arrays by name, of the image's shape. Vectors have a last axis of three
            components along the NumPy axes.
        voxel_size: Metres, or text with a unit. A flow keeps the one that it was solved with.
        overwrite: Whether an existing file may be replaced.

    Returns:
        The path of the file.
    """
    target = check_replaceable(as_target(path, (".vti",)), overwrite=overwrite)
    grid, cells = _contents(result, voxel_size)
    for name, values in (arrays or {}).items():
        if not (isinstance(name, str) and name.strip() and name.isprintable()) or name in cells:
            raise InputError(
                f"An array cannot be named {name!r}: use printable text other than "
                f"{', '.join(cells)}."
            )
        cells[name] = _checked(name, values, grid.data.shape)
    with written_aside(target, overwrite=overwrite) as file, file.open("wb") as stream:
        _write(stream, grid, cells)
    return target


def _contents(result: RockLike | Flow, voxel_size: float | str | None) -> tuple[Volume, dict]:
    if isinstance(result, Flow):
        if voxel_size is not None:
            raise InputError("A flow's velocity rests on its voxel size: give it to the solve.")
        connected = np.isfinite(result.pressure)
        if connected.ndim == 2:
            raise InputError("A .vti file needs a 3D flow. Solve the image with a depth.")
        return Volume(connected, result.voxel_size), {
            "pressure": result.pressure,
            "velocity": result.velocity if result.voxel_size else result.velocity_voxel,
            "connected_pores": connected,
        }
    volume = as_volume(result, voxel_size=voxel_size)
    cells = {"pores" if volume.data.dtype == bool else "values": volume.data}
    if isinstance(result, Rock) and result.labels is not None:
        cells["labels"] = result.labels
    if isinstance(result, Rock) and result.inside is not None:
        cells["core"] = result.inside
    return volume, cells


def _checked(name: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray:
    array = np.asarray(values)
    if array.shape not in (shape, (*shape, 3)) or array.dtype.kind not in "buif":
        raise InputError(
            f"The array {name!r} must hold real numbers in the shape {shape} or {(*shape, 3)}, "
            f"not {array.dtype} in the shape {array.shape}."
        )
    return array


def _stored_type(array: Any) -> np.dtype:
    kind, size = array.dtype.kind, array.dtype.itemsize
    return np.dtype(
        f"<f{4 if size <= 4 else 8}" if kind == "f" else f"<{kind.replace('b', 'u')}{size}"
    )


def _write(stream: BinaryIO, grid: Volume, cells: dict[str, Any]) -> None:
    # The offsets are known only once the data is compressed, so the header is written twice.
    stream.write(_header(grid, cells, [0] * len(cells)))
    start, offsets = stream.tell(), []
    for array in cells.values():
        offsets.append(stream.tell() - start)
        _write_array(stream, array)
    stream.write(b"\n</AppendedData>\n</VTKFile>\n")
    stream.seek(0)
    stream.write(_header(grid, cells, offsets))


def _header(grid: Volume, cells: dict[str, Any], offsets: list[int]) -> bytes:
    extent = " ".join(f"0 {length}" for length in grid.data.shape[::-1])
    spacing = " ".join(repr(float(step)) for step in (grid.spacing or (1, 1, 1))[::-1])
    unit = "voxels" if grid.spacing is None or isinstance(grid.spacing, Proportions) else "metres"
    active = f'Scalars="{next(iter(cells))}"'
    if "velocity" in cells and cells["velocity"].ndim == 4:
        active += ' Vectors="velocity"'
    lines = [
        '<?xml version="1.0"?>',
        f"<!-- x, y, z are the NumPy axes 2, 1, 0. Lengths are in {unit}. -->",
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64" '
        'compressor="vtkZLibDataCompressor">',
        f'<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="{spacing}">',
        f'<Piece Extent="{extent}"><CellData {active}>',
    ]
    for (name, array), offset in zip(cells.items(), offsets, strict=True):
        dtype = _stored_type(array)
        lines.append(
            f'<DataArray Name="{html.escape(name)}" '
            f'type="{_KINDS[dtype.kind]}{8 * dtype.itemsize}" '
            f'NumberOfComponents="{math.prod(array.shape[3:])}" format="appended" '
            f'offset="{offset}"{" " * (_OFFSET_DIGITS - len(str(offset)))}/>'
        )
    lines += ["</CellData></Piece>", "</ImageData>", '<AppendedData encoding="raw">', "_"]
    return "\n".join(lines).encode()


def _write_array(stream: BinaryIO, array: Any) -> None:
    """One compressed block for each slice, after the table of their sizes."""
    dtype, count = _stored_type(array), array.shape[0]
    table = np.zeros(3 + count, "<u8")
    table[:2] = count, math.prod(array.shape[1:]) * dtype.itemsize
    start = stream.tell()
    stream.write(table.tobytes())
    for first in range(0, count, _SLAB):
        slab = np.asarray(array[first : first + _SLAB])
        for index, plane in enumerate(slab[..., ::-1] if slab.ndim == 4 else slab, first):
            block = zlib.compress(np.ascontiguousarray(plane, dtype).data, 1)
            table[3 + index] = stream.write(block)
    stream.seek(start)
    stream.write(table.tobytes())
    stream.seek(0, os.SEEK_END)
