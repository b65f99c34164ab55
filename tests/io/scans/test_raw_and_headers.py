import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib

import nrrd
import numpy as np
import pytest
from scipy import ndimage

import drp

SCAN = np.random.default_rng(0).integers(-30000, 30000, (5, 6, 7)).astype(np.int16)
STRAYS = {"README": b"A rock.", "notes.txt": b"5 um", "__MACOSX/._scan.raw": b"x"}


def pack(path, files):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    elif ".tar" in path.suffixes or path.suffix == ".tgz":
        with tarfile.open(path, "w" if path.suffix == ".tar" else "w:gz") as archive:
            for name, content in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
    else:
        squeeze = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
        path.write_bytes(squeeze.get(path.suffix, bytes)(next(iter(files.values()))))
    return path


def metaimage(data_file="scan.raw", **changes):
    fields = {
        **{"ObjectType": "Image", "NDims": 3, "DimSize": "7 6 5", "ElementType": "MET_SHORT"},
        **changes,
        "ElementDataFile": data_file,
    }
    return "".join(f"{key} = {value}\r\n" for key, value in fields.items()).encode()


NAMES = ["a.raw", "a.raw.gz", "a.raw.bz2", "a.raw.xz", "a.zip", "a.tar", "a.tar.gz", "a.tgz"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("order", ["little", "big"])
def test_raw_is_read_from_any_wrapping(tmp_path, name, order):
    content = b"header!" + SCAN.astype(SCAN.dtype.newbyteorder(order)).tobytes()
    path = pack(tmp_path / name, {"core/scan.RAW": content, **STRAYS})
    options = {"shape": SCAN.shape, "dtype": "int16", "byte_order": order}
    np.testing.assert_array_equal(
        drp.read_volume(path, offset=7, **options).data, SCAN, strict=True
    )
    lazy = drp.read_volume(path, offset=7, lazy=True, **options).data
    np.testing.assert_array_equal(lazy[1::2, ::-2, 2:5], SCAN[1::2, ::-2, 2:5])
    with pytest.raises(drp.InputError, match=r"would fit.*int16 with offset=7"):
        drp.read_volume(path, **options)


@pytest.mark.parametrize("name", ["a.raw.gz", "a.zip", "a.tar.gz"])
def test_a_flipped_bit_or_a_lost_end_never_gives_another_scan(tmp_path, name):
    path = pack(tmp_path / name, {"scan.raw": SCAN.tobytes()})
    content = path.read_bytes()
    refused = 0
    for at in range(1, len(content), 11):
        for spoilt in (content[:at], content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :]):
            path.write_bytes(spoilt)
            try:
                data = drp.read_volume(path, shape=SCAN.shape, dtype="int16").data
            except drp.InputError:
                refused += 1
            else:
                np.testing.assert_array_equal(data, SCAN)
    assert refused > len(content) / 11


def test_an_archive_of_two_scans_needs_a_choice(tmp_path):
    path = pack(tmp_path / "a.zip", {"x/dry.raw": bytes(420), "x/wet.raw": SCAN.tobytes()})
    with pytest.raises(drp.InputError, match=r"x/dry.raw, x/wet.raw.*dataset="):
        drp.read_volume(path, shape=SCAN.shape, dtype="int16")
    scan = drp.read_volume(path, shape=SCAN.shape, dtype="int16", dataset="wet.raw")
    np.testing.assert_array_equal(scan.data, SCAN)


@pytest.mark.parametrize("start", [b"\x1f\x8b\x08", b"II*\0", b"PK\x03\x04"])
def test_voxels_that_spell_a_signature_are_still_voxels(tmp_path, start):
    (tmp_path / "a.raw").write_bytes(start.ljust(8, b"\0"))
    assert drp.read_volume(tmp_path / "a.raw", shape=(2, 2, 2)).data.tobytes().startswith(start)


