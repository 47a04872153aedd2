"""Which column labels the rows, and how they are put in time order."""

import datetime

import numpy as np
import pandas as pd
import pytest

from fastcombss._cli.formats.text.spelled_dates import Dates
from tests.cli.test_command import VALUES

DAYS = pd.date_range("2023-12-26 09:30", periods=12, freq="31h")
HASHES = ["1234567", "a3f9c01", "12e4567", *(f"{k}bd0f3e" for k in range(9))]


def table(header, *columns, step=1, delimiter=","):
    rows = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)][::step]
    return "\n".join([header, *rows, ""]).lstrip()


def assert_is_clean(found, label):
    assert (found["changepoints"], found["labels"]) == ([6], [label])
    assert found["changes"]["jump"] == [pytest.approx(8.25)]


@pytest.mark.parametrize(
    "text",
    [
        table("y,day", VALUES, DAYS),
        table("host,day,y", "a" * 12, DAYS, VALUES),
        table(",day,y", range(12), DAYS, VALUES),
        table("commit,y,day", HASHES, VALUES, DAYS),
    ],
)
def test_dates_label_the_rows_from_any_column(as_json, text):
    assert_is_clean(as_json(text)[0], str(DAYS[6]))


@pytest.mark.parametrize("header", ["commit,y", ""])
def test_distinct_text_labels_the_rows_and_stays_text(as_json, header):
    assert_is_clean(as_json(table(header, np.roll(HASHES, 4), VALUES))[0], "12e4567")
    assert_is_clean(as_json(table(header, ["alpha"] * 12, VALUES))[0], 6)


SPELLINGS = [
    "%Y-%m-%d",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y/%m/%d %H:%M",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%y",
    "%B %d, %Y",
    "%a, %d %b %Y %H:%M:%S GMT",
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_rows_are_put_in_time_order_with_a_note(as_json, spelling, rng):
    days, order = DAYS.strftime(spelling), rng.permutation(12)
    for text, note in (
        (table("day;y", days, VALUES, delimiter=";"), ""),
        (table("day;y", days, VALUES, delimiter=";", step=-1), "newest row comes first"),
        (table("day\ty", days[order], np.take(VALUES, order), delimiter="\t"), "time order"),
    ):
        found, err = as_json(text)
        assert_is_clean(found, days[6])
        assert note in err
        assert bool(err) == bool(note)


@pytest.mark.parametrize("spelling", [*SPELLINGS, "%Y-%m-%d %H:%M%z", "%G-W%V", "%b %Y", "%m/%Y"])
@pytest.mark.parametrize("padded", [True, False])
def test_dates_are_read_as_python_reads_them(spelling, padded, rng):
    zones = [datetime.timezone(datetime.timedelta(minutes=m)) for m in (-210, 0, 60)]
    stamps = [
        datetime.datetime.fromtimestamp(t, zones[t % 3])
        for t in rng.integers(1e9, 2e9, 300).tolist()
    ]
    texts = [stamp.strftime(spelling) for stamp in stamps]
    weekly = "%V" in spelling
    expected = [
        datetime.datetime.strptime(t + " 1" * weekly, spelling + " %u" * weekly) for t in texts
    ]
    expected = [
        t.astimezone(datetime.UTC).replace(tzinfo=None) if t.tzinfo else t for t in expected
    ]
    dates = Dates()
    dates.add(
        np.array(texts if padded else [t.lstrip("0").replace(" 0", " ") for t in texts], "S"),
        range(300),
    )
    (reading,) = dates.finish()[1].readings.values()
    assert reading.tolist() == expected


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
@pytest.mark.parametrize("step", ["D", "MS"])
def test_ambiguous_days_and_months_are_said_to_be(as_json, spelling, step):
    days = pd.date_range("2024-03-01", periods=12, freq=step).strftime(spelling)
    found, err = as_json(table("day,y", days, VALUES, step=-1))
    assert_is_clean(found, days[6])
    assert "day and month are ambiguous" in err


def test_ambiguous_dates_in_no_order_are_refused(cli, rng):
    days = [f"{rng.integers(1, 13)}/{rng.integers(1, 13)}/2024" for _ in VALUES]
    status, _, err = cli(table("day,y", days, VALUES))
    assert (status, "day and month are ambiguous" in err) == (1, True)


@pytest.mark.parametrize(
    ("name", "times", "flags"),
    [
        ("year", range(2000, 2012), []),
        ("", range(10**18, 10**18 + 12), []),
        ("x", range(12), ["--time", "x"]),
    ],
)
def test_numbers_that_count_time_are_put_in_order(as_json, name, times, flags):
    assert_is_clean(as_json(table(f"{name},y", times, VALUES, step=-1), *flags)[0], times[6])


@pytest.mark.parametrize(
    ("labels", "note"),
    [
        ([f"{(20 + k) % 24}:00" for k in range(12)], "no whole date"),
        ([f"2024-02-{25 + k}" for k in range(12)], "'2024-02-30' on line 7 is no date"),
    ],
)
def test_rows_keep_their_order_if_the_dates_give_none(as_json, labels, note):
    found, err = as_json(table("t,y", labels, VALUES))
    assert_is_clean(found, labels[6])
    assert note in err


def test_semicolons_make_the_comma_a_decimal_mark(as_json):
    text = table("day;y", DAYS, [f"{v:.3f}".replace(".", ",") for v in VALUES], delimiter=";")
    found, err = as_json(text)
    assert_is_clean(found, str(DAYS[6]))
    assert "read as a decimal mark" in err
    assert as_json(text, "--decimal", "point")[0]["changes"]["jump"] == [pytest.approx(8250)]


@pytest.mark.parametrize("labels", [[f"s{k}" for k in range(12)], HASHES[::-1], ["web"] * 12])
def test_a_bad_first_row_is_not_taken_for_a_header(cli, labels):
    status, _, err = cli(table("", labels, ["ERR", *VALUES[1:]]))
    assert (status, "line 1: " in err) == (1, True)
