"""Dates as programs and people spell them, and numbers that stand for time."""

import datetime

import numpy as np
import pandas as pd
import pytest

from fastcombss._cli.formats.text.cells import is_date
from fastcombss._cli.formats.text.spelled_dates import Dates
from tests.cli.samples import DAYS, ISO, LOAD, ORDERS, assert_rises, saved, text

#: As Python reads them too.
STANDARD = """
%a %b %d %H:%M:%S %Y %z | %d/%b/%Y:%H:%M:%S %z | [%d/%b/%Y:%H:%M:%S %z] | %Y%m%dT%H%M%SZ
%Y%m%dT%H%M%S%z | %Y%m%dT%H%M | %Y%m%d-%H%M%S | %Y%m%d_%H%M%S | %Y%m%d %H:%M:%S.%f | %Y%m%d %H%M
%a %b %d %H:%M:%S %Y | %a %b %d %H:%M:%S UTC %Y | %a %b %d %H:%M:%S %z %Y | %a, %d %b %Y %H:%M %z
%a %b %d %Y %H:%M:%S GMT%z (Central European Standard Time) | %A, %d-%b-%y %H:%M:%S GMT
%Y-%m-%d %H:%M:%S %z CET | %Y-%m-%d %H:%M:%S,%f | %Y-%m-%dT%H:%M:%S%z[Europe/Paris] | %Y-%m-%dT%H
%Y-%m-%d %H:%M:%S Europe/Berlin | %Y-%m-%d_%H-%M-%S | %Y-%m-%d-%H.%M.%S.%f | %Y_%m_%d | %Y.%m.%d
%Y:%m:%d %H:%M:%S | %Y-%m-%d %Hh%M | %Y-%m-%dT%H-%M-%SZ | %Y-%b-%d | %Y %b %d %H:%M | %Y-%j
%G-W%V-%u | %d%b%Y | %d%b%Y:%H:%M:%S | %d%b%y:%H:%M:%S | %d-%b-%Y %I.%M.%S.%f %p | %d/%b/%y %I:%M %p
%A, %B %d, %Y | %A %d %B %Y | %B %d, %Y at %I:%M %p | %b %d, %Y, %I:%M:%S\u202f%p | %b. %d, %Y
%b %d %Y %I:%M%p | %b-%d-%Y | %b %d, %Y @ %H:%M:%S.%f | %d %b '%y | %d. %B %Y | %d %b, %Y
%m/%d/%Y, %I:%M:%S %p | %m/%d/%y %I %p | %d.%m.%Y, %H.%M | %d. %m. %Y | %d-%m-%Y %H:%M
%H:%M %d/%m/%Y | %I:%M %p %b %d, %Y | %a %m/%d/%Y | %Y. %m. %d. | %Y年%m月%d日 | %Y년 %m월 %d일
%Y年%m月%d日 %H:%M | %Y年%m月%d日 %H時%M分 | %d.%m.%Y %H:%M Uhr | %d\xa0%b\xa0%Y
%Y-%m-%d %H:%M:%S UTC | %Y%m%d%H%M%SZ
"""
STANDARD = [each.strip() for line in STANDARD.strip().split("\n") for each in line.split("|")]
MOMENTS = [
    moment.to_pydatetime().replace(tzinfo=datetime.timezone(datetime.timedelta(hours=k % 3 - 1)))
    for k, moment in enumerate(pd.date_range("2024-03-05", periods=60, freq="12345678ms"))
]
MOMENTS = [moment + datetime.timedelta(days=9 * k) for k, moment in enumerate(MOMENTS)]


def read(cells):
    (dates := Dates()).add(np.array([cell.encode() for cell in cells]), range(len(cells)))
    return next(iter(dates.finish()[1].readings.values()))


