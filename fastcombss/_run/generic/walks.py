"""Drift: a walk in each channel that wanders, and the changes that stand out from all of them."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ..._input.options import Plan
from ..._input.source import NOWHERE
from ..._models.channel import Channel
from ..._models.family import mean_weight
from ..._noise.drift import JUMP_ENTRY, LOWEST_KNOWN, Fitter, usual_gap
from ..._noise.odds import STEEPNESS
from ..._noise.series import Series, least_spread
from ..._panel.evidence import bounds, scores
from ..._panel.settle import Settled
from ..._panel.shared import find_axes
from ...kernels.generic.stages import union
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.relaxation.walk import choose_jumps
from .wandering import among, wandering_rates

#: Heavy tails seldom strike many channels at once, so the entry fee of a jump falls, down to this.
LEAST_ENTRY = 4.0
#: Walks are fitted in windows of about this many values, each with a margin.
VALUES, LEAST_WINDOW, OVERLAP = 1 << 17, 4096, 1000
#: A channel that does not wander is given this rate.
STILL = 1e-14
#: Changes this close are the same one.
SAME = 3
MOST_ROUNDS = 8


def _decorrelated(roots: Floats) -> Floats:
    """Rows of z-scores, with the directions in which they move together shrunk to variance 1."""
    sample = roots[:: 1 + len(roots) // 4096].copy()
    # Rows are cut to a usual length, or a change would pass for noise in its own direction.
    lengths = np.linalg.norm(sample, axis=1)
    sample *= np.minimum(1.5 * np.median(lengths) / np.maximum(lengths, 1e-300), 1)[:, None]
    axes = find_axes(sample)
    shared = axes.variances > axes.edge
    directions, shrunk = axes.directions[:, shared], 1 - axes.variances[shared] ** -0.5
    return roots - roots @ directions * shrunk @ directions.T


class _Walks:
    """A stretch of all the channels. The rate is 0 for one that does not wander."""

    def __init__(self, state: Settled, rates: Floats, start: int, stop: int) -> None:
        self.state = state
        self.rates = rates.copy()
        self.least_rates = np.minimum(rates / 2, LOWEST_KNOWN)
        self.places = start + np.flatnonzero(~np.isnan(state.panel.values[start:stop]).all(axis=1))
        self.series: dict[int, Series] = {}
        for k, family in enumerate(state.panel.families):
            seen = self.places[~np.isnan(family.values[self.places])]
            if len(seen) > 2 and np.ptp(family.values[seen]) > 0:
                weights = None if family.weights is None else family.weights[seen]
                self.series[k] = state.linearised(k, Series(family.values[seen], weights, seen))
        clock, each = state.panel.clock, self.series.items()
        self.fitters = {k: Fitter(own.on(clock), least_spread(own) ** 2) for k, own in each}

    def each(self, changes: Ints) -> Iterator[tuple[int, Fitter, Ints]]:
        """Each channel's number, its fitter, and the changes among its own points."""
        for k, fitter in self.fitters.items():
            yield k, fitter, among(self.series[k].positions, self.places[changes])

    def refit(self, changes: Ints) -> int:
        """Fit the rates to these changes, and return the reach of the slowest walk."""
        reach = 0.0
        for k, fitter, own in self.each(changes):
            if rate := self.rates[k]:
                near = min(max(rate, 1 / fitter.n**2), 100.0)
                self.rates[k] = max(fitter.best_rate(own, near), self.least_rates[k])
                reach = max(reach, fitter.reach(self.rates[k]))
        return int(min(reach, len(self.places))) + 2

    def gains(self, changes: Ints) -> Floats:
        """Of a jump at each boundary in each channel, with what they share evened out."""
        roots = np.zeros((len(self.places) - 1, len(self.fitters)))
        for column, (k, fitter, own) in enumerate(self.each(changes)):
            _, variance = fitter.solve(own, self.rates[k] or STILL)
            variance *= self.state.panel.channels[k].margin
            # The sweeps give the square of each jump's z-score. Its sign is that of the residuals
            # after the boundary, or at a change that of the jump which was fitted.
            signs = -np.cumsum(fitter.residuals[:-1] / fitter.walk.variances[:-1])
            signs[own - 1] = np.diff(fitter.residuals)[own - 1] - fitter.walk.differences[own - 1]
            sizes = np.sqrt(fitter.gains / max(variance, fitter.usual_gain(variance)))
            ends = np.searchsorted(self.places, self.series[k].positions)
            signed = np.copysign(np.minimum(sizes, 1e8), signs)
            roots[ends[0] : ends[-1], column] = np.repeat(signed, np.diff(ends))
        return _decorrelated(roots) ** 2

    def search(self, changes: Ints, allowed: Ints | None, least_odds: float) -> Ints:
        """From some changes to those that pay; or to these and any ``allowed`` ones that pay."""
        d, n = len(self.fitters), len(self.places)
        tries = self.state.panel.n if allowed is None else len(allowed) + 1
        price = 2 * math.log(tries) + max(JUMP_ENTRY / d, LEAST_ENTRY)
        tests = bounds(d, max(price + least_odds / STEEPNESS, price / 3))
        fixed = NOWHERE if allowed is None else changes
        factors = 1 if allowed is None else np.isin(np.arange(1, n), among(self.places, allowed))
        for _ in range(MOST_ROUNDS):
            reach = self.refit(changes)
            free = np.zeros(n - 1, np.uint8)
            room = np.empty(n, np.int64)
            free[changes - 1] = 1
            gains = scores(self.gains(changes), *tests).max(axis=0) * factors
            gains[fixed - 1] = np.inf
            before, changes = changes, room[: choose_jumps(gains, free, tests[1][0], reach, room)]
            if np.array_equal(changes, before):
                break
        return changes


