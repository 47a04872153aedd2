"""``--weights`` and ``--table``."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from fastcombss._cli import command


@pytest.fixture
def frame(rng):
    """Each host has a stretch of wild values, with no weight, and one true step."""
    x = np.arange(80)
    wild = (x >= 10) & (x < 25)
    parts = [
        pd.DataFrame(
            {
                "host": host,
                "day": pd.date_range("2025", periods=80).strftime("%Y-%m-%d"),
                "w": np.where(wild, 0, rng.uniform(0.5, 2, 80).round(2)),
                "load": rng.normal(5 * (x >= at) + 40 * wild, 0.3).round(3),
            }
        )
        for host, at in (("a", 40), ("b", 60))
    ]
    return pd.concat(parts).sample(frac=1, random_state=0)


SAVERS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "json": lambda frame: frame.to_json(orient="records"),
    "parquet": lambda frame: frame.to_parquet(index=False),
}


@pytest.mark.parametrize("form", SAVERS)
def test_weights_follow_their_rows_and_are_not_taken_for_the_signal(as_json, frame, form):
    found = as_json(SAVERS[form](frame), "--by", "host", "--weights", "w")[0]["groups"]
    expected = fc.detect_groups(frame, "load", by="host", time="day", weights="w")
    assert [own["changepoints"] for own in found] == [[40], [60]]
    assert [own["means"] for own in found] == [own.means.tolist() for own in expected.values()]


@pytest.mark.parametrize("channels", [[], ["--column", "1", "--column", "2"]])
def test_weights_of_one_signal_or_of_channels(as_json, frame, channels):
    own = frame[frame.host == "a"].sort_values("day")
    array = own[["w", "load", "load"]].to_numpy()[:, : 2 + bool(channels)]
    assert as_json(array, "--weights", "0", *channels)[0]["changepoints"] == [40]


@pytest.mark.parametrize(
    ("cell", "flags", "message"),
    [
        ("1", ["--weights", "x"], "no column 'x'"),
        ("-1", ["--weights", "w"], "weights is -1.0 at position 1"),
        ("", ["--weights", "w"], "weights is nan at position 1"),
        ("heavy", ["--weights", "w"], "line 3"),
        ("1", ["--weights", "w", "--method", "original"], "cannot honour"),
        ("1", ["--column", "y", "--penalty", "1", "--table", "levels"], "pass --levels"),
    ],
)
def test_errors_name_the_cause(cli, cell, flags, message):
    status, out, err = cli(f"y,w\n3,1\n1,{cell}\n2,1\n", *flags)
    assert (status, out, message in err) == (1, "", True), err


@pytest.mark.parametrize(
    "flags",
    [["--demo", "--weights", "w"], ["--follow", "--weights", "w"], ["--follow", "--table=levels"]],
)
def test_flags_that_need_a_whole_file(flags):
    with pytest.raises(SystemExit, match="2"):
        command.main(flags)


@pytest.mark.parametrize("table", ["segments", "levels", "transitions"])
@pytest.mark.parametrize("by", [[], ["--by", "host"]])
def test_each_table_in_each_format(cli, rng, table, by):
    load = rng.normal(np.arange(240) // 30 % 2 * 6, 0.3).round(3)
    y = pd.Series(load, pd.date_range("2025", periods=240, name="day"))
    expected = fc.detect(y, levels=2).to_frame(table)
    text, flags = y.to_frame("y").assign(host="a").to_csv(), ["--levels=2", "--table", table, *by]
    printed = pd.read_csv(io.StringIO(cli(text, *flags, "--format", "csv")[1]))
    document = json.loads(cli(text, *flags, "--format", "json")[1])
    listed = (document["groups"][0] if by else document)[table]
    assert list(printed) == ["host"] * bool(by) + list(expected) == by[1:] + list(listed)
    for name, column in expected.select_dtypes(["number", "timedelta"]).items():
        numbers = column.dt.total_seconds() if name == "mean_dwell" else column
        np.testing.assert_allclose([printed[name], listed[name]], [numbers] * 2)
    lines = [line.split() for line in cli(text, *flags)[1].splitlines()]
    below = lines[lines.index(list(printed)) + 1 :]
    assert [line[0] for line in below[: len(printed)]] == list(map(str, printed.iloc[:, 0]))


def test_segments_of_groups_without_changes_are_printed_too(cli):
    out = cli("g,y\n" + "a,1\n" * 4 + "b,2\n" * 3, "--by=g", "--table=segments", "--format=csv")[1]
    rows = [(row["g"], row["count"]) for row in csv.DictReader(io.StringIO(out))]
    assert rows == [("a", "4"), ("b", "3")]
