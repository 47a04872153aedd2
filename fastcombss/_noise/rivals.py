"""Drift or steps? The choice between them, by penalised likelihood."""

import math

import numpy as np

from ..kernels.machine.arrays import Ints
from ..kernels.rules.choice import Choice
from .drift import Fitter, Wander
from .series import Series, about_means, dot, lengths, pooled
from .spikes import WINDOW_SHARE
from .steps import WIDEST_SUM

#: Against a walk, one of K changes pays 2 ln(n / K) + FEE. Steps that are cut into a walk gain up
#: to 2 more than the first term, and weak true ones 4 or more. Block means hide how sharp a change
#: is, so there the bold fit pays BLOCK_FEE.
FEE, BLOCK_FEE = 3.25, -2.0
#: Blocks are at least this many to a segment.
BLOCKS = 6
#: In -2 ln likelihood, drift must beat the wary fit by this, and again for each change it adds.
MARGIN = 15.0


def in_blocks(series: Series, stops: Ints, size: float) -> tuple[Series, Ints]:
    """The means of even blocks of about this size within each segment, and the blocks' stops."""
    ends = np.append(0, np.cumsum(np.maximum(np.rint(lengths(stops) / size), 1)))
    cuts = np.rint(np.interp(np.arange(1, ends[-1] + 1), ends, np.append(0, stops)))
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


def _spacing(series: Series, fit: Choice) -> float:
    """2 ln of the places that a change could have had. A faint one is as good at many of them."""
    squares = np.diff(fit.segments["mean"]) ** 2 * np.mean(series.roots) ** 2
    blur = np.log(np.maximum(2 * fit.sigma**2 / (squares + 1e-300), 1)).sum()
    count = max(len(squares), 1)
    return float(2 * math.log(len(series.values) / count) - 2 * blur / count)


def lead_over_bold(series: Series, fit: Choice, wander: Wander) -> float:
    """For each change that drift saves: the better of a walk in white noise and in any noise."""
    n, stops, rho = len(series.values), fit.segments["stop"].copy(), fit.correlation
    spacing = _spacing(series, fit)
    white = lead(series, stops, wander, 1, spacing + FEE * (1 + rho))
    block = n / BLOCKS / max(len(stops), 10)
    coloured = lead(series, stops, wander, block, spacing + BLOCK_FEE)
    better = max(white + n * math.log1p(-rho * rho), coloured)
    saved = max(len(stops) - len(wander.stops), 1)
    return (better - FEE * (1 + 1 / saved)) / saved  # the rate and the slope pay a fee too


def beats_wary(series: Series, fit: Choice, wander: Wander, margin: float) -> bool:
    """Whether drift does, in blocks beyond the scales that the wary fit takes for noise."""
    n, stops = len(series.values), fit.segments["stop"].copy()
    added = max(len(wander.stops) - len(stops), 0)
    block = min(WIDEST_SUM / 2, n * WINDOW_SHARE, n / BLOCKS / (len(stops) + added))
    # A wary fit without changes may have taken them for correlation, and has no claim on the count.
    needed = margin + added * (MARGIN if len(stops) > 1 else margin)
    return lead(series, stops, wander, block, _spacing(series, fit) + FEE) > needed
