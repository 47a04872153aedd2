"""``method="exact"``: the selection on all boundaries."""

import numpy as np

from .jit import pluggable, shared
from .measure import measured
from .merge import merge_into
from .problem import Problem
from .select import select
from .signal import Table, new_buffers
from .tables import POINT


@shared
def every_point(problem: Problem) -> Table:
    """The signal as a table of POINT, with nothing merged."""
    signal = problem.signal
    points, everywhere = np.empty(signal.n, POINT), np.full(len(problem.mask), -1, np.int64)
    merge_into(signal, 0, signal.n, everywhere, new_buffers(), points)
    return points


@pluggable
def fit_exact(problem: Problem, penalty: float) -> Table:
    """The optimal segments."""
    segments = select(problem.signal, every_point(problem), 0, penalty, False)
    return measured(problem.signal, problem.blocks[:0], segments)
