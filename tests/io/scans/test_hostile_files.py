"""Damaged files, and those that unpack to far more than they declare."""

import bz2
import gzip
import io
import lzma
import pickle
import shutil
import struct
import tarfile
import warnings
import zipfile
import zlib

import mrcfile
import nibabel
import numpy as np
import pytest
import scipy.io
import tifffile
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import drp

DATA = np.arange(4 * 5 * 6, dtype=np.uint8).reshape(4, 5, 6)
MEGABYTE = bytes(1 << 20)
NRRD = "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 6 5 4\nspacings: 1 1 1\nencoding: {}\n\n"
MHA = "NDims = 3\nDimSize = 6 5 4\nElementType = MET_UCHAR\n{}ElementDataFile = LOCAL\n"
AMIRA = (
    "# AmiraMesh BINARY 2.1\ndefine Lattice 6 5 4\nParameters {{\nBoundingBox 0 5 0 4 0 3\n}}\n"
    "Lattice {{ byte Data }} @1{}\n\n@1\n"
)


def endless_zlib(start=b""):
    """Two gigabytes with no end, so that reading them all would fail with another error."""
    packer = zlib.compressobj(9)
    first = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    return first + 2000 * (packer.compress(MEGABYTE) + packer.flush(zlib.Z_FULL_FLUSH))


