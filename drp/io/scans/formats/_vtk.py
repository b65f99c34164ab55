"""VTK images, in the legacy format (.vtk) and in XML (.vti). x is axis 2, and z is axis 0.

They are parsed here because VTK's readers only log that a file is damaged, and then go on.
"""

import base64
import lzma
import math
import re
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.io.scans._spacing import Length, refuse_shear
from drp.io.scans._stored import Stored, choose_array, decoded_whole
from drp.io.scans._streams import Stream
from drp.io.scans.formats._raw import leading_array
from drp.io.scans.formats._text import numbers_in

LEGACY_SIGNATURE = b"# vtk DataFile"
_LEGACY_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtktypeint64": "i8"}
_LEGACY_TYPES |= {f"unsigned_{name}": f"u{code[1]}" for name, code in _LEGACY_TYPES.items()}
_LEGACY_TYPES |= {"signed_char": "i1", "vtktypeuint64": "u8", "float": "f4", "double": "f8"}
_LEGACY_ARRAY = re.compile(
    rb"(?im)^(?:(?P<on>POINT|CELL)_DATA\b"
    rb"|SCALARS +(?P<name>\S+) +(?P<type>\w+) *(?P<values>\d*) *\r?\n(?:LOOKUP_TABLE.*\n)?"
    rb"|COLOR_SCALARS +(?P<colours>\S+) +(?P<channels>\d+) *\r?\n"
    rb"|(?P<vectors>VECTORS|NORMALS) +\S+ +(?P<vector_type>\w+) *\r?\n"
    rb"|(?P<field>\S+) +(?P<width>\d+) +(?P<count>\d+) +(?P<field_type>[a-z]\w+) *\r?\n)"
)
_TEXT_AHEAD = 1 << 12
_LONGEST_XML = 1 << 20
_OURS = re.compile(rb"<!-- x, y, z are the NumPy axes 2, 1, 0. Lengths are in (\w+)")
_UNPACKERS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": lambda block, size: zlib.decompressobj().decompress(block, size + 1),
    "vtkLZMADataCompressor": lambda block, size: lzma.LZMADecompressor().decompress(
        block, size + 1
    ),
    "vtkLZ4DataCompressor": lambda block, size: bytes(imagecodecs.lz4_decode(block, out=size)),
}
_BEST_RATIO = 10_000


def _not_an_image(file: Stream) -> InputError:
    return InputError(f"{file} is a VTK mesh, not an image. Resample it to image data.")


def _shape(points: list[int], on_cells: bool) -> tuple[int, ...]:
    return tuple(max(count - on_cells, min(count, 1)) for count in points[::-1])


def open_legacy_vtk(file: Stream, dataset: str | None) -> Stored:
    *_, style, rest = file.start(_TEXT_AHEAD).split(b"\n", 3)
    header = rest.decode("latin-1").upper()
    if not re.search(r"DATASET\s+STRUCTURED_POINTS", header):
        raise _not_an_image(file)

    def numbers(key: str) -> list[str]:
        found = re.search(rf"(?:{key})((?:[ \t]+\S+){{3}})", header)
        return found[1].split() if found else []

    points = list(map(int, numbers("DIMENSIONS")))
    lengths = tuple(Length(abs(float(step))) for step in numbers("SPACING|ASPECT_RATIO")[::-1])
    is_text = b"ASCII" in style.upper()
    content = file.content() if is_text else b""
    shape: tuple[int, ...] = (0,)
    arrays, at = {}, file.start(_TEXT_AHEAD).index(rest)
    while found := _LEGACY_ARRAY.search(content[at:] or file.part(at).start(_TEXT_AHEAD)):
        at += found.end()
        if found["on"]:
            shape = _shape(points, found["on"].upper() == b"CELL")
            continue
        kind = found["type"] or found["vector_type"] or found["field_type"] or b"unsigned_char"
        dtype = np.dtype(">" + _LEGACY_TYPES[kind.decode().lower()])
        width = (
            3
            if found["vectors"]
            else int(found["values"] or found["channels"] or found["width"] or 1)
        )
        count = int(found["count"] or math.prod(shape))
        if width == 1 and count == math.prod(shape):
            name = (found["name"] or found["colours"] or found["field"]).decode(errors="replace")
            arrays[name] = at, shape, dtype, bool(found["colours"])
        at += 0 if is_text else width * count * dtype.itemsize
    name = choose_array({name: each[1] for name, each in arrays.items()}, dataset, file)
    at, shape, dtype, are_colours = arrays[name]
    if not is_text:
        return Stored(leading_array(file, at, shape, dtype), lengths)
    read = partial(_read_legacy_text, file.part(at), shape, dtype, are_colours)
    return Stored(decoded_whole(file.file, shape, dtype, read), lengths)


def _read_legacy_text(
    text: Stream, shape: tuple[int, ...], dtype: np.dtype, are_colours: bool
) -> NDArray:
    if are_colours:  # As text, these run from 0 to 1.
        return np.rint(255 * numbers_in(text.content(), shape, np.dtype(float))).astype(dtype)
    return numbers_in(text.content(), shape, dtype)


