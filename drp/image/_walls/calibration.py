"""Finding a scan's optics from the scan itself.

Given the wall, the grey values are linear in the levels and the halos, and nearly so in the blur.
So each round fits a wall with the optics so far, makes it exactly sharp, and regresses the scan on
it. A wrong contrast moves the fitted wall, so the regression may move it back; with that, three
rounds settle.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drp.image._walls.filters import Image, blurred, filtered, gaussian, spread, twice
from drp.image._walls.optics import Optics

_MOST_ROUNDS = 8
_SETTLED_BLUR, _SETTLED_CONTRAST = 0.04, 0.02
# First guesses at the blur, each with the share of the contrast by which it brightens the pores.
_STARTS = ((0.7, 0.0), (0.7, 0.15), (1.4, 0.15), (2.2, 0.3))
# A later guess must earn its place by explaining the scan this well.
_MOST_LATER_MISFIT = 0.04
_WALL_SMOOTHER = twice(0.8)
# Central differences read the slope of a clipped depth this much too low.
_SLOPE_LOST = 1.1
_LEAST_SLOPE = 0.3
# Where sharpening changes the local porosity by more, a feature is too thin to say anything.
_THIN = 0.015
_MARGIN = 3
_EVERY = 3
# Sampled on the voxels, a Gaussian of 0.25 changes nothing. The image is linear in the variance of
# its taps, and not in its sigma.
_BLURS = np.geomspace(0.25, 6, 100)
_VARIANCES = np.array(
    [gaussian(b) @ (np.arange(len(gaussian(b))) - len(gaussian(b)) // 2) ** 2 for b in _BLURS]
)
_VARIANCE_STEP = 0.15
_DENOISING = (0.7, 1.0, 1.4, 2.0)
_ALIKE = 2
_CALM = 0.05
_LEAST_SOLID = 0.4
_NOISE_BAND = (0.7, 1.2)
# In a scan with no wide pores, a wide halo and the contrast could trade places without this.
_HALO_DAMPING = 1e-4
_FEWEST_AT_WALLS = 300
# A round that changes the contrast by more has lost the wall.
_LEAST_GAIN = 0.5
# Halos that add up to less could not be undone.
_DARKEST_HALO = -0.5
# The rows that `_rows` gives: the scan, the porosity nearby, and then the regressors.
_GREY, _NEARBY, _SHARE, _BLUR, _HALOS = 0, 1, 2, 3, slice(4, 6)


def find_optics(tiles: list[NDArray], pore: float, solids: Sequence[float]) -> Optics:
    """The optics of a scan, from some tiles of it and guesses at its grey levels, likeliest first.

    If no guess leads to usable optics, those of the first are returned. Their ``misfit`` is
    infinite if the tiles show too little wall.
    """
    attempts = (
        _settled(tiles, Optics(pore - lifted * (solid - pore), solid, blur, misfit=math.inf))
        for solid, (blur, lifted) in itertools.product(solids, _STARTS)
    )
    first = next(attempts)
    if first.is_usable:
        return first
    good = (each for each in attempts if each.is_usable and each.misfit <= _MOST_LATER_MISFIT)
    return next(good, first)


def _settled(tiles: list[NDArray], guess: Optics) -> Optics:
    optics = _with_noise(tiles, guess)
    for _ in range(_MOST_ROUNDS):
        before, better = optics, _regressed(tiles, optics)
        if better is None:  # The wall is lost, so the rounds that led here count for nothing.
            return replace(optics, misfit=math.inf)
        optics = _with_noise(tiles, better)
        contrast = (optics.solid - optics.pore) / (before.solid - before.pore)
        if (
            math.isfinite(before.misfit)
            and abs(optics.blur - before.blur) < _SETTLED_BLUR * max(1, optics.blur)
            and abs(contrast - 1) < _SETTLED_CONTRAST
        ):
            break
    # The pores' level may run away until no voxel of the scan is pore.
    shows_pores = min(float(tile.min()) for tile in tiles) < (optics.pore + optics.solid) / 2
    return optics if shows_pores else replace(optics, misfit=math.inf)


def _with_noise(tiles: list[NDArray], optics: Optics) -> Optics:
    """With the gentlest filter that calms the inside of the main solid, and what it leaves."""
    images = [optics.brightness(tile) for tile in tiles]
    width = 2 * max(1, optics.blur)
    # Where most is pore, the grains may be too thin to have an inside, and the pores stand in.
    mostly_pore = np.mean([np.mean(image > 0.5) for image in images]) <= _LEAST_SOLID

    def purest(level: float) -> tuple[NDArray, float]:
        """The voxels whose surroundings are nearest to being all at this level, and how near."""
        unlike = np.concatenate(
            [blurred(np.abs(blurred(image, width / 2) - level), width).ravel() for image in images]
        )
        least = np.quantile(unlike[::_EVERY], 0.05)
        return np.flatnonzero(unlike <= _ALIKE * least)[::_EVERY], float(least)

    inside, crowding = purest(1)
    if mostly_pore:
        inside, _ = purest(0)

    def seen(sigma: float) -> NDArray:
        return np.concatenate([blurred(image, sigma).ravel() for image in images])[inside]

    scatters = []
    for denoising in _DENOISING:
        scatters.append(_deviation(seen(denoising)))
        if scatters[-1] <= _CALM:
            break
    # Shading and variations of the solid are left out of the noise by taking a band of waves.
    fine, coarse = gaussian(_NOISE_BAND[0]), gaussian(_NOISE_BAND[1])
    fine = np.pad(fine, (len(coarse) - len(fine)) // 2)
    kept = math.sqrt((fine @ fine) ** 3 - 2 * (fine @ coarse) ** 3 + (coarse @ coarse) ** 3)
    noise = _deviation(seen(_NOISE_BAND[0]) - seen(_NOISE_BAND[1])) / kept
    optics = replace(optics, denoising=denoising, scatter=scatters[-1], speckle=scatters[0])
    return replace(optics, noise=noise, crowding=crowding)


def _deviation(values: NDArray) -> float:
    """The standard deviation, from the median one, so that other minerals do not count."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def _regressed(tiles: list[NDArray], optics: Optics) -> Optics | None:
    rows = np.concatenate([_rows(tile, optics) for tile in tiles], axis=1, dtype=np.float64)
    contrast = optics.solid - optics.pore
    seen = (optics.solid - rows[_GREY]) / contrast
    at_wall = np.abs(rows[_NEARBY] - 0.5) < 0.45
    if at_wall.sum() < _FEWEST_AT_WALLS:
        return None
    rows[_GREY], rows[_NEARBY] = 0, 1
    gram, wanted = rows @ rows.T, rows @ seen
    gram[_HALOS, _HALOS] += _HALO_DAMPING * at_wall.sum() * np.eye(2)
    solved = np.linalg.lstsq(gram, wanted, rcond=None)[0]
    variance = _variance(optics.blur)
    if solved[_BLUR] < (least := -variance * solved[_SHARE]):
        # No scan is sharper than its voxels. What looks so is a halo.
        wanted -= least * gram[_BLUR]
        gram[_BLUR] = gram[:, _BLUR] = 0
        solved = np.linalg.lstsq(gram, wanted, rcond=None)[0]
        solved[_BLUR] = least
    offset, gain = solved[_NEARBY], solved[_SHARE]
    if not _LEAST_GAIN < gain < 1 / _LEAST_GAIN:
        return None
    squares = ((seen - solved @ rows) / gain) ** 2
    noise = squares[~at_wall].mean() if not at_wall.all() else optics.noise**2
    halos = solved[_HALOS] / gain
    return replace(
        optics,
        pore=float(optics.solid - (offset + gain) * contrast),
        solid=float(optics.solid - offset * contrast),
        blur=_blur(variance + solved[_BLUR] / gain),
        halos=tuple((halos * _DARKEST_HALO / min(halos.sum(), _DARKEST_HALO)).tolist()),
        misfit=math.sqrt(max(squares[at_wall].mean() - noise, 0)),
    )


