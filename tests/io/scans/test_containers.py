import json
import pickle
import shutil
import sys
import zipfile

import h5py
import numpy as np
import pytest
import zarr

import drp

SCAN = np.random.default_rng(0).integers(1, 60000, (5, 6, 7)).astype(np.uint16)


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array, compression="gzip")


def write_zarr(version):
    def write(path, arrays):
        group = zarr.create_group(path, zarr_format=version)
        for name, array in arrays.items():
            group.create_array(name, data=array)

    return write


CONTAINERS = {
    "a.h5": write_hdf5,
    "v2.zarr": write_zarr(2),
    "v3.zarr": write_zarr(3),
    "a.npz": lambda path, arrays: np.savez(path, **arrays),
    "small.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_the_only_volume_in_a_container_is_found(tmp_path, name):
    arrays = {"ct/rock": SCAN[None].astype(">u2"), "preview": SCAN[0], "angles": np.arange(9.0)}
    CONTAINERS[name](tmp_path / name, arrays)
    np.testing.assert_array_equal(drp.read_volume(tmp_path / name).data, SCAN, strict=True)
    lazy = drp.read_volume(tmp_path / name, lazy=True).data
    np.testing.assert_array_equal(lazy[::-2, 1, 2::3], SCAN[::-2, 1, 2::3])


@pytest.mark.parametrize("name", CONTAINERS)
def test_of_two_volumes_neither_is_guessed(tmp_path, name):
    CONTAINERS[name](tmp_path / name, {"grey": SCAN, "pores": SCAN < 9999})
    with pytest.raises(drp.InputError, match=r"grey \(5, 6, 7\), pores.*dataset="):
        drp.read_volume(tmp_path / name)
    with pytest.raises(drp.InputError, match="no numeric array 'mask'"):
        drp.read_volume(tmp_path / name, dataset="mask")
    pores = drp.read_volume(tmp_path / name, dataset="/pores").data
    np.testing.assert_array_equal(pores, SCAN < 9999, strict=True)


def write_netcdf(path, z, **attributes):
    with h5py.File(path, "w") as file:
        rock = file.create_dataset("rock", data=SCAN.view(np.int16))
        rock.attrs.update(attributes)
        for axis, (name, at) in enumerate(
            {"z": z, "y": -2.5 * np.arange(6), "x": 2.5 * np.arange(7)}.items()
        ):
            file[name] = np.float32(at) + 1000
            file[name].attrs["units"] = np.bytes_("µm".encode())
            file[name].make_scale(name)
            rock.dims[axis].attach_scale(file[name])


def test_netcdf_gives_its_coordinates_and_unpacked_values(tmp_path):
    write_netcdf(
        tmp_path / "a.nc", 2.5 * np.arange(5), _Unsigned="true", scale_factor=0.5, add_offset=1
    )
    scan = drp.read_volume(tmp_path / "a.nc")
    np.testing.assert_array_equal(scan.data, SCAN / 2 + 1)
    assert scan.voxel_size == pytest.approx(2.5e-6)


def test_uneven_coordinates_and_missing_voxels_are_reported(tmp_path):
    write_netcdf(tmp_path / "a.nc", [0, 1, 2, 3, 10], _FillValue=SCAN.view(np.int16)[4, 0, 0])
    with pytest.raises(drp.InputError, match="unevenly spaced"):
        drp.read_volume(tmp_path / "a.nc")
    with pytest.warns(drp.DrpWarning, match="marks as missing"):
        drp.read_volume(tmp_path / "a.nc", voxel_size="1 um")


def write_ome_zarr(path, version, channels):
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "nanometer"} for name in "zyx"]
    image = {
        "axes": axes,
        "datasets": [
            {
                "path": f"s{n}",
                "coordinateTransformations": [{"type": "scale", "scale": [1, n, n, n]}],
            }
            for n in (1, 2)
        ],
        "coordinateTransformations": [{"type": "scale", "scale": [1, 40, 40, 40]}],
    }
    attributes = {"multiscales": [image]} if version == 2 else {"ome": {"multiscales": [image]}}
    group = zarr.create_group(path, zarr_format=version, attributes=attributes)
    for n in (1, 2):
        group.create_array(f"s{n}", data=np.stack([SCAN[::n, ::n, ::n]] * channels))


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr_gives_its_finest_level_and_each_level_its_own_scale(tmp_path, version):
    write_ome_zarr(tmp_path / "a.zarr", version, channels=1)
    scan = drp.read_volume(tmp_path / "a.zarr")
    np.testing.assert_array_equal(scan.data, SCAN, strict=True)
    assert scan.voxel_size == pytest.approx(40e-9)
    assert drp.read_volume(tmp_path / "a.zarr/s2").voxel_size == pytest.approx(80e-9)
    assert drp.read_volume(tmp_path / "a.zarr", dataset="s2").voxel_size == pytest.approx(80e-9)
    write_ome_zarr(tmp_path / "two.zarr", version, channels=2)
    with pytest.raises(drp.InputError, match="several channels"):
        drp.read_volume(tmp_path / "two.zarr")


