"""A fit at one penalty, by the default and by the exact method. This file is interpreted."""

import numpy as np

from ..machine.arrays import Flags, Ints
from .refine import near_short, proposals, settle
from .select import EXACT
from .stages import Fit, Stages, union

#: Shares of the penalty. The screen keeps the boundaries that gain SCREENED. Its grid blunts
#: brief segments, so the first selection charges only LENIENT. Lower ones cost time, and miss less.
SCREENED, LENIENT = 0.25, 0.45
#: Up to this length time is no concern and one missed change weighs more, so both shrink.
SHORT, SHORT_FACTOR = 8192, 0.65
#: Up to this length every boundary is a candidate.
TINY = 128
#: To see where the least size binds, the first selection divides it by this.
FINER = 16
#: It stops at this size for a model in which shorter runs gain much by chance.
BIASED = 8
#: If it admits segments shorter than this, a long signal's briefest ones pay a toll.
TOLLED = 4
#: Beyond this scale, the candidates of the screen get a second chance at the full penalty.
COARSE = 6
MOST_ROUNDS = 8


def fit_exact(stages: Stages, penalty: float) -> Fit:
    """The optimum."""
    return stages.select(stages.everywhere(), penalty)


def candidates(stages: Stages, penalty: float) -> tuple[Fit, Ints, Flags]:
    """A fit with too many changes, the edges near those, and the scale of every candidate."""
    size, factor = stages.data.min_size, SHORT_FACTOR if stages.n <= SHORT else 1.0
    shortest = max(size // FINER, min(size, BIASED) if stages.data.model.bias else 1)
    scales = stages.screen(stages.share(factor * SCREENED, penalty), shortest)
    loose = stages.with_min_size(shortest)
    lenient = stages.share(factor * LENIENT, penalty)
    # Two nearly equal values gain much by chance, and no grid blunts so brief a segment. So it
    # pays back the discount on one of its changes, which keeps hundreds of them out of the fit.
    is_tolled = stages.data.model.bias and shortest < TOLLED and stages.n > SHORT
    toll = 2**2 * (penalty - lenient) if is_tolled else 0.0
    fit = loose.select(np.flatnonzero(scales != 0), lenient, scales, toll)
    near = union(fit.edges, proposals(loose, fit, fit.edges[:0], penalty), near_short(stages, fit))
    # Each of them is judged over a few of the segments around it.
    sizes = np.diff(fit.edges)
    owners = np.searchsorted(fit.edges, near[:-1], side="right") - 1
    around = np.maximum(sizes[owners], sizes[np.maximum(owners - 1, 0)])
    scales[near[:-1]] = np.maximum(scales[near[:-1]], np.frexp(around)[1] + 1)
    return fit, near, scales


def fit_default(stages: Stages, penalty: float) -> Fit:
    """Screen, select and refine."""
    if stages.n <= TINY and not stages.is_tied:
        return fit_exact(stages, penalty)
    lenient, near, scales = candidates(stages, penalty)
    coarse = np.flatnonzero(scales > (0 if stages.n <= SHORT else COARSE))
    fit, known = stages.select(union(near, coarse), penalty, scales), lenient.edges
    fit = settle(stages, fit, penalty) if stages.is_tied else fit
    for _ in range(MOST_ROUNDS):
        proposed = proposals(stages, fit, known, penalty)
        if len(union(near, proposed)) == len(near):
            break
        known, near = fit.edges, union(near, fit.edges, proposed)
        scales[fit.edges] = scales[proposed] = EXACT
        rival = stages.select(near, penalty, scales)
        if np.array_equal(rival.edges, fit.edges):
            break
        rival = settle(stages, rival, penalty) if stages.is_tied else rival
        if rival.cost + penalty * (rival.n_changes - fit.n_changes) >= fit.cost:
            break
        fit = rival
    return fit