def _variance(blur: float) -> float:
    return float(np.interp(blur, _BLURS, _VARIANCES))


def _blur(variance: float) -> float:
    return float(np.interp(variance, _VARIANCES, _BLURS))


def _rows(tile: NDArray, optics: Optics) -> Image:
    depth, other = optics.depth(tile, firm=True)
    share = _sharpened(depth)
    thin = np.abs(blurred(share - np.clip(depth + 0.5, 0, 1), 1.5)) > _THIN
    inner = tuple(slice(_MARGIN, -_MARGIN) if n > 4 * _MARGIN else slice(None) for n in tile.shape)
    usable = np.zeros(tile.shape, bool)
    usable[inner] = ~(spread(other, 2) | spread(thin, 1))[inner]
    at = np.flatnonzero(usable)[::_EVERY]

    plain, nearby = blurred(share, optics.blur), blurred(share, 2 * max(1, optics.blur))
    wider = blurred(share, _blur(_variance(optics.blur) + _VARIANCE_STEP))
    images = [tile, nearby, plain, optics.with_halos(wider - plain) / _VARIANCE_STEP]
    images += [plain - blurred(plain, width) for width in optics.halo_widths]
    # The wall may move: evenly, and by more where the pore or the solid is thin.
    moved = share * (1 - share)
    for _ in range(3):
        images.append(optics.with_halos(blurred(moved, optics.blur)))
        moved = moved * (nearby - 0.5)
    return np.stack([image.ravel()[at] for image in images], dtype=np.float32)


def _sharpened(depth: Image) -> Image:
    """The pore share of a smoothed wall whose depth rises by exactly one for each voxel."""
    level = filtered(depth, _WALL_SMOOTHER)
    squares = sum(np.gradient(level, axis=a) ** 2 for a in range(3) if level.shape[a] > 1)
    return np.clip(0.5 + level / np.maximum(_SLOPE_LOST * np.sqrt(squares), _LEAST_SLOPE), 0, 1)
