"""``--follow`` outlives its file and its bad rows."""

import gzip
import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from tests.cli.samples import appending

HOURS = pd.date_range("2025-10-10", periods=600, freq="h").strftime("%Y-%m-%d %H:%M").tolist()
LOAD = np.random.default_rng(5).normal(10 + 8 * (np.arange(600) // 120 % 2)).round(3)
LABELS = {"dates": HOURS, "commits": [f"c{k}" for k in range(600)]}
HEADER = "at,load\n"


@pytest.fixture(scope="module")
def clean():
    alarms = [(own.position, own.detected_at, own.jump) for own in fc.Monitor().update(LOAD)]
    assert len(alarms) == 4
    return alarms


@pytest.fixture
def watch(follow, tmp_path):
    """The alarms and the messages of one run with a state."""

    def call(*steps, flags=()):
        state = "--state", str(tmp_path / "state")
        status, out, err = follow(steps, "--format", "json", *state, *flags, by=())
        assert status == 130, err
        found = map(json.loads, out.splitlines())
        return [(own["position"], own["detected_at"], own["jump"]) for own in found], err

    return call


class Log:
    """A writer, and what is done to its file. Each method may be a step."""

    def __init__(self, folder, labels=HOURS, rows=200):
        self.path, self.done, self.first = folder / "log", 0, 0
        self.is_seen = False  # rows in a file that comes and goes between two looks leave no trace
        self.rows = [f"{at},{load}\n" for at, load in zip(labels, LOAD, strict=True)]
        self.path.write_text(HEADER)
        self.append(rows)

    def append(self, count=600):
        appending(self.path, "".join(self.rows[self.done : self.done + count]))()
        self.done = min(self.done + count, 600)

    def content(self, kept=600):
        self.first = max(self.first, self.done - kept)
        return HEADER + "".join(self.rows[self.first : self.done])

    def replace(self, kept=600):
        self.swap(self.content(kept))

    def swap(self, content=None):
        self.path.with_name(".draft").write_text(content or self.path.read_text())
        self.path.with_name(".draft").replace(self.path)
        self.is_seen = False

    def rewrite(self, kept=600):
        self.path.write_text(self.content(kept))

    def truncate(self):
        self.rewrite(0)
        self.is_seen = False

    def rotate(self, copies=False, packs=False):
        olds = self.path.parent.glob("log.[0-9]*")
        for number, old in sorted((int(own.name.split(".")[1]), own) for own in olds)[::-1]:
            old.rename(old.with_name(old.name.replace(f".{number}", f".{number + 1}")))
        (shutil.copy2 if copies else os.rename)(self.path, old := self.path.with_name("log.1"))
        self.truncate()
        if packs:
            old.with_name("log.1.gz").write_bytes(gzip.compress(old.read_bytes()))
            old.unlink()


def across(watch, stops, *steps):
    """The steps in one pause of a run, or between two runs."""

    def step():
        for each in steps:
            each()

    if not stops:
        return watch(step)
    first, _ = watch()
    step()
    later, err = watch()
    return first + later, err


STOPS = pytest.mark.parametrize("stops", [False, True], ids=["running", "stopped"])


@STOPS
@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("how", ["replace", "rewrite"])
@pytest.mark.parametrize("kept", [600, 550, 404])
def test_of_a_copy_only_the_new_rows_are_read(watch, clean, tmp_path, stops, labels, how, kept):
    log = Log(tmp_path, LABELS[labels])
    log.done = 600
    found, err = across(watch, stops, lambda: getattr(log, how)(kept))
    assert (found, "warning" in err) == (clean, False)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("kept", [600, 500])
def test_a_copy_may_be_seen_while_it_is_written(watch, clean, tmp_path, labels, kept):
    log = Log(tmp_path, LABELS[labels], 300)
    log.done = 600
    whole = log.content(kept)
    steps = [appending(log.path, whole[k : k + 700]) for k in range(0, len(whole), 700)]
    assert watch(lambda: log.path.write_text(""), *steps)[0] == clean


@STOPS
def test_rows_that_are_spelled_anew_are_known_by_their_times(watch, clean, tmp_path, stops):
    log = Log(tmp_path)
    log.rows, log.done = [row.replace(",", ":00,") for row in log.rows], 600
    found, err = across(watch, stops, log.replace)
    assert (found, "skipped rows" in err) == (clean, True)


def test_a_new_file_with_the_same_long_header_is_not_taken_for_a_copy(watch, clean, tmp_path):
    header = HEADER.strip() + "".join(f",field_{k**3}" for k in range(400)) + "\n"
    (log := Log(tmp_path)).path.write_text(header + "".join(log.rows[:470]))
    steps = lambda: log.path.rename(tmp_path / "log.1"), appending(log.path, header)
    later = appending(log.path, "".join(log.rows[470:]))
    assert watch(*steps, later, flags=["--column", "load"]) == (clean, "")


@STOPS
@pytest.mark.parametrize("times", [1, 3])
@pytest.mark.parametrize("copies", [False, True], ids=["renamed", "copytruncate"])
@pytest.mark.parametrize("packs", [False, True], ids=["plain", "gzipped"])
def test_rotated_files_are_read_to_their_ends(watch, clean, tmp_path, stops, times, copies, packs):
    log = Log(tmp_path, LABELS["commits"])
    steps = [lambda: log.append(70), lambda: log.rotate(copies, packs)] * times
    assert across(watch, stops, *steps, log.append) == (clean, "")


def test_a_file_with_the_old_inode_is_never_read(watch, clean, tmp_path):
    log, first = Log(tmp_path), watch()[0]
    log.append(70)
    (tmp_path / "log.1.gz").write_bytes(gzip.compress(log.path.read_bytes()))
    log.path.rename(other := tmp_path / "log.other")
    other.write_text(HEADER + "".join(f"{at},{k // 50 * 99}\n" for k, at in enumerate(HOURS)))
    log.truncate()
    log.append()
    later, err = watch()
    assert (first + later, err) == (clean, "")


@pytest.mark.parametrize("lost", ["log.1", "log.2"])
def test_a_rotated_file_that_is_gone_is_a_warning(watch, tmp_path, lost):
    log = Log(tmp_path)
    steps = [lambda: log.append(70), log.rotate] * 2
    assert "are lost" in across(watch, True, *steps, (tmp_path / lost).unlink, log.append)[1]


@pytest.mark.parametrize("days", [2, 3])
def test_a_log_may_be_a_link_that_moves(watch, clean, tmp_path, days):
    log = Log(tmp_path, rows=0)
    (tmp_path / "all").mkdir()

    def turn(day):
        log.path.unlink()
        log.path.symlink_to(tmp_path / "all" / f"app-2025-01-0{day}.csv")
        log.truncate()
        log.append(150)

    turn(1)
    later = [lambda day=day: turn(day) for day in range(2, days + 1)]
    found, err = across(watch, True, lambda: log.append(99), *later, log.append)
    assert (found, err) == (clean, "") if days == 2 else "02.csv is not read" in err


@STOPS
@pytest.mark.parametrize("delimiter", ",;")
def test_the_header_of_a_new_file_is_read(watch, clean, tmp_path, stops, delimiter):
    log = Log(tmp_path)
    rows = [("other", "load", "at"), *((7, *row) for row in zip(LOAD, HOURS, strict=True))]
    lines = [delimiter.join(map(str, row)) + "\n" for row in rows]
    anew = appending(log.path, "".join([lines[0], *lines[201:400]]))
    first, err = across(watch, stops, lambda: log.path.rename(tmp_path / "log.1"), anew)
    assert (first + watch(appending(log.path, "".join(lines[400:])))[0], err) == (clean, "")


def test_a_new_file_without_the_column_is_an_error(follow, tmp_path):
    log = Log(tmp_path)
    status, _, err = follow([lambda: log.path.write_text("cpu,at,disk\n1,2,3\n")], by=())
    assert (status, "no column 'load'" in err) == (1, True)


def test_it_waits_for_its_file(watch, clean, tmp_path):
    found, err = watch(lambda: None, lambda: Log(tmp_path, rows=600))
    assert (found, err.count("waiting for")) == (clean, 1)


def test_half_a_line_at_a_rotation_is_a_warning(watch, clean, tmp_path):
    log = Log(tmp_path)
    found, err = watch(appending(log.path, "2025-"), log.rotate, log.append)
    assert (found, "half a line" in err) == (clean, True)


@pytest.mark.parametrize(
    "junk", ["\0" * 9, "2025-10\0\0", "\0" * 3_000_000, "x" * 1_500_000 + "\n"], ids=len
)
def test_nul_bytes_and_endless_lines_are_left_out(watch, clean, tmp_path, junk):
    log = Log(tmp_path, rows=0)
    log.rows[300] = junk + log.rows[300]
    found, err = watch(log.append)
    assert (found, "left out" in err, len(err) < 600) == (clean, True, True)


def test_the_hole_that_copytruncate_leaves_is_passed_over(watch, clean, tmp_path):
    log = Log(tmp_path)
    found, err = watch(lambda: log.path.write_bytes(bytes(2_000_000)), log.append)
    assert (found, err.count("NUL")) == (clean, 1)


def swapped(rows):
    rows[300], rows[301] = rows[301], rows[300]


def spoilt(time):
    return lambda rows: rows.insert(300, f"{time},{rows.pop(300).partition(',')[2]}")


@pytest.mark.parametrize(
    "spoil",
    [swapped, *map(spoilt, ["", "2025-02-31 00:00", "2052-10-22 12:00", "9999-12-31 00:00"])],
    ids=["swapped", "blank", "no date", "far ahead", "the end of time"],
)
@pytest.mark.parametrize("count", [600, 150], ids=["at once", "in parts"])
def test_a_bad_time_under_a_period_is_a_warning(watch, tmp_path, spoil, count):
    log, wave = Log(tmp_path, rows=0), 30 * np.sin(np.arange(600) * np.pi / 12)
    loads = LOAD - 8 * (np.arange(600) // 120 % 2) + 8 * (np.arange(600) // 250 % 2) + wave
    spoil(rows := [f"{at},{load}\n" for at, load in zip(HOURS, loads, strict=True)])
    log.rows = rows
    found, err = watch(*[lambda: log.append(count)] * 4, flags=["--period", "1D"])
    assert ([own[0] for own in found if own[0] > 100], "blank or late" in err) == ([250, 500], True)


@pytest.mark.parametrize("minutes", [1, 10])
def test_the_clocks_may_go_back(watch, tmp_path, minutes):
    times = pd.date_range("2025-10-26", periods=600, freq=f"{minutes}min", tz="Europe/Berlin")
    times -= pd.Timedelta(minutes=300 * minutes - 180)
    loads = LOAD - 8 * (np.arange(600) // 120 % 2) + 8 * (np.arange(600) >= 400)
    loads += 30 * np.sin(times.minute * np.pi / 30)
    log = Log(tmp_path, rows=0)
    log.rows = [f"{at:%Y-%m-%d %H:%M},{load}\n" for at, load in zip(times, loads, strict=True)]
    found, err = watch(log.append, flags=["--period", "1h"])
    assert ([own[0] for own in found if own[0] > 200], "warning" in err) == ([400], True)


@pytest.mark.parametrize("form", ["%m/%d/%Y %H:%M", "%s"])
def test_absent_rows_leave_a_season_in_phase(watch, tmp_path, form, rng):
    hours = np.delete(np.arange(600), np.s_[400:405])
    loads = rng.normal(10 * np.sin(hours * np.pi / 12) + 3 * (hours >= 500), 0.5)
    times = pd.Timestamp("2025-07-20") + pd.to_timedelta(hours, "h")
    labels = 1752969600 + 3600 * hours if form == "%s" else times.strftime(form)
    log = Log(tmp_path, rows=0)
    log.path.write_text("time,load\n")
    log.rows = [f"{at},{load}\n" for at, load in zip(labels, loads, strict=True)]
    found, _ = watch(*[lambda: log.append(30)] * 20)
    assert [own[0] for own in found if own[0] > 100] == [495]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", ["-1", "1.7e308"])
def test_an_impossible_count_is_missing(watch, tmp_path, bad):
    counts = [bad if k == 300 else 5 + 40 * (200 <= k < 400) + k % 3 for k in range(600)]
    (tmp_path / "log").write_text("".join(f"{count}\n" for count in counts))
    found, err = watch(flags=["--model", "poisson", "--period", "3"])
    assert ([own[0] for own in found], "1 value as missing" in err) == ([200, 400], True)


def mishaps(log, rng):
    """Steps until the log is whole, each with whether it may lose rows. None is a stop."""
    junk = ["\0" * 50, "oops,no\n", "1,2,3,4\n", "\n", HEADER]
    choices = [
        (lambda: log.rotate(*rng.random(2) < 0.5), False),
        (lambda: appending(log.path, junk[rng.integers(len(junk))])(), False),
        (log.swap, False),
        (lambda: log.rewrite(rng.integers(5, 200) if log.is_seen else 600), True),
        (lambda: log.rewrite(0 if log.is_seen else 600), True),
        (None, False),
    ]
    while log.done < 600:
        yield choices[rng.choice(6, p=[0.3, 0.15, 0.1, 0.1, 0.02, 0.33])]
        yield lambda: log.append(rng.integers(1, 60)), False


@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_RUNS", 24))))
def test_the_alarms_are_those_of_the_clean_stream_or_a_loss_is_said(watch, clean, tmp_path, seed):
    rng, found, err = np.random.default_rng(seed), [], ""
    log = Log(tmp_path, LABELS["dates" if seed % 2 else "commits"], 30)
    is_gentle = seed % 3 == 0
    steps = (step for step, harms in mishaps(log, rng) if not (harms and is_gentle))

    def pause():
        """Any number of steps may pass between two looks."""
        log.is_seen = log.done > log.first
        for _ in range(rng.integers(1, 4)):
            if (step := next(steps, None)) is None:
                raise KeyboardInterrupt
            step()

    while True:
        is_last = log.done == 600
        alarms, said = watch(*[pause] * (0 if is_last else 1000))
        found, err = found + alarms, err + said
        if is_last:
            break
        for step in iter(lambda: next(steps, None), None):
            step()
    assert found == clean or ("are lost" in err and not is_gentle)
    if seed % 2:  # a row with a time is never taken twice
        assert len(found) <= len(clean)
