"""What each model finds by default, and what it says of that."""

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from benchmarks.model_signals import SIGNALS


@pytest.mark.parametrize("name", SIGNALS)
def test_the_count_is_right_on_the_standard_signals(name, rng):
    make, model = SIGNALS[name]
    runs = [make(rng) for _ in range(60)]
    assert sum(fc.detect(y, model=model).n_changes == len(true) for y, true in runs) >= 53


NOISES = {
    "linear": lambda rng, n: rng.normal(np.arange(n) / 9),
    "slope": lambda rng, n: rng.normal(np.arange(n) / 9),
    "normal": lambda rng, n: rng.normal(3, 2, n),
    "normal, rounded": lambda rng, n: rng.normal(3, 0.7, n).round(),
    "poisson": lambda rng, n: rng.poisson(4, n),
    "poisson, rare": lambda rng, n: rng.poisson(0.03, n),
    "poisson, overdispersed": lambda rng, n: rng.negative_binomial(1, 0.02, n),
    "poisson, many zeros": lambda rng, n: rng.poisson(9, n) * (rng.random(n) < 0.6),
}


@pytest.mark.parametrize("name", NOISES)
def test_noise_seldom_gives_a_change(name, rng):
    model = name.partition(",")[0]
    runs = [fc.detect(NOISES[name](rng, n), model=model) for n in (100, 1000) * 40]
    assert sum(result.n_changes > 0 for result in runs) <= 4


def test_a_constant_stretch_is_one_segment_of_no_variance(rng):
    y = rng.normal(size=900)
    y[300:600] = 0.25
    result = fc.detect(y, model="normal")
    assert result.changepoints.tolist() == [300, 600]
    assert result.segments()["sd"][1] == 0


def test_a_likely_zero_is_no_spike(rng):
    y = rng.poisson(5, 1000)
    assert (y == 0).any()
    assert not len(fc.detect(y, model="poisson").outliers)


def test_a_negative_count_is_named():
    with pytest.raises(ValueError, match=r"-1 at position 2.*cannot be negative"):
        fc.detect([1, 0, -1, 4], model="poisson")


@pytest.mark.parametrize(
    ("step", "unit", "slope"), [("h", "day", 24), ("D", "day", 1), ("100ms", "second", 10)]
)
def test_slopes_are_in_units_of_time(step, unit, slope):
    y = pd.Series(np.abs(np.arange(200.0) - 80), pd.date_range("2025", periods=200, freq=step))
    gappy = y.drop(y.index[10:40])
    for signal in (y, gappy, gappy.set_axis(gappy.index.where(gappy != 75))):
        result = fc.detect(signal, model="slope")
        np.testing.assert_allclose(result.segments()["slope"], [-slope, slope])
        assert result.labels.tolist() == [y.index[81]]
        assert f"slopes per {unit}" in repr(result)


X = np.arange(600)
AFTER = X >= 300
#: A signal, its model, and the true differences with the columns of their standard errors.
DIFFERENCES = {
    "linear": (
        lambda rng: rng.normal(AFTER * (5 + (X - 300) / 50)),
        {("jump", "std_error"): 5, ("slope_change", "slope_std_error"): 0.02},
    ),
    "slope": (
        lambda rng: rng.normal(AFTER * (X - 299) / 50),
        {("slope_change", "slope_std_error"): 0.02},
    ),
    "normal": (
        lambda rng: rng.normal(AFTER, 1 + AFTER),
        {("jump", "std_error"): 1, ("sd_change", "sd_std_error"): 1},
    ),
    "poisson": (lambda rng: rng.poisson(3 + 2 * AFTER), {("jump", "std_error"): 2}),
}


@pytest.mark.parametrize("model", DIFFERENCES)
def test_standard_errors_and_intervals_are_calibrated(model, rng):
    make, truths = DIFFERENCES[model]
    runs = pd.concat(
        fc.detect(make(rng), model=model, n_changes=1).to_frame("changes") for _ in range(120)
    )
    for (column, error), truth in truths.items():
        assert 0.75 < np.sqrt(np.mean(((runs[column] - truth) / runs[error]) ** 2)) < 1.25
    assert np.mean((runs["lower"] <= 300) & (runs["upper"] >= 300)) >= 0.9


def test_a_mere_bend_is_seldom_said_to_jump(rng):
    runs = [
        fc.detect(rng.normal(np.abs(X - 300) / 50), model="linear", n_changes=1) for _ in range(60)
    ]
    assert sum(abs(c["jump"][0]) > 2 * c["std_error"][0] for c in (r.changes() for r in runs)) <= 6


@pytest.mark.parametrize("model", DIFFERENCES)
def test_p_values_allow_for_the_search(model, rng):
    runs = (fc.detect(NOISES[model](rng, 400), model=model, n_changes=1) for _ in range(100))
    assert sum(result.changes()["p_value"][0] < 0.05 for result in runs) <= 10


def test_a_drift_of_straight_lines_gets_a_hint_and_other_drift_does_not(rng):
    x = np.arange(1500)

    def hinted(make):
        return sum('model="slope"' in repr(fc.detect(make())).replace("\n", " ") for _ in range(10))

    assert hinted(lambda: SIGNALS["wave1"][0](rng)[0]) >= 9
    assert hinted(lambda: rng.normal(np.maximum(x - 900, 0) / 50)) >= 9
    assert hinted(lambda: rng.normal(np.maximum(np.arange(-60_000, 40_000), 0) / 7000)) >= 9
    assert hinted(lambda: rng.normal(x / 50)) == 0
    assert hinted(lambda: rng.normal(3 * (x // 100))) == 0
    assert hinted(lambda: rng.normal(np.cumsum(rng.normal(0, 0.1, 1500)))) <= 1
    assert hinted(lambda: rng.normal((x / 200) ** 2)) <= 1


def test_counts_in_a_huge_unit_may_be_zero(rng):
    assert fc.detect(rng.poisson(2, 200) * 1e80, model="poisson").n_changes == 0
