import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastcombss as fc
from tests.reference import brute_force, cost, quadratic_optimum, rss

VALUES = st.integers(-2, 2).map(float) | st.floats(-5, 5).map(lambda x: round(x, 3))


@st.composite
def cases(draw):
    y = draw(st.lists(VALUES, min_size=1, max_size=9))
    weights = draw(
        st.none()
        | st.lists(st.sampled_from([0.1, 1.0, 2.0, 7.0]), min_size=len(y), max_size=len(y))
    )
    return y, weights, draw(st.integers(1, min(len(y), 4)))


def check(result, y, weights, min_size):
    assert np.diff([0, *result.changepoints, len(y)]).min() >= min_size
    assert result.rss == pytest.approx(rss(y, result.changepoints, weights), abs=1e-8)


@given(cases(), st.sampled_from([0, 0.25, 0.5, 1, 2, 3.7, 30]))
def test_exact_equals_brute_force(case, penalty):
    y, weights, min_size = case
    result = fc.detect(y, penalty=penalty, method="exact", weights=weights, min_size=min_size)
    check(result, *case)
    least = min(value + penalty * count for count, value in brute_force(*case).items())
    assert cost(result, penalty) == pytest.approx(least, abs=1e-8)


@given(cases())
def test_every_count_equals_brute_force(case):
    y, weights, min_size = case
    for count, least in brute_force(*case).items():
        for method in ("exact", "combss"):
            result = fc.detect(
                y, n_changes=count, method=method, weights=weights, min_size=min_size
            )
            check(result, *case)
            assert result.n_changes == count
            assert method == "combss" or result.rss == pytest.approx(least, abs=1e-8)


SHAPES = {
    "noise": lambda rng, n: rng.normal(size=n),
    "teeth": lambda rng, n: np.arange(n) // 7 % 2 * 3 + 0.3 * rng.normal(size=n),
    "tied teeth": lambda rng, n: np.arange(n) // 6 % 2 * 1.0,
    "ramp": lambda rng, n: np.arange(n) / 10,
    "parabola": lambda rng, n: (np.arange(n) / 30) ** 2,
    "counts": lambda rng, n: rng.poisson(0.4, n) * 1.0,
}


@pytest.mark.parametrize("min_size", [1, 2, 5, 17])
@pytest.mark.parametrize("shape", SHAPES)
def test_exact_equals_the_unpruned_programme(rng, shape, min_size):
    y = SHAPES[shape](rng, 130)
    weights = rng.uniform(0.2, 3, len(y)) if min_size in (2, 17) else None
    best = quadratic_optimum(y, weights, min_size)
    options = {"method": "exact", "weights": weights, "min_size": min_size}
    for penalty in (0, 0.1, 2, 15, 300):
        least = min(value + penalty * count for count, value in best.items())
        assert cost(fc.detect(y, penalty=penalty, **options), penalty) == pytest.approx(
            least, abs=1e-7
        )
    for count, least in best.items():
        result = fc.detect(y, n_changes=count, **options)
        check(result, y, weights, min_size)
        assert (result.n_changes, result.rss) == (count, pytest.approx(least, abs=1e-7))


@pytest.mark.parametrize("min_size", [1, 8])
def test_exact_attains_the_cost_of_ruptures(min_size):
    ruptures = pytest.importorskip("ruptures")
    y = fc.datasets.random_steps(4000, 12, jump=0.5)[0]
    theirs = ruptures.KernelCPD("linear", min_size=min_size).fit_predict(y, pen=12)[:-1]
    ours = fc.detect(y, penalty=12, method="exact", min_size=min_size)
    assert cost(ours, 12) <= rss(y, theirs) + 12 * len(theirs) + 1e-7
    assert ours.rss == pytest.approx(rss(y, ours.changepoints))


@pytest.mark.parametrize("count", [3, 600])
def test_exact_attains_the_cost_of_skchange(count):
    detectors = pytest.importorskip("skchange.detectors")
    y = fc.datasets.random_steps(30_000, count, jump=0.7)[0]
    y -= y.mean()
    theirs = np.ravel(detectors.FPOP(penalty=15.0).fit_predict(y[:, None]))
    ours = fc.detect(y, penalty=15, method="exact")
    assert cost(ours, 15) == pytest.approx(rss(y, theirs) + 15 * len(theirs), rel=1e-10)


def test_the_envelope_grows_as_far_as_a_ramp_needs():
    y = np.arange(12_000.0)
    result = fc.detect(y, penalty=3e10, method="exact")
    assert result.changepoints.tolist() == [6000]
