"""The result of a drainage."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_number, is_number
from drp._html import facts_table
from drp._notes import Doubt
from drp._result import Result, aligned
from drp.errors import InputError, ResolutionWarning
from drp.image._throat import NARROW_THROAT
from drp.image._volume import need_voxel_size
from drp.simulate.two_phase._fluid_pairs import FluidPair

if TYPE_CHECKING:
    import pandas as pd

SOLID, WETTING, NONWETTING = range(3)

COARSE_RADIUS = NARROW_THROAT / 2
"""In voxels. A ball of this radius or less is too coarsely drawn for its pressure to be trusted."""
# The summary lists a step only if it moves the saturation this far from the last one.
_LISTED_CHANGE = 0.02


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Drainage(Result):
    """Capillary pressure against saturation, as a non-wetting phase enters a rock.

    The arrays hold one value for each step, in order of rising pressure. Step 0 is the rock full
    of the wetting phase. Nothing moves between steps, so the curve is a staircase. Pressures are
    in Pa, and need a voxel size.

    Attributes:
        saturation: The wetting phase's share of all the pore space, 0–1, isolated pores included.
            For mercury it is the share that is still empty.
        radius_voxel: The radius of the throats that are entered, in voxels.
        breakthrough_step: The first step at which the non-wetting phase reaches the outlet. None
            if it never does, or if it enters through all faces.
        blocked: Whether it never reaches the outlet; with ``all_faces``, whether it never enters.
        tension: The interfacial tension in N/m.
        contact_angle: In degrees.
        voxel_size: The edge of a voxel in metres, or None.
    """

    _DERIVED = (
        *("entry_pressure", "entry_radius_voxel", "breakthrough_pressure"),
        *("breakthrough_radius_voxel", "breakthrough_saturation", "residual_saturation"),
        *("resolved_saturation", "narrow_throats", "pressure", "radius", "resolved", "notes"),
    )

    saturation: NDArray[np.float64]
    radius_voxel: NDArray[np.float64]
    breakthrough_step: int | None
    blocked: bool
    porosity: float
    axis: int
    all_faces: bool
    trapping: bool
    tension: float
    contact_angle: float
    voxel_size: float | None
    _steps: NDArray[np.unsignedinteger]

    @property
    def radius(self) -> NDArray[np.float64]:
        """The radius of the throats that are entered at each step, in metres."""
        wanted = "A pressure in Pa or a radius in metres"
        return self.radius_voxel * need_voxel_size(self.voxel_size, wanted, "radius_voxel")

    @property
    def pressure(self) -> NDArray[np.float64]:
        """The capillary pressure at each step in Pa: 2σ|cos θ|/r."""
        return FluidPair(self.tension, self.contact_angle).pressure_times_radius / self.radius

    @property
    def resolved(self) -> NDArray[np.bool_]:
        """For each step, whether its radius is over 2 voxels. The others' pressures are rough."""
        return self.radius_voxel > COARSE_RADIUS

    @property
    def entry_radius_voxel(self) -> float:
        """The radius of the widest opening in the inlet, in voxels; NaN if it has none."""
        return _at(self.radius_voxel, self._entry_step)

    @property
    def entry_pressure(self) -> float:
        """The pressure in Pa at which the first pore is entered; NaN if none is."""
        return _at(self.pressure, self._entry_step)

    @property
    def breakthrough_radius_voxel(self) -> float:
        """The radius in voxels at breakthrough; NaN without one."""
        return _at(self.radius_voxel, self.breakthrough_step)

    @property
    def breakthrough_pressure(self) -> float:
        """The pressure in Pa at which the outlet is reached; NaN without a breakthrough."""
        return _at(self.pressure, self.breakthrough_step)

    @property
    def breakthrough_saturation(self) -> float:
        """The wetting saturation just after breakthrough; NaN without one."""
        return _at(self.saturation, self.breakthrough_step)

    @property
    def residual_saturation(self) -> float:
        """The wetting saturation that no pressure removes: pores out of reach, and trapped ones."""
        return float(self.saturation[-1])

    @property
    def resolved_saturation(self) -> float:
        """The lowest wetting saturation that is reached with radii of over 2 voxels."""
        return float(self.saturation[self.resolved][-1])

    @property
    def narrow_throats(self) -> bool:
        """Whether breakthrough needs a radius of 2 voxels or less.

        With ``all_faces``, whether over half of what is filled needs one.
        """
        if self.all_faces:
            return 1 - self.resolved_saturation < (1 - self.residual_saturation) / 2
        return self.breakthrough_radius_voxel <= COARSE_RADIUS

    @property
    def notes(self) -> tuple[str, ...]:
        """The reasons to trust it less, which were also raised as warnings."""
        text = (
            f"The throats that control the drainage have a radius of at most {COARSE_RADIUS:g} "
            "voxels, so its pressures may be out by a quarter or more. Only saturations down to "
            f"{self.resolved_saturation:.2f} are resolved. The cure is a finer scan."
        )
        return (Doubt(text, ResolutionWarning),) if self.narrow_throats else ()

    @property
    def table(self) -> pd.DataFrame:
        """One row for each step. Without a voxel size, metres and pascals are NaN."""
        import pandas as pd

        sized = self.voxel_size is not None
        return pd.DataFrame(
            {
                "step": np.arange(len(self.saturation)),
                "saturation": self.saturation,
                "nonwetting_saturation": 1 - self.saturation,
                "pressure_pa": self.pressure if sized else np.nan,
                "radius_m": self.radius if sized else np.nan,
                "radius_voxel": self.radius_voxel,
                "resolved": self.resolved,
            }
        )

    def phases(
        self,
        step: int | None = None,
        *,
        pressure: float | None = None,
        saturation: float | None = None,
    ) -> NDArray[np.uint8]:
        """Where the two phases are at one step. Give just one of the arguments.

        Args:
            step: The number of the step. A negative one counts from the end.
            pressure: A capillary pressure in Pa.
            saturation: A wetting saturation, 0–1, for the step that comes nearest to it.

        Returns:
            An image of the rock with 0 for solid, 1 for the wetting phase and 2 for the other.
        """
        step = self._step(step, pressure, saturation)
        image = (self._steps > 0).view(np.uint8)
        image <<= self._steps <= step
        return image

    def _step(self, step: int | None, pressure: float | None, saturation: float | None) -> int:
        if sum(given is not None for given in (step, pressure, saturation)) != 1:
            raise InputError("Give exactly one of step, pressure and saturation.")
        if saturation is not None:
            return nearest_step(self.saturation, check_saturation(saturation))
        if pressure is not None:
            if not ((is_number(pressure) or pressure == math.inf) and pressure >= 0):
                raise InputError(f"The pressure must be 0 Pa or more, not {pressure!r}.")
            return int(np.searchsorted(self.pressure, pressure, side="right")) - 1
        count = len(self.saturation)
        if not (is_number(step) and isinstance(step, int | np.integer) and -count <= step < count):
            raise InputError(f"The step must be a whole number, 0 to {count - 1}, not {step!r}.")
        return int(step) % count

    @property
    def _entry_step(self) -> int | None:
        return 1 if len(self.saturation) > 1 else None

    def __repr__(self) -> str:
        quantity = "radius_voxel" if self.voxel_size is None else "pressure"
        names = [f"entry_{quantity}", f"breakthrough_{quantity}", "residual_saturation"]
        figures = ", ".join(f"{name}={getattr(self, name):.5g}" for name in names)
        inlet = "all_faces=True" if self.all_faces else f"axis={self.axis}"
        return (
            f"Drainage({figures}, {inlet}, {'blocked=True, ' * self.blocked}"
            f"trapping={self.trapping}, steps={len(self.saturation)})"
        )

    def summary(self) -> str:
        """The main figures and the larger steps as text, as the command prints them."""
        lines, last, listed = [aligned(self._facts())], len(self.saturation) - 1, [0]
        for step in range(1, last + 1):
            moved = self.saturation[listed[-1]] - self.saturation[step] >= _LISTED_CHANGE
            if moved or step in (1, last, self.breakthrough_step):
                listed.append(step)
        if last:
            lines += ["", *self._rows(np.array(listed), {})]
        if len(listed) <= last:
            lines.append(f"{len(listed)} of {last + 1} steps; --json and --out give them all.")
        return "\n".join(lines)

    def _facts(self) -> dict[str, str]:
        ends = {
            "Residual": f"saturation {self.residual_saturation:.3f}",
            "Resolved": f"down to a saturation of {self.resolved_saturation:.3f}",
        }
        return self._onset() | (ends if self._entry_step else {})

    def _onset(self) -> dict[str, str]:
        """The facts up to the breakthrough."""
        facts = {
            "Drainage": f"{self._inlet}, {'with' if self.trapping else 'no'} trapping, "
            f"tension {self.tension:g} N/m, contact angle {self.contact_angle:g} degrees"
        }
        if self._entry_step is None:
            return facts | {"Blocked": "no pore opens on the inlet"}
        hint = " (give --voxel-size for pressures)" * (self.voxel_size is None)
        facts["Entry"] = self._describe(1) + hint
        if self.blocked:
            facts["Blocked"] = f"no pore path runs through the sample along axis {self.axis}"
        elif (at := self.breakthrough_step) is not None:
            facts["Breakthrough"] = f"{self._describe(at)}, saturation {self.saturation[at]:.3f}"
        return facts

    @property
    def _inlet(self) -> str:
        return "from all faces" if self.all_faces else f"along axis {self.axis}"

    def _describe(self, step: int) -> str:
        voxels = f"{self.radius_voxel[step]:.2f} voxels"
        if self.voxel_size is None:
            return f"radius {voxels}"
        micrometres = self.radius[step] * 1e6
        return f"{self.pressure[step] / 1e3:.4g} kPa, radius {micrometres:.3g} µm = {voxels}"

    def _rows(self, steps: NDArray[np.int64], more: dict[str, NDArray]) -> list[str]:
        """A table of these steps as text, with ``more`` columns."""
        columns = {"Saturation": self.saturation[steps]}
        if self.voxel_size is not None:
            columns["Pressure (kPa)"] = self.pressure[steps] / 1e3
        columns |= {"Radius (voxels)": self.radius_voxel[steps]} | more
        rows = [
            "  ".join(f"{values[row]:{len(name)}.4g}" for name, values in columns.items())
            + "  coarse" * (not self.resolved[step])
            for row, step in enumerate(steps)
        ]
        return ["  ".join(columns), *rows]

    def _repr_html_(self) -> str:
        return facts_table(f"Drainage {self._inlet}", self._facts(), self.notes)


def check_saturation(saturation: float) -> float:
    return check_number(saturation, "saturation, as a fraction,", least=0, most=1)


def nearest_step(saturations: NDArray[np.float64], wanted: float) -> int:
    return int(np.argmin(abs(saturations - wanted)))


def _at(values: NDArray[np.float64], step: int | None) -> float:
    return math.nan if step is None else float(values[step])
