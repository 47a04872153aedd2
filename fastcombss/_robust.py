"""``robust=True``: find the outliers, which are then left out like missing values."""

import dataclasses

import numpy as np

from ._source import PIECE, Source
from ._threads import Job, spread
from .kernels.noise import estimate_noise
from .kernels.outliers import flag_outliers
from .kernels.signal import Ints, Signal, new_buffers

#: An outlier is this many sigmas from the running median. A lower limit tames heavier
#: tails, and lists more points of plain Gaussian noise.
LIMIT = 4.0


def _beyond(signal: Signal, limit: float, threads: int) -> Ints:
    def find(start: int) -> Ints:
        flags = np.empty(min(PIECE, signal.n - start), np.uint8)
        flag_outliers(signal, start, start + len(flags), limit, new_buffers(), flags)
        return np.flatnonzero(flags) + start

    return np.concatenate(spread(find, range(0, signal.n, PIECE), threads))


def without_outliers(source: Source, job: Job) -> Source:
    """The same signal with its outliers listed and left out."""
    signal = source.signal(1, job.flag)
    noise = estimate_noise(signal)
    # Correlated noise strays further from its median than its first differences show.
    sigma = noise.sigma / np.sqrt(1.0 - min(noise.correlation, 0.75))
    limit = max(LIMIT * sigma, 2.5 * noise.quantum)
    found = _beyond(signal, limit, job.threads)
    in_bursts = found[2:][found[2:] - found[:-2] == 2]
    if len(in_bursts):
        # The flanks of a burst would be left as a short segment, so half the limit will do there.
        near = _beyond(signal, limit / 2, job.threads)
        runs = near - np.arange(len(near))
        found = np.union1d(found, near[np.isin(runs, runs[np.isin(near, in_bursts)])])
    if len(found) == signal.n:
        return source
    outliers = source.positions(found)
    return dataclasses.replace(source, holes=np.union1d(source.holes, outliers), outliers=outliers)
