"""Elastic moduli as text and as JSON."""

import json
import math

from drp.cli.scan._flow_report import plain_number
from drp.simulate.elastic._materials import Material
from drp.simulate.elastic._result import VOIGT_NAMES, ElasticModuli

_FIELDS = (
    *("bulk", "shear", "young", "poisson", "anisotropy", "stiffness"),
    *("porosity", "boundary", "rigid", "converged", "error", "iterations"),
)
_NEED_DENSITY = ("density", "vp", "vs")


def elastic_json(result: ElasticModuli) -> str:
    """Strict JSON, in which whatever is undefined or infinite is null."""
    fields = {name: plain_number(getattr(result, name)) for name in _FIELDS}
    for name in _NEED_DENSITY:
        fields[name] = None if result._without_density else getattr(result, name)
    return json.dumps(fields, indent=2, allow_nan=False)


def elastic_text(result: ElasticModuli) -> str:
    velocities = "need each material's density, as its last number"
    if not result._without_density:
        velocities = f"Vp {result.vp:.4g}, Vs {result.vs:.4g} km/s, at {result.density:.4g} g/cm³"
    anisotropy = f"{result.anisotropy:.2g} (universal index; 0 is isotropic)"
    if not result.rigid:
        anisotropy = (
            "NOT RIGID: some strain meets no resistance, as the solid does not hold together"
        )
    state = "converged" if result.converged else "NOT CONVERGED"
    materials = (f"{name}: {_describe(each)}" for name, each in result._materials.items())
    # Adding 0 turns a rounded −0 into 0.
    rows = zip(VOIGT_NAMES, result.stiffness.round(4) + 0, strict=True)
    return "\n".join(
        [
            f"Bulk modulus  {result.bulk:.4g} GPa",
            f"Shear modulus {result.shear:.4g} GPa",
            f"Young's       {result.young:.4g} GPa, with Poisson's ratio {result.poisson:.3f}",
            f"Velocities    {velocities}",
            f"Anisotropy    {anisotropy}",
            f"Porosity      {result.porosity:.4f}",
            "Materials     " + f"\n{'':14}".join(materials),
            f"Solver        {result.boundary} boundary, {state} after {result.iterations} "
            f"iterations, estimated relative error {result.error:.1e}",
            "",
            "Stiffness in GPa, by NumPy axes",
            "  " + "".join(f"{name:>10}" for name in VOIGT_NAMES),
            *(name + "".join(f"{entry:10.4f}" for entry in row) for name, row in rows),
        ]
    )


def _describe(material: Material) -> str:
    if not material.bulk:
        return "empty"
    density = "" if math.isnan(material.density) else f", {material.density:g} g/cm³"
    return f"K {material.bulk:g}, μ {material.shear:g} GPa{density}"
