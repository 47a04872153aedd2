"""``method="original"``: the fit of arXiv 2407.03383, as published."""

import numpy as np

from ..data.signal import Reader, Signal, copy_in, new_reader, no_blocks
from ..machine.arrays import Floats, Ints, Table
from ..machine.compiler import glue, kernel
from ..relaxation.adam import descend
from ..stages.measure import measured
from ..stages.merge import merge, set_bits
from .problem import Problem


@kernel
def _copy_all(reader: Reader) -> None:
    copy_in(reader, 0, reader.signal.n, 0)


@glue
def raw_values(signal: Signal) -> Floats:
    """The signal at its own offset, on which the published method depends."""
    y = np.empty(signal.n + 1)
    _copy_all(Reader(signal, no_blocks(), y, y))
    return y[:-1] + signal.origin


@glue
def _merge_close(changes: Ints, distance: float) -> Ints:
    """Replace each chain of changes less than ``distance`` apart by its middle one."""
    if len(changes) < 2:
        return changes
    ends = np.flatnonzero(changes[1:] - changes[:-1] >= distance)
    firsts, lasts = np.append(0, ends + 1), np.append(ends, len(changes) - 1)
    middles: Ints = changes[(firsts + lasts) // 2]
    return middles


@glue
def fit_original(problem: Problem, penalty: float) -> Table:
    """Run the published loop at lambda = penalty / n, and leave its t in the problem."""
    signal, descent = problem.signal, problem.descent[0]
    if descent["penalty"] != penalty:
        descend(raw_values(signal), penalty / signal.n, problem.descent, signal.control, problem.t)
        descent["penalty"] = penalty
    changes = np.flatnonzero(problem.t[1:] > descent["threshold"]) + 1
    mask = np.zeros(len(problem.mask), np.int64)
    set_bits(mask, _merge_close(changes, descent["merge_distance"]))
    return measured(signal, no_blocks(), merge(new_reader(signal, no_blocks()), mask))
