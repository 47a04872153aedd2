import numpy as np
import pytest

import fastcombss as fc
from benchmarks.signals import correlated, steps, walk


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_correlated_noise_is_allowed_for(rng, rho):
    result = fc.detect(walk(rng, 100_000, 1000) + correlated(rng, 100_000, rho))
    assert 94 <= result.n_changes <= 105
    assert result.correlation == pytest.approx(rho, abs=0.03)
    assert result.sigma == pytest.approx(1, abs=0.05)
    assert all("min_probability=0.2" in hint for hint in result.hints)


def test_filtered_noise_does_not_hide_brief_events(rng):
    noise = np.convolve(rng.normal(size=100_001), [0.7, 0.7], "valid")
    assert fc.detect(noise + 4 * (np.arange(100_000) % 1000 // 20 == 25)).n_changes == 200


@pytest.mark.parametrize(("n", "most"), [(100, 0.06), (1000, 0.02)])
def test_pure_noise_rarely_has_a_change(rng, n, most):
    assert np.mean([fc.detect(y).n_changes > 0 for y in rng.normal(size=(400, n))]) <= most


def test_the_standard_signals_mostly_get_the_right_count(rng):
    cases = [fc.datasets.standard(name, seed=rng) for name in fc.datasets.STANDARD * 100]
    assert np.mean([fc.detect(y).n_changes == len(true) for y, true in cases]) >= 0.63


def stuck(rng, high):
    y = rng.normal(size=len(high)) + 2 * high
    y[100:1300] = 0
    return y


@pytest.mark.parametrize(
    "make",
    [
        lambda rng, high: rng.poisson(np.where(high, 1.2, 0.2)),
        lambda rng, high: rng.poisson(np.where(high, 20, 10)),
        lambda rng, high: rng.random(len(high)) < np.where(high, 0.4, 0.02),
        lambda rng, high: np.round(0.3 * rng.normal(size=len(high)) + high),
        stuck,
    ],
    ids=["rare counts", "counts", "0/1", "rounded", "stuck"],
)
def test_tied_values_get_the_right_count(rng, make):
    high = np.arange(2000) >= 1600
    assert np.mean([fc.detect(make(rng, high)).n_changes == 1 for _ in range(30)]) >= 0.85


def test_a_noisy_burst_in_a_long_stuck_signal_is_noise(rng):
    y = np.zeros(2_000_000)
    y[700_100:701_000] = rng.normal(size=900)
    assert fc.detect(y).n_changes == 0


def test_close_strong_changes_are_not_taken_for_correlation(rng):
    assert fc.detect(walk(rng, 50_000, 5, 30) + rng.normal(size=50_000)).n_changes == 9999


def test_close_changes_of_every_size_do_not_pass_for_noise(rng):
    y = np.repeat(rng.normal(0, 5, 10_000), 10) + rng.normal(size=100_000)
    assert fc.detect(y).n_changes > 6000


def test_noisier_segments_are_not_chopped_up(rng):
    signals = rng.normal(size=(30, 900)) * np.repeat([1, 3, 1], 300) + np.repeat([0, 5, 0], 300)
    assert np.mean([fc.detect(y).n_changes == 2 for y in signals]) >= 0.85


def test_counts_that_rise_fiftyfold_are_not_chopped_up(rng):
    signals = rng.poisson(np.repeat([2, 100], [800, 200]), (40, 1000))
    assert max(fc.detect(y).n_changes for y in signals) <= 5


def test_trends_and_spikes_get_a_hint_where_they_were_not_looked_for(rng):
    noise = rng.normal(size=3000)
    for trend in (np.arange(3000.0), np.arange(3000) / 150 + noise, noise.cumsum().cumsum()):
        assert "trend" in fc.detect(trend, drift=False, robust=False).summary()
    spiky = steps(3000, 1000) + 15 * (rng.random(3000) < 0.01)
    assert "robust=True" in str(fc.detect(spiky, rule="bic"))
    assert not fc.detect(spiky, robust=True).hints


def test_true_steps_get_no_hint(rng):
    signals = [fc.datasets.standard(name, seed=rng)[0] for name in fc.datasets.STANDARD * 20]
    hints = [fc.detect(y, drift=False, robust=False).hints for y in signals]
    assert (
        np.mean([any("min_probability=0.2" not in hint for hint in own) for own in hints]) <= 0.03
    )
