"""What a monitor learns of its noise, and how it sets its kernel for that."""

import math
from typing import Any

import numpy as np

from .._noise.series import dot, lag_one, moves_in
from .._noise.spikes import CLIP, outlier_limit, spread
from ..kernels.contrasts import best_split, leaning
from ..kernels.machine.arrays import Floats
from ..kernels.rules.auto import price
from ..kernels.statistics.allan import long_run_variance
from ..kernels.statistics.residuals import inflation
from .history import SIZES, History
from .state import State

#: A unit of noise from n points is as sure as a variance from n / DOUBT. Doubt raises a threshold
#: at most 2.3-fold.
DOUBT, MOST_DOUBT = 3.0, 1.5
#: Regular noise is at most this correlated; or a little, until there are SEASONED points of it.
MOST_CORRELATION, LITTLE, SEASONED = 0.8, 0.1, 1000
#: Nor do its segments lean, or its sums of up to WIDEST points swell, by over so many errors. Fewer
#: cost delay in true noise, and more cost false alarms in a drift. A segment that has lasted for
#: PROVEN points is allowed twice as many.
STRAY, WIDEST, PROVEN = 2.0, 64, 400
#: Nor has it more than a FEW changes below SMALL sds.
FEW, SMALL = 2, 2.0
#: Values drift if their widest contrasts have this many times the variance of their quietest.
DRIFTS = 1.5
#: In odd noise the kernel only names suspects, at this share of the threshold. A drift that it
#: follows takes up much of a step, so then the share begins lower, and grows with each in vain.
SUSPICION, SUSPICION_IN_DRIFT, GROWTH = 1.3, 0.3, 1.15


def threshold_for(run_length: float) -> float:
    """On twice the log-likelihood ratio. The line is fitted to simulations of Gaussian noise."""
    return 2.3 * math.log(run_length) - 2.0


def doubted(evidence: float, freedom: Floats | float) -> Any:
    """The factor on a threshold, at which Student's t is as rare."""
    doubt = np.minimum(evidence / freedom, MOST_DOUBT)
    return np.expm1(doubt) / doubt


def _residuals(history: History) -> tuple[Floats, Floats, float] | None:
    """About the known changes and any plain new one; the means; the leaning. None on a slope."""
    values, edges = history.values, history.edges
    levels, slope = history.fitted(values, edges)
    place, gain = best_split(rest := values - levels, edges)
    if gain * history.n > price(history.n, 1) * (dot(rest, rest) - gain) and gain:
        levels, slope = history.fitted(values, edges := np.sort(np.append(edges, place)))
        rest = values - levels
    if slope:
        return None
    if history.counts:
        levels = np.maximum(levels, 0.5 / history.n)
        rest *= np.sqrt(history.weights / levels)
    return rest, levels * history.weights, leaning(rest, levels, edges)


def _is_restless(history: History, means: Floats, variance: float, evidence: float) -> bool:
    """Whether it has more small changes than false alarms explain, as a level that wanders has."""
    levels = (means / history.weights)[history.edges[:-1]]
    squares = moves_in(levels) ** 2 / (levels[1:] if history.counts else 1)
    chance = history.n / math.exp((evidence + 2.0) / 2.3)
    return bool(np.count_nonzero(squares < SMALL**2 * variance) > FEW + 4 * chance)


def regular_noise(history: History, evidence: float) -> tuple[float, float] | None:
    """The sd and the long-run variance of Gaussian AR(1) noise or plain counts, or else None."""
    if (found := _residuals(history)) is None:
        return None
    (rest, means, lean), n = found, history.n
    least, kurtosis = history.floor**2, 3.3 + 4 * math.sqrt(24 / n)
    if history.counts:
        least, kurtosis = 1.0, kurtosis * (1 + float(np.mean(1 / means)))
    elif history.robust:
        rest = rest[np.abs(rest) <= outlier_limit(n) * spread(rest, history.floor)]
        if n - len(rest) > 1 + n / 1000:
            return None
    widest = min(WIDEST, n / 8)
    variance, long_run = long_run_variance(rest, widest, np.empty(n + 1))
    variance = max(variance * n / max(n - len(history.edges) + 1, 1), least)
    rho = rho if (rho := lag_one(rest)) ** 2 * n > 6 and variance > least else 0.0
    unit, squares = variance * inflation(rho), rest * rest / variance
    stray = STRAY * (1 + (int(moves_in(history.edges).max()) > max(PROVEN, n / 3)))
    is_odd = (
        rho > (MOST_CORRELATION if n >= SEASONED else LITTLE)
        or lean > stray * math.sqrt(unit)
        or long_run > unit * (1 + stray * math.sqrt(widest / n))
        or _is_restless(history, means, variance, evidence)
        or (history.robust and dot(squares, squares) > kurtosis * n)
    )
    return None if is_odd else (math.sqrt(variance), unit)


def _odd_noise(state: State, history: History) -> tuple[float, float]:
    """Let the kernel follow any drift. Returns the sd and the unit for what that leaves."""
    watch, light, wobble = state.watch, history.light, history.wobble(history.n)
    variances = wobble.variances[: wobble.known(4)]
    k, share = int(variances.argmin()), SUSPICION
    if variances[-1] > DRIFTS * variances[k] or (light.slope and k + 1 < len(variances)):
        # A walk in noise wobbles least at the width sqrt(3) / g, for the Kalman filter's gain g.
        watch["pull"] = math.sqrt(3) / SIZES[k]
        share = min(SUSPICION_IN_DRIFT * GROWTH ** min(state.notes.in_vain * (k == 0), 99), share)
    rate = history.mean(max(history.n - WIDEST, 0), history.n) + 0.01 if history.counts else 1.0
    watch["slope"] = light.slope / math.sqrt(rate)
    unit = max(float((wobble.variances * SIZES)[: min(k, 3) + 1].max()) / 2, history.counts)
    return max(light.spread, math.sqrt(unit) / 3), unit * share


def unexplained(history: History, since: int, threshold: float) -> tuple[int, ...]:
    """The position of the best change in the last segment, if it is as late and gains so much."""
    start, light = history.edges[-2], moves_in(history.light.sums)
    rest = light[start:] - light[start:].mean()
    place, gain = best_split(rest, np.array([0, len(rest)]))
    position = int(history.places[start + place])
    return (position,) * (gain > threshold and position >= since)


def learn(state: State, history: History, evidence: float) -> None:
    """Set the watch's threshold, clipping and drift."""
    watch, before, regular = state.watch, state.notes.sigma, regular_noise(history, evidence)
    watch["pull"] = watch["slope"] = 0.0
    sigma, unit = regular or _odd_noise(state, history)
    state.note(regular=bool(regular), sigma=sigma, unit=unit)
    freedom = max(history.n - 3 * len(history.edges), 14) / DOUBT
    watch["threshold"] = unit * evidence * doubted(evidence, freedom)
    watch["reach"] = CLIP * max(sigma, math.sqrt(unit) / 3)
    # Values without noise grow quieter for ever, though there is nothing to learn from that.
    is_idle = watch["loudness"] < watch["least_loudness"] and sigma > 0.8 * before
    watch["least_loudness"] = 0.0 if is_idle else watch["loudness"] / 3
