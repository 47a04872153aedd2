"""The size of the noise, from a sample of first differences, before anything is fitted."""

from typing import NamedTuple

import numpy as np

from ..data.signal import Reader, Signal, copy_in, no_blocks
from ..machine.arrays import Floats
from ..machine.compiler import glue, kernel
from ..machine.linking import linked
from ..machine.reductions import median
from ..machine.room import rows_of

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


@kernel(inline=True)
def _tally(found: Sample) -> tuple[bool, float, float, float]:
    """Whether there is any noise, and the ``quantum``, the ``leap`` and the ``origin`` of Noise."""
    values, n, finest = found.values, len(found.values) - 1, np.inf
    moves = repeated = smallest = leaps = 0
    for i in range(n):
        moves += abs(values[i + 1] - values[i]) > 0.0
    for i in range(n if moves < found.seen else 0):
        move = abs(values[i + 1] - values[i])
        finest = move if (move > 0.0) & (move < finest) else finest
        repeated += (move > 0.0) & (abs(values[i] - values[i - 1 if i else 0]) > 0.0)
    # Noise does not rest, so a signal that mostly holds each new value has none.
    restless = repeated >= 3 and 5 * repeated >= moves
    if moves == 0 or (2 * moves <= found.seen + 1 and not restless):
        return False, 0.0, 0.0, 0.0
    for i in range(n if moves < found.seen else 0):
        move = abs(values[i + 1] - values[i])
        smallest += (move > 0.0) & (move < 1.01 * finest)
        leaps += move > 1.5 * finest
    quantum = finest if smallest >= 3 and smallest >= FINEST_SHARE * moves else 0.0
    # The first value is the origin if all are so close to it that subtracting it is exact.
    origin = values[0]
    for i in range(0, len(values), 7 if len(values) > 1000 else 1):
        if abs(values[i] - origin) >= 1e-3 * abs(origin):
            origin = 0.0
            break
    return True, quantum, quantum if leaps >= 3 and leaps >= 0.01 * moves else 0.0, origin


@linked
@kernel
def _typical(found: Sample, lag: int, every: int, weighted: bool, out: Floats) -> float:
    """The median of every so many |y_(i+lag) - y_i|, for a weight of 1, or else 0.

    They are left at the front of ``out``, which has room for three times the sample, with NaN
    where they touch a gap. Those of 0 are a stuck sensor's, and do not count.
    """
    values, weights, _ = found
    kept, count = rows_of(out, len(values), len(out)), 0
    for k in range((len(values) - lag + every - 1) // every):
        at, later = np.uintp(k * every), np.uintp(k * every + lag)
        move = abs(values[later] - values[at])
        if weighted:
            move *= np.sqrt(2.0 / (1.0 / weights[later] + 1.0 / weights[at]))
        out[k] = kept[np.uintp(count)] = move
        count += move > 0.0
    return median(kept, count, rows_of(kept, count, len(kept))) if count else 0.0


@linked
@kernel
def _describe(found: Sample, weighted: bool, room: Floats) -> Noise:
    noisy, quantum, leap, origin = _tally(found)
    if not noisy:
        return Noise(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    n, rest = len(found.values) - 1, rows_of(room, len(found.values), len(room))
    middle = _typical(found, 1, 1, weighted, room)
    moves = jumps = trios = 0
    for i in range(n):
        moves, jumps = moves + (room[i] > 0.0), jumps + (room[i] > 8.0 * middle)
    sigma, correlation, squares = middle / MEDIAN_STEP, 0.0, 0.0
    if quantum > 0.0:  # on a grid the median moves in whole steps, so take a clipped mean square
        for i in range(n):
            clipped = 4.0 * middle if room[i] > 4.0 * middle else room[i] if room[i] > 0.0 else 0.0
            squares += clipped * clipped
        sigma = np.sqrt(0.5 * squares / found.seen)
    elif jumps <= DENSE_SHARE * moves:
        # Lag 2 alone is misled by filtered noise, and a long lag alone by close changes.
        every = 1 + len(found.values) // STRIDES
        near = _typical(found, 2, every, weighted, rest) / middle
        far = _typical(found, LONG_LAG, every, weighted, rest) / middle
        if near > 1.0 and far > 1.0:
            near, far = near * near - 1.0, 1.0 - 1.0 / (far * far)
            correlation = near if near < far else far
    # Three large steps so close together are neither jumps nor a spike.
    large = 2.5 * sigma if 2.5 * sigma > 1.5 * quantum else 1.5 * quantum
    for i in range(n - 5):
        if (room[i] > large) & (room[i + 2] > large) & (room[i + 5] > large):
            least = room[i] if room[i] < room[i + 2] else room[i + 2]
            rest[trios] = least if least < room[i + 5] else room[i + 5]
            trios += 1
    enough = trios >= 6 and trios >= LOUD_SHARE * found.seen
    loud = median(rest, trios, rows_of(rest, trios, len(rest))) if enough else 0.0
    return Noise(sigma, correlation, quantum, leap, loud, origin)


@glue(inline=True)
def describe(found: Sample, weighted: bool) -> Noise:
    """Estimate the noise from a sample."""
    return _describe(found, weighted, np.empty(4 * len(found.values)))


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
