"""The data of a fit: values, weights and times, net of what was allowed for."""

import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._input.axis import POINTS
from .._input.channels import common_holes
from .._input.source import Source
from .._models.channel import Channel
from .._models.family import Columns, Family, sample_ranks
from .._models.mean import Mean
from .._support.threads import Job
from ..kernels.generic.penalised import fit_default
from ..kernels.generic.stages import Fit, Stages, Work
from ..kernels.machine.arrays import Floats, Ints, Table
from .shared import AT_ONCE, Axes, inflations, whiten


class FitSetting(NamedTuple):
    """What the caller has asked of every fit."""

    kind: type[Family]
    job: Job
    min_size: int = 1
    sigma: float | None = None
    method: Callable[[Stages, float], Fit] = fit_default


class Residuals(NamedTuple):
    """What a fit leaves. Each field has an item, or a column, for each channel."""

    parameters: list[Columns]
    sample: Floats  #: NaN where a value is missing
    variances: Floats
    inflations: Floats  #: the long-run variances over those
    correlations: Floats


def _net(channels: Sequence[Channel], multiplies: bool) -> tuple[Floats, Floats | None]:
    """New arrays of the values less their baselines, and of the weights if any are given."""
    n, d, given = len(channels[0].source.values), len(channels), _given_weights(channels)
    values, step = np.empty((n, d)), max(AT_ONCE // d, 2048)
    exposed = multiplies and any(channel.allowance.has_baseline for channel in channels)
    weights = np.ones((n, d)) * (1.0 if given is None else given) if exposed else given
    for start in range(0, n, step):
        rows = slice(start, stop := min(start + step, n))
        for k, (source, allowance, *_) in enumerate(channels):
            values[rows, k] = source.values[rows]
            if allowance.has_baseline and weights is not None and multiplies:
                values[rows, k] /= (exposures := np.exp(allowance.between(start, stop)))
                weights[rows, k] *= exposures
            elif allowance.has_baseline:
                values[rows, k] -= allowance.between(start, stop)
    for k, channel in enumerate(channels):
        values[channel.source.holes, k] = np.nan
    return values, weights


def _given_weights(channels: Sequence[Channel]) -> Floats | None:
    """A column for each channel, or one for all."""
    given = [c.source.weights for c in channels if c.source.weights is not None]
    if not given or all(np.array_equal(own, given[0]) for own in given[1:]):
        return given[0][:, None] if given else None
    return np.stack(
        [given[0] if c.source.weights is None else c.source.weights for c in channels], 1
    )


def _read_only(array: Floats) -> Floats:
    """So that the kernels are compiled for one type."""
    view = array.view()
    view.setflags(write=False)
    return view


class Panel:
    """``matrix`` holds the caller's values, if the kernels can read them in place."""

    def __init__(
        self, channels: Sequence[Channel], setting: FitSetting, matrix: Floats | None = None
    ) -> None:
        self.channels, self.setting, self.matrix = list(channels), setting, matrix
        sources, kind = [channel.source for channel in channels], setting.kind
        baselines = any(channel.allowance.has_baseline for channel in channels)
        if len(channels) == 1 and not baselines:
            values, weights = sources[0].floats()[:, None], _given_weights(channels)
        elif matrix is None or baselines or any(len(s.holes) > s.n_missing for s in sources):
            values, weights = _net(channels, kind.multiplies)
        else:
            values, weights = matrix, _given_weights(channels)
        self.values = _read_only(values)
        self.weights = _read_only(np.empty((0, 1)) if weights is None else weights)
        self.n, self.d, self.holes = len(values), len(channels), common_holes(sources)
        self.places = Source(values, holes=self.holes).positions(sample_ranks(self.n_observed))
        self.times = axis.times if kind.slopes and (axis := sources[0].axis) else POINTS
        data = kind.kernel(self.values, self.weights, self.times.steps, 0, 0.0, 0.0)
        self.families = [
            kind(channel, data._replace(channel=k), self.times)
            for k, channel in enumerate(channels)
        ]

    @property
    def n_observed(self) -> int:
        """The points at which any channel is."""
        return self.n - len(self.holes)

    @property
    def clock(self) -> Table | None:
        """The time of each position, unless that is the position."""
        return axis.clock if (axis := self.channels[0].source.axis) else None

    def stages(self, scales: Floats | None = None, usual: float = 0.0) -> Stages:
        """For the channels' summed costs. Those of several may have ``scales``."""
        kind, job, min_size, *_ = self.setting
        scales = np.ones(self.d) if scales is None else scales
        is_alone = self.d == 1 and kind is not Mean  # which has no kernel for just one channel
        model = self.families[0].model if is_alone else kind.together(self.families, scales)
        work = Work(job.control, job.each, job.check)
        return Stages(model, self.holes, min(min_size, self.n_observed), work, usual)

    def parameters(self, fit: Fit, stages: Stages) -> list[Columns]:
        """Those of each channel, in a fit of these stages."""
        return self.setting.kind.apart(self.families, fit, stages)

    def residuals(self, parameters: list[Columns], edges: Ints) -> Residuals:
        """The noise about segments with these parameters, unless the caller knows better."""
        rows = np.searchsorted(edges, self.places, side="right") - 1
        pairs = list(zip(self.families, parameters, strict=True))
        sample = np.array([family.residuals(own, rows, self.places) for family, own in pairs])
        if self.setting.sigma is not None:
            known = np.full(self.d, self.setting.sigma**2)
            return Residuals(parameters, sample.T, known, np.ones(self.d), np.zeros(self.d))
        variances = [f.variance(own, z[z == z]) for (f, own), z in zip(pairs, sample, strict=True)]
        slow = inflations(sample.T, self.lost(edges))
        return Residuals(parameters, sample.T, np.array(variances), *slow)

    def lost(self, edges: Ints) -> float:
        """The correlation that these segments take out of the noise by following it."""
        return min(self.setting.kind.freedom * (len(edges) - 1) / self.n_observed, 0.2)

    def measured(self, edges: Ints) -> Residuals:
        """The ``residuals`` of the fit with these edges."""
        stages = self.stages()
        return self.residuals(self.parameters(stages.measure(edges), stages), edges)

    def whitened(self, axes: Axes, sizes: Floats, means: Floats, edges: Ints) -> "Panel":
        """Channels whose noise has a long-run variance of 1 in every direction."""
        other, values = copy.copy(self), self.values.copy()
        whiten(values, axes, sizes, means, edges)
        other.values, other.families = _read_only(values), []
        for family in self.families:
            channel = family.channel._replace(ceiling=np.inf, sigma=1.0 * family.is_noisy)
            data = family.data._replace(values=other.values)
            other.families.append(Whitened(channel, data, self.times))
        return other


class Whitened(Mean):
    """A channel whose noise is known to be no less than 1, if it has any."""

    _first = 1.0, 0.0, False
