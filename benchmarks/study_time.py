"""Time the command on 30 cubes of 128³ of Berea, from its start to its last file.

The target is 60 s on two cores, once the kernels are compiled. Exits with 1 on a miss.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _validation import data_file

TARGET_SECONDS = 60


def time_study(count: int, size: int) -> float:
    scan = [str(data_file("berea.tif")), "--voxel-size=5.345um", "--pore-value=0"]
    with tempfile.TemporaryDirectory() as folder:
        options = [f"--count={count}", f"--size={size}", f"--out={Path(folder) / 'berea'}"]
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "drp", "study", *scan, *options], check=True)
        return time.perf_counter() - start


def main() -> int:
    time_study(count=4, size=96)  # Compiles the kernels.
    seconds = time_study(count=30, size=128)
    missed = seconds > TARGET_SECONDS
    print(f"\n{seconds:.1f} s (target {TARGET_SECONDS} s: {'MISSED' if missed else 'met'})")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
