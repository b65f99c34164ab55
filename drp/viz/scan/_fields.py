"""What a picture shows of a result: a value in each voxel, and the colours that it takes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, to_rgb
from numpy.typing import NDArray
from scipy import ndimage, sparse

from drp._checks import check_axis
from drp.errors import InputError
from drp.image._connectivity import Clusters, check_boundary
from drp.image._labels import PoreValue
from drp.image._rock import Rock, RockLike, as_rock, as_volume
from drp.image._volume import Volume
from drp.simulate.flow._result import Flow
from drp.viz._style import BLUE, ORANGE
from drp.viz.scan._frame import Frame, length_unit

PORE_COLOUR = "#2E8BC9"
SOLID_COLOUR = "#D9D4CB"
_SMOOTHING = 0.6  # voxels: enough to hide the staircase, and to keep a throat one voxel wide


@dataclass(frozen=True)
class Field:
    """A volume with its colours. If its values are classes 0, 1, ..., ``names`` has them."""

    volume: Volume
    label: str
    colours: Colormap
    limits: tuple[float, float]
    names: tuple[str, ...] = ()

    @property
    def frame(self) -> Frame:
        return Frame.of(self.volume)


def pore_volume(
    rock: RockLike | Flow, pore_value: PoreValue = None, voxel_size: float | str | None = None
) -> Volume:
    """The pores of a rock, or the connected ones of a flow. A core is not cut down to a box."""
    if isinstance(rock, Flow):
        rock = Volume(np.isfinite(rock.pressure), rock.voxel_size)
    if not isinstance(rock, Rock) or pore_value is not None:
        rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size)
    return as_volume(rock, voxel_size=voxel_size)


def field_of(
    result: RockLike | Flow,
    name: str | None = None,
    voxel_size: float | str | None = None,
    dimensions: tuple[int, ...] = (3,),
) -> Field:
    """The grey values of a scan, the pores of a rock, or the named field of a flow."""
    if isinstance(result, Flow):
        if voxel_size is not None:
            raise InputError("A flow keeps the voxel size that it was solved with: leave it out.")
        return _flow_field(result, "speed" if name is None else name)
    if name is not None:
        raise InputError(
            f"The field {name!r} needs a solved flow: pass drp.permeability(rock, fields=True)."
        )
    volume = as_volume(result, voxel_size=voxel_size, dimensions=dimensions)
    if volume.data.dtype == bool:
        return voxel_classes(volume, {"Solid": SOLID_COLOUR, "Pore": BLUE})
    # Three slices are enough for the contrast, and a large scan need not be read.
    data = volume.data
    planes = [data[len(data) * n // 4] for n in (1, 2, 3)] if data.ndim == 3 else [data[:]]
    return Field(volume, "Voxel value", colormaps["gray"], value_range(np.array(planes), 0.002))


def connectivity_field(rock: Rock, axis: int, boundary: str) -> Field:
    """0 for solid, 1 for the pores that carry flow along the axis, and 2 for the others."""
    clusters = Clusters(rock.pores)
    classes = np.where(clusters.connected(check_axis(axis), check_boundary(boundary)), 1, 2)
    classes[0] = 0
    data = classes.astype(np.uint8)[clusters.image[1:-1, 1:-1, 1:-1]]
    connected, isolated = (np.count_nonzero(data == label) / data.size for label in (1, 2))
    names = {
        "Solid": SOLID_COLOUR,
        f"Connected along axis {axis % 3} (porosity {connected:.4f})": PORE_COLOUR,
        f"Isolated (porosity {isolated:.4f})": ORANGE,
    }
    return voxel_classes(Volume(data, rock.voxel_size), names)


def check_flow(flow: Any) -> Flow:
    if not isinstance(flow, Flow):
        raise InputError(
            f"Expected a flow from permeability(rock, fields=True), not {type(flow).__name__}."
        )
    return flow


def speed_unit(voxels_per_second: float, voxel_size: float | None) -> tuple[str, float]:
    """The label for speeds of about this size, and the factor from voxels per second."""
    if voxel_size is None:
        return "Speed (voxels/s)", 1.0
    unit, metres = length_unit(voxels_per_second * voxel_size or 1e-6)
    return f"Speed ({unit}/s)", voxel_size / metres


def value_range(values: NDArray, tail: float = 0) -> tuple[float, float]:
    """Limits that differ, and that hold all finite values but a share at either end."""
    finite = values[np.isfinite(values)].astype(float)
    if not finite.size:
        return 0.0, 1.0
    low, high = np.quantile(finite, [tail, 1 - tail])
    if low == high:
        low, high = finite.min(), finite.max()
    return float(low), float(high if high > low else low + (abs(low) or 1))


def _flow_field(flow: Flow, name: str) -> Field:
    if name == "pressure":
        data, label, colours = flow.pressure, "Pressure above the outlet (Pa)", "plasma"
        low, high = value_range(data)
        limits = min(low, 0.0), high
    elif name == "speed":
        velocity = flow.velocity_voxel
        data = np.sqrt(np.einsum("...c,...c->...", velocity, velocity))
        data[np.isnan(flow.pressure)] = np.nan
        fastest = 0.0 if flow.blocked else value_range(data, 0.005)[1]
        label, factor = speed_unit(fastest, flow.voxel_size)
        data *= factor
        colours, limits = "viridis", (0.0, fastest * factor or 1.0)
    else:
        raise InputError(f"The field must be 'speed' or 'pressure', not {name!r}.")
    palette = colormaps[colours].with_extremes(bad=SOLID_COLOUR)
    return Field(Volume(data, flow.voxel_size), label, palette, limits)


def voxel_classes(volume: Volume, colours: dict[str, str]) -> Field:
    palette = ListedColormap(list(colours.values()))
    return Field(volume, "", palette, (-0.5, len(colours) - 0.5), tuple(colours))


def pore_colours(depth: NDArray, cut: NDArray[np.bool_]) -> NDArray:
    """RGB that shows depth, given as a share of the image's length: deep is dark, cut is pale."""
    base = np.array(to_rgb(PORE_COLOUR))
    inside = (base + 0.1) * (0.4 + 0.6 * np.exp(-5 * depth[:, None]))
    return np.where(cut[:, None], 0.65 * base + 0.45, inside)


