import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import drp
from drp.viz.scan import _scenes

pytestmark = pytest.mark.usefixtures("opengl")

SHAPE = (12, 16, 24)
STUDY = SimpleNamespace(
    unit="mD",
    table=pd.DataFrame(
        {
            **{"origin0": [0, 4, 2], "origin1": [8, 0, 2], "origin2": [16, 2, 2], "size": 8},
            **{"axis": 0, "porosity": 0.2, "converged": True, "k_md": [10.0, 1000, 0]},
            **{"k_voxel": [1.0, 100, 0], "k_m2": [4e-12, 4e-10, 0]},
        }
    ),
)


@pytest.fixture(autouse=True)
def off_screen(pyvista, monkeypatch):
    monkeypatch.setattr(pyvista, "OFF_SCREEN", True)
    close_all = pyvista.close_all
    yield
    close_all()


@pytest.fixture(scope="module")
def rock(make_blobs):
    return drp.Rock(make_blobs(SHAPE, 0.5), "2 um")


@pytest.fixture(scope="module")
def flow(rock):
    return drp.permeability(rock, 2, fields=True, pressure_drop=50)


def mesh_of(plotter, name):
    return plotter.actors[name].mapper.dataset


def planes_of(plotter):
    return [mesh_of(plotter, name) for name in plotter.actors if name.startswith("plane")]


@pytest.fixture
def scene(request, rock, flow):
    result = {"pressure": flow, "streamlines": flow, "subvolumes": STUDY}.get(request.param, rock)
    return lambda **options: getattr(drp, f"view_{request.param}")(result, **options)


every_scene = pytest.mark.parametrize(
    "scene",
    ["pores", "slices", "cutaway", "connectivity", "pressure", "streamlines", "subvolumes"],
    indirect=True,
)


@every_scene
def test_a_scene_is_a_plotter_and_a_picture_that_fits_its_frame(pyvista, scene, tmp_path):
    assert isinstance(scene(screenshot=tmp_path / "a.png"), pyvista.Plotter)
    picture = np.array(Image.open(tmp_path / "a.png").convert("RGB"), int)
    assert (np.ptp(picture, axis=2) > 40).mean() > 0.01
    assert all((edge == 255).all() for edge in (*picture[[0, -1]], picture[:, [0, -1]]))


@every_scene
def test_without_opengl_a_scene_warns_and_gives_a_flat_figure(scene, tmp_path, monkeypatch):
    monkeypatch.setattr(_scenes, "working_window", lambda: None)
    with pytest.warns(drp.DrpWarning, match="need OpenGL"):
        flat = scene(screenshot=tmp_path / "a.png")
    assert np.array(Image.open(tmp_path / "a.png").convert("L")).std() > 10
    with pytest.raises(AttributeError, match="need OpenGL"):
        flat.add_mesh  # noqa: B018


@pytest.mark.skipif(sys.platform != "linux", reason="takes OpenGL away in the manner of Linux")
def test_the_interpreter_outlives_a_machine_where_vtk_cannot_draw(tmp_path):
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    environment |= {
        "VTK_DEFAULT_OPENGL_WINDOW": "vtkEGLRenderWindow",
        "__EGL_VENDOR_LIBRARY_FILENAMES": str(tmp_path / "none.json"),
    }
    script = "import drp, numpy; drp.view_pores(numpy.ones((4, 5, 6), bool), screenshot='a.png')"
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert run.returncode == 0
    assert b"need OpenGL" in run.stderr
    assert (tmp_path / "a.png").exists()


