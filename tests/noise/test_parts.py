"""Each estimate of the default against a known truth."""

import numpy as np
import pytest
from fastcombss._noise.credibility import judge, sound_part, strengths
from fastcombss._noise.levels import lattice
from fastcombss._noise.loudness import EVEN, find_loudness
from fastcombss._noise.ramps import join_ramps
from fastcombss._noise.rivals import beats_wary, lead_over_bold
from fastcombss._noise.steps import fit_boldly, fit_warily, variances

from benchmarks.hazards import sine, spikes, step
from benchmarks.signals import correlated, uneven_steps, walk
from fastcombss._noise.drift import Fitter, fit_drift
from fastcombss._noise.fill import find_fill
from fastcombss._noise.held import new_readings
from fastcombss._noise.seasons.periods import fit_seasons
from fastcombss._noise.series import Series, Terms, fitted, lag_one, measure, quantile
from fastcombss._noise.spikes import Cleaner, spreads
from fastcombss.kernels.rules.choice import Choice


def series(y):
    return Series(np.asarray(y, float), None, np.arange(len(y)))


def cleaner(y):
    return Cleaner(series(y), EVEN, 0.0, len(y))


def bold(y):
    """The bold fit to the lightly clipped values, and the verdict on it."""
    own = cleaner(y)
    fit = fit_boldly(own.light.series, Terms(len(y)))
    return fit, judge(
        own.series, own.light.series, fit, own.outliers(own.light, fitted(fit.segments))
    )


def wander(y):
    return fit_drift(Fitter(series(y), 1e-12), np.empty(0, np.int64), Terms(len(y)), None)


@pytest.mark.parametrize("n", [7, 5000, 100_000])
def test_quantiles_do_not_depend_on_order_or_sign(rng, n):
    y = rng.normal(size=n)
    assert [quantile(y, 0.1), quantile(y, 0.5)] == pytest.approx(
        np.quantile(y, [0.1, 0.5]), abs=0.04
    )
    assert quantile(y, 0.1) == pytest.approx(-quantile(-y[::-1], 0.9), abs=1e-12)


def test_both_spreads_are_the_sd_despite_spikes_and_the_wide_one_counts_a_second_mode(rng):
    noise = rng.normal(0, 2, 10_000)
    assert spreads(noise + spikes(rng, 10_000, 0.02, 50), 0) == pytest.approx((2, 2), rel=0.08)
    wide, narrow = spreads(noise + 20 * (rng.random(10_000) < 0.2), 0)
    assert wide > 8
    assert narrow < 3


@pytest.mark.parametrize("rho", [0, 0.6])
def test_the_long_run_variance_is_that_of_ar1_noise(rng, rho):
    found = variances(correlated(rng, 30_000, rho), 30_000)
    assert found == pytest.approx((1, (1 + rho) / (1 - rho)), rel=0.15)


@pytest.mark.parametrize(("rho", "expected"), [(-0.5, 0), (0.6, 0.6), (0.999, 0.99)])
def test_the_lag_one_correlation_keeps_within_its_bounds(rng, rho, expected):
    assert lag_one(correlated(rng, 30_000, rho)) == pytest.approx(expected, abs=0.015)


def test_a_changes_strength_follows_from_the_least_squares_variances_of_its_means():
    rho, sizes = 0.9, (5, 30)
    covariances = (rho ** np.abs(np.subtract.outer(range(n), range(n))) for n in sizes)
    variance = sum(1 / np.linalg.inv(each).sum() for each in covariances)
    segments = measure(series(np.repeat([0, 3], sizes)), np.cumsum(sizes))
    found = strengths(Choice(segments, (1 + rho) / (1 - rho), 1.0, rho))
    assert found == pytest.approx([9 / variance])


def test_loudness_is_the_sd_of_each_stretch_and_ignores_steps(rng):
    sds = np.repeat([1, 6, 1], [1500, 600, 900])
    found = find_loudness(series(rng.normal(walk(rng, 3000, 200, 9), sds))).sds
    assert [np.median(found[:1400]), np.median(found[1500:2100])] == pytest.approx([1, 6], rel=0.2)
    assert find_loudness(series(rng.standard_t(4, 3000) + walk(rng, 3000, 200, 9))).sds is None


def test_a_stuck_stretch_does_not_count_as_noise(rng):
    moving = find_loudness(series(rng.normal(size=1000) * (np.arange(1000) >= 600))).moving
    assert (moving[:500].any(), moving[600:].all()) == (False, True)


def test_heavy_clipping_takes_bursts_and_spares_an_event(rng):
    y = rng.normal(step(1000, 500, 20) - step(1000, 520, 20)) + spikes(rng, 1000, 0.01, 10)
    y[200:215] += np.geomspace(5, 500, 15)[rng.permutation(15)]
    clipped = cleaner(y).heavy.series.values
    assert np.abs(np.delete(clipped, range(500, 520))).max() < 5
    np.testing.assert_allclose(clipped[500:520], 20, atol=1.5)


