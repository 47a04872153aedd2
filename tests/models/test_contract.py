"""What every model must do alike, with one channel and with several."""

import pickle

import matplotlib.pyplot as plt
import numba
import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from benchmarks.model_signals import regular
from tests.reference import assert_same

CHANGES = [200, 400, 600]
MODELS = ["mean", "linear", "slope", "normal", "poisson"]


def made(model, d, n=800, spacing=200, size=3.0):
    """One channel has shape (n,)."""
    columns = [regular(model, n, spacing, seed, size) for seed in range(d)]
    return columns[0] if d == 1 else np.stack(columns, axis=1)


@pytest.fixture(params=[f"{model}-{d}" for model in MODELS for d in (1, 3)])
def case(request):
    """A signal with clear changes, and its model."""
    model, d = request.param.split("-")
    return made(model, int(d)), {"model": model}


def by_row(y, column):
    return column if y.ndim == 1 else column[:, None]


def test_the_changes_are_found_and_the_input_is_left_alone(case):
    y, model = case
    y.setflags(write=False)
    result = fc.detect(y, **model)
    assert fc.metrics.f1(CHANGES, result.changepoints, 6) == 1
    assert (result.model, result.n, result.fitted.shape) == (model["model"], 800, y.shape)
    assert result.rss == pytest.approx(np.sum((y - result.fitted) ** 2))
    changes = result.changes(0.999)
    assert np.all(changes["p_value"] < 1e-6)
    assert np.all((changes["lower"] - 1 <= CHANGES) & (changes["upper"] + 1 >= CHANGES))
    assert repr(result).startswith("3 changes in 800 points")
    assert "<table>" in result._repr_html_()
    assert len(result.to_frame()) == len(result.to_frame("changes")) + 1 == 4


def test_missing_values_keep_their_positions(case, rng):
    y, model = case
    y = np.where(rng.random(y.shape) < 0.2, np.nan, y)
    y[:5] = y[300:330] = y[-5:] = np.nan
    result = fc.detect(y, **model)
    assert fc.metrics.f1(CHANGES, result.changepoints, 8) == 1
    assert result.n_missing == np.isnan(y).sum()
    assert np.isfinite(result.fitted).all()


def test_spikes_are_left_out(case):
    y, model = case
    y[[50, 333, 700]] += 300
    result = fc.detect(y, **model)
    assert fc.metrics.f1(CHANGES, result.changepoints, 6) == 1
    assert {50, 333, 700} <= set(result.outliers.tolist())
    assert not len(fc.detect(y, robust=False, **model).outliers)


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("model", MODELS[:-1])
def test_units_and_an_offset_change_nothing(model, d):
    y = made(model, d, 3000, 300, 1.0)
    found = fc.detect(y, model=model).changepoints.tolist()
    assert found
    for other in (y + 1e9, y * 1e-30, y * 1e30):
        assert fc.detect(other, model=model).changepoints.tolist() == found


@pytest.mark.parametrize("n", [1, 2, 3, 5, 9, 40, 300])
@pytest.mark.parametrize("how", [{}, {"penalty": 1}, {"penalty": 0}, {"n_changes": 0}])
def test_a_constant_has_no_change(case, n, how):
    y, model = case
    for level in (0.0, 7.0):
        constant = np.full((n, min(n, 3)) if y.ndim == 2 else n, level)
        result = fc.detect(constant, **model, **how)
        assert result.n_changes == len(result.changes()["position"]) == 0
        np.testing.assert_allclose(result.fitted.ravel(), level)
        assert repr(result)


@pytest.mark.parametrize("n", [2, 3, 4, 7, 12])
def test_a_few_points_give_a_whole_result(case, n):
    y, model = case
    y = y[:n, :2] if y.ndim == 2 else y[:n]
    for how in ({}, {"penalty": 0}):
        result = fc.detect(y, **model, **how)
        assert not np.isnan(result.changes()["p_value"]).any()
        assert np.isfinite(result.fitted).all()
    assert len(fc.path(y, **model))


def test_a_path_equals_single_calls(case):
    y, model = case
    for result in fc.path(y, [60, 8, 1e7], **model):
        single = fc.detect(y, penalty=result.penalty, **model)
        if (y.ndim, model["model"]) == (1, "mean"):  # which reuses its screen, and its sums
            assert result.changepoints.tolist() == single.changepoints.tolist()
        else:
            assert_same(result, single)
    results = fc.path(y, **model)
    assert results.n_changes[-1] == 0
    assert np.all(np.diff(results.n_changes) < 0)
    assert_same(results.select(), fc.detect(y, **model))
    assert results.select(penalty=60).n_changes == results.select(n_changes=3).n_changes == 3
    assert_same(pickle.loads(pickle.dumps(results)).select(), results.select())
    if (y.ndim, model["model"]) != (1, "mean"):
        with pytest.raises(ValueError, match="mean of one channel"):
            results.select(rule="bic")
    plt.close(results.plot().figure)


def test_a_batch_equals_single_calls(case):
    y, model = case
    for signals in ([y, y[:500]], np.stack([y, y[::-1]])):
        for result, signal in zip(fc.detect_many(signals, **model), signals, strict=True):
            assert_same(result, fc.detect(signal, **model))


