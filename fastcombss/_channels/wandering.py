"""Which channels wander. One channel cannot tell faint steps from a walk, but several can."""

import math
from collections.abc import Sequence

import numpy as np

from .._noise.drift import Fitter
from .._noise.series import Series, about_means, dot, least_spread, pooled
from ..kernels.generic.stages import union
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.doubts import LEAST
from .channel import Channel
from .shared import find_axes
from .steps import Steps

#: Drift is judged on the means of at least this many pieces, of at most this many segments.
PIECES, PER_SEGMENT, MOST_SEGMENTS = 512, 12, 128
#: A walk must raise 2 ln likelihood by MARGIN + 2 ln d, and by MISSED for each change, as steps
#: that were too faint to find do so too. If the caller asks for drift, INSISTED will do.
MARGIN, MISSED, INSISTED = 8.0, 2.0, 4.0
#: In standard errors, segments slope towards their jumps by 0.07 to 0.15 of those jumps if they
#: were cut into a walk, and by under 0.05 if the jumps are real.
ONWARDS = 0.055
#: That tells little if one series CARRIES this share of the changes. Against a walk, it then pays
#: LEVEL for each, and its share of PLACE.
CARRIES, LEVEL, PLACE = 0.35, 2.3, 12.0


def among(places: Ints, changes: Ints) -> Ints:
    """Changes as numbers among some places."""
    numbers = np.unique(np.searchsorted(places, changes))
    return numbers[(numbers > 0) & (numbers < len(places))]


def _residuals(series: Series, changes: Ints) -> Floats:
    return series.standardised(about_means(series, np.append(changes, len(series.values))))


def _rate(series: Series, changes: Ints, margin: float) -> float:
    """That of a sloping walk beside these changes, or 0 if white or AR(1) noise does as well."""
    n, noise = len(series.values), _residuals(series, changes)
    rss, least = dot(noise, noise), least_spread(series) ** 2
    if n < max(LEAST, 2 * len(changes)) or rss <= n * least:
        return 0.0
    fitter = Fitter(series, least)
    rate = fitter.best_rate(changes, None)
    (level, variance), (walk, _) = (fitter.restricted(changes, each) for each in (0.0, rate))
    correlated = -n * math.log1p(-(min(max(dot(noise[1:], noise[:-1]) / rss, 0.0), 0.9) ** 2))
    freedom = n - 2 - len(changes)
    advantage = level - walk + freedom * math.log(rss / freedom / variance)  # the slope's, too
    return rate if advantage - max(correlated - 4, 0) > margin + MISSED * len(changes) else 0.0


def _steps_cost(noise: Floats) -> float:
    """-2 ln likelihood of white or AR(1) noise."""
    n, rss = len(noise), dot(noise, noise) + 1e-300
    unexplained = max(1 - max(dot(noise[1:], noise[:-1]) / rss, 0.0) ** 2, 1e-12)
    return n * math.log(rss / n) + min(n * math.log(unexplained) + 2 * math.log(n), 0.0)


def _scores(series: Series, changes: Ints) -> tuple[Floats, Floats]:
    """The jump at each change and the slope in each segment, in standard errors."""
    stops, noise = np.append(changes, len(series.values)), _residuals(series, changes)
    if not (rss := dot(noise, noise)) > 0 or len(noise) < 2 * len(stops):
        return np.zeros(len(changes)), np.zeros(len(stops))
    starts, levels = np.append(0, changes), pooled(series, stops)
    times = _residuals(series._replace(values=series.positions.astype(float)), changes)
    spreads = np.maximum(np.sqrt(np.add.reduceat(times * times, starts)), 1e-6)
    jumps = np.diff(levels["mean"]) / np.sqrt(1 / levels["weight"][1:] + 1 / levels["weight"][:-1])
    sd = math.sqrt(rss / (len(noise) - len(stops)))
    return jumps / sd, np.add.reduceat(noise * times, starts) / spreads / sd


class _Suspect:
    """One series of pieces, with the changes as numbers among them."""

    def __init__(self, series: Series, starts: Ints, edges: Ints, steps: Steps) -> None:
        self.series, self.changes = series, among(starts, edges[1:-1])
        self.firm = np.intersect1d(self.changes, among(starts, steps.firm))
        jumps, slopes = _scores(series, self.changes)
        weak = ~np.isin(self.changes, self.firm)
        headings = np.append(jumps * weak, 0) + np.append(0, jumps * weak)
        #: Sums for the regression of the slopes on the weak jumps.
        self.onwards = np.array([dot(slopes, headings), dot(headings, headings)])
        owners = np.searchsorted(steps.fit.edges, starts[self.changes[weak]], side="right") - 2
        excess = steps.fit.segments.gains[owners] - steps.usual
        #: How much of each weak change is its own.
        self.shares = np.minimum(jumps[weak] ** 2 / np.maximum(excess, 1.0), 1.0)

    def _prefers_walk(self) -> bool:
        """Whether it makes the weak changes nearly alone, and a walk would do better."""
        if not len(self.shares) or self.shares.mean() < CARRIES:
            return False
        fitter = Fitter(self.series, least_spread(self.series) ** 2)
        walk = fitter.deviance(self.firm, fitter.best_rate(self.firm, None))
        steps = _steps_cost(_residuals(self.series, self.changes))
        return bool(steps + np.sum(LEVEL + PLACE * self.shares) - walk > INSISTED)

    def rate(self, blunt: bool, margin: float) -> float:
        """That of its walk, or 0. If the weak changes are ``blunt``, they count as drift."""
        if blunt or self._prefers_walk():
            return _rate(self.series, self.firm, INSISTED)
        return _rate(self.series, self.changes, margin)


def wandering_rates(channels: Sequence[Channel], steps: Steps, insisted: bool) -> Floats:
    """For each channel the rate of its walk, or 0 if these steps will do."""
    first = max(len(steps.fit.edges) - MOST_SEGMENTS, 0) // 2
    edges, d = steps.fit.edges[first : first + MOST_SEGMENTS], len(channels)
    step = -(-(edges[-1] - edges[0]) // max(PIECES, PER_SEGMENT * len(edges)))
    cuts = union(edges, np.arange(edges[0], edges[-1], step))
    starts, middles, suspects = cuts[:-1], (cuts[1:] + cuts[:-1]) // 2, {}
    rates, residuals = np.zeros(d), np.zeros((len(starts), d))
    for k, channel in enumerate(channels):
        sizes, means, _ = channel.measure(cuts)
        if len(seen := np.flatnonzero(sizes)) >= LEAST:
            series = Series(means[seen], sizes[seen], middles[seen])
            suspects[k] = _Suspect(series, starts[seen], edges, steps)
            residuals[seen, k] = _residuals(series, suspects[k].firm)
    along, square = sum((suspect.onwards for suspect in suspects.values()), np.zeros(2))
    blunt = bool(along > max(ONWARDS * square, 2 * math.sqrt(square)))
    margin = INSISTED if insisted else MARGIN + 2 * math.log(d)
    for k, suspect in suspects.items():
        rates[k] = suspect.rate(blunt, margin)
    # A walk that they share can be too faint in each, or in some.
    if suspects and (axes := find_axes(residuals)).is_shared:
        lengths, direction = np.diff(cuts).astype(float), axes.directions[:, -1]
        main = Series(residuals / axes.scales @ direction / np.sqrt(lengths), lengths, middles)
        loaded = (rates == 0) & (direction**2 > 0.2 / d) & residuals.any(axis=0)
        rate = _Suspect(main, starts, edges, steps).rate(blunt, margin)
        rates[loaded] = rate * direction[loaded] ** 2
    return rates
