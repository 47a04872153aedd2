"""The size of the noise, from a sample of first differences, before anything is fitted."""

from typing import NamedTuple

import numpy as np

from .jit import leaf, shared
from .signal import Buffers, Floats, Signal, copy_in

#: The sample is at most RUNS runs of RUN differences, and so all of a short signal.
#: More runs give a steadier sigma (to about 1% now) and cost more time.
RUN, RUNS = 64, 384
#: A run is stored with the two points after it, and then a NaN.
SLOT = RUN + 3
#: Runs lie at most this far apart, so the sample of a very long signal grows with it.
WIDEST = 32768
#: If fewer runs than this move at all, the whole signal is searched for more.
ENOUGH = 32
#: The median of |y_(i+1) - y_i| in Gaussian noise of sd 1.
MEDIAN_STEP = 0.9538725524089398
#: Values lie on a grid if this share of their moves is the smallest one.
GRID_SHARE = 0.05


class Sample(NamedTuple):
    """The runs in which the signal moves, out of runs with ``seen`` differences in all."""

    values: Floats
    weights: Floats
    seen: int


class Noise(NamedTuple):
    """What first differences say of the noise."""

    sigma: float  #: its sd if it is white; 0 if there is none
    correlation: float  #: at lag 1; biased upwards where changes are dense
    quantum: float  #: the spacing of the values if they lie on a coarse grid, or 0
    origin: float  #: a level so close to all the values that subtracting it is exact, or 0


@shared
def spacing(n: int) -> int:
    """The distance between runs: a power of two, so chunks can be sampled on their own."""
    distance = RUN
    while distance * RUNS < n and distance < WIDEST:
        distance *= 2
    return distance


@leaf
def _copy_runs(signal: Signal, distance: int, offset: int, buffers: Buffers) -> tuple[int, int]:
    values = buffers[0]
    at = seen = 0
    for start in range(0, signal.n, distance):
        if distance > RUN:  # scattered, so as not to beat against a period of the signal
            start += (offset + start) // distance * 40503 % (distance - RUN - 1)
        size = signal.n - start if signal.n - start < RUN + 2 else RUN + 2
        if size < 2 or at + SLOT > len(values):
            break
        copy_in(signal, start, start + size, buffers, at)
        for i in range(at + size, at + SLOT):
            values[i] = np.nan
        seen += size - 1 if size <= RUN else RUN
        for i in range(at + 1, at + size):
            if values[i] != values[at]:
                at += SLOT
                break
    return at, seen


@shared
def sample(signal: Signal, distance: int, offset: int) -> Sample:
    """Take a run from every ``distance`` points, of a chunk that begins at ``offset``."""
    runs = (signal.n + distance - 1) // distance
    room = SLOT * (runs if distance > RUN else min(runs, RUNS))
    buffers = np.empty(room), np.ones(room)
    used, seen = _copy_runs(signal, distance, offset, buffers)
    return Sample(buffers[0][:used], buffers[1][:used], seen)


@shared
def _moves(found: Sample, lag: int) -> Floats:
    """|y_(i+lag) - y_i| as ``[run, i]``, NaN past the end of the signal."""
    values = found.values.reshape((len(found.values) // SLOT, SLOT))
    return np.abs(values[:, lag : RUN + lag] - values[:, :RUN]).ravel()


@shared
def _to_unit_weight(found: Sample, lag: int) -> Floats:
    variances = 1.0 / found.weights.reshape((len(found.values) // SLOT, SLOT))
    return np.sqrt(2.0 / (variances[:, lag : RUN + lag] + variances[:, :RUN])).ravel()


@shared
def describe(found: Sample, weighted: bool) -> Noise:
    """Estimate the noise from a sample."""
    steps, strides = _moves(found, 1), _moves(found, 2)
    moving = steps > 0.0
    moves = np.count_nonzero(moving)
    # Noise does not rest: a signal that mostly holds each new value is free of it.
    restless = np.count_nonzero(moving[1:] & moving[:-1])
    if moves == 0 or (2 * moves <= found.seen + 1 and (restless < 3 or 5 * restless < moves)):
        return Noise(0.0, 0.0, 0.0, 0.0)

    low, high = found.values[::SLOT].min(), found.values[::SLOT].max()
    origin = low if high - low < 1e-3 * min(abs(low), abs(high)) else 0.0
    quantum = 0.0
    if moves < found.seen:
        finest = steps[moving].min()
        if np.count_nonzero(steps[moving] < 1.01 * finest) >= max(3.0, GRID_SHARE * moves):
            quantum = finest
    if weighted:
        steps, strides = steps * _to_unit_weight(found, 1), strides * _to_unit_weight(found, 2)
    # Off a grid, differences of 0 are a stuck sensor, and say nothing of the noise.
    steps = steps[moving]
    median = np.median(steps)
    if quantum > 0.0:
        # On one, the median moves in whole steps, so take a clipped mean square.
        squares = np.minimum(steps, 4.0 * median) ** 2
        return Noise(np.sqrt(0.5 * np.cumsum(squares)[-1] / found.seen), 0.0, quantum, origin)
    strides = strides[moving & (strides >= 0.0)]
    ratio = np.median(strides) / median if len(strides) else 1.0
    return Noise(median / MEDIAN_STEP, ratio * ratio - 1.0, 0.0, origin)


@shared
def estimate_noise(signal: Signal) -> Noise:
    """Sample a whole signal, and estimate its noise."""
    found = sample(signal, spacing(signal.n), 0)
    if len(found.values) < ENOUGH * SLOT and signal.n > RUN * RUNS:
        found = sample(signal, RUN, 0)
    return describe(found, signal.weighted != 0)
