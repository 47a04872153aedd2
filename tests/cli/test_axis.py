"""A file's time column as the axis of seasons, slopes and pictures."""

import numpy as np
import pandas as pd
import pytest

from tests.cli.samples import LOAD, ORDERS, assert_rises, saved, text

HOURS = pd.date_range("2025", periods=60, freq="h")


def office(rng, times):
    """Busy from 8 to 18 on the local clock, with a rise at 750."""
    busy = (times.hour >= 8) & (times.hour < 18)
    return rng.normal(20 + 60 * busy + 8 * (np.arange(len(times)) >= 750), 3).round(2)


def assert_is_daily(found):
    assert found["changepoints"] == [pytest.approx(750, abs=3)]
    assert found["allowed_for"] == ["a season of 1 day"]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Halifax", "Australia/Adelaide"])
@pytest.mark.parametrize("spelling", ["%a %b %d %X %Z %Y", "%m/%d/%Y %I:%M %p %z", "%Y-%m-%d %X"])
def test_a_season_follows_the_local_clock(as_json, rng, zone, spelling):
    times = pd.date_range("2025-09-27", periods=1200, freq="h", tz=zone)
    content = text(time=times.strftime(spelling)[::-1], load=office(rng, times)[::-1])
    assert_is_daily(as_json(content)[0])


def test_a_season_follows_the_zone_of_a_parquet_file_in_each_group(as_json, rng):
    pytest.importorskip("pyarrow")
    times = pd.date_range("2025-03-09", periods=1000, freq="h", tz="Europe/Berlin")
    frames = [pd.DataFrame({"host": k, "time": times, "load": office(rng, times)}) for k in "ab"]
    for group in as_json(saved(pd.concat(frames)), "--by", "host")[0]["groups"]:
        assert_is_daily(group)


def test_a_zone_that_is_not_known_is_said_to_be(as_json):
    times = pd.date_range("2025-10-01", periods=60, tz="Europe/Dublin").strftime("%Y-%m-%d %X %Z")
    assert "the zone IST is not known" in as_json(text(time=times, load=LOAD))[1]


@pytest.mark.parametrize("scale", [1, 1.0, 1000, 10**9])
def test_unix_time_counts_as_dates(as_json, rng, scale):
    times = pd.date_range("2025", periods=1100, freq="h", unit="s").delete(range(200, 270))
    content = text(timestamp=times.asi8 * scale, load=office(rng, times))
    for flags in ([], ["--period", "1D"], ["--period", "24"]):
        assert_is_daily(as_json(content, *flags)[0])


@pytest.mark.parametrize(
    ("spelling", "step"),
    [
        ("%y%m%d", "D"),
        ("%Y%j", "D"),
        ("%G%V", "W"),
        ("%Y.%m", "MS"),
        ("%H%M", "5min"),
        ("%H%M%S", "10s"),
    ],
)
def test_numbers_that_spell_a_calendar_make_no_gaps(as_json, rng, spelling, step):
    codes = pd.date_range("2024-11-01", periods=120, freq=step).strftime(spelling)
    found = as_json(text(x=codes, y=rng.normal(np.arange(120.0))), "--model", "slope")[0]
    assert found["segments"]["slope"] == [pytest.approx(1, abs=0.02)]


@pytest.mark.parametrize("days", [HOURS.date, HOURS.normalize()])
@pytest.mark.parametrize("clock", [{"hour": HOURS.hour + 1}, {"time": HOURS.time}])
@pytest.mark.parametrize("method", ["to_csv", "to_parquet"])
def test_the_hour_may_have_a_column_of_its_own(as_json, days, clock, method):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"date": days, **clock, "load": LOAD}).iloc[ORDERS["shuffled"]]
    assert_rises(as_json(saved(frame, method, index=False), "--column", "load")[0], "2025-01-02")


def test_an_hour_is_not_joined_to_a_month(as_json):
    months = pd.date_range("2025", periods=5, freq="MS").strftime("%Y-%m").repeat(12)
    content = text(month=months, hour=np.arange(60) % 12, load=LOAD)
    assert_rises(as_json(content, "--column", "load")[0], "2025-03")


def test_durations_in_records_order_the_rows(as_json):
    records = np.rec.fromarrays([(HOURS - HOURS[0]).to_numpy(), LOAD], names="elapsed,load")
    assert_rises(as_json(records[::-1])[0])


def test_keys_that_look_alike_are_alike_in_parquet(as_json):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"host": ["a b", "a\xa0b"] * 30, "load": LOAD})
    assert_rises(*as_json(saved(frame), "--by", "host")[0]["groups"])


def test_a_picture_says_that_its_times_are_in_utc(cli, tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    content, file = text(at=HOURS.tz_localize("Asia/Tokyo"), load=LOAD), tmp_path / "load.svg"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        cli(content, "--plot", str(file))
    assert "at (UTC)" in file.read_text()