@pytest.mark.parametrize("spelling", STANDARD)
def test_a_spelling_is_read_as_python_reads_it_and_orders_the_rows(as_json, spelling):
    cells = [moment.strftime(spelling) for moment in MOMENTS]
    expected = [datetime.datetime.strptime(cell, spelling) for cell in cells]
    expected = [own.replace(tzinfo=None) - (own.utcoffset() or own - own) for own in expected]
    assert read(cells).tolist() == expected
    order = list(ORDERS)[1 + len(spelling) % 2]
    assert_rises(as_json(text(order, when=cells, load=LOAD))[0], cells[35])


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("February 5th, 2025", "2025-02-05"),
        ("1st of Sept 2025", "2025-09-01"),
        ("Mittwoch, 5. März 2025", "2025-03-05"),
        ("mar. 4 févr. 2025", "2025-02-04"),
        ("1er août 2025 à 9h05", "2025-08-01T09:05"),
        ("5 de diciembre de 2025", "2025-12-05"),
        ("05-OKT-25", "2025-10-05"),
        ("Wed Feb  5 1:02:03 PM PST 2025", "2025-02-05T21:02:03"),
        ("Feb 5, 2025 12:30 a.m. GMT+1", "2025-02-04T23:30"),
        ("2025-02-05 10:00:00.123456789+05:30", "2025-02-05T04:30:00.123456"),
        ("Feb  5 2025 12:00:00:250AM", "2025-02-05T00:00:00.250"),
        ("2025-07-05 10:00 CEST", "2025-07-05T08:00"),
        ("2025-02-05T24:00", "2025-02-06"),
        ("2025-02-03/2025-02-09", "2025-02-03"),
        ("Q3 2025", "2025-07-01"),
        ("2025 Q2", "2025-04-01"),
        ("3Q2025", "2025-07-01"),
        ("2025-H2", "2025-07-01"),
        ("2025M02", "2025-02-01"),
        ("2025 Feb", "2025-02-01"),
        ("Week 6, 2025", "2025-02-03"),
    ],
)
def test_spellings_that_python_has_no_codes_for(cell, expected):
    assert read([cell])[0] == np.datetime64(expected)


@pytest.mark.parametrize(
    "cell",
    ["1.5", "2025.02", "1.234.567", "10.1.2.3", "1 2 2025", "1,2,2025", "v1.2.25", "gen 12", "3-4"],
)
def test_other_text_is_no_date(cell):
    assert not is_date(cell)


@pytest.mark.parametrize(
    "cells",
    [
        DAYS.strftime("nightly-%Y-%m-%d"),
        DAYS.strftime("%d lutego %Y"),
        DAYS.strftime("%m/%d"),
        DAYS.strftime("%Y/%m/%d 下午 01:00"),
        [f"{60 - k} days ago" for k in range(60)],
        [f"{k} days 00:00:00" for k in range(60)],
        [f"/Date({1735689600000 + k})/" for k in range(60)],
    ],
)
@pytest.mark.parametrize("first", [True, False])
def test_what_looks_like_dates_and_is_not_read_says_so(as_json, cells, first):
    content = text(x=cells, load=LOAD) if first else text(load=LOAD, x=cells)
    found, err = as_json(content)
    assert_rises(found)
    assert "column 'x' looks like dates" in err
    assert "write the dates as" in err


@pytest.mark.parametrize("spelling", ["%b %d %H:%M:%S", "%d-%b", "%b-%d", "%m/%d %H:%M"])
def test_dates_without_a_year_are_turned_round_but_never_sorted(as_json, spelling):
    assert_rises(as_json(text("newest first", day=DAYS.strftime(spelling), load=LOAD))[0])
    found, err = as_json(text(day=(DAYS - pd.Timedelta("20D")).strftime(spelling), load=LOAD))
    assert_rises(found)
    assert "no whole date" in err


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("spelling", ["%d-%b-%y", "%m/%d/%y"])
@pytest.mark.parametrize("start", [1950, 1925, 1985])
def test_years_of_two_digits_keep_their_century(as_json, order, spelling, start):
    days = pd.date_range(f"{start}-01-14", periods=60, freq="367D")
    assert_rises(as_json(text(order, day=days.strftime(spelling), load=LOAD))[0])
    assert np.all(np.diff(read(days.strftime(spelling))) == np.timedelta64(367, "D"))


