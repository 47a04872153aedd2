"""The size of the noise, from a sample of first differences, before anything is fitted."""

from typing import NamedTuple

import numpy as np

from ..data.signal import Reader, Signal, copy_in, no_blocks
from ..machine.arrays import Floats, Table
from ..machine.compiler import glue, kernel
from ..machine.reductions import above, count_true, distances, median, sum_in_order

#: The sample is at most MOST_RUNS runs of RUN_SIZE differences, and so all of a short signal.
#: More runs give a steadier sigma (to about 1% now) and cost more time.
RUN_SIZE, MOST_RUNS = 64, 384
#: A run is stored with the point that ends its last difference, and then a gap of NaNs.
LONG_LAG = 8
SLOT = RUN_SIZE + 1 + LONG_LAG
#: The correlation need only be rough, so it uses about this many differences.
STRIDES = 3000
#: Runs lie at most this far apart, so the sample of a very long signal grows with it.
WIDEST = 32768
#: If fewer runs than this move at all, the whole signal is searched for more.
ENOUGH = 32
#: Points that are searched between two looks for Ctrl-C.
SEARCHED = 1 << 24
#: The median of |y_(i+1) - y_i| in Gaussian noise of sd 1.
MEDIAN_STEP = 0.9538725524089398
#: Values lie on a grid if this share of their moves is the smallest one.
FINEST_SHARE = 0.05
#: With this share of jumps among the moves, longer lags say nothing of the noise.
DENSE_SHARE = 0.05
#: A noisy stretch with fewer large steps than this is cut up, rather than deafen the rest.
LOUD_SHARE = 0.03


class Sample(NamedTuple):
    """The runs in which the signal moves, out of runs with ``seen`` differences in all."""

    values: Floats
    weights: Floats
    seen: int


class Noise(NamedTuple):
    """What first differences say of the noise."""

    sigma: float  #: its sd if it is white; 0 if there is none
    correlation: float  #: at lag 1, roughly
    quantum: float  #: the spacing of the values if they lie on a coarse grid, or 0
    leap: float  #: the quantum again if they move by several at once, as counts do, or 0
    loud: float  #: about the sd of a sizeable stretch that is much noisier, or 0
    origin: float  #: a level so close to all the values that subtracting it is exact, or 0


@glue
def spacing(n: int) -> int:
    """The distance between runs: a power of two, so chunks can be sampled on their own."""
    distance = RUN_SIZE
    while distance * MOST_RUNS < n and distance < WIDEST:
        distance *= 2
    return distance


@kernel
def _copy_runs(reader: Reader, distance: int, offset: int, first: int, at: int) -> tuple[int, int]:
    signal, values = reader.signal, reader.values
    seen = 0
    stop = signal.n if signal.n < first + SEARCHED else first + SEARCHED
    for start in range(first, stop, distance):
        if distance > RUN_SIZE:  # scattered, so as not to beat against a period of the signal
            start += (offset + start) // distance * 40503 % (distance - RUN_SIZE - 1)
        size = signal.n - start if signal.n - start <= RUN_SIZE else RUN_SIZE + 1
        if size < 2 or at + SLOT > len(values):
            break
        copy_in(reader, start, start + size, at)
        for i in range(at + size, at + SLOT):
            values[i] = np.nan
        seen += size - 1
        for i in range(at + 1, at + size):
            if values[i] != values[at]:
                at += SLOT
                break
    return at, seen


@glue(inline=True)
def sample(signal: Signal, distance: int, offset: int) -> Sample:
    """Take a run from every ``distance`` points, of a chunk that begins at ``offset``."""
    runs = (signal.n + distance - 1) // distance
    room = SLOT * (runs if distance > RUN_SIZE else min(runs, MOST_RUNS))
    reader = Reader(signal, no_blocks(), np.empty(room), np.ones(room))
    used = seen = 0
    for first in range(0, signal.n, SEARCHED):
        used, more = _copy_runs(reader, distance, offset, first, used)
        seen += more
    return Sample(reader.values[:used], reader.weights[:used], seen)


@glue
def _moves(found: Sample, lag: int, every: int, weighted: bool) -> Floats:
    """Some |y_(i+lag) - y_i|, NaN where they touch a gap; if ``weighted``, for a weight of 1."""
    moves = distances(found.values, lag, every)
    if weighted:
        variances = 1.0 / found.weights[lag::every] + 1.0 / found.weights[:-lag:every]
        return moves * np.sqrt(2.0 / variances)
    return moves


