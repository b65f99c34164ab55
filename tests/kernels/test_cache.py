"""A damaged, full or read-only cache costs a compilation, and nothing else."""

import errno
import importlib.util
import io
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

from drp_kernels.runtime.cache import TolerantCache

SOURCE = """
from drp_kernels._jit import serial

@serial
def triple(x):
    return 3 * x
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Imports a tiny kernel anew, as a later process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(TolerantCache, "_warned", False)
    (tmp_path / "tiny_kernel.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("tiny_kernel", tmp_path / "tiny_kernel.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "tiny_kernel", module)
        spec.loader.exec_module(module)
        return module.triple

    return load


def came_from_the_cache(kernel):
    assert kernel(14) == 42
    return bool(kernel.stats.cache_hits)


def one_bit_changed(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 0x40]) + content[middle + 1 :]


DAMAGE = {
    "empty": lambda _: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "text": lambda _: b"not a cache file\n",
    "one bit": one_bit_changed,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(fresh_kernel, tmp_path, suffix, damage):
    assert not came_from_the_cache(fresh_kernel())
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert not came_from_the_cache(fresh_kernel())
    assert came_from_the_cache(fresh_kernel())


def test_the_code_for_other_types_is_not_run(fresh_kernel, tmp_path):
    kernel = fresh_kernel()
    assert (kernel(1), kernel(0.5)) == (3, 1.5)
    first, second = tmp_path.rglob("*.nbc")
    contents = first.read_bytes(), second.read_bytes()
    second.write_bytes(contents[0])
    first.write_bytes(contents[1])
    assert not came_from_the_cache(fresh_kernel())


@pytest.mark.parametrize("files_that_fit", [0, 1])
def test_a_full_disk_gives_one_warning(fresh_kernel, tmp_path, monkeypatch, caplog, files_that_fit):
    room = iter(range(files_that_fit))

    class Full(io.FileIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    def opened(path, mode):
        return (Full if "w" in mode and next(room, None) is None else io.FileIO)(path, mode)

    with monkeypatch.context() as patch:
        patch.setattr(caching, "open", opened, raising=False)
        assert not came_from_the_cache(fresh_kernel())
        assert not came_from_the_cache(fresh_kernel())
    assert caplog.text.count("No space left on device") == 1
    assert "NUMBA_CACHE_DIR" in caplog.text
    assert not list(tmp_path.rglob("*.tmp*"))
    assert not came_from_the_cache(fresh_kernel())
    assert came_from_the_cache(fresh_kernel())


@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_read_only_folder_is_done_without(fresh_kernel, tmp_path, monkeypatch, from_the_start):
    def refuse(_):
        raise OSError(errno.EROFS, "Read-only file system")

    kernel = fresh_kernel()
    # File modes would not stop a test that runs as root.
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert not came_from_the_cache(fresh_kernel() if from_the_start else kernel)
    assert not list(tmp_path.rglob("*.nb?"))


def test_a_cache_folder_that_cannot_be_made_gives_way_to_another(fresh_kernel, tmp_path):
    (tmp_path / "cache").write_text("a file")
    kernel = fresh_kernel()
    assert not came_from_the_cache(kernel)
    assert Path(kernel.stats.cache_path) == tmp_path / "__pycache__"
    assert came_from_the_cache(fresh_kernel())
