"""``--gate``, ``--higher-is-better`` and ``--since``, on tables."""

import csv
import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.gate import by_command, made, replay
from fastcombss._cli import command


def suite(rng, builds=30, count=8, noise=0.01):
    commits = pd.Index([f"c{k:02}a{k * 7919:06x}" for k in range(builds)], name="commit")
    values = rng.lognormal(0, noise, (builds, count)) * rng.uniform(0.001, 2, count)
    return pd.DataFrame(values, commits, [f"b{k}" for k in range(count)])


def scaled(frame, columns, factor, start, stop=None):
    frame = frame.copy()
    frame.loc[frame.index[start:stop], columns] *= factor
    return frame


def long(frame):
    return frame.rename_axis(columns="name").stack().rename("seconds").reset_index()


@pytest.fixture
def gate(cli):
    """Gives the status, and the name and position of each finding by its verdict."""

    def call(frame, *flags):
        text = frame.to_csv(index=frame.index.name is not None)
        status, out, err = cli(text, "--gate", "--format=json", *flags)
        assert status in (0, 3), err
        lists = {
            k: own for k, own in json.loads(out).items() if own and k not in ("by", "failures")
        }
        return status, {
            verdict: sorted(([*own["key"].values(), ""][0], own["position"]) for own in each)
            for verdict, each in lists.items()
        }

    return call


@pytest.mark.parametrize("noise", [{}, {"correlation": 0.5}, {"runners": 0.26}], ids=str)
def test_in_a_replay_each_step_fails_one_build_soon_and_little_else_does(rng, noise):
    outcome = replay(made(rng, 16, **noise), 0.2, by_command("--gate"), rng)
    assert outcome.false_failures <= 1
    assert 3 <= min(outcome.delays) <= max(outcome.delays) <= 5


@pytest.mark.parametrize("slow", [1, 2, 3])
def test_a_suspect_is_pending_until_it_has_lasted(gate, rng, slow):
    frame = scaled(suite(rng), "b2", 1.5, -slow)
    verdict = "regressions" if slow == 3 else "pending"
    assert gate(frame) == (3 * (slow == 3), {verdict: [("b2", 30 - slow)]})
    assert gate(frame, "--min-size=4") == (0, {"pending": [("b2", 30 - slow)]})


@pytest.mark.parametrize("count", [1, 40])
def test_it_works_from_the_fifth_build(gate, cli, rng, count):
    frame = scaled(suite(rng, 5, count), "b0", 2, 2)
    assert gate(frame) == (3, {"regressions": [("b0" * (count > 1), 2)]})
    for builds in range(1, 5):
        status, _, err = cli(frame[:builds].to_csv(), "--gate")
        assert (status, "needs 5 builds" in err) == (0, True)


@pytest.mark.parametrize(
    ("factor", "flags", "status"),
    [(1.03, [], 0), (1.08, [], 3), (1.03, ["--min-jump=2%"], 3), (1.3, ["--min-jump=9"], 0)],
)
def test_a_step_must_matter(gate, rng, factor, flags, status):
    assert gate(scaled(suite(rng, noise=0.004), "b1", factor, 15), *flags)[0] == status


def test_more_benchmarks_need_more_evidence(cli, rng):
    frame = suite(rng, 24, 200, noise=0.02)
    frame["b0"] = np.tile([1.0, 1.03, 0.97], 8) * np.where(np.arange(24) < 21, 1, 1.08)
    found = [cli(own.to_csv(), "--gate")[0] for own in (frame[["b0"]], frame)]
    assert found == [3, 0]
    assert cli(frame.to_csv(), "--gate", "--min-probability=0.5")[0] == 3


def test_spikes_and_a_second_mode_are_not_steps(gate, rng):
    frame = scaled(scaled(suite(rng), "b0", 9, 10, 12), slice(None), 2, 20, 22)
    frame["b1"] *= np.where(np.isin(np.arange(30), [2, 5, 6, 11, 14, 15, 18, 27, 28, 29]), 1.3, 1)
    status, found = gate(frame)
    assert (status, set(found) - {"pending"}) == (0, set())


def test_a_regression_that_is_mended_fails_nothing_until_it_returns(gate, rng):
    mended = scaled(suite(rng, 40), "b3", 1.3, 10, 20)
    earlier = {"improvements": [("b3", 20)], "recovered": [("b3", 10)]}
    assert gate(mended) == (0, earlier)
    assert gate(scaled(mended, "b3", 1.3, 32)) == (3, earlier | {"regressions": [("b3", 32)]})
    assert gate(mended, "--fail-on=any")[0] == 3


