"""How the level moves without changing, in units of the noise."""

import numpy as np
from scipy.signal import lfilter

from .draws import Floats, Generator, Ints, between, correlated, held, one_of, places, slow, smooth
from .noises import Maker


def walk(rng: Generator, n: int) -> Floats:
    """A random walk, whose steps may have heavy tails, persist, or vary in size."""
    steps = (
        rng.standard_normal(n) if rng.random() < 0.8 else rng.standard_t(between(rng, 3.5, 8), n)
    )
    if rng.random() < 0.15:
        steps = steps * rng.random() + slow(rng, n, between(rng, 1, 30))
    if rng.random() < 0.15:  # calm times and wild ones
        steps = steps * np.exp(rng.uniform(0.3, 0.9) * smooth(rng, n, between(rng, 10, 300)))
    return np.cumsum(steps) * between(rng, max(0.01, 3 / n), one_of(rng, 0.5, 2, 30))


def slope(rng: Generator, n: int) -> Floats:
    """A straight line."""
    return (
        np.arange(n)
        / n
        * between(rng, 0.7, one_of(rng, 30, max(100, n), 10 * n))
        * one_of(rng, -1, 1)
    )


def bends(rng: Generator, n: int) -> Floats:
    """Straight lines that meet."""
    at = places(rng, n, max(n / between(rng, 2, 12), 25), 20)
    slopes = rng.standard_normal(len(at) + 1) * between(rng, 3, 300) * (len(at) + 1) / n
    return np.cumsum(held(slopes, at, n))


def humps(rng: Generator, n: int) -> Floats:
    """A few smooth peaks, which are gone as gradually as they came."""
    width, peaks = min(between(rng, 6, 100), n / 6), np.zeros(n)
    for centre in rng.integers(0, n, 1 + rng.poisson(1.5)):
        height = between(rng, 2, 4 * width + 2) * one_of(rng, 1, 1, -1)
        peaks += height * np.exp(-np.minimum(((np.arange(n) - centre) / width) ** 2, 50))
    return peaks


def curve(rng: Generator, n: int) -> Floats:
    """A smooth curve, perhaps with some narrower humps."""
    width = between(rng, max(8, n / 200), max(10, n / 2))
    size = between(rng, 0.5, one_of(rng, 10, 30, 3 * width, 100 * width))
    return smooth(rng, n, width) * size + (humps(rng, n) if rng.random() < 0.3 else 0)


def swells(rng: Generator, n: int) -> Floats:
    """Smooth humps on a level that is otherwise still."""
    width = between(rng, max(8, n / 200), max(10, n / 10))
    return np.maximum(smooth(rng, n, width) - rng.uniform(0.2, 1.2), 0) ** 2 * between(
        rng, 3, 5 * width
    )


def flicker(rng: Generator, n: int) -> Floats:
    """Some wander at every scale."""
    memories = np.geomspace(3, max(n / between(rng, 1, 30), 10), 4)
    sizes = memories ** rng.uniform(-0.1, 0.3)
    waves = sum(size * slow(rng, n, memory) for size, memory in zip(sizes, memories, strict=True))
    return waves / np.linalg.norm(sizes) * between(rng, 0.4, 4)


def settling(rng: Generator, n: int) -> Floats:
    """Warming up, or growth."""
    decay = np.exp(-np.arange(n) / (3 + n * between(rng, 0.005, 0.5)))[:: one_of(rng, 1, -1)]
    return decay * between(rng, 3, one_of(rng, 30, 1000)) * one_of(rng, -1, 1)


def weather(rng: Generator, n: int) -> Floats:
    """A level that strays and comes back, gently or in gusts."""
    shocks = rng.standard_normal(n) * one_of(rng, np.ones(1), np.ones(1), rng.exponential(0.7, n))
    return correlated(rng, shocks, np.exp(-1 / between(rng, 4, 100))) * between(rng, 0.25, 2.5)


def season(rng: Generator, n: int) -> Floats:
    """What is left of a season, or one that was not found, whose size may vary."""
    turns = 2 * np.pi * np.arange(n) / between(rng, 4, max(6, n / 2)) + rng.uniform(0, 7)
    wave = np.sin(turns) + rng.uniform(0, 0.5) * np.sin(2 * turns + rng.uniform(0, 7))
    size = 1 if rng.random() < 0.5 else rng.random() + smooth(rng, n, n / between(rng, 1, 15))
    return wave * size * between(rng, 0.3, 5)


