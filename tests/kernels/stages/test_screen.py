import numpy as np
import pytest

from fastcombss.kernels.relaxation.gradient import rss_and_gradient
from fastcombss.kernels.stages import screen as s

#: float32 lanes and the float64 kernels may differ on this share of the boundaries, where a slope
#: is within rounding of its bound.
TOLERANCE = 1e-3


def reference_t(differences, a):
    d = np.clip(differences + s.DITHER, -s.CAP, s.CAP)
    t, m, v, slope = np.full(len(d), s.FIRST_T), 0, 0, np.empty(len(d))
    for step in (1, 2):
        rss_and_gradient(t, d, a, s.RIDGE, np.empty(3 * len(d)), slope)
        g = slope + s.PRICE
        m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g * g
        move = m / (1 - 0.9**step) / (np.sqrt(v / (1 - 0.999**step)) + 1e-7)
        t = np.clip(t - s.RATE * move, 0, 0.97)
    return t


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("rows", [16, 80, s.TILE_SIZE])
def test_vector_lanes_follow_the_float64_kernels(rng, weighted, rows):
    shape = (rows, s.TILES)
    a = rng.uniform(0.2, 5, shape) if weighted else np.ones(shape)
    y = rng.normal(size=shape) + np.cumsum(rng.normal(0, 8, shape) * (rng.random(shape) < 0.05), 0)
    steps, work = np.diff(y, axis=0), np.full(4 * s.FIELD, np.nan, np.float32)
    work[s.TILES : rows * s.TILES] = steps.ravel()
    if weighted:
        s.relax_weighted(work, a.astype(np.float32).ravel(), rows)
    else:
        s.relax_evenly(work, None, rows)
    words = work[: rows * s.TILES].reshape(shape)[::16].astype(int)
    kept = (words[:, None] >> np.arange(16)[:, None] & 1).reshape(shape)
    t = np.transpose([reference_t(steps[:, k], a[:, k].copy()) for k in range(s.TILES)])
    expected = (t > s.KEEP) | (np.abs(steps) > s.SPIKE)
    assert kept[0].all()
    assert np.mean(kept[1:] != expected) < TOLERANCE
    assert 0.05 < expected.mean() < 0.6