def test_years_of_two_digits_may_span_more_than_a_century(as_json):
    days = pd.date_range("1890", periods=60, freq="800D")
    assert read(days.strftime("%d %b %y")).tolist() == days.tolist()
    months = pd.date_range("1965", periods=60, freq="MS").strftime("%b-%y")
    assert_rises(as_json(text("newest first", month=months, load=LOAD))[0])


@pytest.mark.parametrize("order", ["in order", "newest first"])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/Berlin", "2025-10-25 18:00"), ("America/Denver", "2025-11-01 17:00")],
)
def test_the_hour_that_comes_twice_keeps_its_order(as_json, order, zone, start):
    times = pd.date_range(start, periods=60, freq="15min", tz=zone)
    frame = pd.DataFrame({"time": times.tz_localize(None), "load": LOAD}).iloc[ORDERS[order]]
    for content in (frame.to_csv(index=False), saved(frame, index=False)):
        found, err = as_json(content)
        assert_rises(found, str(times[35].tz_localize(None)))
        assert bool(err) == (order != "in order")
    both = pd.concat([frame.reset_index(drop=True).assign(host=host) for host in "ab"])
    for group in as_json(both.sort_index().to_csv(index=False), "--by", "host")[0]["groups"]:
        assert_rises(group)
    named = times.strftime("%Y-%m-%d %H:%M %Z")
    assert_rises(as_json(text("shuffled", time=named, load=LOAD))[0])


def test_two_swapped_rows_are_no_change_of_clocks(as_json):
    times = pd.date_range("2025-10-25 18:00", periods=60, freq="15min")
    rows = np.r_[:34, 35, 34, 36:60]
    assert_rises(as_json(text(time=times[rows], load=LOAD[rows]))[0])


@pytest.mark.parametrize("delimiter", [",", " "])
def test_days_and_times_of_day_may_have_a_column_each(as_json, delimiter):
    times = pd.date_range("2025", periods=60, freq="2h")
    columns = {"time": times.strftime("%H:%M"), "date": times.strftime("%Y-%m-%d"), "load": LOAD}
    assert_rises(as_json(text("shuffled", delimiter, **columns))[0], "2025-01-03")


SECONDS = 1735689600 + 86400 * np.arange(60)
NUMBERS = {
    "timestamp": SECONDS,
    "ts": SECONDS + 0.5,
    "created_at": SECONDS * 1000,
    "timeUnixNano": SECONDS * 10**9,
    "date": DAYS.strftime("%Y%m%d").astype(int),
    "datetime": DAYS.strftime("%Y%m%d%H%M%S").astype(int),
    "Date": (DAYS - pd.Timedelta("20D")).strftime("%d%m%Y"),
    "year": np.r_[1750:1950:10, 1950:1990],
    "step": np.arange(60) * 5,
}


@pytest.mark.parametrize("name", NUMBERS)
@pytest.mark.parametrize("order", ORDERS)
def test_numbers_that_are_time_order_the_rows(as_json, name, order):
    label, column = float(NUMBERS[name][35]), {name: NUMBERS[name]}
    assert_rises(as_json(text(order, **column, load=LOAD))[0], label)
    content = text(order, cpu=LOAD[::-1], load=LOAD, **column)
    assert_rises(as_json(content, "--column", "load")[0], label)


@pytest.mark.parametrize(
    ("name", "numbers"),
    [("hour", np.arange(60) % 24), ("time", LOAD[::-1] * 7.1), ("depth", -np.arange(60))],
)
def test_numbers_that_may_not_be_time_leave_the_order_with_a_note(as_json, name, numbers):
    found, err = as_json(text(**{name: numbers}, load=LOAD), "--column", "load")
    assert_rises(found, 35)
    assert "pass it as --time" in err


def test_a_measured_time_stays_the_signal(as_json):
    found = as_json(text(n=range(60), time=(LOAD * 1e8).astype(int)))[0]
    assert found["changepoints"] == [35]


