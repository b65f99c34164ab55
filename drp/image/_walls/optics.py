"""What the scanner did to the rock: its grey levels, its blur and fringes, and its noise.

The scanner's point-spread function is taken as a sum of Gaussians, whose weights are negative
where it draws fringes. Given a wall, the weights and the levels follow by linear regression; given
those, the wall is fitted anew. A few rounds settle both.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drp.image._walls.filters import Image, blurred, gaussian, response, spread
from drp.image._walls.fit import fit_depth
from drp.image._walls.minerals import DENOISING, level_solids
from drp_kernels.cut_cells import STEPS

_WIDTHS = np.array([0, 0.6, 1.0, 1.6, 2.6])
_WAVENUMBERS = np.linspace(0, math.pi, 64)
_LEAST_BLUR = 0.4
_ROUNDS = 5
_MARGIN = 3
_MOST_ROWS = 200_000
_NOISE_KEPT = float(np.sum(gaussian(DENOISING) ** 2) ** 1.5)
T = dict(
    back=1.0,
    lam0=0.04,
    lam1=3.2,
    m=1.7,
    steps=20,
    faint=0.1,
    cal_lam=0.2,
    cal_m=2.0,
    cal_steps=10,
    ridge=1e-4,
    rounds=5,
)


@dataclass(frozen=True)
class Optics:
    """How a scan shows a rock.

    Attributes:
        pore: The grey value of the pores.
        solid: That of the main solid.
        widths: The sigmas, in voxels, of the Gaussians that add up to the point-spread function.
        weights: Their weights, which sum to 1.
        noise: The white noise that would disturb a wall as much as the scan's, over the contrast.
        misfit: What the model leaves unexplained along the walls, besides noise; likewise.
    """

    pore: float
    solid: float
    widths: tuple[float, ...] = (0.7,)
    weights: tuple[float, ...] = (1.0,)
    noise: float = 0.05
    misfit: float = 0.0

    @property
    def _response(self) -> NDArray:
        return np.dot(self.weights, _responses(self.widths))

    @property
    def blur(self) -> float:
        """The sigma in voxels of the Gaussian that halves the same wave as the scanner does."""
        kept = np.minimum.accumulate(self._response)
        half = float(np.interp(-0.5, -kept, _WAVENUMBERS))
        sigmas = np.geomspace(_LEAST_BLUR, 8, 200)
        kept = np.array([response(gaussian(sigma), half) for sigma in sigmas])
        return float(sigmas[np.argmax(kept <= 0.5)]) if self._response.min() < 0.5 else _LEAST_BLUR

    @property
    def fringes(self) -> float:
        """How far the grey value overshoots beside a flat wall, as a share of the contrast."""
        taps = [gaussian(width) for width in self.widths]
        reach = max(map(len, taps)) // 2
        line = np.dot(self.weights, [np.pad(each, reach - len(each) // 2) for each in taps])
        return max(float(np.cumsum(line).max()) - 1, 0.0)

    def brightness(self, grey: NDArray) -> Image:
        """From 0 for pore to 1 for solid, as a scanner with a plain Gaussian blur would show it."""
        scaled = ((grey - self.pore) / (self.solid - self.pore)).astype(np.float32)
        if len(self.widths) == 1:
            return scaled
        target = response(gaussian(self.blur), _WAVENUMBERS)
        # The weights sum to 1, as the first Gaussian is no blur at all. Damping spares the noise.
        changes = (_responses(self.widths)[1:] - 1) * target
        rows = np.concatenate([changes * self._response, 0.15 * changes], axis=1)
        wanted = np.append(target * (target - self._response), 0 * target)
        weights = np.linalg.lstsq(rows.T, wanted)[0]
        brightness = np.float32(1 - weights.sum()) * scaled
        for weight, width in zip(weights, self.widths[1:], strict=True):
            brightness += np.float32(weight) * blurred(scaled, width)
        return brightness

    def depth(self, grey: NDArray, *, firm: bool = False) -> tuple[Image, NDArray[np.bool_]]:
        """The depth in a block of the scan, and where a solid other than the main one lies."""
        blur = self.blur
        share, other = level_solids(self.brightness(grey), blur, self.noise * _NOISE_KEPT)
        smooth = blurred(share, DENOISING)
        faint = max(T["faint"], 4 * self.noise * _NOISE_KEPT)
        # No wall is sought where the scan shows none, or it would be found in noise and shading.
        least = np.where(spread(smooth < 1 - faint, 1), np.int8(-STEPS), np.int8(STEPS))
        most = np.where(spread(smooth > faint, 1), np.int8(STEPS), np.int8(-STEPS))
        taps = gaussian(blur)
        depth = fit_depth(
            blurred(share, blur),
            np.convolve(taps, taps),
            np.clip(3 * (smooth - 0.5), -1, 1),
            (least, most),
            smoothness=T["cal_lam"] if firm else min(T["lam0"] + T["lam1"] * self.noise, 0.5),
            sharpness=T["cal_m"] if firm else T["m"],
            steps=T["cal_steps"] if firm else T["steps"],
            crevices=0 if firm else T["back"],
        )
        return depth, other


def find_optics(tiles: list[NDArray], pore: float, solid: float) -> Optics:
    """The optics of a scan, from some tiles of it and a first guess at its levels."""
    optics = Optics(pore, solid)
    for _ in range(T["rounds"]):
        optics = _regressed(tiles, optics)
        if T.get("v"):
            print(
                round(optics.pore, 3),
                round(optics.solid, 3),
                round(optics.blur, 2),
                np.round(optics.weights, 2),
                round(optics.noise, 3),
                round(optics.misfit, 3),
            )
    return optics


def _regressed(tiles: list[NDArray], optics: Optics) -> Optics:
    widths = _WIDTHS * max(1.0, optics.blur)
    parts = [_rows(tile, optics, widths) for tile in tiles]
    rows = np.concatenate(parts).astype(np.float64)
    grey, basis, smooth_grey = rows[:, 0], rows[:, 2:], rows[:, 1]
    design = np.column_stack([np.ones(len(rows)), basis])
    gram = design.T @ design
    near = (basis[:, 2] > 0.05) & (basis[:, 2] < 0.95)
    gram[-1, -1] += T["ridge"] * near.sum()
    solved = np.linalg.lstsq(gram, design.T @ grey)[0]
    contrast = -solved[1:].sum()
    residual = (grey - design @ solved) / contrast
    flat = basis[:, 3] < 0.01
    noise = (
        1.4826
        * np.median(np.abs(smooth_grey[flat] - np.median(smooth_grey[flat])))
        / contrast
        / _NOISE_KEPT
    )
    misfit = math.sqrt(max(np.mean(residual[near] ** 2) - np.mean(residual[flat] ** 2), 0))
    return replace(
        optics,
        pore=float(solved[0] - contrast),
        solid=float(solved[0]),
        widths=tuple(widths.tolist()),
        weights=tuple((-solved[1:] / contrast).tolist()),
        noise=float(noise),
        misfit=misfit,
    )


def _rows(tile: NDArray, optics: Optics, widths: NDArray) -> NDArray:
    depth, other = optics.depth(tile, firm=True)
    share = np.clip(depth + 0.5, 0, 1)
    usable = np.zeros(tile.shape, bool)
    usable[
        tuple(slice(_MARGIN, -_MARGIN) if n > 4 * _MARGIN else slice(None) for n in tile.shape)
    ] = True
    at = np.flatnonzero(usable & ~spread(other, 2))[::3]
    images = [tile, blurred(tile, DENOISING), *(blurred(share, width) for width in widths)]
    return np.stack([image.ravel()[at] for image in images], axis=1)


def _responses(widths: tuple[float, ...]) -> NDArray:
    return np.array([response(gaussian(width), _WAVENUMBERS) for width in widths])
