"""One of several channels, with what was allowed for in it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._input.source import Source
from .._noise.allowance import Allowance
from ..kernels.machine.arrays import Floats, Ints

#: Values that are read at a time.
PIECE = 1 << 16


class Channel(NamedTuple):
    """Its spikes are the ``outliers`` of its source."""

    source: Source
    allowance: Allowance
    sigma: float = 0.0  #: the least sd of its noise
    ceiling: float = math.inf  #: on its long-run variance
    margin: float = 1.0  #: by which the variance of irregular noise is taken to be larger

    def first_value(self) -> float:
        """The first that counts, less the baseline; or 0."""
        first = self.source.positions(np.zeros(min(self.source.n_observed, 1), np.int64))
        return float(self.net_at(first).sum())

    def without(self, spikes: Ints) -> "Channel":
        """The same with more points left out."""
        return self._replace(source=self.source.without(np.setdiff1d(spikes, self.source.holes)))

    def net(self, start: int, stop: int) -> Floats:
        """A new array of the values less the baseline, with NaN at the holes."""
        values, holes = self.source.values[start:stop].astype(np.float64), self.source.holes
        if len(holes):
            values[holes[slice(*np.searchsorted(holes, [start, stop]))] - start] = np.nan
        if self.allowance.has_baseline:
            values -= self.allowance.between(start, start + len(values))
        return values

    def net_at(self, positions: Ints) -> Floats:
        """The same at some rising positions."""
        values, holes = self.source.values[positions].astype(np.float64), self.source.holes
        if len(holes):
            values[holes[np.searchsorted(holes, positions) % len(holes)] == positions] = np.nan
        return values - self.allowance.at(positions) if self.allowance.has_baseline else values

    def measure(self, edges: Ints) -> tuple[Floats, Floats, Floats]:
        """The number of values, the net mean and the RSS of each segment."""
        ranks = edges - np.searchsorted(self.source.holes, edges)
        sizes, linear, square = np.diff(ranks).astype(float), *np.zeros((2, len(edges) - 1))
        if ranks[0] == ranks[-1]:
            return sizes, linear, square
        anchors = self.net_at(self.source.positions(np.minimum(ranks[:-1], ranks[-1] - 1)))
        for start in range(edges[0], edges[-1], PIECE):
            values = self.net(start, min(start + PIECE, edges[-1]))
            inside = np.clip(edges - start, 0, len(values))
            values -= np.repeat(anchors, lengths := np.diff(inside))
            values = np.nan_to_num(values, copy=False) if len(self.source.holes) else values
            rows = np.flatnonzero(lengths)
            linear[rows] += np.add.reduceat(values, inside[rows])
            square[rows] += np.add.reduceat(values * values, inside[rows])
        shifts = linear / np.maximum(sizes, 1)
        return sizes, anchors + shifts, np.abs(square - linear * shifts)


def net_values(channels: Sequence[Channel], start: int = 0, stop: int | None = None) -> Floats:
    """``Channel.net`` of all, with a row for each point."""
    stop = len(channels[0].source.values) if stop is None else stop
    out, step = np.empty((stop - start, len(channels))), max(PIECE // len(channels), 2048)
    for first in range(start, stop, step):
        for k, channel in enumerate(channels):
            out[first - start :][:step, k] = channel.net(first, min(first + step, stop))
    return out
