"""Seasons, walks and lines happen in time, however the points are spread over it."""

import pickle

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc

SEEDS = range(5)


def right(changes, result, tolerance=3):
    return fc.metrics.f1(changes, result.changepoints, tolerance) == 1


def office(rng, start="2025-03-09", zone="Europe/Berlin"):
    index = pd.date_range(start, periods=42 * 96, freq="15min", tz=zone)
    busy = (index.day_of_week < 5) & (index.hour >= 8) & (index.hour < 18)
    return pd.Series(rng.normal(20 + 60 * busy + 8 * (np.arange(len(index)) >= 3000), 3), index)


@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2025-03-09", "Europe/Berlin"),
        ("2025-10-12", "America/New_York"),
        ("2025-03-16", "Australia/Lord_Howe"),
    ],
)
def test_a_season_follows_the_local_clock(rng, start, zone):
    y = office(rng, start, zone)
    for options in ({}, {"period": "1W"}, {"period": 672}, {"period": "7D", "n_changes": 1}):
        result = fc.detect(y, **options)
        assert right([3000], result)
        assert result.period == 672
        assert "a season of 1 week" in result.summary()
    assert np.std(y - result.fitted) < 3.1
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).fitted, result.fitted)


@pytest.mark.parametrize("model", ["mean", "linear", "normal"])
def test_every_model_and_channels_see_the_local_clock(rng, model):
    frame = pd.DataFrame({"a": office(rng), "b": office(rng)})
    assert right([3000], fc.detect(frame, model=model), 10)


def test_counts_see_the_local_clock(rng):
    index = office(rng).index
    rates = (5 + 40 * ((index.hour >= 8) & (index.hour < 18))) * (1 + (index >= index[3000]))
    assert right([3000], fc.detect(rng.poisson(rates), time=index, model="poisson"))


def test_offsets_in_text_and_in_objects_tell_the_local_clock(rng):
    y = office(rng)
    for time in (y.index.astype(str).tolist(), y.index.to_pydatetime().tolist()):
        assert right([3000], fc.detect(y.to_numpy(), time=time))


def test_a_season_may_keep_to_utc_in_any_zone(rng):
    index = pd.date_range("2025-03-09", periods=1000, freq="h", tz="Europe/Berlin")
    y = rng.normal(20 * (index.tz_convert(None).hour > 14) + 5 * (np.arange(1000) >= 700))
    result = fc.detect(pd.Series(y, index))
    assert right([700], result)
    assert "a season of 1 day" in result.summary()


@pytest.mark.parametrize("period", [None, "365D"])
@pytest.mark.parametrize("cloudy", [0, 90])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_year_is_found_in_sparse_dates(seed, period, cloudy):
    rng, days = np.random.default_rng(seed), np.r_[0:2000:16, 2000:4000:8]
    days = days[(rng.random(len(days)) > 0.4) & (days % 365 >= cloudy)]
    y = rng.normal(0.15 * np.sin(2 * np.pi * days / 365.25) - 0.12 * (days >= 2400), 0.03)
    result = fc.detect(y, time=np.datetime64("2012-01-01") + days, period=period)
    assert right([np.searchsorted(days, 2400)], result, 1)
    assert "a season of 1 year" in result.summary()


SPREADS = {
    "random": lambda rng: np.cumsum(rng.exponential(size=1000)),
    "two rates": lambda rng: np.r_[0:600, 600:4600:10],
    "an outage": lambda rng: np.r_[0:300, 10**7 : 10**7 + 700],
    "repeats": lambda rng: np.sort(rng.integers(500, size=1000)),
}


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("period", [None, 48])
def test_a_season_is_found_in_numbers(rng, spread, period):
    time = SPREADS[spread](rng)
    season = 5 * np.sin(2 * np.pi * time / 48)
    result = fc.detect(rng.normal(season + 4 * (np.arange(1000) >= 450)), time=time, period=period)
    assert right([450], result)
    assert np.std(result.baseline - season) < 0.4
    assert float(result._allowance.spans[0].removesuffix(" units of time")) == pytest.approx(
        48, 0.01
    )


@pytest.mark.parametrize("spread", SPREADS)
def test_uneven_noise_and_walks_have_no_season_and_no_change(rng, spread):
    time, found = SPREADS[spread](rng), []
    for steps, noise in rng.normal(size=(10, 2, 1000)):
        walk = np.cumsum(steps * np.sqrt(np.diff(time, prepend=time[0])))
        found += [fc.detect(y, time=time, period=True) for y in (noise, noise + walk)]
    assert sum(bool(result.period or result.n_changes) for result in found) <= 3


@pytest.mark.parametrize("options", [{}, {"model": "normal"}, {"channels": 3}], ids=str)
def test_a_walk_goes_further_in_a_gap(rng, options):
    time, d = np.r_[0:300, 5000:5300], options.get("channels", 1)
    walks = np.cumsum(rng.normal(size=(5, 600, d)), axis=1) + 70.0 * (time >= 5000)[:, None]
    signals, model = rng.normal(walks), options.get("model", "mean")
    assert sum(fc.detect(y, model=model).changepoints.tolist() == [300] for y in signals) >= 3
    results = [fc.detect(y, time=time, model=model) for y in signals]
    assert sum(300 not in result.changepoints for result in results) >= 4
    assert [result.drift for result in results] == pytest.approx([1] * 5, rel=0.4)


