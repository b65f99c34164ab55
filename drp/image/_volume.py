"""A scan as it was read."""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import NDArray

from drp.units import _voxel_size_in_metres


def describe_voxel(voxel_size: float | None) -> str:
    return "None" if voxel_size is None else f"'{voxel_size * 1e6:g} um'"


@dataclass(frozen=True, eq=False, repr=False)
class Volume:
    """A scan as it was read.

    Attributes:
        data: Grey values or labels.
        voxel_size: The edge of a voxel in metres, or None. Text such as ``"5 um"`` is converted.
        source: The file that it came from, or another note of its origin.
    """

    data: NDArray
    voxel_size: float | None = None
    _: KW_ONLY
    source: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "voxel_size", _voxel_size_in_metres(self.voxel_size))

    def __repr__(self) -> str:
        return (
            f"Volume(shape={self.data.shape}, dtype={self.data.dtype}, "
            f"voxel_size={describe_voxel(self.voxel_size)})"
        )
