"""``prange`` over signals and over penalties.

The rule and the fit arrive as function pointers, so each loop is compiled once for all of them.
"""

from collections.abc import Callable

import numpy as np
from numba import prange

from .jit import parallel_and_serial, pluggable, shared
from .noise import estimate_noise
from .problem import Problem, pose, with_own_trace
from .rules import Fit, Goal, Rule
from .signal import Floats, Ints, Signal, Table, cancelled
from .tables import SEGMENT

#: The columns of ``numbers``, which go in as a goal and come out as a choice.
VALUE, SIGMA, CORRELATION, ORIGIN = range(4)
Outcome = tuple[Table, Floats]


@shared
def new_trace(settings: Floats, n: int) -> Floats:
    """The original method's settings with room for t, or nothing if there are none."""
    return np.concatenate((settings, np.zeros(n if len(settings) else 0)))


@pluggable
def prepare(signal: Signal, settings: Floats, keep: bool) -> Problem:
    """Estimate the noise of a signal and pose its problem."""
    return pose(signal, estimate_noise(signal), keep, new_trace(settings, signal.n))


def _over_signals(
    prepare: Callable[[Signal, Floats, bool], Problem],
    rule: Rule,
    fit: Fit,
    signals: Ints,
    numbers: Floats,
    nearest: bool,
    keep: bool,
    settings: Floats,
    done: Floats,
) -> list[Outcome]:
    """The segments and trace of each signal. A row of ``signals`` is a Signal's integers."""
    outcomes = [(np.empty(0, SEGMENT), settings)] * len(signals)
    for i in prange(len(signals)):
        row, own = signals[i], numbers[i]
        signal = Signal(row[0], row[1], row[2], row[3], row[4], row[5], row[6], 0.0)
        if cancelled(signal):
            continue
        problem = prepare(signal, settings, keep)
        choice = rule(fit, problem, Goal(own[VALUE], own[SIGMA], nearest))
        own[VALUE], own[SIGMA], own[CORRELATION] = choice[1], choice[2], choice[3]
        own[ORIGIN] = problem.signal.origin
        outcomes[np.int64(i)] = (choice[0], problem.trace)
        done[i] = 1.0
    return outcomes


def _over_penalties(fit: Fit, problem: Problem, penalties: Floats, done: Floats) -> list[Outcome]:
    """The segments and trace at each penalty. The screen must already serve them all."""
    outcomes = [(np.empty(0, SEGMENT), penalties)] * len(penalties)
    holder = [problem]  # a parallel loop cannot capture nested tuples of arrays
    for i in prange(len(penalties)):
        own = with_own_trace(holder[0])
        if cancelled(own.signal):
            continue
        outcomes[np.int64(i)] = (fit(own, penalties[i]), own.trace)
        done[i] = 1.0
    return outcomes


OVER_SIGNALS = parallel_and_serial(_over_signals)
OVER_PENALTIES = parallel_and_serial(_over_penalties)