@pytest.mark.parametrize("times", [ISO, SECONDS.tolist()])
@pytest.mark.parametrize("row", [3, 50])
def test_a_shuffled_row_without_a_time_fills_the_only_gap(as_json, times, row):
    cells = [*times[:row], "", *times[row + 1 :]]
    found, err = as_json(text("shuffled", timestamp=cells, load=LOAD))
    assert_rises(found, times[35])
    assert "the only gap" in err


def test_shuffled_rows_without_a_time_are_left_out(as_json):
    cells = ["NA" if k in (3, 50) else day for k, day in enumerate(ISO)]
    content = text("shuffled", host="a" * 60, day=cells, load=LOAD) + "b,,1\n"
    found, err = as_json(content, "--by", "host")
    assert [(own["n"], own["labels"]) for own in found["groups"]] == [(58, [ISO[35]])]
    assert "left out 3 rows without a time" in err


def test_nanoseconds_survive_a_missing_time(as_json):
    times = pd.array([*(1_700_000_000_000_000_001 + np.arange(60)), None], "Int64")
    frame = pd.DataFrame({"host": [*"a" * 60, "b"], "ts": times, "load": [*LOAD, 1]})
    frame = frame.iloc[[60, *ORDERS["shuffled"]]]
    for content in (frame.to_csv(index=False), saved(frame, index=False)):
        assert_rises(as_json(content, "--by", "host")[0]["groups"][0], times[35])


@pytest.mark.parametrize("step", [1, -1])
def test_uneven_numbers_are_the_axis_of_a_slope_and_of_its_picture(as_json, rng, monkeypatch, step):
    x = np.r_[1750:1941:10, 1941:2020]
    y = rng.normal(0.005 * (x - 1750) + 0.02 * np.maximum(x - 1870, 0), 0.03)
    drawn = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda own, *_, **__: drawn.append(own))
    flags = ["--model", "slope", "--plot", "unsaved.png", *["--time", "x"] * (step < 0)]
    found = as_json(text(x=x[::step], y=y[::step]), *flags)[0]
    assert found["labels"] == [1880]
    assert found["segments"]["slope"] == pytest.approx([0.005, 0.025], abs=5e-4)
    assert drawn[0].axes[0].get_xlim() == pytest.approx((1750, 2019), abs=20)
    assert drawn[0].axes[0].get_xlabel() == "x"


@pytest.mark.parametrize(
    "column", [{"date": NUMBERS["date"]}, {"": np.cumsum(1 + np.arange(60) // 30 * 9)}]
)
def test_a_line_has_no_bend_at_the_end_of_a_month_or_from_a_filtered_index(as_json, column):
    y = np.arange(60) + (LOAD - LOAD.round(-1)) / 10
    found = as_json(text(**column, y=y), "--model", "slope")[0]
    assert found["segments"]["slope"] == pytest.approx([1], abs=0.01)


@pytest.mark.parametrize(
    ("order", "spelling", "note"),
    [
        ("shuffled", "%d/%m/%y", "read as day/month/year"),
        ("shuffled", "%y/%m/%d", "read as year/month/day"),
        ("in order", "%y-%b-%d", "read as year/month/day"),
    ],
)
def test_the_other_rows_tell_a_short_year_from_a_day(as_json, order, spelling, note):
    found, err = as_json(text(order, day=DAYS.strftime(spelling), load=LOAD))
    assert_rises(found)
    assert note in err


def test_the_date_of_an_export_is_not_the_time(as_json):
    content = text("newest first", exported=["2025-06-01"] * 60, day=ISO, load=LOAD)
    assert_rises(as_json("Wed Feb 5 10:00:00 2025\n" + content)[0], ISO[35])


def test_unix_time_needs_no_name(as_json):
    assert_rises(as_json(text("shuffled", x=SECONDS, load=LOAD))[0], SECONDS[35])
    assert_rises(as_json(text("newest first", load=LOAD, x=SECONDS), "--column", "load")[0])
