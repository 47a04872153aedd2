"""``--follow`` and ``--state``."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import fastcombss as fc
from tests.cli.samples import appending

HEADER = "commit,host,load\n"


@pytest.fixture
def loads(rng):
    x = np.arange(300)
    return {
        "a": rng.normal(10 + 8 * (x >= 100)).round(2),
        "b": rng.normal(10 - 8 * (x >= 200)).round(2),
    }


@pytest.fixture
def text(loads):
    return "".join(f"c{k},{host},{own[k]}\n" for k in range(300) for host, own in loads.items())


def found_in(out):
    return [
        (row["key"]["host"], row["position"], row["label"])
        for row in map(json.loads, out.splitlines())
    ]


BOTH = [("a", 100, "c100"), ("b", 200, "c200")]


def test_half_written_lines_give_the_alarms_of_a_monitor(follow, text, loads, tmp_path):
    (log := tmp_path / "log").write_text("")
    whole = HEADER + text
    steps = [appending(log, whole[k : k + 97]) for k in range(0, len(whole), 97)]
    status, out, err = follow(steps, "--format", "json")
    assert (status, found_in(out), err) == (130, BOTH, "")
    (alarm,), first = fc.Monitor().update(loads["a"]), json.loads(out.splitlines()[0])
    assert (first["detected_at"], first["jump"]) == (alarm.detected_at, alarm.jump)


@pytest.mark.parametrize("header", [HEADER, ""])
@pytest.mark.parametrize("how", ["rename", "truncate"])
@pytest.mark.parametrize("stops", [False, True], ids=["running", "stopped"])
def test_a_rotated_file_goes_on(follow, text, tmp_path, how, header, stops):
    lines, log = text.splitlines(True), tmp_path / "log"
    log.write_text(HEADER + "".join(lines[:190]))

    def rotate():
        if how == "rename":
            appending(log, "".join(lines[190:300]))()
            log.rename(tmp_path / "log.1")
        log.write_text(header + "".join(lines[300 if how == "rename" else 190 :]))

    flags = "--format", "json", "--state", str(tmp_path / "state")
    if stops:
        assert follow([], *flags)[1] == ""
        rotate()
    _, out, err = follow([] if stops else [rotate], *flags)
    assert found_in(out) == BOTH
    assert "cut short" in err if how == "truncate" else not err
    assert follow([], *flags)[1] == ""


def test_a_bad_line_is_a_warning(follow, text, tmp_path):
    (tmp_path / "log").write_text(HEADER + text.replace("c50,a", "c49,a,oops\nc50,a"))
    status, out, err = follow([], "--format", "csv", "--fail-on", "down", "--column", "load")
    assert (status, out.splitlines()[0]) == (3, "host,position,label,detected_at,jump")
    assert out.splitlines()[2].startswith("b,200,c200,")
    assert "line 102" in err


def test_a_state_is_not_resumed_under_other_flags_or_if_damaged(follow, text, tmp_path):
    (tmp_path / "log").write_text(HEADER + text)
    flags = "--state", str(state := tmp_path / "state")
    assert follow([], *flags)[1].split()[:5] == ["host", "position", "label", "detected_at", "jump"]
    assert "another --min-jump" in follow([], *flags, "--min-jump", "3")[2]
    state.write_bytes(damaged := state.read_bytes()[:-9])
    status, out, err = follow([], *flags)
    assert (status, out, "damaged" in err, state.read_bytes()) == (1, "", True, damaged)


@pytest.mark.parametrize(
    "flags",
    [["--follow", "--penalty", "3"], ["--follow", "--model", "slope"], ["--run-length", "500"]],
    ids=str,
)
def test_flags_that_do_not_go_together(cli, flags):
    with pytest.raises(SystemExit, match="2"):
        cli("1\n2\n", *flags)


def started(*flags):
    call = [
        sys.executable,
        "-m",
        "fastcombss",
        "--follow",
        "--by",
        "host",
        "--format",
        "json",
        *flags,
    ]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(
        call,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        **pipes,
    )


@pytest.mark.skipif(os.name != "posix", reason="signals")
@pytest.mark.parametrize(("end", "status"), [("input", 0), ("output", 141), ("Ctrl-C", 130)])
def test_a_pipe_gives_alarms_at_once_and_ends_cleanly(text, end, status):
    with started() as process:
        process.stdin.write(HEADER + text[: len(text) // 2].rpartition("\n")[0] + "\n")
        process.stdin.flush()
        assert found_in(process.stdout.readline()) == BOTH[:1]
        {"input": process.stdin.close, "output": process.stdout.close}.get(
            end, lambda: process.send_signal(signal.SIGINT)
        )()
        assert (process.wait(60), process.stderr.read()) == (status, "")


def test_a_run_that_dies_as_it_prints_loses_no_alarm(follow, cli, text, tmp_path, monkeypatch):
    (tmp_path / "log").write_text(HEADER + text)
    flags = "--format", "json", "--state"

    def die(*_, **__):
        raise SystemExit

    with monkeypatch.context() as patch:
        patch.setattr("builtins.print", die)
        with pytest.raises(SystemExit):
            follow([], *flags, str(tmp_path / "one"))
        with pytest.raises(SystemExit):
            cli(HEADER + text, "--by", "host", *flags, str(tmp_path / "two"))
    assert found_in(follow([], *flags, str(tmp_path / "one"))[1]) == BOTH
    assert (
        cli(HEADER + text, "--by", "host", "--fail-on", "any", *flags, str(tmp_path / "two"))[0]
        == 3
    )


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_each_change_is_reported_and_fails_once(cli, text, tmp_path, form):
    flags = "--by", "host", "--state", str(tmp_path / "state"), "--fail-on", "any", "--format", form
    lines, runs = text.splitlines(True), []
    for first, last in ((0, 150), (0, 300), (0, 300), (0, 600), (100, 600)):
        status, out, _ = cli(HEADER + "".join(lines[first:last]), *flags)
        runs.append((status, "c100" in out, "c200" in out))
    nothing = 0, False, False
    assert runs == [nothing, (3, True, False), nothing, (3, False, True), nothing]


def test_a_change_that_moves_is_not_new_but_a_second_one_is(cli, rng, tmp_path):
    y, flags = rng.normal(0, 0.1, 200), ("--state", str(tmp_path / "state"), "--fail-on", "up")
    steps = [(np.arange(200) >= at) * 5.0 for at in (100, 103, 106)]
    assert [cli(y + step, *flags)[0] for step in (steps[0], steps[1], 0, steps[1])] == [3, 0, 0, 0]
    assert "1 new" in cli(y + steps[1] + steps[2], "--penalty", "3", *flags)[1]


@pytest.mark.parametrize("model", ["slope", "normal"])
def test_channels_have_a_direction_under_any_model(cli, rng, model):
    late = np.maximum(np.arange(200) - 100, 0)[:, None]
    y = (
        rng.normal(late, 1, (200, 2))
        if model == "slope"
        else rng.normal(0, 1 + 5 * (late > 0), (200, 2))
    )
    flags = "--column", "0", "--column", "1", "--model", model, "--fail-on"
    assert [cli(y, *flags, way)[0] for way in ("up", "down")] == [3, 0]
