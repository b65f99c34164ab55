"""Segmented rocks, and the one way from a user's array to a rock."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp._notes import Doubt, warn_of
from drp._progress import progress_bar
from drp._result import Result, aligned, json_ready
from drp.errors import InputError
from drp.image._blocks import Window, blocks, extent, read_block, slabs, stack_shape, within
from drp.image._cylinder import OUTSIDE, Cylinder
from drp.image._doubts import pore_space_doubts
from drp.image._labelled import check_pore_value, split_labels
from drp.image._labels import PoreValue, as_image, glimpse
from drp.image._lazy import LazyArray, part_of
from drp.image._masked import without_mask
from drp.image._volume import (
    Volume,
    describe_spacing,
    describe_voxel,
    image_facts,
    voxel_and_spacing,
)

if TYPE_CHECKING:  # Grey segmentation is slow to import, and a labelled rock needs none.
    from drp.image._grey.recipe import Recipe
    from drp.image._walls.grey import GreySource

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Rock(Result):
    """A segmented image, with a record of how it was segmented.

    Attributes:
        pores: True in the pore space. The air round a core is False.
        voxel_size: The edge of a voxel in metres, or None. Text such as ``"5 um"`` is converted.
        spacing: The distance between voxels along each axis in metres, or None.
        source: The file that the scan came from, or another note of its origin.
        method: ``"label"``, ``"automatic threshold"``, ``"given threshold"`` and so on; None for
            a rock that came as a boolean array.
        pore_value: The label that was taken as pore. Any further ones were changed to it.
        threshold: The grey value at or below which a corrected, denoised voxel was taken as pore.
        smoothing: The strength of the denoising; for the Gaussian filter, its sigma in voxels.
        labels: The phase of each voxel, if there are more than pore and solid; otherwise None.
        phases: The name of each label in ``labels``.
        origin: The index in the scan of this rock's first voxel.
        notes: What the segmentation did unasked, and what it doubts.
    """

    pores: NDArray[np.bool_]
    voxel_size: float | None = None
    _: KW_ONLY
    spacing: tuple[float, ...] | None = None
    source: str | None = None
    method: str | None = None
    pore_value: float | None = None
    threshold: float | None = None
    smoothing: float | None = None
    labels: NDArray | None = None
    phases: Mapping[float, str] | None = None
    origin: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    _other_pore_values: tuple[float, ...] = ()
    _solid_value: float | None = None
    _core: Cylinder | None = None
    _recipe: Recipe | None = None
    _grey: GreySource | None = None
    _scan_checksum: int | None = None
    _scan: Any = None

    def __post_init__(self) -> None:
        pores = as_image(self.pores, (2, 3))
        pores = pores if isinstance(pores, LazyArray) else np.asarray(pores)
        if pores.dtype != bool:
            raise InputError(
                f"The pores of a Rock must be boolean, not {pores.dtype}. "
                "Make a rock from labels or grey values with drp.segment."
            )
        if self.labels is not None and self.labels.shape != pores.shape:
            raise InputError(
                f"The labels have shape {self.labels.shape}, but the pores {pores.shape}. "
                "Cut a part from a rock with rock.crop."
            )
        edge, spacing = voxel_and_spacing(self.voxel_size, self.spacing, pores.ndim)
        object.__setattr__(self, "pores", pores)
        object.__setattr__(self, "voxel_size", edge)
        object.__setattr__(self, "spacing", spacing)
        object.__setattr__(self, "origin", self.origin or (0,) * pores.ndim)

    def __getstate__(self) -> dict[str, Any]:
        """Without the walls that can be fitted again, or the grey values far from the rock."""
        state = {name: value for name, value in vars(self).items() if name != "_walls"}
        state["_scan"] = None
        if self._grey is not None:
            from drp.image._walls.source import portable_source

            state["_grey"] = portable_source(self, by_reference=True)
        return state

    @cached_property
    def porosity(self) -> float:
        """Total porosity: the share of the rock's voxels that are pore, 0–1."""
        if isinstance(self.pores, LazyArray):
            return _survey(self)[0] / self._voxels
        counts = (np.count_nonzero(read_block(self.pores, slab)) for slab in self._slabs())
        return int(sum(counts)) / self._voxels

    @cached_property
    def inside(self) -> NDArray[np.bool_] | None:
        """True within the core, or None if the rock fills the image."""
        window = self._window
        if self._core is None or self._box == window:
            return None
        inside = np.empty(extent(window), dtype=bool)
        for block in blocks(window):
            inside[within(block, window)] = self._core.inside(block)
        return inside.reshape(self.pores.shape)

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The grey values between the phases, darkest first. Empty for a labelled image."""
        return () if self._recipe is None else self._recipe.thresholds

    @property
    def fractions(self) -> dict[str, float]:
        """The share of the rock's volume in each phase, 0–1."""
        if self.labels is None or self.phases is None:
            return {"pore": self.porosity, "solid": 1 - self.porosity}
        counts = dict.fromkeys(self.phases.values(), 0)
        for slab in self._slabs():
            labels = read_block(self.labels, slab)
            labels = labels if self.inside is None else labels[read_block(self.inside, slab)]
            for label, name in self.phases.items():
                counts[name] += int(np.count_nonzero(labels == label))
        # The labels of a scan that stays in its file are known from only a few slices.
        if others := self._voxels - sum(counts.values()):
            counts["other labels"] = others
        return {name: count / self._voxels for name, count in counts.items()}

    @property
    def segmentation(self) -> dict[str, Any]:
        """The whole record of the segmentation, ready for JSON."""
        others = self._other_pore_values
        return {
            **{
                key: getattr(self, key)
                for key in ("method", "pore_value", "threshold", "smoothing")
            },
            **({"pore_values": [self.pore_value, *others]} if others else {}),
            **({} if self._recipe is None else self._recipe.record()),
            "core": None if self._core is None else self._core.record(),
            "origin": list(self.origin),
            "shape": list(self.pores.shape),
            "porosity": self.porosity,
            "fractions": self.fractions,
            "notes": list(self.notes),
        }

    def crop(self, window: tuple[slice, ...] | None = None) -> Rock:
        """A part of the rock.

        Args:
            window: One slice for each axis, in voxels and with no step. The default is the largest
                box inside the core.

        Returns:
            The part. It shares this rock's memory, and keeps its labels and its record.
        """
        shape = self.pores.shape
        if window is None:
            if self._box == self._window:
                return self
            if self._box is None:
                raise InputError("This part of the image lies outside the core.")
            window = within(self._box, self._window)[-len(shape) :]
        if not (
            isinstance(window, tuple)
            and len(window) == len(shape)
            and all(isinstance(part, slice) and part.step in (None, 1) for part in window)
        ):
            raise InputError(f"A crop needs {len(shape)} slices with no step, not {window!r}.")
        return replace(
            self,
            pores=part_of(self.pores, window),
            labels=None if self.labels is None else part_of(self.labels, window),
            origin=tuple(
                base + part.indices(length)[0]
                for base, part, length in zip(self.origin, window, shape, strict=True)
            ),
        )

    def to_volume(self) -> Volume:
        """The rock as labels: its phases, or 0 for pore and 255 for solid; 128 outside a core."""
        data = self.labels
        if data is None:
            data = np.where(self.pores, np.uint8(0), np.uint8(255))
        if self.inside is not None:
            free = next(n for n in range(OUTSIDE, 256) if n not in (self.phases or ()))
            data = np.where(self.inside, data, np.uint8(free))
        return Volume(data, self.voxel_size, spacing=self.spacing, source=self.source)

    @property
    def _window(self) -> Window:
        """Where the rock lies in the scan."""
        starts, lengths = (0, *self.origin)[-3:], stack_shape(self.pores)
        return tuple(slice(at, at + length) for at, length in zip(starts, lengths, strict=True))

    @cached_property
    def _box(self) -> Window | None:
        """Where the largest box of nothing but rock lies in the scan."""
        return self._window if self._core is None else self._core.largest_box(self._window)

    def _slabs(self) -> Iterator[Window]:
        return slabs(stack_shape(self.pores))

    @cached_property
    def _voxels(self) -> int:
        if self._core is None or self._box == self._window:
            return self.pores.size
        # By blocks, as a mask of a scan that is still in its file may not fit in memory.
        count = sum(int(np.count_nonzero(self._core.inside(at))) for at in blocks(self._window))
        if not count:
            raise InputError("This part of the image lies outside the core.")
        return count

    def __repr__(self) -> str:
        size = describe_voxel(self.voxel_size, self.spacing)
        threshold = "" if self.threshold is None else f", threshold={self.threshold:g}"
        where = "" if self.inside is None else " in the core"
        porosity = f"porosity={self.porosity:.4f}{where}"
        return f"Rock(shape={self.pores.shape}, {porosity}, {size}{threshold})"

    def summary(self) -> str:
        """The porosity and how the rock was segmented, as ``drp segment`` prints them."""
        return aligned(_segmentation_facts(self.segmentation))

    def to_dict(self) -> dict[str, Any]:
        """The source, the voxel size and the `segmentation` as plain values, without the voxels."""
        about = {"source": self.source, "voxel_size": self.voxel_size, "spacing": self.spacing}
        return json_ready(about | self.segmentation)

    def _facts(self) -> dict[str, object]:
        pore_values = self.pore_value, *self._other_pore_values
        return {
            **image_facts(self.source, self.pores.shape, self.spacing),
            "Segmented by": self.method,
            "Pore value": ", ".join(f"{each:g}" for each in pore_values if each is not None)
            or None,
            "Threshold": self.threshold and f"{self.threshold:.6g}",
            "Porosity" if self.inside is None else "Porosity of the core": self.porosity,
        }


