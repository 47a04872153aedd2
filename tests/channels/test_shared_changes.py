"""Several channels: what the default finds, and what the result says."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy.signal import lfilter

import fastcombss as fc
from benchmarks.model_signals import channels

X = np.arange(1000)


@pytest.fixture
def sensors(rng):
    """Two of four move at 400, in very different units."""
    after = X >= 400
    return {
        "volts": rng.normal(1e6 + 2e3 * after, 1e3),
        "still": rng.normal(size=1000),
        "amps": rng.normal(-2e-4 * after, 1e-4),
        "stuck": np.full(1000, 3.0),
    }


@pytest.mark.parametrize(("moving", "length"), [(3, 0.8), (200, 1.0)])
def test_a_change_in_few_channels_is_found_as_is_a_faint_one_in_all(moving, length, rng):
    runs = [channels(rng, moving, length) for _ in range(3)]
    assert np.mean([fc.metrics.f1(true, fc.detect(y).changepoints, 25) for y, true in runs]) > 0.85


NOISES = {
    "white": lambda rng: rng.normal(size=(1000, 6)),
    "shared": lambda rng: rng.normal(size=(1000, 6)) + 3 * rng.normal(size=(1000, 1)),
    "copies": lambda rng: np.repeat(rng.normal(size=(1000, 1)), 6, axis=1),
    "heavy tails": lambda rng: rng.standard_t(3, (1000, 6)),
    "slopes": lambda rng: rng.normal(np.outer(X, rng.normal(size=6)) / 100),
    "walks": lambda rng: rng.normal(np.cumsum(rng.normal(0, 0.3, (1000, 6)), axis=0)),
    "a loud stretch": lambda rng: rng.normal(0, 1 + 0.5 * (X // 100 == 4), (50, 1000)).T,
    "a held reading": lambda rng: np.c_[
        rng.normal(size=(1000, 2)), np.repeat(rng.normal(size=100), 10)
    ],
    "four readings": lambda rng: np.c_[
        rng.normal(size=(1000, 2)), np.where(X % 250, np.nan, rng.normal(size=1000))
    ],
    "a season": lambda rng: rng.normal(np.outer(np.sin(X / 4), np.arange(6))),
}


@pytest.mark.parametrize("name", NOISES)
def test_noise_seldom_gives_a_change(name, rng):
    assert sum(fc.detect(NOISES[name](rng)).n_changes > 0 for _ in range(12)) <= 1


@pytest.mark.parametrize("name", NOISES)
def test_a_clear_change_stands_out_from_any_of_that(name, rng):
    y = NOISES[name](rng)
    y[600:, :2] += 8
    assert fc.metrics.f1([600], fc.detect(y).changepoints, 2) == 1


def test_shared_noise_is_no_change_in_nearly_as_many_channels_as_points(rng):
    runs = (rng.normal(rng.normal(size=(200, 1)), 0.3, (200, 100)) for _ in range(6))
    assert sum(fc.detect(y).n_changes > 0 for y in runs) <= 1


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_the_channels_that_moved_are_named(frame, sensors):
    result = fc.detect(frame(sensors))
    changes = result.changes()
    assert result.channels == tuple(sensors)
    assert changes["lower"][0] <= 400 <= changes["upper"][0]
    assert set(changes["channels"].item()) == {"volts", "amps"}
    for name, jump in (("volts", 2e3), ("amps", -2e-4), ("still", 0), ("stuck", 0)):
        assert abs(changes[f"jump_{name}"] - jump) <= 3 * changes[f"std_error_{name}"]
    np.testing.assert_array_equal(result.segments()["mean_stuck"], [3, 3])


def test_an_index_gives_the_labels(sensors):
    frame = pd.DataFrame(sensors, pd.date_range("2025", periods=1000, freq="h"))
    for y in (frame, xr.DataArray(frame)):
        result = fc.detect(y)
        assert result.labels.tolist() == frame.index[result.changepoints].tolist()
        assert (result.n_changes, result.channels) == (1, tuple(sensors))


def test_channels_that_are_empty_or_end_early_do_no_harm(sensors):
    sensors["still"][300:], sensors["none"] = np.nan, np.full(1000, np.nan)
    for order in (1, -1):
        result = fc.detect(pd.DataFrame(sensors).iloc[:, ::order])
        assert fc.metrics.f1([400], result.changepoints, 3) == 1
        assert set(result.changes()["channels"].item()) == {"volts", "amps"}
        plt.close(result.plot().figure)


def test_a_penalty_on_unlike_channels_gets_a_hint(sensors):
    assert "'volts'" in fc.detect(pd.DataFrame(sensors), penalty=3e7).hints[0]


def test_a_few_channels_are_stacked_and_many_are_an_image(sensors, rng):
    ax = fc.detect(pd.DataFrame(sensors)).plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == list(sensors)
    y = rng.normal(size=(200, 30))
    y[100:, 7] += 9
    assert [line.get_xydata().tolist() for line in fc.detect(y).plot().lines] == [[[100, 7]]]
    plt.close("all")


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.zeros((3, 50)), {}, r"y\.T.*detect_many"),
        (np.zeros((50, 3)), {"weights": np.ones((50, 2))}, "2 columns.*3 channels"),
        (np.zeros((50, 3)), {"sigma": 1}, "sigma is not available"),
        (np.zeros((50, 3)), {"n_changes": 50}, "impossible"),
        (np.full((5, 2), np.nan), {}, "missing"),
        ([[1, 2], [3, np.inf], [5, 6]], {}, "channel 1: y is inf at position 1"),
        (pd.DataFrame({"a": [1, 2, 3], "b": list("xyz")}), {}, "column 'b'"),
        (pd.DataFrame(np.zeros((3, 2)), columns=["a", "a"]), {}, "named 'a'"),
        (np.zeros((4, 3, 2)), {}, "shape"),
    ],
)
def test_errors_name_the_cause(y, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fc.detect(y, **options)


def test_the_correlation_is_what_was_allowed_for(rng):
    y = lfilter([1], [1, -0.6], rng.normal(size=(3000, 4)), axis=0)
    assert fc.detect(y).correlation == pytest.approx(0.6, abs=0.05)
    assert fc.detect(y, penalty=100).correlation == 0


def test_stacked_channels_have_a_scale(sensors):
    ax = fc.detect(pd.DataFrame(sensors)).plot()
    marks = [float(label.get_text()) for label in ax.child_axes[0].get_yticklabels()]
    assert sensors["volts"].min() < marks[0] < marks[1] < sensors["volts"].max()
    assert marks[-1] == 3
    plt.close(ax.figure)


@pytest.mark.parametrize("model", ["mean", "linear", "slope", "normal", "poisson"])
@pytest.mark.parametrize("unit", [1.0, 1e-30])
def test_weighted_channels_may_be_empty_or_constant(model, unit, rng):
    y = rng.poisson(np.where(np.arange(200)[:, None] < 100, 20, 60), (200, 4)) * 1.0
    weights = unit * rng.uniform(0.5, 2, y.shape)
    y[:, 0], y[:, 1], weights[:, 2] = np.nan, 0.0, 0.0
    result = fc.detect(y, model=model, weights=weights)
    assert fc.metrics.recall([100], result.changepoints, 3) == 1
    assert (result.n_missing, set(result.changes()["channels"])) == (200, {(3,)})
    with pytest.raises(ValueError, match="weight 0"):
        fc.detect(y, model=model, weights=0 * weights)


def test_a_period_suits_a_channel_with_one_value(rng):
    y = rng.normal(3 * np.sin(np.arange(300) * 2 * np.pi / 7), 1, (2, 300)).T
    y[1:, 1] = np.nan
    assert fc.detect(y, period=7).period == 7


def test_the_spikes_of_short_channels_are_listed(rng):
    y = rng.normal(size=(12, 2))
    y[5, 0] = 100
    assert fc.detect(y, robust=True).outliers.tolist() == [5]
    assert fc.detect(y[:, 0], robust=True).outliers.tolist() == [5]


def test_weak_steps_in_shared_noise_are_seldom_taken_for_drift():
    levels = np.repeat([[0, 0, 0], [1, -1, 0], [2, 0, 0], [1, 1, 0]], 250, axis=0)
    for rng in map(np.random.default_rng, range(14)):
        y = 0.7 * levels + rng.normal(size=(1000, 3)) + 2 * rng.normal(size=(1000, 1))
        assert fc.detect(y).n_changes == 3


def test_correlations_that_contradict_each_other_do_no_harm(rng):
    y = rng.normal(size=(300, 3))
    y[4:, 0], y[:4, 1:] = np.nan, 2.5 * y[:4, :1] * [1, -1]
    y[4:, 2] = y[4:, 1] + 0.1 * y[4:, 2]
    assert fc.detect(y).n_changes == 0


def test_faint_changes_in_many_channels_are_no_shared_walk():
    rng = np.random.default_rng(1)
    assert all(fc.detect(channels(rng, 200, 1.0)[0]).drift is None for _ in range(8))


@pytest.mark.parametrize(
    ("d", "wandering", "spacing", "jump"), [(8, 2, 200, 1.5), (3, 1, 200, 1.5), (8, 1, 100, 0.5)]
)
def test_a_channel_that_wanders_hides_no_shared_steps_in_the_others(d, wandering, spacing, jump):
    n, scores = 1500, []
    for seed in range(200, 208):
        rng = np.random.default_rng(seed)
        levels = np.cumsum(rng.choice([-jump, jump], (n // spacing + 1, d)), axis=0)
        y = 0.8 * rng.standard_t(5, (n, d)) + levels[np.arange(n) // spacing]
        y[:, :wandering] += np.cumsum(rng.normal(0, 0.2, (n, wandering)), axis=0)
        scores.append(fc.metrics.f1(np.arange(spacing, n, spacing), fc.detect(y).changepoints, 10))
    assert np.mean(scores) > 0.8
