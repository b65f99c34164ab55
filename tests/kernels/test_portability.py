import os
import subprocess
import sys

import pytest

# Numba finds no folder that it may write to, as in a read-only install with no home.
READ_ONLY = """
from numba.core import caching

def refuse(self):
    raise PermissionError("read-only file system")

caching._CacheLocator.ensure_cache_path = refuse
"""

SLIT = """
import numpy as np, drp
pores = np.ones((12, 7, 9), bool)
pores[:, 0] = False
print(drp.permeability(pores, boundary="periodic").k_voxel)
"""


def test_a_read_only_install_runs_on_a_processor_without_vector_extensions():
    process = subprocess.run(
        [sys.executable, "-c", READ_ONLY + SLIT],
        env=os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    assert process.stderr.count("Compiling the kernels") == 1
    assert float(process.stdout) == pytest.approx(6 / 7 * (6**2 + 0.5) / 12, rel=1e-3)
