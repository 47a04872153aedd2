"""The default on signals as they really come."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from benchmarks.hazards import HAZARDS, is_right, sine, spikes, step
from benchmarks.signals import correlated, steps, walk
from tests.reference import assert_same

PLAIN = {"robust": False, "period": False, "drift": False}


def troubled(rng, n=2000, at=1200):
    return (
        sine(n, 24, 5) + np.arange(n) / 200 + spikes(rng, n, 0.01, 12) + rng.normal(step(n, at, 7))
    )


@pytest.mark.parametrize("name", HAZARDS)
def test_each_kind_of_signal_mostly_gets_the_right_answer(rng, name):
    hazard = HAZARDS[name]
    results = [fc.detect(hazard.make(rng), **hazard.options) for _ in range(20)]
    right = np.mean([is_right(hazard, result.changepoints) for result in results])
    is_hard = len(hazard.changes) >= 10 or name == "sales that stop"  # found, but placed early
    assert right >= (0.5 if is_hard else 0.8)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_rounding_error_is_no_change(dtype):
    third = np.array(0.3, dtype)
    y = np.repeat(np.array([third, np.nextafter(third, 1, dtype=dtype), 0.31], dtype), 20)
    assert fc.detect(y).changepoints.tolist() == [40]
    assert fc.detect([0.3] * 20 + [0.1 + 0.2] * 20).n_changes == 0
    assert fc.detect([1e15] * 20 + [1e15 + 1] * 20).n_changes == 1


@pytest.mark.parametrize(
    "options", [{}, {"robust": True}, {"robust": True, "penalty": 20}], ids=str
)
@pytest.mark.parametrize("length", [1, 2, 4])
def test_a_jump_at_the_very_end_is_never_dropped_in_silence(rng, options, length):
    for _ in range(10):
        result = fc.detect(rng.normal(step(300, 300 - length, 12)), **options)
        assert 300 - length in result.changepoints or "may have begun" in " ".join(result.hints)


def test_crowded_changes_among_a_few_levels_are_found(rng):
    gates = np.cumsum(rng.random((3, 8000)) < 0.08, axis=1) % 2
    levels = 5.0 * gates.sum(axis=0)
    result = fc.detect(rng.normal(levels))
    assert fc.metrics.f1(np.flatnonzero(np.diff(levels)) + 1, result.changepoints, 1) > 0.85
    assert result.allowed_for == ("4 levels",)


def test_crowded_levels_may_each_have_their_own_noise(rng):
    state = np.cumsum(rng.random(8000) < 0.25) % 2
    y = rng.normal(9.0 * state, 0.5 + state)
    found = fc.detect(y).changepoints
    assert fc.metrics.f1(np.flatnonzero(np.diff(state)) + 1, found, 1) > 0.85


@pytest.mark.parametrize("noise", ["white", "counts", "rounded", "alternating", "filtered"])
@pytest.mark.parametrize(("spacing", "jump"), [(5, 20), (50, 3), (300, 2)])
def test_many_true_steps_do_not_pass_for_drift_or_noise(rng, noise, spacing, jump):
    n = 40 * spacing
    y = (
        walk(rng, n, spacing, jump)
        + {
            "white": rng.normal(size=n),
            "counts": rng.poisson(4, n) / 2,
            "rounded": rng.normal(size=n).round(),
            "alternating": correlated(rng, n, -0.5),
            "filtered": np.convolve(rng.normal(size=n + 1), [0.7, 0.7], "valid"),
        }[noise]
    )
    assert fc.metrics.f1(np.arange(spacing, n, spacing), fc.detect(y).changepoints, 4) > 0.85


def test_the_result_says_what_was_allowed_for(rng):
    y = troubled(rng)
    before, result = y.copy(), fc.detect(y)
    np.testing.assert_array_equal(y, before)
    assert result.changepoints.tolist() == [1200]
    assert result.summary().splitlines()[2] == (
        f"allowed for: a season of 24 points, drift, {len(result.outliers)} spikes"
    )
    assert (result.period, result.drift) == (24, pytest.approx(0.01, abs=0.006))
    baseline = sine(2000, 24, 5) + np.arange(2000) / 200
    assert np.std(result.baseline - baseline) < 0.3
    np.testing.assert_allclose(
        result.fitted - result.baseline, np.repeat(result.means, [1200, 800])
    )
    assert result.rss == pytest.approx(np.sum(np.delete(y - result.fitted, result.outliers) ** 2))
    changes = result.changes()
    assert abs(changes["jump"][0] - 7) < 4 * changes["std_error"][0] < 1.5
    assert changes["lower"][0] <= 1200 <= changes["upper"][0] < 1203
    opened = pickle.loads(pickle.dumps(result))
    assert_same(opened, result)
    np.testing.assert_array_equal(opened.baseline, result.baseline)
    assert str(opened) == str(result)


def test_clean_signals_get_the_plain_answer_and_no_baseline(rng):
    for y in (steps(1000, 100), steps(200_000, 1000), correlated(rng, 3000, 0.5)):
        result = fc.detect(y)
        plain = fc.detect(y, **PLAIN)
        assert (result.changepoints.tolist(), result.penalty) == (
            plain.changepoints.tolist(),
            plain.penalty,
        )
        np.testing.assert_allclose(result.means, plain.means, rtol=1e-12)
        assert (result.period, result.drift, result.baseline.any()) == (None, None, False)
        assert "allowed" not in str(result)


def test_each_allowance_can_be_refused_and_other_rules_make_none(rng):
    y = troubled(rng)
    assert fc.detect(y, period=False).period is None
    assert fc.detect(y, drift=False).drift is None
    assert len(fc.detect(y, robust=False).outliers) == 0
    for options in ({"penalty": 30}, {"n_changes": 3}, {"rule": "bic"}):
        assert_same(fc.detect(y, **options), fc.detect(y, **options, **PLAIN))


@pytest.mark.parametrize("options", [{"penalty": 40}, {"n_changes": 1}, {"rule": "bic"}], ids=str)
def test_other_rules_take_out_the_baseline_that_is_named(rng, options):
    y = troubled(rng)
    result = fc.detect(y, period=24, drift=True, robust=True, **options)
    assert result.changepoints.tolist() == [1200]
    assert np.std(np.delete(y - result.fitted, result.outliers)) < 1.1
    assert result.changes()["lower"][0] >= 1197


@pytest.mark.parametrize(("offset", "unit"), [(1e9, 1), (0, 1e-30), (-5e20, 1e18)])
def test_units_and_offset_do_not_matter(rng, offset, unit):
    result = fc.detect(troubled(rng) * unit + offset)
    assert (result.changepoints.tolist(), result.period) == ([1200], 24)


def test_missing_values_and_weights_keep_the_phase(rng):
    weights = rng.choice([0, 0.25, 4], 2000, p=[0.1, 0.45, 0.45])
    weights[1195:1205] = 4
    y = (
        sine(2000, 24, 5)
        + np.arange(2000) / 200
        + rng.normal(step(2000, 1200, 7), (weights + 1e-9) ** -0.5)
    )
    y[300:345] = y[rng.integers(0, 1000, 100)] = np.nan
    result = fc.detect(y, weights=weights)
    assert (result.changepoints.tolist(), result.period) == ([1200], 24)
    assert np.isfinite(result.fitted).all()


@pytest.mark.parametrize("name", ["a deletion", "rows written twice", "a walk", "spikes on teeth"])
@pytest.mark.parametrize("method", ["combss", "exact"])
def test_a_least_size_holds(rng, name, method):
    result = fc.detect(HAZARDS[name].make(rng), min_size=60, method=method)
    assert result.segments()["count"].min() >= 60


def test_batches_paths_and_dask_agree_with_detect(rng):
    signals = np.array(
        [troubled(rng), steps(2000, 500), spikes(rng, 2000, 0.01, 9) + steps(2000, 500)]
    )
    for y, many, lazy in zip(
        signals, fc.detect_many(signals), fc.detect_many(da.from_array(signals, 2)), strict=True
    ):
        single = fc.detect(y)
        stored = pickle.loads(pickle.dumps(fc.path(y, [30])))
        for other in (many, lazy, fc.detect(da.from_array(y, 700)), fc.path(y).select()):
            np.testing.assert_array_equal(other.changepoints, single.changepoints)
            np.testing.assert_allclose(other.fitted, single.fitted, atol=1e-9)
        if "allowed" in str(single):
            assert_same(stored.select(), single)


LONG = 450_000
NUISANCES = {
    "spikes": lambda rng: spikes(rng, LONG, 0.01, 10),
    "three spikes": lambda rng: 40.0 * np.isin(np.arange(LONG), [7, 131_072, 400_001]),
    "a season": lambda rng: sine(LONG, 288, 5),
    "a season that is not whole": lambda rng: sine(LONG, 29.53, 5),
    "a walk": lambda rng: np.cumsum(rng.normal(0, 0.05, LONG)),
    "a slope": lambda rng: np.arange(LONG) / 1000,
    "a slope too slow for an excerpt": lambda rng: np.arange(LONG) / LONG,
    "a loud stretch": lambda rng: rng.normal(0, 4, LONG) * (np.arange(LONG) // 20_000 == 4),
}


@pytest.mark.parametrize("name", NUISANCES)
def test_long_signals_are_read_by_windows(rng, name):
    true = [50_000, 131_072, 262_143, 440_000]  # two lie on the edges of windows
    y = rng.normal(sum(step(LONG, at, 7) for at in true)) + NUISANCES[name](rng)
    y[300_000:310_000] = np.nan
    result, lazy = fc.detect(y), fc.detect(da.from_array(y, 100_000))
    assert fc.metrics.f1(true, result.changepoints, 1) == 1
    np.testing.assert_array_equal(lazy.changepoints, result.changepoints)
    np.testing.assert_allclose(result.changes()["jump"], 7, atol=1.5)
    for each in (result, lazy):
        residuals = np.delete(y - each.fitted, each.outliers)
        assert np.nansum(residuals**2) == pytest.approx(each.rss, rel=1e-3)


@pytest.mark.parametrize("n", [1, 2, 5, 11, 19, 20, 26, 49])
@pytest.mark.parametrize("options", [{}, {"robust": True, "period": True, "drift": True}], ids=str)
def test_very_short_signals_get_an_answer(rng, n, options):
    for y in (
        rng.standard_cauchy(n),
        np.arange(n),
        np.zeros(n),
        np.arange(n) % 2,
        rng.poisson(0.3, n),
    ):
        assert np.isfinite(fc.detect(y, **options).fitted).all()


def test_signals_without_noise_get_their_baseline():
    for baseline in (np.arange(200) * 0.1, np.tile([8, -2, -9, 3], 50)):
        result = fc.detect(baseline + step(200, 121, 4))
        assert result.changepoints.tolist() == [121]
        np.testing.assert_allclose(result.fitted, baseline + step(200, 121, 4), atol=0.05)


def test_small_jumps_are_not_reported(rng):
    y = rng.normal(np.repeat([100, 101, 110, 110.5, 200, 206], 200), 0.3)
    assert fc.detect(y).n_changes >= 5
    assert fc.detect(y, min_jump=2).changepoints.tolist() == [400, 800, 1000]
    result = fc.detect(pd.Series(y), min_jump="5%", penalty=5)
    assert result.changepoints.tolist() == [400, 800]
    assert result.rss == pytest.approx(np.sum((y - result.fitted) ** 2))
    assert (
        np.abs(np.diff(fc.detect(np.repeat(np.arange(500.0), 30), min_jump=3.5).means)).min() >= 3.5
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_jump": -1}, "min_jump must be"),
        ({"min_jump": "5"}, "such as '5%'"),
        ({"min_jump": 1, "n_changes": 1}, "only one"),
        ({"drift": 0.1}, "drift must be True or False"),
    ],
)
def test_bad_options_name_a_remedy(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fc.detect(np.arange(50), **options)


def test_a_faint_walk_is_found_where_a_glance_at_a_long_signal_misses_it(rng):
    y = rng.normal(walk(rng, 300_000, 1000, 3) + np.cumsum(rng.normal(0, 0.05, 300_000)))
    y[145_000:155_000] = rng.normal(y[144_900:145_000].mean(), 1, 10_000)
    result = fc.detect(y)
    assert result.drift is not None
    assert result.n_changes < 310
