"""What may hold the times, what is refused, and how results speak of them."""

import datetime
import pickle

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import fastcombss as fc

DAYS = np.r_[0:60:3, 60:100]
DATES = pd.DatetimeIndex(np.datetime64("2025-01-01", "ns") + DAYS.astype("m8[D]"), name="when")
BENT = np.abs(DAYS - 30.0)
STEP = np.random.default_rng(0).normal(10.0 * (DAYS >= 60))
HOLDERS = {
    "array": np.asarray,
    "days": lambda dates: np.asarray(dates, "M8[D]"),
    "index": lambda dates: dates,
    "series": pd.Series,
    "zoned": lambda dates: dates.tz_localize("Asia/Tokyo"),
    "periods": lambda dates: dates.to_period("D"),
    "dates": lambda dates: dates.date.tolist(),
    "datetimes": lambda dates: dates.to_pydatetime().tolist(),
    "text": lambda dates: dates.astype(str).tolist(),
    "durations": lambda dates: dates - DATES[0],
    "arrow-backed": lambda dates: pd.Index(dates, dtype="timestamp[ns][pyarrow]"),
    "arrow-backed, zoned": lambda dates: pd.Index(
        dates.tz_localize("UTC"), dtype=pd.ArrowDtype(pa.timestamp("us", "Asia/Tokyo"))
    ),
    "arrow-backed dates": lambda dates: pd.Index(dates.date, dtype="date32[pyarrow]"),
    "arrow": lambda dates: pa.array(np.asarray(dates)),
    "polars": lambda dates: pl.Series(np.asarray(dates)),
    "polars, zoned": lambda dates: pl.Series(np.asarray(dates)).dt.replace_time_zone("Asia/Tokyo"),
    "xarray": lambda dates: xr.DataArray(np.asarray(dates)),
    "dask": lambda dates: da.from_array(np.asarray(dates)),
    "integers": lambda dates: (dates - DATES[0]).days.tolist(),
    "unsigned": lambda dates: np.asarray((dates - DATES[0]).days, np.uint8),
    "floats": lambda dates: np.asarray((dates - DATES[0]).days, np.float32),
    "nullable": lambda dates: pd.array((dates - DATES[0]).days, "Int64"),
    "huge": lambda dates: 1_700_000_000_000_000_000 + np.asarray((dates - DATES[0]).days),
}
INDEXES = ["index", "zoned", "periods", "dates", "text", "durations", "floats", "nullable", "huge"]
INDEXES += [name for name in HOLDERS if name.startswith("arrow-backed")]


def assert_bends(result):
    assert result.changepoints.tolist() == [11]
    np.testing.assert_allclose(result.segments()["slope"], [-1, 1])


@pytest.mark.parametrize("holder", HOLDERS)
def test_anything_may_hold_the_times(holder):
    result = fc.detect(BENT, time=HOLDERS[holder](DATES), model="slope")
    assert_bends(result)
    assert_bends(pickle.loads(pickle.dumps(result)))
    assert repr(result)
    assert len(result.to_frame("changes")) == 1


@pytest.mark.parametrize("holder", INDEXES)
def test_an_index_needs_no_argument(holder):
    y = pd.Series(BENT, pd.Index(HOLDERS[holder](DATES), name="when"))
    assert_bends(fc.detect(y, model="slope"))
    frame = y.rename("y").reset_index().assign(key=1)[::-1]
    assert_bends(fc.detect_groups(frame, "y", by="key", time="when", model="slope")[1])


@pytest.mark.parametrize("holder", HOLDERS)
def test_times_out_of_order_get_a_warning_whatever_holds_them(holder):
    time = HOLDERS[holder](DATES[::-1])
    calls = [lambda: fc.detect(STEP, time=time), lambda: fc.detect_many([STEP], time=time)[0]]
    if holder in INDEXES:
        calls.append(lambda: fc.detect(pd.Series(STEP, pd.Index(time, name="time"))))
    for call in calls:
        with pytest.warns(UserWarning, match="not in order") as caught:
            assert call().changepoints.tolist() == [20]
        assert [warning.filename for warning in caught] == [__file__]


