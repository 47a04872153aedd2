"""No Python runs between a kernel's caller and its result, so no interrupt can be raised there."""

import ast
import importlib
import pkgutil
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.errors import UnsupportedError

import fastcombss as fc
from fastcombss.kernels.machine import compiler
from fastcombss.kernels.machine.boundary import Pipeline
from tests.support.interrupts import interrupt, moments_of


class Pair(NamedTuple):
    low: float
    high: float


class Nest(NamedTuple):
    pair: Pair
    table: np.ndarray
    size: int


NEST = Nest(Pair(1.0, 2.0), np.ones(2, [("a", "f8"), ("b", "i8")]), 3)
KERNELS = {
    "named": lambda nest: Pair(nest.pair.high, 5.0),
    "named in plain": lambda nest: (nest.size, nest.pair),
    "named in named": lambda nest: Nest(nest.pair, nest.table, 7),
    "named or none": lambda nest: nest.pair if nest.size else None,
}
GLUE = {
    "new arrays": lambda nest: (nest.table[1:], np.zeros(2)),
    "list": lambda nest: [(nest.pair, nest.table[:1])],
}


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(compiler, "_cache", lambda *_: None)


def python_run_by(function):
    """The modules whose code runs in a call that is compiled already."""
    function(NEST)
    return {moment[0] for moment in moments_of(lambda: function(NEST))} - {__name__, ""}


@pytest.mark.parametrize("name", KERNELS | GLUE)
def test_a_result_is_boxed_without_python(name):
    plain = (KERNELS | GLUE)[name]
    function = compiler.kernel(plain) if name in KERNELS else compiler.compiled(plain)
    assert python_run_by(function) == set()
    assert repr(function(NEST)) == repr(plain(NEST))


def test_the_functions_of_other_libraries_are_boxed_as_before():
    compiler.kernel(KERNELS["named"])(NEST)
    assert "numba.core.serialize" in python_run_by(numba.njit(KERNELS["named"]))


@pytest.mark.parametrize(
    ("function", "argument"),
    [(lambda x: 1, "text"), (lambda x: np.float64, 1.0), (lambda x: x[0], NEST.table)],
)
def test_a_type_that_needs_python_is_refused(function, argument):
    with pytest.raises(UnsupportedError, match="cannot safely pass"):
        compiler.compiled(function)(argument)


def test_an_interrupt_replaces_the_error_that_a_kernel_raises():
    @compiler.compiled
    def refuse(size):
        raise IndexError("too far")

    def call():
        with pytest.raises(IndexError, match="too far"):
            refuse(1)

    call()
    moments = [moment for moment in moments_of(call) if moment[0].startswith("numba")]
    assert moments
    assert all(interrupt(call, moment) for moment in moments)


def test_every_kernel_is_compiled_so():
    modules = [info.name for info in pkgutil.walk_packages(fc.__path__, "fastcombss.")]
    things = [thing for name in modules for thing in vars(importlib.import_module(name)).values()]
    kernels = [thing for thing in things if numba.extending.is_jitted(thing)]
    assert len(kernels) > 50
    assert all(issubclass(kernel._compiler.pipeline_class, Pipeline) for kernel in kernels)


def test_only_the_compiler_module_asks_numba_to_compile():
    ways = {"jit", "njit", "cfunc", "vectorize", "guvectorize", "stencil", "jitclass", "objmode"}
    users = {
        file.name
        for file in Path(fc.__file__).parent.rglob("*.py")
        if "numba" in (source := file.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(source))
        if getattr(node, "attr", getattr(node, "name", None)) in ways
    }
    assert users == {"compiler.py"}
