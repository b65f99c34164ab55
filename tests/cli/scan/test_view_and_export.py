import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from drp.cli._main import main
from drp.viz.scan import _renderer


@pytest.fixture
def run(tmp_path, monkeypatch, small_rock):
    monkeypatch.chdir(tmp_path)
    np.save("rock.npy", np.where(small_rock, 0, 255).astype(np.uint8))

    def invoke(command, options):
        return CliRunner().invoke(main, f"{command} rock.npy --voxel-size 5um {options}")

    return invoke


@pytest.mark.parametrize(
    "options", ["--scene cutaway", "--pore-value 0 --scene pressure --axis 1", "--pore-value 0"]
)
def test_view_writes_a_picture(opengl, run, options):
    result = run("view", f"{options} --out a.png")
    assert result.exit_code == 0, result.output
    assert np.array(Image.open("a.png").convert("L")).std() > 10
    assert "exists already" in run("view", f"{options} --out a.png").stderr


def test_view_without_a_screen_asks_for_a_file(pyvista, run, monkeypatch):
    monkeypatch.setattr(_renderer, "working_window", lambda: "vtkEGLRenderWindow")
    result = run("view", "--pore-value 0")
    assert result.exit_code == 2
    assert "--out view.png" in result.stderr


def test_export_writes_the_scan_the_rock_the_flow_or_the_surface(pyvista, run, small_rock):
    run("export", "--out scan.vti")
    assert pyvista.read("scan.vti")["values"].max() == 255
    run("export", "--pore-value 0 --out rock.vti")
    assert pyvista.read("rock.vti")["pores"].sum() == small_rock.sum()
    run("export", "--pore-value 0 --flow --axis 2 --out flow.vti")
    grid = pyvista.read("flow.vti")
    assert grid["velocity"].mean(axis=0).argmax() == 0
    assert grid["pores"].sum() == small_rock.sum()
    run("export", "--pore-value 0 --unit um --out rock.stl")
    np.testing.assert_allclose(pyvista.read("rock.stl").bounds[1::2], [110, 100, 120], rtol=1e-4)


@pytest.mark.parametrize("options", ["--flow --out a.stl", "--unit mm --out a.vti", "--out a.obj"])
def test_export_refuses_what_the_format_cannot_hold(run, options):
    result = run("export", f"--pore-value 0 {options}")
    assert result.exit_code == 2
    assert ".vti" in result.stderr
