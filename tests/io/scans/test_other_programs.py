"""Scans as other programs write them. Where a format has a library, that writes the file."""

import gzip
import io
import tarfile
import zipfile
import zlib

import h5py
import mrcfile
import nibabel
import numpy as np
import pydicom
import pytest
import scipy.io
import SimpleITK
import tifffile
from PIL import Image
from scipy import ndimage

import drp

SHAPE = (6, 9, 11)
GREY = np.random.default_rng(0).integers(0, 60_000, SHAPE).astype(np.uint16)
LABELS = (ndimage.gaussian_filter(GREY.astype(float), 1) > 30_000).astype(np.uint8)
SIZE = 4.5e-6


def assert_reads(path, expected=GREY, size=SIZE, **options):
    scan = drp.read_volume(path, **options)
    assert scan.data.dtype == expected.dtype
    np.testing.assert_array_equal(scan.data, expected)
    assert scan.voxel_size == (size and pytest.approx(size, rel=1e-5))
    window = np.s_[1::2, 2:7, 3:]
    np.testing.assert_array_equal(
        drp.read_volume(path, lazy=True, **options).data[window], expected[window]
    )


def run_lengths(values):
    """Runs of three or more are repeated, and the rest is literal."""
    coded, at = bytearray(), 0
    while at < len(values):
        if len(set(values[at : at + 3])) == 1 and at + 3 <= len(values):
            coded, at = coded + bytes([3, values[at]]), at + 3
        else:
            literal = values[at : at + 2]
            coded, at = coded + bytes([128 + len(literal), *literal]), at + len(literal)
    return bytes(coded)


def amira(path, data, style="BINARY-LITTLE-ENDIAN", codec=None, before=b""):
    body = data.astype(data.dtype.newbyteorder("<" if "LITTLE" in style else ">")).tobytes()
    if style == "ASCII":
        body = "\n".join(map(str, data.ravel())).encode()
    body = {None: bytes, "HxZip": zlib.compress, "HxByteRLE": run_lengths}[codec](body)
    box = " ".join(f"10 {10 + 4.5 * (n - 1)}" for n in data.shape[::-1])
    kind = {1: "byte", 2: "ushort"}[data.itemsize]
    header = (
        f"# Avizo {style} 2.1\n\ndefine Lattice {' '.join(map(str, data.shape[::-1]))}\n"
        f'Parameters {{\n  Units {{\n    Coordinates "µm"\n  }}\n  BoundingBox {box},\n'
        '  CoordType "uniform"\n}\n'
        + "Lattice { byte[3] Colour } @2\n"
        * bool(before)
        + f"Lattice {{ {kind} Data }} @1{f'({codec},{len(body)})' if codec else ''}\n"
        "\n# Data section follows\n"
    )
    path.write_bytes(
        header.encode() + (before and b"@2\n" + before + b"\n\n") + b"@1\n" + body + b"\n"
    )
    return path


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"style": "BINARY"},
        {"style": "ASCII"},
        {"codec": "HxZip"},
        {"before": bytes(3 * GREY.size)},
    ],
    ids=["little", "big", "text", "zip", "second field"],
)
def test_avizo(tmp_path, options):
    assert_reads(amira(tmp_path / "a.am", GREY, **options))


def test_avizo_labels_in_runs(tmp_path):
    assert_reads(amira(tmp_path / "a.am", LABELS, codec="HxByteRLE"), LABELS)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_5_is_indexed_as_matlab_does(tmp_path, compressed):
    variables = {"note": "a rock", "scan": GREY, "voxel_size_um": 4.5, "mask": LABELS > 0}
    scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=compressed)
    assert_reads(tmp_path / "a.mat", dataset="scan")
    assert_reads(tmp_path / "a.mat", LABELS, dataset="mask")


