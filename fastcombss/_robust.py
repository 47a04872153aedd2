"""``robust=True``: find the outliers, which are then left out like missing values."""

import dataclasses

import numpy as np

from ._source import PIECE, Source
from ._threads import Job, spread
from .kernels.noise import estimate_noise
from .kernels.outliers import flag_outliers
from .kernels.signal import Ints, new_buffers

#: An outlier is this many sigmas from the running median. A lower limit tames heavier
#: tails, and lists more points of plain Gaussian noise.
LIMIT = 4.0


def without_outliers(source: Source, job: Job) -> Source:
    """The same signal with its outliers listed and left out."""
    signal = source.signal(1, job.flag)
    noise = estimate_noise(signal)
    # Correlated noise strays further from its median than its first differences show.
    sigma = noise.sigma * np.sqrt(1.0 + min(max(noise.correlation, 0.0), 1.0))
    limit = max(LIMIT * sigma, 2.5 * noise.quantum)

    def find(start: int) -> Ints:
        flags = np.empty(min(PIECE, signal.n - start), np.uint8)
        flag_outliers(signal, start, start + len(flags), limit, new_buffers(), flags)
        return np.flatnonzero(flags) + start

    found = np.concatenate(spread(find, range(0, signal.n, PIECE), job.threads))
    if len(found) == signal.n:
        return source
    outliers = source.positions(found)
    return dataclasses.replace(source, holes=np.union1d(source.holes, outliers), outliers=outliers)
