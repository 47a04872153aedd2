"""``model="normal"``."""

from functools import cached_property

import numpy as np

from .._noise.series import Series
from ..kernels.generic.stages import Fit
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models import normal
from ..kernels.models.normal import MEAN, RSS
from .family import Columns, Family, errors_of_differences

#: Values lie on a grid if this share of their moves is the smallest one.
GRID_SHARE = 0.02
#: Off a grid, this share of a typical squared move is added to every variance.
FLOOR = 1e-10
#: A quiet run of up to QUIET_RUN points is compared with HOST points on either side.
QUIET_RUN, HOST = 64, 150


class Normal(Family):
    """A mean and a variance in each segment."""

    kernel, shown = normal.Normal, ("mean", "sd")
    freedom, surcharge, least_size, default_size = 2, 4.0, 2, 8

    @cached_property
    def constant(self) -> float:
        """What is added to every variance. On a grid, a run of ties gains what its rarity earns."""
        moves = np.abs(np.diff(self.sample))
        if not len(moves := moves[moves > 0]):
            extent = float(np.fmax.reduce(self.values) - np.fmin.reduce(self.values))
            return FLOOR * extent**2 if extent > 0 else 1.0
        if np.count_nonzero(moves < 1.01 * moves.min()) >= max(5, GRID_SHARE * len(moves)):
            return float(moves.min()) ** 2 / 4
        return FLOOR * float(np.quantile(moves, 0.1)) ** 2 + 1e-290

    @cached_property
    def _copies(self) -> float:
        """The points that a weight stands for, as a gain in noise feels it."""
        weights = np.append(self.weights_at(self.places), 1e-40)
        return float(weights @ weights / weights.sum())

    def first_unit(self) -> float:
        return self._copies

    def parameters(self, fit: Fit, shared: Columns) -> Columns:
        rows, count, weight = fit.segments.rows, shared["count"], shared["weight"]
        sd = np.sqrt(rows[:, RSS] / np.maximum(count - 1, 1) * (count / weight))
        return {"mean": rows[:, MEAN] + 0 * weight, "rss": rows[:, RSS].copy(), "sd": sd}

    def residuals(self, parameters: Columns, rows: Ints, places: Ints) -> Floats:
        scales = np.sqrt(parameters["sd"] ** 2 + self.constant)
        return (self.values[places] - parameters["mean"][rows]) / scales[rows]

    def distances(self, parameters: Columns, rows: Ints, places: Ints, variance: float) -> Floats:
        return self.residuals(parameters, rows, places)

    def variance(self, parameters: Columns, residuals: Floats) -> float:
        """Tails and skew raise the gains by the largest eigenvalue of the scores' covariance."""
        if len(z := residuals[residuals != 0]) <= 2:
            return self._copies
        largest = np.linalg.eigvalsh(np.cov([z, z * z / np.sqrt(2)]))[-1]
        return self._copies * max(float(largest) - 5 / len(z) ** 0.5, 1.0)

    def by_chance(self, edges: Ints, price: float) -> list[int]:
        """Noise with two modes, or on a grid, keeps to a narrow range now and then.

        The chance of L points is q^L, where q is the share of a neighbour's values in their range.
        """
        found, sizes = [], np.diff(edges)
        for k in np.flatnonzero(sizes <= QUIET_RUN).tolist():
            own = (values := self.values[edges[k] : edges[k + 1]])[values == values]
            reach, shares = np.ptp(own) / len(own), {}
            sides = {
                k: slice(max(edges[k] - HOST, 0), edges[k]),
                k + 1: slice(edges[k + 1], edges[k + 1] + HOST),
            }
            for edge, side in sides.items():
                host = (values := self.values[side])[values == values]
                if len(host) > 2 * len(own) and host.std() > 2 * own.std():
                    shares[edge] = np.mean(
                        (own.min() - reach <= host) & (host <= own.max() + reach)
                    )
            if shares and max(shares.values()) ** len(own) > np.exp(-price):
                found.append(max(shares, key=shares.__getitem__))
        return found

    def differences(self, parameters: Columns, edges: Ints, unit: float, slow: float) -> Columns:
        variances = parameters["sd"] ** 2 / parameters["weight"]
        # The squares of AR(1) noise have the square of its correlation.
        of_sd = unit / slow * (slow + 1 / slow) / 4
        return {
            "jump": np.diff(parameters["mean"]),
            "std_error": errors_of_differences(variances * self._copies * slow),
            "sd_change": np.diff(parameters["sd"]),
            "sd_std_error": errors_of_differences(variances * of_sd),
        }

    @staticmethod
    def jumps(parameters: Columns, jumps: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """Of the mean and of the sd. A share of a mean near 0 would mean nothing."""
        sds = parameters["sd"]
        levels = np.fmax(np.abs(levels), sds[:-1])
        return np.abs([jumps, np.diff(sds)]), np.array([levels, sds[:-1]])

    def linearised(self, parameters: Columns, rows: Ints, series: Series) -> Series:
        variances = parameters["sd"] ** 2 + self.constant
        # A stuck stretch would count for all.
        variances = np.fmax(variances / np.nanmedian(variances), 0.01)
        return series._replace(weights=series.roots**2 / variances[rows])
