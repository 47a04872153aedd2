"""The default's penalty: fit, measure the noise that is left, and fit again until they agree."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from .._models.channel import Channel
from .._models.family import mean_weight
from .._models.mean import Mean
from .._noise.series import Series
from ..kernels.generic.stages import Fit, union
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.rules.auto import UNSHAKEN
from ..kernels.statistics.whiteness import LAGS, LIMIT
from .consensus import changes_in, price_of
from .judge import Judge
from .panel import Panel, Residuals, Whitened
from .shared import find_axes, inflations, strongly_shared

#: The noise is settled once no unit would move by the factor OWN_MOVE, nor their mean rise by
#: MEAN_RISE. Smaller factors cost more fits.
OWN_MOVE, MEAN_RISE = 1.25, 1.035
MOST_FITS = 12
#: One channel starts from the price among so many changes, as a missed one would pass for noise.
FIRST_COUNT = 5
#: A level often creeps on after a jump, so beside drift changes keep this far apart.
SIZE_IN_DRIFT = 5


class Settled(NamedTuple):
    """The default's fit to channels as they are given."""

    panel: Panel
    fit: Fit
    penalty: float
    residuals: Residuals
    finest: Floats  #: the sample of residuals about the first fit
    shared: bool  #: the channels share noise
    judge: Judge | None = None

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
        own = self.residuals.parameters[k]
        rows = np.searchsorted(self.fit.edges, series.positions, "right") - 1
        if series.weights is not None:
            series = series._replace(weights=series.weights / mean_weight(own))
        return self.panel.families[k].linearised(own, rows, series)

    def again(self, channels: Sequence[Channel]) -> "Settled":
        """The fit to the same signal with more allowed for."""
        setting = self.panel.setting
        if any(channel.allowance.drift is not None for channel in channels):
            setting = setting._replace(min_size=max(setting.min_size, SIZE_IN_DRIFT))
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

    For the mean, shared noise is whitened away. For other models it multiplies the units by the
    largest eigenvalue of its correlations.
    """
    units, whitened = units_of(panel, residuals), isinstance(panel.families[0], Whitened)
    if panel.d == 1:
        return panel, units, False
    sds = np.sqrt(np.maximum(residuals.variances, [family.least_unit for family in panel.families]))
    axes = find_axes(sample := residuals.sample / sds)
    if panel.setting.kind is not Mean or not may_whiten:
        return panel, units * (axes.variances[-1] if axes.is_shared else 1.0), axes.is_shared
    if not whitened and (strong := strongly_shared(panel.values[panel.places] / sds)):
        axes, variances = strong, strong.variances
    elif not whitened and not axes.is_shared:
        return panel, units, False
    else:
        components = axes.components(sample)
        long_run = np.mean(components**2, axis=0) * inflations(components, panel.lost(edges))[0]
        variances = np.maximum(long_run, axes.variances)
        in_units = variances * (axes.scales**2 @ axes.directions**2)
        if not axes.is_shared and in_units.max() <= OWN_MOVE:  # it is white enough by now
            return panel, units, True
    means = np.transpose([own["mean"] for own in residuals.parameters])
    axes = axes._replace(scales=axes.scales * sds)
    panel = panel.whitened(axes, np.sqrt(variances), means, edges)
    return panel, bounded(panel, np.ones(panel.d)), True


def _suits(fit: Fit, penalty: float, rises: Floats) -> bool:
    """Whether a fit would stay as it is, if each channel's penalty rose by these factors."""
    weakest = fit.segments.gains[:-1].min(initial=np.inf)
    if len(rises) == 1 and weakest > UNSHAKEN * rises[0] * penalty:
        return True
    return bool(1 / OWN_MOVE < rises.min() <= rises.max() < OWN_MOVE and rises.mean() < MEAN_RISE)


def _edges_at(panel: Panel, units: Floats, known: Ints, price: float) -> Ints:
    return changes_in(panel, units, price, known)[0].edges


def settle(given: Panel) -> Settled:
    """Fit and measure by turns. The changes that a drift has left standing are tried too."""
    panel, sigma, alone, finest = given, given.setting.sigma, given.d == 1, None
    known = union(given.holes[:0], *(c.changes for c in given.channels if c.allowance.rate))
    units = bounded(panel, [sigma**2 if sigma else f.first_unit() for f in panel.families])
    price = price_of(panel, FIRST_COUNT if alone else len(known))
    for turn in range(MOST_FITS):
        fitted = panel
        fit, stages, penalty = changes_in(fitted, units, price, known)
        judge = Judge(stages, penalty, price, partial(_edges_at, fitted, units, known))
        parameters = fitted.parameters(fit, stages)
        adapted = sum(map(panel.setting.kind.adapt, fitted.families, parameters))
        residuals = fitted.residuals(parameters, fit.edges)
        finest = residuals.sample if finest is None else finest
        panel, next_units, shared = evened(fitted, residuals, fit.edges)
        next_price = price_of(panel, fit.n_changes) if alone else price
        if panel is fitted and not adapted:
            # Penalties only rise, so the loop ends. The first units of several are just a guess.
            if alone or turn:
                next_units = np.maximum(next_units, units * price / next_price)
            if _suits(fit, penalty, rises := next_units * next_price / (units * price)):
                penalty *= rises[0] if rises.mean() >= MEAN_RISE else 1.0
                break
        units, price = next_units, next_price
    if fitted is not given:
        residuals = given.measured(fit.edges)
    return Settled(given, fit, penalty, residuals, cast(Floats, finest), shared, judge)
