import numpy as np
import pytest

from benchmarks.hazards import sine
from benchmarks.signals import correlated, walk
from fastcombss._input.source import Source
from fastcombss._noise.series import Engine, Series, Terms
from fastcombss._support.threads import Job
from fastcombss.kernels.statistics.whiteness import has_spikes


def doubted(y):
    engine = Engine(Series(y, None, np.arange(len(y))), Terms(len(y)))
    return engine.doubts(engine.automatic().segments)


@pytest.mark.parametrize("n", [50, 1000])
def test_steps_in_gaussian_noise_are_rarely_doubted(rng, n):
    signals = (rng.normal(walk(rng, n, n // 2, 3)) for _ in range(400))
    assert np.mean([doubted(y) for y in signals]) < 0.03


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.standard_t(3, 1000),
        lambda rng: rng.exponential(size=1000),
        lambda rng: correlated(rng, 1000, -0.3),
        lambda rng: rng.normal(sine(1000, 4, 1)),
        lambda rng: rng.normal(np.arange(1000) / 50),
        lambda rng: rng.normal(0, np.repeat([0.1, 1], [300, 700])),
        lambda rng: np.repeat(rng.normal(size=200), 5),
    ],
    ids=["tails", "skew", "correlation", "season", "slope", "uneven", "held"],
)
def test_anything_else_is(rng, make):
    assert np.mean([doubted(make(rng)) for _ in range(30)]) >= 0.9


def test_spikes_need_no_fit_unless_they_are_a_few_among_brief_events(rng):
    job, noise, blips = Job(), rng.normal(size=5000), 20.0 * (np.arange(5000) % 2047 == 1000)
    events = 20.0 * (np.arange(5000) % 500 < 5)
    signals = noise, noise + blips, noise + blips + events
    assert [has_spikes(Source(y).signal(1, job)) for y in signals] == [False, True, False]
