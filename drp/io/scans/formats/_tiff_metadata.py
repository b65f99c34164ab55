"""What the descriptions of ImageJ, OME and tifffile say of a TIFF file's shape and spacing."""

import json
from xml.etree import ElementTree

import tifffile

from drp.errors import InputError
from drp.io.scans._spacing import Length, best_of, from_attributes, from_resolution

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
# Writers that are not told the axes call the slices of a plain stack channels.
_MOST_CHANNELS = 4


def stated_shape(tiff: tifffile.TiffFile, file: object) -> tuple[int, ...]:
    """The lengths along which the description says that pages are stacked, or () if it does not."""
    first = tiff.pages.first
    several_channels = False
    if images := _ome_images(tiff):
        pixels = images[0]
        channels = max(1, int(pixels.get("SizeC", 1)) // first.samplesperpixel)
        axes = (int(pixels.get("SizeT", 1)), int(pixels.get("SizeZ", 1)), channels)
        several_channels = 1 < channels <= _MOST_CHANNELS
        if len(images) > 1 and max(axes) > 1:
            raise InputError(f"{file} holds {len(images)} images. Save the scan on its own.")
    elif imagej := tiff.imagej_metadata:
        names = [name for name in ("frames", "slices", "channels") if name in imagej]
        axes = tuple(imagej[name] for name in names) or (imagej.get("images", 1),)  # type: ignore[assignment]
        several_channels = imagej.get("channels", 1) > 1 and imagej.get("mode") == "composite"
    else:
        shape = tuple(_shaped(tiff).get("shape", ()))
        while first.samplesperpixel == 1 and len(shape) > 3 and shape[-1] == 1:
            shape = shape[:-1]
        axes = shape[: -first.ndim]  # type: ignore[assignment]
    if sum(length > 1 for length in axes) > 1 or several_channels:
        raise InputError(
            f"{file} has shape {(*axes, *first.shape)}, with several channels or times. "
            "Save one channel at one time as a 3D stack."
        )
    return axes


def stated_lengths(tiff: tifffile.TiffFile) -> tuple[Length | None, ...]:
    """The spacing between slices, rows and columns."""
    ome: list[Length | None] = []
    for pixels in _ome_images(tiff)[:1]:
        for name in ("PhysicalSizeZ", "PhysicalSizeY", "PhysicalSizeX"):
            unit = pixels.get(f"{name}Unit", "µm")
            ome.append(Length(float(pixels[name]), unit) if name in pixels else None)

    shaped = _shaped(tiff)
    described = tiff.imagej_metadata or shaped
    code = tiff.pages.first.tags.valueof("ResolutionUnit", default=2)
    unit = str(described.get("unit", _RESOLUTION_UNITS.get(code, "")))
    step = described.get("spacing")
    rows = _pixel(tiff, "YResolution", str(described.get("yunit", unit)), step)
    columns = _pixel(tiff, "XResolution", unit, step)
    slices = None
    if isinstance(step, int | float):
        slices = Length(abs(step), str(described.get("zunit", unit)))
    elif tiff.is_imagej and columns == Length(1, unit):
        slices = columns  # ImageJ leaves out a spacing of 1.
    tags = (slices, rows or columns, columns)
    if columns is not None and columns.value != 1:
        return best_of(ome, tags, from_attributes(shaped, 3)) or (None,) * 3
    return best_of(ome, from_attributes(shaped, 3), tags) or (None,) * 3


def ends_in_one_column(tiff: tifffile.TiffFile) -> bool:
    """Whether tifffile stored a volume one voxel wide as a single page."""
    return list(_shaped(tiff).get("shape", ())) == [*tiff.pages.first.shape, 1]


def _pixel(tiff: tifffile.TiffFile, tag: str, unit: str, spacing: object) -> Length | None:
    pixels, per = tiff.pages.first.tags.valueof(tag, default=(0, 1))[:2]
    meant = (
        isinstance(spacing, int | float)
        and spacing != 1
        and 0.1 * per < spacing * pixels < 10 * per
    )
    return from_resolution(pixels / per, unit, meant=meant) if per else None


def _shaped(tiff: tifffile.TiffFile) -> dict:
    description = tiff.pages.first.shaped_description or ""
    return json.loads(description) if description.startswith("{") else {}


def _ome_images(tiff: tifffile.TiffFile) -> list[dict[str, str]]:
    if not tiff.is_ome:
        return []
    root = ElementTree.fromstring(tiff.ome_metadata)
    return [pixels.attrib for pixels in root.iterfind("{*}Image/{*}Pixels")]