def _segmentation_facts(record: dict[str, Any]) -> dict[str, str]:
    facts = {"Porosity": f"{record['porosity']:.4f}", "Method": record["method"] or "boolean"}
    if len(record["fractions"]) > 2:
        facts["Phases"] = ", ".join(f"{n} {share:.4f}" for n, share in record["fractions"].items())
    if record["threshold"] is not None:
        facts["Thresholds"] = ", ".join(f"{value:.6g}" for value in record["thresholds"])
        strength = record["smoothing"]
        facts["Denoising"] = f"{record['denoise']}, {strength:g}" if strength else "none"
        corrected = [
            f"{name} ({record[name]['size']:.0%} of the contrast)"
            for name in ("cupping", "rings", "drift")
            if record[name]
        ]
        facts["Corrected"] = ", ".join(corrected) or "nothing"
    if core := record["core"]:
        facts["Core"] = f"radius {core['radius']:.1f} voxels; what lies round it is left out"
    facts["Shape"] = f"{tuple(record['shape'])}, from index {tuple(record['origin'])}"
    return facts


RockLike = Rock | Volume | ArrayLike


def as_volume(
    scan: RockLike, *, voxel_size: float | str | None = None, dimensions: tuple[int, ...] = (3,)
) -> Volume:
    """A checked volume from whatever a user passed as an image. An explicit voxel size wins."""
    if isinstance(scan, Rock):
        scan = Volume(scan.pores, scan.voxel_size, spacing=scan.spacing, source=scan.source)
    data = as_image(without_mask(scan.data if isinstance(scan, Volume) else scan), dimensions)
    volume = scan if isinstance(scan, Volume) else Volume(data)
    size: Any = volume.voxel_size if voxel_size is None else voxel_size
    return replace(volume, data=data, voxel_size=size)


