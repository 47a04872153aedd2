"""``model="linear"`` and ``model="slope"``."""

from functools import cached_property

import numpy as np

from ..kernels.generic.stages import Fit
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models import line, slope
from ..kernels.models.line import MEAN, RSS, SLOPE, SPREAD, TIME, WEIGHT
from ..kernels.rules.auto import least_variance
from .family import Columns, Family, errors_of_differences

#: The sizes of the noise are compared between stretches of this many points.
STRETCH = 64


def _over(numerator: Floats | float, denominator: Floats, otherwise: float) -> Floats:
    out = np.full(len(denominator), otherwise)
    return np.divide(numerator, denominator, out=out, where=denominator > 0)


class Linear(Family):
    """A line in each segment. Its parameters hold the ``height`` at a central ``time``."""

    kernel, shown, slopes = line.Line, ("level", "slope", "std"), True
    freedom, surcharge, default_size = 2, 6.0, 3

    @cached_property
    def _last_digit(self) -> float:
        """The variance below which the values have no digits."""
        single = self.source.values.dtype == np.float32
        return float((2.0**-23 if single else 2.0**-49) * np.abs(self.sample).max()) ** 2 + 1e-290

    @property
    def _rounding_error(self) -> float:
        summed = len(self.values) * float(2.0**-50 * np.abs(self.sample).max()) ** 2
        return 100 * self._last_digit + summed

    @cached_property
    def _bends(self) -> Floats:
        """The square of each sampled point's distance from the line through its neighbours.

        It is scaled to the variance of white noise, and clipped so that changes do not count.
        """
        if len(self.places) < 3:
            return np.zeros(1)
        times, steps = self.times.at(self.places), np.diff(self.sample)
        share = _over(np.diff(times)[:-1], times[2:] - times[:-2], 0.5)
        own = np.ones(len(times)) / self.weights_at(self.places)
        squares = (steps[:-1] * (1 - share) - steps[1:] * share) ** 2
        squares /= own[1:-1] + share**2 * own[2:] + (1 - share) ** 2 * own[:-2]
        return np.minimum(squares, 9 * np.quantile(squares, 0.8))

    def first_unit(self) -> float:
        return float(self._bends.mean())

    def _lines(self, fit: Fit) -> tuple[Floats, Floats]:
        """The slope of each segment, and its height at the mean of its times."""
        return fit.segments.rows[:, SLOPE], fit.segments.rows[:, MEAN]

    def parameters(self, fit: Fit, shared: Columns) -> Columns:
        rows, unseen = fit.segments.rows, 0 * shared["weight"]
        slopes, heights = (each + unseen for each in self._lines(fit))
        misses = rows[:, SPREAD] * (slopes - rows[:, SLOPE]) ** 2
        misses += rows[:, WEIGHT] * (heights - rows[:, MEAN]) ** 2
        levels = heights + slopes * (self.times.at(fit.edges[:-1]) - rows[:, TIME])
        return {
            "mean": rows[:, MEAN] + unseen,
            "rss": rows[:, RSS] + np.fmax(misses, 0.0),
            "level": levels + self.source.offset,
            "slope": slopes / self.times.tick,
            "height": heights,
            "time": rows[:, TIME].copy(),
            "rise": slopes,
            "spread": rows[:, SPREAD].copy(),
        }

    @staticmethod
    def expected(parameters: Columns, rows: Ints, times: Floats) -> Floats:
        lever = times - parameters["time"][rows]
        return parameters["height"][rows] + parameters["rise"][rows] * lever

    def _plain_variance(self, parameters: Columns) -> float:
        n, changes = max(self.source.n_observed, 1), len(parameters["count"]) - 1
        used = 2 + self.freedom * changes
        variance = parameters["rss"].sum() / max(n - used - 2 * changes, (n - used) / 3, 1)
        return max(float(variance), least_variance(n, 2 * changes, self.first_unit() ** 0.5))

    def residuals(self, parameters: Columns, rows: Ints, places: Ints) -> Floats:
        is_noise = self._plain_variance(parameters) > self.least_penalty / 100
        return super().residuals(parameters, rows, places) * is_noise

    def variance(self, parameters: Columns, residuals: Floats) -> float:
        """Raised as far as the variance-weighted mean of local variances exceeds the plain one."""
        local = self._bends[: len(self._bends) // STRETCH * STRETCH].reshape(-1, STRETCH).mean(1)
        unevenness = np.mean((local / local.mean()) ** 2) - 6 / STRETCH if local.any() else 1.0
        return self._plain_variance(parameters) * max(float(unevenness), 1.0)

    def differences(self, parameters: Columns, edges: Ints, unit: float, slow: float) -> Columns:
        times, spreads = self.times.at(edges[1:-1]), parameters["spread"]
        sides = np.arange(len(times)), np.arange(len(times)) + 1
        before, after = (self.expected(parameters, side, times) for side in sides)
        unsure = sum(
            1 / parameters["weight"][side]
            + _over((times - parameters["time"][side]) ** 2, spreads[side], alone)
            for side, alone in zip(sides, (np.inf, 0.0), strict=True)
        )
        errors = errors_of_differences(_over(unit, spreads, np.inf))
        return {
            "jump": after - before,
            "std_error": np.sqrt(unit * unsure) if unit else 0 * times,
            "slope_change": np.diff(parameters["slope"]),
            "slope_std_error": errors / self.times.tick,
        }

    @staticmethod
    def jumps(parameters: Columns, jumps: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """How far the two lines part, within the length of the shorter one."""
        lengths = np.sqrt(12 * parameters["spread"] / parameters["weight"])
        parting = np.abs(np.diff(parameters["rise"])) * np.minimum(lengths[1:], lengths[:-1])
        return np.abs(jumps) + parting, np.abs(levels)


class Slope(Linear):
    """Lines that meet."""

    kernel, freedom, surcharge, default_size = slope.Slope, 1, 1.0, 2

    def _lines(self, fit: Fit) -> tuple[Floats, Floats]:
        """Least squares on a segment's own points, and on what is carried in at its knots."""
        _, rows, from_left, from_right, _ = fit.segments
        parts = np.stack([rows, from_left, from_right])
        weights, times, heights = (parts[..., k] for k in (WEIGHT, TIME, MEAN))
        times, heights = times - times[0], heights - heights[0]
        time, height = (_over((x * weights).sum(0), weights.sum(0), 0.0) for x in (times, heights))
        spread = rows[:, SPREAD] + (weights * (times - time) ** 2).sum(axis=0)
        cross = (weights * (times - time) * (heights - height)).sum(axis=0)
        slopes = _over(rows[:, SPREAD] * rows[:, SLOPE] + cross, spread, 0.0)
        return slopes, rows[:, MEAN] + (height - slopes * time)

    def differences(self, parameters: Columns, edges: Ints, unit: float, slow: float) -> Columns:
        """A knot that is free to move tells no more than a jump there would."""
        both = super().differences(parameters, edges, unit, slow)
        return {name: both[name] for name in ("slope_change", "slope_std_error")}
