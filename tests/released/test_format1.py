"""A watch that was saved in format 1 goes on from where it stopped, and reports nothing twice."""

import gzip
import json
import shutil

import numpy as np
import pytest

import fastcombss as fc
from fastcombss._cli import command
from tests.released.format1.record import FOLLOW, HERE, HOURS, LINES, LOAD, window


def test_a_monitor_takes_its_phase_from_the_time():
    rows = np.r_[220:230, 235:400]
    alarms = fc.Monitor.load(HERE / "monitor").update(LOAD[rows], HOURS[rows])
    assert [(alarm.position, alarm.label) for alarm in alarms] == [(295, HOURS[300])]


@pytest.mark.parametrize("how", ["grown", "trimmed", "gzipped"])
def test_a_log_is_followed_from_its_place(how, tmp_path, capsys):
    first = {"grown": 1, "trimmed": 100, "gzipped": 320}[how]
    (tmp_path / "log").write_text("".join([LINES[0], *LINES[first:]]))
    if how == "gzipped":
        (tmp_path / "log.1.gz").write_bytes(gzip.compress("".join(LINES[:first]).encode()))
    state = shutil.copy(HERE / "follow", tmp_path / "state")
    assert command.main([str(tmp_path / "log"), *FOLLOW, "--state", str(state)]) == 3
    out, err = capsys.readouterr()
    found = [(own["position"], own["label"]) for own in map(json.loads, out.splitlines())]
    assert (found, bool(err)) == ([(300, str(HOURS[300]))], how == "trimmed")


@pytest.mark.parametrize("start", [0, 607])
def test_a_reported_change_is_known_by_its_time(start, tmp_path):
    (tmp_path / "y").write_text(window(start))
    flags = [str(tmp_path / "y"), "--fail-on", "up", "--state"]
    state = str(shutil.copy(HERE / "reported", tmp_path / "state"))
    assert [command.main([*flags, own]) for own in (state, state, f"{state}2")] == [0, 0, 3]
