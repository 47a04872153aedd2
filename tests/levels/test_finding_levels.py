"""Levels that recur are found, counted or left alone."""

import dask.array as da
import numpy as np
import pytest

import fastcombss as fc
from benchmarks.levels import chain, evenly, filtered, patch
from benchmarks.signals import correlated

LEVELS, N = np.array([0, 4, 11.0]), 5000


def f1(states, result, tolerance=2):
    return fc.metrics.f1(np.flatnonzero(np.diff(states)) + 1, result.changepoints, tolerance)


def with_holes(rng, y):
    return np.where(rng.random(len(y)) < 0.1, np.nan, y)


NOISES = {
    "white": lambda rng, s: (rng.normal(LEVELS[s]), {}),
    "its own at each": lambda rng, s: (rng.normal(LEVELS[s], 0.5 * 2.0**s), {}),
    "correlated": lambda rng, s: (LEVELS[s] + correlated(rng, N, 0.7), {}),
    "heavy tails": lambda rng, s: (LEVELS[s] + 0.7 * rng.standard_t(3, N), {}),
    "drift": lambda rng, s: (rng.normal(LEVELS[s] + 12 * np.sin(np.arange(N) / 1500)), {}),
    "missing": lambda rng, s: (with_holes(rng, rng.normal(LEVELS[s])), {}),
    "weights": lambda rng, s: (
        rng.normal(LEVELS[s], (w := rng.uniform(0.3, 3, N)) ** -0.5),
        {"weights": w},
    ),
    "rounded": lambda rng, s: (rng.normal(LEVELS[s]).round(), {}),
    "none": lambda rng, s: (LEVELS[s], {}),
}


@pytest.mark.parametrize("told", [3, True])
@pytest.mark.parametrize("name", NOISES)
def test_three_uneven_levels_are_found_in_any_noise(rng, name, told):
    states = chain(rng, N, evenly([30, 20, 40]))
    y, options = NOISES[name](rng, states)
    result = fc.detect(y, levels=told, **options)
    assert np.diff(result.to_frame("levels")["mean"]) == pytest.approx([4, 7], abs=0.25)
    assert np.mean(result.segments()["level"][result.segment_ids] == states) > 0.98
    assert f1(states, result) > 0.92
    assert (result.drift is not None) == (name == "drift")


@pytest.mark.parametrize(
    ("channels", "gating"), [(1, "seldom open"), (1, "often open"), (5, "often open")]
)
def test_ion_channels_need_no_telling_and_visits_of_one_point_are_seen(rng, channels, gating):
    y, count = patch(rng, channels, gating)
    result = fc.detect(y)
    assert f1(count, result, 1) > 0.92
    assert result.segments()["count"].min() == 1
    assert f"{channels + 1} levels" in result.allowed_for
    assert "level" not in fc.detect(y, levels=False).segments()


def test_two_close_levels_with_brief_visits(rng):
    states = chain(rng, 6000, evenly([12, 12]))
    assert f1(states, fc.detect(rng.normal(2.5 * states), levels=2)) > 0.85


@pytest.mark.parametrize("told", [None, True, 2])
@pytest.mark.parametrize("cut", [0.2, 0.1])
def test_a_filter_makes_no_level_between_the_true_ones(rng, cut, told):
    y, changes = filtered(rng, cut)
    result = fc.detect(y, levels=told)
    assert fc.metrics.f1(changes, result.changepoints, round(0.8 / cut)) > 0.94
    assert result.to_frame("levels")["mean"].tolist() == pytest.approx([0, 5], abs=0.3)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.normal(np.repeat([0, 5, 12, -6, 20], 300)),
        lambda rng: np.cumsum(rng.normal(size=N)),
        lambda rng: rng.normal(5 * np.sin(np.cumsum(rng.uniform(0, 0.1, N)))),
        lambda rng: rng.normal(8.0 * (rng.random(N) < 0.3)),
        lambda rng: correlated(rng, N, 0.95),
    ],
    ids=["each visited once", "a walk", "a wave", "two modes", "slow noise"],
)
def test_other_peaks_in_a_histogram_are_no_levels(rng, make):
    for result in (fc.detect(make(rng)) for _ in range(5)):
        assert "level" not in result.segments()
        with pytest.raises(ValueError, match=r"no recurring levels.*levels=True"):
            result.to_frame("levels")


def test_min_size_sends_briefer_visits_to_the_outliers(rng):
    y = rng.normal(8.0 * (np.arange(2000) // 100 % 2))
    y[450:452] += 8
    assert {450, 452} <= set(fc.detect(y, levels=2).changepoints)
    result = fc.detect(y, levels=2, min_size=5)
    assert result.changepoints.tolist() == list(range(100, 2000, 100))
    assert {450, 451} <= set(result.outliers)


def test_a_long_signal_has_the_same_answer_in_windows_and_on_dask(rng):
    states = chain(rng, 300_000, evenly([30, 20, 40]))
    states[:140_000] = states[:140_000].clip(0, 1)  # the third level comes late
    result = fc.detect(y := rng.normal(LEVELS[states]), levels=3)
    assert f1(states, result) > 0.97
    assert np.all(np.diff(result.segments()["level"]) != 0)
    lazy = fc.detect(da.from_array(y, 70_000), levels=3)
    assert np.array_equal(lazy.changepoints, result.changepoints)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": 2, "penalty": 5}, "levels and penalty"),
        ({"levels": True, "n_changes": 5}, "levels and n_changes"),
        ({"levels": 2, "model": "poisson"}, "levels is not available for model='poisson'"),
        ({"levels": 1}, "from 2 to 24"),
        ({"levels": "many"}, "from 2 to 24"),
        ({"levels": 9}, "impossible in 8 values"),
    ],
    ids=str,
)
def test_what_makes_no_sense_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fc.detect([0, 0, 5, 5, 0, 0, 5, 5], **options)


@pytest.mark.parametrize("y", [[3.0] * 30, [0, 5], [0, 0, 5, 5, 0, 0], [1, np.nan, 2, 9]], ids=str)
@pytest.mark.parametrize("told", [2, True])
def test_tiny_and_flat_signals_have_their_tables(y, told):
    result = fc.detect(y, levels=told)
    assert result.to_frame("levels")["count"].sum() == result.segments()["count"].sum()
    assert result.to_frame("transitions")["count"].sum() == result.n_changes
