import dataclasses
import pickle

import numpy as np
import pytest

import fastcombss as fc
from benchmarks import inference
from benchmarks.signals import correlated, steps, walk
from fastcombss._results.display import table_text
from tests.reference import assert_same, rss


def test_a_result_cannot_be_changed():
    result = pickle.loads(pickle.dumps(fc.detect(steps(200, 50), method="original")))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.penalty = 1
    for array in (result.changepoints, result.means, result.t, result.outliers):
        assert not array.flags.writeable


def test_a_pickled_result_is_whole():
    y = steps(30_000, 5000)
    y[5] = np.nan
    result = fc.detect(y, robust=True, weights=np.full(len(y), 2))
    restored = pickle.loads(pickle.dumps(result))
    assert_same(restored, result)
    np.testing.assert_equal(restored.changes(), result.changes())


def test_segments_match_numpy():
    y = steps(900, 300)
    result = fc.detect(y)
    parts, table = np.split(y, result.changepoints), result.segments()
    np.testing.assert_allclose(table["std"], [part.std(ddof=1) for part in parts])
    np.testing.assert_array_equal(table["stop"] - table["start"], table["count"])


def test_a_long_summary_is_cut():
    text = repr(fc.detect(steps(100_000, 1000)))
    assert text.startswith("99 changes in 100,000 points")
    assert len(text.splitlines()) < 16


def test_intervals_are_the_places_that_fit_nearly_as_well(rng):
    y, weights = fc.datasets.staircase(2, 60, jump=1)[0], rng.uniform(0.5, 2, 180)
    result = fc.detect(y, n_changes=2, sigma=1, weights=weights)
    changes, (first, second) = result.changes(0.9), result.changepoints
    variance = changes["std_error"][0] ** 2 / (
        1 / weights[:first].sum() + 1 / weights[first:second].sum()
    )
    near = [
        k
        for k in range(1, second)
        if rss(y, [k, second], weights) - result.rss <= -2 * np.log(0.1) * variance
    ]
    assert (changes["lower"][0], changes["upper"][0]) == (min(near), max(near))
    np.testing.assert_allclose(changes["jump"], np.diff(result.means))


@pytest.mark.parametrize("name", inference.COVERED)
def test_intervals_cover_the_true_place(rng, name):
    assert inference.coverage(rng, name, 150) >= 0.91


@pytest.mark.parametrize("name", inference.UNCHANGED)
def test_p_values_stay_large_without_a_change(rng, name):
    assert inference.false_alarms(rng, name, 150) <= 0.1


def test_error_bars_are_no_wider_than_they_need_be(rng):
    y = walk(rng, 30_000, 1000)
    for noise in (
        rng.normal(size=30_000),
        correlated(rng, 30_000, 0.85),
        rng.standard_t(3, 30_000),
    ):
        changes = fc.detect(y + noise).changes()
        assert np.median(changes["p_value"]) < 1e-4
        assert np.median(changes["upper"] - changes["lower"]) < 60
    assert "<1e-16" in table_text(fc.detect(y + rng.normal(size=30_000)).changes())
    assert fc.detect(steps(800, 200), n_changes=3).changes()["p_value"].max() < 1e-4


def test_standard_errors_allow_for_correlation(rng):
    y = correlated(rng, 20_000, 0.6) + 3 * (np.arange(20_000) >= 10_000)
    assert fc.detect(y).changes()["std_error"][0] == pytest.approx(np.sqrt(4 * 2e-4), rel=0.1)


def test_a_signal_changed_afterwards_is_never_misread():
    short, long = steps(500, 100), steps(50_000, 5000)
    kept, borrowed = fc.detect(short), fc.detect(long)
    before = kept.changes()
    short[:], long[:] = 0, long[::-1].copy()
    np.testing.assert_equal(kept.changes(), before)
    with pytest.raises(ValueError, match="has been changed"):
        borrowed.changes()