@pytest.mark.parametrize("dtype", ["u2", "i2", "f4"])
def test_a_wrong_byte_order_or_reversed_shape_is_noticed(tmp_path, dtype):
    noise = np.random.default_rng(0).normal(size=(30, 40, 50))
    scan = (ndimage.gaussian_filter(noise, 2) * 40000 + 15000).astype(dtype)
    scan.tofile(tmp_path / "little.raw")
    scan.byteswap().tofile(tmp_path / "big.raw")
    drp.read_volume(tmp_path / "little.raw", shape=scan.shape, dtype=dtype)
    with pytest.warns(drp.DrpWarning, match="big-endian"):
        drp.read_volume(tmp_path / "big.raw", shape=scan.shape, dtype=dtype, lazy=True)
    with pytest.warns(drp.DrpWarning, match="50 voxels long, not 30"):
        drp.read_volume(tmp_path / "little.raw", shape=scan.shape[::-1], dtype=dtype)


METAIMAGES = {
    "plain": {"scan.mhd": metaimage(), "scan.raw": SCAN.tobytes()},
    "moved from Windows": {"scan.mhd": metaimage(r"D:\ct\SCAN.RAW"), "scan.raw": SCAN.tobytes()},
    "gzipped later": {"scan.mhd": metaimage(), "scan.raw.gz": gzip.compress(SCAN.tobytes())},
    "big-endian": {
        "scan.mhd": metaimage(ElementByteOrderMSB=True, HeaderSize=3),
        "scan.raw": b"abc" + SCAN.byteswap().tobytes(),
    },
    "voxels last": {"scan.mhd": metaimage(HeaderSize=-1), "scan.raw": b"abc" + SCAN.tobytes()},
    "compressed": {
        "scan.mhd": metaimage("scan.zraw", CompressedData=True),
        "scan.zraw": zlib.compress(SCAN.tobytes()),
    },
    "one file": {"scan.mha": metaimage("LOCAL") + SCAN.tobytes()},
    "one compressed file": {
        "scan.mha": metaimage("LOCAL", CompressedData=True) + zlib.compress(SCAN.tobytes())
    },
}


@pytest.mark.parametrize("layout", METAIMAGES)
def test_a_metaimage_is_read_by_its_header_its_data_or_its_archive(tmp_path, layout):
    files = METAIMAGES[layout]
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for name in (*files, pack(tmp_path / "all.zip", files | STRAYS)):
        np.testing.assert_array_equal(drp.read_volume(tmp_path / name).data, SCAN, strict=True)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (metaimage(DimSize="100000 100000 100000"), "holds 420: it is truncated"),
        (metaimage(DimSize="7 6 4"), "do not match"),
        (metaimage(DimSize="7 30"), "3 dimensions"),
        (metaimage(ElementNumberOfChannels=3), "single channel"),
        (metaimage("lost.raw"), "lost.raw, which is missing"),
        (metaimage("s%03d.raw 1 5 1"), "each slice"),
        (metaimage().split(b"DimSize")[0], "lacks the field"),
    ],
)
def test_a_wrong_header_is_refused(tmp_path, header, cause):
    (tmp_path / "scan.mhd").write_bytes(header)
    SCAN.tofile(tmp_path / "scan.raw")
    with pytest.raises(drp.InputError, match=cause):
        drp.read_volume(tmp_path / "scan.mhd")


@pytest.mark.parametrize("name", ["scan.nrrd", "scan.nhdr"])
@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2"])
@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "<i4", "u8", ">f4", "f8"])
def test_what_pynrrd_writes_is_read(tmp_path, name, encoding, dtype):
    scan = SCAN.astype(dtype)
    header = {"encoding": encoding, "spacings": [1, 2, 3], "units": ["um"] * 3}
    nrrd.write(str(tmp_path / name), scan, header, index_order="C")
    read = drp.read_volume(tmp_path / name)
    np.testing.assert_array_equal(read.data, scan)
    assert read.spacing == pytest.approx((3e-6, 2e-6, 1e-6))


@pytest.mark.parametrize("encoding", ["raw", "gzip"])
def test_a_nrrd_that_claims_petabytes_is_refused(tmp_path, encoding):
    path = tmp_path / "scan.nrrd"
    nrrd.write(str(path), SCAN, {"encoding": encoding}, index_order="C")
    path.write_bytes(path.read_bytes().replace(b"sizes: 7 6 5", b"sizes: 99999 99999 99999"))
    with pytest.raises(drp.InputError, match="holds 420"):
        drp.read_volume(path)
