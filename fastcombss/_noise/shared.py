"""Noise that channels share: the directions in which their residuals vary too much to be apart."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.machine.arrays import Floats
from ..kernels.statistics.residuals import MOST_CORRELATION

#: An eigenvalue must exceed the largest that independent channels give by this factor.
MARGIN = 1.1
#: Without its shared noise a channel is amplified by at most this much.
MOST_GAIN = 10.0


class Shared(NamedTuple):
    """A way to take shared noise out of standardised channels."""

    directions: Floats  #: orthonormal columns
    gains: Floats  #: for each channel, which restore the size of its noise without them


def long_run_variances(residuals: Floats) -> tuple[Floats, Floats]:
    """Of each column as if it were AR(1), and its lag-1 correlation. NaN is left out."""
    seen = ~np.isnan(residuals)
    filled, counts = np.where(seen, residuals, 0.0), np.maximum(seen.sum(axis=0), 1)
    variances = np.einsum("ij,ij->j", filled, filled) / counts
    pairs = np.maximum((seen[1:] & seen[:-1]).sum(axis=0), 1)
    lagged = np.einsum("ij,ij->j", filled[1:], filled[:-1]) / pairs
    correlations = np.clip(lagged / np.maximum(variances, 1e-300), 0, MOST_CORRELATION)
    return variances * (1 + correlations) / (1 - correlations), correlations


def find_shared(residuals: Floats) -> Shared:
    """From some rows of residuals. The limit is the edge of the law of Marchenko and Pastur."""
    filled = np.nan_to_num(residuals)
    products = filled.T @ filled
    sizes, d = np.sqrt(products.diagonal()), residuals.shape[1]
    if (active := np.count_nonzero(sizes)) < 2:
        return Shared(np.empty((d, 0)), np.ones(d))
    before, correlations = long_run_variances(residuals)
    memory = float(np.mean(correlations[sizes > 0] ** 2))
    rows = len(residuals) * (1 - memory) / (1 + memory)
    scales = np.divide(1, sizes, out=np.zeros(d), where=sizes > 0)
    values, vectors = np.linalg.eigh(products * scales * scales[:, None])
    edge = min(MARGIN * (1 + math.sqrt(active / rows)) ** 2, 0.9 * active)
    directions = vectors[:, values > edge]
    if not directions.size:
        return Shared(directions, np.ones(d))
    # They are wanted in the channels' own units, in which not every noise has a variance of 1.
    directions = np.linalg.qr(directions * sizes[:, None])[0]
    after = long_run_variances(residuals - filled @ directions @ directions.T)[0]
    wanted = before * np.maximum(1 - (directions**2).sum(axis=1), 0)
    return Shared(directions, np.minimum(np.sqrt(wanted / np.maximum(after, 1e-300)), MOST_GAIN))
