import numpy as np
import pytest
from scipy.stats import chi2

import fastcombss as fc
from benchmarks.signals import steps
from tests.reference import rss

METHODS = ["combss", "exact", "original"]
WAYS = [
    {},
    {"penalty": 12},
    {"n_changes": 3},
    *({"rule": r} for r in ("bic", "discrepancy", "confidence")),
]


@pytest.mark.parametrize("way", WAYS, ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_and_rule_keeps_the_contract(method, way):
    y = fc.datasets.staircase(3, 25, jump=3, seed=2)[0]
    result = fc.detect(y, method=method, **way)
    assert result.changepoints.dtype == np.int64
    assert np.diff([0, *result.changepoints, len(y)]).min() > 0
    np.testing.assert_allclose(
        result.means, [part.mean() for part in np.split(y, result.changepoints)]
    )
    assert result.rss == pytest.approx(np.sum((y - result.fitted) ** 2))
    assert fc.metrics.recall([25, 50, 75], result.changepoints, 2) > 0.6
    assert (result.t is not None) == (method == "original")


@pytest.mark.parametrize(
    "way", [{}, {"penalty": 0}, {"n_changes": 0}, *WAYS[3:], {"robust": True}], ids=str
)
@pytest.mark.parametrize("y", [[3.0], [0.1] * 2, [0.1] * 70, np.full(300_000, 1e9 + 0.1)], ids=len)
@pytest.mark.parametrize("method", METHODS[:2])
def test_one_point_or_a_constant_has_no_change(method, y, way):
    result = fc.detect(y, method=method, **way)
    assert (result.n_changes, result.rss, result.means.tolist()) == (0, 0, [y[0]])
    assert len(result.changes()["p_value"]) == len(result.hints) == 0


@pytest.mark.parametrize(
    "way", [{}, {"penalty": 0}, *WAYS[3:], {"min_size": 2}, {"n_changes": 5}], ids=str
)
@pytest.mark.parametrize("scale", [2, 7, 60_001])
@pytest.mark.parametrize("method", METHODS[:2])
def test_noise_free_steps_are_found_exactly(method, scale, way):
    levels, lengths = [0.1, 0.3, 1e4, 1e4 + 0.01, -0.7, 0.1], scale * np.array([1, 3, 2, 1, 4, 1])
    result = fc.detect(np.repeat(levels, lengths), method=method, **way)
    np.testing.assert_array_equal(result.changepoints, np.cumsum(lengths)[:-1])
    assert (result.means.tolist(), result.rss) == (levels, 0)


@pytest.mark.parametrize("method", METHODS[:2])
def test_reversal_mirrors_the_changes(method):
    y = steps(5000, 300)
    backward = fc.detect(y[::-1], penalty=17, method=method).changepoints
    np.testing.assert_array_equal(
        len(y) - backward[::-1], fc.detect(y, penalty=17, method=method).changepoints
    )


@pytest.mark.parametrize("min_size", [1, 10])
@pytest.mark.parametrize("method", METHODS[:2])
def test_more_changes_than_a_noise_free_signal_has(method, min_size):
    y = np.repeat([0.0, 1.0, 0.0], 50_000)
    result = fc.detect(y, n_changes=9000, method=method, min_size=min_size)
    assert (result.n_changes, result.rss) == (9000, 0)


def test_a_least_size_beyond_a_part_is_honoured():
    y = steps(1_000_000, 200_000)
    result = fc.detect(y, penalty=30, min_size=300_000)
    assert np.diff([0, *result.changepoints, len(y)]).min() >= 300_000
    assert result.n_changes > 0
    assert result.rss == pytest.approx(rss(y, result.changepoints))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", METHODS[:2])
def test_the_chi_square_rules_pick_what_a_fine_grid_would(method, seed):
    y = fc.datasets.staircase(3, 25, seed=seed)[0]
    grid = [fc.detect(y, penalty=p, method="exact").rss for p in np.geomspace(1.5, 600, 250)]
    nearest = fc.detect(y, rule="discrepancy", sigma=1, method=method).rss
    assert abs(nearest - 100) <= min(abs(value - 100) for value in grid) + 1e-9
    bound = chi2.ppf(0.9, 100)
    within = fc.detect(y, rule="confidence", alpha=0.1, sigma=1, method=method).rss
    assert max(value for value in grid if value <= bound) - 1e-9 <= within <= bound


def test_bic_uses_the_median_difference_or_the_given_sigma():
    y = 3 * steps(2000, 500)
    sigma = np.median(np.abs(np.diff(y))) / 0.6744897501960817 / np.sqrt(2)
    assert fc.detect(y, rule="bic").penalty == pytest.approx(2 * np.log(2000) * sigma**2)
    assert fc.detect(y, rule="bic", sigma=2).penalty == pytest.approx(8 * np.log(2000))


@pytest.mark.parametrize(("jump", "length"), [(0.25, 30), (1, 30), (2, 15), (3, 65)])
def test_the_default_scores_like_exact_on_the_papers_staircases(jump, length):
    scores = {"combss": 0, "exact": 0}
    for seed in range(50):
        y, true = fc.datasets.staircase(4, length, jump=jump, seed=seed)
        for method in scores:
            found = fc.detect(y, n_changes=4, method=method).changepoints
            scores[method] += fc.metrics.f1(true, found, length / 20) / 50
    assert scores["combss"] == pytest.approx(scores["exact"], abs=0.01)
