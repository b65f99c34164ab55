import h5py
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

import drp

SCAN = np.random.default_rng(0).integers(0, 256, (5, 6, 7)).astype(np.uint8)


def imagej(step, unit, more=None):
    def write(path):
        text = f"ImageJ=1.54f\nimages=5\nslices=5\nunit={unit}\n"
        text += f"spacing={step}\n" if more is None else more
        resolution = (int(1e6 / step), 10**6)  # As ImageJ rounds it.
        tifffile.imwrite(
            path / "a.tif",
            SCAN,
            description=text.encode("latin-1"),
            metadata=None,
            resolution=(resolution, resolution),
            resolutionunit="NONE",
        )
        return path / "a.tif"

    return write


def ome(size, unit=None):
    def write(path):
        metadata = {f"PhysicalSize{axis}": size for axis in "XYZ"}
        metadata |= {f"PhysicalSize{axis}Unit": unit for axis in "XYZ" if unit}
        tifffile.imwrite(path / "a.ome.tif", SCAN, metadata={"axes": "ZYX", **metadata})
        return path / "a.ome.tif"

    return write


def header(name, text, encoding="utf-8"):
    def write(path):
        SCAN.tofile(path / "a.raw")
        (path / name).write_text(text, encoding=encoding)
        return path / name

    return write


def mhd(lines):
    text = f"NDims = 3\nDimSize = 7 6 5\n{lines}\nElementType = MET_UCHAR\nElementDataFile = a.raw"
    return header("a.mhd", text)


def nhdr(lines, encoding="utf-8"):
    text = "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 7 6 5\nencoding: raw\ndata file: a.raw\n"
    return header("a.nhdr", text + lines, encoding)


def hdf5(on_root=False, **attributes):
    def write(path):
        with h5py.File(path / "a.h5", "w") as file:
            file["ct/rock"] = SCAN
            (file if on_root else file["ct/rock"]).attrs.update(attributes)
        return path / "a.h5"

    return write


def npz(path):
    np.savez(path / "a.npz", rock=SCAN, voxel_size=5.345, unit="um")
    return path / "a.npz"


def plain_zarr(path):
    zarr.create_array(path / "a.zarr", data=SCAN, attributes={"voxel_size": "5.345 um"})
    return path / "a.zarr"


TURNED = (
    'space directions: (3.207,4.276,0) (-4.276,3.207,0) (0,0,-5.345)\nspace units: "µm" "µm" "µm"'
)


@pytest.mark.parametrize(
    "write",
    [
        *(imagej(5.345, unit) for unit in ("um", "micron", "microns", "µm", r"\u00B5m", "Âµm")),
        imagej(0.005345, "mm"),
        imagej(0.0005345, "cm"),
        imagej(5345, "nm"),
        imagej(5.345, "um", "spacing=0.005345\nzunit=mm\n"),
        ome(5.345),
        ome(5.345, "µm"),
        ome(5345, "nm"),
        mhd("ElementSpacing = 5.345 5.345 5.345\nDistanceUnits = um"),
        nhdr(TURNED),
        nhdr(TURNED, "latin-1"),
        nhdr('spacings: 0.005345 0.005345 0.005345\nunits: "mm" "mm" "mm"'),
        hdf5(element_size_um=np.float32([5.345] * 3)),
        hdf5(voxel_size=0.005345, voxel_size_unit="mm", units="HU"),
        hdf5(on_root=True, voxel_size_xyz=[0.005345] * 3, voxel_unit=np.bytes_("mm")),
        npz,
        plain_zarr,
    ],
)
def test_the_voxel_size_comes_from_the_file_unless_it_is_given(tmp_path, write):
    path = write(tmp_path)
    scan = drp.read_volume(path)
    np.testing.assert_array_equal(scan.data, SCAN)
    assert scan.voxel_size == pytest.approx(5.345e-6, rel=1e-9)
    assert drp.read_volume(path, voxel_size="2 um").spacing == pytest.approx((2e-6,) * 3)


