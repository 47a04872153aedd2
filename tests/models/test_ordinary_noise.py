"""The other models on data that are not quite theirs."""

import numpy as np
import pytest

import fastcombss as fc
from benchmarks.signals import correlated


def two_modes(rng):
    return (
        rng.normal(np.repeat([0, 5, 0, 9], 250) * rng.choice([-1, 1], 1000)),
        [250, 500, 750],
        "normal",
    )


def rounded(rng):
    return rng.normal(0, np.repeat([0.4, 1.5, 0.5], 300)).round(), [300, 600], "normal"


def low_days(rng):
    y = rng.normal(-0.1 * (np.arange(800) % 160))
    return y - (rng.random(800) < 0.02) * rng.uniform(12, 60, 800), [160, 320, 480, 640], "linear"


def running_total(rng):
    return np.cumsum(rng.normal(np.repeat([-1, 1.5], 200))), [200], "slope"


def running_count(rng):
    return np.cumsum(rng.poisson(np.repeat([2, 6, 1], 300))), [300, 600], "slope"


@pytest.mark.parametrize("make", [two_modes, rounded, low_days, running_total, running_count])
def test_each_true_change_is_found_and_no_other(rng, make):
    runs = (make(rng) for _ in range(20))
    scores = [
        fc.metrics.f1(true, fc.detect(y, model=model).changepoints, 15) for y, true, model in runs
    ]
    assert np.mean(np.equal(scores, 1)) >= 0.8


def test_a_brief_stretch_that_is_truly_quiet_is_still_found(rng):
    y = rng.normal(size=600)
    y[300:330] *= 0.02
    assert fc.detect(y, model="normal").changepoints == pytest.approx([300, 330], abs=2)


def test_lines_in_correlated_noise_are_no_running_total(rng):
    signals = (np.abs(np.arange(2000) - 1000) / 100 + correlated(rng, 2000, 0.7) for _ in range(10))
    assert all(
        fc.detect(y, model="slope").changepoints == pytest.approx([1000], abs=60) for y in signals
    )
