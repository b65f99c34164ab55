import os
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
