"""Which channels wander. One channel cannot tell faint steps from a walk, but several can."""

import math

import numpy as np

from ..._default.explain import read
from ..._default.reading import Search
from ..._noise.drift import CERTAIN, LOWEST_KNOWN, SUSPECT, Fitter, rate_beside, residuals_about
from ..._noise.series import Series, Terms, dot, gains, least_spread, pooled
from ..._panel.consensus import price_of
from ..._panel.settle import Settled
from ..._panel.shared import find_axes
from ...kernels.generic.stages import union
from ...kernels.machine.arrays import Floats, Ints, Table
from ...kernels.statistics.whiteness import LEAST

#: Drift is judged on the means of at least this many pieces, of at most this many segments.
PIECES, PER_SEGMENT, MOST_SEGMENTS = 512, 12, 128
#: Against a walk, a change pays ln(e gain) for its level in each channel, and PLACE among them all.
PLACE = 9.0
#: Few channels tell a walk from weak steps poorly, so in d of them it must gain ALONE / d more.
ALONE = 12.0
#: In standard errors, segments slope towards their jumps by 0.07 to 0.15 of those jumps if they
#: were cut into a walk, and by under 0.05 if the jumps are real.
ONWARDS = 0.055
#: Changes that are cut into a shared walk have at least this share of their gains in its direction.
CARRIES = 0.8


def among(places: Ints, changes: Ints) -> Ints:
    """Changes as numbers among some places."""
    numbers = np.unique(np.searchsorted(places, changes))
    return numbers[(numbers > 0) & (numbers < len(places))]


def _evidence(series: Series, changes: Ints, weak: Table, excess: Floats) -> Floats:
    """The penalised -2 ln likelihood of steps, and two sums to regress slopes on weak jumps.

    ``excess`` is what each change gains in all the channels, beyond chance.
    """
    (noise, rss, correlated), n = residuals_about(series, changes), len(series.values)
    levels, sd = pooled(series, np.append(changes, n)), math.sqrt(rss / max(n - len(changes), 1))
    own = gains(levels) / sd**2 * weak
    fees = 1 + np.log(np.maximum(own, 1)) + PLACE * np.minimum(own / np.maximum(excess, 1), 1)
    times = residuals_about(series._replace(values=series.positions.astype(float)), changes)[0]
    spreads = np.sqrt(np.add.reduceat(times**2, [0, *changes]) + 1e-12)
    slopes = np.add.reduceat(noise * times, [0, *changes]) / spreads
    jumps = np.copysign(np.sqrt(own), np.diff(levels["mean"]))
    headings = np.append(jumps, 0) + np.append(0, jumps)
    cost = n * math.log(rss / n) - correlated + np.minimum(fees, own).sum()
    return np.array([cost, dot(slopes, headings) / sd, dot(headings, headings)])


def _drifts_alone(series: Series, n_changes: int) -> bool:
    """Whether the default for the mean of one channel has a drift in place of half the changes."""
    search = Search(Terms(len(series.values)), robust=True, drift=None, periods=())
    found = read(series, series.values, search, tries_plain=False)
    return found.wander is not None and 2 * len(found.odds) <= n_changes


def _walks_win(evidence: Floats, count: int, needed: float) -> bool:
    """From a row for each channel, which is 0 unless it is a suspect among ``count`` series."""
    lead, along, square = evidence.sum(axis=0).tolist()
    # Among many channels some are suspects by chance, so each pays for having been picked.
    picked = max(int(np.count_nonzero(evidence.any(axis=1))), 1)
    fee = 2 * math.log(max(count / picked, 1))
    # The walk wins by its likelihood, or if the segments slope towards their weak jumps.
    sloping = along > max(ONWARDS * square, (2 + fee) * math.sqrt(square))
    return bool(sloping or lead - picked * fee > needed)


def _granted(
    state: Settled, certain: Floats, suspects: Floats, evidence: Floats, count: int
) -> Floats:
    """The rates once the walks have won. A ``certain`` one settles only close calls in the rest."""
    rates, unsure = np.where(suspects > 0, suspects, certain), certain == 0
    if count > 1 and certain.any():
        if not _walks_win(evidence[unsure], count, -CERTAIN * np.count_nonzero(suspects[unsure])):
            rates[unsure] = 0.0
        alone = np.array([channel.drifts for channel in state.panel.channels])
        rates[unsure & alone & (suspects == 0)] = LOWEST_KNOWN
    return rates