def test_a_pickle_is_whole(case):
    y, model = case
    result = fc.detect(y, **model)
    again = pickle.loads(pickle.dumps(result))
    assert repr(again) == repr(result)
    np.testing.assert_array_equal(again.fitted, result.fitted)
    np.testing.assert_equal(again.changes(), result.changes())


def test_the_plot_draws_the_fit(case):
    y, model = case
    ax = fc.detect(y, **model).plot()
    assert any(label.startswith("fitted") for label in ax.get_legend_handles_labels()[1])
    plt.close(ax.figure)


def test_a_long_signal_reports_progress_and_ignores_the_thread_count(case):
    y, model = case
    y, seen = made(model["model"], y.size // len(y), 150_000, 10_000, 1.0), []
    result, threads = fc.detect(y, progress=seen.append, **model), numba.get_num_threads()
    assert (result.n_changes, seen[-1], sorted(seen)) == (14, 1, seen)
    numba.set_num_threads(1)
    try:
        assert_same(result, fc.detect(y, **model))
    finally:
        numba.set_num_threads(threads)
    y[:5000] += 1
    with pytest.raises(ValueError, match="has been changed"):
        result.changes()


def test_weights_count_as_repeated_points(case, rng):
    y, model = case
    weights, days = rng.integers(0, 4, len(y)), pd.date_range("2025", periods=len(y))
    dated = (pd.Series if y.ndim == 1 else pd.DataFrame)(y, days)
    options = model | {"penalty": 200, "min_size": 20}
    weighted, repeated = (
        fc.detect(dated, weights=weights, **options),
        fc.detect(dated.loc[days.repeat(weights)], **options),
    )
    assert weighted.n_changes == 3
    # Lines can meet at a point between its copies.
    assert np.abs((weighted.labels - repeated.labels).days).max() <= 3 * (model["model"] == "slope")
    np.testing.assert_allclose(weighted.fitted.repeat(weights, axis=0), repeated.fitted, atol=1e-8)
    assert weighted.rss == pytest.approx(repeated.rss)


def test_the_default_takes_weights_in_any_unit(case, rng):
    y, model = case
    weights = rng.uniform(0.5, 2, len(y))
    weights[100:130], y[100:130] = 0, 1000
    found = fc.detect(y, weights=weights, **model)
    assert fc.metrics.f1(CHANGES, found.changepoints, 6) == 1
    for factor in (1e-9, 1e9):
        scaled = fc.detect(y, weights=factor * weights, **model)
        assert scaled.changepoints.tolist() == found.changepoints.tolist()
        assert np.all(scaled.changes()["p_value"] < 1e-4)


@pytest.mark.parametrize("how", [{}, {"period": 7}, {"period": 7, "n_changes": 3}], ids=str)
def test_a_season_is_allowed_for(case, how, rng):
    y, model = case
    season = by_row(y, np.array([1, 1.2, 1.2, 1.3, 1.6, 0.4, 0.3])[np.arange(len(y)) % 7])
    y = (
        rng.binomial(y.astype(int), season / 1.6)
        if model["model"] == "poisson"
        else y + 12 * season
    )
    result = fc.detect(y, **model, **how)
    assert (result.period, fc.metrics.f1(CHANGES, result.changepoints, 8)) == (7, 1)
    assert result.rss == pytest.approx(
        np.sum(np.delete(y - result.fitted, result.outliers, 0) ** 2), rel=0.05
    )
    assert np.corrcoef(result.baseline.reshape(len(y), -1)[:, 0], season.ravel())[0, 1] > 0.7
    assert np.all(result.changes()["p_value"] < 1e-4)
    assert fc.detect(y, period=False, **model).period is None


def test_min_jump_merges_the_small_changes(case):
    y, model = case
    parts = [made(model["model"], y.size // len(y), 4000, 2000, size) for size in (0.15, 3.0)]
    y = np.concatenate(parts)
    for how in ({}, {"penalty": 30}):
        counts = [fc.detect(y, min_jump=least, **model, **how).n_changes for least in (0, 2.5, 1e9)]
        assert counts[0] > counts[1] > counts[2] == 0
    assert fc.detect(y, min_jump="1000000000%", **model).n_changes == 0
    assert fc.path(y, [30], min_jump=2.5, **model)[0].n_changes == counts[1]


def test_min_size_holds(case):
    y, model = case
    y[500:520] += 30
    for how in ({}, {"penalty": 1}):
        assert fc.detect(y, min_size=50, **model, **how).segments()["count"].min() >= 50
    assert fc.detect(y, penalty=1, **model).segments()["count"].min() < 50


def test_a_reversed_signal_has_the_reversed_changes(case):
    y, model = case
    # Lines meet at the point before a change.
    mirrored = len(y) + (model["model"] == "slope") - fc.detect(y[::-1], **model).changepoints[::-1]
    assert mirrored.tolist() == fc.detect(y, **model).changepoints.tolist()


@pytest.mark.parametrize("option", [{"method": "original"}, {"rule": "bic"}], ids=str)
def test_what_cannot_combine_is_refused_by_name(case, option):
    y, model = case
    y = np.stack([y, y], axis=1) if (y.ndim, model["model"]) == (1, "mean") else y
    with pytest.raises(ValueError, match=f"{next(iter(option))}.* is not available"):
        fc.detect(y, **model, **option)
