"""``model="mean"``. One channel alone is fitted by the stages of the relaxation instead."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._input.source import Source
from .._support.threads import Job
from ..kernels.generic.stages import Fit, Stages
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models.channels import GROUPS, LANES, RSS, Channels
from ..kernels.statistics.noise import Noise, estimate_noise
from ..kernels.statistics.residuals import inflation
from ..kernels.statistics.whiteness import LEAST
from .family import NO_TESTS, Columns, Family, errors_of_differences

#: A channel without noise is given this share of its smallest move as its sd.
FAINT = 1e-4
#: The first fit assumes at most this correlation.
FIRST_CORRELATION = 0.8


def _noise_of(values: Floats, weights: Floats | None) -> Noise:
    if not len(values):
        return Noise(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    job = Job(threads=1)  # which keeps the values alive
    return estimate_noise(Source(values, weights).signal(1, job))


class Mean(Family):
    """A level in each segment."""

    shown = ("mean", "std")

    @classmethod
    def together(cls, families: Sequence[Family], scales: Floats) -> Any:
        data = families[0].data
        return Channels(data.values, scales, NO_TESTS, NO_TESTS, data.weights)

    @classmethod
    def apart(cls, families: Sequence[Family], fit: Fit, stages: Stages) -> list[Columns]:
        """The kernel keeps only the sum of the RSS, of which each channel is given a like share."""
        rows, numbers = fit.segments.rows.T, np.arange(len(families))
        at = GROUPS + numbers + (numbers & -LANES)
        weights = np.where(rows[at] > 0, rows[at] / stages.data.model.scales[:, None], np.nan)
        means, gains = rows[at + LANES] + 0 * weights, np.zeros(weights.shape)
        gains[:, :-1] = np.fmax(np.diff(means) ** 2 / (1 / weights[:, 1:] + 1 / weights[:, :-1]), 0)
        counts = np.diff([fit.edges - f.source.holes.searchsorted(fit.edges) for f in families])
        rss = np.tile(rows[RSS] / len(families), (len(families), 1))
        return [
            {"count": count, "weight": weight, "mean": mean, "rss": own, "gain": gain}
            for count, weight, mean, own, gain in zip(
                counts * 1.0, weights, means, rss, gains, strict=True
            )
        ]

    @cached_property
    def _rests(self) -> bool:
        """Whether it mostly repeats its last value. If not, it has noise, and no coarse grid."""
        return bool(2 * np.count_nonzero(self.sample[1:] != self.sample[:-1]) <= len(self.sample))

    @cached_property
    def _first(self) -> tuple[float, float, bool]:
        """From differences: the sd, the correlation, and whether there is any noise."""
        values, weights = self._observed(self.places)
        noise = _noise_of(values, weights)
        if not noise.sigma and len(self.places) < self.source.n_observed:
            values, weights = self._observed(slice(None))
            noise = _noise_of(values, weights)
        # Like the sd itself, its floors are for a weight of 1.
        scale = 1.0 if weights is None or not len(weights) else float(weights.mean()) ** 0.5
        if not noise.sigma:
            moves = np.abs(np.diff(values))
            return FAINT * scale * moves[moves > 0].min(initial=1e100), 0.0, False
        # A few values among many points cannot show their noise apart from their changes.
        scarce = len(values) < min(LEAST, len(self.values) / 2)
        floor = scale * max(noise.quantum / 2, values.std() if scarce else 0.0)
        return max(noise.sigma, floor), max(noise.correlation - 2 / len(values) ** 0.5, 0.0), True

    def _observed(self, places: Ints | slice) -> tuple[Floats, Floats | None]:
        seen = ~np.isnan(values := self.values[places])
        return values[seen], None if self.weights is None else self.weights[places][seen]

    @property
    def _rounding_error(self) -> float:
        return len(self.values) * float(2.0**-50 * np.abs(self.sample).max()) ** 2 + 1e-290

    @property
    def is_noisy(self) -> bool:
        return not self._rests or self._first[2] or self.channel.sigma > 0

    @cached_property
    def least_unit(self) -> float:
        return max(max(self._first[0], self.channel.sigma) ** 2, super().least_unit)

    def floored(self, unit: float) -> float:
        return super().floored(unit) if self._rests or not unit else unit

    def first_unit(self) -> float:
        correlation = min(self._first[1], FIRST_CORRELATION)
        return self.least_unit * inflation(correlation) / (1 - correlation)

    def residuals(self, parameters: Columns, rows: Ints, places: Ints) -> Floats:
        return super().residuals(parameters, rows, places) * self.is_noisy

    def variance(self, parameters: Columns, residuals: Floats) -> float:
        n, used = self.source.n_observed, np.count_nonzero(parameters["count"])
        freedom = max(n - (1 + 2 / self.data.values.shape[1]) * used, n / 3, 1)
        variance = float((residuals**2).sum()) / max(len(residuals), 1) * n / freedom
        # A drift has taken some of the noise with it.
        return max(variance, self.channel.sigma**2 / (1 + self.channel.allowance.rate))

    def differences(self, parameters: Columns, edges: Ints, unit: float, slow: float) -> Columns:
        errors = errors_of_differences(unit / parameters["weight"])
        return {"jump": parameters["mean"][1:] - parameters["mean"][:-1], "std_error": errors}
