"""A fill value: a number such as -9999 or 9.96921e36 that stands for a missing one."""

import numpy as np

from ..kernels.machine.arrays import Floats
from .series import runs, sample

#: It lies this many times the range of all the other values beyond them.
BEYOND = 30.0


def is_code(value: float) -> bool:
    """Whether a value is made of nines, or is absurdly large."""
    return f"{abs(value):g}".replace(".", "").startswith("999") or abs(value) >= 1e20


def find_fill(values: Floats) -> float | None:
    """The least or the largest value, if it recurs exactly and lies far beyond noisy others.

    0 is never one. Nor is a value that comes in runs, as a sensor's that is off or saturated,
    unless it looks like a code.
    """
    for value in (values.item(values.argmax()), values.item(values.argmin())):
        if np.count_nonzero(values == value) < 2:
            continue
        some = sample(values)
        others = some[some != value]
        if not value or len(others) < 8 or abs(value - others[0]) <= BEYOND * np.ptp(others):
            continue
        others = values[values != value]
        gap = np.abs(others - value).min()
        noisy = 2 * np.count_nonzero(others[1:] != others[:-1]) > len(others)
        lone = len(values) - len(others) <= 2 * len(runs(values == value)[0])
        if noisy and (lone or is_code(value)) and gap > BEYOND * np.ptp(others):
            return value
    return None
