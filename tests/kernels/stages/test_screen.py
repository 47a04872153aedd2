import numpy as np
import pytest

from fastcombss.kernels.machine.compiler import kernel
from fastcombss.kernels.relaxation.gradient import rss_and_gradient
from fastcombss.kernels.stages import screen as s

#: float32 lanes against the float64 kernels, in t, for 999 of 1000 boundaries. Adam
#: divides by the slope, so the few with a slope within rounding of 0 can differ more.
TOLERANCE = 1e-4


@kernel
def run_steps(work, variances, steps):
    for step in range(steps):
        s.adam_step(work, variances, s.TILE_SIZE, step)


def reference_t(differences, a, steps):
    d = np.clip(differences + s.DITHER, -s.CAP, s.CAP)
    t, m, v, slope = np.full(len(d), s.FIRST_T), 0, 0, np.empty(len(d))
    for step in range(1, steps + 1):
        rss_and_gradient(t, d, a, s.RIDGE, np.empty(3 * len(d)), slope)
        g = slope + s.PRICE
        m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g * g
        move = m / (1 - 0.9**step) / (np.sqrt(v / (1 - 0.999**step)) + s.EPSILON)
        t = np.clip(t - s.RATE * move, 0, s.CEILING)
    return t


@pytest.mark.parametrize("steps", range(1, s.STEPS + 1))
@pytest.mark.parametrize("weighted", [False, True])
def test_vector_lanes_follow_the_float64_kernels(rng, weighted, steps):
    shape = (s.TILE_SIZE, s.TILES)
    a = rng.uniform(0.2, 5, shape) if weighted else np.ones(shape)
    y = rng.normal(size=shape) + np.cumsum(rng.normal(0, 8, shape) * (rng.random(shape) < 0.05), 0)
    work = np.zeros((s.TILE_SIZE, s.PITCH), np.float32)
    work[1:, : s.TILES] = np.diff(y, axis=0)
    run_steps(work.reshape(-1), a.astype(np.float32).reshape(-1) if weighted else None, steps)
    expected = [reference_t(np.diff(y[:, k]), a[:, k].copy(), steps) for k in range(s.TILES)]
    errors = np.abs(work[1:, s.T : s.T + s.TILES] - np.transpose(expected))
    assert np.quantile(errors, 0.999) < TOLERANCE
    assert np.ptp(expected) > 0.5
