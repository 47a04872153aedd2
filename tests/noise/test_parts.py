"""Each estimate of the default against a known truth."""

import numpy as np
import pytest

from benchmarks.hazards import sine, spikes, step
from benchmarks.signals import correlated
from fastcombss._noise.drift import Fitter, walk_beside, wanders
from fastcombss._noise.fill import find_fill
from fastcombss._noise.held import new_readings
from fastcombss._noise.seasons.periods import fit_seasons
from fastcombss._noise.series import Series, lag_one, quantile
from fastcombss._noise.spikes import spread


def series(y):
    return Series(np.asarray(y, float), None, np.arange(len(y)))


@pytest.mark.parametrize("n", [7, 5000, 100_000])
def test_quantiles_do_not_depend_on_order_or_sign(rng, n):
    y = rng.normal(size=n)
    assert [quantile(y, 0.1), quantile(y, 0.5)] == pytest.approx(
        np.quantile(y, [0.1, 0.5]), abs=0.04
    )
    assert quantile(y, 0.1) == pytest.approx(-quantile(-y[::-1], 0.9), abs=1e-12)


def test_the_spread_is_the_sd_despite_spikes_and_counts_a_second_mode(rng):
    noise = rng.normal(0, 2, 10_000)
    assert spread(noise + spikes(rng, 10_000, 0.02, 50), 0) == pytest.approx(2, rel=0.08)
    assert spread(noise + 20 * (rng.random(10_000) < 0.2), 0) > 8


@pytest.mark.parametrize(("rho", "expected"), [(-0.5, 0), (0.6, 0.6), (0.999, 0.99)])
def test_the_lag_one_correlation_keeps_within_its_bounds(rng, rho, expected):
    assert lag_one(correlated(rng, 30_000, rho)) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("sd", [0, 0.01, 0.3, 100])
@pytest.mark.parametrize("near", [None, 1e-3, 10])
def test_the_best_rate_is_that_of_a_full_grid(rng, sd, near):
    fitter = Fitter(series(rng.normal(np.cumsum(rng.normal(0, sd, 2000)))), 1e-12)
    changes = np.array([700])
    least = min(fitter.restricted(changes, rate)[0] for rate in np.logspace(-7.5, 3, 43))
    assert fitter.restricted(changes, fitter.best_rate(changes, near))[0] < least + 1e-6


def test_a_walk_has_its_rate_and_its_slope_beside_its_jumps(rng):
    drift = np.cumsum(rng.normal(0.02, 0.1, 5000))
    y = rng.normal(drift + step(5000, 2000, 6) - step(5000, 3500, 6))
    found = walk_beside(Fitter(series(y), 1e-12), np.array([2000, 3500]), 5000, None)
    assert (found.variance, found.slope) == pytest.approx((1, 0.02), rel=0.2)
    assert 0.005 < found.rate < 0.02
    assert np.std(found.drift - drift) < 1  # each jump is known only to about 0.5


def test_a_walk_wanders_and_correlated_noise_does_not(rng):
    noise, stops = correlated(rng, 5000, 0.7), np.array([5000])
    signals = noise + np.cumsum(rng.normal(0, 0.2, 5000)), noise
    assert [wanders(series(y), stops, False, False) for y in signals] == [True, False]


@pytest.mark.parametrize("period", [24, 29.53])
def test_a_profile_is_fitted_through_a_step_and_spikes(rng, period):
    season = sine(1500, period, 5) + sine(1500, period / 3, 2)
    y = rng.normal(season + step(1500, 700, 30)) + spikes(rng, 1500, 0.02, 100)
    assert np.std(fit_seasons(series(y), [period])[0].at(np.arange(1500)) - season) < 0.25


def test_held_readings_are_found_and_ties_are_not(rng):
    readings, holds = rng.normal(size=100), rng.integers(2, 6, 100)
    assert np.diff(new_readings(np.repeat(readings, holds))).tolist() == holds[:-1].tolist()
    assert new_readings(rng.normal(0, 0.5, 1000).round()) is None


@pytest.mark.parametrize(
    ("value", "count", "expected"),
    [(-9999, 2, -9999), (1e36, 60, 1e36), (0, 9, None), (90, 9, None)],
)
def test_a_fill_value_recurs_far_from_the_rest(rng, value, count, expected):
    y = rng.normal(100, 1, 300)
    y[:count] = value
    assert find_fill(y) == expected
