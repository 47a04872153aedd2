"""The changes that stand out from the walks of several channels, and those walks."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._noise.drift import LOWEST_KNOWN, MOST_ROUNDS, Fitter
from .._noise.series import Series, least_spread, runs
from ..kernels.generic.stages import union
from ..kernels.machine.arrays import Floats, Ints
from .channel import Channel
from .evidence import bounds, strongest
from .shared import find_axes
from .wandering import among

#: A change costs 2 ln n + ENTRY in one channel. Real drift has heavier tails than a walk.
ENTRY = 4.0
#: Walks are fitted in windows of about this many values, each with a margin.
WINDOW, LEAST_WINDOW, OVERLAP = 1 << 17, 4096, 1000
#: A channel that does not wander is given this rate.
STILL = 1e-14
#: Changes this close are the same one.
CLOSE = 3


class _Walks:
    """A stretch of all the channels, with the evidence of all for a jump as its gains.

    The rate is 0 for a channel that does not wander.
    """

    def __init__(self, channels: Sequence[Channel], rates: Floats, start: int, stop: int) -> None:
        values = np.array([channel.net(start, stop) for channel in channels])
        self.places = start + np.flatnonzero(~np.isnan(values).all(axis=0))
        self.n, self.rates = len(self.places), rates.copy()
        self.least_rates = np.minimum(rates / 2, LOWEST_KNOWN)
        self.margins = [channel.margin for channel in channels]
        self.series: dict[int, Series] = {}
        for k, own in enumerate(values):
            if len(seen := np.flatnonzero(own == own)) > 2 and np.ptp(own[seen]) > 0:
                self.series[k] = Series(own[seen], None, start + seen)
        self.fitters = {k: Fitter(own, least_spread(own) ** 2) for k, own in self.series.items()}
        price = 2 * math.log(len(channels[0].source.values)) + ENTRY
        self.tests, self.gains = bounds(max(len(self.series), 1), price), np.zeros(0)

    def each(self, changes: Ints) -> Iterator[tuple[int, Fitter, Ints]]:
        """Each channel's number, its fitter, and the changes among its own points."""
        for k, fitter in self.fitters.items():
            yield k, fitter, among(self.series[k].positions, self.places[changes])

    def refit(self, changes: Ints) -> None:
        """The rates, for these changes."""
        for k, fitter, own in self.each(changes):
            if rate := self.rates[k]:
                near = min(max(rate, 1 / fitter.n**2), 100.0)
                self.rates[k] = max(fitter.best_rate(own, near), self.least_rates[k])

    def reach(self) -> float:
        """That of the slowest walk."""
        reaches = (own.reach(self.rates[k]) for k, own in self.fitters.items() if self.rates[k])
        return min(max(reaches, default=self.n), self.n)

    def solve(self, changes: Ints) -> None:
        """Fill the gains."""
        scores = np.zeros((self.n - 1, len(self.fitters)))
        for column, (k, fitter, own) in enumerate(self.each(changes)):
            variance = fitter.solve(own, self.rates[k] or STILL)[1] * self.margins[k]
            fitter.gains[own - 1] = 0.0
            roots = np.sqrt(fitter.gains / max(variance, fitter.usual_gain(variance)))
            roots = np.copysign(np.minimum(roots, 1e8), np.cumsum(fitter.residuals[:-1]))
            ends = np.searchsorted(self.places, self.series[k].positions)
            scores[ends[0] : ends[-1], column] = np.repeat(roots, np.diff(ends))
        self.gains = strongest(_decorrelated(scores) ** 2, *self.tests)


