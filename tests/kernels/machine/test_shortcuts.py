"""The shortcuts are taken, change no result, give way to Numba's own, and reach no one else."""

import math
import operator

import numba
import numpy as np
import pytest
from numba.core import ssa
from numba.core.codegen import JITCodeLibrary
from numba.core.errors import TypingError

from fastcombss.kernels.machine import boundary, compiler, shortcuts
from tests.support.test_processes import run

VALUES = np.random.default_rng(0).normal(size=50)


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(compiler, "_cache", lambda *_: None)


def result_of(dispatcher):
    (result,) = dispatcher.overloads.values()
    return result


def took_shortcuts(dispatcher):
    return "kernel" in result_of(dispatcher).metadata["pipeline_times"]


def mixed(values, count):
    total, single, word = 0, np.float32(0.5), np.uint64(7)
    for i in range(1, count):
        if values[i] > 0 and not i & 3:
            continue
        total += math.sqrt(abs(values[i - 1])) / 3 + max(i, 20) ** 2 - i // -7 + (i, 0.5)[1]
        single *= np.float32(1.25)
        word = word * np.uint64(3) >> np.uint64(1)
    return total, single, single * 2, word, word + 1, -count % 7, True + count


def test_a_kernel_has_the_types_and_the_bits_that_numba_gives():
    ours, theirs = compiler.kernel(mixed), numba.njit(mixed)
    assert ours(VALUES, 50) == theirs(VALUES, 50)
    assert ours.nopython_signatures == theirs.nopython_signatures
    assert took_shortcuts(ours)


def test_code_that_none_rules_out_is_dropped():
    @compiler.kernel
    def first(values: np.ndarray | None) -> float:
        return 1.0 if values is None else values[0]

    assert first(None) == 1.0
    assert took_shortcuts(first)


@compiler.kernel(inline=True)
def _twice(x):
    return 2 * x


@compiler.glue
def _copied(values):
    return values.copy()


def test_a_helper_gets_machine_code_only_within_its_caller():
    assert compiler.kernel(lambda x: _twice(x) + 1)(3) == 7
    assert list(result_of(_twice).library.get_defined_functions()) == []


def test_glue_still_frees_what_it_allocates():
    code = """
    import numpy as np
    from numba.core.runtime import rtsys
    from fastcombss.kernels.machine import compiler
    from tests.kernels.machine.test_shortcuts import _copied
    compiler._cache = lambda *_: None
    compiler.compiled(lambda x: len(_copied(_copied(x))))(np.ones(3))
    counts = rtsys.get_allocation_stats()
    print(counts.mi_alloc == counts.mi_free > 1)
    """
    assert run(code, NUMBA_NRT_STATS="1") == "True"


def test_a_missing_name_leaves_the_work_to_numba(monkeypatch):
    monkeypatch.delattr(ssa, "reconstruct_ssa")
    function = compiler.kernel(mixed)
    assert function(VALUES, 50) == numba.njit(mixed)(VALUES, 50)
    assert not took_shortcuts(function)


def test_a_missing_class_leaves_the_boundary_in_place():
    code = """
    import numba.core.compiler, numba.core.typed_passes
    del numba.core.typed_passes.NativeLowering
    from fastcombss.kernels.machine import compiler
    print(compiler._PIPELINE["pipeline_class"].__module__)
    """
    assert run(code) == boundary.__name__


def test_a_mistake_is_reported_with_its_line():
    with pytest.raises(TypingError, match=r"(?s)Unknown attribute 'size'.*test_shortcuts\.py"):
        compiler.kernel(lambda x: x.size)(1.0)


def test_the_functions_of_other_libraries_are_compiled_as_before():
    compiler.kernel(lambda x: x + 1)(1)
    other = numba.njit(lambda x: x + 1)
    other(1)
    result = result_of(other)
    assert type(result.library) is JITCodeLibrary
    assert "optnone" not in result.library.get_llvm_str()
    for context in (result.typing_context, result.target_context.typing_context):
        assert not isinstance(context.resolve_value_type(operator.add), shortcuts._Function)
