"""``--state`` knows a change by its time, and a file by its content."""

import json

import numpy as np
import pytest

from tests.cli.samples import ISO, LOAD, text

NOISE = np.random.default_rng(3).normal(0, 0.2, 20_000)


@pytest.fixture
def fails(cli, tmp_path):
    def call(content, name="signal.csv"):
        status, _, err = cli(content, "--state", str(tmp_path / "s"), "--fail-on", "any", name=name)
        assert status in (0, 3), err
        return status == 3

    return call


def window(start, steps=(6000,)):
    """Prometheus' answer for three hours from this second, by the minute."""
    seconds = start + 60 * np.arange(180)
    values = NOISE[seconds] + 5 * np.searchsorted(steps, seconds, "right")
    samples = [[1735689600 + int(t), str(y)] for t, y in zip(seconds, values, strict=True)]
    return json.dumps([{"metric": {"job": "a"}, "values": samples}])


def test_a_window_may_move_by_any_span(fails):
    assert [fails(window(607 * k)) for k in range(5)] == [True, False, False, False, False]
    assert fails(window(3642, (6000, 12_000)))


LABELS = {
    "dates": {"day": ISO},
    "steps": {"step": range(100, 160)},
    "commits": {"commit": [f"c{k * 37 % 61}" for k in range(60)]},
    "none": {},
}


@pytest.mark.parametrize("labels", LABELS)
def test_rows_may_go_and_come_back(fails, labels):
    header, *rows = text(**LABELS[labels], load=LOAD).splitlines(True)
    files = rows[:50], rows[:35] + rows[36:], rows[:9], rows, rows[20:], rows[52:], rows
    assert [fails("".join([header, *own])) for own in files] == [True] + [False] * 6


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("noisy", [True, False])
def test_another_file_hides_nothing_and_a_renamed_one_repeats_nothing(fails, labels, noisy):
    steps = np.arange(60) >= 35
    loads = (LOAD, 10 + NOISE[:60] + 10 * steps) if noisy else (1 + 4 * steps, 1 + 8 * steps)
    one, other = (text(**LABELS[labels], load=load) for load in loads)
    assert [fails(one), fails(other, "b.csv")] == [True, True]
    assert [fails(one, "renamed.csv"), fails(other)] == [False, False]
