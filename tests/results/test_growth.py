import numpy as np
import pytest

from fastcombss._input.adapters import Column
from fastcombss._input.source import as_source
from fastcombss._results.growth import DIFFERENCES, LOGARITHMS, growth_hints

LENGTHS = [300, 2000, 100_000]


def hints(y):
    return growth_hints(*as_source(Column(y), None, 1).excerpt()[:2])


def steps(t, *levels):
    return np.array(levels)[(t * len(levels)).astype(int)]


def with_reset(y):
    return np.where(np.arange(len(y)) < len(y) // 2, y, y - y[len(y) // 2])


def with_gaps(rng, y):
    return np.where(rng.random(len(y)) < 0.1, np.nan, y)


# Each takes a generator, times from 0 to 1, and unit noise.
COUNTERS = {
    "rare counts": lambda rng, t, e: rng.poisson(0.5, len(t)).cumsum(),
    "changing rates": lambda rng, t, e: rng.poisson(steps(t, 20, 60, 10)).cumsum(),
    "a reset": lambda rng, t, e: with_reset(rng.poisson(9, len(t)).cumsum()),
    "amounts with gaps": lambda rng, t, e: with_gaps(rng, np.exp(e).cumsum()),
    "a rare refund": lambda rng, t, e: (3 + e).cumsum(),
}
GROWING = {
    "exponential": lambda rng, t, e: np.exp(3 * t + 0.1 * e),
    "linear": lambda rng, t, e: (1 + 9 * t) * (1 + 0.05 * e),
    "decay with gaps": lambda rng, t, e: with_gaps(rng, np.exp(-4 * t + 0.2 * e)),
    "with jumps": lambda rng, t, e: np.exp(3 * t + 0.1 * e + steps(t, 0, 0.5, 0.1)),
}
NEITHER = {
    "constant": lambda rng, t, e: np.ones(len(t)),
    "noise": lambda rng, t, e: np.exp(e),
    "steps": lambda rng, t, e: steps(t, 10, 20, 40) + e,
    "staircase": lambda rng, t, e: 1 + np.arange(len(t)) // 3,
    "line": lambda rng, t, e: (1 + 77 * t).astype(np.float32),
    "smooth curve": lambda rng, t, e: np.exp(5 * t),
    "trend": lambda rng, t, e: 9 + 50 * t + e,
    "trend that never falls": lambda rng, t, e: 9 + 20 * np.arange(len(t)) + e,
    "growth in even noise": lambda rng, t, e: 10 * np.exp(3 * t) + e,
    "season": lambda rng, t, e: 15 + 8 * np.sin(40 * t) + e,
    "walk": lambda rng, t, e: e.cumsum() - e.cumsum().min() + 1,
    "counts with steps": lambda rng, t, e: rng.poisson(steps(t, 20, 60, 200)),
    "steps with unequal noise": lambda rng, t, e: steps(t, 10, 20, 40, 80) * (1 + 0.1 * e),
}
CASES = [
    pytest.param(make, expected, id=name)
    for kinds, expected in ((COUNTERS, (DIFFERENCES,)), (GROWING, (LOGARITHMS,)), (NEITHER, ()))
    for name, make in kinds.items()
]


@pytest.mark.parametrize("n", LENGTHS)
@pytest.mark.parametrize(("make", "expected"), CASES)
def test_only_totals_and_growth_get_their_hint(rng, make, expected, n):
    assert hints(make(rng, np.arange(n) / n, rng.normal(size=n))) == expected


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_the_unit_does_not_matter(rng, scale):
    t, e = np.arange(500) / 500, rng.normal(size=500)
    assert hints(scale * np.exp(e).cumsum()) == (DIFFERENCES,)
    assert hints(scale * np.exp(3 * t + 0.1 * e)) == (LOGARITHMS,)


@pytest.mark.parametrize("n", [0, 1, 29])
def test_too_few_points_get_no_hint(rng, n):
    assert growth_hints(np.arange(n), rng.gamma(2, size=n).cumsum()) == ()
