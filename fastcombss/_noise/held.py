"""Readings that are each written several times, as a slow sensor on a fast log gives."""

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from .series import Terms, moves_in

#: A signal that holds each value for longer is taken at its word: it has steps and no noise.
LONGEST_HOLD = 20
#: It takes this many readings, and four for each point of a hold, to see that they are noisy.
LEAST_READINGS = 20


def new_readings(values: Floats) -> Ints | None:
    """Where each reading begins, if they are held and noisy.

    Ties from rounding do not count: they leave many single points, and moves of one size.
    """
    moved = values[1:] != values[:-1]
    count = np.count_nonzero(moved)
    if count < LEAST_READINGS or 3 * count > 2 * len(values):
        return None
    firsts = np.append(0, np.flatnonzero(moved) + 1)
    holds, moves = moves_in(firsts[:4096]), moves_in(values[firsts[:4096]])
    hold = float(np.median(holds))
    if hold > min(LONGEST_HOLD, count / 4) or np.mean(holds == 1) > 0.3:
        return None
    sizes = np.abs(moves)
    varied = np.mean(np.isclose(sizes, np.median(sizes), rtol=1e-6, atol=0)) < 0.5
    turning = np.mean(moves[1:] * moves[:-1] < 0) > 0.35  # noise turns two times in three
    return firsts if varied and turning else None


def thinned(terms: Terms, firsts: Ints) -> Terms:
    """The terms for one point of each hold."""
    holds = moves_in(firsts)
    return terms._replace(
        n=max(int(terms.n / holds.mean()), len(firsts)),
        min_size=-(-terms.min_size // int(np.median(holds))),
    )
