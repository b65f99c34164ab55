"""How far the rock may be from what is computed on its scan.

Each term is the half-width of a 95% interval: in ln k and ln F, and in porosity itself. All grow
with the *sensitivity*, which is how much the quantity changes for each voxel that the wall moves.
That of ln k is 4/r in a tube of radius r, so it measures the throats as the flow feels them.

The constants were set on the calibration families of ``benchmarks/known_rocks.py``, and on straight
slits and tubes. Its other families test them.
"""

import math
from dataclasses import dataclass

from drp.image._rock import Rock
from drp.image._walls.measures import alignment, widest_pore
from drp.image._walls.source import PARTED
from drp.image._walls.surface import Walls

UNRESOLVED_THROAT = 2.5
"""In voxels. Through a narrower throat, too few voxels carry the flow to bound it well."""
NOTABLY_MIXED = 0.05
"""The share of the wall from which a third phase is worth a word."""
NOTABLY_CLIPPED = 0.05
"""The share of the voxels at the ends of the grey range from which partial volumes are lost."""


@dataclass(frozen=True)
class _Law:
    """The terms of one quantity.

    Attributes:
        floor: The resolution term of a rock with very wide pores.
        linear: Its growth with the sensitivity of ln k.
        square: Its growth with the square of that.
        unresolved: The least that it is at `UNRESOLVED_THROAT`; it rises as the throat narrows.
        third_phase: How far the wall may be off, in voxels, where it lies on a third phase.
    """

    floor: float
    linear: float
    square: float
    unresolved: float
    third_phase: float


_LAWS = {
    # Those of porosity are lengths, which the wall's area turns into volumes.
    "porosity": _Law(0.0035, 0.0032, 0, 0.01, 0.1),
    "permeability": _Law(0.02, 0.05, 0.018, 0.3, 0.25),
    "formation_factor": _Law(0.01, 0.05, 0, 0.2, 0.55),
}
# How far a wall from grey values may be off, in voxels, for each share of the contrast.
_SHIFT_PER_NOISE, _SHIFT_PER_FRINGE, _SHIFT_PER_MISFIT = 0.06, 0.12, 0.6
# Where no pore is wider than so many sigmas of the blur, noise hides the grey value of the pores.
_BLURS_TO_SHOW = 3.5
# Along the grid, all the wall's voxels hold one share of pore, which a grey level can mimic.
_SHIFT_ON_GRID = 0.15
# The misfit of a scan that is just as the model says, but has features too thin to fit.
_USUAL_MISFIT = 0.015
# A threshold puts the wall about a tenth of a voxel off on known rocks, and a user's may be worse.
_SHIFT_OF_A_THRESHOLD = 0.25
_SHIFT_IN_DOUBT = 0.5
# Grey values cut off at 0.8 or 0.3 of the contrast moved the wall by up to 0.31 voxel.
_SHIFT_IF_CLIPPED = 0.35
# The fit was set for scans up to this noise and blur. Beyond them it loses throats quickly.
_USUAL_NOISE, _SHIFT_PER_MORE_NOISE = 0.1, 1.3
_USUAL_BLUR, _SHIFT_PER_MORE_BLUR = 1.1, 0.15
# Noise that comes in blotches moves the wall more than its fine part shows.
_NOISE_PER_SPECKLE = 2.2
# A third phase on more of the wall may well be a failure of the model.
_MOSTLY_MIXED = 0.6
# Walls along the grid are all off in the same way, so their errors do not average out.
_IN_STEP = 0.5
# That error in ln k, times the width of a slit or a duct in voxels.
_GRID_ERROR = 0.45


