"""Which chain describes a series: one that the caller asks for, or one that is plain to see."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._input.options import MOST_LEVELS
from ..._noise.clusters import LEAST_VISITS, VISITS_EACH, clustered, k_means
from ..._noise.series import (
    Engine,
    Series,
    Terms,
    about_means,
    dot,
    lengths,
    measure,
    moves_in,
    pooled,
)
from ...kernels.machine.arrays import Floats
from ..chain import Chain, climbed, innovations, kurtosis, starting
from ..reading import Reading, Search
from .baseline import first_guess
from .fitting import SHARP, Fitted, grown, settled, sharpness
from .peaks import noise_in, peaks

#: A jump of so many sds is placed well enough to show whether its edge is sharp.
CLEAR = 4.0
#: Untold, levels lie so many sds apart; their noise has at most this kurtosis and this share of
#: spikes, and differs at most so many times.
PLAIN_GAP, PLAIN_KURTOSIS, PLAIN_STRAY, PLAIN_RATIO = 2.6, 1.0, 0.01, 4.0
#: They are sought in at least so many points, whose level moves in one step at most this share as
#: far as in four, in the mean square.
LEAST_POINTS, LASTING = 200, 0.85
#: Its moves have at most this correlation, as a smooth signal passes through any levels.
SMOOTH = 0.1
#: And they find this many times the changes that the network does.
MORE = 1.1
#: A glance at them takes so many rounds of the fit, and loosens each of those bounds.
GLANCE, SLACK = 3, 1.18
#: To count levels, a chain is grown from each of these numbers of groups of segments.
FIRST_COUNTS = (2, 3, 5)


def _behind_filter(series: Series, base: Reading, chain: Chain) -> Chain:
    """With the ``rise`` and the ``memory`` of the network's edges, if those are smeared."""
    if len(stops := base.stops) < 3 or (sharp := sharpness(series.values, stops)) > SHARP:
        return chain
    moves, jumps = moves_in(series.values), np.abs(moves_in(pooled(series, stops)["mean"]))
    if dot(moves[1:], moves[:-1]) < 0 and np.median(jumps) * series.mean_root < CLEAR * base.sigma:
        return chain  # they only seem so, as they were not placed well
    noise, rise = about_means(base.cleaned, stops)[: 1 << 13], 1.3 / max(sharp, 0.02)
    echoes = [
        dot(noise[lag:], noise[:-lag]) for lag in range(1, min(int(2 * rise) + 2, len(noise)))
    ]
    memory = 1 + 2 * float(np.max(np.cumsum(echoes), initial=0)) / (dot(noise, noise) + 1e-300)
    return chain._replace(rise=rise, memory=memory, sds=np.maximum(chain.sds, base.sigma))


def _grouped(net: Series, base: Reading, k: int, sd: float) -> Iterator[Chain]:
    """Starts of k levels, from groups of rough segments and of the network's."""
    n, tame = len(net.values), np.clip(net.values, *np.quantile(net.values, [0.001, 0.999]))
    rough = Engine(net._replace(values=tame), Terms(n)).at(6 * sd**2)
    for segments in (rough, measure(net, base.stops)):
        weights = np.sqrt(segments["weight"]) / np.where(lengths(segments["stop"]) > 1, 1, 30)
        *_, means = itertools.islice(k_means(segments["mean"], weights), k)
        if len(means) == k or segments is rough:
            spare = means[-1] + (np.ptp(means) + 3 * sd) * np.arange(1, k + 1 - len(means))
            yield starting(np.append(means, spare), sd, n / len(segments))


