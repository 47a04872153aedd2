"""One signal with all that is kept between fits at different penalties."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..data.signal import Signal, altered
from ..machine.arrays import Floats, Ints, Table
from ..machine.compiler import glue
from ..models.mean import BLOCK, BLOCK_SIZE, POINT
from ..relaxation.adam import DESCENT
from ..statistics.noise import Noise

#: The default method solves parts of this many points on their own, and then joins them.
#: It is fixed, so results do not depend on the number of threads.
PART = 1 << 18
#: A part's merged points are kept for later fits if they are this few, which bounds memory.
MOST_CACHED = PART // 16
#: The unit in which a part was screened, or 0 before that, and its number of cached points.
PART_STATE = np.dtype([("unit", "f8"), ("n_cached", "i8")])
#: The ``descent`` of every method but the original.
NO_DESCENT = np.empty(0, DESCENT)


class Problem(NamedTuple):
    """A signal and the state of its fits."""

    signal: Signal
    noise: Noise
    mask: Ints  #: a bit for each boundary: is it a candidate?
    blocks: Table  #: of BLOCK
    parts: Table  #: of PART_STATE
    cached_points: Table  #: room for MOST_CACHED of POINT for each part, or nothing
    descent: Table  #: for the original method, one row of DESCENT
    t: Floats  #: for the original method, where its last descent ended


#: A method: from a problem and a penalty to a table of SEGMENT.
Fit = Callable[[Problem, float], Table]


@glue(inline=True)
def pose(signal: Signal, noise: Noise, refits: bool, descent: Table) -> Problem:
    """A problem whose noise is known. ``refits`` says that several fits will follow."""
    n_parts = (signal.n + PART - 1) // PART
    return Problem(
        altered(signal, signal.min_size, noise.origin),
        noise,
        np.empty((signal.n + 63) // 64, np.int64),
        np.empty(signal.n // BLOCK_SIZE, BLOCK),
        np.zeros(n_parts, PART_STATE),
        np.empty(min(n_parts * MOST_CACHED, signal.n + 1) if refits else 0, POINT),
        descent.copy(),
        np.empty(signal.n * len(descent)),
    )


@glue
def with_own_descent(problem: Problem) -> Problem:
    """The same problem, for a thread that fits it beside others."""
    signal, noise, mask, blocks, parts, cached_points, descent, t = problem
    return Problem(signal, noise, mask, blocks, parts, cached_points, descent.copy(), t.copy())


def outline(n: int, min_size: int, control: int, noise: Noise) -> Problem:
    """What a rule needs to know of a signal whose values are elsewhere."""
    problem = pose(Signal(0, 0, 0, control, 0, min_size, 0, 0.0), noise, False, NO_DESCENT)
    return problem._replace(signal=problem.signal._replace(n=n))
