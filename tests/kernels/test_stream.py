"""The hull's gain against a search of every split."""

import numpy as np
import pytest
from scipy.special import xlogy

from fastcombss._stream.state import NO_TIMES, State
from fastcombss.kernels.stream import CORNERS, LEAST_AFTER


def gains(y, counts):
    """At each split."""
    k, n, sums = np.arange(1, len(y)), len(y), np.cumsum(y)[:-1]
    if not counts:
        return (sums - k * y.mean()) ** 2 * n / (k * (n - k))
    rest = y.sum() - sums
    return 2 * (xlogy(sums, sums / k) + xlogy(rest, rest / (n - k)) - xlogy(y.sum(), y.mean()))


def watching(counts, threshold):
    state = State(1000, counts)
    state.watch["threshold"], state.watch["reach"], state.watch["due"] = threshold, 1e6, 10**9
    return state


@pytest.mark.parametrize("counts", [False, True])
def test_it_stops_exactly_where_the_best_split_passes_the_threshold(counts, rng):
    y = rng.poisson(np.repeat([2, 3, 1.5], 200)).astype(float)
    state, stops = watching(counts, 9.0), 0
    for n in range(1, len(y) + 1):
        stopped = state.advance(y[n - 1 : n], NO_TIMES) < 0
        if n > LEAST_AFTER and (own := gains(y[:n], counts)).argmax() < n - LEAST_AFTER:
            assert stopped == (own.max() > 9)
            if stopped:
                stops += 1
                assert state.watch["gain"] == pytest.approx(own.max())
                assert own[state.watch["best"]["position"] - 1] == pytest.approx(own.max())
    assert 50 < stops < 550


def test_a_curve_cannot_fill_the_hull():
    state = watching(False, np.inf)
    assert state.advance(np.arange(5000.0), NO_TIMES) == 5000
    assert state.watch["sizes"].max() == CORNERS
