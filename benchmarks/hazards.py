"""Made signals with what real ones have besides changes: spikes, seasons, drift, uneven noise.

Each maker takes a random generator, and returns a signal and its true changes.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .signals import Floats, Generator, correlated


class Hazard(NamedTuple):
    """A kind of signal, and how far from the true place a change may be found."""

    make: Callable[[Generator], Any]
    changes: Sequence[int]
    tolerance: int = 2
    options: dict[str, Any] = {}  # noqa: RUF012


def step(n: int, at: int, size: float) -> Floats:
    """A mean that rises by ``size`` at a position."""
    return size * (np.arange(n) >= at)


def sine(n: int, period: float, amplitude: float) -> Floats:
    """A smooth season."""
    wave: Floats = amplitude * np.sin(2 * np.pi * np.arange(n) / period)
    return wave


def stretches(rng: Generator, *parts: tuple[float, float, int]) -> Floats:
    """Gaussian stretches, each given by its mean, sd and length."""
    return np.concatenate([rng.normal(*part) for part in parts])


def spikes(rng: Generator, n: int, share: float, size: float) -> Floats:
    """Isolated spikes of 1 to 2 times this size, up or down."""
    sizes: Floats = rng.choice([-size, size], n) * rng.uniform(1, 2, n)
    return np.where(rng.random(n) < share, sizes, 0.0)


def bursts(rng: Generator, n: int, count: int, length: int) -> Floats:
    """Ragged bursts upwards, away from the middle."""
    y = np.zeros(n)
    for start in rng.integers(0, n // 2 - 3 * length, count) + np.arange(count) % 2 * (
        n // 2 + length
    ):
        y[start : start + length] = rng.exponential(12, length)
    return y


def _noisy(mean: Callable[[Generator], Any], sd: float = 1.0) -> Callable[[Generator], Floats]:
    return lambda rng: rng.normal(mean(rng), sd)


def _walk(rng: Generator, n: int, sd: float) -> Floats:
    return np.cumsum(rng.normal(0, sd, n))


def _weekdays(n: int) -> Floats:
    return 100.0 - 40 * (np.arange(n) % 7 >= 5)


def ramps(rng: Generator) -> Floats:
    """Steps of 30 to 150 every 160 points, each spread over 20."""
    moves = np.zeros((31, 160))
    moves[:30, :20] = (rng.choice([-1, 1], 30) * rng.uniform(30, 150, 30) / 20)[:, None]
    return np.cumsum(np.roll(moves, 150))


def filled(rng: Generator, y: Floats, count: int, value: float) -> Floats:
    """The signal with a fill value at some places before its middle."""
    y[rng.choice(len(y) // 2, count, replace=False)] = value
    return y


def _sparse(rng: Generator, shares: Any, sizes: Any) -> Floats:
    return np.where(rng.random(len(shares)) < shares, sizes, 0.0)


_ROBUST = {"robust": True}
_TEETH = range(25, 1000, 25)
_UNEVEN = [170, 420, 560, 830, 980, 1240, 1390, 1610, 1780, 2050, 2190, 2440, 2600, 2850]
HAZARDS = {
    "a noisier level": Hazard(lambda r: stretches(r, (0, 0.1, 300), (20, 1, 100)), [300], 0),
    "a noisier level, robust": Hazard(
        lambda r: stretches(r, (0, 0.1, 300), (20, 1, 100)), [300], 0, _ROBUST
    ),
    "a quieter level, robust": Hazard(
        lambda r: stretches(r, (50, 3, 60), (0, 0.1, 500)), [60], 0, _ROBUST
    ),
    "a deletion": Hazard(
        lambda r: stretches(r, (0, 0.2, 200), (-26, 2, 8), (0, 0.2, 200)), [200, 208], 0
    ),
    "a deletion, robust": Hazard(
        lambda r: stretches(r, (0, 0.2, 200), (-26, 2, 8), (0, 0.2, 200)), [200, 208], 0, _ROBUST
    ),
    "a brief event among spikes": Hazard(
        _noisy(lambda r: step(1000, 500, 6) - step(1000, 512, 6) + spikes(r, 1000, 0.01, 10)),
        [500, 512],
    ),
    "rows written twice": Hazard(lambda r: np.repeat(r.normal(step(200, 120, 3)), 2), [240], 4),
    "readings held unevenly": Hazard(
        lambda r: np.repeat(r.normal(step(300, 150, 4)), np.tile([3, 7, 5], 100)), [750], 7
    ),
    "whole readings held": Hazard(
        lambda r: np.repeat(r.normal(step(200, 120, 12), 3).round(), 5), [600], 5
    ),
    "weekends": Hazard(_noisy(lambda r: _weekdays(364) + step(364, 200, 15), 3), [200]),
    "ten weeks": Hazard(_noisy(lambda r: _weekdays(70) + step(70, 40, 15), 3), [40]),
    "a daily sine": Hazard(_noisy(lambda r: sine(720, 24, 10) + step(720, 400, 3)), [400]),
    "a weak sine": Hazard(_noisy(lambda r: sine(2000, 100, 1) + step(2000, 1230, 2)), [1230], 5),
    "five cycles": Hazard(_noisy(lambda r: sine(1440, 288, 6) + step(1440, 800, 4)), [800]),
    "a period of 29.53": Hazard(
        _noisy(lambda r: sine(1500, 29.53, 8) + sine(1500, 29.53 / 2, 3) + step(1500, 700, 3)),
        [700],
    ),
    "a day and a week": Hazard(
        _noisy(
            lambda r: (
                sine(1680, 24, 10) * np.repeat(_weekdays(70) / 100, 24)
                + np.repeat(_weekdays(70), 24) / 8
                + step(1680, 900, 3)
            )
        ),
        [900],
    ),
    "a week and a year": Hazard(
        _noisy(lambda r: _weekdays(2200) + sine(2200, 365.25, 20) + step(2200, 1300, 15), 3), [1300]
    ),
    "quarters": Hazard(_noisy(lambda r: np.tile([8, -2, -9, 3], 20) + step(80, 50, 4)), [50], 1),
    "months": Hazard(_noisy(lambda r: np.tile(r.normal(0, 6, 12), 10) + step(120, 70, 4)), [70], 1),
    "a season alone": Hazard(_noisy(lambda r: sine(1000, 50, 5)), []),
    "a season and a huge step": Hazard(
        _noisy(lambda r: sine(720, 24, 3) + step(720, 400, 500) + step(720, 200, 3)), [200, 400]
    ),
    "a fifth slower": Hazard(
        _noisy(lambda r: 10 * (r.random(400) < 0.2) + step(400, 250, 4), 0.3), [250], 3
    ),
    "a tenth slower, a small step": Hazard(
        _noisy(lambda r: 10 * (r.random(400) < 0.1) + step(400, 250, 1), 0.3), [250], 3
    ),
    "a third slower": Hazard(
        _noisy(lambda r: 10 * (r.random(600) < 0.35) + step(600, 250, 4), 0.3), [250], 5
    ),
    "spikes": Hazard(_noisy(lambda r: spikes(r, 1000, 0.02, 10) + step(1000, 600, 2)), [600], 5),
    "one spike": Hazard(_noisy(lambda r: 30.0 * (np.arange(100) == 30) + step(100, 60, 3)), [60]),
    "spikes on teeth": Hazard(
        _noisy(lambda r: spikes(r, 1000, 0.02, 15) + 4 * (np.arange(1000) // 25 % 2)), _TEETH
    ),
    "spikes on stairs": Hazard(
        _noisy(lambda r: spikes(r, 1000, 0.02, 15) + 4 * (np.arange(1000) // 25)), _TEETH
    ),
    "bursts": Hazard(_noisy(lambda r: bursts(r, 2000, 6, 12) + step(2000, 1000, 2)), [1000], 5),
    "Student t3": Hazard(lambda r: r.standard_t(3, 1000) + step(1000, 600, 2), [600], 5),
    "Cauchy": Hazard(lambda r: r.standard_cauchy(1000) + step(1000, 600, 4), [600], 5),
    "log-normal": Hazard(lambda r: r.lognormal(0, 1, 1000) + step(1000, 600, 2), [600], 5),
    "a slope": Hazard(_noisy(lambda r: 0.05 * np.arange(500) + step(500, 300, 8)), [300], 0),
    "a slope and a small step": Hazard(
        _noisy(lambda r: 0.02 * np.arange(1000) - step(1000, 300, 2.5)), [300], 4
    ),
    "a gentle slope alone": Hazard(_noisy(lambda r: 0.004 * np.arange(1000)), []),
    "a steep slope": Hazard(_noisy(lambda r: 2.0 * np.arange(200) + step(200, 120, 10)), [120], 0),
    "a curve": Hazard(
        _noisy(lambda r: 30 * np.exp(-np.arange(1000) / 300) + step(1000, 600, 5)), [600]
    ),
    "a walk": Hazard(
        _noisy(lambda r: _walk(r, 2000, 0.15) + step(2000, 700, 6) - step(2000, 1500, 6)),
        [700, 1500],
    ),
    "a slow walk alone": Hazard(_noisy(lambda r: _walk(r, 3000, 0.05)), []),
    "a walk without noise": Hazard(lambda r: _walk(r, 1000, 1) + step(1000, 400, 12), [400], 0),
    "a season, a slope and spikes": Hazard(
        _noisy(
            lambda r: (
                sine(1000, 24, 5)
                + 0.01 * np.arange(1000)
                + spikes(r, 1000, 0.01, 10)
                + step(1000, 620, 5)
            )
        ),
        [620],
    ),
    "Poisson 2, 6, 500": Hazard(lambda r: r.poisson(np.repeat([2, 6, 500], 200)), [200, 400], 5),
    "a loud stretch": Hazard(
        lambda r: stretches(r, (0, 1, 300), (2, 1, 300), (2, 20, 300), (2, 1, 100)), [300], 5
    ),
    "rare counts": Hazard(lambda r: r.poisson(np.repeat([0.2, 1.2], [1600, 400])), [1600], 15),
    "AR(1), rho 0.6": Hazard(lambda r: correlated(r, 1000, 0.6) + step(1000, 600, 3), [600], 5),
    "AR(1), rho 0.9, alone": Hazard(lambda r: correlated(r, 500, 0.9), []),
    "ramps": Hazard(_noisy(ramps), range(160, 4960, 160), 10),
    "netCDF's fill": Hazard(
        lambda r: filled(r, r.normal(step(300, 170, 10), 0.3), 4, 9.96921e36), [170], 0
    ),
    "a run of fill values": Hazard(
        lambda r: np.where(np.arange(300) // 40 == 1, -9999, r.normal(step(300, 170, 2), 0.3)),
        [170],
    ),
    "twenty points": Hazard(
        lambda r: np.repeat([20, 110, 45], [6, 7, 7]) * r.normal(1, 0.08, 20), [6, 13], 0
    ),
    "sales that stop": Hazard(
        lambda r: _sparse(r, 0.3 - step(365, 250, 0.3), 1 + r.poisson(4, 365)), [250], 15
    ),
    "zeros, then some ones": Hazard(lambda r: _sparse(r, step(300, 200, 0.3), 1), [200], 15),
    "uneven teeth": Hazard(
        _noisy(lambda r: 3 * (np.searchsorted(_UNEVEN, np.arange(3000), "right") % 2)), _UNEVEN, 5
    ),
}


def is_right(hazard: Hazard, found: Any) -> bool:
    """Whether exactly the true changes were found, each close enough."""
    same_count = len(found) == len(hazard.changes)
    return same_count and bool(np.all(np.abs(found - np.array(hazard.changes)) <= hazard.tolerance))