def as_rock(
    rock: RockLike,
    *,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    dimensions: tuple[int, ...] = (3,),
    lazy: bool = False,
    porous: Collection[object] = (),
) -> Rock:
    """A rock that is fit to measure: a box of cubic voxels, with no air round it.

    An explicit voxel size wins. A core is cut down to the largest box inside it. With ``lazy``,
    the voxels of a scan that is still in its file stay there, as lazy arrays. If some labels
    are named as ``porous``, the image need not have open pores.
    """
    scan = as_volume(rock, voxel_size=voxel_size, dimensions=dimensions)
    if scan.voxel_size is None and scan.spacing is not None:
        raise InputError(
            f"The voxels are not cubes: their spacing is {describe_spacing(scan.spacing)}. "
            "Resample the scan first, with drp.resample (--resample in the command)."
        )
    if isinstance(rock, Rock):
        check_pore_value(pore_value, scan.data)
        checked = rock if voxel_size is None else replace(rock, voxel_size=scan.voxel_size)
    else:
        checked = rock_from_labels(scan, pore_value, look_for_core=True, lazy=lazy, porous=porous)
        if checked.method and not porous:
            warn_of(segmentation_doubts(checked))
    box = checked.crop()
    if box is not checked:
        _log.warning(
            "The image shows a cylindrical core. Only the largest box inside it is used: "
            f"shape {box.pores.shape}, from index {box.origin}."
        )
    return box if lazy else loaded(box)


