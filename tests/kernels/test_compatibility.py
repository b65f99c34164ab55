"""The trial of the vector code, which runs before the first kernel."""

import subprocess
import sys

import numba
import pytest
from click.testing import CliRunner

from drp.cli._main import main
from drp_kernels import _jit, _simd
from drp_kernels.runtime import UnsuitableNumbaError, trial
from drp_kernels.runtime.compatibility import check_vector_code


@pytest.fixture
def with_operation(monkeypatch):
    """Replaces an operation of the vector code, and has the trial compiled and run anew."""

    def replace(name, operation):
        monkeypatch.setattr(_simd, name, operation)
        monkeypatch.setattr(trial, "_operate", numba.njit(trial._operate.py_func))
        check_vector_code.cache_clear()

    yield replace
    check_vector_code.cache_clear()


def new_kernel():
    def triple(x):
        return 3 * x

    return _jit.serial(triple)


def test_the_installed_numba_passes():
    assert trial.wrong_operations() == []
    assert new_kernel()(14) == 42


def test_wrong_values_stop_every_kernel(with_operation):
    with_operation("permute", numba.njit(lambda vector, order: vector))
    for _ in range(2):
        with pytest.raises(UnsuitableNumbaError, match=r"wrong values in permute\)"):
            new_kernel()(14)


def test_code_that_does_not_compile_ends_a_command_plainly(with_operation, monkeypatch):
    with_operation("permute", None)
    monkeypatch.setattr("drp.synthetic_sandstone", new_kernel())
    result = CliRunner().invoke(main, ["demo"], catch_exceptions=False)
    assert result.exit_code == 2
    assert f"Error: drp's kernels do not work with Numba {numba.__version__}" in result.output
    assert result.output.count("pip install") == 1


def test_a_numba_that_lacks_an_internal_is_named():
    code = "import numba.core.caching as c; del c.IndexDataCacheFile; import drp; drp.permeability"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    last = done.stderr.splitlines()[-1]
    assert f"do not work with Numba {numba.__version__}" in last
    assert "IndexDataCacheFile" in last


def test_a_pool_of_threads_that_lacks_a_function_is_named(monkeypatch):
    def nothing(team):
        pass

    monkeypatch.setattr("llvmlite.binding.address_of_symbol", lambda _: None)
    with pytest.raises(UnsuitableNumbaError, match="no function numba_parallel_for"):
        _jit.threaded(nothing)()