class _Trials:
    """Fits to a series from several starts, on one guess at its baseline."""

    def __init__(
        self, series: Series, base: Reading, search: Search, sd: float, guess: Floats | None
    ) -> None:
        self.series, self.base, self.search, self.guess = series, base, search, guess
        self.net = series if guess is None else series.less(guess)
        self.tops, sd = peaks(self.net.values, sd)
        self.sd = sd * series.mean_root
        self.shape = _behind_filter(series, base, starting(np.zeros(1), self.sd, 1.0))

    def _fit(self, start: Chain) -> Fitted:
        sds, rise, memory = (
            np.maximum(start.sds, self.shape.sds[0]),
            self.shape.rise,
            self.shape.memory,
        )
        start = start._replace(sds=sds, rise=rise, memory=memory)
        return settled(self.series, start, self.guess, self.search)

    def _grown(self, start: Chain, most: int) -> Fitted:
        return grown(self.series, self._fit(start), self.search, most)

    def _from_peaks(self, most: int) -> list[Fitted]:
        usable = 2 <= len(self.tops) <= most and not self.shape.rise
        return [self._grown(starting(self.tops, self.sd, 10.0), most)] if usable else []

    def with_count(self, k: int) -> Fitted:
        """The best with so many levels."""
        fits = [own for own in self._from_peaks(k) if own.k == k]
        fits += map(self._fit, _grouped(self.net, self.base, k, self.sd))
        return min(fits, key=lambda own: (not own.is_sound, own.cost))

    def counted(self) -> Fitted:
        """The best with any number."""
        net, base, most = self.net, self.base, min(MOST_LEVELS, len(self.net.values) // 4)
        sound = [own for own in self._from_peaks(most) if own.is_sound]
        for k in () if self.shape.rise else FIRST_COUNTS:
            if max((own.k for own in sound), default=0) < k <= most:
                own = self._grown(next(_grouped(net, base, k, self.sd)), most)
                sound += [own] * own.is_sound
        # The network's segments need not recur, and behind a filter only they can be believed.
        levels = clustered(measure(net, base.stops), base.penalty, MOST_LEVELS)[0]
        firm = self._fit(starting(levels, self.sd, len(net.values) / len(base.stops)))
        gap = moves_in(firm.chain.levels).min(initial=np.inf) * net.mean_root
        is_crowded = sound and gap < firm.chain.sds.min()
        return min(sound if is_crowded else [firm, *sound], key=lambda own: own.cost)

    def best(self, levels: bool | int | None) -> Fitted:
        """That for the caller's argument."""
        return self.counted() if levels is True else self.with_count(int(levels or 1))


def asked(series: Series, base: Reading, search: Search) -> Fitted:
    """The chain of ``search.levels`` levels, or of as many as fit best."""
    least = max(base.sigma / series.mean_root / 3, 1e-9 * np.ptp(series.values), 1e-100)
    sd = max(noise_in(series.values), least)
    guess = None if search.drift is False else first_guess(series, base.stops, sd)
    still = _Trials(series, base, search, sd, None)
    if guess is None:
        return still.best(search.levels)
    drifting = _Trials(series, base, search, sd, guess).best(search.levels)
    # Without a baseline, more levels could only follow the drift.
    rival = still.best(drifting.k if drifting.is_sound else search.levels)
    return min(rival, drifting, key=lambda own: own.cost)


def _is_plain(fitted: Fitted, least: float, min_size: int, slack: float = 1.0) -> bool:
    """Whether it has so many visits, to levels that no one could miss. ``slack`` loosens that."""
    (chain, found), k = fitted.merged, fitted.k
    gaps = moves_in(chain.means) / np.median(chain.sds) * fitted.net.mean_root
    apart = (
        gaps.min() * slack > PLAIN_GAP and chain.sds.max() < slack * PLAIN_RATIO * chain.sds.min()
    )
    if not apart or chain.stray > slack**6 * PLAIN_STRAY or chain.dwells.min() <= min_size:
        return False
    near, far = moves_in(levels := chain.means[found.path]), levels[4:] - levels[:-4]
    # Noise that has two modes leaves its level as often in one step as in four.
    lasting = dot(near, near) < LASTING * dot(far, far)
    if not lasting or slack * (np.count_nonzero(near) + 1) < max(
        LEAST_VISITS, VISITS_EACH * k, least
    ):
        return False
    # Levels before a lasting change and others after it do not all lead to each other.
    connected = np.linalg.matrix_power((found.counts > 0.5) + np.eye(k), k).all()
    regular = kurtosis(innovations(fitted.net, chain, found)) < slack**3 * PLAIN_KURTOSIS
    return bool(connected and regular and fitted.is_sound)


def _from_peaks(
    series: Series, guess: Floats | None, sd: float, least: float, search: Search
) -> Fitted | None:
    """A plain chain with so many visits. A glance rules out most signals before a full fit."""
    net, min_size = series if guess is None else series.less(guess), search.terms.min_size
    tops, sd = peaks(net.values, sd)
    if not 2 <= len(tops) <= MOST_LEVELS // 2:
        return None
    start = starting(tops, sd * series.mean_root, 10.0)
    if not _is_plain(
        Fitted(*climbed(net, start, search.terms.sigma, GLANCE), net), least, min_size, SLACK
    ):
        return None
    if not _is_plain(fitted := settled(series, start, guess, search), least, min_size, SLACK):
        return None
    # Growth may split a level into twins, which are not plain. On a drift, that is a warning.
    both = [grown(series, fitted, search, MOST_LEVELS // 2), *[fitted] * (fitted.net is series)]
    return next((own for own in both if _is_plain(own, least, min_size)), None)


def plain_to_see(series: Series, recorded: Floats, base: Reading, search: Search) -> Fitted | None:
    """The chain, if it leaves plain noise and finds visits that were too brief for the network."""
    values, stops = series.values, base.stops[np.append(base.odds >= 0, True)]
    likely, ties = len(stops) - 1, int(np.count_nonzero(recorded[1:] == recorded[:-1]))
    moves = moves_in(values)
    is_smooth = dot(moves[1:], moves[:-1]) > SMOOTH * dot(moves, moves)
    if len(values) < max(LEAST_POINTS, 10 * ties) or is_smooth or not (sd := noise_in(values)):
        return None
    found = _from_peaks(series, None, sd, MORE * likely + 3, search)
    may_drift = base.wander or (search.drift is not False and likely >= LEAST_VISITS)
    if found or not may_drift or (guess := first_guess(series, stops, sd)) is None:
        return found
    return _from_peaks(series, guess, sd, 0.9 * likely, search)  # no segments show such levels