def _rates(state: Settled, edges: Ints, pieces: dict[int, Series], insisted: bool) -> Floats:
    """For some numbered series of pieces, within these edges of the fit."""
    d, freedom, firm = state.panel.d, state.panel.setting.kind.freedom, state.firm
    unit = state.penalty / price_of(state.panel, len(edges) - 2) if d == 1 else 1.0
    excess = state.fit.segments.gains / unit - (d - 1) * freedom
    rates, suspects, evidence = np.zeros(d), np.zeros(d), np.zeros((d, 3))
    margin = SUSPECT if insisted else CERTAIN + max(2 * math.log(d), ALONE / d)
    for k, series in pieces.items():
        timed = series.on(state.panel.clock)
        fitter = Fitter(timed, least_spread(series) ** 2)
        changes = among(series.positions, edges[1:-1])
        rates[k] = rate_beside(series, fitter, changes, margin)
        weak = ~np.isin(changes, among(series.positions, firm))
        if weak.any() and (rate := rate_beside(series, fitter, changes[~weak], SUSPECT)):
            owners = np.searchsorted(state.fit.edges, series.positions[changes], side="right") - 2
            suspects[k], evidence[k] = rate, _evidence(timed, changes, weak, excess[owners])
            evidence[k, 0] -= fitter.deviance(changes[~weak], rate)
    if state.shared and len(pieces) > 1:  # the channels' evidence is then not independent
        evidence /= find_axes(state.residuals.sample).variances[-1]
    # In the direction that several share, the caller has found that it carries the weak changes.
    needed = 0.0 if len(pieces) == 1 < d else CERTAIN + ALONE / d
    among_all = _walks_win(evidence, len(pieces), -CERTAIN if insisted else needed)
    if not among_all and len(pieces) == 1 and suspects.any():
        among_all = _drifts_alone(timed, len(edges) - 2)
    return _granted(state, rates, suspects, evidence, len(pieces)) if among_all else rates


def _carries(state: Settled, series: Series) -> bool:
    """Whether one series alone gains about what the weak changes do in all the channels."""
    weak = ~np.isin(state.fit.edges[1:-1], state.firm)
    changes = among(series.positions, state.fit.edges[1:-1])
    own = gains(pooled(series, np.append(changes, len(series.values))))
    chance = (state.panel.d - 1) * state.panel.setting.kind.freedom
    excess = np.sum(state.fit.segments.gains[:-1][weak] - chance)
    variance = residuals_about(series, changes)[1] / len(series.values)
    return bool(own.sum() >= CARRIES * excess * variance)


def wandering_rates(state: Settled, insisted: bool) -> Floats:
    """For each channel the rate of its walk, or 0 if these steps will do."""
    first = max(len(state.fit.edges) - MOST_SEGMENTS, 0) // 2
    edges, d, stages = state.fit.edges[first:][:MOST_SEGMENTS], state.panel.d, state.panel.stages()
    step = -(-(edges[-1] - edges[0]) // max(PIECES, PER_SEGMENT * len(edges)))
    cuts = union(edges, np.arange(edges[0], edges[-1], step))
    middles, pieces, noise = (cuts[1:] + cuts[:-1]) // 2, {}, np.zeros((len(cuts) - 1, d))
    for k, own in enumerate(state.panel.parameters(stages.measure(cuts), stages)):
        if len(seen := np.flatnonzero(own["count"])) >= LEAST:
            means = Series(own["mean"][seen], own["weight"][seen], middles[seen])
            pieces[k] = state.linearised(k, means)
            noise[seen, k] = residuals_about(pieces[k], among(middles[seen], state.firm))[0]
    rates = _rates(state, edges, pieces, insisted)
    # A walk that they share can be too faint in each, or in some.
    if d > 1 and (axes := find_axes(noise)).is_shared:
        lengths, direction = np.diff(cuts) * 1.0, axes.directions[:, -1]
        main = Series(noise / axes.scales @ direction / np.sqrt(lengths), lengths, middles)
        loaded = (rates == 0) & (direction**2 > 0.2 / d) & noise.any(axis=0)
        loaded &= _carries(state, main)
        rates[loaded] = _rates(state, edges, {0: main}, insisted)[0] * direction[loaded] ** 2
    return rates
