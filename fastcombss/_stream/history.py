"""A monitor's latest observed values, without their seasons, and cut at the known changes."""

import math
from typing import NamedTuple

import numpy as np

from .._noise.series import dot, moves_in, running_median
from .._noise.spikes import CLIP, spread
from .._support.lazy import lazy
from ..kernels.contrasts import NARROWEST, WIDTHS, fit_levels, wobble
from ..kernels.machine.arrays import Floats, Ints, Table
from .state import State

#: The noise is judged on this many positions, or on more if most of them are missing.
RECENT = 2048
#: If the last CALM values move by less than this share of what all do, only they count.
CALM, FADED = 400, 0.4
#: The widths of the contrasts.
SIZES = NARROWEST << np.arange(WIDTHS)


class Light(NamedTuple):
    """Values without their slope, and without brief bursts."""

    sums: Floats  #: running ones, from 0
    anchor: float  #: what was taken from the last value
    slope: float  #: for each tick
    spread: float  #: of the noise, from point to point


class Wobble(NamedTuple):
    """Of the contrasts, for each of the SIZES."""

    variances: Floats
    largest: Floats
    points: Floats  #: those that they cover

    def known(self, least: int) -> int:
        """The number of widths that fit so many times, but at least one."""
        return max(int(np.count_nonzero(self.points >= least * SIZES)), 1)


def _observed(state: State, length: int) -> list[Table]:
    """The values, the weights, the values with their seasons, the ticks and the positions."""
    start = state.oldest(length)
    columns: list[Table] = [
        *state.net(start),
        state.since(start),
        state.ticks(start),
        np.arange(start, state.n),
    ]
    if (count := np.count_nonzero(seen := columns[0] == columns[0])) < len(seen):
        if 2 * count < length < state.size:
            return _observed(state, 4 * length)
        columns = [own[seen] for own in columns]
    return columns


class History:
    """Its methods count these values from 0, as ``edges`` do. ``places`` are their positions."""

    def __init__(self, state: State, robust: bool, length: int = RECENT) -> None:
        self.counts, self.robust = bool(state.watch["counts"]), robust
        columns, self.has_faded = _observed(state, length), False
        if len(moves := np.abs(moves_in(columns[0]))) > 2 * CALM:
            self.has_faded = bool(moves[-CALM:].sum() / CALM < FADED * moves.sum() / len(moves))
        self.values, self.weights, self.recorded, self.ticks, self.places = (
            own[-CALM * self.has_faded :] for own in columns
        )
        self.n, inner = len(self.values), self.places.searchsorted(state.notes.changes).tolist()
        self.edges: Ints = np.array(sorted({0, *inner, self.n}))

    def row(self, position: int) -> int:
        """That of the first value from a position on."""
        return int(self.places.searchsorted(position))

    def fitted(self, values: Floats, edges: Ints) -> tuple[Floats, float]:
        """The levels of some values with any slope that they share, and that slope."""
        out = np.empty(self.n)
        return out, fit_levels(values, self.weights, self.ticks, edges, out)

    def mean(self, start: int, stop: int) -> float:
        """That of some values, by their weights."""
        weights = self.weights[start:stop]
        return dot(self.values[start:stop], weights) / float(weights.sum())

    @lazy
    def floor(self) -> float:
        """Noise is taken to be at least this, which keeps rounding error out."""
        return max(4e-16 * float(np.abs(self.values).max()), 1e-140)

    @lazy
    def even(self) -> Floats:
        """The values; or twice the roots of counts, whose noise is alike at any rate."""
        return 2 * np.sqrt(self.values) if self.counts else self.values

    @lazy
    def light(self) -> Light:
        """From the ``even`` values, which are clipped around a running median of 33."""
        anchor, slope = float(self.even[self.n // 2]), self.fitted(self.even, self.edges)[1]
        flat = self.even - anchor - slope * (since := self.ticks - self.ticks[-1])
        misses = flat - (centre := running_median(flat, 1, 3))
        width = spread(misses, 0.0) or math.sqrt(dot(misses, misses) / self.n)
        if self.robust:
            flat = centre + np.minimum(np.maximum(misses, -CLIP * width), CLIP * width)
        sums, more = np.zeros(self.n + 1), self.fitted(flat, self.edges)[1]
        (flat - more * since).cumsum(out=sums[1:])
        return Light(sums, anchor, slope + more, width)

    def wobble(self, stop: int) -> Wobble:
        """That of the ``light`` values before this one."""
        (sums, _, slope, _), out = self.light, np.empty((3, WIDTHS))
        wobble(sums, np.minimum(self.edges, stop), out)
        floor = max(self.floor, 1e-9 * abs(slope) * self.n, 1e-14 * abs(sums[stop]))
        return Wobble(np.maximum(out[0], floor**2), out[1], out[2])
