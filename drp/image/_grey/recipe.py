"""A segmentation with every setting decided, which labels any block of its scan."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.image._blocks import Window, grown, read_block, stack_shape, within
from drp.image._cylinder import OUTSIDE, Cylinder
from drp.image._grey.denoise import Denoiser
from drp.image._grey.levels import Levels
from drp.image._grey.rings import Rings
from drp.image._grey.sample import Sample
from drp.image._grey.shading import Cupping, Drift
from drp.image._grey.watershed import flood

READING = 2
"""It rises whenever a release may choose other settings for the same scan."""
_MOST_SAMPLE_MARGIN = 8


@dataclass(frozen=True, eq=False)
class Recipe:
    """The steps from a scan to its phases. It holds no voxels, and can be sent to another machine.

    A voxel gets the same label in whichever window it is asked for.

    Attributes:
        shape: That of the scan, as a stack.
        unsure: For the watershed, how near a threshold a grey value is left to the flood.
        has_clay: Whether the automatic threshold was lowered for a micro-porous phase.
        rival: The pore threshold of another sound reading, if that gives another porosity.
        doubts: Reasons to distrust the thresholds.
    """

    shape: tuple[int, ...]
    denoiser: Denoiser
    core: Cylinder | None = None
    drift: Drift | None = None
    rings: Rings | None = None
    cupping: Cupping | None = None
    levels: Levels | None = None
    phases: tuple[str, ...] = ()
    thresholds: tuple[float, ...] = ()
    unsure: float | None = None
    has_clay: bool = False
    rival: float | None = None
    doubts: tuple[str, ...] = ()
    reading: int = READING

    def labels(self, data: Any, window: Window) -> NDArray[np.uint8]:
        """The phases in a window of the scan, from 0 for pore; ``OUTSIDE`` round a core."""
        if self.unsure is None:
            grey = self.grey(data, window)
            labels = np.zeros(grey.shape, dtype=np.uint8)
            for threshold in self.thresholds:
                labels += grey > threshold
        else:
            labels = flood(
                lambda tile: self.grey(data, tile),
                window,
                self.shape,
                self.thresholds,
                self.unsure,
                self.denoiser.reach,
            )
        if self.core is not None:
            labels[~self.core.inside(window)] = OUTSIDE
        return labels

    def grey(self, data: Any, window: Window, *, exact: bool = True) -> NDArray:
        """The corrected, denoised values in a window. Unless exact, its faces may be off."""
        margins = self.denoiser.margins
        if not exact:
            margins = tuple(min(margin, _MOST_SAMPLE_MARGIN) for margin in margins)
        outer = grown(window, margins, stack_shape(data))
        return self.denoiser(self.corrected(data, outer))[within(window, outer)]

    def corrected(self, data: Any, window: Window) -> NDArray:
        block = read_block(data, window)
        grey = block.astype(np.result_type(block.dtype.newbyteorder("="), np.float32), copy=False)
        for correction in (self.drift, self.rings, self.cupping):
            if correction is not None:
                grey = correction.correct(grey, window)
        return grey

    def sample(self, data: Any, windows: list[Window]) -> Sample:
        tiles = [self.grey(data, window, exact=False) for window in windows]
        return Sample(windows, tiles, self.denoiser.reach, self.core)

    def record(self) -> dict[str, Any]:
        corrections = {"cupping": self.cupping, "rings": self.rings, "drift": self.drift}
        levels = self.levels and {"pore": self.levels.pore, "solid": self.levels.solid}
        return {
            "reading": self.reading,
            "thresholds": list(self.thresholds),
            "phases": list(self.phases),
            "levels": levels,
            "lowered_for_clay": self.has_clay,
            "rival_threshold": self.rival,
            "denoise": self.denoiser.name,
            "denoise_reach": list(self.denoiser.reach),
            "noise": self.denoiser.noise,
            "watershed_margin": self.unsure,
            **{name: step and step.record() for name, step in corrections.items()},
        }
