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


@pytest.fixture
def rng():
    return np.random.default_rng(20240703)


@pytest.fixture(params=["threads", "prange"])
def loop(request, monkeypatch):
    """Both ways of running a batch or a path, whatever its size."""
    if request.param == "prange":
        monkeypatch.setattr("fastcombss._run.prange.LEAST_FITS", 1)
