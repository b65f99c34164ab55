"""The results of flow simulations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from drp._html import facts_table, rows_table
from drp._notes import Doubt, doubts_in
from drp._result import Result, aligned
from drp.errors import DrpWarning, InputError
from drp.image._volume import need_voxel_size
from drp.image._walls.bias import describe_walls
from drp.simulate._solving import describe_run
from drp.units import MILLIDARCY

_K = TypeVar("_K", float, NDArray[np.float64])
TOO_NARROW = "TOO NARROW for the voxel size: k is uncertain"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Permeability(Result, Generic[_K]):
    _DERIVED = ("m2", "millidarcy")
    _OMITTED = ("history",)

    k_voxel: _K
    porosity: float
    connected_porosity: float
    converged: bool
    error: float
    iterations: int
    narrow_throats: bool
    voxel_size: float | None
    boundary: str
    method: str
    walls: str = "voxel"
    notes: tuple[str, ...] = ()
    _source: str | None = None

    @property
    def m2(self) -> _K:
        """The permeability in m²."""
        return self.k_voxel * self._area

    @property
    def millidarcy(self) -> _K:
        """The permeability in mD."""
        return self.m2 / MILLIDARCY

    @property
    def _area(self) -> float:
        return need_voxel_size(self.voxel_size, "Permeability in m² or mD", "k_voxel") ** 2

    @property
    def _unit(self) -> tuple[float, str]:
        """What turns voxel² into the unit that is shown, and its name."""
        return (self.voxel_size**2 / MILLIDARCY, "mD") if self.voxel_size else (1.0, "voxel²")

    def _facts(self) -> dict[str, str | None]:
        return {
            "Porosity": f"{self.porosity:.4f}, connected {self.connected_porosity:.4f}",
            "Solver": f"{self.method}, {describe_run(self)}",
            "Walls": describe_walls(self.walls, self._source, k=self.connected_porosity > 0),
            "Throat": TOO_NARROW if self.narrow_throats else None,
        }

    def _state(self) -> str:
        return (
            f"boundary={self.boundary!r}, porosity={self.porosity:.4f}, "
            f"connected_porosity={self.connected_porosity:.4f}, converged={self.converged}, "
            f"error={self.error:.1e}, iterations={self.iterations}"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Flow(_Permeability[float]):
    """The permeability of a rock along one axis.

    Attributes:
        k_voxel: The permeability in voxel². ``m2`` and ``millidarcy`` need a voxel size.
        porosity: The share of all voxels that are pore, plus the pores of micro-porous labels.
        connected_porosity: The share that are pore and connected along the axis.
        blocked: Whether no pore path runs along the axis, so that k is exactly 0.
        converged: Whether the solve reached its tolerance.
        error: A safe estimate of the relative error of k against the fully converged value;
            infinite if the run stopped too early to tell. It leaves out the error of the image
            itself (resolution and segmentation), which is usually larger.
        iterations: MINRES iterations, or time steps.
        history: How the solve closed in: a structured array with the fields ``iteration``,
            ``k_voxel`` and ``error``. Its last row is the result; it is empty if blocked.
        narrow_throats: Whether `throat_width` is 4 voxels or less, too few to trust k.
        voxel_size: The edge of a voxel in metres, or None.
        walls: ``"voxel"`` or ``"smooth"``. The porosities and the throats follow the same walls.
        notes: The reasons to trust it less, which were also raised as warnings.
    """

    axis: int
    blocked: bool
    history: NDArray[np.void]
    _tortuosity: float | None = None
    _velocity: NDArray[np.floating] | None = None
    _pressure: NDArray[np.floating] | None = None

    @property
    def tortuosity(self) -> float:
        """Σ|u| over Σ u along the axis; NaN if blocked. Needs ``tortuosity`` or ``fields``."""
        if self._tortuosity is None:
            raise InputError("The tortuosity was not computed: solve with tortuosity=True.")
        return self._tortuosity

    @property
    def velocity(self) -> NDArray[np.floating]:
        """The velocity in m/s, as (*shape, 3) with components along the NumPy axes.

        It is zero outside the connected pores.
        """
        velocity = self._field(self._velocity)
        need_voxel_size(self.voxel_size, "Velocity in m/s", "velocity_voxel")
        return velocity

    @property
    def velocity_voxel(self) -> NDArray[np.floating]:
        """The same velocity in voxels per second."""
        return self._field(self._velocity) / (self.voxel_size or 1)

    @property
    def pressure(self) -> NDArray[np.floating]:
        """The pressure above the outlet's in Pa. It is NaN outside the connected pores."""
        return self._field(self._pressure)

    @staticmethod
    def _field(values: NDArray[np.floating] | None) -> NDArray[np.floating]:
        if values is None:
            raise InputError("The fields were not kept: solve with fields=True.")
        return values

    def __repr__(self) -> str:
        k = f"k_voxel={self.k_voxel:.5g}"
        if self.voxel_size is not None:
            k = f"millidarcy={self.millidarcy:.5g}, {k}"
        return f"Flow({k}, axis={self.axis}, {'blocked=True, ' * self.blocked}{self._state()})"

    def summary(self) -> str:
        """The result as text, as the command prints it."""
        # The facts already tell of the doubts.
        return aligned(self._facts(), [note for note in self.notes if not isinstance(note, Doubt)])

    def _facts(self) -> dict[str, str | None]:
        k = f"{self.k_voxel:.5g} voxel²"
        if self.voxel_size is None:
            k += " (give --voxel-size for mD)"
        else:
            k = f"{self.millidarcy:.5g} mD = {self.m2:.4e} m² = {k}"
        facts = {"Permeability": k, "Flow": f"along axis {self.axis}, {self.boundary} boundary"}
        blocked = f"no pore path runs through the sample along axis {self.axis}"
        state = {"Solver": None, "Blocked": blocked} if self.blocked else {}
        return facts | super()._facts() | state

    def _repr_html_(self) -> str:
        k = {"k (mD)": self.voxel_size and self.millidarcy, "k (voxel²)": self.k_voxel}
        more = {"Tortuosity": self._tortuosity, "Converged": "yes" if self.converged else "NO"}
        facts = k | self._facts() | {"Permeability": None} | more
        return facts_table("Permeability", facts, self.notes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PermeabilityTensor(_Permeability[NDArray[np.float64]]):
    """The permeability tensor of a rock, with rows and columns in the order of the NumPy axes.

    Attributes:
        k_voxel: The 3 × 3 tensor in voxel². ``m2`` and ``millidarcy`` need a voxel size.
        blocked_axes: The axes along which no pore path runs. Their rows and columns are zero.
        asymmetry: ‖k − kᵀ‖/‖k + kᵀ‖ in the Frobenius norm. A large value says that a sealed sample
            is too small to have a tensor. It is zero with periodic boundaries.
        connected_porosity: The share of voxels that are pore and connected along any axis.
        error: A safe estimate of the error of any entry, relative to the largest.
        iterations: The total of all three solves.
    """

    blocked_axes: tuple[int, ...]
    asymmetry: float

    def __repr__(self) -> str:
        name, k = ("k_voxel", self.k_voxel) if self.voxel_size is None else ("mD", self.millidarcy)
        rows = ", ".join("[" + ", ".join(f"{entry:.4g}" for entry in row) + "]" for row in k)
        return (
            f"PermeabilityTensor({name}=[{rows}], asymmetry={self.asymmetry:.2g}, {self._state()})"
        )

    def summary(self) -> str:
        """The tensor as text, as the command prints it."""
        scale, unit = self._unit
        k = self.k_voxel * scale
        # The facts already tell of convergence and of the throats.
        others = [note for note in doubts_in(self.notes) if note.category is DrpWarning]
        lines = [
            f"Permeability tensor in {unit}, {self.boundary} boundary",
            " " * 6 + "".join(f"{f'axis {axis}':>13}" for axis in range(3)),
            *(f"axis {axis}" + "".join(f"{entry:13.5g}" for entry in k[axis]) for axis in range(3)),
        ]
        return "\n".join([*lines, aligned(self._facts(), others)])

    def _facts(self) -> dict[str, str | None]:
        return {"Asymmetry": f"{self.asymmetry:.2g}"} | super()._facts()

    def _repr_html_(self) -> str:
        scale, unit = self._unit
        axes = [f"Axis {axis}" for axis in range(3)]
        rows = [(name, *row) for name, row in zip(axes, self.k_voxel * scale, strict=True)]
        title = f"Permeability tensor ({unit}), {self.boundary} boundary"
        return rows_table(title, ["", *axes], rows) + facts_table("", self._facts(), self.notes)
