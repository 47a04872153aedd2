import numpy as np
import pytest

import fastcombss as fc
from benchmarks.gap import kept_share
from benchmarks.signals import SHAPES, bic, steps
from fastcombss.kernels.methods.problem import PART
from tests.reference import gap, rss


def gap_at(y, penalty, **options):
    optimum = fc.detect(y, penalty=penalty, method="exact", **options)
    return gap(fc.detect(y, penalty=penalty, **options), optimum, penalty)


@pytest.mark.parametrize("n", [3000, 300_000])
def test_the_gap_is_small_on_every_shape(rng, n):
    signals = [make(rng, n) for make in SHAPES.values()]
    gaps = [gap_at(y, factor * bic(n)) for y in signals for factor in (1, 10)]
    assert min(gaps) > -1e-7
    assert max(gaps) <= 0.005
    assert np.mean(gaps) <= 0.0005


@pytest.mark.parametrize("min_size", [2, 5, 40])
@pytest.mark.parametrize("shape", ["every 50", "short bumps", "heavy tails", "teeth"])
def test_the_gap_is_small_with_a_least_size(rng, shape, min_size):
    y = SHAPES[shape](rng, 60_000)
    result = fc.detect(y, penalty=22, min_size=min_size)
    assert np.diff([0, *result.changepoints, len(y)]).min() >= min_size
    assert gap_at(y, 22, min_size=min_size) <= 0.005


@pytest.mark.parametrize(("n", "min_size"), [(1000, 60), (4097, 262), (300, 100)])
def test_segments_pack_tightly_where_the_least_size_binds(n, min_size):
    assert gap_at(np.arange(float(n)), 200, min_size=min_size) <= 0.005


@pytest.mark.parametrize("shape", ["every 50", "short bumps", "weak, every 2000"])
def test_the_gap_is_small_with_weights(rng, shape):
    weights = 10 ** rng.uniform(-1, 1, 60_000)
    y = SHAPES[shape](rng, 60_000) + rng.normal(size=60_000) / np.sqrt(weights)
    assert gap_at(y, 80, weights=weights) <= 0.005


@pytest.mark.parametrize(("n", "most"), [(150, 0.6), (100_000, 0.08)])
def test_the_screen_discards_most_boundaries_at_any_length(n, most):
    assert 0 < kept_share(steps(n, n // 3), bic(n)) < most


@pytest.mark.parametrize("transform", [lambda y: y + 1e9, lambda y: y * 1e-12, lambda y: y * 1e30])
@pytest.mark.parametrize("method", ["combss", "exact"])
def test_offset_and_scale_change_nothing(transform, method):
    y = steps(300_000, 700)
    expected = fc.detect(y, method=method).changepoints
    np.testing.assert_array_equal(fc.detect(transform(y), method=method).changepoints, expected)


@pytest.mark.parametrize("min_size", [1, 3])
@pytest.mark.parametrize("method", ["combss", "exact"])
def test_a_huge_step_leaves_the_other_changes_alone(method, min_size):
    y = steps(300_000, 700)
    expected = np.union1d(
        fc.detect(y, penalty=25, method=method, min_size=min_size).changepoints, [7350]
    )
    y[7350:] += 1e8
    result = fc.detect(y, penalty=25, method=method, min_size=min_size)
    np.testing.assert_array_equal(result.changepoints, expected)
    assert result.rss == pytest.approx(rss(y, expected), rel=1e-8)


@pytest.mark.parametrize("min_size", [1, 4])
@pytest.mark.parametrize("method", ["combss", "exact"])
def test_a_sentinel_value_leaves_later_changes_alone(method, min_size):
    y = steps(20_000, 1000)
    expected = fc.detect(y, penalty=25, method=method, min_size=min_size).changepoints
    y[1500] = -3e38
    found = fc.detect(y, penalty=25, method=method, min_size=min_size).changepoints
    np.testing.assert_array_equal(found[found > 2500], expected[expected > 2500])


@pytest.mark.parametrize("offset", [-40, -3, -1, 0, 1, 5])
def test_changes_and_bumps_at_the_edge_of_a_part_are_found(rng, offset):
    y = rng.normal(size=2 * PART + 3)
    y[PART + offset :] += 1.0
    y[2 * PART + offset - 8 : 2 * PART + min(offset, 0)] += 3.5
    assert gap_at(y, 26) <= 1e-4


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("per_point", [1e-3, 1, 1e3, 1e6])
def test_noise_free_ramps_and_parabolas_stay_near_the_optimum(power, per_point):
    y = (np.arange(20_000.0) / 150 ** (power - 1)) ** power
    assert gap_at(y, 30 * per_point) <= 0.005


@pytest.mark.parametrize("power", [1, 2])
def test_long_smooth_signals_get_a_consistent_answer(power):
    y = np.arange(600_000.0) ** power
    for options in (
        {"drift": False, "robust": False},
        {"penalty": y.var() * 100},
        {"n_changes": 7},
    ):
        result = fc.detect(y, **options)
        assert result.n_changes > 0
        assert result.rss == pytest.approx(rss(y, result.changepoints), rel=1e-8)


@pytest.mark.parametrize("count", [1, 5, 29, 30, 31, 45, 400])
def test_a_count_on_a_long_signal_is_near_the_optimum(count):
    y = fc.datasets.random_steps(100_000, 30, jump=0.3)[0]
    ours, best = (fc.detect(y, n_changes=count, method=method) for method in ("combss", "exact"))
    assert ours.n_changes == best.n_changes == count
    assert -1e-6 <= ours.rss - best.rss <= 0.01 * count * best.penalty


@pytest.mark.parametrize("min_size", [1, 9])
@pytest.mark.parametrize("n", [8000, PART + 5000])
def test_too_little_room_changes_nothing(monkeypatch, n, min_size):
    y = steps(n, 7)
    expected = fc.detect(y, penalty=8, min_size=min_size)
    for room in (0, 12_000, 40_000, 130_000):
        monkeypatch.setattr("fastcombss.kernels.methods.combss.MOST_FIRST_ROOM", room)
        found = fc.detect(y, penalty=8, min_size=min_size)
        np.testing.assert_array_equal(found._table, expected._table)
