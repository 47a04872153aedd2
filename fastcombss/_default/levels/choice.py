"""Which chain describes a series: one of the levels that the caller asks for, or one that is plain to see."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._input.options import MOST_LEVELS
from ..._noise.clusters import LEAST_VISITS, MOST_PLAIN, VISITS_EACH, clustered, k_means, nearest
from ..._noise.drift import Wander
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
    quantile,
)
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.statistics.noise import MEDIAN_STEP
from ..reading import Reading, Search
from .baseline import aligned, drift_under, first_guess
from .chain import (
    Chain,
    Posterior,
    fit_chain,
    innovations,
    kurtosis,
    posterior,
    starting,
    with_moves,
)
from .visits import rated_changes, visits_in

#: An edge is sharp if it makes this share of its jump in one step.
SHARP = 0.6
#: A jump of so many sds is placed well enough to show that.
CLEAR = 4.0
#: Adjacent levels differ by so many errors of the mean of a visit.
DISTINCT = 3.0
#: Untold, levels lie so many sds apart; their noise has at most this kurtosis and this share of
#: spikes, and differs at most so many times.
PLAIN_GAP, PLAIN_KURTOSIS, PLAIN_STRAY, PLAIN_RATIO = 3.0, 1.0, 0.01, 3.0
#: They are sought in at least so many points, whose level changes in one step at most this share as
#: often as in four.
LEAST_POINTS, LASTING = 200, 0.85
#: And they find this many times the changes that the network does.
MORE = 1.1
#: The baseline and the levels are fitted by turns, at most this often.
MOST_TURNS = 4


class Fitted(NamedTuple):
    """A chain on a baseline."""

    chain: Chain
    found: Posterior
    net: Series  #: the series less the baseline
    wander: Wander | None = None

    @property
    def cost(self) -> float:
        """The Bayesian information criterion, in which only a move that is made is a parameter."""
        k, counts = len(self.chain.means), self.found.counts
        moves = np.log1p(counts).sum() - np.log1p(counts.diagonal()).sum()
        n = len(self.net.values)
        # A walk is smoothed over about 2 / sqrt(rate) points, and each such stretch has a parameter.
        walk = n * min(math.sqrt(self.wander.rate), 1.0) + 2 * math.log(n) if self.wander else 0.0
        return float(2 * k * math.log(n) + walk + moves - 2 * self.found.log_likelihood)


def _noise(values: Floats) -> float:
    """Its sd if it is white, from the quieter moves: up to half of them may be changes."""
    moves = np.abs(moves_in(values))
    return min(quantile(moves, 0.25) / 0.451, quantile(moves, 0.5) / MEDIAN_STEP)


def peaks(values: Floats, sd: float) -> Floats:
    """Those of the histogram of the means of two neighbours that agree, each with a clear dip beside it."""
    calm = np.abs(moves_in(values)) < 2 * sd
    means = (values[1:] + values[:-1])[calm] / 2
    if len(means) < LEAST_VISITS or not 3 * sd < np.ptp(means) < 2000 * sd:
        return np.empty(0)
    low, width = means.min() - 2 * sd, sd / 4
    counts = np.bincount(
        ((means - low) / width).astype(np.int64), minlength=int(np.ptp(means) / width) + 16
    )
    # The root of a count has the sd 1 / 2.
    roots, found = np.sqrt(np.convolve(counts, [0.5, 1, 1, 1, 0.5], "same")), []
    top = dip = 0
    for k, root in enumerate(roots.tolist()):
        if (
            roots[top] - root > 1.5 + 0.1 * roots[top]
            and roots[top] - roots[dip] > 1.5 + 0.1 * roots[top]
            and top > dip
        ):
            found.append(top)
            top = dip = k
        top, dip = (k, k) if root < roots[dip] else (k, dip) if root > roots[top] else (top, dip)
    return low + width * (np.array(found) + 0.5)  # type: ignore[no-any-return]


def _settled(series: Series, start: Chain, guess: Floats | None, search: Search) -> Fitted:
    """The fit from this start, and from this guess at the baseline."""
    net, wander = series if guess is None else series.less(guess), None
    chain, found = fit_chain(
        net, start if search.robust else start._replace(stray=0.0), search.terms.sigma
    )
    for _ in range(0 if search.drift is False else MOST_TURNS):
        wander = drift_under(series, net.values, chain, found, bool(search.drift))
        if wander is None and net is series:
            break
        before, net = found.log_likelihood, series.less(wander.drift) if wander else series
        chain, found = fit_chain(net, chain, search.terms.sigma)
        if found.log_likelihood - before < 1 + len(net.values) / 1000:
            break
    return Fitted(chain, found, net, wander)


def _sharpness(values: Floats, stops: Ints) -> float:
    """The share of its jump that an edge makes in one step."""
    jumps = moves_in(pooled(Series(values, None, stops), stops)["mean"])
    steps = (values[stops[:-1]] - values[stops[:-1] - 1]) * np.sign(jumps)
    return float(steps.sum() / (np.abs(jumps).sum() + 1e-300))


def _is_sound(fitted: Fitted) -> bool:
    """Whether its levels are distinct, are left by jumps, and are each entered again."""
    chain, (stops, levels) = fitted.chain, visits_in(fitted.found.path)
    visits = np.bincount(levels, minlength=len(chain.means))
    spiky = (chain.dwells < 1.2) & (chain.sds > PLAIN_RATIO / 2 * chain.sds.min())
    if visits.min() < 2 or spiky.any():
        return False
    errors = chain.sds * np.sqrt(np.minimum((1 + chain.rho) / (1 - chain.rho) / chain.dwells, 1.0))
    gaps = moves_in(chain.means) / np.maximum(errors[1:], errors[:-1]) * fitted.net.mean_root
    return bool(
        gaps.min() > DISTINCT and (chain.rise or _sharpness(fitted.net.values, stops) > SHARP)
    )


def _behind_filter(series: Series, base: Reading, chain: Chain) -> Chain:
    """With the ``rise`` and the ``memory`` of the edges that the network has found, if they are smeared."""
    if len(stops := base.stops) < 3 or (sharpness := _sharpness(series.values, stops)) > SHARP:
        return chain
    moves, jumps = moves_in(series.values), np.abs(moves_in(pooled(series, stops)["mean"]))
    if dot(moves[1:], moves[:-1]) < 0 and np.median(jumps) * series.mean_root < CLEAR * base.sigma:
        return chain  # they only seem so, as they were not placed well
    noise, rise = about_means(base.cleaned, stops)[: 1 << 13], 1.3 / max(sharpness, 0.02)
    echoes = [
        dot(noise[lag:], noise[:-lag]) for lag in range(1, min(int(2 * rise) + 2, len(noise)))
    ]
    memory = 1 + 2 * float(np.max(np.cumsum(echoes), initial=0)) / (dot(noise, noise) + 1e-300)
    return chain._replace(rise=rise, memory=memory, sds=np.maximum(chain.sds, base.sigma))


def _starts(net: Series, base: Reading, k: int, sd: float) -> Iterator[tuple[Floats, float]]:
    """Levels and a dwell: from the peaks of the histogram, and from groups of rough and firm segments."""
    n, tame = len(net.values), np.clip(net.values, *np.quantile(net.values, [0.001, 0.999]))
    if len(found := peaks(net.values, sd)) == k:
        yield found, 10.0
    rough = Engine(net._replace(values=tame), Terms(n)).at(6 * (sd * net.mean_root) ** 2)
    for segments in (rough, measure(net, base.stops)):
        weights = np.sqrt(segments["weight"]) / np.where(lengths(segments["stop"]) > 1, 1, 30)
        *_, means = itertools.islice(k_means(segments["mean"], weights), k)
        if len(means) == k or segments is rough:
            spare = means[-1] + (np.ptp(means) + 3 * sd) * np.arange(1, k + 1 - len(means))
            yield np.append(means, spare), n / len(segments)


def _on_guess(
    series: Series, base: Reading, search: Search, sd: float, guess: Floats | None
) -> Fitted:
    net = series if guess is None else series.less(guess)
    shape = _behind_filter(series, base, starting(np.zeros(1), sd * series.mean_root, 1.0))

    def fit(means: Floats, dwell: float) -> Fitted:
        start = starting(means, shape.sds[0], dwell)._replace(rise=shape.rise, memory=shape.memory)
        return _settled(series, start, guess, search)

    def best(k: int) -> Fitted:
        return min((fit(*start) for start in _starts(net, base, k, sd)), key=lambda own: own.cost)

    if search.levels is not True:
        return best(int(search.levels or 1))
    # The network's segments need not recur, and behind a filter only they can be believed.
    levels = clustered(measure(net, base.stops), base.penalty, MOST_LEVELS)[0]
    chosen, failures = fit(levels, len(net.values) / len(base.stops)), 0
    for k in () if shape.rise else range(2, min(MOST_LEVELS, len(net.values) // 4) + 1):
        trial = best(k)
        better = trial.cost < chosen.cost and _is_sound(trial)
        chosen, failures = trial if better else chosen, 0 if better else failures + 1
        if failures >= 2 and k > min(len(chosen.chain.means), MOST_PLAIN):
            break
    return chosen


def asked(series: Series, base: Reading, search: Search) -> Fitted:
    """The chain of ``search.levels`` levels, or of as many as fit best."""
    sd = max(
        _noise(series.values),
        base.sigma / series.mean_root / 3,
        1e-9 * np.ptp(series.values),
        1e-100,
    )
    guess = None if search.drift is False else first_guess(series, base.stops, sd)
    if guess is None:
        return _on_guess(series, base, search, sd, None)
    drifting = _on_guess(series, base, search, sd, guess)
    # Without a baseline, more levels could only follow the drift.
    count = search._replace(
        levels=search.levels
        if len(drifting.chain.means) < 2 or search.levels is not True
        else len(drifting.chain.means)
    )
    return min(_on_guess(series, base, count, sd, None), drifting, key=lambda own: own.cost)


def _moves_among(values: Floats, found: Floats, sd: float, least: float) -> int:
    """How often the nearest of these peaks changes; or 0 if that already rules out plain levels."""
    labels = nearest(found, values)
    moved = np.flatnonzero(labels[1:] != labels[:-1])
    # Noise that has two modes leaves its level as often in one step as in four.
    if not least < len(moved) < LASTING * np.count_nonzero(labels[4:] != labels[:-4]):
        return 0
    steps, gaps = (np.abs(own[moved + 1] - own[moved]).sum() for own in (values, found[labels]))
    sizes = np.abs(values - found[labels])
    usual = quantile(sizes, 0.68)
    is_regular = usual < 4 * sd and np.count_nonzero(sizes > 4 * usual) < 2 * PLAIN_STRAY * len(
        sizes
    )
    return len(moved) if is_regular and steps > SHARP * gaps else 0


def plain_to_see(series: Series, base: Reading, search: Search) -> Fitted | None:
    """The chain, if it leaves plain noise and finds visits that were too brief for the network."""
    values, n = series.values, len(series.values)
    stops = base.stops[np.append(base.odds >= 0, True)]
    likely = len(stops) - 1
    if (
        n < LEAST_POINTS
        or 10 * np.count_nonzero(values[1:] == values[:-1]) > n
        or not (sd := _noise(values))
    ):
        return None
    moves, guess = 0, None
    for drifts in (False, True)[
        : 1 + ((search.drift is not False and likely >= LEAST_VISITS) or bool(base.wander))
    ]:
        if drifts and (guess := first_guess(series, stops, sd)) is None:
            break
        found = peaks(net := values if guess is None else values - guess, sd)
        least = max(LEAST_VISITS, likely * (0.9 if drifts else MORE))
        if 2 <= len(found) <= MOST_LEVELS // 2 and (moves := _moves_among(net, found, sd, least)):
            break
    if not moves:
        return None
    fitted = _settled(series, starting(found, sd * series.mean_root, n / moves), guess, search)
    for _ in range(MOST_LEVELS // 2 - len(found)):  # a level that is seldom visited has no peak
        chain = fitted.chain
        gap = float(np.median(moves_in(chain.means)))
        ends = chain.means[[0, -1]] + [-gap, gap]
        near = [np.count_nonzero(np.abs(fitted.net.values - end) < gap / 4) for end in ends]
        if max(near) < 3:
            break
        start = starting(
            np.append(chain.means, ends[int(np.argmax(near))]),
            float(np.median(chain.sds)),
            n / moves,
        )
        trial = _settled(series, start, fitted.wander and fitted.wander.drift, search)
        if trial.cost > fitted.cost or not _is_sound(trial):
            break
        fitted = trial
    return fitted if _is_plain(fitted, likely, search.terms.min_size) else None


def _is_plain(fitted: Fitted, likely: int, min_size: int) -> bool:
    chain, found = fitted.chain, fitted.found
    visits = len(visits_in(found.path)[0])
    more = (
        0.9 * likely if fitted.wander else MORE * likely + 3
    )  # under a drift, segments show no levels
    if visits < max(LEAST_VISITS, VISITS_EACH * len(chain.means), more) or not _is_sound(fitted):
        return False
    # Levels before a lasting change and others after it do not all lead to each other.
    connected = np.linalg.matrix_power(
        (found.counts > 0.5) + np.eye(k := len(chain.means)), k
    ).all()
    gaps = moves_in(chain.means) / np.maximum(chain.sds[1:], chain.sds[:-1]) * fitted.net.mean_root
    regular = (
        kurtosis(innovations(fitted.net, chain, found)) < PLAIN_KURTOSIS
        and chain.stray < PLAIN_STRAY
    )
    alike = chain.sds.max() < PLAIN_RATIO * chain.sds.min() and chain.dwells.min() > min_size
    return bool(regular and alike and gaps.min() > PLAIN_GAP and connected)


def decoded(series: Series, chain: Chain, search: Search, stops: Callable[[], Ints]) -> Fitted:
    """A window of a long signal, under the chain that a sample has shown. Its moves are its own.

    ``stops`` gives those of the network, which only a drift needs.
    """
    net, wander = series, None
    if search.rate:
        guess = first_guess(series, stops(), float(chain.sds.min()))
        net = series if guess is None else series.less(guess)
        net = net.less(aligned(net.values, chain))
    found = posterior(net, chain)
    for _ in range(MOST_TURNS // 2 if search.rate else 0):
        wander = drift_under(series, net.values, chain, found, True) or Wander(
            np.array([len(net.values)]),
            np.full(len(net.values), np.mean(series.values - net.values)),
            search.rate or 0.0,
            float(chain.sds.min()) ** 2,
            0.0,
            0.0,
        )
        found = posterior(net := series.less(wander.drift), chain)
    own = with_moves(chain, found)
    if np.abs(np.log(own.dwells / chain.dwells)).max() > 1:
        chain, found = own, posterior(net, own)
    return Fitted(chain, found, net, wander)


def reading_of(fitted: Fitted, search: Search) -> Reading:
    """Its changes."""
    chain, n = fitted.chain, len(fitted.net.values)
    rated, outliers = rated_changes(chain, fitted.found, search.terms.min_size)
    wanted, shares = rated.odds >= search.least_odds, fitted.found.sums[:, 0] + 1e-9
    variance = float(shares @ chain.sds**2 / shares.sum())
    return Reading(
        np.append(rated.places[wanted], n),
        rated.odds[wanted],
        fitted.net,
        2
        * math.log(max(float(shares @ chain.dwells / shares.sum()) if len(shares) > 1 else n, 2.0))
        * variance
        * chain.memory,
        math.sqrt(variance),
        max(chain.rho, 0.0),
        rated.take(~wanted),
        outliers=outliers,
        wander=fitted.wander,
        chain=chain,
    )
