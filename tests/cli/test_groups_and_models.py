"""``--by``, ``--fail-on``, ``--model``, and ``--column`` more than once."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from benchmarks.model_signals import regular

HOSTS = {"007": 0.0, "=cmd()": -9.0, "Zoë $x^$ <b>": 4.0}


@pytest.fixture
def frame(rng):
    days, after = pd.date_range("2025", periods=60).strftime("%Y-%m-%d"), np.arange(60) >= 25
    parts = [
        pd.DataFrame(
            {"host": host, "day": days, "load": rng.normal(50 + jump * after, 0.3).round(2)}
        )
        for host, jump in HOSTS.items()
    ]
    return pd.concat(parts).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    "how",
    [{}, {"sep": ";", "decimal": ",", "encoding": "cp1252"}, {"sep": "\t", "encoding": "utf-16"}],
)
@pytest.mark.parametrize("flags", [[], ["--time", "day", "--column", "load"]])
def test_json_has_each_group_under_its_text(as_json, frame, how, flags):
    frame.to_csv(file := io.BytesIO(), index=False, **how)
    found = as_json(file.getvalue(), "--by", "host", *flags)[0]
    expected = fc.detect_groups(frame, "load", by="host", time="day")
    assert [group["key"] for group in found["groups"]] == [{"host": host} for host in HOSTS]
    assert [group["means"] for group in found["groups"]] == [
        r.means.tolist() for r in expected.values()
    ]
    assert [group["changes"]["label"] for group in found["groups"]] == [[], *[["2025-01-26"]] * 2]


@pytest.mark.parametrize("order", ["day", "load"])
def test_repeated_times_suggest_by(as_json, frame, order):
    text = frame.sort_values(order).to_csv(index=False)
    assert "pass --by" in as_json(text)[1]
    assert "pass --by" not in as_json(text, "--by", "host")[1]


def test_the_table_ranks_and_the_csv_has_no_formula(cli, frame, tmp_path):
    text = frame.assign(site=7).to_csv(index=False)
    flags = ["--by", "host", "--by", "site"]
    title, _, first, second = cli(text, *flags, "--plot", str(tmp_path / "a.png"))[1].splitlines()
    assert title == "2 changes in 2 of 3 groups by host, site"
    assert (first.split()[0], second.split()[0]) == ("=cmd()", "Zoë")
    header, *rows = csv.reader(io.StringIO(cli(text, *flags, "--format", "csv")[1]))
    assert header[:4] == ["host", "site", "position", "label"]
    assert rows[0][:4] == ["'=cmd()", "7", "25", "2025-01-26"]


def test_a_group_that_cannot_be_fitted_is_listed(cli, as_json, frame):
    text = frame.to_csv(index=False) + "new,2025-01-01,NA\n"
    found, err = as_json(text, "--by", "host")
    assert (len(found["groups"]), found["failures"][0]["key"]) == (3, {"host": "new"})
    assert "not fitted: host new: all 1 values" in err
    status, _, err = cli(text, "--by", "host", "--min-size", "99")
    assert (status, "no group could be fitted" in err, "--min-size 99" in err) == (1, True, True)


@pytest.mark.parametrize(
    ("flags", "statuses"),
    [([], [3, 3, 3]), (["--min-jump", "10%"], [0, 3, 3]), (["--min-jump", "50%"], [0, 0, 0])],
)
def test_fail_on_sets_the_status_and_still_prints(cli, frame, flags, statuses):
    text = frame.to_csv(index=False)
    runs = [cli(text, "--by", "host", "--fail-on", way, *flags) for way in ("up", "down", "any")]
    assert [status for status, *_ in runs] == statuses
    assert all(out for _, out, _ in runs)


def test_fail_on_follows_what_the_model_changes(cli, rng):
    after = np.arange(400) >= 200
    for y, flags in (
        (rng.normal(0, 1 + 4 * after), ["--model", "normal"]),
        (rng.normal(np.cumsum(after - 2)), ["--model", "slope"]),
        (rng.normal(np.outer(after, [0, 5])), ["--column", "0", "--column", "1"]),
    ):
        assert [cli(y, *flags, "--fail-on", way)[0] for way in ("up", "down")] == [3, 0]


@pytest.mark.parametrize("kind", ["linear", "slope", "normal", "poisson", "channels"])
def test_models_and_channels_in_every_format(cli, as_json, kind, tmp_path):
    y = regular(kind, 600, 200, size=3.0).reshape(600, -1)[:, :2].round(4)
    frame = pd.DataFrame(y, pd.date_range("2025", periods=600), list("ab")[: y.shape[1]])
    model = "mean" if kind == "channels" else kind
    text, flags = frame.to_csv(), ["--model", model, *(f"--column={name}" for name in frame)]
    found, expected = as_json(text, *flags)[0], fc.detect(frame, model=model)
    assert (found["model"], found["changepoints"]) == (model, expected.changepoints.tolist())
    for name, column in expected.changes().items():
        if column.dtype.kind == "f":
            assert found["changes"][name] == column.tolist()
    rows = list(csv.DictReader(io.StringIO(cli(text, *flags, "--format", "csv")[1])))
    assert [row["label"] for row in rows] == found["labels"]
    assert found["labels"][0] in cli(text, *flags, "--plot", str(tmp_path / "a.png"))[1]
    grouped = as_json(frame.assign(g="x").to_csv(), *flags, "--by", "g")[0]
    assert grouped["groups"] == [{"key": {"g": "x"}} | found]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--by", "hots"], "no column 'hots'"),
        (["--by", "host", "--time", "host"], "named twice"),
        (["--column", "load", "--column", "load"], "named twice"),
        (
            ["--model", "slope", "--method", "exact"],
            "--method exact is not available for --model slope",
        ),
    ],
)
def test_errors_speak_of_flags(cli, frame, flags, message):
    status, _, err = cli(frame.to_csv(index=False), *flags)
    assert (status, message in err) == (1, True)


def test_a_carriage_return_in_a_key_starts_no_row_of_output(cli):
    records = [{"host": "a\r=1+1", "load": 10 * (k >= 35)} for k in range(60)]
    out = cli(json.dumps(records), "--by", "host", "--format", "csv")[1]
    assert [row[0] for row in csv.reader(io.StringIO(out, newline=""))] == ["host", "a\r=1+1"]
