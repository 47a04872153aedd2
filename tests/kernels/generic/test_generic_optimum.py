"""The generic stages against brute force and dense solves, for each model."""

import numpy as np
import pytest

import fastcombss as fc
from benchmarks.model_signals import regular
from tests.reference import joined_lines, model_brute_force, model_cost

UNTIED = ["channels", "linear", "normal", "poisson"]


def model_of(kind):
    return "mean" if kind == "channels" else kind


def with_gaps(y, rng, share):
    return np.where(rng.random(y.shape) < share, np.nan, y)


@pytest.mark.parametrize("kind", UNTIED)
@pytest.mark.parametrize(("min_size", "missing"), [(1, 0), (2, 0.15), (3, 0)])
def test_the_exact_method_equals_brute_force(kind, min_size, missing, rng):
    model, size = model_of(kind), max(min_size, 2 if kind == "normal" else 1)
    for seed in range(2):
        y = with_gaps(regular(kind, 9 + size, 4, seed, 2.0), rng, missing)
        y = y[:, :3] if kind == "channels" else y
        best, options = model_brute_force(model, y, size), {"model": model, "min_size": min_size}
        for count, least in best.items():
            found = fc.detect(y, n_changes=count, method="exact", **options).changepoints
            assert (len(found), model_cost(model, y, found)) == (
                count,
                pytest.approx(least, abs=1e-6),
            )
        for penalty in (0.3, 2, 8):
            found = fc.detect(y, penalty=penalty, method="exact", **options).changepoints
            least = min(cost + penalty * count for count, cost in best.items())
            assert model_cost(model, y, found) + penalty * len(found) == pytest.approx(least)


@pytest.mark.parametrize("kind", UNTIED)
@pytest.mark.parametrize(("spacing", "min_size", "missing"), [(40, 5, 0), (300, 20, 0.1)])
def test_the_default_method_is_near_the_optimum(kind, spacing, min_size, missing, rng):
    y = with_gaps(regular(kind, 12_000, spacing), rng, missing)
    penalty, model = 50 if kind == "channels" else 25, model_of(kind)
    fits = [
        fc.detect(y, model=model, penalty=penalty, min_size=min_size, method=method).changepoints
        for method in ("combss", "exact")
    ]
    ours, best = (model_cost(model, y, found) + penalty * len(found) for found in fits)
    assert -1e-6 <= ours - best <= 0.001 * penalty * len(fits[1])


@pytest.mark.parametrize("missing", [0, 0.2])
def test_joined_lines_equal_a_dense_solve(missing, rng):
    y = with_gaps(regular("slope", 600, 100), rng, missing)
    for count in (0, 5, 30):
        result = fc.detect(y, model="slope", n_changes=count)
        seen, dense = ~np.isnan(y), joined_lines(y, result.changepoints)
        np.testing.assert_allclose(result.fitted, dense, atol=1e-7)
        assert result.rss == pytest.approx(np.sum((y - dense)[seen] ** 2))


def test_joined_lines_find_the_best_two_knots():
    for seed in range(3):
        y = regular("slope", 45, 15, seed, 3.0)
        pairs = ([a, b] for a in range(2, 44) for b in range(a + 1, 45))
        least = min(model_cost("slope", y, pair) for pair in pairs)
        assert fc.detect(y, model="slope", n_changes=2).rss == pytest.approx(least)


@pytest.mark.parametrize("kind", [*UNTIED, "slope"])
@pytest.mark.parametrize("count", [0, 3, 9, 40, 99])
def test_any_possible_count_is_met(kind, count):
    y = regular(kind, 1000, 100)
    result = fc.detect(y, model=model_of(kind), n_changes=count, min_size=10)
    assert result.n_changes == count
    assert result.segments()["count"].min() >= 10
