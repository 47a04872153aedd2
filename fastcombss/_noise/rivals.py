"""Drift or steps? The choice between them, by penalised likelihood."""

import math

import numpy as np

from .._input.source import NOWHERE
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.rules.choice import Choice
from .credibility import leaning_of
from .drift import Fitter, Wander, usual_gap
from .series import Series, about_means, dot, lag_one, lengths, moves_in, pooled
from .spikes import WINDOW_SHARE
from .steps import WIDEST_SUM

#: Against a walk, one of K changes pays 2 ln(n / K) + FEE. In white noise, steps that are cut into
#: a walk gain up to 2 more than the first term, and weak true ones 4 or more. In AR(1) noise both
#: gain less, so the fee is FEE (1 - rho); against a walk that ignores rho, FEE (1 + rho).
FEE = 3.25
#: Two readings are close if their -2 ln likelihoods differ by under this for each change.
CLOSE = 2.0
#: Blocks are at least this many to a segment.
BLOCKS = 6
#: In -2 ln likelihood, drift must beat the wary fit by this, and again for each change it adds.
MARGIN = 15.0


def in_blocks(series: Series, stops: Ints, size: float) -> tuple[Series, Ints]:
    """The means of even blocks of about this size within each segment, and the blocks' stops."""
    edges = np.concatenate([[0], stops])
    ends = np.maximum(np.rint(lengths(edges) / size), edges > 0).cumsum()
    cuts = np.rint(np.interp(np.arange(1, ends[-1] + 1), ends, edges))
    blocks = pooled(series, cuts := cuts.astype(np.int64))
    middles = series.positions[cuts - 1] + series.positions[cuts - lengths(cuts)]
    return Series(blocks["mean"].copy(), blocks["weight"].copy(), middles), cuts


def lead(series: Series, stops: Ints, wander: Wander, block: float, price: float) -> float:
    """The penalised -2 ln likelihood of steps in white noise, less that of a walk with its jumps.

    Both are fitted to the means of blocks of this size, in which correlated noise is nearly white.
    """
    jumps, saved, louder = wander.stops[:-1], len(stops) - len(wander.stops), wander.louder
    if block > 1:
        series, cuts = in_blocks(series, np.union1d(stops, wander.stops), block)
        stops, jumps = np.searchsorted(cuts, stops) + 1, np.searchsorted(cuts, jumps) + 1
        louder = None if louder is None else louder[cuts - 1 - lengths(cuts) // 2]
    if len(series.values) < 3:
        return 0.0
    fitter = Fitter(series, wander.least, louder)
    noise = series.standardised(about_means(series, stops))
    steps = fitter.n * math.log(max(dot(noise, noise) / fitter.n, wander.least))
    rate = fitter.best_rate(jumps, None) if block > 1 else wander.rate
    return steps - fitter.deviance(jumps, rate) + price * saved


def gap_discounts(series: Series, changes: Ints) -> Floats:
    """A change is as likely at any time, so one in a long gap pays this much less for its place."""
    if series.is_even:
        return np.zeros(len(changes))
    gaps = moves_in(series.positions)
    shares = gaps[changes - 1] / usual_gap(gaps)
    return 2 * np.log(np.clip(shares, 1, len(gaps) / max(len(changes), 1)))


def _spacing(series: Series, fit: Choice) -> float:
    """2 ln of the places that a change could have had. A faint one is as good at many of them."""
    squares = moves_in(fit.segments["mean"]) ** 2 * series.mean_root**2
    blur = np.log(np.maximum(2 * fit.sigma**2 / (squares + 1e-300), 1)).sum()
    count, n = max(len(squares), 1), len(series.values)
    saved = gap_discounts(series, fit.segments["stop"][:-1]).sum()
    return float(2 * math.log(n / count) - (2 * blur + saved) / count)


def lead_over_bold(series: Series, fit: Choice, wander: Wander) -> float:
    """For each change that drift saves: the better of a walk in white noise and in AR(1) noise."""
    n, rho, saved = len(series.values), fit.correlation, len(fit.segments) - len(wander.stops)
    steps = n * math.log(max(fit.segments["rss"].sum() * (1 - rho * rho) / n, wander.least))
    white = Fitter(series, wander.least, wander.louder).deviance(wander.stops[:-1], wander.rate)
    # The innovations of a walk in AR(1) noise are a walk in white noise. Without any noise its rate
    # is (1 - rho)^2 / rho, so a higher one would only explain how smooth the noise is.
    walk = wander.drift + about_means(series.less(wander.drift), wander.stops)
    innovations = series._replace(values=walk - rho * np.append(walk[0], walk[:-1]))
    fitter = Fitter(innovations, wander.least, wander.louder)
    rate = min(fitter.best_rate(NOWHERE, None), fitter.typical_rate * (1 - rho) ** 2 / (rho + 1e-9))
    best = min(white - saved * FEE * rho, fitter.deviance(NOWHERE, rate) + saved * FEE * rho)
    total, count = steps - best + saved * (_spacing(series, fit) + FEE), max(saved, 1)
    total -= FEE * (1 + 1 / count)  # the rate and the slope pay a fee too
    # Correlation blurs the edges of steps, which leaves more to how their segments lean.
    return total / count + (1 / 3 + rho) * max(leaning_of(series, fit), 0)


def passes_for_correlation(series: Series, fit: Choice, more: Table) -> bool:
    """Whether ``more`` segments gain more than those do that are cut into AR(1) noise."""
    n, deviances = len(series.values), []
    for segments in (fit.segments, more):
        noise = series.standardised(about_means(series, segments["stop"].copy()))
        deviances.append(n * math.log(dot(noise, noise) * (1 - lag_one(noise) ** 2) + 1e-300))
    price = 2 * math.log(n / len(more)) + CLOSE * fit.correlation
    return deviances[0] - deviances[1] - price * (len(more) - len(fit.segments)) > MARGIN


def beats_wary(series: Series, fit: Choice, wander: Wander, margin: float) -> bool:
    """Whether drift does, in blocks beyond the scales that the wary fit takes for noise."""
    n, stops = len(series.values), fit.segments["stop"].copy()
    added = max(len(wander.stops) - len(stops), 0)
    block = min(WIDEST_SUM / 2, n * WINDOW_SHARE, n / BLOCKS / (len(stops) + added))
    return lead(series, stops, wander, block, _spacing(series, fit) + FEE) > margin + added * MARGIN