def smooth_indicator(mask: NDArray[np.bool_], longest: int) -> tuple[NDArray, float, int]:
    """A smooth image of a mask, at most ``longest`` voxels long; its level; and the decimation.

    The level encloses about as much volume as the mask does, so that thin pores do not fade away.
    """
    factor = math.ceil(max(mask.shape) / longest)
    share = _block_means(mask, [math.ceil(length / factor) for length in mask.shape])
    smooth = ndimage.gaussian_filter(share, _SMOOTHING, mode="nearest")
    # Between flat walls the values leave a gap, at whose edge a single quantile would fall.
    shares = np.clip(share.mean(dtype=float) * np.array([0.9, 1.1]), 0, 1)
    level = np.quantile(smooth, 1 - shares).mean()
    return smooth, float(np.clip(level, 0.25 * smooth.max() or 0.5, 0.5)), factor


def _block_means(mask: NDArray[np.bool_], shape: list[int]) -> NDArray[np.float32]:
    """The mean over equal blocks, which may split voxels. A lazy mask is read a slab at a time."""
    if tuple(shape) == mask.shape:
        return np.asarray(mask).astype(np.float32)
    means = np.empty(shape, np.float32)
    # Sparse, as dense products would wake the BLAS's threads, which crawl on a busy machine.
    planes, rows, columns = map(_shares, mask.shape, shape)
    for plane, start, end in zip(means, planes.indptr, planes.indptr[1:], strict=False):
        slab = np.asarray(mask[planes.indices[start] : planes.indices[end - 1] + 1])
        mean = sum(share * layer for share, layer in zip(planes.data[start:end], slab, strict=True))
        plane[:] = rows @ mean @ columns.T
    return means


def _shares(voxels: int, blocks: int) -> sparse.csr_array:
    """The share that each voxel (column) has in the mean of each block (row), along one axis."""
    edges = np.linspace(0, voxels, blocks + 1)[:, None]
    overlaps = np.diff(np.clip(np.arange(voxels + 1), edges[:-1], edges[1:]))
    return sparse.csr_array((overlaps * blocks / voxels).astype(np.float32))
