"""Slow changes of brightness: cupping across the core, and drift from slice to slice."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.image._blocks import Window
from drp.image._cylinder import Cylinder
from drp.image._grey.denoise import noise_level
from drp.image._grey.levels import Levels, deepest
from drp.image._grey.reading import find_levels
from drp.image._grey.sample import Sample

_FIT_VOXELS = 40_000
_LEAST_CUPPING = 0.05  # of the contrast; less is left alone unless a correction is asked for
_LEAST_SHARPENING = 1.02


@dataclass(frozen=True)
class Response:
    """How all grey values follow a shift in the level of the solid.

    Attributes:
        pore: The level of the pores where there is no shift.
        contrast: From there to the solid.
        coupling: The share of the shift that the pores show: 1 for an offset, less for a gain.
    """

    pore: float
    contrast: float
    coupling: float = 1.0

    def undo(self, grey: NDArray, shift: NDArray) -> NDArray:
        gain = np.maximum(1 + (1 - self.coupling) * shift / self.contrast, 0.2)
        return self.pore + (grey - self.pore - self.coupling * shift) / gain


def fit_response(level: Sample, shift: NDArray, levels: Levels, solid: float) -> Response:
    """The response, from the pores of a sample that has had ``shift`` subtracted."""
    inside = deepest(level, levels.split)
    shift, pores = shift[inside], level.values[inside]
    centred = shift - shift.mean()
    # The small constant leans toward an offset where the pores cannot tell.
    slope = centred @ (pores - pores.mean()) / (centred @ centred + levels.spread**2 + 1e-30)
    slope = float(np.clip(slope, -1, 0))
    pore = float(np.median(pores - slope * shift))
    return Response(pore, max(solid - pore, levels.spread), 1 + slope)


@dataclass(frozen=True)
class Cupping:
    """Beam hardening: the solid's level as an even polynomial in the radius, plus a tilt.

    Attributes:
        frame: The cylinder in which positions are measured.
        weights: Of the terms 1, r², r⁴, r⁶ and the two offsets from the axis.
        size: The range of the shift over the rock, as a share of the contrast.
        sharpening: The factor by which the correction sharpens the histogram.
    """

    frame: Cylinder
    weights: tuple[float, ...]
    response: Response
    size: float = 0.0
    sharpening: float = 1.0

    def shift(self, window: Window) -> NDArray:
        terms = _terms(*self.frame.offsets(window))
        return np.asarray(sum(w * term for w, term in zip(self.weights, terms, strict=True)))

    def correct(self, grey: NDArray, window: Window) -> NDArray:
        return self.response.undo(grey, self.shift(window))

    def record(self) -> dict[str, Any]:
        return {
            "size": self.size,
            "frame": self.frame.record(),
            "weights": list(self.weights),
            **vars(self.response),
        }


def _terms(first: NDArray, second: NDArray) -> list[Any]:
    square = np.minimum(first**2 + second**2, 1)
    return [np.ones_like(square), square, square**2, square**3, first, second]


def fit_cupping(planes: Sample, frame: Cylinder, *, forced: bool) -> Cupping | None:
    """The cupping in smoothed planes across the frame's axis, or None if they show none.

    The fit follows the commonest phase and ignores all others, so neither a mineral nor a change
    of porosity pulls on it. Unless it is forced, it must also sharpen the histogram on all sides
    of the axis, which a patch of different rock does not.
    """
    slope = planes.gather(planes.slope)
    flat = np.flatnonzero(slope <= np.median(slope))
    flat = flat[:: -(-flat.size // _FIT_VOXELS)]
    grey = planes.values[flat].astype(float)
    first, second = (
        planes.gather_places(lambda at, k=k: frame.offsets(at)[k])[flat]  # type: ignore[misc]
        for k in (0, 1)
    )
    span = float(np.ptp(np.quantile(planes.values, [0.01, 0.99])))
    if flat.size < 200 or not span:
        return None
    noise = max(noise_level(planes.tiles), span / 100)
    terms = np.column_stack(_terms(first, second)).astype(float)

    depths = np.linspace(-span, span, 41)
    depth = max(depths, key=lambda d: _sharpness(grey - d * terms[:, 1], 2 * noise))
    weights = np.array([_mode(grey - depth * terms[:, 1], 2 * noise), depth, 0, 0, 0, 0])
    for width in noise * np.geomspace(4, 1.5, 20):
        pull = terms.T * np.exp(-0.5 * ((grey - terms @ weights) / width) ** 2)
        weights = np.linalg.lstsq(pull @ terms, pull @ grey, rcond=1e-9)[0]
    solid = float(np.mean(terms @ weights))
    weights[0] -= solid
    shift = terms @ weights
    bowl = float(np.ptp(np.quantile(terms[:, 1:4] @ weights[1:4], [0.02, 0.98])))

    if not forced:
        quarters = [(first * a > 0) & (second * b > 0) for a in (1, -1) for b in (1, -1)]
        gains = sorted(
            _sharpness((grey - shift)[part], noise) / _sharpness(grey[part], noise)
            for part in quarters
        )
        if gains[1] < _LEAST_SHARPENING or gains[0] < 1 / _LEAST_SHARPENING:
            return None
    cupping = Cupping(frame, tuple(weights.tolist()), Response(0.0, 1.0))
    tiles = [
        tile - cupping.shift(at) for tile, at in zip(planes.tiles, planes.windows, strict=True)
    ]
    level = replace(planes, tiles=tiles)
    levels = find_levels(level)
    if levels is None or solid <= levels.split:
        return None
    response = fit_response(level, planes.gather_places(cupping.shift), levels, solid)
    if not forced and bowl < _LEAST_CUPPING * response.contrast:
        return None
    size = float(np.ptp(shift)) / response.contrast
    sharpening = _sharpness(grey - shift, noise) / _sharpness(grey, noise)
    return replace(cupping, response=response, size=size, sharpening=sharpening)


def _bins(grey: NDArray, width: float) -> tuple[NDArray, float]:
    """Counts in bins of a given width, and the middle of the first."""
    low = float(np.median(grey)) - 256 * width
    place = np.floor((grey - low) / width * 4)
    counts = np.bincount(place[(place >= 0) & (place < 2048)].astype(int), minlength=2048)
    # Overlapping bins, so that it does not matter where their edges fall.
    return np.convolve(counts, np.ones(4), "valid"), low + width / 2


def _sharpness(grey: NDArray, width: float) -> float:
    """Proportional to the number of pairs of voxels with about the same grey value."""
    return float(np.sum(_bins(grey, width)[0] ** 2)) + 1 if grey.size else 1.0


def _mode(grey: NDArray, width: float) -> float:
    counts, start = _bins(grey, width)
    return start + width * int(counts.argmax()) / 4


@dataclass(frozen=True)
class Drift:
    """The shift of the solid's level in each slice."""

    shifts: tuple[float, ...]
    response: Response

    def shift(self, window: Window) -> NDArray:
        return np.array(self.shifts[window[0]], dtype=np.float32)[:, None, None]

    def correct(self, grey: NDArray, window: Window) -> NDArray:
        return self.response.undo(grey, self.shift(window))

    def record(self) -> dict[str, Any]:
        size = float(np.ptp(self.shifts)) / self.response.contrast
        return {"size": size, "shifts": list(self.shifts), **vars(self.response)}


def follow_solid(grey: NDArray, start: float, levels: Levels) -> float:
    """The level of the solid in one slice: the peak of its histogram that is nearest ``start``.

    The mean would also follow the porosity, and correcting it would erase real layers.
    """
    if not grey.size:
        return start
    for width in np.geomspace(levels.contrast / 3, max(levels.spread, levels.contrast / 20), 12):
        pull = np.exp(-0.5 * ((grey.astype(float) - start) / width) ** 2)
        if pull.sum() > 1:
            start = float(pull @ grey / pull.sum())
    return start