def bombs():
    many = 100_000
    yield "a.nrrd", NRRD.format("bzip2").encode() + bz2.compress(64 * MEGABYTE) * (many // 64)
    yield "b.nrrd", NRRD.format("gzip").encode() + gzip.compress(MEGABYTE) * 2000
    yield "a.mha", MHA.format("CompressedData = True\n").encode() + endless_zlib()
    yield "a.am", AMIRA.format(f"(HxZip,{len(endless_zlib())})").encode() + endless_zlib()
    np.save(array := io.BytesIO(), DATA)
    yield "a.npy.xz", lzma.compress(array.getvalue()) + lzma.compress(16 * MEGABYTE) * 6000
    nifti = nibabel.Nifti1Image(DATA, np.eye(4)).to_bytes()
    yield "a.nii.gz", gzip.compress(nifti) + gzip.compress(MEGABYTE) * 2000
    tifffile.imwrite(tiff := io.BytesIO(), DATA[1:, :, 1:], photometric="minisblack")
    yield "a.tif.bz2", bz2.compress(tiff.getvalue()) + bz2.compress(64 * MEGABYTE) * (many // 64)
    scipy.io.savemat(matlab := io.BytesIO(), {"a": DATA})
    packed = endless_zlib(matlab.getvalue()[128:])
    yield "a.mat", matlab.getvalue()[:128] + struct.pack("<II", 15, len(packed)) + packed
    entry = tarfile.TarInfo("a.raw")
    entry.size = 10**11
    yield "a.tar.bz2", bz2.compress(entry.tobuf()) + bz2.compress(64 * MEGABYTE) * (many // 64)


def test_unpacking_stops_just_past_the_declared_size(tmp_path):
    for name, content in bombs():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(drp.InputError, match=r"unpacks to more than [\d,]{10,13} bytes|claims"):
            drp.read_volume(tmp_path / name)


def test_a_zarr_chunk_that_unpacks_to_too_much_is_refused(tmp_path):
    codec = zarr.codecs.GzipCodec()
    zarr.create_array(tmp_path / "a.zarr", data=DATA, chunks=DATA.shape, compressors=codec)
    (tmp_path / "a.zarr/c/0/0/0").write_bytes(gzip.compress(MEGABYTE) * 2000)
    with pytest.raises(drp.InputError, match="unpacks to more than"):
        drp.read_volume(tmp_path / "a.zarr")


@pytest.mark.parametrize("version", [2, 3])
def test_a_zarr_chunk_that_vanishes_is_not_read_as_its_fill_value(tmp_path, version):
    zarr.create_array(tmp_path / "a.zarr", data=DATA + 1, chunks=(2, 5, 6), zarr_format=version)
    scan = drp.read_volume(tmp_path / "a.zarr", lazy=True)
    (tmp_path / "a.zarr" / {2: "1.0.0", 3: "c/1/0/0"}[version]).unlink()
    np.testing.assert_array_equal(scan.data[:2], DATA[:2] + 1)
    with pytest.raises(drp.InputError, match=r"has changed.*is gone"):
        scan.data[1:3]


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_a_copy_on_another_machine_is_judged_by_its_content(tmp_path, name):
    path, spare = tmp_path / name, tmp_path / f"spare{name}"

    def put_in_place(data):
        drp.write_volume(spare, data)
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        spare.rename(path)

    put_in_place(DATA)
    sent = pickle.dumps(drp.read_volume(path, lazy=True).data)
    put_in_place(DATA)
    np.testing.assert_array_equal(pickle.loads(sent)[:], DATA)
    put_in_place(DATA[::-1])
    with pytest.raises(drp.InputError, match="has changed"):
        pickle.loads(sent)[:]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    legacy = (
        "# vtk DataFile Version 3.0\nx\nBINARY\nDATASET STRUCTURED_POINTS\nDIMENSIONS 6 5 4\n"
        "SPACING 1 1 1\nPOINT_DATA 120\nSCALARS v unsigned_char\nLOOKUP_TABLE default\n"
    )
    runs = bytes([128 + DATA.size]) + DATA.tobytes()
    files = {
        "a.nrrd": NRRD.format("raw").encode() + DATA.tobytes(),
        "a.mha": MHA.format("ElementSpacing = 1 1 1\nHeaderSize = -1\n").encode() + DATA.tobytes(),
        "a.am": AMIRA.format("").encode() + DATA.tobytes(),
        "b.am": AMIRA.format(f"(HxByteRLE,{len(runs)})").encode() + runs,
        "a.vtk": legacy.encode() + DATA.tobytes(),
        "a.vti": drp.write_vti(folder / "a.vti", DATA).read_bytes(),
        "a.nii": nibabel.Nifti1Image(DATA.T, np.eye(4)).to_bytes(),
        "a.vgi": b"[file1]\nSize = 6 5 4\nName = a.vol\nDatatype = unsigned\nBitsPerElement = 8\n",
        "b.pcr": b"[VolumeData]\nVolume_SizeX=6\nVolume_SizeY=5\nVolume_SizeZ=4\nVOL_File=a.vol\n",
    }
    DATA.tofile(folder / "a.vol")
    mrcfile.write(folder / "a.mrc", DATA.view(np.int8))
    with zipfile.ZipFile(folder / "a.zip", "w") as archive:
        archive.writestr("a.nrrd", files["a.nrrd"])
    files |= {name: (folder / name).read_bytes() for name in ("a.mrc", "a.zip")}
    for name, content in files.items():
        (folder / name).write_bytes(content)
        np.testing.assert_array_equal(drp.read_volume(folder / name).data, DATA)
    return folder, files


NASTY = [
    b"",
    b"0",
    b"-1",
    b"9" * 12,
    b"9" * 400,
    b"1e999",
    b"nan",
    b"\n",
    b"\0",
    b"\xff\xff\xff\x7f",
    b" ",
    b'"',
    b"=",
]


@settings(max_examples=400)
@given(
    choice=st.integers(0, 10),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 4), st.sampled_from(NASTY) | st.binary(max_size=4)
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_header_gives_a_scan_or_a_clear_error(samples, choice, edits):
    folder, files = samples
    name, content = list(files.items())[choice]
    for place, removed, added in edits:
        at = int(place * min(len(content), 600))
        content = content[:at] + added + content[at + removed :]
    (folder / name).write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            outcome = drp.read_volume(folder / name).data.nbytes
        except drp.InputError as error:
            outcome = len(str(error))
    assert 0 < outcome < 3000
