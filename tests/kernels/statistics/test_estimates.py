"""The default's kernels against literal references."""

import numpy as np
import pytest

from fastcombss._noise.series import running_median
from fastcombss.kernels.relaxation.walk import choose_jumps
from fastcombss.kernels.statistics.allan import long_run_variance
from fastcombss.kernels.statistics.ranks import distance_at
from fastcombss.kernels.statistics.spectra import accumulated, strongest_peaks


@pytest.mark.parametrize(("n", "lag"), [(5, 1), (37, 9), (200, 3)])
@pytest.mark.parametrize("slope", [0.0, -0.7])
def test_the_median_of_nine_mirrors_its_ends_about_a_line(rng, n, lag, slope):
    y = rng.normal(size=n).round(1)
    line = slope * np.arange(-4 * lag, n + 4 * lag)
    padded = np.pad(y - line[4 * lag :][:n], 4 * lag, "reflect") + line
    expected = [np.median(padded[i : i + 8 * lag + 1 : lag]) for i in range(n)]
    np.testing.assert_allclose(running_median(y, lag, slope=slope), expected, atol=1e-12)


def test_the_long_run_variance_is_the_largest_allan_variance(rng):
    y = np.convolve(rng.normal(size=309), np.ones(10), "valid")

    def allan(h):
        sums = np.convolve(y, np.ones(h), "valid")
        return np.mean((sums[h:] - sums[:-h]) ** 2) / (2 * h)

    expected = y.var(), max(y.var(), *map(allan, (2, 4, 8, 16)))
    assert long_run_variance(y, 20.0, np.empty(301)) == pytest.approx(expected)


@pytest.mark.parametrize("n", [1, 2, 7, 100])
def test_the_distance_at_a_share_is_that_quantile(rng, n):
    y = np.sort(rng.normal(size=n).round(1))
    for centre in (-9.0, 0.0, 0.3):
        found = [distance_at(y, centre, share) for share in (0.0, 0.5, 0.98, 1.0)]
        np.testing.assert_allclose(
            found, np.quantile(abs(y - centre), [0, 0.5, 0.98, 1]), atol=1e-12
        )


def test_clipped_moves_add_up_with_or_without_their_line(rng):
    moves, out, x = rng.standard_cauchy(99), np.empty(100), np.arange(100)
    expected = np.cumsum([0, *np.clip(moves, -1.5, 2.5)])
    accumulated(moves, 0.5, 2.0, False, out)
    np.testing.assert_allclose(out, expected)
    accumulated(moves, 0.5, 2.0, True, out)
    np.testing.assert_allclose(out, expected - np.polyval(np.polyfit(x, expected, 1), x))


def test_the_strongest_peaks_are_those_of_a_full_search(rng):
    bins, found = np.arange(401), set()
    for power, floor in zip(
        rng.exponential(size=(50, 401)) ** 2, rng.uniform(0.5, 2, (50, 100)), strict=True
    ):
        power /= (bins / 4 + 1) ** 2
        ratios = power * (bins / 4 + 1) ** 2 / floor[np.maximum(bins - 3, 0) // 4]
        shares = 20 * np.log1p(ratios / 20) / (12 + np.log(np.maximum(bins / 4, 1)))
        beside = np.maximum(np.roll(power, 1), np.append(power[1:], 0))
        peaks = (ratios > 3) & (bins >= 12) & (power >= beside)
        merits = [
            power / np.maximum(bins, 1) * peaks * (shares > least)
            for least in (0.75, np.minimum(0.2 + bins / 160, 0.75))
        ]
        merits.append(shares * peaks * (shares > 2))
        found.add(bests := strongest_peaks(power, floor, 4, (0.25, 2.8, 20.0, 12.0)))
        assert bests == tuple(np.argmax(merits, axis=1))
    assert any(sure != rough for sure, rough, _ in found)
    assert any(0 != clearest != sure for sure, _, clearest in found)


def test_jumps_that_pay_are_kept_and_new_ones_are_the_best_within_reach(rng):
    gains, free = rng.exponential(size=300), (rng.random(300) < 0.05).astype(np.uint8)
    stretch, out = np.cumsum(free), np.empty(300, np.int64)

    def is_best(j):
        rivals = (abs(np.arange(300) - j) <= 6) & (stretch == stretch[j]) & (free == 0)
        return free[j] or gains[j] == gains[rivals].max()

    expected = [j + 1 for j in range(300) if gains[j] > 1 and is_best(j)]
    assert out[: choose_jumps(gains, free, 1.0, 6, out)].tolist() == expected
