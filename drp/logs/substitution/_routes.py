"""Three ways to the dry frame, and so to the Vp of a rock with its new fluid."""

import numpy as np

from drp.logs.substitution._reservoir import Reservoir
from drp.logs.substitution._scenario import Scenario
from drp.rockphysics._arrays import Array, Mask
from drp.rockphysics._elastic import moduli_of, velocities_of
from drp.rockphysics._gassmann import gassmann, gassmann_dry, patchy, screen_bulk, screen_logs
from drp.rockphysics._inclusions import kuster_toksoz
from drp.rockphysics._pore_model import choose_pore_model
from drp.rockphysics._pore_shapes import PORE_SHAPES, WORST_MISFIT, PoreShapes, invert_pore_shapes
from drp.rockphysics._unphysical import Screen
from drp.rockphysics.lab._frame import DryFrame, frame_moduli

# K/μ at a Poisson's ratio of −0.1.
_LEAST_BULK_TO_SHEAR = 0.5


def new_density(rock: Reservoir) -> Array:
    return rock.density + rock.porosity * (rock.new.density - rock.old.density)


@np.errstate(all="ignore")
def by_logs(rock: Reservoir, mixing: str) -> tuple[Array, Array, Array]:
    """The new Vp and Vs, and the dry bulk modulus that the logs imply. Fills ``rock.screen``."""
    screen_logs(rock.screen, rock.vp, rock.shear.vs, rock.density)
    rock.screen.reject(
        rock.density <= rock.porosity * rock.old.density, "the rock is lighter than its fluid"
    )
    bulk, shear = moduli_of(rock.vp, rock.shear.vs, rock.density)
    with rock.screen.listening():
        dry = gassmann_dry(bulk, rock.mineral.bulk, rock.old.bulk, rock.porosity)
        vp, vs = _refilled(rock, dry, shear, rock.mineral.bulk, mixing)
    # Close to the lower bound a small error of the logs becomes a huge effect of the fluid.
    rock.screen.reject(
        dry < _LEAST_BULK_TO_SHEAR * shear, "the dry frame has a Poisson's ratio below −0.1"
    )
    return rock.screen.blank(vp), rock.screen.blank(vs), dry


@np.errstate(all="ignore")
def by_pore_shapes(
    rock: Reservoir, rows: Mask, scenario: Scenario
) -> tuple[Array, PoreShapes, Screen]:
    """The new Vp in ``rows``, from the frame that the fitted pores make when they are empty."""
    bulk, shear = moduli_of(np.where(rows, rock.vp, np.nan), rock.shear.vs, rock.density)
    porosity, screen = np.where(rows, rock.porosity, np.nan), Screen(rows.shape)
    logs = (bulk, shear, porosity)
    model = choose_pore_model(
        *logs, rock.mineral, rock.old, scenario.aspect_ratio, scenario.differential
    )
    with screen.listening():
        shapes = invert_pore_shapes(*logs, mineral=rock.mineral, fluid=rock.old, **model)
        screen.reject(shapes.misfit > WORST_MISFIT, "no mixture of shapes fits the logs")
        fractions = {shape: porosity * getattr(shapes, shape) for shape in PORE_SHAPES}
        dry = kuster_toksoz(rock.mineral, fractions, **model)
        vp, _ = _moved(rock, *dry, rock.mineral.bulk, scenario.mixing)
    _screen_moved(screen, rock, vp)
    return screen.blank(vp), shapes, screen


@np.errstate(all="ignore")
def by_frame(
    rock: Reservoir, rows: Mask, frame: DryFrame, mixing: str
) -> tuple[Array, Array, Screen]:
    """The new Vp in ``rows``, and the Vp that the frame gives with the fluid in place."""
    dry = frame_moduli(frame, np.where(rows, rock.porosity, np.nan))
    screen = Screen(rows.shape)
    with screen.listening():
        vp, modelled = _moved(rock, *dry, frame.mineral.bulk, mixing)
    _screen_moved(screen, rock, vp)
    return screen.blank(vp), modelled, screen


def _screen_moved(screen: Screen, rock: Reservoir, vp: Array) -> None:
    """A model's change in Vp can be more than the logged rock has room for."""
    shear = rock.density * rock.shear.vs**2
    bulk = new_density(rock) * vp**2 - 4 * shear / 3
    bounds = Screen(vp.shape)
    screen_bulk(bounds, bulk, rock.mineral.bulk, rock.new.bulk, rock.porosity)
    screen.reject(
        bounds.failed | (vp <= 0) | (bulk < _LEAST_BULK_TO_SHEAR * shear),
        "the log plus the model's change is no possible rock",
    )


def _moved(
    rock: Reservoir, dry: Array, shear: Array, k_mineral: Array, mixing: str
) -> tuple[Array, Array]:
    """The log plus the model's change, and the model's own start.

    Both states come from the model. Were the log taken as the first, the model's misfit and the
    difference between sonic and seismic frequencies would count as an effect of the fluid.
    """
    bulk = gassmann(dry, k_mineral, rock.old.bulk, rock.porosity)
    before, _ = velocities_of(bulk, shear, rock.density)
    after, _ = _refilled(rock, dry, shear, k_mineral, mixing)
    return rock.vp + after - before, before


def _refilled(
    rock: Reservoir, dry: Array, shear: Array, k_mineral: Array, mixing: str
) -> tuple[Array, Array]:
    if mixing == "patchy":
        fluids, saturations = rock.pores.fluids, rock.pores.after
        bulk = patchy(
            dry, k_mineral, rock.porosity, shear=shear, saturations=saturations, fluids=fluids
        )
    else:
        bulk = gassmann(dry, k_mineral, rock.new.bulk, rock.porosity)
    return velocities_of(bulk, shear, new_density(rock))