def test_light_clipping_drops_spikes_and_follows_close_changes(rng):
    mean = walk(rng, 2000, 10, 9)
    y = rng.normal(mean)
    y[25::50] += 40
    assert np.abs(cleaner(y).light.series.values - mean).max() < 4.5


@pytest.mark.parametrize("rho", [0, 0.5])
def test_the_bold_fit_finds_the_noise_among_close_weak_steps(rng, rho):
    mean, changes = uneven_steps(rng, 20_000, 50, 2)
    fit, verdict = bold(mean + correlated(rng, 20_000, rho))
    assert (fit.sigma, fit.correlation) == pytest.approx((1, rho), abs=0.08)
    assert len(fit.segments) == pytest.approx(len(changes), rel=0.06)
    assert (verdict.gaussian, verdict.flat) == (True, True)


def test_the_wary_fit_passes_over_a_level_that_wobbles(rng):
    y = rng.normal(np.repeat(rng.normal(size=200), 15) + step(3000, 1800, 6))
    assert fit_warily(cleaner(y), Terms(3000)).segments["stop"] == pytest.approx(
        [1800, 3000], abs=3
    )
    assert len(bold(y)[0].segments) > 30


def test_true_steps_are_credible_and_a_fit_to_bursts_is_not(rng):
    noise = rng.standard_t(4, 3000) / 1.4
    verdict = bold(uneven_steps(rng, 3000, 40, 1.5)[0] + noise)[1]
    assert not verdict.gaussian
    assert verdict.credibility > 1
    assert bold(np.repeat(spikes(rng, 500, 0.04, 4), 6) + noise)[1].credibility < 0


def test_steps_cut_into_a_slope_lean(rng):
    assert not bold(rng.normal(np.arange(3000) / 60))[1].flat


def test_the_sound_part_of_a_fit_is_its_firm_changes(rng):
    x = np.arange(600)
    y = rng.normal(8 * (x // 40 % 2) + 2.5 * (x % 200 // 6 == 3)) + 30 * (x == 305)
    fit, verdict = bold(y)
    assert verdict.excursions
    assert sound_part(series(y), fit, verdict).segments["stop"].tolist() == [*range(40, 601, 40)]


@pytest.mark.parametrize("sd", [0, 0.01, 0.3, 100])
@pytest.mark.parametrize("near", [None, 1e-3, 10])
def test_the_best_rate_is_that_of_a_full_grid(rng, sd, near):
    fitter = Fitter(series(rng.normal(np.cumsum(rng.normal(0, sd, 2000)))), 1e-12)
    changes = np.array([700])
    least = min(fitter.restricted(changes, rate)[0] for rate in np.logspace(-7.5, 3, 43))
    assert fitter.restricted(changes, fitter.best_rate(changes, near))[0] < least + 1e-6


def test_a_walk_has_its_rate_its_slope_and_its_jumps(rng):
    drift = np.cumsum(rng.normal(0.02, 0.1, 5000))
    found = wander(rng.normal(drift + step(5000, 2000, 6) - step(5000, 3500, 6)))
    assert found.stops.tolist() == [2000, 3500, 5000]
    assert (found.variance, found.slope) == pytest.approx((1, 0.02), rel=0.2)
    assert 0.005 < found.rate < 0.02
    assert np.std(found.drift - drift) < 1  # each jump is known only to about 0.5


def test_drift_leads_on_a_walk_and_trails_on_weak_steps_of_the_same_spectrum(rng):
    noise = rng.normal(size=10_000)
    drifting = noise + np.cumsum(rng.normal(0, 0.12, 10_000))
    stepping = noise + uneven_steps(rng, 10_000, 100, 1.2)[0]
    leads = [lead_over_bold(series(y), bold(y)[0], wander(y)) for y in (drifting, stepping)]
    assert leads[0] > 1 > -1 > leads[1]


def test_drift_beats_the_wary_fit_on_a_walk_but_not_in_correlated_noise(rng):
    noise = correlated(rng, 5000, 0.7)
    signals = noise + np.cumsum(rng.normal(0, 0.2, 5000)), noise
    wins = [
        beats_wary(series(y), fit_warily(cleaner(y), Terms(5000)), wander(y), 15) for y in signals
    ]
    assert wins == [True, False]


def test_a_ramp_becomes_one_change_in_its_middle(rng):
    y = series(rng.normal(np.interp(np.arange(400), [190, 210], [0, 60])))
    stops, ramps = join_ramps(y, fit_boldly(y, Terms(400)).segments, 1.0)
    assert stops == pytest.approx([200, 400], abs=2)
    assert ramps.ravel() == pytest.approx([189, 212], abs=3)


def test_the_lattice_has_the_step_and_the_noise(rng):
    level, spacing, sigma = lattice(rng.normal(7 + 5.0 * rng.binomial(4, 0.4, 20_000)))
    assert (spacing, sigma, (level - 7 + 2.5) % 5) == pytest.approx((5, 1, 2.5), abs=0.15)
    assert lattice(rng.uniform(size=20_000)) is None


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
