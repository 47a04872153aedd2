"""Refinement: where else the changes of a fit could be. This file is interpreted."""

import numpy as np

from ..machine.arrays import Ints, Table
from ..models.interface import COUNT
from .stages import Fit, Stages, union

#: A split of one segment is proposed if it gains this share of the penalty.
PROPOSED = 0.4
#: A change that gains fewer penalties than this may move together with a neighbour, or merge
#: with it. It is also tried at these shares of the segments beside it.
FIRM, SHARES = 6.0, np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4])
#: Around a segment within BRIEF points of twice the least size, PLACES candidates span that size.
BRIEF, PLACES = 2, 32
#: On smooth signals changes creep for ever, for ever smaller gains.
MOST_TURNS = 32


def near_short(stages: Stages, fit: Fit, wanted: Table | bool = True) -> Ints:
    """Edges in and beside the ``wanted`` segments that the least size may shape."""
    size = stages.data.min_size
    short = np.flatnonzero(wanted & (fit.segments.rows[:, COUNT] < 2 * size + BRIEF))
    ranks = stages.ranks(fit.edges[union(short, short + 1)])
    step = 1 + size // PLACES
    offsets = np.append(np.arange(step, size + BRIEF + 1, step), size)
    return stages.edges_at((ranks[:, None] + np.append(offsets, -offsets)).ravel())


def proposals(stages: Stages, fit: Fit, known: Ints, penalty: float) -> Ints:
    """The best split of one, two and three segments, unless these were all between ``known`` edges.

    Also the places that only the selection can judge, as they pay together with other moves.
    """
    edges, gains = fit.edges, fit.segments.gains
    places = np.searchsorted(known, edges)
    same = np.append(known, -1)[places] == edges
    fresh = (np.diff(places) != 1) | ~same[1:] | ~same[:-1]
    passed = np.append(0, np.cumsum(fresh))
    one, two, three = (np.flatnonzero(passed[k:] > passed[:-k]) for k in (1, 2, 3))
    weak = gains < stages.share(FIRM, penalty)
    three = three[weak[three] | weak[three + 1]]
    needed = np.full(len(two) + len(one) + len(three), stages.share(PROPOSED, penalty))
    needed[: len(two)] = gains[two] * (1 + 1e-12)
    spans = np.concatenate([two, one, three]), np.concatenate([two + 2, one + 1, three + 3])
    found = stages.search(fit, spans, needed, penalty)["position"]

    ranks, loose = stages.ranks(edges), two[weak[two]] + 1
    spread = [
        ranks[loose, None] + (SHARES * (ranks[loose + side] - ranks[loose])[:, None]).astype(int)
        for side in (-1, 1)
    ]
    return union(found, stages.edges_at(np.ravel(spread)), near_short(stages, fit, fresh))


def settle(stages: Stages, fit: Fit, penalty: float) -> Fit:
    """Move every second change in turn to its best place between its neighbours."""
    pending = np.ones(len(fit.edges), bool)
    for turn in range(MOST_TURNS):
        first = 2 * np.flatnonzero(pending[1 + turn % 2 : -1 : 2]) + turn % 2
        needed = fit.segments.gains[first] * (1 + 1e-9)
        found = stages.search(fit, (first, first + 2), needed, penalty)["position"]
        pending[first + 1], moved = False, first[found > 0] + 1
        if len(moved):
            edges = fit.edges.copy()
            edges[moved], pending[moved - 1], pending[moved + 1] = found[found > 0], True, True
            fit = stages.measure(edges)
        elif not pending[1:-1].any():
            break
    return fit
