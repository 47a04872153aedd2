"""The noise of several channels: its size in each, and the directions in which they share it."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from ..kernels.statistics.residuals import MOST_CORRELATION

#: An eigenvalue must exceed the largest that independent channels give by this factor.
ABOVE_EDGE = 1.1
#: Beyond this many times that, first differences are enough to show it.
FAR_ABOVE = 2.0
#: No direction is taken to have less than this share of a channel's variance.
LEAST_EIGENVALUE = 0.01
#: Above a CLEAR_LAG_1 correlation, its decay with the lag is measured, up to this factor a point.
CLEAR_LAG_1, SLOWEST = 0.1, 0.95
#: Values that are handled at a time, which bounds temporary arrays.
AT_ONCE = 1 << 16


def inflations(residuals: Floats, lost: float = 0.0) -> tuple[Floats, Floats]:
    """Each column's long-run variance over its variance, and its lag-1 correlation less its error.

    Fitted segments have ``lost`` some correlation. That at longer lags is taken to decay as in
    AR(1) noise, or more slowly where it clearly does. NaN is left out.
    """
    seen = ~np.isnan(residuals)
    filled = residuals if seen.all() else np.where(seen, residuals, 0.0)
    variances = np.einsum("ij,ij->j", filled, filled) / np.maximum(seen.sum(axis=0), 1)
    pairs = np.maximum((seen[1:] & seen[:-1]).sum(axis=0), 1)

    def at(lag: int) -> Floats:
        products = np.einsum("ij,ij->j", filled[lag:], filled[:-lag])
        return np.clip(products / pairs / np.maximum(variances, 1e-300) + lost, 0, variances > 0)

    first = at(1)
    correlations = decays = np.clip(first - (1 - first) / np.sqrt(pairs), 0, MOST_CORRELATION)
    if (clear := correlations > np.maximum(CLEAR_LAG_1, 3 / np.sqrt(pairs))).any():
        later = at(2) + at(3)
        slow = np.minimum((later + at(4)) / np.maximum(first + later, 1e-9), SLOWEST)
        decays = np.maximum(decays, slow * clear)
    return 1 + 2 * correlations / (1 - decays), correlations


class Axes(NamedTuple):
    """The principal components of the noise in some channels."""

    scales: Floats  #: the sd of each channel, or 1 if it has no noise
    variances: Floats  #: along each direction, in those units, and rising
    directions: Floats  #: orthonormal columns
    edge: float  #: the largest variance that independent channels would show

    @property
    def is_shared(self) -> bool:
        """Whether the channels are not independent."""
        return bool(self.variances[-1] > self.edge)

    def components(self, rows: Floats) -> Floats:
        """Of some rows of noise, with each missing value at its mean given the others."""
        rows = rows / self.scales
        missing = np.isnan(rows)
        if missing.any():
            rows[missing], numbers = 0.0, missing.sum(axis=1)
            precision = self.directions / self.variances @ self.directions.T
            pulls = rows @ precision
            for number in np.unique(numbers[numbers > 0]):
                alike = np.flatnonzero(numbers == number)
                for some in np.array_split(alike[:, None], 1 + len(alike) * number**2 // AT_ONCE):
                    own = np.nonzero(missing[some[:, 0]])[1].reshape(-1, number)
                    blocks = precision[own[:, :, None], own[:, None, :]]
                    rows[some, own] = -np.linalg.solve(blocks, pulls[some, own][..., None])[..., 0]
        return rows @ self.directions


def find_axes(residuals: Floats) -> Axes:
    """From some rows. The ``edge`` is that of the law of Marchenko and Pastur."""
    (rows, d), seen = residuals.shape, ~np.isnan(residuals)
    filled = np.where(seen, residuals, 0.0)
    pairs = np.maximum(rows if seen.all() else (flags := seen * 1.0).T @ flags, 1)
    products = filled.T @ filled / pairs
    scales = np.where(products.diagonal() > 0, np.sqrt(products.diagonal()), 1.0)
    products /= scales * scales[:, None]
    np.fill_diagonal(products, 1.0)
    variances, directions = np.linalg.eigh(products)
    memory = float(np.mean(inflations(residuals)[1] ** 2))
    share = d / max(float(seen.mean()) ** 2 * rows, 1) * (1 + memory) / (1 - memory)
    edge = min(ABOVE_EDGE * (1 + math.sqrt(share)) ** 2, 0.1 + 0.9 * d)
    return Axes(
        scales, np.maximum(variances, max(LEAST_EIGENVALUE, -variances[0])), directions, edge
    )


def strongly_shared(sample: Floats) -> Axes | None:
    """The axes of first differences, if they show much shared noise. Small variances are evened.

    Steps that are fitted to such noise would take it out of their residuals.
    """
    moves = (sample[1::2] - sample[:-1:2]) / math.sqrt(2)
    lengths = np.sqrt(np.nansum(moves * moves, axis=1))
    if len(moves) < 10:
        return None
    axes = find_axes(moves[lengths <= 3 * np.median(lengths)])  # the others may be changes
    shared = axes.variances > axes.edge
    # With many gaps the correlations can contradict each other, and every direction look shared.
    if axes.variances[-1] < FAR_ABOVE * axes.edge or shared.all():
        return None
    return axes._replace(variances=np.where(shared, axes.variances, axes.variances[~shared].mean()))


def whiten(z: Floats, axes: Axes, sizes: Floats, means: Floats, edges: Ints) -> None:
    """In place, bring these sds along the axes to 1, and turn back to the channels.

    Missing values are filled in about the means of these segments.
    """
    # A channel that misses a whole segment is taken to have stayed where it was.
    rows = np.maximum.accumulate(np.where(means == means, np.arange(len(means))[:, None], -1))
    means = np.take_along_axis(means, np.where(rows < 0, (means == means).argmax(0), rows), 0)
    origin, means = np.nan_to_num(means[0]), np.nan_to_num(means - means[0])
    # What is filled in has no noise, so what is observed comes out with more.
    seen = np.maximum(1 - np.isnan(z[:: 1 + len(z) // 8191]).mean(axis=0), 0.1)
    back = axes.directions.T / sizes[:, None] * np.sqrt(seen)
    step = max(AT_ONCE // 2 // z.shape[1], 64)
    plain = axes.directions / axes.scales[:, None] @ back
    for start in range(0, len(z), step):
        own = z[start : start + step] - origin
        if (missing := np.isnan(own)).any():
            levels = means[np.searchsorted(edges, start + np.arange(len(own)), "right") - 1]
            own = np.where(missing, np.nan, axes.components(own - levels) @ back + levels @ plain)
        z[start : start + step] = own if missing.any() else own @ plain
