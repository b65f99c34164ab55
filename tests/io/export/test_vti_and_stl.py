"""The files are read back by VTK, which is what ParaView reads them with."""

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import drp

SHAPE = (9, 12, 17)


def voxels_of(grid, steps):
    """The NumPy index of each cell, from nothing but where VTK puts it."""
    return tuple((grid.cell_centers().points[:, ::-1] / steps).astype(int).T)


@pytest.mark.parametrize(("axis", "direction"), [(0, 2), (1, 1), (2, 0)])
def test_flow_along_each_axis_runs_the_right_way_at_darcys_speed(
    pyvista, tmp_path, axis, direction
):
    pores = np.ones(SHAPE, bool)
    pores[2:4, 3:7, 4:6] = False
    flow = drp.permeability(pores, axis, voxel_size="2 um", fields=True, pressure_drop=30)
    grid = pyvista.read(drp.write_vti(tmp_path / "flow.vti", flow))

    np.testing.assert_allclose(grid.bounds, [0, 34e-6, 0, 24e-6, 0, 18e-6])
    length = SHAPE[axis] * 2e-6
    mean = grid["velocity"].mean(axis=0, dtype=float)
    assert mean[direction] == pytest.approx(flow.m2 * 30 / length / 1e-3, rel=5e-3)
    assert np.abs(np.delete(mean, direction)).max() < 0.05 * mean[direction]

    centres, wet = grid.cell_centers().points, grid["connected_pores"] == 1
    design = np.column_stack([centres[wet], np.ones(wet.sum())])
    gradient = np.linalg.lstsq(design, grid["pressure"][wet], rcond=None)[0][:3]
    assert np.argmin(gradient) == direction
    assert gradient[direction] == pytest.approx(-30 / length, rel=0.25)
    np.testing.assert_allclose(centres[~wet].mean(axis=0), [10e-6, 10e-6, 6e-6])
    assert np.isnan(grid["pressure"][~wet]).all()
    where = voxels_of(grid, 2e-6)
    np.testing.assert_array_equal(grid["velocity"], flow.velocity[where][:, ::-1])


@given(
    arrays.arrays(
        st.sampled_from(["u1", "i1", ">u2", "<i2", "u4", "i8", "f2", ">f4", "f8"]),
        arrays.array_shapes(min_dims=3, max_dims=3, min_side=2, max_side=5),
        elements=st.integers(0, 120),
    )
)
def test_every_voxel_lands_at_its_own_place(pyvista, tmp_path_factory, data):
    spacing = (7e-6, 2e-6, 3e-6)
    path = tmp_path_factory.mktemp("vti") / "scan.vti"
    grid = pyvista.read(drp.write_vti(path, drp.Volume(data, spacing=spacing)))
    assert grid.n_cells == data.size
    np.testing.assert_array_equal(grid["values"], data[voxels_of(grid, spacing)])


def test_a_scan_that_stays_in_its_file_is_written_whole(pyvista, tmp_path):
    data = np.random.default_rng(0).integers(0, 60000, (70, 6, 9), np.uint16)
    tifffile.imwrite(tmp_path / "scan.tif", data)
    scan = drp.read_volume(tmp_path / "scan.tif", lazy=True)
    grid = pyvista.read(drp.write_vti(tmp_path / "scan.vti", scan))
    np.testing.assert_array_equal(grid["values"], data[voxels_of(grid, 1)])


def test_further_arrays_keep_their_names_and_directions(pyvista, tmp_path, small_rock):
    along_axis_0 = np.broadcast_to([1.0, 0, 0], (*small_rock.shape, 3))
    name = 'φ <a> & "b"'
    path = drp.write_vti(tmp_path / "a.vti", small_rock, arrays={name: along_axis_0})
    grid = pyvista.read(path)
    np.testing.assert_array_equal(grid["pores"], small_rock[voxels_of(grid, 1)])
    assert (grid[name] == [0, 0, 1]).all()


def triangles_in(path):
    record = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    triangles = np.fromfile(path, record, offset=84)
    assert len(triangles) == np.fromfile(path, "<u4", 1, offset=80)[0]
    return triangles


def test_the_surface_of_a_ball_has_its_volume_and_its_place(pyvista, tmp_path):
    centre = np.array([35.0, 14.0, 20.0])
    ball = np.square(np.indices((50, 30, 40)).T + 0.5 - centre).sum(axis=-1).T <= 12**2
    path = drp.write_stl(tmp_path / "ball.stl", ball, voxel_size="10 um", unit="mm")
    mesh = pyvista.read(path)
    assert mesh.volume == pytest.approx(4 / 3 * np.pi * 0.12**3, rel=0.01)
    np.testing.assert_allclose(mesh.center, 0.01 * centre[::-1], rtol=1e-5)
    triangles = triangles_in(path)
    outwards = triangles["corners"].mean(axis=1) - mesh.center
    assert ((triangles["normal"] * outwards).sum(axis=1) > 0).all()


@given(st.integers(0, 1000), st.sampled_from(["pore", "solid"]))
def test_any_surface_is_closed_and_faces_outwards(tmp_path_factory, seed, phase):
    pores = np.random.default_rng(seed).random((40, 4, 5)) < 0.5
    path = drp.write_stl(tmp_path_factory.mktemp("stl") / "a.stl", pores, phase=phase)
    corners = triangles_in(path)["corners"]
    numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)[1].reshape(-1, 3)
    edges = np.stack([numbers, np.roll(numbers, 1, axis=1)], axis=-1).reshape(-1, 2).tolist()
    assert sorted(edges) == sorted(edge[::-1] for edge in edges)
    assert np.linalg.det(corners.astype(float)).sum() > 0


def test_the_two_phases_fill_the_box_in_metres(tmp_path):
    pores = np.zeros((40, 30, 50), bool)
    pores[:, :, :20] = True
    for phase, share in [("pore", 0.4), ("solid", 0.6)]:
        path = drp.write_stl(tmp_path / f"{phase}.stl", pores, phase=phase, voxel_size="1 mm")
        volume = np.linalg.det(triangles_in(path)["corners"].astype(float)).sum() / 6
        assert volume == pytest.approx(share * 0.04 * 0.03 * 0.05, rel=0.005)


@pytest.mark.parametrize(
    ("write", "name", "options", "message"),
    [
        (drp.write_vti, "a.vtk", {}, "end the name in .vti"),
        (drp.write_vti, "a.vti", {"arrays": {"b": np.ones(3)}}, "in the shape"),
        (drp.write_vti, "a.vti", {"arrays": {"pores": np.ones(SHAPE)}}, "cannot be named"),
        (drp.write_stl, "a.stl", {"unit": "mm"}, "need the voxel size"),
        (drp.write_stl, "a.stl", {"unit": "mile"}, "unit must be"),
        (drp.write_stl, "a.stl", {"phase": "solid"}, "has no solid"),
        (drp.write_stl, "a.stl", {"phase": "oil"}, "phase must be"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, write, name, options, message):
    with pytest.raises(drp.InputError, match=message):
        write(tmp_path / name, np.ones(SHAPE, bool), **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("write", "name"), [(drp.write_vti, "a.vti"), (drp.write_stl, "a.stl")])
def test_a_file_is_replaced_only_on_request(tmp_path, small_rock, write, name):
    (path := tmp_path / name).write_bytes(b"mine")
    with pytest.raises(drp.InputError, match="exists already"):
        write(path, small_rock)
    assert path.read_bytes() == b"mine"
    assert write(path, small_rock, overwrite=True).stat().st_size > 1000