def test_arrays_that_were_never_written_are_refused(tmp_path):
    huge = {"shape": (10**5,) * 3, "dtype": "u1"}
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("plain", **huge)
        file.create_dataset("chunked", chunks=(64,) * 3, **huge)
    zarr.create_array(tmp_path / "a.zarr", chunks=(64,) * 3, **huge)
    for name, dataset in [("a.h5", "plain"), ("a.h5", "chunked"), ("a.zarr", None)]:
        with pytest.raises(drp.InputError, match="holds no voxels"):
            drp.read_volume(tmp_path / name, dataset=dataset)


def test_lost_chunks_are_reported(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", data=SCAN, chunks=(1, 6, 7))
    shutil.rmtree(tmp_path / "a.zarr/c/3")
    with pytest.warns(drp.DrpWarning, match="only 4 of its 5 chunks"):
        drp.read_volume(tmp_path / "a.zarr")


def test_a_whole_sharded_store_is_read_without_a_warning(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", data=SCAN, chunks=(2, 2, 2), shards=(4, 4, 4))
    np.testing.assert_array_equal(drp.read_volume(tmp_path / "a.zarr").data, SCAN)


def test_a_truncated_hdf5_file_is_refused(tmp_path):
    write_hdf5(tmp_path / "a.h5", {"rock": SCAN})
    (tmp_path / "a.h5").write_bytes((tmp_path / "a.h5").read_bytes()[:-50])
    with pytest.raises(drp.InputError, match="truncated"):
        drp.read_volume(tmp_path / "a.h5")


def test_numpy_headers_that_claim_petabytes_are_refused(tmp_path):
    with open(tmp_path / "a.npy", "wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (10**5,) * 3}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "a.npy", "a.npy")
    for name in ("a.npy", "a.npz"):
        with pytest.raises(drp.InputError, match="truncated"):
            drp.read_volume(tmp_path / name)


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_no_container_is_unpickled(tmp_path):
    trap = Touch(tmp_path / "ran")
    np.savez(tmp_path / "only.npz", rock=np.full((2, 2, 2), trap))
    with pytest.raises(drp.InputError, match="Python objects"):
        drp.read_volume(tmp_path / "only.npz")
    np.savez(tmp_path / "beside.npz", rock=SCAN, voxel_size=np.array(trap))
    np.testing.assert_array_equal(drp.read_volume(tmp_path / "beside.npz").data, SCAN)

    store = tmp_path / "a.zarr"
    zarr.create_array(store, data=SCAN, zarr_format=2)
    header = json.loads((store / ".zarray").read_text()) | {"compressor": {"id": "pickle"}}
    (store / ".zarray").write_text(json.dumps(header))
    (store / "0.0.0").write_bytes(pickle.dumps(trap))
    with pytest.raises(drp.InputError, match="pickled"):
        drp.read_volume(store)
    assert not trap.path.exists()


@pytest.mark.parametrize(("name", "module"), [("a.h5", "h5py"), ("v3.zarr", "zarr")])
def test_a_missing_extra_gives_its_install_command(tmp_path, monkeypatch, name, module):
    CONTAINERS[name](tmp_path / name, {"rock": SCAN})
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(drp.InputError, match=r'pip install "\.\[formats\]"'):
        drp.read_volume(tmp_path / name)
