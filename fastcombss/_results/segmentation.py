"""What was found in a signal: the data behind a Result, which its tables and plots work on."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._input.axis import POINTS
from .._input.source import Source
from .._noise.allowance import NOTHING_SOUGHT, Allowance
from .._noise.clusters import nearest, recurring
from .._noise.odds import left_out, lower_penalty, near_misses, odds_in
from .._noise.series import Engine, Series, Terms
from ..kernels.generic.stages import union
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.rules.choice import Choice
from .part import Part

A = TypeVar("A", bound=NDArray[Any])


def frozen(array: A) -> A:
    """A view that cannot be written to."""
    view = array.view()
    view.setflags(write=False)
    return view


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Segmentation:
    """The fields of a Result, and what follows from them at once."""

    changepoints: Ints
    means: Floats
    penalty: float
    sigma: float
    correlation: float
    method: str
    rule: str
    t: Floats | None
    n_steps: int | None
    converged: bool | None
    _source: Source
    _table: Table  # of SEGMENT, in observed points, with means relative to the origin
    _origin: float
    _known_sigma: bool
    _allowance: Allowance = NOTHING_SOUGHT
    #: The rest is left out for the mean of one channel, which those fields describe in full.
    _stored_parts: tuple[Part, ...] = ()
    _names: tuple[Any, ...] | None = None
    _minimum: float | None = None
    _gains: Any = None  #: of each change in each of several channels, in units of its noise
    _shared: bool = False  #: the channels share noise
    _odds: Floats | None = None  #: the log odds of each change, unless its gain gives them

    @cached_property
    def _parts(self) -> tuple[Part, ...]:
        """One for each channel."""
        if self._stored_parts:
            return self._stored_parts
        table = self._table
        columns = {"count": np.diff(table["stop"], prepend=0), "mean": table["mean"] + self._origin}
        columns |= {"weight": table["weight"], "rss": table["rss"]}
        return (Part("mean", self._source, self._allowance, columns, POINTS),)

    def _named(self, tables: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """The columns of each channel as one table, with its name after theirs if it has one."""
        if self._names is None:
            return tables[0]
        pairs = zip(self._names, tables, strict=True)
        return {f"{key}_{name}": column for name, own in pairs for key, column in own.items()}

    def _beside(self, arrays: Sequence[Floats]) -> Floats:
        return arrays[0] if self._names is None else np.stack(arrays, axis=1)

    @property
    def _edges(self) -> Ints:
        return np.concatenate([[0], self.changepoints, [self.n]])

    @property
    def _jumps(self) -> Floats:
        """Those of the mean of the first channel. Between angles, they go the shorter way round."""
        return np.diff(self._parts[0].columns["mean"])

    @property
    def _is_known(self) -> Table:
        """Flag the changes that the caller has given."""
        return np.isin(
            self.changepoints, self._allowance.known if self._allowance.known is not None else []
        )

    @cached_property
    def _near_misses(self) -> int:
        """Their number. A short plain fit, whose signal is our own copy, is only now made again."""
        found, fit = self._allowance, self._fit
        if found.near_misses is not None or not fit.sigma:
            return found.near_misses or 0
        places, values, weights = self._source.observed(0, self.n)
        engine = Engine(Series(values, weights, places), Terms(len(places), found.min_size))
        return near_misses(left_out(fit, engine.at(lower_penalty(fit)), found.min_size)[1], 0.0)

    @cached_property
    def _levels(self) -> Floats | None:
        """Those that recur, in order: of a chain, or as the segments show them."""
        if (
            self._allowance.levels is not None
            or self._stored_parts
            or not self._allowance.sought_levels
        ):
            return self._allowance.levels
        found = recurring(self._table, self.penalty)
        return None if found is None else found + self._origin

    @property
    def _labels(self) -> Ints | None:
        """The number of each segment's level."""
        levels = self._levels
        return None if levels is None else nearest(levels, self._table["mean"] + self._origin)

    @property
    def _fit(self) -> Choice:
        return Choice(self._table, self.penalty, self.sigma, self.correlation)

    @property
    def _own_odds(self) -> Floats | None:
        """Those by which the changes were chosen, if they were."""
        plain = self.rule == "auto" and self.method != "original" and not self._stored_parts
        plain = plain and self._allowance.known is None
        return odds_in(self._fit) if self._odds is None and plain else self._odds

    @property
    def _cost(self) -> float:
        """What was minimised, without the penalties."""
        return self.rss if self._minimum is None else self._minimum

    @property
    def model(self) -> str:
        """The model that was fitted."""
        return self._stored_parts[0].model if self._stored_parts else "mean"

    @property
    def channels(self) -> tuple[Any, ...] | None:
        """The names of several channels, or their numbers. None for one channel."""
        return self._names

    @property
    def n(self) -> int:
        """The length of the signal, with its missing values."""
        return len(self._source.values)

    @property
    def n_changes(self) -> int:
        """The number of changes."""
        return len(self.changepoints)

    @property
    def n_missing(self) -> int:
        """The number of missing values, which were left out."""
        return sum(part.source.n_missing for part in self._parts)

    @property
    def outliers(self) -> Ints:
        """The positions of the spikes, which were left out."""
        each = [part.source.outliers for part in self._stored_parts]
        return frozen(union(*each) if self._names else self._source.outliers)

    @property
    def labels(self) -> Any:
        """The changes as times, or labels of the signal's index; or else `changepoints`."""
        index = self._source.labels
        return self.changepoints if index is None else index[self.changepoints]

    @property
    def segment_ids(self) -> Ints:
        """The number of its segment, from 0, at every position: a new array, for a groupby."""
        return np.repeat(np.arange(self.n_changes + 1, dtype=np.int64), np.diff(self._edges))

    @cached_property
    def rss(self) -> float:
        """The weighted residual sum of squares."""
        return float(self._table["rss"].sum())

    @property
    def period(self) -> float | None:
        """The period of the season in points, or None. Of several, that of the strongest."""
        periods = [part.allowance.periods[0] for part in self._parts if part.allowance.periods]
        usual = max(periods, key=periods.count, default=None)
        return int(usual) if usual is not None and usual.is_integer() else usual

    @property
    def drift(self) -> float | None:
        """The root mean square of the drift's move from one point to the next, or None.

        For counts it is a share of the rate. Of several channels, it is the largest.
        """
        return max(
            (p.allowance.step for p in self._parts if p.allowance.step is not None), default=None
        )

    @property
    def baseline(self) -> Floats:
        """What season, drift and covariates add to the segments, or zeros: a new array."""
        return self._beside([part.fitted(self.changepoints, net=True) for part in self._parts])

    @property
    def fitted(self) -> Floats:
        """Its segment plus the baseline, at every position: a new array."""
        return self._beside([part.fitted(self.changepoints) for part in self._parts])
