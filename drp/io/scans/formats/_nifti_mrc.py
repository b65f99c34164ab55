"""NIfTI and MRC: a binary header before raw voxels, whose first index runs fastest."""

from typing import Any

import numpy as np

from drp._extras import import_extra
from drp.errors import InputError
from drp.io.scans._spacing import Length, refuse_shear, typed_length
from drp.io.scans._stored import Stored
from drp.io.scans._streams import Stream
from drp.io.scans.formats._conventions import as_meant
from drp.io.scans.formats._headers import Beside
from drp.io.scans.formats._raw import described_array, leading_array

_MRC_HEADER = 1024
_IMOD_STAMP, _IMOD_STAMP_AT = 1146047817, 152


def is_nifti(start: bytes) -> bool:
    return start[344:348] in (b"n+1\0", b"ni1\0") or start[4:8] in (b"n+2\0", b"ni2\0")


def is_mrc(start: bytes) -> bool:
    return start[208:212] == b"MAP " and b"\0" in start[:16]


def open_nifti(file: Stream, beside: Beside) -> Stored:
    nibabel = import_extra("nibabel", extra="formats", purpose="Reading NIfTI")
    kind = nibabel.Nifti2Header if file.start(8)[6:7] == b"2" else nibabel.Nifti1Header
    header = kind(file.start(kind.sizeof_hdr), check=False)
    shape, dtype = tuple(map(int, header.get_data_shape())), header.get_data_dtype()
    if any(length != 1 for length in shape[3:]) or dtype.kind not in "iuf":
        raise InputError(f"{file} has several channels or times. Save one channel at one time.")
    if header["sform_code"] > 0:
        refuse_shear(header.get_sform()[:3, :3].T, file)
    voxels: Stream | None = file
    if header["magic"].item().startswith(b"ni"):
        name = file.path.name.removesuffix(".gz")[:-4]
        if not (voxels := beside(f"{name}.img") or beside(f"{name}.img.gz")):
            raise InputError(f"{file} needs the file {name}.img, which is missing.")
    assert voxels is not None
    offset, unit = int(header["vox_offset"]), header.get_xyzt_units()[0]
    data = described_array(voxels.unpacked(), offset, shape[:3][::-1], dtype, file)
    lengths = tuple(
        Length(abs(float(str(step))), usually_mm=True)
        if unit == "unknown"
        else typed_length(step, unit)
        for step in header.get_zooms()[:3][::-1]
    )
    scale, shift = header.get_slope_inter()
    scaling = {"scale_factor": scale, "add_offset": shift} if scale else {}
    return as_meant(Stored(data, lengths), scaling, str(file))


def open_mrc(file: Stream) -> Stored:
    mrcfile: Any = import_extra("mrcfile", extra="formats", purpose="Reading MRC")
    start, layout = file.start(_MRC_HEADER), mrcfile.dtypes.HEADER_DTYPE
    # The stamp for the byte order is often wrong, but the first axis is always 1, 2 or 3.
    order = ">" if np.frombuffer(start, ">i4", 1, 64)[0] in (1, 2, 3) else "<"
    header = np.frombuffer(start, layout.newbyteorder(order), 1)[0]
    if header["mode"] not in (0, 1, 2, 6, 12):
        raise InputError(f"{file} has the mode {header['mode']}. Save one real number per voxel.")
    dtype = mrcfile.utils.dtype_from_mode(header["mode"]).newbyteorder(order)
    stamp, flags = np.frombuffer(start, f"{order}i4", 2, _IMOD_STAMP_AT)
    if dtype.itemsize == 1 and stamp == _IMOD_STAMP and not flags & 1:
        dtype = np.dtype(np.uint8)
    shape = tuple(int(header[name]) for name in ("nz", "ny", "nx"))
    data = leading_array(file, _MRC_HEADER + int(header["nsymbt"]), shape, dtype)
    steps = {
        number: typed_length(header["cella"][name] / header[f"m{name}"], "angstrom")
        for number, name in enumerate("xyz", start=1)
        if header[f"m{name}"] > 0
    }
    return Stored(data, tuple(steps.get(int(header[name])) for name in ("maps", "mapr", "mapc")))
