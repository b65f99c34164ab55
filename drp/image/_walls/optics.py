"""What the scanner did to the rock: its grey levels, blur, fringes and noise.

The scanner is taken to blur with a Gaussian, and then to add *halos*: multiples of the difference
between that image and a smoother copy. Phase contrast and sharpening make them positive, which
draws fringes along the walls; scatter makes them negative.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp.image._walls.filters import Image, blurred, gaussian, response, spread
from drp.image._walls.fit import Bounds, WallFit
from drp.image._walls.minerals import Minerals, froth
from drp_kernels.cut_cells import STEPS

# In voxels, or in sigmas of a blur that is wider than one.
_HALO_WIDTHS = np.array([1.2, 2.4])
# A solid that varies more, even through the widest filter, has a texture or pores of its own.
_MOST_SCATTER = 0.07
# White noise of a third of the contrast gives this. The filter that calms it hides the throats.
_MOST_SPECKLE = 0.09
# Where even the purest solid is this much darkened by its pores, those would be taken for clay.
_CROWDED = 0.075
_WAVENUMBERS = np.linspace(0, np.pi, 64)
# A noisier scan needs a stiffer wall. These were set on round grains and smooth random pores.
_LEAST_SMOOTHNESS, _SMOOTHNESS_PER_NOISE, _MOST_SMOOTHNESS = 0.04, 3.2, 0.5
_SHARPNESS = 0.85
_FIRM = {"smoothness": 0.2, "sharpness": 2.0}
_FIRST_STEPS, _LATER_STEPS = 7, 10
# The share of a thin crevice's missing volume that the last step gives back.
_CREVICE_GAIN = 0.8
# No wall is sought where the scan is this close to one phase, or within four deviations of it.
_FAINT = (0.1, 0.4)


@dataclass(frozen=True)
class Optics:
    """How a scan shows a rock.

    Attributes:
        pore: The grey value of the pores.
        solid: That of the main solid.
        blur: The Gaussian's sigma in voxels, beyond that of averaging over a voxel.
        halos: The strength of a narrow and of a wide halo.
        denoising: The sigma of a filter through which pore and solid stand clear of the noise.
        scatter: The spread of the main solid through that filter, as a share of the contrast.
        speckle: The same through the gentlest filter. Noise that is not white raises it most.
        noise: The white noise that would disturb a wall as much as the scan's does; likewise.
        misfit: What this model leaves unexplained along the walls, besides noise; likewise.
        crowding: How far the purest parts of the main solid are from its grey value; likewise.
        softness: The sigma of the blur that the walls show at a glance, without this model.
        clipped: The share of the voxels that are at an end of the range of their type.
    """

    pore: float
    solid: float
    blur: float = 0.7
    halos: tuple[float, ...] = (0.0, 0.0)
    denoising: float = 0.7
    scatter: float = 0.0
    noise: float = 0.0
    misfit: float = 0.0
    speckle: float = 0.0
    crowding: float = 0.0
    softness: float = 0.0
    clipped: float = 0.0

    @property
    def is_usable(self) -> bool:
        """Whether the scan shows two phases and the walls between them, as the model needs."""
        calm = self.scatter <= _MOST_SCATTER and self.speckle <= _MOST_SPECKLE
        return calm and bool(np.isfinite(self.misfit))

    @property
    def halo_widths(self) -> NDArray:
        return _HALO_WIDTHS * max(1.0, self.blur)

    @property
    def fringes(self) -> float:
        """How far the grey value overshoots beside a flat wall, as a share of the contrast."""
        wall = np.clip(np.arange(-40, 41) + 0.5, 0, 1)[None, None]
        return max(float(self.with_halos(blurred(wall, self.blur)).max()) - 1, 0.0)

    def record(self) -> dict[str, float]:
        names = ("pore", "solid", "blur", "fringes", "noise", "misfit")
        return {name: getattr(self, name) for name in names}

    def with_halos(self, image: Image) -> Image:
        pairs = zip(self.halos, self.halo_widths, strict=True)
        return image + sum(halo * (image - blurred(image, width)) for halo, width in pairs if halo)

    def brightness(self, grey: NDArray) -> Image:
        """From 0 for pore to 1 for solid, as the scanner would show it without its halos."""
        scaled = ((grey - self.pore) / (self.solid - self.pore)).astype(np.float32)
        if not any(self.halos):
            return scaled
        # Three Gaussians undo the halos, by least squares over the waves that the blur lets pass.
        widths = np.array([0.55, 1, 2]) * self.halo_widths[0]
        gain = 1 + np.dot(self.halos, 1 - _responses(self.halo_widths))
        passed = _responses([max(self.blur, self.denoising)])[0]
        changes = (_responses(widths) - 1) * gain * passed
        weights = np.linalg.lstsq(changes.T, (1 - gain) * passed, rcond=None)[0]
        brightness = np.float32(1 - weights.sum()) * scaled
        for weight, width in zip(weights, widths, strict=True):
            brightness += np.float32(weight) * blurred(scaled, width)
        return brightness

    def depth(self, grey: NDArray, *, firm: bool = False) -> tuple[Image, NDArray[np.bool_]]:
        """The depth in a block of the scan, and where it shows a third phase.

        A ``firm`` wall is quick to find, and too stiff to take on the errors of these optics.
        """
        minerals = Minerals(self.brightness(grey), self.blur, self.denoising, self.scatter)
        seeks_clay = firm or self.crowding <= _CROWDED
        if not seeks_clay:
            minerals.forget_clay()
        share, other = minerals.pore_share()
        smooth, taps = blurred(share, self.denoising), gaussian(self.blur)
        fit = WallFit(np.clip(3 * smooth - 1.5, -1, 1), np.convolve(taps, taps))
        fit.aim(blurred(share, self.blur), self._bounds(smooth))
        if firm:
            fit.advance(_FIRST_STEPS, **_FIRM)
            return fit.depth, other
        smoothness = min(_LEAST_SMOOTHNESS + _SMOOTHNESS_PER_NOISE * self.noise, _MOST_SMOOTHNESS)
        fit.advance(_FIRST_STEPS, smoothness=smoothness, sharpness=_SHARPNESS)
        if seeks_clay and minerals.add_clay(froth(fit.depth)):
            share, other = minerals.pore_share()
            fit.aim(blurred(share, self.blur), self._bounds(blurred(share, self.denoising)))
        fit.advance(_LATER_STEPS, smoothness=smoothness, sharpness=_SHARPNESS)
        # The blur keeps this share of a thin sheet, and its power 1.5 of the noise.
        kept = float(taps @ taps)
        fit.restore_crevices(_CREVICE_GAIN / kept, self.noise * kept**1.5)
        return fit.depth, other

    def _bounds(self, smooth: Image) -> Bounds:
        """A wall that was free everywhere would be found in noise and shading too."""
        faint = float(np.clip(4 * self.scatter, *_FAINT))
        return _signed(~spread(smooth < 1 - faint, 1)), _signed(spread(smooth > faint, 1))


def _signed(is_pore: NDArray[np.bool_]) -> NDArray[np.int8]:
    return (is_pore.view(np.int8) * np.int8(2) - np.int8(1)) * np.int8(STEPS)


def _responses(widths: NDArray | list[float]) -> NDArray:
    return np.array([response(gaussian(width), _WAVENUMBERS) for width in widths])