def test_a_new_machine_is_one_event_and_hides_no_regression(gate, cli, rng, tmp_path):
    frame = suite(rng, 28, 12, noise=0.015)
    frame.iloc[14:] *= rng.uniform(1.2, 1.3, 12)
    frame = scaled(scaled(frame, "b1", 2, 14), "b2", 1.3, 22)
    event = ("(most benchmarks)", 14)
    runs = [gate(frame[:n], f"--state={tmp_path / 'state'}") for n in range(14, 29)]
    assert runs[1] == (0, {"pending": [event, ("b1", 14)]})
    failing = [found["regressions"] for status, found in runs if status]
    assert [own for each in failing for own in each] == [event, ("b1", 14), ("b2", 22)]
    assert "12 of 12 benchmarks together" in cli(frame.to_csv(), "--gate")[1]


def test_each_machine_has_events_of_its_own(cli, rng):
    steady, moved = suite(rng, count=6), scaled(suite(rng, count=6), slice(None), 1.4, 20)
    frame = pd.concat([long(steady).assign(host="x"), long(moved).assign(host="y")])
    status, out, _ = cli(frame.to_csv(index=False), "--gate", "--by=host", "--by=name")
    assert (status, out.splitlines()[0]) == (3, "1 regression in 12 series")
    assert "6 of 6 benchmarks together on y" in out


@pytest.mark.parametrize("pattern", ["ops", "*_ops", "read_*", r"^io\.read", "x|_ops$"])
def test_higher_is_better_where_the_name_matches(gate, rng, pattern):
    frame = scaled(suite(rng), ["b0", "b1"], 0.7, 10).rename(columns={"b0": "io.read_ops"})
    expected = {"regressions": [("io.read_ops", 10)], "improvements": [("b1", 10)]}
    assert gate(frame, "--higher-is-better", pattern) == (3, expected)
    assert gate(frame)[0] == 0


def test_a_pattern_that_matches_nothing_is_named(cli, rng):
    assert (
        "'c++(' matches no name" in cli(suite(rng).to_csv(), "--gate", "--higher-is-better=c++(")[2]
    )


@pytest.fixture
def dated(rng):
    """A long table, newest first, in which b1 has no row at the commit of its step."""
    frame = long(scaled(scaled(suite(rng, count=3), "b0", 1.3, 10), "b1", 1.3, 20))
    frame.insert(0, "date", pd.date_range("2025", periods=30).repeat(3).strftime("%Y-%m-%d"))
    return frame.drop(index=61)[::-1]


@pytest.mark.parametrize(
    ("since", "names"),
    [
        ("c10a013556", ["b0", "b1"]),
        ("c11a", ["b1"]),
        ("c20a026aac0123456789", ["b1"]),
        ("c22a", []),
        ("2025-01-11", ["b0", "b1"]),
        ("2025-01-11T12:00", ["b1"]),
        ("2026-01", []),
    ],
)
def test_since_a_commit_or_a_date(gate, dated, since, names):
    status, found = gate(dated, "--by=name", "--since", since)
    assert (status, [name for name, _ in found.get("regressions", [])]) == (3 * bool(names), names)


@pytest.mark.parametrize(("dropped", "since"), [("date", "c20a"), ("commit", "2025-01-15")])
def test_since_needs_no_gate(cli, dated, dropped, since):
    text = dated[::-1].drop(columns=dropped).to_csv(index=False)
    status, out, _ = cli(text, "--by=name", "--since", since, "--fail-on=up", "--format=csv")
    assert (status, [row["name"] for row in csv.DictReader(io.StringIO(out))]) == (3, ["b1"])


def test_the_range_reaches_over_builds_without_a_value(cli, dated):
    out = cli(dated.to_csv(index=False), "--gate", "--by=name", "--format=csv")[1]
    row = next(csv.DictReader(io.StringIO(out)))
    assert (row["name"], row["from_label"][:3], row["to_label"][:3]) == ("b1", "c19", "c21")
    assert float(row["percent"]) == pytest.approx(30, abs=2)


def test_many_rows_of_one_commit_are_one_build(gate, rng):
    frame = long(scaled(suite(rng, count=2), "b0", 1.5, -1))
    repeated = frame.loc[frame.index.repeat(5)]
    assert gate(repeated, "--by=name", "--time=commit") == (0, {"pending": [("b0", 145)]})


