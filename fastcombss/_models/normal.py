"""``model="normal"``."""

import numpy as np

from ..kernels.generic.stages import Fit
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models import normal
from ..kernels.models.normal import COUNT, MEAN, RSS
from ..kernels.statistics.residuals import inflation
from .family import Columns, Family, Noise, errors_of_differences

#: Values lie on a grid if this share of their moves is the smallest one.
GRID_SHARE = 0.02
#: Off a grid, this share of a typical squared move is added to every variance.
FLOOR = 1e-10


class Normal(Family):
    """A mean and a variance in each segment. The constant is what is added to every variance."""

    freedom, shown, surcharge, least_size, default_size = 2, ("mean", "sd"), 4.0, 2, 8

    def _first_constant(self) -> float:
        """On a grid, enough that a run of ties gains no more than its rarity deserves."""
        moves = np.abs(np.diff(self.sample))
        if not len(moves := moves[moves > 0]):
            return FLOOR * float(np.nanmax(self.values) - np.nanmin(self.values)) ** 2 or 1.0
        if np.count_nonzero(moves < 1.01 * moves.min()) >= max(5, GRID_SHARE * len(moves)):
            return float(moves.min()) ** 2 / 4
        return FLOOR * float(np.quantile(moves, 0.1)) ** 2 + 1e-290

    @property
    def model(self) -> normal.Normal:
        return normal.Normal(self.values, self.constant)

    def first_unit(self) -> float:
        return 1.0

    def parameters(self, fit: Fit) -> Columns:
        count, mean, rss = (fit.segments.rows[:, k].copy() for k in (COUNT, MEAN, RSS))
        sd = np.sqrt(rss / np.maximum(count - 1, 1))
        return {"count": count, "mean": mean, "rss": rss, "sd": sd}

    def residuals(self, parameters: Columns, rows: Ints, places: Ints) -> Floats:
        scales = np.sqrt(parameters["sd"] ** 2 + self.constant)
        return (self.values[places] - parameters["mean"][rows]) / scales[rows]

    def noise(self, parameters: Columns, residuals: Floats) -> Noise:
        """Tails and skew raise the gains by the largest eigenvalue of the scores' covariance."""
        z, correlation = residuals[residuals != 0], self.correlation(parameters, residuals)
        largest = 1.0
        if len(z) > 2:
            scores = np.stack([z, z * z / np.sqrt(2)])
            largest = max(np.linalg.eigvalsh(np.cov(scores))[-1] - 5 / np.sqrt(len(z)), 1.0)
        return Noise(float(largest) * inflation(correlation), correlation, self.constant)

    def differences(self, fit: Fit, parameters: Columns, noise: Noise) -> Columns:
        variances, slow = parameters["sd"] ** 2 / parameters["count"], inflation(noise.correlation)
        of_sd = noise.unit / slow * inflation(noise.correlation**2) / 2
        return {
            "jump": np.diff(parameters["mean"]),
            "std_error": errors_of_differences(variances * slow),
            "sd_change": np.diff(parameters["sd"]),
            "sd_std_error": errors_of_differences(variances * of_sd),
        }