def _decorrelated(scores: Floats) -> Floats:
    """Scores with the directions shrunk in which they move together."""
    sample = scores[:: 1 + len(scores) // 4096].astype(float)
    # Rows are cut to a usual length, or a change would pass for noise in its own direction.
    lengths = np.linalg.norm(sample, axis=1)
    sample *= np.minimum(1.5 * np.median(lengths) / np.maximum(lengths, 1e-300), 1)[:, None]
    axes = find_axes(sample)
    shared = axes.variances > axes.edge
    directions, shrunk = axes.directions[:, shared], 1 - axes.variances[shared] ** -0.5
    return scores - scores @ directions * shrunk @ directions.T


def _peaks(gains: Floats, starts: Ints, stops: Ints) -> Ints:
    """The place of the highest gain in each stretch. None may be empty."""
    return np.array([a + gains[a:b].argmax() for a, b in zip(starts, stops, strict=True)], np.int64)


def _reconsidered(walks: _Walks, changes: Ints, needed: float) -> Ints:
    """Take out every second change in turn, and put it back in its best place if it pays."""
    for parity in (0, 1):
        edges = np.concatenate([[0], changes, [walks.n]])
        turn = np.arange(parity, len(changes), 2)
        if len(turn):
            walks.solve(np.delete(changes, turn))
            gains = walks.gains
            best = _peaks(gains, edges[turn], edges[turn + 2] - 1)
            changes[turn] = best + 1
            changes = np.delete(changes, turn[gains[best] <= needed])
    return changes


def _added(walks: _Walks, changes: Ints, needed: float) -> Ints:
    """The changes, and the best new one between each two, or in each reach of the walk."""
    gains = walks.gains
    starts, stops = runs(gains > needed)
    places = _peaks(gains, starts, stops) + 1
    reach = max(walks.reach(), 3)
    edges = np.concatenate([[0], changes, [walks.n]])
    owners = np.searchsorted(edges, places)
    allowed = (places - edges[owners - 1] >= 1) & (edges[owners] - places >= 1)
    kept: list[int] = []
    for place, owner in zip(places[allowed].tolist(), owners[allowed].tolist(), strict=True):
        if not kept or place - kept[-1] >= reach or kept[-1] < edges[owner - 1]:
            kept.append(place)
        elif gains[place - 1] > gains[kept[-1] - 1]:
            kept[-1] = place
    return np.union1d(changes, np.array(kept, np.int64))


def _changes_in(walks: _Walks, changes: Ints) -> Ints:
    """From some changes to those that pay."""
    needed = float(walks.tests[1][0])
    for _ in range(MOST_ROUNDS):
        walks.refit(changes)
        walks.solve(changes)
        before, changes = changes, _added(walks, changes, needed)
        changes = _reconsidered(walks, changes, needed)
        if np.array_equal(changes, before):
            break
    return changes


def with_walks(
    channels: Sequence[Channel], rates: Floats, changes: Ints, certain: Ints
) -> tuple[list[Channel], Ints]:
    """The channels with the drift of those that have a rate, and the changes beside it.

    The search starts from ``changes``. It keeps the ``certain`` ones, unless it finds them nearby.
    """
    n, size = len(channels[0].source.values), max(WINDOW // len(channels), LEAST_WINDOW)
    drifts = {k: np.zeros(n) for k in np.flatnonzero(rates).tolist()}
    noise: dict[int, list[tuple[float, float, float]]] = {k: [] for k in drifts}
    kept = [changes[:0]]
    for first in range(0, n, size):
        start, last = max(min(first - OVERLAP, n - size), 0), min(first + size, n)
        walks = _Walks(channels, rates, start, min(last + OVERLAP, n))
        if not walks.fitters:
            continue
        found = _changes_in(walks, among(walks.places, union(changes, certain)))
        missed = among(walks.places, certain)
        apart = np.abs(missed[:, None] - np.append(found, -n)).min(axis=1)
        if len(found := union(found, missed[apart > CLOSE])):
            walks.refit(found)
        positions, core = walks.places[found], np.arange(max(first - 1, 0), last)
        kept.append(positions[(positions >= first) & (positions < last)])
        for k, fitter, own in walks.each(found):
            if k in drifts:
                likelihood, variance = fitter.solve(own, walks.rates[k])
                moves = np.diff(walks.series[k].values - fitter.residuals, prepend=0.0)
                moves[0], moves[own] = 0.0, likelihood.slope * fitter.walk.gaps[own - 1]
                path = np.interp(core, walks.series[k].positions, np.cumsum(moves))
                drifts[k][core[1:]] = np.diff(path)
                noise[k].append((walks.rates[k], variance, likelihood.slope**2))
    drifting = list(channels)
    for k in (k for k in drifts if noise[k]):
        rate, variance, square = np.mean(noise[k], axis=0).tolist()
        allowance = dataclasses.replace(
            channels[k].allowance,
            drift=np.cumsum(drifts[k], out=drifts[k]),
            rate=rate,
            step=math.sqrt(rate * variance + square),
        )
        sigma = math.sqrt(variance * (1 + rate))
        drifting[k] = channels[k]._replace(allowance=allowance, sigma=sigma)
    return drifting, np.concatenate(kept)
