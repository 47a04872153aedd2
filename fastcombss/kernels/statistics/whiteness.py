"""Whether a fit's residuals pass as Gaussian noise, so that nothing else need be looked for.

Every call with the automatic rule pays for this, so it reads at most LOOK points. Pure noise
fails it about twice in 1,000 runs, which costs time and rarely changes the answer.
"""

import math

import numpy as np

from ..data.signal import READ_SIZE, Reader, Signal, copy_in, new_reader, no_blocks, read
from ..machine.arrays import Floats, Table
from ..machine.compiler import glue, kernel
from ..machine.lanes import like, load, total

#: Of a longer signal, only this many points are looked at.
LOOK = 1 << 15
#: Correlation is sought up to this lag. A longer season shows at the shorter lags.
LAGS = 48
#: In fewer points, nothing can be told from noise.
LEAST = 20
#: A segment of up to BRIEF points is more likely a spike, and one of up to SHORT may be a burst.
BRIEF, SHORT = 2, 9
#: The limit of each test, in standard deviations.
LIMIT = 4.0
#: A spike stands out from both neighbours by this many mean moves, which is 6 sds in white noise.
SPIKY = 5.5
#: A wandering level must beat the weaker changes by this much.
WALK_MARGIN = 5.0
PADDING = LAGS + 16
#: A segment's stop, the sum of the signs of its two jumps, and the first of them for a weight of 1.
CUT = np.dtype([("stop", "i8"), ("heading", "i8"), ("jump", "f8")])


@kernel(inline=True)
def _product(values: Floats, count: int, lag: int) -> float:
    """The sum of values[i] values[i + lag]. Zeros follow the last of them."""
    first = second = like(load(values, 0, 8), 0.0)
    for i in range(0, count, 16):
        first += load(values, i, 8) * load(values, i + lag, 8)
        second += load(values, i + 8, 8) * load(values, i + 8 + lag, 8)
    return total(first + second)  # type: ignore[no-any-return]


