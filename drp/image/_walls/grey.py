"""The smooth wall of a grey scan, from the partial volumes of its voxels."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from drp.image._blocks import Window, blocks, extent, grown, read_block, within
from drp.image._walls.calibration import find_optics
from drp.image._walls.filters import blurred
from drp.image._walls.fit import in_steps
from drp.image._walls.optics import Optics

if TYPE_CHECKING:
    from drp.image._grey.levels import Levels
    from drp.image._grey.recipe import Recipe

_TILE = 48
_MOST_TILES = 6
_MARGIN = 16
# Beside a main solid that is much brighter still, the darkest would be taken for pore.
_BRIGHTEST_MAIN_SOLID = 2.5


@dataclass(eq=False)
class GreySource:
    """The scan that a rock was segmented from. All parts cut from the rock share one.

    Attributes:
        data: The whole scan, which may still be in its file.
        known: Its optics, once they have been found.
    """

    data: Any
    recipe: "Recipe"
    known: Optics | None = field(default=None)

    @property
    def optics(self) -> Optics:
        if self.known is None:
            levels = self.recipe.levels
            assert levels is not None
            windows, tiles = self._tiles()
            optics = find_optics(tiles, levels.pore, _main_solids(tiles, levels))
            clipped = _clipped([read_block(self.data, window) for window in windows])
            self.known = replace(optics, softness=_softness(tiles, levels), clipped=clipped)
        return self.known

    def depth(self, window: Window) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
        """The depth in a window of the scan, and where a solid other than the main one lies."""
        outer = grown(window, (_MARGIN,) * 3, self.recipe.shape)
        depth, other = self.optics.depth(self.recipe.corrected(self.data, outer))
        return in_steps(depth[within(window, outer)]), other[within(window, outer)]

    def _tiles(self) -> tuple[list[Window], list[NDArray]]:
        """The parts of the scan's sample that show most of both pore and solid."""
        from drp.image._grey.plan import rock_region
        from drp.image._grey.sample import tile_windows

        recipe = self.recipe
        region = rock_region(recipe)
        region = recipe.core.largest_box(region) or region if recipe.core else region
        windows = [tile for each in tile_windows(region) for tile in blocks(each, _TILE)]
        tiles = [recipe.corrected(self.data, window) for window in windows]
        shares = np.array([np.mean(tile <= recipe.thresholds[0]) for tile in tiles])
        worth = np.minimum(shares, 1 - shares) * [np.prod(extent(each)) for each in windows]
        best = np.argsort(-worth, kind="stable")[:_MOST_TILES]
        return [windows[index] for index in best], [tiles[index] for index in best]


def _clipped(tiles: list[NDArray]) -> float:
    if tiles[0].dtype.kind not in "iu":
        return 0.0
    limits = np.iinfo(tiles[0].dtype)
    return float(np.mean([np.mean((tile == limits.min) | (tile == limits.max)) for tile in tiles]))


def _softness(tiles: list[NDArray], levels: "Levels") -> float:
    """The middle half of the contrast is a layer of 1.35 sigmas, and a wall cuts 1.5 links."""
    middle = links = 0
    for tile in tiles:
        image = blurred(((tile - levels.pore) / levels.contrast).astype(np.float32), 1.0) - 0.5
        middle += int(np.count_nonzero(np.abs(image) < 0.25))
        links += sum(int(np.count_nonzero(np.diff(image > 0, axis=axis))) for axis in range(3))
    return max((middle / 1.35 * 1.5 / max(links, 1)) ** 2 - 1, 0) ** 0.5


def _main_solids(tiles: list[NDArray], levels: "Levels") -> list[float]:
    """Guesses at the grey value of the commonest solid, the likeliest first.

    A threshold goes by the darkest peak. That may be clay; or no solid at all, since each layer of
    voxels along a flat wall makes a peak of its own.
    """

    def voxels(peak: float) -> int:
        return sum(int(np.count_nonzero(abs(tile - peak) < levels.contrast / 5)) for tile in tiles)

    peaks = sorted((levels.solid, *levels.brighter), key=voxels, reverse=True)
    most = levels.pore + _BRIGHTEST_MAIN_SOLID * levels.contrast
    return list(dict.fromkeys([next(peak for peak in peaks if peak <= most), peaks[0]]))
