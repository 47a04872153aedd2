"""The true changes. Each pattern gives its jumps, of a typical size of 1, at every point."""

from collections.abc import Callable

import numpy as np

from .draws import Floats, Generator, between, one_of, places, signs

Pattern = Callable[[Generator, int], Floats]
#: No segment is briefer. A briefer excursion is a spike.
BRIEFEST = 3


def _sizes(rng: Generator, count: int) -> Floats:
    return rng.lognormal(0, one_of(rng, 0, 0.2, 0.4, 0.6, 0.9), count)


def steady(rng: Generator, n: int) -> Floats:
    """No change."""
    return np.zeros(n)


def few(rng: Generator, n: int) -> Floats:
    """One to six changes, anywhere."""
    jumps, count = np.zeros(n), one_of(rng, 1, 1, 1, 2, 2, 3, 3, 4, 5, 6)
    at = np.sort(rng.integers(BRIEFEST, n - BRIEFEST + 1, min(count, n // 8)))
    at = at[np.diff(at, prepend=0) >= BRIEFEST]
    jumps[at] = _sizes(rng, len(at)) * signs(rng, len(at), 0.5)
    return jumps


def many(rng: Generator, n: int) -> Floats:
    """Steps up and down at random, stairs, teeth, or levels that are each drawn afresh."""
    jumps, at = np.zeros(n), places(rng, n, min(between(rng, 7, 500), n / 4), BRIEFEST)
    sizes, course = _sizes(rng, len(at)), rng.random()
    if course < 0.55:
        jumps[at] = sizes * signs(rng, len(at), one_of(rng, 0.5, 0.5, 0.5, 0.5, 0.75))
    elif course < 0.67:
        jumps[at] = sizes
    elif course < 0.85:
        jumps[at] = sizes * (-1) ** np.arange(len(at))
    else:
        moves = np.diff(rng.standard_normal(len(at) + 1))
        jumps[at] = moves + 0.2 * np.sign(moves)
    return jumps


def crowded(rng: Generator, n: int) -> Floats:
    """Steps of about one size, up and down at random."""
    jumps, at = np.zeros(n), places(rng, n, min(between(rng, 15, 250), n / 6), BRIEFEST)
    jumps[at] = rng.lognormal(0, one_of(rng, 0, 0, 0.2), len(at)) * signs(rng, len(at), 0.5)
    return jumps


def events(rng: Generator, n: int) -> Floats:
    """The level leaves a baseline and returns to it."""
    length, variety = min(between(rng, 3, one_of(rng, 20, 200)), n / 6), one_of(rng, 0.2, 0.6, 1.0)
    count = 1 + int(min(between(rng, 0.3, one_of(rng, 3, 60)), n / (4 * length)))
    starts = np.sort(rng.integers(BRIEFEST, n - 2 * BRIEFEST, count))
    stops = starts + np.maximum(length * rng.lognormal(0, variety, count), BRIEFEST).astype(
        np.int64
    )
    apart = stops + BRIEFEST <= np.append(starts[1:], n)
    depths = (_sizes(rng, count) * signs(rng, count, one_of(rng, 0.5, 1.0, 1.0)))[apart]
    jumps = np.zeros(n)
    jumps[starts[apart]], jumps[stops[apart]] = depths, -depths
    return jumps


def states(rng: Generator, n: int) -> Floats:
    """Two to six levels that recur, in turn or at random."""
    count, at = (
        one_of(rng, 2, 2, 2, 3, 3, 4, 6),
        places(rng, n, min(between(rng, 7, 400), n / 5), 2),
    )
    heights = np.cumsum(rng.lognormal(0, one_of(rng, 0, 0.5), count))
    moves = rng.integers(1, count, len(at)) if rng.random() < 0.7 else np.ones(len(at), np.int64)
    jumps = np.zeros(n)
    jumps[at] = np.diff(heights[np.append(0, np.cumsum(moves)) % count])
    return jumps


def resets(rng: Generator, n: int) -> Floats:
    """Jumps one way that put right what ``drifts.wear`` does between them."""
    jumps, at = np.zeros(n), places(rng, n, min(between(rng, 12, 400), n / 3), 5)
    gaps = np.diff(at, prepend=0)
    jumps[at] = (gaps / max(gaps.mean(), 1)) ** one_of(rng, 0, 1, 1) if len(at) else 0
    jumps[at] *= rng.lognormal(0, rng.uniform(0, 0.4), len(at))
    return jumps


def mixed(rng: Generator, n: int) -> Floats:
    """Two patterns at once, of which one may be far larger."""
    small = one_of(rng, few, many, events, events)(rng, n)
    large = one_of(rng, few, few, events)(rng, n) * one_of(rng, 1, 1, between(rng, 2, 300))
    crowded = np.convolve(large != 0, np.ones(2 * BRIEFEST - 1), "same") > 0
    return np.where(crowded, large, small)


#: Each pattern, and its share of the signals.
PATTERNS: dict[Pattern, float] = {
    steady: 0.12,
    few: 0.27,
    many: 0.26,
    events: 0.14,
    states: 0.07,
    resets: 0.05,
    mixed: 0.10,
}
