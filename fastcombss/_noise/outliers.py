"""``robust=True``: find the outliers, which are then left out like missing values."""

import dataclasses

import numpy as np

from .._input.source import PIECE, Source
from .._support.threads import Job
from ..kernels.data.signal import new_reader, no_blocks
from ..kernels.machine.arrays import Ints
from ..kernels.statistics.noise import estimate_noise
from ..kernels.statistics.outliers import flag_outliers

#: An outlier is this many sigmas from the running median. A lower limit tames heavier
#: tails, and lists more points of plain Gaussian noise.
OUTLYING = 4.0


def _beyond(source: Source, sigma: float, limit: float, job: Job) -> Ints:
    """The numbers of the observed points that stray further than the limit."""
    signal = source.signal(1, job)

    def find(start: int) -> Ints:
        flags = np.empty(min(PIECE, signal.n - start), np.uint8)
        reader = new_reader(signal, no_blocks())
        flag_outliers(reader, start, start + len(flags), sigma, limit, flags)
        return np.flatnonzero(flags) + start

    return np.concatenate(job.each(find, range(0, signal.n, PIECE)))


def _leaving_out(source: Source, outliers: Ints) -> Source:
    if len(outliers) == source.n_observed:  # then none stands out
        return source
    return dataclasses.replace(source, holes=np.union1d(source.holes, outliers), outliers=outliers)


def without_outliers(source: Source, job: Job) -> Source:
    """The same signal with its outliers listed and left out."""
    noise = estimate_noise(source.signal(1, job))
    # Correlated noise strays further from its median than its first differences show.
    sigma = noise.sigma / np.sqrt(1.0 - min(noise.correlation, 0.75))
    sigma = float(max(sigma, 2.5 * noise.quantum / OUTLYING))
    found = _beyond(source, sigma, OUTLYING, job)
    rest = _leaving_out(source, source.positions(found))
    in_bursts = found[2:][found[2:] - found[:-2] == 2]
    if len(in_bursts):
        # The flanks of a burst would be left as a short segment, so half the limit will do there.
        near = np.union1d(rest.positions(_beyond(rest, sigma, OUTLYING / 2, job)), rest.outliers)
        runs = near - np.arange(len(near))
        flanks = near[np.isin(runs, runs[np.isin(near, source.positions(in_bursts))])]
        return _leaving_out(source, np.union1d(rest.outliers, flanks))
    return rest
