"""The kernels under pytest-benchmark: ``pytest benchmarks``."""

from typing import Any

import pytest

from .suite.stages import KERNELS, SPACINGS, STAGES, kernel, stage


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize("name", STAGES)
def test_stage(benchmark: Any, name: str, spacing: int) -> None:
    benchmark(stage(name, spacing))


@pytest.mark.parametrize("name", KERNELS)
def test_kernel(benchmark: Any, name: str) -> None:
    benchmark(kernel(name))
