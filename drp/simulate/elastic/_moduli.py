"""The effective elastic moduli of an image."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp._html import rows_table
from drp._notes import warn_of
from drp._result import Result, aligned
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._rock import RockLike
from drp.rockphysics._elastic import velocities_of
from drp.simulate._settings import ELASTICITY, Keywords, Settings
from drp.simulate._solving import describe_run, solving, unconverged
from drp.simulate.elastic._faces import VOIGT_PAIRS
from drp.simulate.elastic._materials import Composite, Material, Materials
from drp.simulate.elastic._solver import ElasticSolver, check_memory

VOIGT_NAMES = tuple(f"{first}{second}" for first, second in VOIGT_PAIRS)
_VOIGT_INDEX = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
# Very roughly, for a sandstone on one core of a 2020s server.
SECONDS_PER_VOXEL = 2e-6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ElasticModuli(Result):
    """The effective elasticity of a rock. Moduli are in GPa, and velocities in km/s.

    Attributes:
        stiffness: The 6 × 6 matrix from strain, with engineering shears, to stress. In NumPy axes
            its rows and columns are 00, 11, 22, 12, 02, 01.
        porosity: The share of voxels with no shear modulus: empty, or filled with fluid.
        rigid: Whether the rock resists every strain. It does not if its solid falls apart along
            some axis, or hangs together by hinges alone.
        converged: Whether the solve reached its tolerance.
        error: A safe estimate of the relative error of the stiffness under any strain, and so of
            every modulus, against the fully converged value, which is never higher. It is infinite
            if the run stopped too early to tell. It leaves out the error of the image itself
            (resolution, segmentation and unseen grain contacts), which is usually far larger.
        iterations: The total of all six loads.
        notes: The reasons to trust it less, which were also raised as warnings.
    """

    _DERIVED = ("bulk", "shear", "young", "poisson", "anisotropy", "density", "vp", "vs")

    stiffness: NDArray[np.float64]
    porosity: float
    boundary: str
    rigid: bool
    converged: bool
    error: float
    iterations: int
    notes: tuple[str, ...] = ()
    _density: float
    _materials: dict[str, Material]

    @property
    def bulk(self) -> float:
        """The bulk modulus K, as the mean of the stiffness over all directions (Voigt's)."""
        return max(_invariants(self.stiffness)[0] / 9, 0)

    @property
    def shear(self) -> float:
        """The shear modulus μ, as the mean of the stiffness over all directions (Voigt's)."""
        _, normal, shears = _invariants(self.stiffness)
        # In a fluid the normal terms cancel, but only to rounding.
        return (normal + 3 * shears) / 15 if normal + 3 * shears > 1e-12 * self.bulk else 0.0

    @property
    def young(self) -> float:
        """Young's modulus, 9Kμ/(3K + μ)."""
        return 2 * self.shear * (1 + self.poisson) if self.shear else 0.0

    @property
    def poisson(self) -> float:
        """Poisson's ratio, (3K − 2μ)/(6K + 2μ). It is NaN if the rock has no stiffness."""
        bulk, shear = self.bulk, self.shear
        return (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear) if bulk or shear else math.nan

    @property
    def anisotropy(self) -> float:
        """The universal index 5μV/μR + KV/KR − 6 (Ranganathan and Ostoja-Starzewski 2008).

        V and R are Voigt's and Reuss's means over all directions. It is 0 for an isotropic rock,
        infinite for one that is not ``rigid``, and NaN for one with no shear stiffness at all.
        """
        if not self.rigid:
            return math.inf if self.shear else math.nan
        volume, normal, shears = _invariants(np.linalg.inv(self.stiffness))
        return max(self.shear * (4 * normal + 3 * shears) / 3 + self.bulk * volume - 6, 0.0)

    @property
    def density(self) -> float:
        """The mean density in g/cm³. Every phase but the empty ones must have been given one."""
        if self._without_density:
            raise InputError(
                f"The density and the velocities need the density of "
                f"{' and '.join(self._without_density)}. Give it in g/cm³ as a third number, "
                "as in (37, 44, 2.65), or name a mineral."
            )
        return self._density

    @property
    def vp(self) -> float:
        """The P-wave velocity √((K + 4μ/3)/ρ)."""
        return float(velocities_of(*np.array([self.bulk, self.shear, self._inertia]))[0])

    @property
    def vs(self) -> float:
        """The S-wave velocity √(μ/ρ)."""
        return float(velocities_of(*np.array([self.bulk, self.shear, self._inertia]))[1])

    def velocities(self, direction: int | ArrayLike) -> tuple[float, float, float]:
        """The three phase velocities in one direction.

        ρV² are the eigenvalues of Christoffel's matrix C_ijkl n_j n_l, where n is the direction.

        Args:
            direction: A NumPy axis, or a vector with one component along each.

        Returns:
            The velocities of the P wave, the fast S wave and the slow S wave, in km/s.
        """
        normal = _unit_vector(direction)
        tensor = self.stiffness[_VOIGT_INDEX[:, :, None, None], _VOIGT_INDEX]
        moduli = np.linalg.eigvalsh(np.einsum("ijkl,j,l->ik", tensor, normal, normal))
        slow, fast, p = np.sqrt(moduli.clip(0) / self._inertia).tolist()
        return p, fast, slow

    @property
    def _without_density(self) -> list[str]:
        return [name for name, each in self._materials.items() if math.isnan(each.density)]

    @property
    def _inertia(self) -> float:
        """Nothing travels through a void."""
        return self.density or math.inf

    def __repr__(self) -> str:
        speeds = "" if self._without_density else f"vp={self.vp:.4g}, vs={self.vs:.4g}, "
        return (
            f"ElasticModuli(bulk={self.bulk:.5g}, shear={self.shear:.5g}, {speeds}"
            f"anisotropy={self.anisotropy:.2g}, {'rigid=False, ' * (not self.rigid)}"
            f"boundary={self.boundary!r}, porosity={self.porosity:.4f}, "
            f"converged={self.converged}, error={self.error:.1e}, iterations={self.iterations})"
        )

    def summary(self) -> str:
        """The moduli, the velocities and the stiffness as text, as the command prints them."""
        # Adding 0 turns a rounded −0 into 0.
        rows = zip(VOIGT_NAMES, self.stiffness.round(4) + 0, strict=True)
        matrix = [
            "Stiffness in GPa, by NumPy axes",
            "  " + "".join(f"{name:>10}" for name in VOIGT_NAMES),
            *(name + "".join(f"{entry:10.4f}" for entry in row) for name, row in rows),
        ]
        return "\n".join([aligned(self._facts()), "", *matrix])

    def _facts(self) -> dict[str, str]:
        velocities = "need each material's density, as its last number"
        if not self._without_density:
            velocities = f"Vp {self.vp:.4g}, Vs {self.vs:.4g} km/s, at {self.density:.4g} g/cm³"
        materials = (f"{name}: {_describe(each)}" for name, each in self._materials.items())
        return {
            "Bulk modulus": f"{self.bulk:.4g} GPa",
            "Shear modulus": f"{self.shear:.4g} GPa",
            "Young's": f"{self.young:.4g} GPa, with Poisson's ratio {self.poisson:.3f}",
            "Velocities": velocities,
            "Anisotropy": f"{self.anisotropy:.2g} (universal index; 0 is isotropic)"
            if self.rigid
            else "NOT RIGID: some strain meets no resistance, as the solid does not hold together",
            "Porosity": f"{self.porosity:.4f}",
            "Materials": "; ".join(materials),
            "Solver": f"{self.boundary} boundary, {describe_run(self)}",
        }

    def _repr_html_(self) -> str:
        rows = [(name, *row) for name, row in zip(VOIGT_NAMES, self.stiffness, strict=True)]
        matrix = rows_table("Stiffness (GPa), by NumPy axes", ["", *VOIGT_NAMES], rows)
        return super()._repr_html_() + matrix


def _describe(material: Material) -> str:
    density = "" if math.isnan(material.density) else f", {material.density:g} g/cm³"
    return f"K {material.bulk:g}, μ {material.shear:g} GPa{density}" if material.bulk else "empty"


def _invariants(matrix: NDArray) -> tuple[float, float, float]:
    """The sum of the normal block; its diagonal less its upper triangle; the sum of the shears."""
    volume, diagonal = float(matrix[:3, :3].sum()), float(matrix[:3, :3].trace())
    return volume, (3 * diagonal - volume) / 2, float(matrix[3:, 3:].trace())


def _unit_vector(direction: int | ArrayLike) -> NDArray:
    vector = np.asarray(direction)
    if vector.ndim == 0 and vector.dtype.kind in "iu" and -3 <= vector < 3:
        return np.eye(3)[vector]
    if vector.shape == (3,) and vector.dtype.kind in "iuf" and 0 < np.linalg.norm(vector) < np.inf:
        return vector / np.linalg.norm(vector)
    raise InputError(
        f"The direction must be a NumPy axis (0, 1 or 2) or a vector of three numbers, "
        f"not {direction!r}."
    )


@ELASTICITY.keywords
def elastic_moduli(
    rock: RockLike,
    moduli: Materials,
    *,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    **options: Unpack[Keywords],
) -> ElasticModuli:
    """The stiffness of a rock, and from it the moduli, the velocities and the anisotropy.

    Each solid voxel is a trilinear finite element. A fluid is at rest, with one pressure in each
    face-connected cluster, which is Gassmann's low-frequency limit. Grains that touch in the image
    are welded, so a micro-CT scan gives a stiffer rock than the laboratory does.
    A solve that cannot fit in memory is refused before it starts.

    Args:
        rock: Labels, a ``Rock``, or a boolean array (True is pore).
        moduli: The material of each label, as in ``{0: (0, 0), 1: (37, 44)}``. A material is (bulk,
            shear) in GPa, (bulk, shear, density) with the density in g/cm³ that the velocities
            need, a name in ``drp.MINERALS``, ``"water"``, a ``Mineral`` or a ``Fluid``. A shear
            modulus of 0 is a fluid, and (0, 0) is empty. Where the pores are known, they are empty
            unless named, and phases may go by name: ``{"pore": (2.25, 0), "solid": "quartz"}``. One
            material alone, such as ``"quartz"``, is then the solid's.
        pore_value: The label of the pores, if ``moduli`` does not go by label.
        voxel_size: Metres, or text with a unit. The moduli do not depend on it.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        The 6 × 6 stiffness and the moduli in GPa, and with densities the velocities in km/s.

    Examples:
        Across equal layers, the P-wave moduli K + 4μ/3 of 40 and 60 GPa mix harmonically to 48 GPa
        (Backus 1962):

        >>> import numpy as np
        >>> import drp
        >>> layers = np.zeros((8, 4, 4), np.uint8)
        >>> layers[4:] = 1
        >>> result = drp.elastic_moduli(layers, {0: (20, 15), 1: (20, 30)})
        >>> print(f"{result.stiffness[0, 0]:.1f} GPa")
        48.0 GPa
    """
    settings = ELASTICITY.settings(options)
    result = solve_elasticity(Composite.of(rock, moduli, pore_value, voxel_size), settings)
    warn_of(result.notes)
    return result


def solve_elasticity(composite: Composite, settings: Settings) -> ElasticModuli:
    """`elastic_moduli` of checked arguments, with its doubts in ``notes`` alone."""
    boundary = settings.boundary
    check_memory(composite.image.shape, boundary, composite.fluid_share(), settings.tolerance)

    phases = composite.phases()
    table = np.array([[m.bulk, m.shear, m.density] for m in composite.materials.values()], float)
    with solving(settings, phases.size * SECONDS_PER_VOXEL) as goal:
        solver = ElasticSolver(phases, table[:, :2], boundary, goal.report)
        stiffness = solver.solve(goal.tolerance, goal.max_iterations)
    stiffness.matrix.flags.writeable = False
    shares, densities = solver.shares, table[:, 2]
    present = zip(composite.names.values(), composite.materials.values(), shares, strict=True)
    result = ElasticModuli(
        stiffness=stiffness.matrix,
        porosity=float(shares[table[:, 1] == 0].sum()),
        boundary=boundary,
        rigid=stiffness.rigid,
        converged=stiffness.error <= settings.tolerance,
        error=stiffness.error,
        iterations=stiffness.iterations,
        _density=float(shares @ np.nan_to_num(densities)),
        _materials={name: material for name, material, share in present if share},
    )
    verdict = "The moduli are too high, by a relative error that is {}"
    return replace(result, notes=unconverged("elastic solve", verdict, result, settings))