def batches(rng: Generator, n: int) -> Floats:
    """Days or runs that differ a little, by less than the noise."""
    at = places(rng, n, min(between(rng, 10, 300), n / 8), 2)
    return held(rng.laplace(0, between(rng, 0.1, 0.5), len(at) + 1), at, n)


def moods(rng: Generator, n: int) -> Floats:
    """Hours that are busier or quieter. They come and go gradually, and are never quite flat."""
    length = min(between(rng, 15, 200), n / 15)
    at = places(rng, n, max(length, 3), 2)
    heights = one_of(rng, rng.standard_normal, rng.standard_exponential)(len(at) + 1)
    keep = np.exp(-1 / between(rng, 0.3, max(length / 4, 0.4)))
    level = lfilter([1 - keep], [1, -keep], held(heights - heights[0], at, n))
    level += rng.uniform(0.25, 0.6) * slow(rng, n, max(length / between(rng, 2, 8), 1))
    return level * between(rng, 0.4, 2) * one_of(rng, 1, 1, -1)


def creep(rng: Generator, n: int) -> Floats:
    """A steady slope with some flicker and a slow wave, as the ground and many sensors have."""
    wave = np.sin(np.arange(n) / between(rng, 20, 200) + rng.uniform(0, 7)) * rng.uniform(0, 1.5)
    rise = between(rng, 0.002, 0.2) * one_of(rng, -1, 1)
    return rise * np.arange(n) + flicker(rng, n) * rng.uniform(0.2, 1) + wave


def faint(rng: Generator, n: int) -> Floats:
    """A drift so gentle that a fit of steps cuts it into weak ones."""
    if rng.random() < 0.15:
        return creep(rng, n)
    moves = one_of(rng, *[walk] * 5, slope, slope, curve, flicker, settling, bends)(rng, n)
    width = int(between(rng, min(6, n / 4), min(400, n / 4)))
    rise = np.abs(moves[width:] - moves[:-width]).mean() + 1e-9
    return moves / rise * between(rng, 2, 12) / width**0.5


#: Each kind of drift, and its chance.
DRIFTS: dict[Maker, float] = {
    walk: 0.18,
    slope: 0.11,
    bends: 0.03,
    curve: 0.09,
    swells: 0.04,
    humps: 0.03,
    flicker: 0.13,
    settling: 0.04,
    weather: 0.15,
    season: 0.09,
    batches: 0.08,
    moods: 0.12,
    creep: 0.05,
}


def unrest(rng: Generator, n: int, jump: float, spacing: float) -> Floats:
    """Small shifts and swells, which nobody would mark beside changes of this size."""
    shifts = rng.laplace(size=n) * (rng.random(n) < between(rng, 2, 30) / spacing)
    moves = lfilter([1], [1, -np.exp(-1 / (spacing * between(rng, 0.2, 3)))], shifts)
    moves = lfilter([1], [1, -np.exp(-1 / between(rng, 0.3, max(0.4, spacing / 10)))], moves)
    return moves / (moves.std() + 1e-9) * jump * between(rng, 0.008, 0.13)


def wear(rng: Generator, level: Floats, at: Ints) -> Floats:
    """A steady loss, which the jumps of this level make good."""
    knots, n = np.r_[0, at, len(level)], len(level)
    heights = np.r_[level[0], level[at], level[-1] * (1 + (n - at[-1]) / at[-1])]
    if rng.random() < 0.5:
        return -np.arange(n) * heights[-1] / n * rng.uniform(0.8, 1.1)
    return -np.interp(np.arange(n), knots, heights)


def aftermath(rng: Generator, jumps: Floats, spacing: float) -> Floats:
    """After each jump the level creeps on, or overshoots and settles, or fades back."""
    keep = np.exp(-1 / between(rng, 2, max(spacing / 2, 3)))
    moves = jumps if rng.random() < 0.6 else np.maximum(jumps, 0)
    return lfilter([one_of(rng, -0.5, 1) * between(rng, 0.03, 0.8)], [1, -keep], moves)
