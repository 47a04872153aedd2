import compileall
import gc
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # Numba's compiler leaves many objects for each collection to visit

#: The files that two workers take first, in order; the rest follow by name. These are long, and
#: neighbours need different kernels, so each worker finds in the cache what the other compiled.
FIRST = (
    "api/test_many.py",
    "support/test_cache.py",
    "models/",
    "api/",
    "channels/",
    "support/",
    "run/",
)


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Share the whole suite between two processes. A choice of tests, or ``-n``, is left alone."""
    option = config.option
    whole = config.args_source == pytest.Config.ArgsSource.TESTPATHS and not option.keyword
    unset = getattr(option, "numprocesses", 0) is None and not hasattr(config, "workerinput")
    if whole and unset and not option.usepdb and option.capture != "no":
        option.numprocesses, option.dist, option.loadscopereorder = 2, "loadfile", False
        # An idle thread that spins would take the other worker's core.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        os.environ.setdefault("OMP_WAIT_POLICY", "passive")
        # Dozens of subprocesses import the package, and Python may be set to keep no bytecode.
        compileall.compile_dir(config.rootpath / "fastcombss", quiet=2)


def pytest_collection_modifyitems(config, items):
    def turn(item):
        name = item.nodeid.removeprefix("tests/")
        return next((k for k, start in enumerate(FIRST) if name.startswith(start)), len(FIRST))

    if hasattr(config, "workerinput"):
        items.sort(key=turn)


@pytest.fixture
def rng():
    return np.random.default_rng(20240703)


@pytest.fixture(params=["threads", "prange"])
def loop(request, monkeypatch):
    """Both ways of running a batch or a path, whatever its size."""
    if request.param == "prange":
        monkeypatch.setattr("fastcombss._run.prange.LEAST_FITS", 1)