@pytest.mark.parametrize("ending", ["tif", "png", "bmp"])
@pytest.mark.parametrize(("dpi", "metres"), [(72, None), (96, None), (300, None), (5080, 5e-6)])
def test_a_screen_or_print_resolution_is_no_voxel_size(tmp_path, ending, dpi, metres):
    Image.fromarray(SCAN[0]).save(tmp_path / f"a.{ending}", dpi=(dpi, dpi))
    expected = metres and pytest.approx(metres, rel=1e-5)
    assert drp.read_volume(tmp_path / f"a.{ending}").voxel_size == expected


@pytest.mark.parametrize(
    "write", [imagej(1 / 72, "inch"), imagej(2.54 / 96, "cm"), mhd("ElementSpacing = 1 1 1")]
)
def test_other_defaults_are_no_voxel_size(tmp_path, write):
    assert drp.read_volume(write(tmp_path)).spacing is None


@pytest.mark.parametrize(
    ("write", "metres", "doubt"),
    [
        (imagej(5, "um", ""), 5e-6, "no distance between slices"),
        (mhd("ElementSpacing = 0.005 0.005 0.005"), 5e-6, "taken as mm"),
        (mhd("ElementSpacing = 5 5 5"), None, "no known unit"),
        (hdf5(voxel_size=5.0), None, "no known unit"),
        (imagej(5, "furlong"), None, "no known unit"),
        (imagej(5, "m"), None, "not plausible"),
    ],
)
def test_a_doubtful_voxel_size_is_reported_unless_one_is_given(tmp_path, write, metres, doubt):
    path = write(tmp_path)
    with pytest.warns(drp.DrpWarning, match=doubt):
        assert drp.read_volume(path).voxel_size == pytest.approx(metres)
    assert drp.read_volume(path, voxel_size="3 um").voxel_size == pytest.approx(3e-6)


@pytest.mark.parametrize(
    "write",
    [
        imagej(5, "um", "spacing=10\n"),
        mhd("ElementSpacing = 5 5 10\nDistanceUnits = um"),
        nhdr('space directions: (5,0,0) (0,5,0) (0,0,10)\nspace units: "um" "um" "um"'),
        hdf5(element_size_um=[10, 5, 5]),
        hdf5(voxel_size_xyz=[5, 5, 10], voxel_unit="um"),
    ],
)
def test_unequal_spacing_is_kept_by_axis_and_resampled_on_request(tmp_path, write):
    path = write(tmp_path)
    scan = drp.read_volume(path)
    assert scan.voxel_size is None
    assert scan.spacing == pytest.approx((10e-6, 5e-6, 5e-6))
    cubic = drp.read_volume(path, resample=True)
    assert (cubic.data.shape, cubic.voxel_size) == ((10, 6, 7), pytest.approx(5e-6))
    with pytest.warns(drp.DrpWarning, match="unequal spacing 10 x 5 x 5 um"):
        assert drp.read_volume(path, voxel_size="5 um").voxel_size == pytest.approx(5e-6)


def test_unequal_spacing_without_a_unit_is_not_taken_for_cubes(tmp_path):
    path = mhd("ElementSpacing = 1 1 2")(tmp_path)
    with pytest.warns(drp.DrpWarning, match="no known unit"):
        scan = drp.read_volume(path)
    assert (scan.voxel_size, scan.spacing) == (None, (2, 1, 1))
    cubic = drp.resample(scan)
    assert (cubic.data.shape, cubic.voxel_size, cubic.spacing) == ((10, 6, 7), None, None)


def test_slices_that_disagree_on_their_pixel_size_are_refused(tmp_path):
    for number, dpi in enumerate([5080, 5080, 2540]):
        Image.fromarray(SCAN[number]).save(tmp_path / f"{number}.png", dpi=(dpi, dpi))
    with pytest.raises(drp.InputError, match="different pixel sizes"):
        drp.read_volume(tmp_path)
