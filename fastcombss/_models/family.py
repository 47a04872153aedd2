"""What the facade needs of a model for one channel, and the parts that all of them share."""

import abc
import math
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from .._input.dates import Times, times_of
from .._input.source import Source
from .._noise.series import dot
from ..kernels.generic.stages import Fit
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models.interface import Model
from ..kernels.statistics.residuals import MOST_CORRELATION

#: Arrays by name, with an item for each segment or each change. The parameters of every model
#: have ``count``, ``mean`` and ``rss``.
Columns = dict[str, Floats]
#: The noise of a longer signal is judged on RUNS evenly spread runs of RUN points.
RUNS, RUN = 32, 256


class Noise(NamedTuple):
    """What a fit leaves."""

    unit: float  #: the mean gain of one needless parameter, as a variance is for an RSS
    correlation: float
    constant: float  #: that the model should have


def sample_ranks(n: int) -> Ints:
    """The numbers of the points on which the noise is judged."""
    if n <= RUNS * RUN:
        return np.arange(n)
    return np.ravel(np.arange(RUNS)[:, None] * ((n - RUN) // (RUNS - 1)) + np.arange(RUN))


def lag_one(residuals: Floats, fitted_share: float) -> float:
    """The lag-1 correlation less its standard error, given the parameters fitted for each point."""
    if not (square := dot(residuals, residuals)) > 0:
        return 0.0
    seen = dot(residuals[1:], residuals[:-1]) / square + min(fitted_share, 0.2)
    return min(max(seen - (1 - seen**2) / math.sqrt(len(residuals)), 0.0), MOST_CORRELATION)


class Family(abc.ABC):
    """One signal under one model. ``constant`` is the model's own, if it has been settled."""

    #: The parameters that differ across a change. In print they stand for ``mean`` and ``std``.
    freedom: ClassVar[int]
    shown: ClassVar[tuple[str, ...]]
    #: A change costs this much more than one in the mean does, in units of the noise.
    surcharge: ClassVar[float] = 0.0
    #: The fewest points in a segment: at all, and under the default rule.
    least_size: ClassVar[int] = 1
    default_size: ClassVar[int] = 1

    def __init__(self, source: Source, constant: float | None = None) -> None:
        self.source, self.values = source, source.floats()
        self.places = source.positions(sample_ranks(source.n_observed))
        self.sample = self.values[self.places]
        self.constant = self._first_constant() if constant is None else constant

    def _first_constant(self) -> float:
        return 0.0

    @cached_property
    def times(self) -> Times:
        """The times that the parameters refer to."""
        return times_of(None)

    @property
    def least_penalty(self) -> float:
        """A lower penalty would let rounding error pass for changes."""
        return 1e-11 * len(self.values)

    @property
    @abc.abstractmethod
    def model(self) -> Model:
        """What the kernels fit."""

    @abc.abstractmethod
    def first_unit(self) -> float:
        """The ``unit`` of the noise, as far as it can be told before any fit."""

    @abc.abstractmethod
    def parameters(self, fit: Fit) -> Columns:
        """Those of each segment."""

    @staticmethod
    def expected(parameters: Columns, rows: Ints, times: Floats) -> Floats:
        """The means of these segments at these times."""
        return parameters["mean"][rows]

    @abc.abstractmethod
    def residuals(self, parameters: Columns, rows: Ints, places: Ints) -> Floats:
        """How far the values at some places lie from these segments, in sds of the noise."""

    @abc.abstractmethod
    def noise(self, parameters: Columns, residuals: Floats) -> Noise:
        """From the ``residuals`` of the sample."""

    @abc.abstractmethod
    def differences(self, fit: Fit, parameters: Columns, noise: Noise) -> Columns:
        """The parameters' differences across each change, and their standard errors."""

    def sampled_residuals(self, fit: Fit, parameters: Columns) -> Floats:
        """The ``residuals`` of the sample from a fit."""
        rows = np.searchsorted(fit.edges, self.places, side="right") - 1
        return self.residuals(parameters, rows, self.places)

    def unit_for_errors(self, parameters: Columns, noise: Noise) -> float:
        """The ``unit`` of the noise under the constant that was fitted with."""
        return noise.unit

    def correlation(self, parameters: Columns, residuals: Floats) -> float:
        """At lag 1."""
        return lag_one(residuals, self.freedom * len(parameters["count"]) / self.source.n_observed)


def errors_of_differences(variances: Floats) -> Floats:
    """The standard errors of the differences between independent neighbours."""
    return np.sqrt(variances[:-1] + variances[1:])
