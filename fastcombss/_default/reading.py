"""What to look for in a series, and what was found."""

from typing import NamedTuple

import numpy as np

from .._input.source import NOWHERE
from .._noise.drift import Wander
from .._noise.seasons.calendar import NO_CALENDAR, Calendar
from .._noise.seasons.fold import Season, season_at
from .._noise.series import Series, Terms, by_point, lengths
from ..kernels.machine.arrays import Floats, Ints, Table
from .chain import Chain
from .rounds import Rated

NO_RAMPS, NO_CANDIDATES = NOWHERE.reshape(0, 2), Rated(NOWHERE, np.empty(0), np.empty(0))


class Search(NamedTuple):
    """What to look for."""

    terms: Terms
    robust: bool  #: whether to allow for spikes and odd noise
    drift: bool | None  #: True if it should win where the choice is close
    periods: tuple[float, ...] | None  #: None to find them
    calendar: Calendar = NO_CALENDAR
    least_odds: float = 0.0  #: the log odds from which a change is wanted, if they are below 0
    levels: bool | int | None = False  #: as the caller has given it
    chain: Chain | None = None  #: that of levels which are known to be there
    rate: float | None = None  #: that of a walk which is known to be there
    tries_plain: bool = True  #: whether the plain fit might stand once the seasons are out


class Reading(NamedTuple):
    """Changes, and what was allowed for to find them."""

    stops: Ints
    odds: Floats  #: the log odds of each change
    cleaned: Series  #: without baseline or spikes
    penalty: float
    sigma: float
    correlation: float
    unwanted: Rated = NO_CANDIDATES
    is_plain: bool = False
    is_regular: bool = False  #: the network has left nothing but Gaussian noise
    outliers: Table | None = None  #: a flag for each point
    ramps: Ints = NO_RAMPS  #: the first and the last point of each
    seasons: tuple[Season, ...] = ()
    rest: Series | None = None  #: the series less those
    wander: Wander | None = None
    uneven: bool = False
    irregular: bool = False  #: the noise is not Gaussian
    hold: float = 1.0  #: points to a reading
    chain: Chain | None = None

    def stripped(self) -> "Reading":
        """The same without the arrays that grow with its series."""
        wander = self.wander
        return self._replace(
            stops=NOWHERE,
            cleaned=Series(np.empty(0), None, NOWHERE),
            odds=NO_CANDIDATES.odds,
            unwanted=NO_CANDIDATES,
            outliers=None,
            rest=None,
            ramps=NOWHERE,
            wander=wander and wander._replace(stops=NOWHERE, drift=np.empty(0)),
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
        unwanted=reading.unwanted._replace(places=firsts[reading.unwanted.places]),
        outliers=None if reading.outliers is None else by_point(reading.outliers, stops),
        ramps=firsts[reading.ramps],
        rest=reading.rest and series.less(season_at(reading.seasons, series.positions)),
        wander=wander,
        hold=len(series.values) / len(firsts),
    )
