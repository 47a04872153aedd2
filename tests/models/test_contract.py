"""What every model, and several channels, must do alike."""

import pickle

import matplotlib.pyplot as plt
import numba
import numpy as np
import pytest

import fastcombss as fc
from benchmarks.model_signals import regular
from tests.reference import assert_same

CHANGES = [200, 400, 600]


@pytest.fixture(params=["channels", "linear", "slope", "normal", "poisson"])
def case(request):
    """A signal with clear changes, and its model."""
    kind = request.param
    return regular(kind, 800, 200, size=3.0), {"model": "mean" if kind == "channels" else kind}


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


@pytest.mark.parametrize("kind", ["channels", "linear", "slope", "normal"])
def test_units_and_an_offset_change_nothing(kind):
    y, model = regular(kind, 3000, 300), "mean" if kind == "channels" else kind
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
        assert_same(result, fc.detect(y, penalty=result.penalty, **model))
    results = fc.path(y, **model)
    assert results.n_changes[-1] == 0
    assert np.all(np.diff(results.n_changes) < 0)
    assert_same(results.select(), fc.detect(y, **model))
    assert results.select(penalty=60).n_changes == results.select(n_changes=3).n_changes == 3
    assert_same(pickle.loads(pickle.dumps(results)).select(), results.select())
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
    y, seen = regular("channels" if y.ndim == 2 else model["model"], 150_000, 10_000), []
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


@pytest.mark.parametrize(
    "option",
    [{"method": "original"}, {"rule": "bic"}],
    ids=lambda option: next(iter(option)),
)
def test_what_is_not_built_is_refused_by_name(case, option):
    y, model = case
    with pytest.raises(ValueError, match=f"{next(iter(option))}.* is not available"):
        fc.detect(y, **model, **option)
