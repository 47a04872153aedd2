import numpy as np
import pytest

import fastcombss as fc
from benchmarks.signals import steps, walk


def test_heavy_tails_make_no_changes(rng):
    y = walk(rng, 100_000, 1000) + rng.standard_t(3, 100_000)
    assert 94 <= fc.detect(y, robust=True).n_changes <= 105 < fc.detect(y, robust=False).n_changes


def test_outliers_are_listed_and_pull_no_mean():
    y = steps(1000, 250)
    clean, spikes = fc.detect(y), [0, 40, 41, 600, 999]
    y[spikes], y[10] = [1e6, -50, -60, 30, -1e3], np.nan
    result = fc.detect(y, robust=True)
    assert (result.outliers.tolist(), result.n_missing) == (spikes, 1)
    np.testing.assert_array_equal(result.changepoints, clean.changepoints)
    np.testing.assert_allclose(result.means, clean.means, atol=0.03)


def test_a_ragged_burst_goes_with_its_flanks_and_a_short_plateau_stays(rng):
    y = rng.normal(size=600)
    y[200:210] = [-4, -5, -14, -22, -26, -25, -17, -12, -5, -4]
    y[400:406] = [20.3, 19.1, 20.8, 19.6, 20.1, 19.9]
    assert fc.detect(y, robust=True).changepoints.tolist() == [400, 406]


def test_a_noisier_stretch_is_judged_by_its_own_noise(rng):
    signals = rng.normal(size=(30, 1000)) * np.repeat([1, 5], [700, 300])
    results = [fc.detect(y, robust=True) for y in signals]
    assert np.mean([len(result.outliers) for result in results]) < 5
    assert np.mean([result.n_changes > 0 for result in results]) < 0.35


@pytest.mark.parametrize(
    "y", [[0, 0, 0, 9, 9, 9], [1.0], [1, 2], np.repeat([0, 5, 0], 30), np.arange(200) % 7 == 0]
)
def test_clean_signals_have_no_outliers(y):
    assert len(fc.detect(y, robust=True).outliers) == 0
