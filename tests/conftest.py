import importlib.util
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from scipy import ndimage

# The first example may have to compile a kernel, so there is no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_file():
    """Finds a file of the real data. Skips without DRP_DATA; with it, a missing file fails."""
    if not os.environ.get("DRP_DATA"):
        pytest.skip("needs real data: set DRP_DATA to the folder that holds it")

    def find(name):
        path = Path(os.environ["DRP_DATA"]).resolve() / name
        if not path.exists():
            pytest.fail(f"DRP_DATA is set, but {path} is missing")
        return path

    return find


@pytest.fixture(scope="session")
def make_blobs():
    """Makes a smooth random pore space that wraps round every axis."""

    def make(shape, porosity=0.35, seed=0, width=1.5):
        noise = np.random.default_rng(seed).normal(size=shape)
        smooth = ndimage.gaussian_filter(noise, width, mode="wrap")
        return smooth < np.quantile(smooth, porosity)

    return make


@pytest.fixture(scope="session")
def small_rock(make_blobs):
    pores = make_blobs((24, 20, 22))
    pores.flags.writeable = False
    return pores


@pytest.fixture(scope="session")
def lacking():
    """Skips a test for want of a program. Under DRP_NO_SKIPS, as in CI, it fails instead."""
    return pytest.fail if os.environ.get("DRP_NO_SKIPS") else pytest.skip


@pytest.fixture(scope="session")
def pyvista(lacking):
    if importlib.util.find_spec("pyvista") is None:
        lacking('needs PyVista: pip install ".[viz]"')
    return importlib.import_module("pyvista")


@pytest.fixture(scope="session")
def opengl(pyvista, lacking):
    from drp.viz.scan._renderer import working_window

    if working_window() is None:
        lacking("needs OpenGL: on Debian, apt install libegl1 libgl1-mesa-dri")


@pytest.fixture(scope="session")
def browser(lacking):
    """A real Chromium, driven by Playwright."""
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None or importlib.util.find_spec("playwright") is None:
        lacking("needs Playwright, and Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        yield chromium
        chromium.close()