def test_matlab_7_3_is_indexed_as_matlab_does(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["scan"], file["#refs#/a"] = GREY.T, GREY
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_reads(tmp_path / "a.mat", size=None)


def itk_image(data=GREY, spacing=(0.0045,) * 3):
    image = SimpleITK.GetImageFromArray(data)
    image.SetSpacing(spacing)
    return image


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.hdr", "a.img"])
def test_nifti_as_itk_writes_it(tmp_path, name):
    SimpleITK.WriteImage(itk_image(), tmp_path / name)
    assert_reads(tmp_path / name)


def test_nifti_2_with_scaled_values(tmp_path):
    image = nibabel.Nifti2Image(GREY.T, np.diag([4.5, 4.5, 4.5, 1]))
    image.header.set_xyzt_units("micron")
    image.header.set_slope_inter(0.5, -10)
    nibabel.save(image, tmp_path / "a.nii")
    assert_reads(tmp_path / "a.nii", GREY.astype(np.float32) / 2 - 10)


def test_one_millimetre_in_nifti_is_no_voxel_size(tmp_path):
    SimpleITK.WriteImage(itk_image(spacing=(1, 1, 1)), tmp_path / "a.nii")
    assert_reads(tmp_path / "a.nii", size=None)


@pytest.mark.parametrize("order", "<>")
def test_mrc(tmp_path, order):
    with mrcfile.new(tmp_path / "a.mrc", GREY.astype(f"{order}u2")) as file:
        file.voxel_size = 45_000
    assert_reads(tmp_path / "a.mrc")


def dicom_series(folder, data=GREY, slope=None):
    """Neither the names nor the instance numbers are in order."""
    folder.mkdir()
    series = pydicom.uid.generate_uid()
    for name, index in enumerate(np.random.default_rng(1).permutation(len(data))):
        each = pydicom.Dataset()
        each.SOPClassUID, each.SeriesInstanceUID = pydicom.uid.CTImageStorage, series
        each.set_pixel_data(data[index], "MONOCHROME2", 16)
        each.InstanceNumber, each.PixelSpacing = name, [0.0045, 0.0045]
        each.ImagePositionPatient = [0, 0, f"{3 + 0.0045 * index:.4f}"]
        each.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
        if slope:
            each.RescaleSlope, each.RescaleIntercept = slope, -1000
        each.save_as(folder / f"IM{name}", enforce_file_format=True)
    (folder / "notes.txt").write_text("a rock")
    return folder


def test_a_dicom_series_is_ordered_by_position(tmp_path):
    assert_reads(dicom_series(tmp_path / "plain"))
    assert_reads(dicom_series(tmp_path / "scaled", slope=2), GREY.astype(np.float32) * 2 - 1000)


def test_a_dicom_series_with_a_gap_is_refused(tmp_path):
    folder = dicom_series(tmp_path / "series")
    middle = min(
        folder.glob("IM*"), key=lambda f: abs(pydicom.dcmread(f).ImagePositionPatient[2] - 3.009)
    )
    middle.unlink()
    with pytest.raises(drp.InputError, match="one is missing"):
        drp.read_volume(folder)


def test_dicom_of_many_frames_as_itk_writes_it(tmp_path):
    SimpleITK.WriteImage(itk_image(), tmp_path / "a.dcm")
    assert_reads(tmp_path / "a.dcm")


def vtk_image(on_cells):
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData

    image = vtkImageData()
    image.SetDimensions(*(n + on_cells for n in SHAPE[::-1]))
    holder = image.GetCellData() if on_cells else image.GetPointData()
    flow = numpy_to_vtk(np.ones((GREY.size, 3), np.float32), deep=True)
    flow.SetName("flow")
    holder.SetVectors(flow)
    for name, values, add in ("grey", GREY, holder.AddArray), ("labels", LABELS, holder.SetScalars):
        array = numpy_to_vtk(values.ravel(), deep=True)
        array.SetName(name)
        add(array)
    return image


@pytest.mark.parametrize("on_cells", [False, True])
@pytest.mark.parametrize("style", ["ASCII", "Binary"])
def test_legacy_vtk(tmp_path, on_cells, style):
    from vtkmodules.vtkIOLegacy import vtkStructuredPointsWriter

    writer = vtkStructuredPointsWriter()
    writer.SetFileName(str(tmp_path / "a.vtk"))
    writer.SetInputData(vtk_image(on_cells))
    getattr(writer, f"SetFileTypeTo{style}")()
    writer.Write()
    assert_reads(tmp_path / "a.vtk", size=None, dataset="grey")
    assert_reads(tmp_path / "a.vtk", LABELS, size=None, dataset="labels")


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
@pytest.mark.parametrize(
    ("mode", "coded"), [("Ascii", 0), ("Binary", 0), ("Appended", 0), ("Appended", 1)]
)
def test_vti(tmp_path, compressor, mode, coded):
    from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

    writer = vtkXMLImageDataWriter()
    writer.SetFileName(str(tmp_path / "a.vti"))
    writer.SetInputData(vtk_image(bool(coded)))
    getattr(writer, f"SetDataModeTo{mode}")()
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    writer.SetEncodeAppendedData(coded)
    writer.SetBlockSize(256)
    writer.Write()
    assert_reads(tmp_path / "a.vti", size=None, dataset="grey")
    assert_reads(tmp_path / "a.vti", LABELS, size=None, dataset="labels")


def test_drp_reads_its_own_vti(tmp_path):
    assert_reads(drp.write_vti(tmp_path / "a.vti", GREY, voxel_size=SIZE))
    assert_reads(drp.write_vti(tmp_path / "b.vti", LABELS > 0, voxel_size=SIZE), LABELS > 0)


def test_jpeg_slices_come_with_a_warning(tmp_path):
    smooth = ndimage.gaussian_filter(GREY / 256, 1).astype(np.uint8)
    for number, image in enumerate(smooth):
        Image.fromarray(image).save(tmp_path / f"s{number}.JPG", quality=95)
    with pytest.warns(drp.DrpWarning, match="JPEG"):
        assert np.abs(drp.read_volume(tmp_path).data - smooth.astype(int)).max() < 6
    for number, image in enumerate(GREY):
        tifffile.imwrite(tmp_path / f"s{number}.tif", image)
    assert_reads(tmp_path, size=None)


def tiff_bytes(data, **options):
    tifffile.imwrite(content := io.BytesIO(), data, **options)
    return content.getvalue()


@pytest.mark.parametrize(
    "method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
)
def test_zipped_tiffs_and_slices(tmp_path, method):
    with zipfile.ZipFile(tmp_path / "stack.zip", "w", method) as archive:
        archive.writestr("readme.txt", "A rock.")
        archive.writestr("stack.tif", tiff_bytes(GREY, compression="zlib"))
    assert_reads(tmp_path / "stack.zip", size=None)
    with zipfile.ZipFile(tmp_path / "slices.zip", "w", method) as archive:
        for number in (3, 1, 0, 2, 5, 4):
            archive.writestr(f"rock/s{number + 8}.tif", tiff_bytes(GREY[number]))
            archive.writestr(f"__MACOSX/rock/._s{number + 8}.tif", "x")
    assert_reads(tmp_path / "slices.zip", size=None)


def test_slices_in_a_tar_and_a_gzipped_stack(tmp_path):
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        for number, image in enumerate(np.tile(GREY, (3, 1, 1))):
            entry, content = tarfile.TarInfo(f"s{number}.tif"), tiff_bytes(image)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    assert_reads(tmp_path / "a.tgz", np.tile(GREY, (3, 1, 1)), size=None)
    (tmp_path / "a.tif.gz").write_bytes(gzip.compress(tiff_bytes(GREY)))
    assert_reads(tmp_path / "a.tif.gz", size=None)


@pytest.mark.parametrize("really_inverted", [False, True])
def test_pages_whose_photometric_tag_alternates(tmp_path, really_inverted):
    stack = np.repeat(255 * LABELS[:1], 6, axis=0)
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for number, image in enumerate(stack):
            sense = "miniswhite" if number % 2 else "minisblack"
            file.write(
                255 - image if really_inverted and number % 2 else image,
                photometric=sense,
                metadata=None,
            )
    if really_inverted:
        with pytest.raises(drp.InputError, match="do not follow on"):
            drp.read_volume(tmp_path / "a.tif")
    else:
        with pytest.warns(drp.DrpWarning, match="read as they are"):
            assert_reads(tmp_path / "a.tif", stack, size=None)


SIDECARS = {
    "vgi": "{volume1}\n[representation]\nsize = 11 9 6\ndatatype = unsigned integer\n"
    "bitsperelement = 16\n[file1]\nSkipHeader = 0\nFileFormat = raw\nSize = 11 9 6\n"
    "Name = D:\\old name.vol\n{volumeprimitive1}\n[geometry]\nresolution = 0.0045 0.0045 0.0045\n"
    "unit = mm\n{scene}\n[resolution]\nresolution = 1 1 1\n",
    "pcr": "[ImageData]\nPCA_File=a.pca\n[VolumeData]\nVolume_SizeX=11\nVolume_SizeY=9\n"
    "Volume_SizeZ=6\nVoxelSizeRec=0.00450000\nFormat=5\nVOL_File=S:\\scans\\a.vol\n",
    "xtekct": "[XTekCT]\nName=a\nVoxelsX=11\nVoxelsY=9\nVoxelsZ=6\nVoxelSizeX=0.0045\n"
    "VoxelSizeY=0.0045\nVoxelSizeZ=0.0045\nProjections=20\nUnits=mm\n",
}


@pytest.mark.parametrize("kind", SIDECARS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_volume_is_described_by_the_file_beside_it(tmp_path, kind, encoding):
    GREY.tofile(tmp_path / "a.vol")
    (tmp_path / f"a.{kind}").write_text(SIDECARS[kind], encoding, newline="\r\n")
    for path in tmp_path / "a.vol", tmp_path / f"a.{kind}", tmp_path:
        assert_reads(path)


def test_nikon_slices_have_a_voxel_size_and_its_projections_are_refused(tmp_path):
    (tmp_path / "a.xtekct").write_text(SIDECARS["xtekct"])
    for number in range(1, 22):
        tifffile.imwrite(tmp_path / f"a_{number:04}.tif", GREY[0])
    with pytest.raises(drp.InputError, match="projections"):
        drp.read_volume(tmp_path)
    for file in tmp_path.glob("*.tif"):
        file.unlink()
    for number, image in enumerate(GREY):
        tifffile.imwrite(tmp_path / f"slice{number}.tif", image)
    assert_reads(tmp_path)


def test_a_skyscan_folder_gives_its_slices_and_never_its_projections(tmp_path):
    taken = "[Acquisition]\nNumber of Files=  40\nNumber of Rows= 5\nNumber of Columns= 12\n"
    taken += "Image Pixel Size (um)=2.25\n"
    (tmp_path / "rock_.log").write_text(taken)
    for number in range(40):
        tifffile.imwrite(tmp_path / f"rock_{number:08}.tif", np.zeros((5, 12), np.uint16))
    with pytest.raises(drp.InputError, match="projections"):
        drp.read_volume(tmp_path)
    (tmp_path / "rock__rec.log").write_text(
        f"{taken}[Reconstruction]\nSection to Section Step=1\nResult Image Width (pixels)=11\n"
        "Result Image Height (pixels)=9\nPixel Size (um)=4.50000\n"
    )
    for number, image in enumerate(GREY, start=73):
        tifffile.imwrite(tmp_path / f"rock__rec{number:08}.tif", image)
    tifffile.imwrite(tmp_path / "rock__rec_spr.tif", GREY[0])
    for path in tmp_path, tmp_path / "*_rec0*.tif", tmp_path / "rock__rec.log":
        assert_reads(path)


def test_the_name_of_a_raw_file_suggests_its_shape(tmp_path):
    GREY.tofile(tmp_path / "berea_2d25um_11x9x6_16bit.raw")
    with pytest.raises(drp.InputError, match="--shape 6,9,11 --dtype uint16"):
        drp.read_volume(tmp_path / "berea_2d25um_11x9x6_16bit.raw")


@pytest.mark.parametrize("name", ["a.dat", "geometry", "a.dat.gz"])
def test_a_list_of_numbers_is_never_read_as_bytes(tmp_path, name):
    cube = np.resize(LABELS, (8, 8, 8))
    text = "".join(f"{value}\n" for value in cube.ravel()).encode()
    (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    with pytest.raises(drp.InputError, match=r"text.*--shape 8,8,8"):
        drp.read_volume(tmp_path / name)
    with pytest.raises(drp.InputError, match="512 values"):
        drp.read_volume(tmp_path / name, shape=(16, 8, 8))
    assert_reads(tmp_path / name, cube, size=None, shape=(8, 8, 8))


def anu_block(path, first, end, classic):
    attributes = {"zdim_total": len(GREY), "zdim_range": np.array([first, end - 1], "i4")}
    attributes |= {"voxel_size_xyz": np.full(3, 0.0045, "f4"), "voxel_unit": "mm"}
    attributes["number_of_files"] = 1 if end - first == len(GREY) else 3
    values = GREY[first:end].view(np.int16)
    if classic:
        with scipy.io.netcdf_file(path, "w") as file:
            for name, length in zip("zyx", values.shape, strict=True):
                file.createDimension(name, length)
            file.createVariable("tomo", "h", tuple("zyx"))[:] = values
            for name, value in attributes.items():
                setattr(file, name, value)
    else:
        with h5py.File(path, "w") as file:
            file["tomo"] = values
            file.attrs.update(attributes)
    return path


@pytest.mark.parametrize("classic", [False, True])
def test_anu_netcdf_is_unsigned_in_one_file_or_in_blocks(tmp_path, classic):
    assert_reads(anu_block(tmp_path / "tomo.nc", 0, 6, classic))
    (folder := tmp_path / "tomo_nc").mkdir()
    for number, ends in enumerate([(0, 3), (3, 5), (5, 6)]):
        anu_block(folder / f"block{number:08}.nc", *ends, classic)
    assert_reads(folder)
    with pytest.warns(drp.DrpWarning, match="one of 3 blocks"):
        drp.read_volume(folder / "block00000000.nc")
    (folder / "block00000002.nc").unlink()
    with pytest.raises(drp.InputError, match="block is missing"):
        drp.read_volume(folder)


@pytest.mark.parametrize("said", ["true", np.bytes_("True"), True])
def test_unsigned_is_honoured(tmp_path, said):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["scan"] = GREY.view(np.int16)
        file["scan"].attrs["_Unsigned"] = said
    assert_reads(tmp_path / "a.nc", size=None)


@pytest.mark.filterwarnings("ignore:.*taken as mm")
@pytest.mark.parametrize(
    ("lines", "padding", "end"),
    [
        ("ElementSpacing = -0.002 0.003 -0.004", 0, b""),
        ("BinaryDataByteOrderMSB = False\nElementByteOrderMSB = True", 0, b""),
        ("ElementByteOrderMSB = False\nBinaryDataByteOrderMSB = True", 0, b""),
        ("TransformMatrix = 0 1 0 -1 0 0 0 0 1", 0, b""),
        ("HeaderSize = 400", 400, b""),
        ("BinaryData = True", 0, b"\n"),
    ],
)
def test_metaimage_is_read_as_itk_reads_it(tmp_path, lines, padding, end):
    header = f"ObjectType = Image\nNDims = 3\nDimSize = 11 9 6\n{lines}\n"
    header += "ElementType = MET_USHORT\nElementDataFile = LOCAL\n"
    (tmp_path / "a.mha").write_bytes(header.encode().ljust(padding) + GREY.tobytes() + end)
    image, scan = SimpleITK.ReadImage(tmp_path / "a.mha"), drp.read_volume(tmp_path / "a.mha")
    np.testing.assert_array_equal(scan.data, SimpleITK.GetArrayFromImage(image))
    if scan.spacing or "Spacing" in lines:
        assert scan.spacing == pytest.approx(np.abs(image.GetSpacing()[::-1]) / 1000)


def test_a_sheared_metaimage_is_refused(tmp_path):
    image = itk_image()
    image.SetDirection([1, 0.3, 0, 0, 1, 0, 0, 0, 1])
    SimpleITK.WriteImage(image, tmp_path / "a.mha")
    with pytest.raises(drp.InputError, match="sheared"):
        drp.read_volume(tmp_path / "a.mha")


def test_the_spacing_in_itks_hdf5_lists_x_first(tmp_path):
    SimpleITK.WriteImage(itk_image(spacing=(0.002, 0.003, 0.004)), tmp_path / "a.h5")
    with pytest.warns(drp.DrpWarning, match="taken as mm"):
        assert drp.read_volume(tmp_path / "a.h5").spacing == pytest.approx((4e-6, 3e-6, 2e-6))


@pytest.mark.parametrize("microns", [10.6, 10.5833, 21.2, 42.33])
def test_an_imagej_stack_in_cm_is_not_taken_for_a_print_resolution(tmp_path, microns):
    about = {"unit": "cm", "spacing": microns / 1e4, "axes": "ZYX"}
    tifffile.imwrite(
        tmp_path / "a.tif", GREY, imagej=True, resolution=2 * [1e4 / microns], metadata=about
    )
    assert_reads(tmp_path / "a.tif", size=microns * 1e-6)


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
def test_public_files(data_file):
    """The right values are those that each file's own library gives."""

    def read(name, **options):
        return drp.read_volume(data_file(f"scan-samples/{name}"), **options)

    assert np.count_nonzero(read("374_06_00_256.mat").data == 0) == 1_684_755
    assert read("testscalar.am").data.shape == (8, 6, 4)
    runs = read("test9.am").data
    assert (runs.shape, runs.any()) == ((284,) * 3, False)
    tomogram = read("tomoLoRes_SS.nc")
    assert (tomogram.data.dtype, tomogram.data.max()) == (np.uint16, 5999)
    assert tomogram.voxel_size == pytest.approx(33.743e-6, rel=1e-4)
    assert read("tomoHiRes_SS_nc").data.shape == (100, 200, 300)
    assert read("geo_cavity.dat", shape=(50, 50, 50)).data.mean() == pytest.approx(0.0968, abs=1e-4)
    cylinder = read("100_cylinder_r40.tif").data
    np.testing.assert_array_equal(cylinder[0], cylinder[1])
    assert read("artifib.vtk").data.shape == (50, 50, 50)
