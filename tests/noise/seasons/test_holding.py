"""Seasons that stop, shrink and grow."""

import pickle

import numpy as np
import pytest

import fastcombss as fc
from benchmarks.hazards import sine, step


def holidays(rng):
    y = np.where(np.arange(500) % 7 < 5, 80.0, 30)
    y[140:161] = y[350:364] = 15
    return rng.normal(y, 3), [140, 161, 350, 364], [25, 0, 25, 0, 25]


def closed(rng):
    y = rng.normal(np.tile([50, 55, 60, 70, 90, 120, 40], 52), 3)
    y[200:206] = 0
    return y, [200, 206], [40, 0, 40]


def shrinks(rng):
    after = step(600, 337, 1)
    return rng.normal(sine(600, 30, 8) * (1 - 0.6 * after) - 4 * after), [337], [8, 3.2]


def scales(rng):
    level = np.repeat([100, 160, 70], [400, 350, 450])
    return level * (1 + sine(1200, 24, 0.3)) * rng.normal(1, 0.03, 1200), [400, 750], [30, 48, 21]


def stops(rng):
    after = step(960, 600, 1)
    return rng.normal(sine(960, 24, 10) * (1 - after) - 8 * after), [600], [10, 0]


@pytest.mark.parametrize("make", [holidays, closed, shrinks, scales, stops])
def test_each_segment_has_its_own_amplitude(rng, make):
    right = 0
    for y, changes, amplitudes in (make(rng) for _ in range(10)):
        result = pickle.loads(pickle.dumps(fc.detect(y)))
        if result.n_changes == len(changes) and np.abs(result.changepoints - changes).max() <= 5:
            assert result.segments()["amplitude"] == pytest.approx(amplitudes, rel=0.15)
            assert "amplitude" in result.summary()
            right += 1
    assert right >= 8


def test_a_season_that_grows_by_degrees_makes_no_changes(rng):
    growing = sine(480, 12, 1) * np.linspace(10, 40, 480)
    assert sum(fc.detect(rng.normal(growing, 2)).n_changes for _ in range(10)) <= 1
