import numpy as np
import pytest
from scipy import ndimage


@pytest.fixture(scope="session")
def scanned():
    """Makes a grey image in which pore (density 0) is 50 and grain (density 1) is 150."""

    def scan(density, blur=1.0, noise=0.15):
        grain = np.random.default_rng(1).normal(0, noise, density.shape)
        return 50 + 100 * (ndimage.gaussian_filter(density.astype(float), blur) + grain)

    return scan


@pytest.fixture(scope="session")
def dice():
    return lambda found, truth: 2 * np.sum(found & truth) / (found.sum() + truth.sum())
