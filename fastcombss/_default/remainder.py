"""What a series has besides its changes, once those are known: ramps, drift, spikes and noise."""

import math

import numpy as np

from .._noise.drift import Fitter, walk_beside, wanders
from .._noise.series import (
    SAMPLE,
    Series,
    by_point,
    dot,
    lag_one,
    lengths,
    pooled,
    running_median,
    sample,
)
from .._noise.spikes import CLIP, outlier_limit, spread
from ..kernels.learned.views import LIGHT_CLIP
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.rules.auto import price
from ..kernels.statistics.allan import long_run_variance
from ..kernels.statistics.whiteness import LIMIT
from .changes import Changes
from .reading import Reading, Search
from .scene import wide_lag

#: A change is a ramp if it takes so many points, and jumps by so many sds of the noise.
RAMP_POINTS, RAMP_JUMP = 3.0, 4.0
#: It ends SLACK points after it has come within so many sds of its level.
SETTLED, SLACK = 1.5, 3
#: The noise is uneven if this share of the points is unusually loud or quiet.
UNEVEN = 0.02
#: The long-run variance is that of sums of up to so many points, or this share of them all.
WIDEST_SUM, SUM_SHARE = 64, 1 / 40


def _reach(side: Floats, sign: float) -> int:
    """The points of a ramp on one side of its change, from the values that lead away from there."""
    settled = sign * (np.median(side[-5:]) - side) < SETTLED
    return min(int(settled.argmax()) + SLACK, len(side))


def _ramps(light: Series, stops: Ints, durations: Floats) -> tuple[Ints, Ints]:
    """The changes that take time, and the first and last point of each, short of its neighbours."""
    jumps, room = np.diff(pooled(light, stops)["mean"]), (lengths(stops) - 1) // 2
    rows = np.flatnonzero((durations >= RAMP_POINTS) & (np.abs(jumps) >= RAMP_JUMP))
    ramps = np.empty((len(rows), 2), np.int64)
    for ramp, row in zip(ramps, rows.tolist(), strict=True):
        at, most, sign = stops[row], int(0.6 * durations[row] + 4), np.sign(jumps[row])
        before, after = (
            light.values[at - min(most, room[row]) : at],
            light.values[at : at + min(most, room[row + 1])],
        )
        ramp[:] = (
            at - (len(before) and _reach(before[::-1], -sign)),
            at - 1 + (len(after) and _reach(after, sign)),
        )
    return stops[rows], ramps


def _squared_off(n: int, at: Ints, ramps: Ints) -> Ints:
    """For each point itself, or on a ramp the nearest beyond it on its own side of the change."""
    points = np.arange(n)
    for change, (first, last) in zip(at.tolist(), ramps.tolist(), strict=True):
        points[first:change], points[change : last + 1] = first - 1, last + 1
    return points


def _is_irregular(noise: Floats) -> bool:
    """Whether it has a skew or tails that neither chance nor a harmless trace of them explains."""
    squares = noise * noise
    if not (variance := float(squares.sum()) / len(noise)) > 1e-12:
        return False
    chance = LIMIT * math.sqrt((1 + 4 * lag_one(noise) ** 2) / len(noise))
    skew = abs(dot(squares, noise)) / len(noise) / variance**1.5 - chance * math.sqrt(6)
    return (
        max(skew, dot(squares, squares) / len(noise) / variance**2 - 3 - chance * math.sqrt(24))
        > 0.05
    )


def _excerpt(noise: Floats) -> Floats:
    """All of it, or 16 even runs."""
    if len(noise) <= 2 * SAMPLE:
        return noise
    return noise[: len(noise) // 16 * 16].reshape(16, -1)[:, : SAMPLE // 8].ravel()


def _clipped(light: Series, stops: Ints, sds: Floats) -> tuple[Floats, Floats, float]:
    """The values without bursts, the centre about which they were clipped, and its spread."""
    steps = by_point(pooled(light, stops)["mean"], stops)
    centre = running_median(light.values - steps, 1, wide_lag(len(steps))) + steps
    misses = light.values - centre
    reach = CLIP * (width := spread(misses / sds, 1.0)) * sds
    return centre + np.minimum(np.maximum(misses, -reach), reach), centre, width


def remainder(
    series: Series, found: Changes, wanted: Table, search: Search, drifts: bool | None
) -> Reading:
    """The reading with the ``wanted`` candidates. ``drifts`` is None unless that is known.

    The work is done in the units of the scene.
    """
    scene, rated, brief = found
    views, scale, n = scene.views, scene.scale, len(series.values)
    stops, sds = np.append(rated.places[wanted], n), views.sds
    weights = None if sds.min() == sds.max() == 1 else 1 / (sds * sds)
    light = Series(views.light, weights, series.positions)
    at, ramps = _ramps(light, stops, rated.durations[wanted])
    points = _squared_off(n, at, ramps) if len(at) else slice(None)
    values, centre, width = _clipped(light._replace(values=views.light[points]), stops, sds)
    cleaned, wander = light._replace(values=values + scene.trend), None
    if drifts is None:
        drifts = wanders(cleaned, stops, bool(search.drift), n > 4 * SAMPLE)
    if drifts:
        wander = walk_beside(
            Fitter(cleaned, 0.01, None if series.weights is not None else sds),
            stops[:-1],
            search.terms.n,
            search.rate,
        )
        cleaned = cleaned.less(wander.drift)
    noise = (cleaned.values - by_point(pooled(cleaned, stops)["mean"], stops)) / sds
    raw = views.values[points]
    misses, far = noise + (raw - values) / sds, outlier_limit(search.terms.n)
    # A walk without noise leaves no residuals, so what the clipping took from it is no spike.
    stray = np.abs(raw - centre) > far * width * sds
    stray |= np.abs(raw - views.light[points]) > (far - LIGHT_CLIP) * sds
    outliers = stray & (np.abs(misses) > far * spread(misses, 1.0))
    if len(at):
        outliers &= points == np.arange(n)
    some = _excerpt(noise)
    widest = float(min(WIDEST_SUM, n * SUM_SHARE))
    variance, long_run = long_run_variance(some, widest, np.empty(len(some) + 1))
    penalty = price(search.terms.n, len(stops) - 1) * max(long_run, 0.01)
    if wander:
        penalty, variance = wander.penalty, wander.variance
    # Back in the caller's units, and for a weight of 1.
    unit, irregular = (
        scale / scene.usual_sd,
        not wander and _is_irregular(sample(misses[~outliers])),
    )
    oddities = wander, irregular, len(at), scene.unusual > UNEVEN, outliers.any(), brief is not None
    return Reading(
        stops,
        rated.odds[wanted],
        Series(
            cleaned.values * scale + scene.middle,
            weights
            if weights is None and series.weights is None
            else 1 / (sds * scene.usual_sd) ** 2,
            series.positions,
        ),
        penalty * unit**2,
        search.terms.sigma or math.sqrt(max(variance, 0.0)) * unit,
        0.0 if wander else lag_one(some),
        rated.take(~wanted),
        outliers=outliers if brief is None else outliers | brief,
        ramps=ramps,
        wander=wander and wander.in_units(scale, scene.usual_sd),
        uneven=scene.unusual > UNEVEN,
        irregular=irregular,
        is_regular=not any(oddities),
    )
