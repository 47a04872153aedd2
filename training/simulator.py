"""One signal: a pattern of changes, and whatever else real signals have.

A change is true if a person would mark it. So its size is drawn relative to how much the rest of
the signal fluctuates, at the width where a step shows best.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import lfilter

from . import drifts, noises, patterns
from .draws import Floats, Generator, Ints, between, by_share, held, one_of
from .instruments import INSTRUMENTS, Case, adjusted, counted, filtered, gapped, rounded, weighted

#: The kinds of signal, and their shares. Only in a textbook's noise does anyone mark a faint
#: change. Many faint steps and a faint drift are the hardest to tell apart, so each is a kind.
KINDS = {"textbook": 0.2, "faint steps": 0.04, "faint drift": 0.14, "field": 0.62}
#: The share of AR(1) noise in the first three.
CORRELATED = {"textbook": 0.38, "faint steps": 0.8, "faint drift": 0.2}
#: A signal of K changes is kept with a chance in proportion to (K + 3) to this power. Otherwise the
#: few signals that have hundreds would decide everything.
THINNING = -0.55
#: Equal steps one way are a slope to the eye, unless they are at least this large.
LEAST_STAIR = 2.5
#: Wild values within so many points of a change hide its place.
AROUND = 10
#: The factors on the chance of each nuisance in the field. Faults come together.
MESSES = (0.1, 0.35, 0.35, 0.8, 0.8, 1.4, 1.4)
#: The bounds of each range of lengths, and its share.
LENGTHS = {(16, 300): 0.27, (200, 3000): 0.5, (2000, 8000): 0.2, (8000, 30_000): 0.03}


def _some(
    rng: Generator, n: int, chances: Mapping[noises.Maker, float], mess: float
) -> Iterator[Floats]:
    return (make(rng, n) for make, chance in chances.items() if rng.random() < chance * mess)


def _fluctuation(rest: Floats, longest: float) -> float:
    """The least sd of a step, or of one beyond the slope, over windows up to so long."""
    sums, least, width = np.append(0, np.cumsum(rest[:6000])), np.inf, 1
    while width == 1 or (width <= longest and 14 * width < len(sums)):
        steps = np.diff(sums[::width][:400], 2) / width
        for sizes in (np.abs(steps), np.abs(np.diff(steps, 2)) / 2):
            least = min(least, np.sort(sizes)[int(0.9 * len(sizes))] / 1.645)
        width *= 3
    return float(least)


def _faint_size(rng: Generator, noise: Floats, spacing: float, most: float) -> float:
    """A jump of 3.5 errors of the difference between two means, or up to so many."""
    blocks = noise[: len(noise) // 8 * 8].reshape(-1, 8).mean(axis=1)
    low, high = np.sort(blocks)[[len(blocks) // 6, -1 - len(blocks) // 6]]
    long_run = max(2 * (high - low) ** 2, 0.7) if len(blocks) > 10 else 1.0
    length = min(spacing, one_of(rng, 100, 300, 3000))
    return float(2 * long_run / length) ** 0.5 * between(rng, 3.5, most)


def _clear_size(rng: Generator, rest: Floats, spacing: float) -> float:
    """A jump that stands out from all that is no change."""
    if spacing > 40 and rng.random() < 0.2:  # a band of values moves, whatever lies beside it
        some = rest[:2000]
        band = max(np.quantile(np.abs(some[w:] - some[:-w]), 0.15) / 0.267 for w in (1, 10, 30))
        return max(float(band), 1.0) * between(rng, 5, 25)
    if rng.random() < 0.4:
        least = _fluctuation(rest, min(spacing, 30))
        return max(between(rng, 4, one_of(rng, 15, 60, 1000)), least * between(rng, 8, 40))
    return max(_fluctuation(rest, min(spacing, 100)) * between(rng, 6.5, 20), between(rng, 1.3, 4))


def _gradual(rng: Generator, level: Floats, spacing: float) -> tuple[Floats, float]:
    """Changes that take time, and may overshoot; and how long they take."""
    width, shape = between(rng, 2, min(40, spacing / 3.5)), rng.random()
    if shape < 0.2:  # a lag, moved back to be halfway at the change
        keep = np.exp(-3 / width)
        lagged = level[0] + lfilter([1 - keep], [1, -keep], level - level[0])
        return lagged[np.minimum(np.arange(len(level)) + int(0.23 * width), len(level) - 1)], width
    if shape < 0.6:
        level = gaussian_filter1d(level, width / 3.5, mode="nearest")
    else:
        level = uniform_filter1d(level, round(width), mode="nearest")
    if rng.random() < 0.35:
        late = np.append(np.zeros(int(0.6 * width) + 1), np.diff(level))[: len(level)]
        level = level + rng.uniform(0.1, 0.6) * width * late
    return level, width


def _by_level(rng: Generator, level: Floats, at: Ints, size: float) -> Floats:
    """A factor on the noise: each segment has its own, or it grows with the level."""
    if rng.random() < 0.35:
        return held(rng.lognormal(0, rng.uniform(0.2, 0.7), len(at) + 1), at, len(level))
    share = one_of(rng, between(rng, 0.01, 0.3), rng.uniform(0.1, 0.35))
    return 1 + np.minimum((level - level.min()) * share, 0.35 * size)


def _spacing(at: Ints, n: int) -> float:
    """The length of a typical change's shorter side."""
    gaps = np.diff(at, prepend=0, append=n)
    shorter = np.sort(np.minimum(gaps[1:], gaps[:-1]))
    return 1.3 * float(shorter[len(shorter) // 2]) if len(at) else float(n)


def _surroundings(rng: Generator, n: int, kind: str, mess: float) -> tuple[Floats, Floats, Floats]:
    """The noise, the drift and the accidents."""
    if kind == "field":
        e = noises.noise(rng, n) * math.prod(_some(rng, n, noises.LOUDNESS, mess))
        each = (_some(rng, n, own, mess) for own in (drifts.DRIFTS, noises.ACCIDENTS))
        return e, sum(next(each), np.zeros(n)), sum(next(each), np.zeros(n))
    e, accidents = noises.textbook(rng, n, CORRELATED[kind]), np.zeros(n)
    if rng.random() < 0.2:
        e *= noises.growing(rng, n) ** 0.5 if rng.random() < 0.3 else 1
        accidents = noises.spikes(rng, n) * (rng.random(n) < 0.4)
    return e, drifts.faint(rng, n) if kind == "faint drift" else np.zeros(n), accidents


def _pattern(rng: Generator, kind: str) -> patterns.Pattern:
    if kind == "faint steps":
        return patterns.crowded
    if kind == "faint drift" or (kind == "field" and rng.random() < 0.2):
        return patterns.steady if rng.random() < 0.6 else patterns.few
    return by_share(rng, patterns.PATTERNS)


def _scaled(rng: Generator, jumps: Floats, rest: Floats, faintest: float) -> tuple[Floats, float]:
    """The jumps of a pattern at their sizes, and a typical one of those.

    ``faintest`` is the largest z-score of a faint jump, or 0 if they are to be clear.
    """
    at = np.flatnonzero(jumps)
    spacing = _spacing(at, len(jumps))
    size = (
        _faint_size(rng, rest, spacing, faintest) if faintest else _clear_size(rng, rest, spacing)
    )
    if len(at) > 5 and abs(np.sign(jumps[at]).mean()) > 0.8:
        size = max(size, LEAST_STAIR * between(rng, 1, 2))
    if not faintest and len(at) > 1 and size < 40 and rng.random() < 0.12:
        jumps[rng.choice(at, 1 + len(at) // 20)] *= between(rng, 8, 1000)  # a few dwarf the others
    return jumps * size, size


def _tolerances(jumps: Floats, e: Floats, accidents: Floats, duration: float) -> Floats:
    """How well each change can be placed: less well if it is faint, slow, or beside a burst."""
    n, at = len(jumps), np.flatnonzero(jumps)
    variance = min(max(np.sort(np.abs(e[:400]))[min(n, 400) * 2 // 3] ** 2, 1.0), 9.0)
    variance *= 1 + 3 * max(float(e[1:] @ e[:-1] / (e @ e)), 0)
    around = np.clip(at[:, None] + np.arange(-AROUND, AROUND), 0, n - 1)
    hidden = (np.abs(accidents + e)[around] > np.abs(jumps[at, None]) / 3 + 2).sum(axis=1)
    return 1.5 + duration / 2 + 16 * variance / jumps[at] ** 2 + 1.3 * hidden


def _unrecorded(rng: Generator, n: int, kind: str) -> tuple[Case, Floats]:
    """A signal as it is before an instrument records it, and its level."""
    mess, pattern = one_of(rng, *MESSES) if kind == "field" else 0.0, _pattern(rng, kind)
    e, moving, accidents = _surroundings(rng, n, kind, mess)
    is_faint = kind == "textbook" and pattern not in (patterns.mixed, patterns.resets)
    faintest = 7.0 if kind == "faint steps" else 12.0 * (is_faint and rng.random() < 0.65)
    jumps = pattern(rng, n) * one_of(rng, 1, 1, -1) * (1.5 if pattern is patterns.resets else 1)
    jumps, size = _scaled(rng, jumps, moving + e + np.clip(accidents, -3, 3), faintest)
    level, at, is_drifting = np.cumsum(jumps), np.flatnonzero(jumps), bool(moving.any())
    spacing, duration = _spacing(at, n), 0.0
    if len(at):
        if rng.random() < 0.22 * mess + 0.3 * (pattern is patterns.events and not faintest):
            e *= _by_level(rng, level, at, size)
        if pattern is patterns.resets:
            moving, is_drifting = moving + drifts.wear(rng, level, at), True
        if size > 6 and rng.random() < 0.4 * mess:
            moving += drifts.unrest(rng, n, size, spacing) * one_of(rng, 1, level > level.min())
        if size > 4 and rng.random() < 0.15 * mess:
            moving += drifts.aftermath(rng, jumps, spacing)
        if spacing > 12 and size > 3 + 12 * is_drifting and rng.random() < 0.05 + 0.17 * mess:
            level, duration = _gradual(rng, level, spacing)
    values = level + moving + e * (rng.random() > 0.04 * is_drifting) + accidents
    tolerances = _tolerances(jumps, e, accidents, duration)
    case = Case(values, at, tolerances, duration, is_drifting, np.arange(n))
    return case, level + moving * is_drifting


def proposed(rng: Generator) -> Case:
    """A signal of any kind, before the THINNING."""
    n, kind = int(between(rng, *by_share(rng, LENGTHS))), by_share(rng, KINDS)
    case, level = _unrecorded(rng, n, kind)
    if kind == "field" and rng.random() < sum(INSTRUMENTS.values()):
        case = by_share(rng, INSTRUMENTS)(rng, case, level)
    elif kind != "field" and rng.random() < 0.25:
        case = one_of(rng, rounded, counted, weighted, gapped, adjusted, filtered)(rng, case, level)
    gaps = np.diff(case.changes, prepend=0, append=len(case.values))
    room = np.maximum(np.minimum(gaps[1:], gaps[:-1]) / 2.5, case.duration / 2)
    return case._replace(tolerances=np.floor(np.maximum(np.minimum(case.tolerances, room), 1)))


def weight_of(case: Case) -> float:
    """Its chance of being kept. Training weighs it by that, and so wastes none."""
    return (1 + len(case.changes) / 3) ** THINNING


def simulate(rng: Generator) -> Case:
    """A draw from the prior."""
    while rng.random() > weight_of(case := proposed(rng)):
        pass
    return case
