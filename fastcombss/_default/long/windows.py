"""A signal in windows, and what each reports of its reading.

A window reads a margin on both sides, and reports on its core. That keeps time linear and memory
small, and lets threads or workers share the windows. A short signal is one window.
"""

from typing import NamedTuple

import numpy as np

from ..._input.source import NOWHERE
from ..._noise.fill import find_fill, is_code
from ..._noise.series import Series, least_spread, lengths, measure, pooled
from ...kernels.machine.arrays import Floats, Ints, Table
from ...kernels.models.mean import SEGMENT
from ..reading import Reading, Search

#: Segments are cut at least this often, which lets weak changes and slow drift be found later.
GRID = 1024
NO_SEGMENTS = np.empty(0, SEGMENT)


class Window(NamedTuple):
    """The observed points of a window."""

    series: Series
    places: Ints  #: their positions in the signal
    start: int  #: the positions of its core
    stop: int
    fill: float | None = None  #: a fill value, and the positions in the core that held it
    filled: Ints = NOWHERE

    def without_fill(self, noisy_elsewhere: bool = False) -> "Window":
        """The same without a fill value, if it has one, or holds nothing else."""
        if not len(values := self.series.values):
            return self
        only = noisy_elsewhere and is_code(values[0]) and np.mean(values == values[0]) > 0.99
        if (fill := float(values[0]) if only else find_fill(values)) is None:
            return self
        kept = self.series.values != fill
        filled = self.places[~kept & (self.places >= self.start) & (self.places < self.stop)]
        return Window(
            self.series.take(kept), self.places[kept], self.start, self.stop, fill, filled
        )


class Report(NamedTuple):
    """The core of a window, cut into pieces. The outliers are left out of them."""

    pieces: Table  #: of SEGMENT, net of the baseline
    selection: Table  #: the same, cleaned, and weighted so that a change costs 1; or none
    firsts: Ints  #: the position at which each piece begins
    odds: Floats  #: the log odds of a change there, which are -inf if the window has found none
    unwanted: Floats  #: the log odds of the other candidates in the core
    outliers: Ints
    ramps: Ints  #: the first and the last position of each
    fill: float | None
    drift: Floats | None  #: at every ``stride``-th position, from 0 just before the core
    level_before: float  #: of the steps, just before the core, on the same footing
    level_after: float  #: and at its end
    overlaps: bool  #: it saw a point before its core
    reading: Reading  #: without its arrays


def _kept(reading: Reading, values: Floats, min_size: int) -> Table:
    """Flag all but the outliers, of which the mildest stay where a segment would be too short."""
    if reading.outliers is None:
        return np.ones(len(values), bool)
    kept, sizes = ~reading.outliers, lengths(reading.stops)
    counts = sizes - lengths(reading.outliers.nonzero()[0].searchsorted(reading.stops))
    for row in np.flatnonzero(counts < min_size):
        own = slice(reading.stops[row] - sizes[row], reading.stops[row])
        kept[own][np.argsort(np.abs(values[own] - np.median(values[own])))[:min_size]] = True
    return kept


def _cuts(reading: Reading, low: int, high: int, grid: bool) -> Ints:
    """The stops of the pieces: the changes, and a grid that keeps clear of the likely ones."""
    changes = reading.stops[(low < reading.stops) & (reading.stops < high)]
    if grid and reading.wander is None:
        likely = np.intersect1d(changes, reading.stops[:-1][reading.odds >= 0])
        marks, edges = np.arange(low + GRID, high, GRID), np.concatenate([[low], likely, [high]])
        after = np.searchsorted(edges, marks)
        clear = np.minimum(marks - edges[after - 1], edges[after] - marks) > GRID // 4
        changes = np.union1d(changes, marks[clear])
    return np.concatenate([changes, [high]])


def _level(reading: Reading, row: int) -> float:
    """The mean of one segment."""
    own = reading.cleaned.take(slice(reading.stops[row - 1] if row else 0, reading.stops[row]))
    return float(pooled(own, np.array([len(own.values)]))["mean"][0])


def report(
    window: Window, reading: Reading, search: Search, stride: int, grid: bool
) -> Report | None:
    """Sum up the reading of a window. None if no point of its core counts."""
    series, places = window.series, window.places
    low, high = np.searchsorted(places, [window.start, window.stop]).tolist()
    net, drift, levels = reading.rest or series, None, np.zeros(2)
    if wander := reading.wander:
        zero = 0.0 if reading.chain else wander.drift[max(low - 1, 0)]  # levels tie it down
        net = net.less(shifted := wander.drift - zero)
        if stride == 1 and high - low == window.stop - window.start:
            drift = shifted[low:high]
        else:
            drift = np.interp(np.arange(window.start, window.stop, stride), places, shifted)
        rows = np.searchsorted(reading.stops, [max(low - 1, 0), max(high - 1, 0)], side="right")
        levels = np.array([_level(reading, row) for row in rows]) + zero
    kept = _kept(reading, net.values, search.terms.min_size)[low:high]
    left_out = np.flatnonzero(~kept)
    if len(left_out) == high - low:
        return None
    grid = grid and not reading.chain
    cuts = _cuts(reading, low, high, grid) - low
    stops = cuts - np.searchsorted(left_out, cuts)
    filled = lengths(stops) > 0
    cuts, stops = cuts[filled], stops[filled]
    cuts[-1] = high - low
    core = net.take(slice(low, high))
    selection = NO_SEGMENTS
    if grid and wander is None:
        selection = measure(reading.cleaned.take(slice(low, high)), cuts)
        selection["stop"] = stops
        selection["weight"] /= max(reading.penalty, least_spread(core) ** 2)
    if len(left_out):
        weights = None if core.weights is None else core.weights[kept]
        core = Series(core.values[kept], weights, NOWHERE)
    starts, ramps = low + cuts - lengths(cuts), places[reading.ramps]
    rows = reading.stops.searchsorted(starts)
    return Report(
        measure(core, stops),
        selection,
        places[starts],
        np.where(reading.stops[rows] == starts, np.append(reading.odds, 0.0)[rows], -np.inf),
        reading.unwanted.odds[(low <= reading.unwanted.places) & (reading.unwanted.places < high)],
        np.sort(np.concatenate([places[low + left_out], window.filled])),
        ramps[(ramps[:, 1] >= window.start) & (ramps[:, 0] < window.stop)],
        window.fill,
        drift,
        float(levels[0]),
        float(levels[1]),
        low > 0,
        reading.stripped(),
    )
