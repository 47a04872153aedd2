"""Compiling works wherever the cache is empty, damaged, read-only or out of reach."""

import pytest

from tests.support.test_processes import run

ONE_KERNEL = """
import gc, io, sys, numpy as np
sys.stderr = io.StringIO()
sys.stderr.isatty = lambda: {terminal}
from fastcombss.kernels.stages.merge import most_points, set_bits
most_points(np.zeros(1, np.int64), 0, 64), set_bits(np.zeros(1, np.int64), np.arange(2))
hits = sum(most_points.stats.cache_hits.values())
print(sys.stderr.getvalue().count("compiling"), hits, gc.isenabled())
"""


def test_it_runs_where_no_cache_is_writable():
    code = """
    import numba.core.caching as caching
    def refuse(self):
        raise PermissionError
    caching._CacheLocator.ensure_cache_path = refuse  # file modes do not bind the superuser
    caching._CacheLocator.get_suitable_cache_subpath = classmethod(lambda *_: 'nowhere')
    caching.FunctionCache._impl_class._locator_classes[1].get_cache_path = lambda _: '/nowhere'
    import fastcombss as fc
    from fastcombss.kernels.stages.screen import _relax
    print(fc.detect([0, 0, 1, 1]).changepoints, type(_relax._cache).__name__)
    """
    assert run(code, NUMBA_OPT="0") == "[2] NullCache"  # unoptimised, it compiles sooner


def test_it_works_without_numbas_private_names(tmp_path):
    code = """
    import numba.core.caching, numba.core.cpu_options, numba.experimental.function_type
    del numba.core.caching.FunctionCache, numba.core.cpu_options.ParallelOptions
    import fastcombss as fc
    from fastcombss.kernels.stages.screen import _relax
    print(fc.detect([0, 0, 1, 1]).changepoints, type(_relax._cache).__name__)
    """
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)) == "[2] FunctionCache"


def test_a_terminal_hears_once_of_compiling_and_older_versions_are_removed(tmp_path):
    def compile_once(terminal):
        return run(ONE_KERNEL.format(terminal=terminal), NUMBA_CACHE_DIR=str(tmp_path))

    assert compile_once(False) == "0 0 True"
    index = next(tmp_path.rglob("*most_points*.nbi"))
    older, foreign = (
        index.with_name("merge.gone_0123abcd-7.py311.1.nbc"),
        index.with_name("notes.nbi"),
    )
    older.touch(), foreign.touch()
    assert compile_once(True) == "0 1 True"
    for file in tmp_path.rglob("merge.[ms]*"):
        file.unlink()
    assert compile_once(True) == "1 0 True"
    assert (older.exists(), foreign.exists(), index.exists()) == (False, True, True)


def test_a_filled_cache_is_read_where_it_cannot_be_written(tmp_path):
    code = ONE_KERNEL.format(terminal=False)
    run(code, NUMBA_CACHE_DIR=str(tmp_path))
    refusing = """
import numba.core.caching as caching
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
"""
    assert run(refusing + code, NUMBA_CACHE_DIR=str(tmp_path)) == "0 1 True"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_cache_file_is_compiled_again(tmp_path, suffix):
    code = ONE_KERNEL.format(terminal=False)
    run(code, NUMBA_CACHE_DIR=str(tmp_path))
    for file in tmp_path.rglob(f"*.{suffix}"):
        file.write_bytes(file.read_bytes()[:40])
    assert [run(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == ["0 0 True", "0 1 True"]
