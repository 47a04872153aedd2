"""Steps in channels: standardise, fit, and scale down whatever the fit shows to be noisier."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._input.channels import common_holes
from .._input.source import Source
from .._models.choice import Terms
from .._models.family import sample_ranks
from .._support.threads import Job
from ..kernels.generic.stages import Fit
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.doubts import LEAST
from ..kernels.statistics.noise import estimate_noise
from ..kernels.statistics.residuals import inflation
from .channel import Channel, net_values
from .consensus import Panel, levels_of, shared_changes
from .shared import Axes, find_axes, long_run_variances, strongly_shared, whiten

#: A channel without noise is given this share of its smallest move as its sd.
FAINT = 1e-4
#: The noise is settled once no variance would rise by ONE, nor their mean by ALL.
ONE, ALL, MOST_ROUNDS = 1.25, 1.04, 10

#: A change is firm if it gains this many penalties. Those cut into noise or drift gain less.
OUTLAST = 4.0


class Steps(NamedTuple):
    """A fit to channels."""

    fit: Fit
    penalty: float
    usual: int  #: what a change gains in noise
    residuals: Floats  #: at the sampled positions, about the first and finest fit
    shared: bool  #: the channels share noise

    @property
    def firm(self) -> Ints:
        """The changes that pay their penalty several times over."""
        return self.fit.edges[1:-1][self.fit.segments.gains[:-1] > OUTLAST * self.penalty]


def _sigma(column: Floats, sample: Floats) -> tuple[float, bool]:
    """From first differences, and whether there is any noise. Mostly the sample tells."""
    for values in (sample, column)[: 1 + (len(sample) < len(column))]:
        seen, job = values[values == values], Job(threads=1)
        noise = estimate_noise(Source(seen).signal(1, job)) if len(seen) else None
        if noise and noise.sigma > 0:
            # A few values among many points cannot show their noise apart from their changes.
            scarce = len(seen) < min(LEAST, len(values) / 2)
            return max(noise.sigma, noise.quantum / 2, scarce * seen.std()), True
    moves = np.abs(np.diff(seen))
    return FAINT * moves[moves > 0].min(initial=1e100), False


def _inflations(sample: Floats) -> Floats:
    """By how much correlation raises each long-run variance, as far as differences show it."""
    if len(sample) < LEAST:
        return np.ones(sample.shape[1])
    squares = [np.minimum((sample[lag:] - sample[:-lag]) ** 2, 30.0) for lag in (1, 2)]
    counts = np.maximum(np.count_nonzero(squares[1] == squares[1], axis=0), 1)
    near, far = (np.nansum(each, axis=0) / np.maximum((each == each).sum(0), 1) for each in squares)
    seen = far / np.maximum(near, 1e-9) - 1
    # What one channel cannot be sure of, most of them together can.
    usual = np.median(seen) - 2 / np.sqrt(counts.sum())
    correlations = np.clip(np.maximum(seen - 2 / np.sqrt(counts), np.minimum(usual, seen)), 0, 0.8)
    return inflation(correlations) / (1 - correlations)  # type: ignore[arg-type, no-any-return]


class _Standardised:
    """Channels in one array, in which the noise of each has a long-run variance of about 1."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.z = z = net_values(channels)
        self.sampled, self.shared = sample_ranks(len(z)), False
        sigmas, noisy = zip(*map(_sigma, z.T, z[self.sampled].T), strict=True)
        self.noisy = np.array(noisy) | [channel.sigma > 0 for channel in channels]
        self.margins = np.array([channel.margin for channel in channels])
        z -= [channel.first_value() for channel in channels]
        scales = np.maximum(sigmas, [channel.sigma for channel in channels])
        inflations = np.where(self.noisy, _inflations(z[self.sampled] / scales), 1.0)
        ceilings = np.maximum([channel.ceiling for channel in channels], scales**2)
        variances = np.minimum(scales**2 * inflations * self.margins, ceilings)
        z /= np.sqrt(variances)
        #: The factors between which each variance may yet move.
        self.least = np.minimum(scales**2 * self.margins / variances, 1.0)
        self.most = np.maximum(ceilings / variances, 1.0)
        self.observed = 1 - np.isnan(z[self.sampled]).mean(axis=0)

    def _whiten(self, axes: Axes, sizes: Floats, fit: Fit) -> None:
        weights, means = levels_of(fit, self.z.shape[1])
        # A channel that misses a whole segment is taken to have stayed where it was.
        rows = np.maximum.accumulate(np.where(weights > 0, np.arange(len(means))[:, None], -1))
        means = np.take_along_axis(means, np.where(rows < 0, (weights > 0).argmax(0), rows), 0)
        whiten(self.z, axes, sizes, lambda at: means[np.searchsorted(fit.edges, at, "right") - 1])
        # What is filled in has no noise, so what is observed has come out with more.
        self.z *= np.sqrt(np.maximum(self.observed, 0.1) / self.margins)
        self.shared, self.least = True, np.ones(len(self.least))

    def residuals(self, fit: Fit) -> Floats:
        """Those of the sample, enlarged for the levels that were fitted."""
        weights, means = levels_of(fit, self.z.shape[1])
        count, rows = weights.sum(axis=0), np.searchsorted(fit.edges, self.sampled, "right") - 1
        freedom = np.maximum(count - (1 + 2 / len(count)) * len(means), np.maximum(count / 3, 1))
        return (self.z[self.sampled] - means[rows]) * (np.sqrt(count / freedom) * self.noisy)

    def rescale(self, fit: Fit) -> bool:
        """Suit the noise that a fit leaves, and say whether that changed anything."""
        if not self.shared and (strong := strongly_shared(self.z[self.sampled])):
            self._whiten(strong, np.sqrt(strong.variances), fit)
            return True
        residuals = self.residuals(fit)
        axes, lost = find_axes(residuals), min(fit.n_changes / len(self.z), 0.2)
        if axes.is_shared or self.shared:
            sizes = np.maximum(
                long_run_variances(axes.components(residuals), lost)[0], axes.variances
            )
            excess = sizes * (axes.scales**2 * self.margins @ axes.directions**2)
            if axes.is_shared or excess.max() > ONE:
                self._whiten(axes, np.sqrt(sizes), fit)
                return True
        excess = np.clip(
            long_run_variances(residuals, lost)[0] * self.margins, self.least, self.most
        )
        mean = excess[self.noisy].mean() if self.noisy.any() else 1.0
        if excess.min() > 1 / ONE and excess.max() < ONE and mean < ALL:
            return False
        self.z /= np.sqrt(excess)
        self.least, self.most = np.ones(len(excess)), np.maximum(self.most / excess, 1.0)
        return True


def fit_steps(channels: Sequence[Channel], known: Ints, terms: Terms) -> Steps:
    """The default's changes in channels as they are given. The ``known`` ones are tried too."""
    data = _Standardised(channels)
    holes = common_holes([channel.source for channel in channels])
    panel = Panel(data.z, holes, min(terms.min_size, len(data.z) - len(holes)), terms.work)
    d = max(int(data.noisy.sum()), 1)
    for round_ in range(MOST_ROUNDS):
        fit, penalty = shared_changes(panel, known, d, terms.method)
        if round_ == 0:
            residuals = data.residuals(fit)
        if round_ + 1 == MOST_ROUNDS or not data.rescale(fit):
            break
    return Steps(fit, penalty, d - 1, residuals, data.shared)
