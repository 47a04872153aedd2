"""What to look for in a series, and what was found."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Ints, Table
from ..kernels.rules.choice import Choice
from .cleaning import Cleaned
from .crowded import Crowd
from .drift import Wander
from .seasons.profile import Season
from .series import (
    Series,
    Terms,
    by_point,
    lengths,
    medians,
)
from .steady import Steps


class Search(NamedTuple):
    """What to look for."""

    terms: Terms
    robust: bool | None  #: None if a plain fit that passes its tests will do
    drift: bool | None
    periods: tuple[float, ...] | None  #: None to find them
    calendar: tuple[float, ...] = ()
    crowds: bool = True  #: whether to look for crowded changes
    thorough: bool = True  #: whether to centre again on sharp changes, which rarely moves them


class Reading(NamedTuple):
    """Changes, and what was allowed for to find them."""

    stops: Ints
    cleaned: Series  #: what the changes were selected on: no baseline, no spikes
    penalty: float
    sigma: float
    correlation: float
    outliers: Table | None = None  #: a flag for each point
    seasons: tuple[Season, ...] = ()
    wander: Wander | None = None
    uneven: bool = False
    irregular: bool = False  #: the penalty is the timid one
    hold: float = 1.0  #: points to a reading
    crowd: Crowd | None = None
    sharp: bool = False  #: the plain fit has many sharp changes

    @property
    def is_plain(self) -> bool:
        """Whether nothing was allowed for."""
        found = self.seasons or self.wander or self.uneven or self.irregular or self.hold > 1
        crowded = self.crowd is not None and self.crowd.gaussian
        return not (found or crowded or (self.outliers is not None and self.outliers.any()))


def of_plain(series: Series, choice: Choice) -> Reading:
    """The reading of the plain fit."""
    return Reading(choice.segments["stop"].copy(), series, *choice[1:])


def of_drift(series: Series, cleaned: Cleaned | None, wander: Wander, n: int) -> Reading:
    """The reading of a fit with drift, to a series that was cleaned or not."""
    net = (cleaned.series if cleaned else series).less(wander.drift)
    reading = Reading(
        wander.stops, net, wander.penalty, math.sqrt(wander.variance), 0.0, wander=wander
    )
    if cleaned is None:
        return reading
    outliers = np.abs(series.values - cleaned.centre) > cleaned.outlier_limit(n)
    return reading._replace(outliers=outliers, uneven=cleaned.scales.uneven)


def of_steps(series: Series, cleaned: Cleaned, steps: Steps, n: int) -> Reading:
    """The reading of steps that were fitted to a cleaned series."""
    distances = medians(series.values, steps.stops)
    np.abs(np.subtract(series.values, distances, out=distances), out=distances)
    return Reading(
        steps.stops,
        cleaned.series,
        steps.penalty,
        steps.choice.sigma,
        steps.choice.correlation,
        outliers=distances > cleaned.outlier_limit(n),
        uneven=cleaned.scales.uneven,
        irregular=not steps.tame,
    )


def expanded(reading: Reading, firsts: Ints, series: Series) -> Reading:
    """A reading of the first point of each hold, for all the points."""
    stops = np.append(firsts[1:], len(series.values))
    weights = 1.0 if reading.cleaned.weights is None else reading.cleaned.weights
    cleaned = Series(
        by_point(reading.cleaned.values, stops),
        by_point(weights / lengths(stops), stops),
        series.positions,
    )
    if wander := reading.wander:
        wander = wander._replace(drift=by_point(wander.drift, stops))
    return reading._replace(
        stops=stops[reading.stops - 1],
        cleaned=cleaned,
        outliers=None if reading.outliers is None else by_point(reading.outliers, stops),
        wander=wander,
        hold=len(series.values) / len(firsts),
    )
