"""Rocks whose surface is known exactly, and a scanner to image them.

A rock lives in the unit box. It is a function that is positive in the pores and zero on the wall,
and that can be sampled on a grid of any size.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

PORE_GREY, SOLID_GREY = 8_000, 20_000
_FAR = 0.06  # Beyond this distance from a grain, its field need not be known.
FINE = 384
"""A scan averages the rock on this grid, so its own edge must divide it."""


def _centres(n: int) -> NDArray[np.float32]:
    return (np.arange(n, dtype=np.float32) + 0.5) / n


def _waves(n: int, seed: int, length: float, dimensions: int = 3) -> NDArray[np.float32]:
    """A periodic Gaussian field of unit variance, whose correlation is exp(−r²/(2 length)²)."""
    most = int(np.ceil(0.6 / length))
    modes = np.arange(-most, most + 1)
    squared = sum(np.square(np.ix_(*[modes] * dimensions)[axis]) for axis in range(dimensions))
    random = np.random.default_rng(seed)
    field = np.exp(-2 * (np.pi * length) ** 2 * squared + 2j * np.pi * random.random(squared.shape))
    field = (field * np.sqrt(2 / np.sum(np.abs(field) ** 2))).astype(np.complex64)
    basis = np.exp(2j * np.pi * np.outer(modes, _centres(n))).astype(np.complex64)
    for _ in range(dimensions - 1):
        field = np.tensordot(field, basis, (0, 0))
    real, imaginary = (np.ascontiguousarray(part) for part in (field.real, field.imag))
    return np.tensordot(real, basis.real, (0, 0)) - np.tensordot(imaginary, basis.imag, (0, 0))


@cache
def _packing(seed: int, count: int) -> tuple[NDArray, NDArray]:
    """Centres and relative sizes of grains that have pushed each other apart in a periodic box."""
    random = np.random.default_rng(seed)
    centres, sizes = random.random((count, 3)), random.lognormal(0, 0.15, count)
    sizes *= (0.66 / (4 / 3 * np.pi * np.sum(sizes**3))) ** (1 / 3)
    for _ in range(200):
        apart = (centres[:, None] - centres + 0.5) % 1 - 0.5
        distance = np.linalg.norm(apart, axis=2) + np.eye(count)
        overlap = np.maximum(sizes[:, None] + sizes - distance, 0)
        centres = (centres + 0.3 * np.einsum("ij,ijc->ic", overlap / distance, apart)) % 1
    return centres, sizes


def _grains(n: int, centres: NDArray, reaches: NDArray, shape: Callable[..., NDArray]) -> NDArray:
    """The least, over all grains, of ``shape(index, offsets from its centre)``."""
    field = np.full((n, n, n), _FAR, np.float32)
    for index, (centre, reach) in enumerate(zip(centres, reaches + _FAR, strict=True)):
        for shift in np.ndindex(3, 3, 3):
            at = centre + shift - 1
            ends = np.clip(np.ceil(np.array([at - reach, at + reach]) * n), 0, n).astype(int)
            if (ends[0] < ends[1]).all():
                window = tuple(map(slice, *ends))
                axes = [
                    _centres(n)[part] - np.float32(a) for part, a in zip(window, at, strict=True)
                ]
                np.minimum(field[window], shape(index, *np.ix_(*axes)), out=field[window])
    return field


def spheres(n: int, centres: NDArray, radii: NDArray) -> NDArray[np.float32]:
    def shape(index: int, a: NDArray, b: NDArray, c: NDArray) -> NDArray:
        return np.sqrt(a * a + b * b + c * c) - np.float32(radii[index])

    return _grains(n, centres, radii, shape)


def round_grains(n: int, seed: int, cement: float) -> NDArray[np.float32]:
    centres, sizes = _packing(seed, 50)
    return spheres(n, centres, sizes * cement)


def angular_grains(n: int, seed: int, cement: float) -> NDArray[np.float32]:
    """Each grain is bounded by six pairs of planes, three of them at right angles."""
    centres, sizes = _packing(seed, 40)
    random = np.random.default_rng(seed)
    frames = np.linalg.qr(random.normal(size=(len(sizes), 3, 3)))[0]
    normals = np.concatenate([frames, random.normal(size=frames.shape)], axis=1)
    normals = (normals / np.linalg.norm(normals, axis=2, keepdims=True)).astype(np.float32)
    widths = (cement * sizes[:, None] * random.uniform(0.8, 1, (len(sizes), 6))).astype(np.float32)

    def shape(index: int, a: NDArray, b: NDArray, c: NDArray) -> NDArray:
        field = np.float32(-1)
        for (x, y, z), width in zip(normals[index], widths[index], strict=True):
            field = np.maximum(field, np.abs(a * x + b * y + c * z) - width)
        return field

    return _grains(n, centres, 1.75 * cement * sizes, shape)


def rough_grains(n: int, seed: int, cement: float) -> NDArray[np.float32]:
    """Bumps of about 4% of a grain's radius, and half a radius apart."""
    centres, sizes = _packing(seed, 40)
    return spheres(n, centres, sizes * cement) + 0.006 * _waves(n, seed, 0.014)


