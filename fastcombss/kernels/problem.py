"""One signal with all that is kept between fits at different penalties."""

from typing import NamedTuple

import numpy as np

from .jit import shared, spliced
from .noise import Noise
from .signal import Floats, Ints, Signal, Table, altered
from .tables import BLOCK, BLOCK_SIZE, POINT

#: The default method solves parts of this many points on their own, and then joins them.
#: It is fixed, so results do not depend on the number of threads.
PART = 1 << 18
#: A part's merged points are kept for later fits if they are this few, which bounds memory.
SHELF = PART // 16


class Problem(NamedTuple):
    """A signal and the state of its screen."""

    signal: Signal
    noise: Noise
    unit: Floats  #: one item: the unit of the screen, infinite before it has run
    mask: Ints  #: a bit for each boundary: is it a candidate?
    blocks: Table
    shelves: Table  #: SHELF points of room for each part, or nothing
    shelved: Ints  #: how many each part has there
    trace: Floats  #: the settings and the last run of the original method, or nothing


@shared
def n_parts(signal: Signal) -> int:
    """How many parts the signal has."""
    return (signal.n + PART - 1) // PART


@spliced
def pose(signal: Signal, noise: Noise, keep: bool, trace: Floats) -> Problem:
    """A problem whose noise is known. ``keep`` says that several fits will follow."""
    parts = n_parts(signal)
    return Problem(
        altered(signal, signal.min_size, noise.origin),
        noise,
        np.full(1, np.inf),
        np.empty((signal.n + 63) // 64, np.int64),
        np.empty(signal.n // BLOCK_SIZE, BLOCK),
        np.empty(min(parts * SHELF, signal.n + 1) if keep else 0, POINT),
        np.zeros(parts, np.int64),
        trace,
    )


@shared
def with_own_trace(problem: Problem) -> Problem:
    """The same problem, for a thread that fits it beside others."""
    signal, noise, unit, mask, blocks, shelves, shelved, trace = problem
    return Problem(signal, noise, unit, mask, blocks, shelves, shelved, trace.copy())


def outline(n: int, min_size: int, flag: int, noise: Noise) -> Problem:
    """What a rule needs to know of a signal whose values are elsewhere."""
    problem = pose(Signal(0, 0, 0, flag, 0, min_size, 0, 0.0), noise, False, np.empty(0))
    return problem._replace(signal=problem.signal._replace(n=n))
