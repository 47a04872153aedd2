"""What recording does to a signal. Each instrument takes a Case and the level behind it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from .draws import Floats, Generator, Ints, between, one_of, places, slow


class Case(NamedTuple):
    """A simulated signal, and the truth about it."""

    values: Floats
    changes: Ints
    tolerances: Floats  #: how far from each change a found one may lie
    duration: float  #: the points that each change takes
    drifts: bool
    times: Ints
    weights: Floats | None = None
    season: Floats | None = None  #: one that has been taken out


def _spacing(case: Case) -> float:
    return len(case.values) / (len(case.changes) + 1)


def filtered(rng: Generator, case: Case, level: Floats) -> Case:
    """A low-pass filter smears the noise and the edges alike. The noise may have been louder."""
    sd = min(between(rng, 0.6, 8), _spacing(case) / 10)
    if sd < 0.5 or len(case.values) < 40:
        return case
    reach = int(3 * sd) + 1
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2)
    level, noise = (
        np.convolve(np.pad(own, reach, "reflect"), taps / taps.sum(), "valid")
        for own in (level, case.values - level)
    )
    duration = float(np.hypot(case.duration, 3.5 * sd))
    if len(case.changes) and not case.drifts and rng.random() < 0.6:
        ends = np.clip(case.changes + np.array([[-reach], [reach]]), 0, len(level) - 1)
        jump = np.quantile(np.abs(level[ends[1]] - level[ends[0]]), 0.25)
        noise *= max(jump / between(rng, 4, 12) / (noise.std() + 1e-9), 1)
    tolerances = case.tolerances + 1.5 * sd
    return case._replace(values=level + noise, duration=duration, tolerances=tolerances)


def rounded(rng: Generator, case: Case, _: Floats) -> Case:
    """A coarse grid of values."""
    return case._replace(values=np.round(case.values / between(rng, 0.3, 3.5) + rng.random()))


def counted(rng: Generator, case: Case, level: Floats) -> Case:
    """Counts, whose noise in their square root is about as large."""
    roots = np.minimum((level - level.min()) / 2 + between(rng, 0.3, 5), 1e5)
    excess = rng.gamma(shape := between(rng, 2, 100), 1 / shape, len(level)) ** (roots.max() < 6)
    return case._replace(values=rng.poisson(roots**2 * excess) * 1.0)


def sparse(rng: Generator, case: Case, level: Floats) -> Case:
    """Mostly zeros, with a share of others that follows the level."""
    if _spacing(case) < 60 or case.drifts:
        return case
    shares = (level - level.min()) / max(np.ptp(level), 1e-9) * rng.uniform(0.2, 0.8)
    shares += one_of(rng, 0, between(rng, 0.01, 0.2)) if np.ptp(level) else between(rng, 0.01, 0.5)
    sizes = 1.0 + rng.poisson(one_of(rng, 0, 0.5, 4), len(level))
    return case._replace(
        values=(rng.random(len(level)) < shares) * sizes,
        tolerances=np.full(len(case.changes), 12.0),
    )


def exponentiated(rng: Generator, case: Case, level: Floats) -> Case:
    """Everything acts as a factor, so the noise is skewed and grows with the level."""
    unit = min(between(rng, 0.05, 0.6), rng.uniform(2, 5) / (np.ptp(level) + 1e-9))
    return case._replace(values=np.exp(np.clip(unit * (case.values - level.min()), -8, 8)))


def repeated(rng: Generator, case: Case, _: Floats) -> Case:
    """A slow sensor, whose readings are written several times."""
    hold, n = min(between(rng, 1.3, 5), _spacing(case) / 6), len(case.values)
    latest = np.maximum.accumulate(np.arange(n) * (rng.random(n) < 1 / hold))
    return case._replace(values=case.values[latest], tolerances=case.tolerances + 2 * hold)


def switched_off(rng: Generator, case: Case, level: Floats) -> Case:
    """The lowest level is off: it has little noise, or none."""
    jumps = np.abs(level[case.changes] - level[case.changes - 1])
    if case.drifts or not len(jumps) or np.median(jumps) < 4:
        return case
    off, values = level < level.min() + 0.3 * jumps.min(), case.values.copy()
    values[off] = level.min() + (values - level)[off] * one_of(rng, 0, 0, 0.1)
    return case._replace(values=values)


def saturated(rng: Generator, case: Case, level: Floats) -> Case:
    """A ceiling cuts off the noise at the highest level."""
    ceiling = level.max() + rng.uniform(-0.5, 1.5)
    return case._replace(values=np.minimum(case.values, ceiling))


def weighted(rng: Generator, case: Case, level: Floats) -> Case:
    """Points of known, unequal precision."""
    rough = rng.standard_normal(len(level))
    sds = np.exp(rng.uniform(0.2, 0.8) * one_of(rng, rough, lfilter([0.2], [1, -0.98], rough)))
    return case._replace(values=level + (case.values - level) * sds, weights=sds**-2)


def adjusted(rng: Generator, case: Case, level: Floats) -> Case:
    """A season's mean cycle is taken out. Each cycle came a little early, or was larger."""
    n = len(level)
    period, misfit = int(between(rng, 4, max(n / 4, 5))), between(rng, 0.003, 0.4)
    cycles = np.arange(n) / period + rng.random()
    turns = cycles + slow(rng, n, period) * misfit * one_of(rng, 0, 0.05, 0.2)
    shapes = np.sin(2 * np.pi * turns), np.tanh(between(rng, 2, 50) * np.sin(2 * np.pi * turns))
    wave = one_of(rng, *shapes, 3 * np.exp(-(turns % 1) * between(rng, 1, 8))) + rng.uniform(0, 1)
    wave *= 1 + misfit * rng.standard_normal(n // period + 2)[cycles.astype(np.int64)]
    phases = np.arange(n) % period
    season = (np.bincount(phases, wave) / np.bincount(phases))[phases]
    size, jumps = between(rng, 0.5, 300), np.abs(level[case.changes] - level[case.changes - 1])
    if len(jumps):  # they must still stand out
        size = min(size, np.median(jumps) / between(rng, 4, 12) / ((wave - season).std() + 1e-9))
    return case._replace(values=case.values + size * (wave - season), season=size * season)


def gapped(rng: Generator, case: Case, _: Floats) -> Case:
    """Points or stretches are missing. The changes in one gap become one, or cancel."""
    n = len(case.values)
    seen = rng.random(n) >= one_of(rng, 0, between(rng, 0.01, 0.4))
    for start in places(rng, n, n / between(rng, 1.5, 12), 2):
        seen[start : start + int(between(rng, 2, max(n / 8, 3)))] = False
    ranks: Ints = (np.cumsum(seen) - seen)[case.changes]
    count = np.count_nonzero(seen)
    if count < 16 or np.diff(ranks, prepend=0, append=count).min() < 2:
        return case
    return case._replace(values=case.values[seen], times=case.times[seen], changes=ranks)


#: Each instrument, and its share of the signals. The rest are recorded as they are.
INSTRUMENTS: dict[Callable[[Generator, Case, Floats], Case], float] = {
    filtered: 0.08,
    rounded: 0.08,
    counted: 0.05,
    sparse: 0.04,
    exponentiated: 0.1,
    repeated: 0.015,
    switched_off: 0.1,
    saturated: 0.03,
    weighted: 0.025,
    gapped: 0.08,
    adjusted: 0.14,
}