def loaded(rock: Rock) -> Rock:
    """The rock with its voxels in memory."""
    if not isinstance(rock.pores, LazyArray):
        return rock
    labels = None if rock.labels is None else np.asarray(rock.labels)
    return replace(rock, pores=np.asarray(rock.pores), labels=labels)


def pores_sha256(rock: Rock) -> str:
    """The digest of the pores, packed eight to a byte in C order."""
    return _survey(rock)[1]


def _survey(rock: Rock) -> tuple[int, str]:
    """The count of pore voxels and their digest, from one pass."""
    pores: Any = rock.pores
    on_disk = isinstance(pores, LazyArray)
    if on_disk and pores.survey:
        return pores.survey
    count, digest, left = 0, hashlib.sha256(), np.zeros(0, dtype=bool)
    parts = list(rock._slabs())
    bar = progress_bar("Reading", len(parts), shown=on_disk, iterable=parts, delay=2, leave=False)
    for slab in bar:
        block = read_block(pores, slab).ravel()
        count += int(np.count_nonzero(block))
        bits = np.concatenate([left, block]) if left.size else block
        packed, left = np.split(bits, [bits.size - bits.size % 8])
        digest.update(np.packbits(packed).tobytes())
    digest.update(np.packbits(left).tobytes())
    if on_disk:
        pores.survey = count, digest.hexdigest()
    return count, digest.hexdigest()


def segmentation_doubts(rock: Rock) -> list[Doubt]:
    """Signs that what was taken as pore is not the pore space of a rock."""
    doubts = [] if rock._recipe is None else list(rock._recipe.doubts)
    on_disk = isinstance(rock.pores, LazyArray)
    seen = glimpse(rock.crop().pores) if on_disk else rock.pores
    porosity = float(seen.mean()) if on_disk else rock.porosity
    doubts += pore_space_doubts(seen, porosity, has_core=rock._core is not None)
    return list(map(Doubt, doubts))


def rock_from_labels(
    scan: Volume,
    pore_value: PoreValue,
    *,
    look_for_core: bool,
    lazy: bool = False,
    porous: Collection[object] = (),
) -> Rock:
    """The rock in a labelled or boolean image."""
    parts = split_labels(scan, pore_value, look_for_core=look_for_core, lazy=lazy, porous=porous)
    return Rock(voxel_size=scan.voxel_size, spacing=scan.spacing, source=scan.source, **parts)
