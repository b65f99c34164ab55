"""What a study can measure on each cube besides its flow. A new property is one entry."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from drp.errors import ConvergenceWarning, ResolutionWarning
from drp.image._rock import Rock
from drp.simulate._memory import Cost
from drp.simulate.conduction._conductors import Conductors
from drp.simulate.conduction._formation_factor import (
    conduction_memory,
    conduction_seconds,
    formation_factor,
)
from drp.simulate.elastic._grid import field_layout
from drp.simulate.elastic._materials import Composite
from drp.simulate.elastic._moduli import SECONDS_PER_VOXEL, elastic_moduli
from drp.simulate.two_phase._drainage import BYTES_PER_VOXEL, drainage
from drp.simulate.two_phase._relative_permeability import relative_permeability
from drp.workflows.study._journal import Row
from drp.workflows.study._property_options import (
    Options,
    conduction_options,
    drainage_options,
    elastic_options,
    two_phase_options,
    with_labels,
)

# Bytes for each number of a displacement field, and for each voxel of fluid.
_PER_ELASTIC_NUMBER = 38
_PER_FLUID_VOXEL = 130
_DRAINAGE_SECONDS = 3e-7
# The images of the steps and of the phases, which are held while each phase is solved.
_HELD_BY_TWO_PHASES = 4


@dataclass(frozen=True)
class Property:
    """A set of columns.

    Attributes:
        check: From the rock and a user's options, the options as the study stores them.
        measure: From a cube, the axis, and the solver's and its own options, its columns.
        cost: From a cube, the cost of its flow, and the options: bytes per voxel, and seconds.
    """

    check: Callable[..., Options]
    measure: Callable[..., Row]
    cost: Callable[..., tuple[float, float]]


def _solved(name: str, result: Any, **values: float) -> Row:
    """An unconverged value is left empty, so that no later use of the table takes it as true."""
    kept = values if result.converged else dict.fromkeys(values, math.nan)
    return kept | {f"{name}_converged": result.converged, f"{name}_error": result.error}


def _conduction(rock: Rock, axis: int, solver: Options, **options: Any) -> Row:
    result = formation_factor(rock, axis, **options, **solver)
    return _solved(
        "formation_factor",
        result,
        formation_factor=result.value,
        electrical_tortuosity=result.tortuosity,
    )


def _conduction_cost(rock: Rock, _flow: Cost, conductivity: Options) -> tuple[float, float]:
    shape, share = rock.pores.shape, Conductors.of(rock, conductivity).share(rock)
    return conduction_memory(shape, share).bytes_per_voxel, conduction_seconds(shape, share)


def _elasticity(rock: Rock, _axis: int, solver: Options, moduli: Options) -> Row:
    result = elastic_moduli(rock, moduli, **solver)
    has_density = all(len(material) == 3 for material in moduli.values())
    return _solved(
        "elastic_moduli",
        result,
        bulk_gpa=result.bulk,
        shear_gpa=result.shear,
        vp_km_s=result.vp if has_density else math.nan,
        vs_km_s=result.vs if has_density else math.nan,
        anisotropy=result.anisotropy,
    ) | {"elastic_moduli_dry": not any(bulk and not shear for bulk, shear, *_ in moduli.values())}


def _elasticity_cost(rock: Rock, _flow: Cost, moduli: Options) -> tuple[float, float]:
    numbers = math.prod(field_layout(rock.pores.shape)) / rock.pores.size
    fluid = Composite.of(rock, moduli, None).fluid_share()
    per_voxel = _PER_ELASTIC_NUMBER * numbers + _PER_FLUID_VOXEL * fluid
    return per_voxel, SECONDS_PER_VOXEL * rock.pores.size


def _drainage(rock: Rock, axis: int, _solver: Options, **options: Any) -> Row:
    result, sized = drainage(rock, axis, **options), rock.voxel_size is not None
    return {
        "entry_pressure_pa": result.entry_pressure if sized else math.nan,
        "breakthrough_pressure_pa": result.breakthrough_pressure if sized else math.nan,
        "breakthrough_radius_voxel": result.breakthrough_radius_voxel,
        "breakthrough_saturation": result.breakthrough_saturation,
        "residual_saturation": result.residual_saturation if rock.porosity else math.nan,
    }


def _drainage_cost(rock: Rock, _flow: Cost, **_: Any) -> tuple[float, float]:
    return BYTES_PER_VOXEL, _DRAINAGE_SECONDS * rock.pores.size


def _two_phases(rock: Rock, axis: int, solver: Options, **options: Any) -> Row:
    result = relative_permeability(rock, axis, **options, **solver)
    return _solved(
        "relative_permeability",
        result,
        crossover_saturation=result.crossover_saturation,
        cutoff_saturation=result.cutoff_saturation,
        kr_nonwetting_end=float(result.nonwetting[-1]),
        saturation_exponent=result.saturation_exponent,
    )


def _two_phases_cost(rock: Rock, flow: Cost, saturations: int, **_: Any) -> tuple[float, float]:
    per_voxel = max(flow.bytes / rock.pores.size + _HELD_BY_TWO_PHASES, BYTES_PER_VOXEL)
    return per_voxel, saturations * flow.seconds


PROPERTIES = {
    "formation_factor": Property(conduction_options, _conduction, _conduction_cost),
    "elastic_moduli": Property(elastic_options, _elasticity, _elasticity_cost),
    "drainage": Property(drainage_options, _drainage, _drainage_cost),
    "relative_permeability": Property(two_phase_options, _two_phases, _two_phases_cost),
}


def measure_properties(
    rock: Rock, axis: int, properties: Mapping[str, Options], **solver: Any
) -> Row:
    """One cube's columns, without the warnings that the whole study gives once for all."""
    row: Row = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", ResolutionWarning)
        for name, options in properties.items():
            quiet = solver | {"progress": False}
            row |= PROPERTIES[name].measure(rock, axis, quiet, **with_labels(options))
    return row
