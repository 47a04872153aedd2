"""The default's kernels against literal references."""

import numpy as np
import pytest
from fastcombss._noise.credibility import slopes
from fastcombss.kernels.statistics.excursions import EXCURSION, clip, excursions, flag_far
from fastcombss.kernels.statistics.shapes import REFERENCES, find_ramps, place

from fastcombss._noise.series import Series, measure, running_median
from fastcombss.kernels.relaxation.walk import choose_jumps
from fastcombss.kernels.statistics import verdicts
from fastcombss.kernels.statistics.allan import long_run_variance, side_means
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


def test_the_means_on_one_side_stop_moving_at_the_ends(rng):
    y, out = rng.normal(size=30), np.empty(36)
    side_means(y, 5, out)
    np.testing.assert_allclose(out, np.pad(np.convolve(y, np.ones(5) / 5, "valid"), 5, "edge"))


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


def test_far_values_are_far_from_the_centre_and_from_the_fit(rng):
    (y, centre, fitted), sds = 3 * rng.normal(size=(3, 200)), rng.uniform(0.5, 2, 200)
    flag_far(y, centre, fitted, sds, 2.0, out := np.empty(200, bool))
    np.testing.assert_array_equal(out, np.minimum(abs(y - centre), abs(y - fitted)) > 2 * sds)


def test_the_sums_behind_a_verdict(rng):
    sizes, levels = np.array([2, 20, 3, 30, 25, 20]), np.array([0, 4, 9, 4, 4.5, 0])
    y, sds = rng.normal(levels.repeat(sizes), 0.2), rng.uniform(0.5, 2, 100)
    series, spikes = Series(y, sds**-2, np.arange(100)), np.arange(100) % 17 == 5
    segments = measure(series, np.cumsum(sizes))
    noise = np.where(spikes, np.nan, y - segments["mean"].repeat(sizes)) / sds / 2
    e = np.delete(noise[1:] - 0.3 * noise[:-1], np.cumsum(sizes)[:-1] - 1)
    found = verdicts.innovations(y, sds, segments, spikes, 0.3, 2.0)
    assert found == pytest.approx([np.sum(e[e == e] ** power) for power in (0, 2, 3, 4)])
    sums, signs = slopes(series, segments), np.sign(np.diff(levels))
    headings = np.append(signs, 0) + np.append(0, signs)
    along = headings @ (sums[:, 0] / np.sqrt(sums[:, 1]))
    assert verdicts.onward_slopes(segments, sums) == pytest.approx((along, headings @ headings))
    assert verdicts.count_excursions(segments, np.full(5, 9.0), 4.5) == (2, 2)
    assert verdicts.count_excursions(segments, np.array([9, 9, 9, 1, 9.0]), 1.0) == (2, 2)


def test_values_are_clipped_and_far_ones_dropped(rng):
    y, centre, sds = 9 * rng.normal(size=500), 5 * rng.normal(size=500), rng.uniform(0.5, 2, 500)
    clip(y, centre, sds, 2.0, 5.0, out := np.empty(500))
    clipped = np.clip(y, centre - 6 * sds, centre + 6 * sds)
    beside = np.pad(centre, 1, "edge")
    near = np.minimum(abs(y - beside[2:]), abs(y - beside[:-2])) <= 6 * sds
    far = abs(y - centre) > 10 * sds
    assert np.any(far & near)
    np.testing.assert_allclose(out, np.where(far, np.where(near, y, centre), clipped))


def test_an_excursion_has_its_extent_its_level_and_its_plateau():
    y, table = np.zeros(40), np.empty(40, EXCURSION)
    y[[0, 1]], y[5:7], y[10:16], y[39] = -8, 4, [3.5, 30, 31, 29, 60, 30], 6
    count = excursions(y, np.zeros(40), np.ones(40), 1.0, 5.0, np.empty(40), table)
    assert table[:count].tolist() == [(0, 2, 2, -8), (10, 16, 4, 30), (39, 40, 1, 6)]


def test_slopes_equal_weighted_least_squares(rng):
    series, stops = Series(rng.normal(size=50), rng.uniform(0.2, 5, 50), np.arange(50)), [7, 30, 50]
    lever, spread = slopes(series, measure(series, np.array(stops))).T
    parts = np.split(np.arange(50), stops[:-1])
    expected = [np.polyfit(x, series.values[x], 1, w=series.weights[x] ** 0.5)[0] for x in parts]
    np.testing.assert_allclose(lever / spread, expected)


@pytest.mark.parametrize(
    ("sizes", "jumps", "evidence", "expected"),
    [
        ([50, 2, 3, 50, 1, 40], [1, 1, 1, -1, -1], 0, [[0, 3], [3, 5]]),
        ([50, 2, 50], [1, -1], 0, []),
        ([10, 10, 10, 10], [1, 1, 1], 9, []),
        ([50, 8, 50], [1, 1], -4, []),
        ([90, 1, 20, 1, 90], [1, 1, 1, 1], [0, 0, -9, 0, 0], [[0, 2], [2, 4]]),
    ],
    ids=["two", "a spike", "stairs", "a plateau", "a plateau between two"],
)
def test_a_ramp_is_short_sloping_steps_one_way(sizes, jumps, evidence, expected):
    out = np.empty((len(sizes), 2), np.int64)
    count = find_ramps(
        np.array(sizes), np.array(jumps, float), evidence + np.zeros(len(sizes)), out
    )
    assert out[:count].tolist() == expected


def test_a_change_is_placed_where_the_distribution_changes(rng):
    errors = []
    for _ in range(20):
        y = rng.normal(10 * (rng.random(600) < 0.35) + 4 * (np.arange(600) >= 300), 0.3)
        stops = np.array([330, 600])
        segments, room = measure(Series(y, None, stops), stops), np.empty(2 * REFERENCES)
        place(y, y, np.ones(600), segments, (0.5, 23.0, 1), room, stops)
        errors.append(stops[0] - 300)
    assert errors == [0] * 20


def test_jumps_that_pay_are_kept_and_new_ones_are_the_best_within_reach(rng):
    gains, free = rng.exponential(size=300), (rng.random(300) < 0.05).astype(np.uint8)
    stretch, out = np.cumsum(free), np.empty(300, np.int64)

    def is_best(j):
        rivals = (abs(np.arange(300) - j) <= 6) & (stretch == stretch[j]) & (free == 0)
        return free[j] or gains[j] == gains[rivals].max()

    expected = [j + 1 for j in range(300) if gains[j] > 1 and is_best(j)]
    assert out[: choose_jumps(gains, free, 1.0, 6, out)].tolist() == expected
