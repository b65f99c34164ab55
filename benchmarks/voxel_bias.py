"""How elastic moduli and drainage change with the voxel size, on a pack of cemented spheres.

Writes its tables into docs/validation/elasticity.md and docs/validation/two-phase.md.
"""

import warnings

import numpy as np
from _docs import write_table
from _rocks import cemented_spheres

import drp

ELASTIC_SIZES = (32, 48, 64, 96, 144)
DRAINAGE_SIZES = (64, 96, 128, 192)
FINEST_DRAINAGE = 384
SATURATIONS = (0.5, 0.2)
# The saturation curves are compared at these multiples of the breakthrough pressure.
PRESSURES = np.geomspace(0.5, 2, 61)


def elastic_bias() -> None:
    names = {"K (GPa)": "bulk", "μ (GPa)": "shear", "Vp (km/s)": "vp"}
    solves = []
    for n in ELASTIC_SIZES:
        dry = drp.elastic_moduli(cemented_spheres(n) > 0, "quartz", boundary="periodic")
        if not dry.converged:
            raise RuntimeError(f"The solve at {n}³ did not converge.")
        solves.append([getattr(dry, name) for name in names.values()])
    spacings = 1 / np.array(ELASTIC_SIZES)
    limit = np.polyfit(spacings[-3:], solves[-3:], 1)[-1]
    print("The limit by a parabola through all sizes:", np.polyfit(spacings, solves, 2)[-1])
    rows = [
        {"Image": f"{n}³"}
        | {
            name: f"{value:.2f} ({value / true - 1:+.0%})"
            for name, value, true in zip(names, values, limit, strict=True)
        }
        for n, values in zip(ELASTIC_SIZES, solves, strict=True)
    ]
    rows.append({"Image": "Limit"} | {n: f"{v:.2f}" for n, v in zip(names, limit, strict=True)})
    write_table("validation/elasticity.md", "voxel bias", rows)


def drain(n: int) -> list[tuple[np.ndarray, np.ndarray, float]]:
    """For each axis: pressures, saturations and the breakthrough pressure, in a box of 1 mm."""
    rock = drp.Rock(cemented_spheres(n) > 0, 1e-3 / n)
    curves = (drp.drainage(rock, axis) for axis in range(3))
    return [(curve.pressure, curve.saturation, curve.breakthrough_pressure) for curve in curves]


def landmarks(pressure: np.ndarray, saturation: np.ndarray, breakthrough: float) -> np.ndarray:
    reached = [pressure[saturation <= each][0] for each in SATURATIONS]
    return np.array([pressure[1], breakthrough, *reached])


def saturation_at(at: np.ndarray, pressure: np.ndarray, saturation: np.ndarray) -> np.ndarray:
    return saturation[np.searchsorted(pressure, at, side="right") - 1]


def span(errors: np.ndarray, form: str) -> str:
    return f"{errors.min():{form}} to {errors.max():{form}}".replace("-", "−")


def drainage_bias() -> None:
    names = ["Entry pressure", "Breakthrough pressure"]
    names += [f"Pressure at a saturation of {each}" for each in SATURATIONS]
    finest, rows = drain(FINEST_DRAINAGE), []
    for n in DRAINAGE_SIZES:
        errors, shifts = [], []
        for coarse, fine in zip(drain(n), finest, strict=True):
            errors.append(landmarks(*coarse) / landmarks(*fine) - 1)
            at = PRESSURES * fine[2]
            shifts.append(np.mean(saturation_at(at, *coarse[:2]) - saturation_at(at, *fine[:2])))
        throat = drp.throat_width(cemented_spheres(n) > 0).voxels
        rows.append(
            {"Image": f"{n}³", "Throat (voxels)": f"{throat:.1f}"}
            | {
                name: span(each, "+z.0%")
                for name, each in zip(names, np.transpose(errors), strict=True)
            }
            | {"Mean saturation": span(np.array(shifts), "+z.2f")}
        )
    write_table("validation/two-phase.md", "voxel bias", rows)


def main() -> None:
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    elastic_bias()
    drainage_bias()


if __name__ == "__main__":
    main()
