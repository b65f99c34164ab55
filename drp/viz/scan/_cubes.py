"""The subvolumes of a study as boxes in its scan, and the colours of their permeability."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._lazy import LazyArray
from drp.image._rock import Rock, RockLike
from drp.trends._ranking import StudyLike, study_samples
from drp.viz._style import changed_rows
from drp.viz.scan._fields import Field, field_of, value_range
from drp.viz.scan._frame import Frame, box_edges

UNSOLVED_COLOUR = "#8C8C8C"


@dataclass(frozen=True)
class Cubes:
    """``edges`` is (n, 12, 2, 3). ``k`` is NaN for a blocked or unconverged subvolume."""

    frame: Frame
    backdrop: Field | None
    edges: NDArray
    k: NDArray
    label: str

    @property
    def centres(self) -> NDArray:
        return self.edges.mean(axis=(1, 2))

    @property
    def limits(self) -> tuple[float, float]:
        return value_range(self.k) if np.isfinite(self.k).any() else (1, 10)

    @property
    def unsolved_label(self) -> str:
        return f"Blocked or unconverged ({np.count_nonzero(np.isnan(self.k))})"


def cubes_of(study: StudyLike, rock: RockLike | None) -> Cubes:
    table = getattr(study, "table", None)
    if table is None or "origin0" not in table:
        raise InputError(f"Expected a study, not {type(study).__name__}.")
    table = table[~changed_rows(table)]  # A changed copy lies nowhere in the scan.
    origins = table[["origin0", "origin1", "origin2"]].to_numpy()
    if isinstance(rock, Rock):
        origins = origins - rock.origin
    sizes = table["size"].to_numpy()[:, None] * np.ones(3, int)
    reach = tuple(int(end) for end in (origins + sizes).max(axis=0))
    areas = (table["k_m2"] / table["k_voxel"]).dropna()
    voxel_size = math.sqrt(areas.iloc[0]) if len(areas) else None
    backdrop = None if rock is None else field_of(rock, voxel_size=voxel_size)
    if backdrop is None:
        frame = Frame.with_spacing(reach, None if voxel_size is None else (voxel_size,) * 3)
    elif np.greater(reach, (frame := backdrop.frame).shape).any() or origins.min() < 0:
        raise InputError(
            f"Some subvolumes lie outside this image of shape {frame.shape}. "
            "Pass the rock that the study was run on."
        )
    elif isinstance(backdrop.volume.data, LazyArray):
        backdrop = None  # Its side faces could be had only by reading the whole file.
    samples = study_samples(table)
    edges = map(box_edges, frame.points(origins), frame.points(sizes))
    return Cubes(
        frame=frame,
        backdrop=backdrop,
        edges=np.array(list(edges)),
        k=samples["permeability"].where(samples["status"] == "fitted").to_numpy(float),
        label=f"Permeability along axis {table['axis'].iloc[0]} ({study.unit})",
    )
