"""A fill value: a number such as -9999 or 9.96921e36 that stands for a missing one."""

import numpy as np

from ..kernels.machine.arrays import Floats
from .series import sample

#: It lies this many times the range of all the other values beyond them.
BEYOND = 30.0


def find_fill(values: Floats) -> float | None:
    """The least or the largest value, if it recurs exactly and lies far beyond noisy others.

    0 is never one: it is more often an outage.
    """
    some = sample(values)
    for value in (float(values.max()), float(values.min())):
        others = some[some != value]
        if not value or len(others) < 8 or abs(value - others[0]) <= BEYOND * np.ptp(others):
            continue
        others = values[values != value]
        gap, recurs = np.abs(others - value).min(), len(values) - len(others) > 1
        noisy = 2 * np.count_nonzero(others[1:] != others[:-1]) > len(others)
        if recurs and noisy and gap > BEYOND * np.ptp(others):
            return value
    return None