def test_a_dask_series_has_its_index():
    y = pd.Series(STEP, DATES)
    assert fc.detect(dd.from_pandas(y, 3)).labels.equals(DATES[[20]])
    with pytest.warns(UserWarning, match="not in order"):
        fc.detect(dd.from_pandas(y[::-1], 3, sort=False))


def test_an_unnamed_index_of_integers_gets_only_a_hint():
    result = fc.detect(pd.Series(BENT, DAYS), model="slope")
    assert result.segments()["slope"][0] == pytest.approx(-3)
    assert any("time=y.index" in hint for hint in result.hints)
    assert not fc.detect(pd.Series(STEP, DAYS), time=DAYS).hints
    assert not fc.detect(pd.Series(STEP, np.arange(60) * 2)).hints


def test_an_even_index_keeps_points_and_even_time_has_its_unit():
    y, time = np.abs(np.arange(60.0) - 20), pd.Index(np.arange(60) / 2, name="seconds")
    assert fc.detect(pd.Series(y, time), model="slope").segments()["slope"][1] == pytest.approx(1)
    segments = fc.detect(y, time=time, model="slope").segments()
    assert (segments["slope"][1], segments["slope_per"][1]) == (pytest.approx(2), "second")
    assert fc.detect(np.tile(STEP[15:25], 6), time=time, period=5).period == 10


def test_a_period_that_is_too_short_for_an_index_is_in_points(rng):
    seconds = pd.Index(3600 * np.delete(np.arange(300), 100), name="epoch")
    y = pd.Series(rng.normal(seconds % 86_400 / 3600), seconds)
    assert (fc.detect(y, period=24).n_changes, fc.detect(y, period=86_400).period) == (0, 24)
    with pytest.raises(
        ValueError, match="period is 24 in the unit of time, but must be at least 7200"
    ):
        fc.detect(y, time=seconds, period=24)


def test_every_call_takes_time():
    frame = pd.DataFrame({"a": BENT, "when": DATES})
    for table in (frame, pl.from_pandas(frame), pa.table(frame)):
        assert_bends(fc.detect(table, time="when", model="slope"))
    assert_bends(fc.path(BENT, time=DAYS, model="slope").select(n_changes=1))
    assert fc.path(STEP, [50], time=DATES)[0].labels.equals(DATES[[20]])
    assert fc.detect(frame.assign(b=-BENT), time="when", model="slope").labels.equals(DATES[[11]])
    for time in (DAYS, [DAYS, DATES], np.array([DAYS, DAYS])):
        for result in fc.detect_many([BENT, BENT], time=time, model="slope"):
            assert_bends(result)
    for rows in (np.array([STEP] * 3), da.from_array(np.array([STEP] * 3), (2, 60))):
        results = fc.detect_many(rows, time=[DAYS, DAYS + 1, None])
        assert [result.labels.tolist() for result in results] == [[60], [61], [20]]