def test_a_step_in_a_gap_is_no_drift(rng):
    time = np.r_[0:300, 5000:5200]
    for noise in rng.standard_t(3, (10, 500)):
        assert right([300], fc.detect(noise + 5 * (time >= 5000), time=time))


CALENDAR = {
    "the first": (lambda days: 15 * (days.day == 1), "1MS", "1 month"),
    "the last": (lambda days: 15 * days.is_month_end, "1month", "1 month"),
    "a budget": (lambda days: 15 * (days.day - 1) / days.days_in_month, "ME", "1 month"),
    "by month": (lambda days: 10 * (days.month == 12) + 3 * (days.month % 3), "12MS", "1 year"),
}


@pytest.mark.parametrize("kind", CALENDAR)
@pytest.mark.parametrize("given", [False, True])
def test_months_and_years_follow_the_calendar(rng, kind, given):
    (profile, period, words), days = CALENDAR[kind], pd.date_range("2015-03-05", periods=3700)
    y = pd.Series(rng.normal(profile(days) + 3 * (np.arange(3700) >= 2000)), days)
    result = fc.detect(y, period=period if given else None)
    assert right([2000], result)
    assert f"a season of {words}" in result.summary()
    assert np.std(y - result.fitted) < 1.2


def test_missing_months_do_not_shift_a_year(rng):
    months = pd.period_range("2000-01", periods=240, freq="M")
    y = pd.Series(rng.normal(months.month % 5 * 3 + 4 * (months.year >= 2012)), months)
    result = fc.detect(y[rng.random(240) > 0.15])
    assert result.labels.year.tolist() == [2012]
    assert "a season of 1 year" in result.summary()


def test_a_period_in_points_is_in_ticks_in_days_of_work_or_in_rows(rng):
    hours, days = pd.date_range("2025", periods=600, freq="h"), pd.bdate_range("2020", periods=600)
    moments = pd.to_datetime(np.cumsum(rng.exponential(size=600)), unit="D")
    step, kept = 4 * (np.arange(600) >= 400), rng.random(600) > 0.1
    for index, season, period in [(hours, hours.hour, 24), (days, 3 * days.day_of_week, 5)]:
        y = pd.Series(rng.normal(season + step), index)[kept]
        assert right([kept[:400].sum()], fc.detect(y, period=period))
    y = pd.Series(rng.normal(np.arange(600) % 10 * 3 + step), moments)
    assert right([400], fc.detect(y, period=10))


@pytest.mark.parametrize("seed", SEEDS)
def test_slopes_are_per_unit_of_time(seed):
    years = pd.Index(np.r_[1750:1950:10, 1941:2020], name="year")
    line = 0.005 * years + 0.02 * np.maximum(years - 1870, 0)
    result = fc.detect(
        pd.Series(np.random.default_rng(seed).normal(line, 0.03), years), model="slope"
    )
    assert result.labels.tolist() == [1880]
    np.testing.assert_allclose(result.segments()["slope"], [0.005, 0.025], atol=0.001)
    assert "slopes per year" in result.summary()


def test_a_long_uneven_signal_is_read_by_windows_in_memory_and_in_dask(rng):
    array = pytest.importorskip("dask.array")
    time = np.cumsum(rng.exponential(size=300_000))
    y = rng.normal(5 * np.sin(2 * np.pi * time / 100) + 2 * (np.arange(300_000) >= 200_000))
    for signal in (y, array.from_array(y)):
        assert right([200_000], fc.detect(signal, time=time), 10)


def test_long_dask_channels_keep_their_times(rng, monkeypatch):
    array = pytest.importorskip("dask.array")
    for module in ("dispatch", "generic.dask_channels"):
        monkeypatch.setattr(f"fastcombss._run.{module}.LOADED", 1000)
    hours = pd.date_range("2020", periods=40_000, freq="h", tz="Europe/Berlin")
    for time in (hours[:30_000], hours[rng.random(40_000) > 0.2][:30_000]):
        level = np.asarray(10 * np.sin(time.hour * np.pi / 12)) + 3 * (time >= time[20_000])
        y = rng.normal(level[:, None], size=(30_000, 2))
        result = fc.detect(array.from_array(y), time=time)
        assert right([20_000], result)
        assert result.labels.equals(time[result.changepoints])
        assert np.std(y - result.fitted) < 1.05


@pytest.mark.parametrize("days", [0.01, 0.98, 5, 21, 400])
def test_a_long_gap_suggests_no_season_of_the_calendar(days, rng):
    x = np.arange(3000)
    minutes = x + int(1440 * days) * (x >= 1000)
    y = rng.normal(10 * np.sin(2 * np.pi * minutes / 60) + 3 * (x >= 2000), 0.5)
    result = fc.detect(y, time=np.datetime64("2025-01-01") + minutes.astype("m8[m]"))
    assert (result.changepoints.tolist(), result.period) == ([2000], 60)
    assert "a season of 1 hour" in result.summary()