@kernel
def oddness(residuals: Floats, count: int, cuts: Table, n_cuts: int) -> float:
    """The largest of several test statistics, on a scale where noise stays below LIMIT.

    They are for heavy tails or skew, correlation, uneven size, and slopes within the segments,
    of any sign or in the direction of their jumps. ``cuts`` is a table of CUT. PADDING zeros must
    follow the residuals.
    """
    square = cube = fourth = size = neighbours = slopes = onwards = headings = previous = 0.0
    start = sloped = 0
    for row in range(n_cuts):
        stop, lever = cuts[row].stop, 0.0
        length, middle = stop - start, 0.5 * (start + stop - 1)
        for i in range(start, stop):
            value = residuals[i]
            square += value * value
            cube += value * value * value
            fourth += (value * value) * (value * value)
            size += abs(value)
            neighbours += abs(value) * previous
            lever += value * (i - middle)
            previous = abs(value)
        if length > BRIEF:
            lever *= math.sqrt(12.0 / (length * (length * length - 1.0)))
            slopes += lever * lever
            onwards += lever * cuts[row].heading
            headings += cuts[row].heading * cuts[row].heading
            sloped += 1
        start = stop
    variance, root, size = square / count, math.sqrt(count), size / count
    if not variance > 1e-150:  # so many changes without noise may be readings that are held
        return 2.0 * LIMIT if n_cuts >= LEAST else 0.0
    # These two have long tails of their own in a short signal.
    worst = (fourth / square / variance - 3.0) * root / math.sqrt(24.0) - 22.0 / root
    skew = abs(cube) / square / math.sqrt(variance) * root / math.sqrt(6.0) - 2.0 / root
    uneven = (neighbours / count - size * size) / (variance - size * size) * root
    # Wilson and Hilferty's cube root makes a chi-square Gaussian.
    sloped += sloped == 0
    ninth = 2.0 / (9.0 * sloped)
    slope = (math.exp(math.log(slopes / variance / sloped) / 3.0) - 1.0 + ninth) / math.sqrt(ninth)
    # Steps cut into a slope leave little of it, so this test has a lower limit.
    onwards = onwards / math.sqrt(variance * headings) + 0.8 if headings else 0.0
    for statistic in (skew, uneven, slope, onwards):
        worst = statistic if statistic > worst else worst
    for lag in range(1, (LAGS if count > 3 * LAGS else count // 3) + 1):
        # Taking out a segment's mean costs each short lag about one variance.
        product = _product(residuals, count, lag) / variance
        lost = n_cuts * (1.0 - lag * n_cuts / count) if lag * n_cuts < count else 0.0
        statistic = (product + lost if product > 0.0 else -product - 1.5 * lost) / math.sqrt(
            count - lag
        ) - 0.3
        worst = statistic if statistic > worst else worst
    return worst


@kernel
def has_odd_segments(segments: Table, lenient: bool) -> bool:
    """Whether a table of SEGMENT shows spikes, or a stuck stretch among noisy ones.

    A brief segment may be a spike. If ``lenient``, it may also be just the tail of many short ones.
    """
    start = brief = short = stuck = noisy = 0
    for segment in segments:
        size, start = segment.stop - start, segment.stop
        brief += size <= BRIEF
        short += BRIEF < size <= SHORT
        stuck += size > BRIEF and segment.roughness == 0.0
        noisy += segment.roughness > 0.0
    spiky = brief > short or 5 * brief > len(segments) or (brief > 0 and (short < 4 or not lenient))
    return spiky or (stuck > 0 and noisy > 0)


@kernel
def gather(reader: Reader, segments: Table, count: int, cuts: Table) -> int:
    """Put the first ``count`` residuals in the reader's room, for a weight of 1, and fill ``cuts``.

    Returns the number of cuts.
    """
    values, weighted = reader.values, reader.signal.weighted
    copy_in(reader, 0, count, 0)
    start = n_cuts = 0
    for row in range(len(segments)):
        stop, level = segments[row].stop, segments[row].mean
        if start < count:
            before = segments[row - 1 if row else row].mean
            after = segments[row + 1 if row + 1 < len(segments) else row].mean
            cut, n_cuts = cuts[row], row + 1
            cut.stop = stop if stop < count else count
            cut.heading = (level > before) - (level < before) + (after > level) - (after < level)
            cut.jump = (level - before) * (math.sqrt(reader.weights[start]) if weighted else 1.0)
            for i in range(start, cut.stop):
                values[i] = (values[i] - level) * (
                    math.sqrt(reader.weights[i]) if weighted else 1.0
                )
        start = stop
    return n_cuts


@kernel
def walk_advantage(residuals: Floats, cuts: Table, n_cuts: int, changes_a_point: float) -> float:
    """How much better than the weaker changes a wandering level would do, as -2 ln likelihood.

    An exponential average follows that level, with a memory of a twelfth of a segment. A change
    is weaker if the average loses at most six times its price in catching up with it, and it is
    under twice as large as the mean.
    """
    keep = 1.0 - (12.0 * changes_a_point if changes_a_point < 0.04 else 0.5)
    price = 5.5 - 2.0 * math.log(changes_a_point)
    count, rss = cuts[n_cuts - 1].stop, 0.0
    for i in range(count):
        rss += residuals[i] * residuals[i]
    start, level, misses, saved, twice = 0, 0.0, 0.0, 0.0, 0.0
    for row in range(n_cuts):
        twice += 2.0 * abs(cuts[row].jump) / (n_cuts - 1)
    for row in range(n_cuts):
        jump = cuts[row].jump
        if 0.0 < abs(jump) < twice and jump * jump * count < 6.0 * price * rss * (
            1.0 - keep * keep
        ):
            level, saved = level - jump, saved + price
        for i in range(start, cuts[row].stop):
            miss = residuals[i] - level
            misses += miss * miss
            level = keep * level + (1.0 - keep) * residuals[i]
        start = cuts[row].stop
    return saved - count * math.log(misses / rss) if saved else 0.0


@kernel
def _large_moves(reader: Reader, count: int, limit: float) -> tuple[float, int, int]:
    """The sum of |y_i - y_(i-1)|, and the numbers of spikes and of moves that last.

    A spike lies beyond the limit from both its neighbours. Across a move that lasts, the points
    one, two and three away on either side all differ by half of it.
    """
    summed, spikes, lasting = 0.0, 0, 0
    for start in range(0, count - 5, READ_SIZE - 5):
        size = count - start if count - start < READ_SIZE else READ_SIZE
        y = read(reader, start, start + size)
        for i in range(size - 5):
            move = y[i + 3] - y[i + 2]
            summed += abs(move)
            if abs(move) > 0.5 * limit:
                sign = 1.0 if move > 0.0 else -1.0
                spikes += (abs(move) > limit) & (sign * (y[i + 3] - y[i + 4]) > limit)
                further = sign * (y[i + 4] - y[i + 1]), sign * (y[i + 5] - y[i])
                lasting += (further[0] > 0.5 * limit) & (further[1] > 0.5 * limit)
    return summed, spikes, lasting


@glue
def has_spikes(signal: Signal) -> bool:
    """Whether they are too many to be the briefest of its segments. Then no fit need be made."""
    if signal.n < LEAST or signal.weighted:
        return False
    reader, count = new_reader(signal, no_blocks()), min(signal.n, LOOK)
    usual = _large_moves(reader, count, np.inf)[0] / (count - 5)
    _, spikes, lasting = _large_moves(reader, count, SPIKY * usual)
    return spikes >= 2 and 2 * spikes > lasting


@glue
def is_doubtful(signal: Signal, segments: Table) -> bool:
    """Whether the plain fit, a table of SEGMENT, may have taken something else for changes."""
    if signal.n < LEAST:
        return False
    if has_odd_segments(segments, False) or has_spikes(signal):
        return True
    count = min(signal.n, LOOK)
    reader = Reader(signal, no_blocks(), np.zeros(count + PADDING), np.empty(count + PADDING))
    cuts = np.empty(len(segments), CUT)
    n_cuts = gather(reader, segments, count, cuts)
    if oddness(reader.values, count, cuts, n_cuts) > LIMIT:
        return True
    rate = (len(segments) - 1) / signal.n
    return n_cuts > 2 and walk_advantage(reader.values, cuts, n_cuts, rate) > WALK_MARGIN
