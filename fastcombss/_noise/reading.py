"""What to look for in a series, and what was found."""

from typing import Any, Literal, NamedTuple

import numpy as np

from .._input.source import NOWHERE
from ..kernels.machine.arrays import Ints, Table
from .drift import Wander
from .levels import Crowd
from .seasons.calendar import NO_CALENDAR, Calendar
from .seasons.fold import Season, season_at
from .series import Series, Terms, by_point, lengths

Kind = Literal["plain", "bold", "wary", "drift", "crowded"]
#: Keyword arguments of ``detect``.
Options = dict[str, Any]
NO_RAMPS = NOWHERE.reshape(0, 2)


class Search(NamedTuple):
    """What to look for."""

    terms: Terms
    robust: bool  #: whether to allow for spikes and odd noise
    drift: bool | None  #: True if it should win where the choice is close
    periods: tuple[float, ...] | None  #: None to find them
    calendar: Calendar = NO_CALENDAR


class Reading(NamedTuple):
    """Changes, and what was allowed for to find them."""

    kind: Kind
    stops: Ints
    cleaned: Series  #: what the changes were selected on: no baseline, no spikes
    penalty: float
    sigma: float
    correlation: float
    outliers: Table | None = None  #: a flag for each point
    ramps: Ints = NO_RAMPS  #: the first and the last point of each
    seasons: tuple[Season, ...] = ()
    rest: Series | None = None  #: the series less those
    wander: Wander | None = None
    quantum: float = 0.0  #: the spacing of the values, if they lie on a grid
    uneven: bool = False
    irregular: bool = False  #: the noise is not Gaussian
    hold: float = 1.0  #: points to a reading
    crowd: Crowd | None = None
    other: Options | None = None  #: those that give a reading which came close

    def stripped(self) -> "Reading":
        """The same without the arrays that grow with its series."""
        wander, crowd = self.wander, self.crowd
        return self._replace(
            stops=NOWHERE,
            cleaned=Series(np.empty(0), None, NOWHERE),
            outliers=None,
            rest=None,
            ramps=NOWHERE,
            wander=wander and wander._replace(stops=NOWHERE, drift=np.empty(0), louder=None),
            crowd=crowd and crowd._replace(stops=NOWHERE),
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
        ramps=firsts[reading.ramps],
        rest=reading.rest and series.less(season_at(reading.seasons, series.positions)),
        wander=wander,
        hold=len(series.values) / len(firsts),
        other=None,
    )