def test_a_missing_pyvista_is_reported_with_its_install_command(rock, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvista", None)
    with pytest.raises(drp.InputError, match=r'pip install "\.\[viz\]"'):
        drp.view_pores(rock)


@pytest.mark.parametrize("resolution", [200, 25])
def test_a_pore_keeps_its_place_and_volume_even_when_decimated(resolution):
    pores = np.zeros((41, 50, 63), bool)
    pores[:20, 10:40, 30:] = True
    mesh = mesh_of(drp.view_pores(pores, voxel_size="2 um", resolution=resolution), "pores")
    np.testing.assert_allclose(mesh.bounds, [60, 126, 20, 80, 0, 40], atol=2)
    assert mesh.volume == pytest.approx(pores.sum() * 8, rel=0.05)


def test_isolated_pores_are_told_from_connected_ones():
    pores = np.zeros(SHAPE, bool)
    pores[2:6, :, 2:6] = pores[6:10, 4:8, 14:20] = True
    plotter = drp.view_connectivity(pores, axis=1)
    np.testing.assert_allclose(mesh_of(plotter, "connected").center, [4, 8, 4], atol=0.1)
    np.testing.assert_allclose(mesh_of(plotter, "isolated").center, [17, 6, 8], atol=0.1)
    assert "connected" not in drp.view_connectivity(pores, axis=0).actors


def test_slices_show_each_voxel_at_its_own_place():
    data = np.arange(np.prod(SHAPE)).reshape(SHAPE)
    planes = planes_of(drp.view_slices(drp.Volume(data, spacing=(6e-6, 2e-6, 3e-6)), (3, 5, -2)))
    for axis, (plane, index) in enumerate(zip(planes, (3, 5, 22), strict=True)):
        voxels = (plane.cell_centers().points[:, ::-1] / (6, 2, 3)).astype(int)
        assert (voxels[:, axis] == index).all()
        np.testing.assert_array_equal(plane["values"], data[tuple(voxels.T)])


@pytest.mark.parametrize("corner", [(4, 5, 9), (0, 15, 23), (11, 3, 0)])
def test_a_cutaway_is_a_closed_skin_of_the_voxels_that_remain(corner):
    data = np.arange(np.prod(SHAPE)).reshape(SHAPE)
    planes = planes_of(drp.view_cutaway(data, corner))
    # Cutting a corner from a box leaves its area as it was.
    assert sum(plane.n_cells for plane in planes) == 2 * (12 * 16 + 16 * 24 + 12 * 24)
    for plane in planes:
        voxels = np.transpose(np.unravel_index(plane["values"].astype(int), SHAPE))
        offsets = np.abs(plane.cell_centers().points[:, ::-1] - voxels - 0.5)
        np.testing.assert_allclose(offsets.sum(axis=1), 0.5)
        assert not ((voxels[:, 0] > corner[0]) & (voxels[:, 1:] < corner[1:]).all(axis=1)).any()


def test_the_pressure_in_a_duct_falls_linearly():
    flow = drp.permeability(np.ones(SHAPE, bool), 2, fields=True, pressure_drop=48)
    mesh = mesh_of(drp.view_pressure(flow), "pressure")
    # Half a voxel is 1 Pa.
    np.testing.assert_allclose(mesh["pressure"], 48 - 2 * mesh.points[:, 0], atol=1.1)


def test_streamlines_in_a_slit_have_the_speed_of_poiseuille_flow():
    pores = np.ones((22, 6, 30), bool)
    pores[[0, -1]] = False
    flow = drp.permeability(pores, 2, boundary="periodic", fields=True, voxel_size="1 um")
    plotter = drp.view_streamlines(flow, 40)
    tubes = mesh_of(plotter, "streamlines")
    peak = 1 / 30e-6 * 10e-6**2 / (2 * 1e-3) * 1e3
    assert list(plotter.scalar_bars.keys()) == ["Speed (mm/s)"]
    expected = peak * (1 - ((tubes.points[:, 2] - 11) / 10) ** 2)
    np.testing.assert_allclose(tubes["speed"], expected, atol=0.12 * peak)
    assert tubes["speed"].max() == pytest.approx(peak, rel=0.01)


def test_periodic_streamlines_stay_in_the_box(rock):
    flow = drp.permeability(rock.pores, 2, boundary="periodic", fields=True)
    assert min(line.min() for line in drp.streamlines(flow, 100).points) < -1
    points = mesh_of(drp.view_streamlines(flow, 100), "streamlines").points[:, ::-1]
    assert ((points > -0.1) & (points < np.add(SHAPE, 0.1))).all()


def test_a_blocked_flow_gives_an_empty_box():
    pores = np.ones(SHAPE, bool)
    pores[5] = False
    flow = drp.permeability(pores, fields=True)
    for view in (drp.view_pressure, drp.view_streamlines):
        texts = [getattr(actor, "input", "") for actor in view(flow).actors.values()]
        assert any("nothing flows" in str(text) for text in texts)


def test_each_subvolume_stands_at_its_origin_with_its_permeability(rock):
    plotter = drp.view_subvolumes(STUDY, rock)
    boxes = mesh_of(plotter, "solved boxes")
    tight = boxes.points[boxes["k"] == 10]
    np.testing.assert_allclose([tight.min(0), tight.max(0)], [[32, 16, 0], [48, 32, 16]], atol=0.2)
    np.testing.assert_allclose(mesh_of(plotter, "unsolved").center, 12, atol=0.1)
    with pytest.raises(drp.InputError, match="rock that the study was run on"):
        drp.view_subvolumes(STUDY, rock.pores[:8])


def test_what_cannot_be_shown_is_named(rock, flow):
    for call, message in [
        (lambda: drp.view_pressure(rock), "fields=True"),
        (lambda: drp.view_streamlines(drp.permeability(rock)), "fields=True"),
        (lambda: drp.view_slices(rock, (0, 16, 0)), "axis 1 must be 0 to 15"),
        (lambda: drp.view_slices(flow, field="heat"), "'speed' or 'pressure'"),
        (lambda: drp.view_pores(rock, screenshot="a.doc"), r"end the name in \.png"),
        (lambda: drp.view_subvolumes(rock), "Expected a study"),
    ]:
        with pytest.raises(drp.InputError, match=message):
            call()
