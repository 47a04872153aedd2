"""The drift under a chain of levels: a first guess at it, and its fit once the visits are known."""

from collections.abc import Iterator

import numpy as np

from ..._input.options import MOST_LEVELS
from ..._noise.drift import Fitter, Wander, walk_beside, wanders
from ..._noise.series import Series, lengths, pooled
from ..._noise.spikes import CLIP
from ...kernels.machine.arrays import Floats, Ints
from ..chain import Chain, Posterior

#: The drift is fitted to the means of blocks of so many points, or of this share of them all.
BLOCK, BLOCK_SHARE = 32, 1 / 40
#: A guess is a line through the means of so many stretches, each of at least LEAST_STRETCH points.
STRETCHES, LEAST_STRETCH = (3, 10, 25, 80, 250), 150
#: Or through the values that this share of each stretch lies beyond.
OUTER = 0.05
#: A jump is measured over so many points on each side, and reaches a level if it comes within this
#: share of a small jump.
SIDE, NEAR = 12, 0.45
#: Guesses are compared on about this many points.
COMPARED = 4096


def _tracked(values: Floats, stops: Ints) -> Floats:
    """The baseline if each of these jumps leads to a level that it is near, or to a new one."""
    sums, sizes = np.append(0, np.cumsum(values - values[0])), lengths(stops)
    reach, skip = np.minimum(sizes, SIDE), np.minimum(sizes // 4, SIDE // 2)
    reach = np.minimum(reach, sizes - skip)
    ends = np.stack([stops - sizes + skip + reach, stops - skip], axis=1)
    heads, tails = ((sums[ends] - sums[ends - reach[:, None]]) / reach[:, None]).T
    jumps = heads[1:] - tails[:-1]
    near, totals, counts, labels = NEAR * float(np.quantile(np.abs(jumps), 0.25)), [0.0], [1], [0]
    for jump in jumps.tolist():
        levels = np.divide(totals, counts)
        label = int(np.abs(levels - (reached := levels[labels[-1]] + jump)).argmin())
        if abs(levels[label] - reached) > near and len(levels) < MOST_LEVELS:
            label, totals, counts = len(levels), [*totals, 0.0], [*counts, 0]
        totals[label], counts[label] = totals[label] + reached, counts[label] + 1
        labels.append(label)
    # A line through the means of the segments, each over about SIDE points or more.
    rest = sums[stops] - sums[stops - sizes] - sizes * np.divide(totals, counts)[labels]
    long = sizes >= min(SIDE, np.median(sizes))
    return np.interp(np.arange(len(values)), (stops - sizes / 2)[long], (rest / sizes)[long])


def _guesses(values: Floats, stops: Ints) -> Iterator[Floats]:
    """Jumps show the drift under rare changes; wide means or outer levels under frequent ones."""
    n = len(values)
    if len(stops) > 4:
        yield _tracked(values, stops)
    for count in (count for count in STRETCHES if count * LEAST_STRETCH <= n):
        rows = values[: n // count * count].reshape(count, -1)
        centres, heights = (np.arange(count) + 0.5) * rows.shape[1], [rows.mean(axis=1)]
        if len(stops) > 3 * count:
            heights += list(np.quantile(rows, [OUTER, 1 - OUTER], axis=1))
        for own in heights:
            ends = 1.5 * own[[0, -1]] - own[[1, -2]] / 2
            yield np.interp(np.arange(n), [0, *centres, n], [ends[0], *own, ends[1]]) - own.mean()


def _entropy(values: Floats, sd: float) -> float:
    shares = np.unique(np.floor(values / sd), return_counts=True)[1] / len(values)
    return -float(shares @ np.log(shares))


def first_guess(series: Series, stops: Ints, sd: float) -> Floats | None:
    """The baseline without which the histogram is sharpest, if that clearly helps."""
    values, stride = series.values, len(series.values) // COMPARED | 1
    best, least = None, _entropy(values[::stride], sd / 2) - 0.03
    for guess in _guesses(values, stops):
        if (entropy := _entropy((values - guess)[::stride], sd / 2)) < least:
            best, least = guess, entropy - 0.01
    return best


def aligned(values: Floats, chain: Chain) -> float:
    """The offset at which some values are likeliest under a chain's levels and their shares."""
    some, sd = values[:: len(values) // 256 | 1], float(chain.sds.max())
    shares = np.linalg.matrix_power(chain.moves, 1 << 20).mean(axis=0)
    offsets = np.median(some) - np.linspace(chain.levels[0] - sd, chain.levels[-1] + sd, 200)
    misses = (some[:, None, None] - offsets[:, None] - chain.means) / chain.sds
    densities = (1 + misses * misses / 7) ** -4 @ (shares / chain.sds)
    return float(offsets[np.log(densities + 1e-300).sum(axis=0).argmax()])


def drift_under(
    series: Series, net: Floats, chain: Chain, found: Posterior, insisted: bool
) -> Wander | None:
    """The walk that the series has besides the levels which were found in its ``net`` values."""
    n, path, sd = len(net), found.path, float(np.median(chain.sds))
    reach = CLIP * chain.sds[path] * series.sds
    misses = np.clip(net - chain.means[path], -reach, reach) * (found.spikes < 0.5)
    rest = series._replace(values=(series.values - net + misses) / sd)
    if n < 1 / BLOCK_SHARE or not wanders(rest, np.array([n]), insisted, not insisted):
        return None
    stops = np.linspace(0, n, int(n / min(BLOCK, n * BLOCK_SHARE)) + 1).astype(np.int64)[1:]
    times = (series.positions[stops - 1] + series.positions[stops - lengths(stops)]) / 2
    pieces = pooled(rest, stops)
    fitter = Fitter(Series(pieces["mean"].copy(), pieces["weight"].copy(), times), 1e-4)
    wander = walk_beside(fitter, stops[:0], n, None)
    drift = np.interp(series.positions, times, fitter.values - fitter.residuals)
    return wander._replace(stops=stops[-1:], drift=drift).in_units(sd, 1.0)
