import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from fastcombss import metrics

POSITIONS = st.sets(st.integers(1, 39), min_size=1, max_size=8).map(list)


@given(POSITIONS, POSITIONS, st.integers(0, 6))
def test_matching_is_one_to_one_and_largest(true, found, tolerance):
    close = np.abs(np.subtract.outer(true, found)) <= tolerance
    matched = close[linear_sum_assignment(close, maximize=True)].sum()
    assert metrics.precision(true, found, tolerance) == matched / len(found)
    assert metrics.recall(true, found, tolerance) == matched / len(true)
    assert metrics.f1(true, found, tolerance) == 2 * matched / (len(true) + len(found))


@given(POSITIONS, POSITIONS)
def test_distances_and_covering_match_their_definitions(true, found):
    distances = np.abs(np.subtract.outer(true, found))
    assert metrics.hausdorff(true, found) == max(distances.min(0).max(), distances.min(1).max())
    ours, theirs = (
        [set(range(a, b)) for a, b in itertools.pairwise([0, *sorted(c), 40])]
        for c in (true, found)
    )
    expected = sum(len(a) * max(len(a & b) / len(a | b) for b in theirs) for a in ours) / 40
    assert metrics.covering(true, found, 40) == pytest.approx(expected)


def test_empty_lists_are_defined():
    scores = (metrics.precision, metrics.recall, metrics.f1, metrics.hausdorff)
    assert [score([], []) for score in scores] == [1, 1, 1, 0]
    assert [score([5], []) for score in scores] == [1, 0, 0, np.inf]
    assert [score([], [5]) for score in scores] == [0, 1, 0, np.inf]
    assert metrics.covering([], [], 9) == 1


def test_a_hundred_thousand_changes_are_scored():
    true = np.arange(1, 100_001) * 10
    assert (metrics.f1(true, true + 2), metrics.hausdorff(true, true + 2)) == (1, 2)
    assert metrics.covering(true, true + 2, 1_000_010) == pytest.approx(8 / 12, abs=1e-4)


@pytest.mark.parametrize("bad", [[1.5], [-1], [np.nan], [[1]], ["1"], [50]])
def test_bad_positions_are_refused(bad):
    with pytest.raises((ValueError, TypeError)):
        metrics.covering(bad, [], 10)
