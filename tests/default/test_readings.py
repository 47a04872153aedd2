"""The default has no cliffs, says when it is unsure, and can be repeated."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter

import fastcombss as fc
from benchmarks import scored
from benchmarks.hazards import HAZARDS, filled, ramps, sine, step
from benchmarks.signals import correlated, uneven_steps, walk


@pytest.mark.parametrize("noise", scored.NOISES)
@pytest.mark.parametrize("setting", scored.SETTINGS, ids=str)
def test_weak_steps_come_close_to_the_best_fixed_penalty(noise, setting):
    found, best = scored.weak_f1(noise, setting)
    assert found > best - 0.1


def test_close_steps_in_laplace_noise_are_not_drift(rng):
    mean, changes = uneven_steps(rng, 6000, 30, 2)
    result = fc.detect(mean + rng.laplace(0, 0.5**0.5, 6000))
    assert result.drift is None
    assert fc.metrics.f1(changes, result.changepoints) > 0.95


def test_strong_close_steps_stand_out_of_heavy_correlated_noise(rng):
    def score():
        changes = uneven_steps(rng, 800, 40, 1)[1]
        mean = 6 * (np.searchsorted(changes, np.arange(800), "right") % 2)
        y = mean + lfilter([0.6], [1, -0.5], rng.standard_t(4, 800))
        return fc.metrics.f1(changes, fc.detect(y).changepoints)

    assert np.mean([score() for _ in range(20)]) > 0.8


def test_strong_steps_of_any_length_stand_out_of_correlated_noise(rng):
    def score():
        changes = np.cumsum(2 + rng.geometric(1 / 8, 300))
        jumps = rng.choice([-5, 5], 301) * rng.uniform(0.7, 1.5, 301)
        mean = np.repeat(np.cumsum(jumps), np.diff(changes, prepend=0, append=changes[-1] + 9))
        return fc.metrics.f1(
            changes, fc.detect(mean + correlated(rng, len(mean), 0.5)).changepoints
        )

    assert np.mean([score() for _ in range(20)]) > 0.75


def test_a_few_weak_steps_in_counts_are_found(rng):
    def score():
        mean, changes = uneven_steps(rng, 300, 100, 1.5)
        return fc.metrics.f1(changes, fc.detect(mean + rng.poisson(4, 300) / 2).changepoints, 10)

    assert np.mean([score() for _ in range(100)]) > 0.9


@pytest.mark.parametrize("copies", [1, 20], ids=["short", "long"])
def test_each_ramp_is_one_change_whose_interval_spans_it(rng, copies):
    mean = np.cumsum([np.diff(ramps(rng), prepend=0) for _ in range(copies)])
    firsts = np.flatnonzero(np.diff((np.diff(mean) != 0) * 1) > 0) + 2
    result = pickle.loads(pickle.dumps(fc.detect(rng.normal(mean))))
    changes = result.changes()
    assert changes["position"] == pytest.approx(firsts + 10, abs=3)
    assert np.all((changes["lower"] <= firsts) & (changes["upper"] >= firsts + 19))
    assert np.median(changes["upper"] - changes["lower"]) < 30
    assert f"{30 * copies} ramps" in str(result)
    assert len(result.outliers) <= copies


@pytest.mark.parametrize("n", [300, 100_000])
@pytest.mark.parametrize(("value", "text"), [(9.96921e36, "9.96921e+36"), (-9999, "-9999")])
def test_a_fill_value_is_left_out_and_named(rng, n, value, text):
    y = filled(rng, rng.normal(step(n, 170, 10), 0.3), 4, value)
    result = fc.detect(y)
    assert result.changepoints.tolist() == [170]
    assert set(np.flatnonzero(y == value)) <= set(result.outliers)
    assert result.means == pytest.approx([0, 10], abs=0.1)
    assert f"value {text} " in result.hints[-1]


@pytest.mark.parametrize("n", [9, 14, 19, 20, 21, 26, 40, 61])
def test_no_length_loses_plain_levels(rng, n):
    true = [round(0.3 * n), round(0.65 * n)]
    mean = np.repeat([20, 110, 45], np.diff([0, *true, n]))
    found = [fc.detect(mean * rng.normal(1, 0.08, n)).changepoints.tolist() for _ in range(40)]
    assert np.mean([set(true) <= set(each) for each in found]) >= 0.95
    assert np.mean([len(each) for each in found]) < 2.7


@pytest.mark.parametrize("n", [1000, 5000])
def test_pure_walks_have_no_changes_to_speak_of(rng, n):
    steps = np.geomspace(0.1, 100, 40)[:, None] * rng.normal(size=(40, n))
    assert np.mean([fc.detect(y).n_changes > 0 for y in rng.normal(steps.cumsum(axis=1))]) <= 0.075


def test_a_walk_in_correlated_noise_is_mostly_drift(rng):
    walks = (np.cumsum(rng.normal(0, 0.2, 3000)) + correlated(rng, 3000, 0.5) for _ in range(40))
    assert np.mean([fc.detect(y).drift is not None for y in walks]) > 0.5


def test_the_answer_survives_reversal_negation_and_a_shorter_signal(rng):
    names = (
        "bursts",
        "log-normal",
        "a walk",
        "a season, a slope and spikes",
        "a loud stretch",
        "ramps",
    )
    signals = [HAZARDS[name].make(rng) for name in names * 4]
    assert np.all(scored.stability(signals) >= [0.98, 0.999, 0.95])


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.normal(walk(rng, 3000, 40, 1.5)),
        lambda rng: correlated(rng, 3000, 0.5) + walk(rng, 3000, 100, 3),
        *(
            HAZARDS[name].make
            for name in ("a daily sine", "a walk", "a season, a slope and spikes")
        ),
    ],
)
def test_the_reported_penalty_repeats_a_result_in_gaussian_noise(rng, make):
    def is_repeated(y):
        result = fc.detect(y)
        net = y - result.baseline
        net[result.outliers] = np.nan
        again = fc.detect(net, penalty=result.penalty)
        return np.array_equal(again.changepoints, result.changepoints)

    assert np.mean([is_repeated(make(rng)) for _ in range(20)]) >= 0.9


@pytest.mark.parametrize(("n", "jump"), [(10_000, 0.2), (600_000, 0.07)])
def test_a_few_faint_steps_are_not_drift(rng, n, jump):
    mean = jump * np.repeat([0, 1, 0, 1], n // 4)
    assert np.mean([fc.detect(rng.normal(mean)).n_changes == 3 for _ in range(6)]) > 0.8


@pytest.mark.parametrize("stuck", [4095, 5])
def test_a_sensor_that_sticks_far_away_has_changed(rng, stuck):
    y = rng.normal(500, 1, 300)
    y[100:160] = stuck
    assert fc.detect(y).changepoints.tolist() == [100, 160]


def test_a_spike_near_the_end_of_a_long_signal_is_a_spike(rng):
    y = rng.normal(3.0 * np.repeat([0, 1, 0, 1], 20_000))
    y[5] = 30
    assert fc.detect(y).n_changes == 3


def test_a_long_run_of_fill_values_makes_no_change_of_its_own(rng):
    y = rng.normal(size=10**6)
    y[100_000:900_000] = -9999
    result = fc.detect(y)
    assert not len(result.changes()["position"])
    assert np.array_equal(
        np.intersect1d(result.outliers, range(100_000, 900_000)), np.flatnonzero(y == -9999)
    )


@pytest.mark.parametrize("n", [5000, 200_000])
def test_a_season_that_starts_late_is_not_cut_into_steps(rng, n):
    y = rng.normal(sine(n, 24, 4) * (np.arange(n) > n // 10) + step(n, n // 2, 3))
    assert fc.detect(y).changepoints == pytest.approx([n // 2], abs=5)


def test_a_sawtooth_is_a_season(rng):
    result = fc.detect(rng.normal(np.arange(3000) % 24 / 3 + step(3000, 1700, 3)))
    assert (result.period, result.n_changes) == (24, 1)


def test_a_noiseless_season_on_a_slope_has_its_table():
    jumps = fc.detect(0.1 * np.arange(940) + sine(940, 3, 10)).changes()["jump"]
    assert np.abs(jumps).sum() < 1e-5


@pytest.mark.parametrize("options", [{}, {"drift": True}], ids=str)
def test_clear_steps_in_smooth_noise_are_found(options):
    mean = np.repeat(np.tile([6.0, 0], 5)[:9], [60, 36, 18, 62, 28, 36, 18, 59, 59])
    scores = []
    for seed in range(20):
        shocks = 0.12 * np.random.default_rng(seed).standard_t(3, len(mean))
        found = fc.detect(mean + lfilter([1], [1, -1.4, 0.5], shocks), **options).changepoints
        scores.append(fc.metrics.f1(np.flatnonzero(np.diff(mean)) + 1, found, 2))
    assert min(scores) > 0
    assert np.mean(scores) > 0.9


@pytest.mark.parametrize("shape", [16, (12, 4)])
def test_a_few_coin_flips_that_pass_for_steps_without_noise_get_a_hint(shape):
    results = [fc.detect(np.random.default_rng(k).integers(0, 2, shape)) for k in range(60)]
    cut_up = [result for result in results if result.n_changes >= 5]
    hinted = [any("no noise" in hint for hint in result.hints) for result in cut_up]
    assert len(hinted) > 5
    assert np.mean(hinted) > 0.85
    steps = np.repeat(np.random.default_rng(0).normal(size=shape), 10, axis=0)
    assert not any("no noise" in hint for hint in fc.detect(steps).hints)


def test_clear_steps_in_heavy_tails_are_not_lost_where_they_lean_by_chance():
    def is_lost(seed):
        rng = np.random.default_rng(seed)
        levels = (np.arange(60) % 2).repeat(rng.integers(30, 90, 60))[:1500]
        result = fc.detect(2.5 * levels + rng.standard_t(3, 1500) / 1.3, period=False)
        return result.n_changes < 10 and not result.hints

    assert not any(map(is_lost, range(400)))


def test_five_cycles_show_a_season_beside_steps_that_are_larger():
    def score(seed):
        rng, x = np.random.default_rng(seed), np.arange(120)
        changes = np.array([rng.integers(25, 50), rng.integers(70, 100)])
        steps = np.cumsum(rng.choice([-4, 4], 3))[np.searchsorted(changes, x, "right")]
        y = steps + 3 * np.sin(x * np.pi / 12 + seed) + rng.normal(size=120)
        return fc.metrics.f1(changes, fc.detect(y).changepoints)

    assert np.mean([score(seed) for seed in range(30)]) > 0.8


def test_steps_that_nearly_repeat_do_not_hide_a_true_season():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        levels = (np.arange(60) % 2).repeat(rng.integers(100, 300, 60))[:5000]
        result = fc.detect(6 * levels + sine(5000, 24, 3) + rng.normal(size=5000))
        assert result.period == 24
        assert fc.metrics.f1(1 + np.flatnonzero(np.diff(levels)), result.changepoints) > 0.9
