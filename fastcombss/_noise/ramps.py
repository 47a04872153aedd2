"""A change may take time: close steps one way, with no plateau between them, are one change."""

import numpy as np

from ..kernels.machine.arrays import Ints, Table
from ..kernels.statistics.shapes import find_ramps
from .credibility import slopes
from .reading import NO_RAMPS
from .series import Series, lengths, moves_in


def join_ramps(series: Series, segments: Table, variance: float) -> tuple[Ints, Ints]:
    """The stops with each ramp as one change, half way up; and each ramp's first and last point."""
    stops, means = segments["stop"], segments["mean"]
    sizes, jumps = lengths(stops), moves_in(means)
    if not np.count_nonzero(jumps[1:] * jumps[:-1] > 0):
        return stops.copy(), NO_RAMPS
    # Twice the log-likelihood ratio of a slope that rises by the smaller jump, against none.
    lever, spread = slopes(series, segments).T
    rises = np.zeros(len(stops))
    rises[1:-1] = np.sign(jumps[1:]) * np.minimum(np.abs(jumps[1:]), np.abs(jumps[:-1]))
    evidence = rises / sizes * (2 * lever - rises / sizes * spread) / variance
    flanks = np.empty((len(stops), 2), np.int64)
    flanks, kept = flanks[: find_ramps(sizes, jumps, evidence, flanks)], np.ones(len(stops), bool)
    if not len(flanks):
        return stops.copy(), NO_RAMPS
    for before, after in flanks.tolist():
        shares = (means[before + 1 : after + 1] - means[before]) / (means[after] - means[before])
        kept[before:after] = np.arange(after - before) == np.argmax(shares >= 0.5)
    # The flanks have taken in the ramp's foot and its top, each about a step long.
    first, last = flanks[:, 0], flanks[:, 1] - 1
    ends = stops[first] - sizes[first + 1] - 1, stops[last] + sizes[last] + 1
    return stops[kept], np.clip(np.stack(ends, axis=1), 0, len(series.values) - 1)
