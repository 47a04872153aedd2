"""``model="linear"`` and ``model="slope"``."""

from functools import cached_property

import numpy as np

from .._input.dates import Times, times_of
from ..kernels.generic.stages import Fit
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models import line, slope
from ..kernels.models.line import COUNT, MEAN, RSS, SLOPE, SPREAD, TIME, WEIGHT
from ..kernels.rules.auto import least_variance
from ..kernels.statistics.residuals import inflation
from .family import Columns, Family, Noise, errors_of_differences

#: The sizes of the noise are compared between stretches of this many points.
STRETCH = 64


def _over(numerator: Floats | float, denominator: Floats, otherwise: float) -> Floats:
    out = np.full(len(denominator), otherwise)
    return np.divide(numerator, denominator, out=out, where=denominator > 0)


class Linear(Family):
    """A line in each segment. Its parameters hold the ``height`` at a central ``time``."""

    freedom, shown, surcharge, default_size = 2, ("level", "slope", "std"), 6.0, 3

    @cached_property
    def times(self) -> Times:
        return times_of(self.source.as_dates())

    @property
    def model(self) -> line.Line:
        return line.Line(self.values, self.times.steps)

    @cached_property
    def _rounding(self) -> float:
        """The variance below which the values have no digits."""
        single = self.source.values.dtype == np.float32
        return float((2.0**-23 if single else 2.0**-49) * np.abs(self.sample).max()) ** 2 + 1e-290

    @property
    def least_penalty(self) -> float:
        summed = len(self.values) * float(2.0**-50 * np.abs(self.sample).max()) ** 2
        return 100 * self._rounding + summed

    @cached_property
    def _bends(self) -> Floats:
        """The square of each sampled point's distance from the line through its neighbours.

        It is scaled to the variance of white noise, and clipped so that changes do not count.
        """
        times, steps = self.times.at(self.places), np.diff(self.sample)
        share = _over(np.diff(times)[:-1], times[2:] - times[:-2], 0.5)
        bends = steps[:-1] * (1 - share) - steps[1:] * share
        squares = bends * bends / (1 + share**2 + (1 - share) ** 2)
        return np.minimum(squares, 9 * np.quantile(squares, 0.8)) if len(squares) else np.zeros(1)

    def first_unit(self) -> float:
        return float(self._bends.mean())

    def _lines(self, fit: Fit) -> tuple[Floats, Floats]:
        """The slope of each segment, and its height at the mean of its times."""
        return fit.segments.rows[:, SLOPE].copy(), fit.segments.rows[:, MEAN].copy()

    def parameters(self, fit: Fit) -> Columns:
        rows, (slopes, heights) = fit.segments.rows, self._lines(fit)
        misses = rows[:, SPREAD] * (slopes - rows[:, SLOPE]) ** 2
        misses += rows[:, COUNT] * (heights - rows[:, MEAN]) ** 2
        levels = heights + slopes * (self.times.at(fit.edges[:-1]) - rows[:, TIME])
        return {
            "count": rows[:, COUNT].copy(),
            "mean": rows[:, MEAN].copy(),
            "rss": rows[:, RSS] + misses,
            "level": levels + self.source.offset,
            "slope": slopes / self.times.tick,
            "height": heights,
            "time": rows[:, TIME].copy(),
            "rise": slopes,
        }

    @staticmethod
    def expected(parameters: Columns, rows: Ints, times: Floats) -> Floats:
        lever = times - parameters["time"][rows]
        return parameters["height"][rows] + parameters["rise"][rows] * lever

    def _variance(self, parameters: Columns) -> float:
        n, changes = self.source.n_observed, len(parameters["count"]) - 1
        used = 2 + self.freedom * changes
        variance = parameters["rss"].sum() / max(n - used - 2 * changes, (n - used) / 3, 1)
        floor = least_variance(n, 2 * changes, self.first_unit() ** 0.5)
        return max(float(variance), floor, self._rounding)

    def residuals(self, parameters: Columns, rows: Ints, places: Ints) -> Floats:
        misses = self.values[places] - self.expected(parameters, rows, self.times.at(places))
        return misses / np.sqrt(self._variance(parameters) * self._unevenness)

    @cached_property
    def _unevenness(self) -> float:
        """How far the variance-weighted mean of the local variances exceeds the plain one."""
        local = self._bends[: len(self._bends) // STRETCH * STRETCH].reshape(-1, STRETCH).mean(1)
        if not local.any():
            return 1.0
        local = local / local.mean()
        return max(float(np.mean(local * local)) - 6 / STRETCH, 1.0)

    def noise(self, parameters: Columns, residuals: Floats) -> Noise:
        variance = self._variance(parameters)
        correlation = self.correlation(parameters, residuals) if variance > self._rounding else 0.0
        return Noise(variance * self._unevenness * inflation(correlation), correlation, 0.0)

    def differences(self, fit: Fit, parameters: Columns, noise: Noise) -> Columns:
        rows, times = fit.segments.rows, self.times.at(fit.edges[1:-1])
        sides = np.arange(len(times)), np.arange(len(times)) + 1
        before, after = (self.expected(parameters, side, times) for side in sides)
        unsure = sum(
            1 / rows[side, COUNT]
            + _over((times - rows[side, TIME]) ** 2, rows[side, SPREAD], np.inf if k == 0 else 0.0)
            for k, side in enumerate(sides)
        )
        errors = errors_of_differences(_over(noise.unit, rows[:, SPREAD], np.inf))
        return {
            "jump": after - before,
            "std_error": np.sqrt(noise.unit * unsure),
            "slope_change": np.diff(parameters["slope"]),
            "slope_std_error": errors / self.times.tick,
        }


class Slope(Linear):
    """Lines that meet."""

    freedom, surcharge, default_size = 1, 1.0, 2

    @property
    def model(self) -> slope.Slope:
        return slope.Slope(self.values, self.times.steps)

    def _lines(self, fit: Fit) -> tuple[Floats, Floats]:
        """Least squares on a segment's own points, and on what is carried in at its knots."""
        _, rows, from_left, from_right, _ = fit.segments
        parts = np.stack([rows, from_left, from_right])
        weights, times, heights = (parts[..., k] for k in (WEIGHT, TIME, MEAN))
        times, heights = times - times[0], heights - heights[0]
        time, height = (np.average(each, axis=0, weights=weights) for each in (times, heights))
        spread = rows[:, SPREAD] + (weights * (times - time) ** 2).sum(axis=0)
        cross = (weights * (times - time) * (heights - height)).sum(axis=0)
        slopes = _over(rows[:, SPREAD] * rows[:, SLOPE] + cross, spread, 0.0)
        return slopes, rows[:, MEAN] + (height - slopes * time)

    def differences(self, fit: Fit, parameters: Columns, noise: Noise) -> Columns:
        # A knot gains the square of its change of slope, over the variance of that.
        changes = np.diff(parameters["slope"])
        errors = np.sqrt(_over(noise.unit * changes**2, fit.segments.gains[:-1], np.inf))
        return {"slope_change": changes, "slope_std_error": errors}