@pytest.mark.parametrize(
    ("time", "error", "message"),
    [
        (DAYS[1:], ValueError, "time has 59 values, but y has 60"),
        ([], ValueError, "one value for each point"),
        (np.ones((60, 2)), ValueError, "one value for each point"),
        (3.0, TypeError, "a date or a number for each point"),
        ("when", TypeError, "its name if y is a data frame"),
        (np.where(DAYS == 9, np.nan, DAYS), ValueError, "missing or infinite at position 3"),
        (np.where(DAYS == 99, np.inf, DAYS), ValueError, "missing or infinite at position 59"),
        ([None, *DAYS[1:]], ValueError, "missing or infinite at position 0"),
        (DATES.where(DAYS != 9), ValueError, "missing or infinite at position 3"),
        (["5 Jan"] * 60, TypeError, "not ISO dates"),
        ([datetime.date(2025, 1, 1), *DAYS[1:]], TypeError, "dates or numbers"),
        (DAYS > 5, TypeError, "dates or numbers"),
        (pd.Series(DAYS, DAYS), ValueError, "different indexes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_times_are_refused(time, error, message):
    with pytest.raises(error, match=message):
        fc.detect(pd.Series(STEP), time=time)


def test_repeated_times_are_readings_at_one_moment():
    result = fc.detect(BENT.repeat(3), time=DAYS.repeat(3), model="slope")
    np.testing.assert_allclose(result.segments()["slope"], [-1, 1])
    assert not pickle.loads(pickle.dumps(result))._source.axis.is_even
    assert fc.detect(STEP, time=np.zeros(60)).changepoints.tolist() == [20]


def test_a_missing_date_in_an_index_lies_between_its_neighbours():
    for index in (DATES.where(DAYS != 9), DATES.where(DAYS != 9).date):
        assert_bends(fc.detect(pd.Series(BENT, index), model="slope"))


@pytest.mark.parametrize("model", ["mean", "normal"])
def test_a_change_in_a_gap_has_an_interval_that_spans_it(model):
    time = np.r_[0:20, 500:540]
    changes = fc.detect(STEP, time=time, model=model).changes()
    assert (changes["lower_label"].item(), changes["upper_label"].item()) == (19, 500)
    assert fc.detect(STEP, time=np.arange(60), model=model).changes()["lower"].item() == 20


@pytest.mark.parametrize("channels", [1, 2])
def test_a_plot_has_time_on_its_axis_and_draws_nothing_in_a_gap(channels):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    time = np.r_[0:30, 500:530]
    ax = fc.detect(np.tile(STEP, (channels, 1)).T, time=time).plot(figure.add_subplot())
    assert ax.get_xlim() == pytest.approx((0, 529), abs=5)
    for line in ax.lines:
        x, y = line.get_data()
        assert np.isnan(np.diff(y)[np.diff(x) > 100]).tolist() == [True]


def test_a_plot_breaks_at_gaps_of_one_length_alike():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    time = np.r_[0:90:3, 95:200:3, 200:240, 247:280]
    ax = fc.detect(np.zeros(len(time)), time=time).plot(figure.add_subplot())
    x, y = ax.lines[0].get_data()
    assert x[np.isnan(y)].tolist() == [95, 247]


@pytest.mark.parametrize("start", [0, 7])
def test_hourly_rows_that_bear_only_their_day_keep_their_season(rng, start):
    hours = pd.date_range("2025", periods=470 + start, freq="h")[start:]
    y = rng.normal(5 * np.sin(np.pi * hours.hour / 12) + 6 * (np.arange(470) >= 300))
    result = fc.detect(pd.Series(y, hours.normalize()))
    assert (result.changepoints.tolist(), result.period) == ([300], 24)


def test_time_may_name_the_index():
    frame = pd.DataFrame({"y": BENT}, pd.Index(DATES, name="day"))
    assert fc.detect(frame, time="day", model="slope").segments()["slope_per"][0] == "day"


def test_the_period_of_an_uneven_index_may_be_in_points_or_in_its_unit(rng):
    index = pd.Index(np.cumsum(rng.integers(1, 5, 240)), name="build")
    for phase in (np.arange(240), index):
        y = pd.Series(rng.normal(10 * (phase % 12 > 5) + 5 * (np.arange(240) >= 150)), index)
        assert fc.detect(y, period=12).changepoints.tolist() == [150]


def test_segment_ids_are_in_the_order_of_the_rows(rng):
    assert fc.detect([1, None, 1, 5, 5, None]).segment_ids.tolist() == [0, 0, 0, 1, 1, 1]
    hosts = {"a": STEP, "b": STEP[::-1], "c": STEP * np.nan}
    frame = pd.concat(pd.DataFrame({"host": k, "day": DAYS, "y": y}) for k, y in hosts.items())
    frame["expected"] = np.r_[np.arange(60) >= 20, np.arange(60) >= 40, [-1] * 60]
    frame = frame.sample(frac=1, random_state=0)
    for table in (frame, pl.DataFrame(frame.to_dict("list"))):
        with pytest.warns(UserWarning, match="1 group could not be fitted"):
            groups = fc.detect_groups(table, "y", by="host", time="day")
        for each in (groups, pickle.loads(pickle.dumps(groups))):
            np.testing.assert_array_equal(each.segment_ids, frame["expected"])


def test_one_uneven_group_gives_all_their_slopes_per_unit_of_time():
    times = {"even": np.arange(60) * 2, "uneven": DAYS}
    frame = pd.concat(
        pd.DataFrame({"key": k, "x": x, "y": abs(x - 30.0)}) for k, x in times.items()
    )
    slopes = fc.detect_groups(frame, "y", by="key", time="x", model="slope").segments()["slope"]
    np.testing.assert_allclose(slopes, [-1, 1, -1, 1])


@pytest.mark.parametrize("kind", ["Int64", "int64[pyarrow]", "polars", "dates"])
def test_a_missing_time_spoils_only_its_own_group(kind):
    times = [*(1_700_000_000_000_000_000 + np.arange(60)[::-1]).tolist(), None]
    columns = {"key": ["a"] * 60 + ["b"], "y": [*STEP[::-1], 0.0]}
    if kind == "polars":
        frame = pl.DataFrame(columns | {"t": times})
    elif kind == "dates":
        frame = pd.DataFrame(columns | {"t": pd.Series([*DATES[::-1], pd.NaT]).dt.date})
    else:
        frame = pd.DataFrame(columns | {"t": pd.array(times, kind)})
    with pytest.warns(UserWarning, match="1 group could not be fitted"):
        groups = fc.detect_groups(frame, "y", by="key", time="t")
    assert (groups["a"].changepoints.tolist(), list(groups.failures)) == ([20], ["b"])
    assert groups["a"].labels[0] == (DATES[20].date() if kind == "dates" else times[39])


@pytest.mark.parametrize(
    ("step", "period", "words"),
    [
        ("MS", "12MS", "1 year"),
        ("MS", "4QE", "1 year"),
        ("ms", "12ms", "12 milliseconds"),
        ("ns", pd.Timedelta(12, "ns"), "12 nanoseconds"),
        ("5min", datetime.timedelta(hours=1), "1 hour"),
        ("14h", "W-SUN", "1 week"),
    ],
)
def test_spans_of_time(step, period, words):
    y = pd.Series(np.tile(STEP[14:26], 10), pd.date_range("2020", periods=120, freq=step))
    result = fc.detect(y, period=period)
    assert (result.period, result.n_changes) == (12, 0)
    assert f"a season of {words}" in result.summary()


def test_an_offset_may_follow_a_space(rng):
    times = pd.date_range("2025-03-29", periods=60, freq="h", tz="Europe/Berlin")
    texts, y = times.strftime("%Y-%m-%d %H:%M:%S %z").tolist(), rng.normal(np.arange(60), 0.1)
    slopes = fc.detect(y, time=texts, model="linear").segments()["slope"]
    assert slopes.tolist() == pytest.approx([24], rel=0.01)


@pytest.mark.parametrize(("calendar", "days"), [("noleap", 365), ("360_day", 360)])
def test_the_calendar_of_a_climate_model(calendar, days, rng):
    xarray, _ = pytest.importorskip("xarray"), pytest.importorskip("cftime")
    x = np.arange(8 * days)
    times = xarray.date_range("0001-01-01", periods=len(x), calendar=calendar, use_cftime=True)
    y = rng.normal(10 * np.sin(2 * np.pi * x / days) + 3 * (x >= 2000), 0.5)
    result = fc.detect(y, time=times, period="1Y")
    assert (result.changepoints.tolist(), result.labels[0]) == ([2000], times[2000])