@pytest.mark.parametrize(
    "values",
    [
        [0] * 10 + [3] * 9,
        [-5] * 10 + [-4] * 9,
        [100] * 10 + [105] * 9,
        [0.0, 1e-9] * 5 + [1e90] * 9,
    ],
)
def test_exact_values_need_not_be_positive(cli, values):
    for form in ("table", "csv", "markdown", "html"):
        assert cli(np.array(values), "--gate", "--format", form)[0] == 3
    (found,) = json.loads(cli(np.array(values), "--gate", "--format=json")[1])["regressions"]
    assert (found["position"], found["after"]) == (10, values[-1])


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize("label", ["commit", "build", "timestamp", "date"])
def test_a_wide_table_has_a_benchmark_in_each_column(cli, rng, form, label):
    frame = scaled(suite(rng, 20, 3), "b1", 1.3, 12).assign(never=np.nan, author="me")
    frame["rising_time"] = 200_000_000 + np.arange(20)
    days = pd.date_range("2025", periods=20)
    labels = {"build": range(7, 27), "timestamp": 1735689600 + 86400 * np.arange(20)}
    labels |= {"commit": frame.index, "date": days.strftime("%Y-%m-%d")}
    frame = frame.set_index(pd.Index(labels[label], name=label)).reset_index()
    content = {
        "csv": lambda: frame.to_csv(index=False),
        "jsonl": lambda: frame.to_json(orient="records", lines=True),
        "parquet": lambda: frame.to_parquet(),
    }[form]()
    status, out, err = cli(content, "--gate", "--format=json")
    (found,), (failure,) = json.loads(out)["regressions"], json.loads(out)["failures"]
    assert (status, found["key"], found["label"]) == (3, {"column": "b1"}, frame[label][12])
    assert (failure["key"], "not fitted: column never" in err) == ({"column": "never"}, True)
    groups = json.loads(cli(content, "--each", "--format=json")[1])["groups"]
    assert [own["key"]["column"] for own in groups] == ["b0", "b1", "b2", "rising_time"]
    assert groups[1]["changepoints"] == [12]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "pass --by with the column that names them, among 'name'"),
        (["--column=seconds"], "pass --by"),
        (["--by=name", "--since=beef"], "not in the history: .* 'c29a038113', or a date"),
        (["--by=name", "--since=2025-13-45"], "not in the history"),
    ],
)
def test_errors_name_the_remedy(cli, dated, flags, message):
    status, out, err = cli(dated.to_csv(index=False), "--gate", *flags)
    assert (status, out) == (1, "")
    assert re.search(message, err), err


@pytest.mark.parametrize(
    "flags",
    [
        "--gate --penalty=3",
        "--gate --no-drift",
        "--gate --follow",
        "--gate --table=segments",
        "--higher-is-better=x",
        "--format=html --follow",
    ],
)
def test_flags_that_do_not_go_together(flags, capsys):
    with pytest.raises(SystemExit, match="2"):
        command.main(["file", *flags.split()])
    assert flags.split()[-1].partition("=")[0] in capsys.readouterr().err


def test_steps_of_most_benchmarks_at_different_builds_are_no_event(gate, rng):
    frame, expected = suite(rng), [(f"b{k}", 12 + k) for k in range(8)]
    for name, start in expected:
        frame = scaled(frame, name, 1.5, start)
    assert gate(frame) == (3, {"regressions": expected})


def test_the_end_of_a_few_lucky_builds_is_no_regression(gate, rng):
    frame = suite(rng, 40)
    assert gate(scaled(frame, "b0", 0.6, 20, 25)) == (0, {})
    assert gate(scaled(frame, "b0", 0.6, 20, 30))[1]["regressions"] == [("b0", 30)]
    mended_briefly = scaled(scaled(frame, "b0", 1.6, 10, 20), "b0", 1.6, 25)
    assert gate(mended_briefly)[1]["regressions"] == [("b0", 25)]


def test_other_columns_do_not_make_a_table_long_while_each_commit_has_one_row(gate, rng):
    frame = scaled(suite(rng, count=1), "b0", 1.5, 20).assign(author=["x", "y"] * 15)
    frame["date"] = pd.date_range("2025", periods=10).repeat(3)
    assert gate(frame.assign(version=1.5)) == (3, {"regressions": [("", 20)]})
