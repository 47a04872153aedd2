import datetime

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from benchmarks.hazards import sine, step


def dated(y, freq, **options):
    return pd.Series(y, pd.date_range("2024-01-01", periods=len(y), freq=freq, **options))


@pytest.mark.parametrize("period", [2, 7, 12.5, 24, 52.18, 288])
def test_a_period_is_found_whole_or_not(rng, period):
    y = rng.normal(4 * np.cos(2 * np.pi * np.arange(3000) / period))
    assert fc.detect(y).period == pytest.approx(period, rel=1e-3)


@pytest.mark.parametrize("make", [np.asarray, np.cumsum, np.exp], ids=lambda f: f.__name__)
def test_noise_has_no_season(rng, make):
    found = [fc.detect(make(y), period=True).period for y in rng.normal(size=(100, 400))]
    assert sum(period is not None for period in found) <= 3


@pytest.mark.parametrize(
    "period",
    [
        "1D",
        "24h",
        "1 day",
        datetime.timedelta(days=1),
        pd.Timedelta("1D"),
        np.timedelta64(1, "D"),
        24,
    ],
)
def test_a_period_can_be_a_span_of_time(rng, period):
    y = dated(rng.normal(sine(720, 24, 10) + step(720, 400, 5)), "h", tz="Europe/Oslo")
    result = fc.detect(y, period=period)
    assert (result.period, result.changepoints.tolist()) == (24, [400])


@pytest.mark.parametrize(
    ("freq", "span", "points"), [("MS", "1Y", 12), ("QS", "1Y", 4), ("B", "1W", 5)]
)
def test_months_quarters_and_working_days_have_whole_periods(rng, freq, span, points):
    y = dated(rng.normal(np.resize(9 * np.arange(points) % 20, 120) + step(120, 70, 6)), freq)
    for result in (fc.detect(y), fc.detect(y, period=span)):
        assert (result.period, result.changepoints.tolist()) == (points, [70])


def test_rows_that_are_missing_from_the_dates_do_not_shift_the_season(rng):
    y = dated(rng.normal(sine(1000, 24, 10) + step(1000, 600, 5)), "h")
    y = y.drop(y.index[[50, 51, 52, 53, 54, 300, 301, 302, 777]])
    result = fc.detect(y)
    assert (result.period, result.changepoints.tolist()) == (24, [592])
    assert np.std(y - result.fitted) < 1.1


def test_weak_teeth_are_rarely_a_season(rng):
    teeth = (fc.datasets.standard("teeth10", seed=rng)[0] for _ in range(100))
    assert sum(fc.detect(y).period is not None for y in teeth) <= 5


def test_two_flat_levels_are_changes_unless_the_calendar_says_otherwise(rng):
    y = rng.normal(8.0 * (np.arange(720) % 24 >= 15) + step(720, 410, 5))
    assert fc.detect(y).n_changes >= 59
    assert fc.detect(dated(y, "h")).changepoints.tolist() == [410]
    assert fc.detect(y, period=24).changepoints.tolist() == [410]


@pytest.mark.parametrize(
    ("period", "message"),
    [
        (-7, "at least 2"),
        (1, "at least 2"),
        (51, "half the length"),
        ("1D", "no rising dates"),
        ("-1D", "positive"),
        ("daily", "such as"),
        ([7], "number of points"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"penalty": 5}], ids=str)
def test_a_bad_period_is_explained(period, message, options):
    with pytest.raises((TypeError, ValueError), match=message):
        fc.detect(np.zeros(100), period=period, **options)
