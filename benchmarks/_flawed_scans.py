"""Simulated scans of known porosity, with the flaws that mislead a threshold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage


@dataclass(frozen=True)
class FlawedScan:
    """Grey levels and noise are shares of the contrast: 0 is an empty pore and 1 the grain.

    Attributes:
        size: The correlation length of the pores, in voxels.
        fringe: The strength of an unsharp mask, and ``halo`` its width in voxels.
        dense, clay: The share of the solid, and the level, of a second mineral.
        fluid: The share of the pores, and the level, of a second fluid.
    """

    seed: int
    porosity: float
    shape: tuple[int, ...] = (80, 80, 80)
    size: float = 4.0
    blur: float = 0.8
    noise: float = 0.05
    fringe: float = 0.0
    halo: float = 2.0
    dense: tuple[float, float] = (0, 2.5)
    clay: tuple[float, float] = (0, 0.55)
    fluid: tuple[float, float] = (0, 0.2)

    def make(self) -> tuple[NDArray[np.uint16], NDArray[np.bool_]]:
        """The scan and its true pores."""
        random = np.random.default_rng(self.seed)

        def lowest(share: float, among: NDArray, size: float) -> NDArray[np.bool_]:
            if not share:
                return np.zeros(self.shape, bool)
            field = ndimage.gaussian_filter(random.standard_normal(self.shape, np.float32), size)
            return among & (field <= np.quantile(field[among], share))

        pores = lowest(self.porosity, np.ones(self.shape, bool), self.size)
        density = (~pores).astype(np.float32)
        for (share, level), among in (self.dense, ~pores), (self.clay, ~pores), (self.fluid, pores):
            density[lowest(share, among, 1.5 * self.size)] = level
        image = ndimage.gaussian_filter(density, self.blur)
        image += self.fringe * (image - ndimage.gaussian_filter(image, self.halo))
        image += self.noise * random.standard_normal(self.shape, np.float32)
        return (20_000 + 6_000 * image).clip(0, 65_535).astype(np.uint16), pores


FLAWS = ("none", "fringes", "dense", "clay", "fluid", "fringes and one more", "two phases more")


def drawn(seed: int, flaw: str) -> FlawedScan:
    """A scan of porosity 0.03 to 0.95. A quarter of them are single slices."""
    random = np.random.default_rng([seed, FLAWS.index(flaw)])
    uniform = random.uniform
    phases = {
        "dense": (uniform(0.03, 0.3), uniform(1.6, 3.5)),
        "clay": (uniform(0.08, 0.3), uniform(0.45, 0.7)),
        "fluid": (uniform(0.2, 0.8), uniform(0.1, 0.3)),
    }
    count = {"fringes and one more": 1, "two phases more": 2}.get(flaw, 0)
    names = [*random.permutation(list(phases))[:count], flaw]
    return FlawedScan(
        seed,
        porosity=float(0.03 + 0.92 * uniform() ** 1.6),
        shape=(600, 600) if seed % 4 == 3 else (80, 80, 80),
        size=uniform(2.5, 6),
        blur=uniform(0.6, 1.2),
        noise=uniform(0.02, 0.2),
        fringe=uniform(0.3, 2) * flaw.startswith("fringes"),
        halo=uniform(1.3, 3),
        **{str(name): phases[name] for name in names if name in phases},
    )
