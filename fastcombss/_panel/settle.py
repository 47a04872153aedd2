"""The default's penalty: fit, measure the noise that is left, and fit again until they agree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._models.channel import Channel
from .._models.family import mean_weight
from .._models.mean import Mean
from .._noise.series import Series
from ..kernels.generic.stages import Fit, union
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.rules.auto import UNSHAKEN
from ..kernels.statistics.doubts import LAGS, LIMIT
from .consensus import changes_in, price_of
from .panel import Panel, Residuals, Whitened
from .shared import find_axes, inflations, strongly_shared

#: The noise is settled once no unit would move by the factor ONE, nor their mean rise by ALL.
ONE, ALL, MOST_ROUNDS = 1.25, 1.035, 12
#: One channel starts from the price among so many changes, as a missed one would pass for noise.
FIRST_COUNT = 5
#: A level often creeps on after a jump, so beside drift changes keep this far apart.
APART = 5


class Settled(NamedTuple):
    """The default's fit to channels as they are given."""

    panel: Panel
    fit: Fit
    penalty: float
    residuals: Residuals
    finest: Floats  #: the sample of residuals about the first fit
    shared: bool  #: the channels share noise

    @property
    def firm(self) -> Ints:
        """The changes that pay several penalties. Those cut into noise or drift pay less."""
        return self.fit.edges[1:-1][self.fit.segments.gains[:-1] > UNSHAKEN * self.penalty]

    @property
    def echoes(self) -> list[bool]:
        """For each channel, whether the first fit left a correlation at any lag up to LAGS."""
        lags, found = min(LAGS, len(self.finest) // 3), []
        for z in np.nan_to_num(self.finest.T):
            z = np.clip(z, -(limit := 2 * np.quantile(np.abs(z), 0.9)), limit)
            sums = np.correlate(np.append(z := z - z.mean(), np.zeros(lags)), z)
            found.append(bool(np.abs(sums[1:]).max(initial=0) * len(z) ** 0.5 > LIMIT * sums[0]))
        return found

    def linearised(self, k: int, series: Series) -> Series:
        """Channel k's ``Family.linearised``, in which a usual point weighs 1."""
        own, rows = (
            self.residuals.parameters[k],
            np.searchsorted(self.fit.edges, series.positions, "right"),
        )
        if series.weights is not None:
            series = series._replace(weights=series.weights / mean_weight(own))
        return self.panel.families[k].linearised(own, rows - 1, series)

    def again(self, channels: Sequence[Channel]) -> "Settled":
        """The fit to the same signal with more allowed for."""
        setting = self.panel.setting
        if any(channel.allowance.drift is not None for channel in channels):
            setting = setting._replace(min_size=max(setting.min_size, APART))
        return settle(Panel(channels, setting, self.panel.matrix))


def bounded(panel: Panel, units: Sequence[float] | Floats) -> Floats:
    """Units of noise with each channel's margin, and within its bounds."""
    least, margins, ceilings = np.transpose(
        [(f.least_unit, f.channel.margin, f.channel.ceiling) for f in panel.families]
    )
    return np.minimum(np.maximum(units, least) * margins, np.maximum(ceilings, least))


def units_of(panel: Panel, residuals: Residuals) -> Floats:
    """The ``bounded`` long-run variances."""
    return bounded(panel, residuals.variances * residuals.inflations)


def evened(
    panel: Panel, residuals: Residuals, edges: Ints, may_whiten: bool = True
) -> tuple[Panel, Floats, bool]:
    """The panel to fit, the units of its noise, and whether the channels share noise.

    That is whitened away for the mean, and otherwise raises the units to its largest share.
    """
    units, first = units_of(panel, residuals), not isinstance(panel.families[0], Whitened)
    if panel.d == 1:
        return panel, units, False
    sds = np.sqrt(np.maximum(residuals.variances, [family.least_unit for family in panel.families]))
    axes = find_axes(sample := residuals.sample / sds)
    if panel.setting.kind is not Mean or not may_whiten:
        return panel, units * (axes.variances[-1] if axes.is_shared else 1.0), axes.is_shared
    if first and (strong := strongly_shared(panel.values[panel.places] / sds)):
        axes, sizes = strong, strong.variances
    elif first and not axes.is_shared:
        return panel, units, False
    else:
        components = axes.components(sample)
        long_run = np.mean(components**2, axis=0) * inflations(components, panel.lost(edges))[0]
        sizes = np.maximum(long_run, axes.variances)
        if not axes.is_shared and (sizes * (axes.scales**2 @ axes.directions**2)).max() <= ONE:
            return panel, units, True
    means = np.transpose([own["mean"] for own in residuals.parameters])
    panel = panel.whitened(axes._replace(scales=axes.scales * sds), np.sqrt(sizes), means, edges)
    return panel, bounded(panel, np.ones(panel.d)), True


def _suits(fit: Fit, penalty: float, rises: Floats) -> bool:
    """Whether a fit would stay as it is, if each channel's price rose by these factors."""
    if (
        len(rises) == 1
        and fit.segments.gains[:-1].min(initial=np.inf) > UNSHAKEN * rises[0] * penalty
    ):
        return True
    return bool(1 / ONE < rises.min() <= rises.max() < ONE and rises.mean() < ALL)


def settle(given: Panel) -> Settled:
    """The changes that a drift has left standing are tried too."""
    panel, sigma, alone, samples = given, given.setting.sigma, given.d == 1, list[Floats]()
    known = union(given.holes[:0], *(c.changes for c in given.channels if c.allowance.rate))
    units = bounded(panel, [sigma**2 if sigma else f.first_unit() for f in panel.families])
    price = price_of(panel, FIRST_COUNT if alone else len(known))
    for turn in range(MOST_ROUNDS):
        fit, stages, penalty = changes_in(fitted := panel, units, price, known)
        parameters = panel.parameters(fit, stages)
        adapted = sum(map(panel.setting.kind.adapt, panel.families, parameters))
        residuals = panel.residuals(parameters, fit.edges)
        samples, (panel, wanted, shared) = (
            samples or [residuals.sample],
            evened(panel, residuals, fit.edges),
        )
        dearer = price_of(panel, fit.n_changes) if alone else price
        if panel is fitted and not adapted:
            # Only several channels start from a guess, and may fall from it.
            wanted = np.maximum(wanted, units * price / dearer * (turn > 0 or alone))
            if _suits(fit, penalty, rises := wanted * dearer / (units * price)):
                penalty *= rises[0] if rises.mean() >= ALL else 1.0
                break
        units, price = wanted, dearer
    if fitted is not given:
        residuals = given.measured(fit.edges)
    return Settled(given, fit, penalty, residuals, samples[0], shared)
