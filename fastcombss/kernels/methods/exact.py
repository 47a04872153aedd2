"""``method="exact"``: the selection on all boundaries."""

import numpy as np

from ..data.signal import new_reader, no_blocks
from ..machine.arrays import Table
from ..machine.compiler import glue
from ..selection.penalised import select
from ..stages.measure import measured
from ..stages.merge import merge
from .problem import Problem


@glue
def every_point(problem: Problem) -> Table:
    """The signal as a table of POINT, with nothing merged."""
    everywhere = np.full(len(problem.mask), -1, np.int64)
    return merge(new_reader(problem.signal, no_blocks()), everywhere)


@glue
def fit_exact(problem: Problem, penalty: float) -> Table:
    """The optimal segments."""
    segments = select(problem.signal, every_point(problem), 0, penalty, False)
    return measured(problem.signal, no_blocks(), segments)