@dataclass(frozen=True)
class Evidence:
    """What the scan shows of its own limits.

    Attributes:
        sensitivity: For each quantity, its change for each voxel that the wall moves.
        throat: The width of the controlling throat in voxels.
        shift: How far the wall may be off as a whole, in voxels.
        mixed: The share of the wall that lies on a third phase, such as clay.
        on_grid: Whether the walls lie along the planes of the voxels.
        recount: The porosity of a wall fitted to labels, less that of the labels.
    """

    sensitivity: dict[str, float]
    throat: float
    shift: float
    mixed: float
    on_grid: bool = False
    recount: float = 0.0

    def budget(self, quantity: str, solver: float) -> dict[str, float]:
        law, own = _LAWS[quantity], abs(self.sensitivity[quantity])
        coarseness = abs(self.sensitivity["permeability"])
        resolution = math.hypot(law.floor, law.linear * coarseness, law.square * coarseness**2)
        if 0 < self.throat < UNRESOLVED_THROAT:
            narrowness = UNRESOLVED_THROAT / max(self.throat, 1)
            resolution = max(resolution, law.unresolved * narrowness**2)
        if self.on_grid and quantity == "permeability":
            resolution = max(resolution, _GRID_ERROR / max(self.throat, 1))
        if quantity == "porosity":
            resolution = math.hypot(resolution * own, self.recount)
        return {
            "solver": solver,
            "resolution": resolution,
            "segmentation": own * math.hypot(self.shift, law.third_phase * self.mixed),
        }


def half_width(budget: dict[str, float]) -> float:
    """The solver's term is a bound, and the other two are independent errors."""
    return budget["solver"] + math.hypot(budget["resolution"], budget["segmentation"])


def lies_on_grid(walls: Walls) -> bool:
    """Whether the walls lie along the planes of the voxels, as do those of the sleeve."""
    return alignment(walls.depth) >= _IN_STEP


def recount_of(rock: Rock, walls: Walls) -> float:
    """A count of labels has no bias, so the interval of porosity must reach it."""
    return walls.porosity - rock.porosity if rock._recipe is None else 0.0


def hides_pore_level(rock: Rock, walls: Walls) -> bool:
    """Whether no pore of a grey scan is wide enough to show the grey value of the pores.

    A thinner and darker pore would then give the same scan. Of simulated cracks, those that were
    found twice too wide or more had widths under this limit.
    """
    if rock._grey is None or PARTED in walls.notes or not walls.porosity:
        return False
    optics = rock._grey.optics
    if optics.is_usable:
        least = max(2.5, 3.2 * optics.blur - 0.5)
    else:  # A threshold draws a faint crack about as wide as its blur.
        least = max(2.5 + optics.softness, 3.2 * max(optics.softness, 1))
    return widest_pore(walls.depth) < least + 4 * optics.noise


def wall_shift(rock: Rock, walls: Walls, area: float, on_grid: bool) -> float:
    """How far the wall may be off as a whole, in voxels. ``area`` is its specific surface."""
    if rock._recipe is None:
        return 0.0
    least = _SHIFT_IN_DOUBT if rock._recipe.doubts else 0.0
    if rock._grey is None or PARTED in walls.notes:
        return max(_SHIFT_OF_A_THRESHOLD, least)
    optics = rock._grey.optics
    if not optics.is_usable:
        return _SHIFT_IN_DOUBT * max(1, optics.softness)
    unexplained = math.sqrt(max(optics.misfit**2 - _USUAL_MISFIT**2, 0))
    noise = max(optics.noise, _NOISE_PER_SPECKLE * optics.speckle)
    narrowness = _BLURS_TO_SHOW * optics.blur / max(widest_pore(walls.depth), 1)
    shift = math.hypot(
        _SHIFT_PER_NOISE * optics.noise,
        optics.noise * narrowness**4,
        _SHIFT_ON_GRID * narrowness**2 * on_grid,
        _SHIFT_PER_FRINGE * optics.fringes,
        _SHIFT_PER_MISFIT * unexplained,
        _SHIFT_PER_MORE_NOISE * max(noise - _USUAL_NOISE, 0),
        _SHIFT_PER_MORE_BLUR * max(optics.blur - _USUAL_BLUR, 0),
        _SHIFT_IF_CLIPPED * (optics.clipped > NOTABLY_CLIPPED),
    )
    apart = abs(walls.porosity - rock.porosity) / area if area else 0.0
    if walls.mixed > _MOSTLY_MIXED:
        least = max(least, apart)
    # With no third phase to mislead the threshold, one of the two has failed if they are this far
    # apart. It is the threshold if the fit explains the scan, as it does for a lone crack.
    if walls.mixed <= NOTABLY_MIXED and apart > _SHIFT_IN_DOUBT and unexplained:
        least = _SHIFT_IN_DOUBT
    return max(shift, least)