def oblong_grains(n: int, seed: int, cement: float) -> NDArray[np.float32]:
    """Ellipsoids that are up to twice as long as they are thick, and lie every way."""
    centres, sizes = _packing(seed, 45)
    random = np.random.default_rng(seed)
    frames = np.linalg.qr(random.normal(size=(len(sizes), 3, 3)))[0]
    radii = (
        cement * sizes[:, None] * random.uniform([0.7, 0.9, 1.15], [0.85, 1.1, 1.4], centres.shape)
    )
    scaled = (frames / radii[:, :, None]).astype(np.float32)

    def shape(index: int, a: NDArray, b: NDArray, c: NDArray) -> NDArray:
        squared = sum((a * x + b * y + c * z) ** 2 for x, y, z in scaled[index])
        return np.float32(radii[index, 0]) * (np.sqrt(squared) - 1)

    return _grains(n, centres, radii[:, 2], shape)


def unsorted_grains(n: int, seed: int, size: float) -> NDArray[np.float32]:
    """Spheres at random places, whose radii span a factor of three."""
    random = np.random.default_rng(seed)
    return spheres(n, random.random((260, 3)), size * 3 ** random.uniform(-0.5, 0.5, 260))


def tubes(n: int, seed: int, radius: float) -> NDArray[np.float32]:
    """Round pores, each joined to its four nearest neighbours by a narrower tube."""
    centres, _ = _packing(seed, 60)
    apart = (centres - centres[:, None] + 0.5) % 1 - 0.5
    nearest = np.argsort(np.linalg.norm(apart, axis=2))[:, 1:5]
    pairs = np.unique(np.sort([(a, b) for a, row in enumerate(nearest) for b in row]), axis=0)
    halves = (apart[pairs[:, 0], pairs[:, 1]] / 2).astype(np.float32)
    radii = radius * np.random.default_rng(seed).uniform(0.7, 1.3, len(pairs))

    def shape(index: int, a: NDArray, b: NDArray, c: NDArray) -> NDArray:
        x, y, z = half = halves[index]
        along = np.clip((a * x + b * y + c * z) / (half @ half), -1, 1)
        squared = (a - along * x) ** 2 + (b - along * y) ** 2 + (c - along * z) ** 2
        return np.sqrt(squared) - np.float32(radii[index])

    middles, reaches = (centres[pairs[:, 0]] + halves) % 1, np.abs(halves).max(axis=1) + radii
    bodies = spheres(n, centres, np.full(len(centres), 2.2 * radius))
    return -np.minimum(bodies, _grains(n, middles, reaches, shape))


def random_pores(n: int, seed: int, level: float) -> NDArray[np.float32]:
    return _waves(n, seed, 0.035) - level


