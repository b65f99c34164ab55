"""A 2D image, such as a micromodel or a thin section, as a 3D problem with the same answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_number
from drp._notes import Doubt
from drp.errors import InputError
from drp.image._rock import Rock, loaded
from drp.image._volume import need_voxel_size
from drp.simulate._memory import TooLargeError
from drp.simulate._settings import Settings
from drp.simulate.flow._result import Flow
from drp.units import _metres

Solve = Callable[[Rock, Settings, float], Flow]
"""(rock, settings, pressure drop)."""

_SMALLEST_PICTURE = 24
_DEEPEST = 10_000
_DEPTH_ROUNDING = 0.005


def plane_axis(axis: Any) -> int:
    if axis not in (0, 1, -1, -2) or isinstance(axis, bool | float):
        raise InputError(f"The axis of a 2D image must be 0 or 1, not {axis!r}.")
    return int(axis) % 2


def one_deep(rock: Rock) -> Rock:
    return _made_by(rock, lambda image, _solid: image[..., None])


def single_slice_doubts(rock: Rock) -> tuple[Doubt, ...]:
    shortest, middle, _ = sorted(rock.pores.shape)
    if shortest > 1 or middle < _SMALLEST_PICTURE or rock.porosity == 1:
        return ()
    return (
        Doubt(
            "The image is one voxel thick, so this is the flow between two walls one voxel apart. "
            "For flow in a plane, or a micromodel of known depth, give it as a 2D image."
        ),
    )


def plane_flow(
    rock: Rock, axis: int, settings: Settings, depth: float | str | None, drop: float, solve: Solve
) -> Flow:
    """Without a depth, nothing varies across the plane. With one, plates cover both its sides."""
    if depth is not None:
        return _between_plates(rock, settings, depth, drop, solve)
    if settings.boundary == "periodic":
        return _cut_back(solve(one_deep(rock), settings, drop), 1, np.s_[:, :, 0])

    # A sealed sample is half of a periodic one: its mirror image follows it, and one wall serves
    # both sides.
    def twin(image: NDArray, solid: Any) -> NDArray:
        doubled = np.concatenate([image, np.flip(image, axis)], axis)
        side = [(0, int(each != axis)) for each in range(2)]
        return np.pad(doubled, side, constant_values=solid)[..., None]

    flow = solve(_made_by(rock, twin), replace(settings, boundary="periodic"), 2 * drop)
    (rows, columns), across = rock.pores.shape, rock.pores.shape[1 - axis]
    flow = _cut_back(flow, 1 + 1 / across, np.s_[:rows, :columns, 0])
    # The twin's outlet lies one more drop down.
    pressure = None if flow._pressure is None else flow._pressure - np.float32(drop)
    return replace(flow, boundary="sealed", _pressure=pressure)


def _between_plates(
    rock: Rock, settings: Settings, depth: float | str, drop: float, solve: Solve
) -> Flow:
    if isinstance(depth, str):
        exact = _metres(depth) / need_voxel_size(rock.voxel_size, "A depth with a unit")
    else:
        exact = check_number(depth, "depth (voxels, or text with a unit)", above=0)
    if not 0.5 < exact <= _DEEPEST:
        raise InputError(
            f"A depth of {exact:g} voxels cannot be solved: the limits are 1 and {_DEEPEST:,}. A "
            "bare number is in voxels; give a length with its unit, as in '20um'."
        )
    layers, lid = round(exact), int(settings.boundary == "periodic")

    def etched(image: NDArray, solid: Any) -> NDArray:
        slab = np.broadcast_to(image[..., None], (*image.shape, layers))
        return np.pad(slab, [(0, 0), (0, 0), (0, lid)], constant_values=solid)

    try:
        flow = solve(_made_by(rock, etched), settings, drop)
    except MemoryError:
        raise TooLargeError(f"There is not enough memory for a depth of {layers} voxels.") from None
    flow = _cut_back(flow, 1 + lid / layers, np.s_[:, :, :layers])
    note = f"The image was given a depth of {layers} voxels, between two plates."
    if abs(layers / exact - 1) > _DEPTH_ROUNDING:
        most = abs((layers / exact) ** 2 - 1)
        note = Doubt(f"{note} {exact:.3g} were asked for, so k may be off by up to {most:.0%}.")
    return replace(flow, notes=(*flow.notes, note))


def _made_by(rock: Rock, build: Callable[[NDArray, Any], NDArray]) -> Rock:
    """The rock's pores and labels, each built into a volume. ``build`` is told what is solid."""
    rock, labels = loaded(rock), None
    if rock.labels is not None:
        # A label of its own, which carries no flow whatever the others do.
        labels = build(rock.labels.astype(np.float32), float(rock.labels.max()) + 1)
    kept: dict[str, Any] = {
        name: getattr(rock, name) for name in ("pore_value", "threshold", "phases", "_solid_value")
    }
    return Rock(build(rock.pores, False), rock.voxel_size, labels=labels, **kept)


def _cut_back(flow: Flow, factor: float, window: Any) -> Flow:
    """The flow without the solid that was added, whose volume diluted every mean by ``factor``."""
    history, velocity, pressure = flow.history.copy(), flow._velocity, flow._pressure
    history["k_voxel"] *= factor
    return replace(
        flow,
        k_voxel=flow.k_voxel * factor,
        porosity=flow.porosity * factor,
        connected_porosity=flow.connected_porosity * factor,
        history=history,
        _velocity=None if velocity is None else velocity[window][..., : velocity[window].ndim - 1],
        _pressure=None if pressure is None else pressure[window],
    )
