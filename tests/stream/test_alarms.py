"""What a monitor raises alarms for, how soon, and how seldom for nothing."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import fastcombss as fc
from fastcombss._stream import judge

X = np.arange(4000)
AFTER = X >= 3000


def positions(y, **options):
    return [alarm.position for alarm in fc.Monitor(**options).update(y)]


@pytest.mark.parametrize(
    ("model", "run_length"), [("mean", 300), ("mean", 10_000), ("poisson", 3000)]
)
def test_the_run_length_is_true(model, run_length, rng):
    n = 100 * run_length
    y = rng.normal(7, 0.01, n) if model == "mean" else rng.poisson(3, n)
    assert 0.7 < 100 / len(positions(y, model=model, run_length=run_length)) < 4


@pytest.mark.parametrize(("jump", "most"), [(0.5, 125), (-1, 36), (2, 13), (1000, 6)])
def test_the_delay_is_short(jump, most, rng):
    runs = (fc.Monitor().update(rng.normal(jump * AFTER)[1500:]) for _ in range(30))
    firsts = [next(alarm for alarm in run if alarm.detected_at >= 1500) for run in runs]
    assert np.mean([alarm.detected_at - 1499 for alarm in firsts]) < most
    assert np.median([alarm.jump / jump for alarm in firsts]) == pytest.approx(1.1, abs=0.2)


#: The noise, and a jump that stands out from it.
NOISES = {
    "spikes": (lambda rng: rng.normal(40 * (rng.random(4000) < 0.01)), 3),
    "bursts": (
        lambda rng: rng.normal(rng.exponential(9, 4000) * np.repeat(rng.random(800) < 0.02, 5)),
        5,
    ),
    "heavy tails": (lambda rng: rng.standard_t(3, 4000), 4),
    "correlation": (lambda rng: lfilter([0.7], [1, -0.7], rng.normal(size=4000)), 5),
    "a season": (lambda rng: rng.normal(10 * np.sin(X / 3.7)), 3),
    "a week": (lambda rng: rng.normal(20 * (X % 7 > 4)), 3),
    "a slope": (lambda rng: rng.normal(X / 20), 8),
    "a walk": (lambda rng: rng.normal(rng.normal(0, 0.5, 4000).cumsum()), 15),
    "noise that fades": (lambda rng: rng.normal(0, np.where(X < 700, 10, 1)), 3),
    "gaps": (
        lambda rng: np.where(
            (rng.random(4000) < 0.3) | (X // 500 == 2), np.nan, rng.normal(size=4000)
        ),
        3,
    ),
    "none": (lambda rng: np.full(4000, 0.1), 1e-6),
}


@pytest.mark.parametrize("name", NOISES)
def test_a_step_stands_out_from_what_is_learned(name, rng):
    make, jump = NOISES[name]
    runs = [fc.Monitor().update(make(rng) + jump * AFTER) for _ in range(5)]
    late = [[alarm for alarm in run if alarm.position > 200] for run in runs]
    assert np.mean([fc.metrics.f1([3000], [a.position for a in run]) for run in late]) > 0.8
    assert np.median([a.detected_at - a.position for run in late for a in run]) <= 50


def test_it_goes_on_after_each_alarm(rng):
    y, changes = fc.datasets.staircase(60, 150, jump=3, seed=1)
    assert fc.metrics.f1(changes, positions(y)) > 0.97


def test_it_learns_again_after_a_gap_longer_than_its_history(rng):
    y = np.r_[rng.normal(size=500), np.full(50_000, np.nan), rng.normal(5 * (X[:200] >= 100))]
    assert positions(y) == [50_600]


def test_a_change_older_than_the_history_keeps_its_label(rng):
    y = rng.normal(0.025 * (np.arange(400_000) >= 200_000))
    (alarm,) = fc.Monitor(run_length=1e8).update(y, np.arange(400_000) * 3)
    assert alarm.detected_at - alarm.position > 20_000
    assert alarm.label == 3 * alarm.position == pytest.approx(600_000, abs=60_000)


@pytest.mark.parametrize(
    "rates",
    [
        0.05 + 0.4 * AFTER,
        5 * (1 + AFTER),
        1000 - 100 * AFTER,
        (2 + 18 * (X % 7 < 5)) * (1 + AFTER),
        2.0 * ~AFTER,
        2.0 * AFTER,
    ],
    ids=["rare", "few", "many", "a week", "they stop", "they begin"],
)
def test_counts(rates, rng):
    runs = [positions(rng.poisson(rates), model="poisson") for _ in range(5)]
    assert np.mean([fc.metrics.f1([3000], [k for k in run if k > 100], 15) for run in runs]) > 0.8


@pytest.mark.parametrize("least", [2.5, "2.5%"])
def test_min_jump(least, rng):
    y = rng.normal(100 + 1.5 * (X >= 1000) - 1.5 * (X >= 2000) + 4 * AFTER)
    assert fc.metrics.f1([3000], positions(y, min_jump=least)) == 1


def test_a_period_can_be_given_or_refused(rng):
    days = pd.date_range("2025", periods=400, freq="h")
    y = pd.Series(rng.normal(30 * (days.hour >= 12) + 6 * (X[:400] >= 200)), days)
    assert positions(y, period=24) == positions(y, period="1D") == [200]
    assert len(positions(rng.normal(30 * (X // 50 % 2)), period=False)) > 70


@pytest.mark.parametrize("absent", [1, 3, 5, 31])
@pytest.mark.parametrize(
    ("period", "kind"), [("1D", "M8[h]"), (24, "M8[h]"), (None, "M8[h]"), (None, int), (24, float)]
)
def test_the_phase_comes_from_the_time(absent, period, kind, rng):
    hours = np.delete(np.arange(1000), np.r_[500 : 500 + absent, 640])
    y = rng.normal(10 * np.sin(2 * np.pi * hours / 24) + 3 * (hours >= 800), 0.5)
    alarms = fc.Monitor(period=period).update(y, times := (hours - 300).astype(kind))
    assert [alarm.position for alarm in alarms if alarm.position > 100] == [799 - absent]
    if absent == 3:
        monitor = fc.Monitor(period=period)
        assert [a for pair in zip(y, times, strict=True) for a in monitor.update(*pair)] == alarms


def test_counts_keep_their_phase_where_rows_are_absent_throughout(rng):
    hours = np.flatnonzero(rng.random(1500) < 0.9)
    y = rng.poisson(50 * (1.2 + np.sin(2 * np.pi * hours / 24)) * (1 + (hours >= 1200)))
    alarms = fc.Monitor("poisson", period="1D").update(y, hours.astype("M8[h]"))
    late = [hours[alarm.position] for alarm in alarms if alarm.position > 100]
    assert late == [pytest.approx(1200, abs=3)]


@pytest.mark.parametrize("sd", [0.1, 0.25, 0.5])
def test_a_brief_outage_in_skewed_noise_is_an_alarm(sd, rng):
    for _ in range(3):
        y = rng.lognormal(3, sd, 2500) * np.where((X[:2500] % 1000 < 15) & (X[:2500] > 99), 20, 1)
        rises = [alarm for alarm in fc.Monitor().update(y) if alarm.jump > 0]
        assert [alarm.position for alarm in rises] == pytest.approx([1000, 2000], abs=2)
        assert max(alarm.detected_at - alarm.position for alarm in rises) <= 40


@pytest.mark.parametrize("noise", [0, 1], ids=["a ramp", "a counter"])
def test_a_steady_rise_is_seldom_judged_and_its_step_is_found(noise, rng, monkeypatch):
    calls, find_changes = [], judge.find_changes
    monkeypatch.setattr(judge, "find_changes", lambda *own: calls.append(1) or find_changes(*own))
    y = np.cumsum(rng.poisson(5, 20_000) if noise else np.full(20_000, 0.1))
    assert [k for k in positions(y + 200 * (np.arange(20_000) >= 15_000)) if k > 200] == [15_000]
    assert len(calls) < 20
