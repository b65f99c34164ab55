"""Segmenting a scan again as a stored record says, where an earlier release read it otherwise."""

from dataclasses import replace
from typing import Any

from drp.image._blocks import whole
from drp.image._cylinder import Cylinder
from drp.image._grey.denoise import Denoiser
from drp.image._grey.recipe import READING, Recipe
from drp.image._grey.shading import Cupping, Drift, Response
from drp.image._lazy import LazyArray
from drp.image._rock import Rock
from drp.image._segment import cut_rock
from drp.image._volume import Volume


def as_recorded(rock: Rock, record: dict[str, Any]) -> Rock:
    """The rock itself, unless the record is of an earlier reading of a grey scan by its method."""
    recipe, scan = rock._recipe, rock._scan
    if recipe is None or scan is None or record.get("reading") == READING:
        return rock
    if record.get("method") != rock.method or tuple(record["phases"]) != recipe.phases:
        return rock
    # What the user gave is no matter of reading.
    is_given = rock.method == "given threshold"
    if record["denoise"] != recipe.denoiser.name or (
        is_given and tuple(record["thresholds"]) != recipe.thresholds
    ):
        return rock
    earlier = _recipe_in(record, recipe)
    if _same(earlier.record(), recipe.record()) and earlier.core == recipe.core:
        return rock
    window = rock._window
    if earlier.core != recipe.core:
        window = (earlier.core and earlier.core.largest_box(whole(recipe.shape))) or whole(
            recipe.shape
        )
    volume = Volume(scan, rock.voxel_size, spacing=rock.spacing, source=rock.source)
    again = cut_rock(volume, earlier, window, rock.method, lazy=isinstance(rock.pores, LazyArray))
    return replace(again, notes=tuple(record["notes"]))


def _same(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return all(one[key] == other[key] for key in ("thresholds", "cupping", "drift", "levels"))


def _recipe_in(record: dict[str, Any], now: Recipe) -> Recipe:
    """Rings are too many numbers to be recorded, so they are those that are found now."""

    def response(of: dict[str, Any]) -> Response:
        return Response(of["pore"], of["contrast"], of["coupling"])

    cupping, drift, levels = record["cupping"], record["drift"], record["levels"]
    return replace(
        now,
        denoiser=Denoiser(
            record["denoise"], record["smoothing"], tuple(record["denoise_reach"]), record["noise"]
        ),
        core=record["core"] and _cylinder(record["core"]),
        drift=drift and Drift(tuple(drift["shifts"]), response(drift)),
        cupping=cupping
        and Cupping(
            _cylinder(cupping["frame"]),
            tuple(cupping["weights"]),
            response(cupping),
            cupping["size"],
        ),
        levels=levels and now.levels and replace(now.levels, **levels),
        thresholds=tuple(record["thresholds"]),
        unsure=record["watershed_margin"],
        has_clay=record["lowered_for_clay"],
        rival=None,
        doubts=(),
        reading=record.get("reading", 1),
    )


def _cylinder(record: dict[str, Any]) -> Cylinder:
    fields: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in record.items()
    }
    return Cylinder(**fields)