def fracture(n: int, seed: int, aperture: float) -> NDArray[np.float32]:
    """A wavy, tilted fracture across axis 2, whose aperture varies by a third."""
    a, b, c = np.ix_(*[_centres(n)] * 3)
    middle = 0.5 + 0.2 * (a - 0.5) - 0.1 * (b - 0.5) + 0.03 * _waves(n, seed, 0.08, 2)[..., None]
    opening = aperture * (1 + _waves(n, seed + 1, 0.04, 2)[..., None] / 3)
    return opening / 2 - np.abs(c - middle)


@dataclass(frozen=True)
class KnownRock:
    family: str
    seed: int
    parameter: float

    def field(self, n: int) -> NDArray[np.float32]:
        return FAMILIES[self.family](n, self.seed, self.parameter)

    def labels(self, n: int) -> NDArray[np.bool_]:
        return self.field(n) > 0

    def share(self, n: int) -> NDArray[np.float32]:
        """The share of each voxel that is pore."""
        return block_mean(_fine_labels(self), FINE // n)

    def __str__(self) -> str:
        return f"{self.family}-{self.seed}"


@lru_cache(1)
def _fine_labels(rock: KnownRock) -> NDArray[np.bool_]:
    return rock.labels(FINE)


FAMILIES = {
    "round": round_grains,
    "angular": angular_grains,
    "rough": rough_grains,
    "random": random_pores,
    "fracture": fracture,
    "oblong": oblong_grains,
    "unsorted": unsorted_grains,
    "tubes": tubes,
}


_PARAMETERS = {
    "round": (1.12, 1.06, 1.16),
    "angular": (1.07, 1.0, 1.1),
    "rough": (1.1, 1.05, 1.14),
    "random": (0.7, 0.5, 0.85),
    "fracture": (0.06, 0.045, 0.08),
    "oblong": (1.16, 1.1, 1.2),
    "unsorted": (0.095, 0.09, 0.1),
    "tubes": (0.028, 0.022, 0.034),
}
ROCKS = [
    KnownRock(family, seed, parameter)
    for family, parameters in _PARAMETERS.items()
    for seed, parameter in enumerate(parameters, 1)
]


@dataclass(frozen=True)
class Scanner:
    """Blur is a Gaussian's sigma in voxels, and noise is a share of the contrast.

    Fringes add that many times the difference between the image and a smoothed copy. With
    ``minerals``, a tenth of the solid is 2.2 times as bright as the rest, and a twelfth is clay,
    half as bright.
    """

    blur: float
    noise: float
    fringes: float = 0.0
    fringe_width: float = 1.5
    minerals: bool = False

    def scan(self, share: NDArray[np.float32], seed: int) -> NDArray[np.uint16]:
        brightness = 1 - share
        if self.minerals:
            patches = _waves(len(share), seed, 0.04)
            brightness *= np.select([patches > 1.3, patches < -1.4], [2.2, 0.5], 1)
        image = ndimage.gaussian_filter(brightness, self.blur)
        image += self.fringes * (image - ndimage.gaussian_filter(image, self.fringe_width))
        image += self.noise * np.random.default_rng(seed).standard_normal(image.shape, np.float32)
        return np.rint(PORE_GREY + (SOLID_GREY - PORE_GREY) * image).clip(0).astype(np.uint16)


def distance(field: NDArray[np.float32]) -> NDArray[np.float32]:
    """The signed distance to the wall in voxels, near the wall."""
    squared = np.zeros_like(field)
    for axis in range(3):
        squared += np.gradient(field, axis=axis) ** 2
    # Central differences cancel in a crease, where the true slope is that of its sides.
    return field / np.sqrt(np.maximum(ndimage.maximum_filter(squared, 2), 1e-20))


def block_mean(image: NDArray, edge: int) -> NDArray[np.float32]:
    """The mean of each cube of ``edge``³ voxels. What does not fill a cube is dropped."""
    for axis in range(3):
        image = np.moveaxis(image, axis, 0)
        whole = len(image) // edge * edge
        parts = (image[at:whole:edge] for at in range(edge))
        image = np.moveaxis(sum(parts, np.float32(0)) / np.float32(edge), 0, axis)
    return np.ascontiguousarray(image)
