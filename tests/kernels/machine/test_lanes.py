import numba
import numpy as np
import pytest

from fastcombss.kernels.machine import lanes
from fastcombss.kernels.machine.reductions import median


def test_transpose_moves_a_square_of_eight():
    source, target = np.arange(200, dtype=np.float32), np.zeros(100, np.float32)
    numba.njit(lambda a, b: lanes.transpose(a, 3, 20, b, 1, 10))(source, target)
    np.testing.assert_array_equal(
        target.reshape(10, 10)[:8, 1:9], source.reshape(10, 20)[:8, 3:11].T
    )


def test_loads_obey_bounds_checking():
    add_up = numba.njit(boundscheck=True)(lambda a, i: lanes.total(lanes.load(a, i, 4)))
    assert add_up(np.arange(6.0), 2) == 14
    with pytest.raises(IndexError):
        add_up(np.arange(6.0), 3)


def test_the_median_equals_numpy(rng):
    for n in [1, 2, 3, 4, 50, 51, 1000]:
        endless = np.where(rng.random(n) < 0.6, np.inf, 1.0)
        for values in (rng.normal(size=n), rng.integers(0, 3, n) * 1.0, np.arange(n) / 2, endless):
            assert median(np.append(values, 9), n, np.empty(n)) == np.median(values)