def open_vti(file: Stream, dataset: str | None) -> Stored:
    root, appended = _xml(file)
    if (image := root.find("ImageData")) is None:
        raise _not_an_image(file)
    extent, pieces = image.attrib["WholeExtent"].split(), image.findall("Piece")
    if len(pieces) != 1 or pieces[0].attrib["Extent"].split() != extent:
        raise InputError(f"{file} is only a part of an image, or is in pieces. Save it whole.")
    refuse_shear(np.array(image.get("Direction", "0 " * 9).split(), float).reshape(3, 3).T, file)
    points = (np.diff(np.array(extent, int).reshape(3, 2)).ravel() + 1).tolist()
    arrays = {
        array.get("Name", ""): (array, _shape(points, group.tag == "CellData"))
        for group in pieces[0]
        for array in group.findall("DataArray")
        if array.get("NumberOfComponents", "1") == "1"
    }
    ours = _OURS.search(file.start(200))
    if ours and dataset is None:
        dataset = next((name for name in ("labels", "pores", "values") if name in arrays), None)
    name = choose_array({name: shape for name, (_, shape) in arrays.items()}, dataset, file)
    array, shape = arrays[name]
    order = ">" if root.get("byte_order") == "BigEndian" else "<"
    dtype = np.dtype(array.attrib["type"].lower()).newbyteorder(order)  # type: ignore[arg-type]
    if not 0 < math.prod(shape) * dtype.itemsize < _BEST_RATIO * file.size():
        raise EOFError(f"it claims the shape {shape}, but holds {file.size():,} bytes")
    unit = "m" if ours and ours[1] == b"metres" else ""
    lengths = tuple(Length(abs(float(step)), unit) for step in image.get("Spacing", "").split())

    read = partial(_read_vti, file, name, shape, dtype)
    is_mask = ours and name in ("pores", "connected_pores")
    data = decoded_whole(file.file, shape, bool if is_mask else dtype, read)
    stored = Stored(data, lengths[::-1])
    is_raw = array.get("format") == "appended" and root.get("encoding") == "raw"
    if is_raw and not root.get("compressor"):
        start = appended + int(array.attrib["offset"]) + _counter(root).itemsize
        return replace(stored, data=leading_array(file, start, shape, dtype))
    return stored


def _xml(file: Stream) -> tuple[ElementTree.Element, int]:
    """The elements, and where the appended data starts, if there is any."""
    text = file.start(_LONGEST_XML)
    appended = re.search(rb'<AppendedData[^>]*encoding="(\w+)"[^>]*>\s*_', text)
    text = text[: appended.start()] + b"</VTKFile>" if appended else file.content()
    if b"<!ENTITY" in text[:_LONGEST_XML]:
        raise ValueError("it defines entities, which VTK never does")
    root = ElementTree.fromstring(text)
    if appended:
        root.set("encoding", appended[1].decode())
    return root, appended.end() if appended else 0


def _counter(root: ElementTree.Element) -> np.dtype:
    order = ">" if root.get("byte_order") == "BigEndian" else "<"
    return np.dtype(order + ("u8" if root.get("header_type") == "UInt64" else "u4"))


def _read_vti(file: Stream, name: str, shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    root, appended = _xml(file)
    array = next(each for each in root.iterfind(".//Piece/*/*") if each.get("Name", "") == name)
    content = (array.text or "").encode()
    if array.get("format") == "ascii":
        return numbers_in(content, shape, dtype)
    if array.get("format") == "appended":
        start = int(array.attrib["offset"])
        ends = [end for each in root.iter() if (end := int(each.get("offset", 0))) > start]
        content = file.part(appended + start, min(ends) - start if ends else None).content()
    if array.get("format") == "binary" or root.get("encoding") == "base64":
        # The sizes and the values may be coded apart, each with its own padding.
        coded = re.findall(rb"[^=]+=*", b"".join(content.partition(b"<")[0].split()))
        content = b"".join(map(base64.b64decode, coded))
    counter, size = _counter(root), math.prod(shape) * dtype.itemsize
    if compressor := root.get("compressor"):
        values: bytes | bytearray = _unpacked(content, counter, size, _UNPACKERS[compressor])
    else:
        values = content[counter.itemsize :][:size]
    if len(values) != size:
        raise EOFError(f"its array {name} does not fill the shape {shape}")
    return np.frombuffer(values, dtype).reshape(shape)


def _unpacked(
    content: bytes, counter: np.dtype, size: int, unpack: Callable[[bytes, int], bytes]
) -> bytearray:
    count, full, last = np.frombuffer(content, counter, 3).tolist()
    if (count - 1) * full + (last or full) != size:
        raise ValueError("the sizes of its blocks do not fit its shape")
    values, at = bytearray(), (3 + count) * counter.itemsize
    for length in np.frombuffer(content, counter, count, 3 * counter.itemsize).tolist():
        values += unpack(content[at : at + length], min(full, size))
        at += length
    return values
