"""What the facade needs of a model, and the parts that all of them share."""

import abc
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._input.axis import Times
from .._input.source import Source
from .._noise.seasons.calendar import Calendar
from .._noise.seasons.fold import Season
from .._noise.seasons.holding import where_they_hold
from .._noise.seasons.periods import fit_seasons
from .._noise.series import Series
from ..kernels.generic.stages import Fit, Stages
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models.interface import Model, OneChannel
from ..kernels.models.stack import Stack
from .channel import Channel

#: Arrays by name, with an item for each segment or each change. The parameters of every model
#: have ``count``, ``weight``, ``mean``, ``rss``, and the ``gain`` of the change that ends each.
Columns = dict[str, Floats]
#: The noise of a longer signal is judged on SAMPLED_RUNS evenly spread runs of RUN_LENGTH points.
SAMPLED_RUNS, RUN_LENGTH = 32, 256
NO_TESTS = np.empty(0)


def sample_ranks(n: int) -> Ints:
    """The numbers of the points on which the noise is judged."""
    if n <= SAMPLED_RUNS * RUN_LENGTH:
        return np.arange(n)
    return np.ravel(
        np.arange(SAMPLED_RUNS)[:, None] * ((n - RUN_LENGTH) // (SAMPLED_RUNS - 1))
        + np.arange(RUN_LENGTH)
    )


def errors_of_differences(variances: Floats) -> Floats:
    """The standard errors of the differences between independent neighbours."""
    return np.sqrt(variances[:-1] + variances[1:])


def mean_weight(parameters: Columns) -> float:
    """That of a channel's points."""
    return float(np.nansum(parameters["weight"]) / max(parameters["count"].sum(), 1))


class Family(abc.ABC):
    """One channel under one model. Its values are net of its baseline, and NaN at its holes."""

    kernel: ClassVar[type[OneChannel]] = OneChannel
    #: The number of parameters that differ across a change, and the columns that are printed.
    freedom: ClassVar[int] = 1
    shown: ClassVar[tuple[str, ...]]
    #: A change costs this much more than one in the mean does, in units of the noise.
    surcharge: ClassVar[float] = 0.0
    #: The fewest points in a segment: at all, and under the default rule.
    least_size: ClassVar[int] = 1
    default_size: ClassVar[int] = 1
    #: A segment slopes. So it needs the times, follows a drift itself, and can follow a season.
    slopes: ClassVar[bool] = False
    #: The baseline is the logarithm of a factor, and is not added.
    multiplies: ClassVar[bool] = False

    def __init__(self, channel: Channel, data: OneChannel, times: Times) -> None:
        self.channel, self.source, self.data, self.times = channel, channel.source, data, times
        self.values, weights = data.values[:, data.channel], data.weights
        self.weights = weights[:, data.channel % weights.shape[1]] if len(weights) else None
        self.places = self.source.positions(sample_ranks(self.source.n_observed))
        self.sample = self.values[self.places] if len(self.places) else np.zeros(1)

    @staticmethod
    def check(source: Source) -> None:
        """Refuse values that the model cannot have made."""
        return

    @cached_property
    def constant(self) -> float:
        """That of the kernel. It may be set."""
        return 0.0

    @cached_property
    def usual(self) -> float:
        """That of the kernel."""
        return 0.0

    @property
    def model(self) -> Any:
        """What the kernels fit."""
        return self.data._replace(constant=self.constant, usual=self.usual)

    @classmethod
    def together(cls, families: Sequence["Family"], scales: Floats) -> Model:
        """What they fit for several channels, each with its cost times a scale."""
        one, constants = families[0].model, np.array([(f.constant, f.usual) for f in families])
        return Stack(one.values, scales, NO_TESTS, NO_TESTS, one, one.width, constants)

    @classmethod
    def apart(cls, families: Sequence["Family"], fit: Fit, stages: Stages) -> list[Columns]:
        """The ``parameters`` of each channel, in a fit of the stages to all of them."""
        found, edges = [], fit.edges
        for family in families:
            if len(families) > 1:
                fit = Stages(family.model, stages.holes, 1, stages.work).measure(edges)
            counts, weights = fit.segments.rows[:, :2].T.copy()
            shared = {"count": counts, "weight": np.where(counts > 0, weights, np.nan)}
            shared["gain"] = np.nan_to_num(fit.segments.gains)
            found.append(shared | family.parameters(fit, shared))
        return found

    def weights_at(self, places: Ints) -> Floats | float:
        """Those of some points."""
        return 1.0 if self.weights is None else self.weights[places]

    @cached_property
    def least_penalty(self) -> float:
        """A lower penalty would let rounding error pass for changes."""
        heaviest = 1.0 if self.weights is None else self.weights[self.places].max(initial=0.0)
        return max(self._rounding_error * float(heaviest), 1e-290)

    @property
    def _rounding_error(self) -> float:
        return 1e-11 * len(self.values)

    @property
    def is_noisy(self) -> bool:
        """Whether it has any noise."""
        return bool(np.ptp(self.sample) > 0)

    @property
    def least_unit(self) -> float:
        """The ``unit`` of noise is the mean gain of a needless parameter, as a variance is."""
        return self.least_penalty / 20

    def floored(self, unit: float) -> float:
        """A unit that was measured from residuals, as one that a gain can be divided by."""
        return max(unit, self.least_unit)

    @abc.abstractmethod
    def first_unit(self) -> float:
        """The unit of the noise, as far as it can be told before any fit."""

    def parameters(self, fit: Fit, shared: Columns) -> Columns:
        """Those of each segment, beside the ``shared`` count and weight. NaN in an empty one."""
        raise NotImplementedError

    @staticmethod
    def expected(parameters: Columns, rows: Ints, times: Floats) -> Floats:
        """The means of these segments at these times."""
        return parameters["mean"][rows]

    def residuals(self, parameters: Columns, rows: Ints, places: Ints) -> Floats:
        """How far the values at some places lie from these segments. Their mean is 0."""
        misses = self.values[places] - self.expected(parameters, rows, self.times.at(places))
        return misses if self.weights is None else misses * np.sqrt(self.weights[places])

    def distances(self, parameters: Columns, rows: Ints, places: Ints, variance: float) -> Floats:
        """The same, as sds of Gaussian noise that are as rare."""
        return self.residuals(parameters, rows, places) / np.sqrt(variance)

    def by_chance(self, edges: Ints, price: float) -> list[int]:
        """The numbers of any edges that only the model's wrong idea of the noise has paid for."""
        return []

    def adapt(self, parameters: Columns) -> bool:
        """Raise the constant if a fit calls for it, and say whether it did."""
        return False

    @abc.abstractmethod
    def variance(self, parameters: Columns, residuals: Floats) -> float:
        """The unit that the noise would have without correlation, from a sample of residuals."""

    @abc.abstractmethod
    def differences(self, parameters: Columns, edges: Ints, unit: float, slow: float) -> Columns:
        """Those across each change, with errors. Correlation has raised the unit by ``slow``."""

    @staticmethod
    def jumps(parameters: Columns, jumps: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """From the jumps of the mean and the levels before: those for ``min_jump``."""
        return np.abs(jumps), np.abs(levels)

    def linearised(self, parameters: Columns, rows: Ints, series: Series) -> Series:
        """Values and weights, in these segments, to which a drift adds as it does to a mean."""
        return series

    @staticmethod
    def evened(series: Series) -> Series:
        """Values whose noise does not grow with their level, in which to find a period."""
        return series

    @staticmethod
    def seasons(series: Series, periods: Sequence[float], calendar: Calendar) -> tuple[Season, ...]:
        """Those of these periods."""
        return where_they_hold(series, fit_seasons(series, periods, calendar), calendar, True)