def drifting(
    state: Settled,
    rates: Floats,
    certain: Ints,
    allowed: Ints | None = None,
    least_odds: float = 0.0,
) -> list[Channel]:
    """The search starts from the firm changes, and keeps ``certain`` ones that it misses.

    If only some places are ``allowed``, the certain ones stay exactly where they are.
    """
    n, size = state.panel.n, max(VALUES // state.panel.d, LEAST_WINDOW)
    drifts = {k: np.zeros(n) for k in np.flatnonzero(rates).tolist()}
    noise: dict[int, list[tuple[float, float, float]]] = {k: [] for k in drifts}
    kept, channels = [NOWHERE], list(state.panel.channels)
    for first in range(0, n, size):
        start, last = max(min(first - OVERLAP, n - size), 0), min(first + size, n)
        if not (walks := _Walks(state, rates, start, min(last + OVERLAP, n))).fitters:
            continue
        found = walks.search(among(walks.places, union(state.firm, certain)), allowed, least_odds)
        missed = among(walks.places, certain)
        found = union(found, missed[np.abs(missed[:, None] - np.append(found, -n)).min(1) > SAME])
        walks.refit(found)
        positions, core = walks.places[found], np.arange(max(first - 1, 0), last)
        kept.append(positions[(positions >= first) & (positions < last)])
        for k, fitter, own in (each for each in walks.each(found) if each[0] in drifts):
            likelihood, variance = fitter.solve(own, walks.rates[k])
            # The drift makes every move of the fitted level, but at a change only its slope.
            moves = np.diff(walks.series[k].values - fitter.residuals, prepend=0.0)
            moves[0], moves[own] = 0.0, likelihood.slope * fitter.walk.gaps[own - 1]
            path = np.interp(core, walks.series[k].positions, np.cumsum(moves))
            drifts[k][core[1:]] = np.diff(path)
            gap = 1.0 if state.panel.clock is None else usual_gap(fitter.walk.gaps)
            noise[k].append((walks.rates[k] * gap, variance, (likelihood.slope * gap) ** 2))
    for k in (k for k in drifts if noise[k]):
        rate, variance, square = np.mean(noise[k], axis=0).tolist()
        path, step = np.cumsum(drifts[k], out=drifts[k]), math.sqrt(rate * variance + square)
        channels[k] = channels[k]._replace(
            allowance=dataclasses.replace(channels[k].allowance, drift=path, rate=rate, step=step),
            sigma=math.sqrt(variance * (1 + rate) * mean_weight(state.residuals.parameters[k])),
            changes=np.concatenate(kept),
        )
    return channels


def with_drift(state: Settled, plan: Plan) -> Settled:
    """It is sought unless all the changes are firm, and leave plain noise."""
    channels = state.panel.channels
    if plan.drift is False or state.panel.setting.kind.slopes:
        return state
    weak, read = len(state.firm) < state.fit.n_changes, [c.allowance.sought_drift for c in channels]
    if not (plan.drift or weak or any(read) or any(state.echoes)):
        return state
    rates = wandering_rates(state, bool(plan.drift))
    changed = np.array([len(c.changes) > 0 for c in channels])
    # A channel that showed firm changes alone, and no drift, is believed.
    rates[changed & ~np.array([channel.drifts for channel in channels])] = 0.0
    if 2 * np.count_nonzero(rates) > len(rates):  # then a slope in the others is no step either
        rates[~changed] = np.maximum(rates[~changed], LOWEST_KNOWN)
    certain = union(NOWHERE, *(channel.changes for channel in channels if channel.drifts))
    return state.again(drifting(state, rates, certain)) if rates.any() else state
