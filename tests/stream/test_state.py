"""A monitor's alarms depend on its values alone, and nothing can damage its state."""

import datetime
import json
import os
import pickle
import tracemalloc
import zipfile
import zoneinfo

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from fastcombss._api import monitor as module


@pytest.fixture(params=["mean", "poisson"])
def stream(request, rng):
    x = np.arange(2500)
    y = rng.poisson((20 + 15 * (x // 400 % 2)) * (1 + 0.5 * np.sin(x))).astype(float)
    y[rng.random(2500) < 0.02], y[777] = np.nan, 500
    return y, request.param


def test_alarms_do_not_depend_on_calls_pickles_or_files(stream, rng, tmp_path):
    y, model = stream
    expected = fc.Monitor(model).update(y)
    assert len(expected) >= 5
    monitor = fc.Monitor(model)
    assert [alarm for value in y.tolist() for alarm in monitor.update(value)] == expected
    monitor, found = fc.Monitor(model), []
    for k, part in enumerate(np.split(y, np.sort(rng.integers(0, len(y), 20)))):
        found += monitor.update(part)
        monitor.save(tmp_path / "m")
        monitor = fc.Monitor.load(tmp_path / "m") if k % 2 else pickle.loads(pickle.dumps(monitor))
    assert found == expected
    assert os.listdir(tmp_path) == ["m"]


def test_memory_is_bounded(rng):
    fc.Monitor().update(y := rng.normal(size=50_000))
    tracemalloc.start()
    monitor = fc.Monitor()
    for k in range(20):
        monitor.update(y + k)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1e6
    assert len(pickle.dumps(monitor)) < 2e5


BERLIN = zoneinfo.ZoneInfo("Europe/Berlin")
HOURS = pd.date_range("2025-10-25", periods=80, freq="h")
TIMES = {
    "large integers": (np.arange(80) + 2**62).tolist(),
    "integers, then floats": [*range(60), *np.arange(60.5, 80)],
    "floats": np.arange(-70, 10) / 4,
    "datetime64": HOURS.to_numpy(),
    "timestamps across a change of clocks": HOURS.tz_localize("UTC").tz_convert(BERLIN),
    "datetimes": HOURS.to_pydatetime().tolist(),
    "an offset": HOURS.tz_localize(datetime.timezone(datetime.timedelta(hours=-3))).to_pydatetime(),
}


@pytest.mark.parametrize("name", TIMES)
def test_the_label_is_the_time_at_the_position(name, tmp_path):
    y, times, monitor = np.repeat([0.0, 9.0], [58, 22]), TIMES[name], fc.Monitor()
    monitor.update(y[:30], times[:30])
    monitor.save(tmp_path / "m")
    monitor = fc.Monitor.load(tmp_path / "m")
    (alarm,) = [
        a
        for value, time in zip(y[30:], times[30:], strict=True)
        for a in monitor.update(value, time)
    ]
    assert (alarm.position, alarm.jump, alarm.label) == (58, 9, times[58])
    with pytest.raises(ValueError, match="backwards"):
        monitor.update(9.0, times[78])
    assert getattr(alarm.label, "hour", None) == getattr(times[58], "hour", None)


@pytest.mark.parametrize(
    ("values", "time", "message"),
    [
        ([1, np.inf], [200, 201], "position 101 is inf"),
        (np.inf, 200, "position 100 is inf"),
        ([1, -2], [200, 201], "cannot be negative"),
        ("high", 200, "text"),
        ([1, "high"], [200, 201], "text"),
        (np.ones((2, 2)), [200, 201], "shape"),
        (1, 5, "backwards at position 100"),
        ([1, 1], [201, 200], "backwards at position 101"),
        ([1, 1], [200], "1 items for 2 values"),
        (1, None, "every call"),
        (2**60, 200, "subtract an offset"),
        (np.float32(-1), 200, "cannot be negative"),
        (1, datetime.datetime(2025, 1, 1), "earlier times were numbers"),
        (1, np.nan, "missing"),
        (1, "noon", "numbers or dates"),
        (1, np.datetime64("2025"), "earlier times were numbers"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(values, time, message):
    monitor = fc.Monitor("poisson")
    monitor.update(np.ones(100), np.arange(100))
    before = pickle.dumps(monitor)
    with pytest.raises((TypeError, ValueError), match=message):
        monitor.update(values, time)
    assert pickle.dumps(monitor) == before


@pytest.mark.parametrize("size", [1, 100, 40_000])
def test_an_interrupt_changes_nothing(size, rng, monkeypatch):
    monitor, decide = fc.Monitor(), module.decide
    monitor.update(rng.normal(size=20_000))
    monitor.update([50.0, 50.0])
    before = pickle.dumps(monitor)

    def interrupted(*arguments):
        decide(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(module, "decide", interrupted)
    with pytest.raises(KeyboardInterrupt):
        monitor.update(50.0 if size == 1 else np.full(size, 50.0))
    assert pickle.dumps(monitor) == before


@pytest.mark.parametrize(
    "options",
    [{"model": "slope"}, {"run_length": 5}, {"period": 1e6}, {"min_jump": "big"}],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        fc.Monitor(**options)


def test_a_damaged_file_is_named_and_left_alone(rng, tmp_path):
    (monitor := fc.Monitor()).update(rng.normal(size=500))
    monitor.save(path := tmp_path / "m")
    sound = path.read_bytes()
    flipped = [sound[:k] + bytes([sound[k] ^ 1]) + sound[k + 1 :] for k in (0, 100, 3000, 9000)]
    for content in (*flipped, sound[:-30], b"day,load\n", pickle.dumps(monitor)):
        path.write_bytes(content)
        for call in (fc.Monitor.load, monitor.save):
            with pytest.raises(ValueError, match=r"damaged.*restore it"):
                call(path)
        assert path.read_bytes() == content


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "m", "w") as archive:
        archive.writestr("fastcombss.json", json.dumps({"format": 99}))
    with pytest.raises(ValueError, match="upgrade"):
        fc.Monitor.load(tmp_path / "m")


def test_a_save_that_fails_keeps_the_old_file(tmp_path, monkeypatch):
    (monitor := fc.Monitor()).save(tmp_path / "m")
    monitor.update([1, 2, 3])

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        monitor.save(tmp_path / "m")
    assert "after 0 points" in repr(fc.Monitor.load(tmp_path / "m"))
    assert os.listdir(tmp_path) == ["m"]


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_the_times_of_polars_and_arrow_keep_their_zone(library):
    times, y = HOURS.tz_localize("UTC").tz_convert(BERLIN), np.repeat([0.0, 9.0], [58, 22])
    module = pytest.importorskip(library)
    column = module.Series(times) if library == "polars" else module.array(times)
    monitor = fc.Monitor()
    monitor.update(y[0], column[0])
    expected = fc.detect(y, time=column).labels[0]
    for (alarm,) in (fc.Monitor().update(y, column), monitor.update(y[1:], column[1:])):
        assert (alarm.label, alarm.label.hour) == (expected, times[58].hour)


def test_whole_times_may_turn_into_floats_under_a_season(rng):
    x = np.arange(600)
    y, monitor = rng.normal(10 * np.sin(x * np.pi / 6) + 3 * (x >= 500), 0.5), fc.Monitor(period=12)
    monitor.update(y[:400], x[:400] + 77)
    assert [alarm.label for alarm in monitor.update(y[400:], x[400:] + 77.0)] == [577]


@pytest.mark.filterwarnings("error")
def test_numbers_near_the_largest_raise_no_warning():
    y, huge = np.repeat([0.0, 9.0], [58, 22]), np.linspace(-1, 1, 80) * 1.7e308
    for values in (huge, huge[-1], huge.astype(np.longdouble), [10**308]):
        with pytest.raises(ValueError, match="cannot be fitted"):
            fc.Monitor().update(values)
    with pytest.raises(ValueError, match="nearly so"):
        fc.Monitor().update(y, huge)
    assert fc.Monitor().update(y, huge / 3)[0].label == huge[58] / 3
    assert fc.detect(y, time=huge, model="linear").changepoints.tolist() == [58]


def test_the_drafts_of_killed_saves_are_cleared(tmp_path):
    for name in (".m[1].0badcafe", ".m[1].12345678", ".m[1].backup", ".n.12345678"):
        (tmp_path / name).write_text("half")
    fc.Monitor().save(tmp_path / "m[1]")
    assert sorted(os.listdir(tmp_path)) == [".m[1].backup", ".n.12345678", "m[1]"]


def any_stretch(rng):
    n = int(rng.choice([3, 15, 40, 300, 1500]))
    level, x = rng.choice([0, 1, 50, 1e9]), np.arange(n)
    kinds = [
        0.0 * x,
        np.nan * np.arange(n * rng.choice([1, 15])),
        rng.poisson(0.05, n),
        rng.lognormal(0, 1.5, n),
        rng.normal(9 * np.sin(x) + 20),
        x * rng.choice([1e-9, 0.1]),
        rng.poisson(3, n).cumsum(),
        np.where(rng.random(n) < 0.9, np.nan, rng.exponential(size=n)),
    ]
    return level + kinds[rng.integers(len(kinds))]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_RUNS", 12))))
def test_any_stream_gives_ordered_alarms_however_it_is_cut(seed):
    rng = np.random.default_rng(seed)
    y = np.concatenate([any_stretch(rng) for _ in range(8)]) * rng.choice([1, 1, 1e-90, 1e80])
    gaps = rng.choice([[1, 1, 1], [0, 0, 1], [1, 1, 500], [0, 0.3, 1.7]])
    time = rng.choice(gaps, len(y)).cumsum() if rng.random() < 0.5 else None
    choices = {"model": ["mean", "poisson"], "min_jump": [None, None, "30%"]}
    choices |= {"period": [None, None, 12, False, True], "robust": [None, None, False]}
    options = {name: own[rng.integers(len(own))] for name, own in choices.items()}
    whole, monitor, found = fc.Monitor(**options).update(y, time), fc.Monitor(**options), []
    for rows in np.array_split(np.arange(len(y)), 7):
        found += monitor.update(y[rows], None if time is None else time[rows])
        monitor = pickle.loads(pickle.dumps(monitor))
    assert found == whole
    assert np.all(np.diff([alarm.position for alarm in whole]) > 0)
    assert all(own.position <= own.detected_at and np.isfinite(own.jump) for own in whole)
