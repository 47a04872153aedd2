"""The peaks of a histogram, from which a chain of levels starts."""

import numpy as np

from ..._noise.clusters import LEAST_VISITS
from ..._noise.series import at_share, moves_in, ordered
from ...kernels.machine.arrays import Floats
from ...kernels.statistics.noise import MEDIAN_STEP

#: A dip beside a peak is this deep in the root of the count, and this share of that root more.
DIP, DIP_SHARE = 1.5, 0.06
#: The values may span so many sds of the noise.
WIDEST = 2000
#: A signal that changes at most of its points looks far noisier than it is. So these are tried too.
FINER = (0.5, 0.27)
#: Even peaks lie within this share of their spacing of a grid, and lose at most TAIL of their
#: values to the next.
UNEVEN, TAIL = 0.15, 0.025


def noise_in(values: Floats) -> float:
    """Its sd if it is white, from the quieter moves. If most moves are changes, it is too high."""
    moves = ordered(np.abs(moves_in(values)))
    return min(at_share(moves, 0.25) / 0.451, at_share(moves, 0.5) / MEDIAN_STEP)


def _tops(roots: list[float]) -> list[int]:
    """Each has a clear dip on both sides. The root of a count has the sd 1 / 2."""
    found, top, dip = [], 0, 0
    for k, root in enumerate(roots):
        if top > dip and roots[top] - max(root, roots[dip]) > DIP + DIP_SHARE * roots[top]:
            found.append(top)
            top = dip = k
        top, dip = (k, k) if root < roots[dip] else (k, dip) if root > roots[top] else (top, dip)
    return found


def _at_scale(values: Floats, sd: float) -> Floats:
    calm = np.abs(moves_in(values)) < 2 * sd
    means = (values[1:] + values[:-1])[calm] / 2
    if len(means) < LEAST_VISITS or not 3 * sd < np.ptp(means) < WIDEST * sd:
        return np.empty(0)
    low, width = means.min() - 2 * sd, sd / 4
    bins = ((means - low) / width).astype(np.int64)
    counts = np.convolve(np.bincount(bins, minlength=bins.max() + 10), [0.5, 1, 1, 1, 0.5], "same")
    return low + width * (np.array(_tops(np.sqrt(counts).tolist())) + 0.5)


def _completed(found: Floats, values: Floats) -> Floats:
    """If they are evenly spaced, as a count of channels is, with those that have too few values."""
    if len(found) < 3:
        return found
    steps = np.rint((found - found[0]) / np.median(moves_in(found)))
    gap, first = np.polyfit(steps, found, 1)
    if np.abs(first + gap * steps - found).max() > UNEVEN * gap or steps[-1] > 2 * len(found):
        return found

    def near(step: int) -> int:
        return int(np.count_nonzero(np.abs(values - (first + gap * step)) < gap / 4))

    ends = [0, int(steps[-1])]
    for side, way in enumerate((-1, 1)):  # a level must hold more than the tail of its neighbour
        while near(ends[side] + way) > LEAST_VISITS / 2 + TAIL * near(ends[side]):
            ends[side] += way
    return first + gap * np.arange(ends[0], ends[1] + 1)


def peaks(values: Floats, sd: float) -> tuple[Floats, float]:
    """Those of the means of two neighbours that agree, and an sd of the noise that suits them."""
    found = _at_scale(values, sd)
    for share in FINER:
        finer = _at_scale(values, share * sd)
        found = finer if len(finer) > len(found) + 1 else found
    sd = min(sd, float(np.median(moves_in(found))) / 4) if len(found) > 2 else sd
    return _completed(found, values), sd