@glue
def _growth(found: Sample, lag: int, weighted: bool, step: float) -> float:
    """The variance of differences at this lag, over that of the typical ``step``."""
    moves = above(_moves(found, lag, 1 + len(found.values) // STRIDES, weighted), 0.0)
    ratio = median(moves) / step if len(moves) else 1.0
    return max(ratio * ratio, 1.0)


@glue
def _is_noise_free(moving: Table, seen: int) -> bool:
    """Whether the signal mostly holds each new value. Noise does not rest."""
    moves, repeated_moves = count_true(moving), count_true(moving[1:] & moving[:-1])
    restless = repeated_moves >= 3 and 5 * repeated_moves >= moves
    return moves == 0 or (2 * moves <= seen + 1 and not restless)


@glue
def _origin(values: Floats) -> float:
    """The first value if all are so close to it that subtracting it is exact, or else 0."""
    first, some = values[0], values[:: 7 if len(values) > 1000 else 1]
    return 0.0 if count_true(np.abs(some - first) >= 1e-3 * abs(first)) else first


@glue
def _grid(steps: Floats, seen: int) -> tuple[float, float]:
    """The ``quantum`` and the ``leap`` of Noise, from the differences that are not 0."""
    if len(steps) == seen:
        return 0.0, 0.0
    finest = steps.min()
    if count_true(steps < 1.01 * finest) < max(3.0, FINEST_SHARE * len(steps)):
        return 0.0, 0.0
    leaps = count_true(steps > 1.5 * finest) >= max(3.0, 0.01 * len(steps))
    return finest, finest if leaps else 0.0


@glue
def _loud_sigma(steps: Floats, large: float, seen: int) -> float:
    """The ``loud`` of Noise. Three large steps so close together are neither jumps nor a spike."""
    trios = np.minimum(np.minimum(steps[:-5], steps[2:-3]), steps[5:])
    trios = above(trios, large)
    return median(trios) if len(trios) >= max(6.0, LOUD_SHARE * seen) else 0.0


@glue(inline=True)
def describe(found: Sample, weighted: bool) -> Noise:
    """Estimate the noise from a sample."""
    all_steps = _moves(found, 1, 1, False)
    moving = all_steps > 0.0
    if _is_noise_free(moving, found.seen):
        return Noise(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    # Off a grid, differences of 0 are a stuck sensor, and say nothing of the noise.
    steps = above(all_steps, 0.0)
    quantum, leap = _grid(steps, found.seen)
    if weighted:
        all_steps = _moves(found, 1, 1, True)
        steps = all_steps[moving]
    middle = median(steps.copy() if quantum > 0.0 else steps)  # the sum below depends on order
    sigma, correlation = middle / MEDIAN_STEP, 0.0
    if quantum > 0.0:
        # On a grid the median moves in whole steps, so take a clipped mean square.
        clipped = np.minimum(steps, 4.0 * middle)
        sigma = np.sqrt(0.5 * sum_in_order(clipped * clipped) / found.seen)
    elif count_true(steps > 8.0 * middle) <= DENSE_SHARE * len(steps):
        # Lag 2 alone is misled by filtered noise, and a long lag alone by close changes.
        near, far = _growth(found, 2, weighted, middle), _growth(found, LONG_LAG, weighted, middle)
        correlation = min(near - 1.0, 1.0 - 1.0 / far)
    loud = _loud_sigma(all_steps, max(2.5 * sigma, 1.5 * quantum), found.seen)
    return Noise(sigma, correlation, quantum, leap, loud, _origin(found.values))


@glue
def hardly_moves(found: Sample, n: int) -> bool:
    """Whether a sample of n points hardly moves, so that all of them should be searched."""
    return len(found.values) < ENOUGH * SLOT and n > RUN_SIZE * MOST_RUNS


@glue(inline=True)
def estimate_noise(signal: Signal) -> Noise:
    """Sample a whole signal, and estimate its noise."""
    found = sample(signal, spacing(signal.n), 0)
    if hardly_moves(found, signal.n):
        found = sample(signal, RUN_SIZE, 0)
    return describe(found, signal.weighted != 0)
