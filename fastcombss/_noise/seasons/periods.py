"""Finding the periods of a signal's seasons.

A peak of the periodogram names a candidate. It is a season if its harmonics repeat from cycle
to cycle, and if its profile is not simply a few flat levels, which are changes.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...kernels.machine.arrays import Floats
from ..credibility import sharpness
from ..series import Engine, Series, Terms, about_means, dot, lengths, quantile
from ..spikes import tamed
from .profile import Fold, Season, detrended, fold, moving_average, phases

#: The chance that noise passes for a season.
CHANCE = 1e-3
#: With fewer cycles, a season cannot be told from steps.
LEAST_CYCLES = 3
MOST_SEASONS = 3
#: A peak may be a harmonic of the season up to this one.
MOST_MULTIPLE = 24
#: The periodogram is this much finer than the signal resolves.
FINER = 4
#: Its floor is the median of this many frequencies on each side.
REACH = 24
#: A profile of at most this many flat levels, each at least this long, is changes.
MOST_LEVELS, LEAST_LEVEL = 4, 5
#: At least this share of a season must show between plain steps.
SHOWING = 0.35
#: With fewer cycles than this, sharp steps that leave white noise need no season at all.
FEW_CYCLES = 10
#: Levels are flat in any noise if they leave at most this share of the profile's variance.
FLAT = 0.03


def _floor(power: Floats) -> tuple[Floats, Floats]:
    """The mean power of the noise at each frequency, and the degrees of freedom of that.

    Windows are symmetric, as they would otherwise fall short where the power rises steeply.
    """
    centres = np.union1d(np.arange(2, REACH), np.arange(REACH, len(power) + REACH, REACH // 2))
    reach = np.minimum(centres - 1, REACH)
    offsets = np.arange(-REACH, REACH + 1)
    mirrored = np.pad(power, (0, 2 * REACH), "reflect")[np.abs(centres[:, None] + offsets)]
    windows = np.where(np.abs(offsets) <= reach[:, None], mirrored, np.sign(offsets + 0.5) * np.inf)
    medians = np.sort(windows, axis=1)[:, REACH] / math.log(2)
    bins = np.arange(FINER * (len(power) - 1) + 1) / FINER
    freedom = np.minimum(np.maximum(bins, 2), min(REACH, len(power) / 3))
    return np.interp(bins, centres, medians), freedom


def _periodogram(series: Series) -> tuple[Floats, Floats, int]:
    """The power at each frequency, its surprise, and the length of the transform.

    A large step buries the low frequencies of the values, and a spike those of their
    differences, so each frequency takes the better of the two.
    """
    places = series.positions - series.positions[0]
    size = FINER * 2 * ((int(places[-1]) + 2) // 2)
    moves = np.diff(series.values, prepend=series.values[0])
    moves -= quantile(moves, 0.5)
    limit = 2 * quantile(np.abs(moves), 0.98)
    grid = np.zeros((2, size))
    grid[0, places] = series.values
    grid[1, places] = np.cumsum(np.clip(moves, -limit, limit))
    x = places - places.mean()
    for row in grid:
        values = row[places] - row[places].mean()
        row[places] = values - x * (dot(x, values) / dot(x, x))
    powers = np.abs(np.fft.rfft(grid)) ** 2
    surprises = []
    for power in powers:
        floor, freedom = _floor(power[::FINER])
        surprises.append(freedom * np.log1p(power / (freedom * floor + 1e-300)))
    first = surprises[0] >= surprises[1]
    return np.where(first, *powers), np.maximum(*surprises), size


def _search_price(cycles: Floats | float, span: float) -> Floats:
    """-ln of the chance that a search allows a peak, if each octave of periods is as likely."""
    price: Floats = np.log(np.maximum(cycles, 1) * math.log(span) / CHANCE)
    return price


def _peak(series: Series) -> float | None:
    """The period of the peak that stands out and has the most power, favouring long ones."""
    power, surprise, size = _periodogram(series)
    cycles = np.arange(len(power)) / FINER
    # Where few cycles fit, a peak raises its own floor, so the fold must judge it.
    needed = _search_price(cycles, size) * np.minimum(0.2 + cycles / 20, 0.75)
    merit = np.where((surprise > needed) & (cycles >= LEAST_CYCLES - 0.2), power, 0.0)
    merit[1:] *= power[1:] >= power[:-1]
    merit[:-1] *= power[:-1] >= power[1:]
    best = int(np.argmax(merit / np.maximum(cycles, 1)))
    return size / best if merit[best] > 0 else None


def _evidence(surprise: Floats) -> float:
    """The log-likelihood ratio of a season against none, if harmonic h has 1 chance in 2 h."""
    prior = 0.5 / np.arange(1, len(surprise) + 1)
    return float(
        np.logaddexp(np.log1p(-prior), np.log(prior) + surprise - np.log1p(surprise)).sum()
    )


def _misfit(folded: Fold) -> float:
    return dot(folded.residuals, folded.residuals)


def sharpened(series: Series, period: float, calendar: Sequence[float]) -> Fold:
    """The best period near this one, by Gauss-Newton. A round one wins unless it fits worse."""
    flat = detrended(series, period)
    time = series.positions - series.positions.mean()
    exact, span = period + 1e-9, float(time[-1] - time[0])
    for _ in range(5):
        folded = fold(flat, exact)
        profile = folded.season.profile
        slopes = (np.roll(profile, -1) - np.roll(profile, 1)) * (len(profile) / 2)
        lever = slopes[phases(series.positions, exact, len(profile))] * time
        step = dot(lever, folded.residuals) / (dot(lever, lever) or 1.0)
        exact = max(1 / (1 / exact + min(max(step, -0.25 / span), 0.25 / span)), 2.0)
        if abs(step) * span < 1e-3:
            break
    flat = detrended(series, exact)
    folded = fold(flat, exact)
    for rounded in [*calendar, float(round(exact))]:
        if abs(1 / rounded - 1 / exact) * span < 0.5:
            other = fold(flat, rounded)
            if _misfit(other) <= _misfit(folded) * (
                1 + min(12 + 0.03 * len(time), 150) / len(time)
            ):
                return fold(detrended(series, rounded), rounded)
    return folded


def _whole_season(series: Series, folded: Fold, calendar: Sequence[float]) -> Fold:
    """The multiple of a period whose further harmonics stand out most, if any do."""
    while True:
        period = folded.season.period
        rest = series.less(folded.season.at(series.positions))
        _, surprise, size = _periodogram(tamed(rest))
        best, most = 1, -math.log(CHANCE)
        for multiple in range(
            2, int(min(len(rest.values) / LEAST_CYCLES / period, MOST_MULTIPLE)) + 1
        ):
            orders = np.arange(1, min(multiple * period / 2 + 1e-3, 4 * multiple)).astype(int)
            orders = orders[orders % multiple > 0]
            bins = np.minimum(np.rint(orders * size / (multiple * period)), size // 2)
            evidence = _evidence(surprise[bins.astype(int)]) - 2 * math.log(multiple)
            if evidence > most:
                best, most = multiple, evidence
        if best == 1:
            return folded
        longer = sharpened(series, best * period, calendar)
        orders = np.arange(1, len(longer.surprise) + 1)
        if _evidence(longer.surprise[orders % best > 0]) < -math.log(CHANCE):
            return folded
        folded = longer


def _is_steps(series: Series, folded: Fold) -> bool:
    """Whether a few flat levels describe the profile better than its harmonics do.

    A staircase folds to a sawtooth, so the trend's slope is put back first.
    """
    period, count = folded.season.period, round(folded.season.period)
    if count < LEAST_LEVEL:
        return False
    trend = moving_average(series, period)
    slope = quantile(trend[count:] - trend[:-count], 0.5) / count if len(trend) > count else 0.0
    flat = detrended(series, period)
    phase = phases(series.positions, period, count)
    sizes = np.maximum(np.bincount(phase, minlength=count), 1)
    profile = np.bincount(phase, flat.values, count) / sizes
    variance = np.mean((flat.values - profile[phase]) ** 2) / max(sizes.mean() - 1, 1)
    profile = np.roll(profile, -int(np.argmax(np.abs(profile - np.roll(profile, 1)))))
    price, slack = 2 * math.log(count) + 4, FLAT * count * profile.var()
    variance = max(variance, slack / price, 1e-300)
    smooth = np.minimum(np.abs(np.fft.rfft(profile)[1:]) ** 2 * 2 / count / variance, price).sum()
    for tilt in (0.0, slope):
        levels = Engine(Series(profile + tilt * np.arange(count), None, phase), Terms(count)).at(
            price * variance
        )
        few = len(levels) <= MOST_LEVELS and lengths(levels["stop"]).min() >= LEAST_LEVEL
        if few and levels["rss"].sum() / variance + price * (len(levels) - 1) < smooth:
            return True
    return False


def _is_chance(series: Series, season: Season, terms: Terms) -> bool:
    """Whether steps happen to add up to this season, which then does not show between them."""
    plain = Engine(series, Terms(terms.n, LEAST_LEVEL)).automatic()
    stops, sharp = plain.segments["stop"], sharpness(plain.segments, plain.penalty)
    if (
        sharp
        and sharp.sure
        and len(series.values) < FEW_CYCLES * season.period
        and plain.correlation < 0.2
    ):
        return True
    shape = series._replace(values=season.at(series.positions))
    seen, expected = about_means(series, stops), about_means(shape, stops)
    return dot(seen, expected) < SHOWING * dot(expected, expected)


def _next_season(series: Series, calendar: Sequence[float], terms: Terms) -> Season | None:
    calm = tamed(series)
    span = float(series.positions[-1] - series.positions[0] + 1)
    if (period := _peak(calm)) is not None:
        folded = sharpened(series, period, calendar)
        period = folded.season.period
        price = -math.log(CHANCE) if period in calendar else _search_price(span / period, span)
        if _evidence(folded.surprise) > price - 3:
            folded = _whole_season(series, folded, calendar)
            if folded.season.period in calendar or not (
                _is_steps(series, folded) or _is_chance(calm, folded.season, terms)
            ):
                return folded.season
    for period in calendar:
        if span >= LEAST_CYCLES * period:
            folded = fold(detrended(series, period), period)
            if _evidence(folded.surprise) > -math.log(CHANCE):
                return folded.season
    return None


def find_seasons(series: Series, calendar: Sequence[float], terms: Terms) -> list[Season]:
    """The seasons of a series, strongest first. The ``calendar`` suggests periods."""
    found: list[Season] = []
    while (
        len(found) < MOST_SEASONS and (season := _next_season(series, calendar, terms)) is not None
    ):
        if any(abs(season.period / other.period - 1) < 0.02 for other in found):
            break
        found.append(season)
        series = series.less(season.at(series.positions))
    return found
