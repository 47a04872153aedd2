"""``prange`` over signals and over penalties.

The rule and the fit arrive as function pointers, so each loop is compiled once for all of them.
``prange`` deals out equal blocks, so its threads ignore those and take their items from a queue.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import prange

from .data.control import cancelled
from .data.signal import Signal
from .machine.arrays import Floats, Ints, Table
from .machine.compiler import glue
from .machine.memory import take_turn
from .methods.problem import Fit, Problem, pose, with_own_descent
from .models.mean import SEGMENT, copy_points
from .rules.choice import Goal, Rule
from .statistics.noise import estimate_noise
from .statistics.whiteness import LOOK, is_doubtful

#: One signal of a batch: the integers of its Signal, and the ``value`` of its Goal.
#: The rest is filled in from its Choice, and ``doubtful`` if the default asks.
ROW = np.dtype(
    [(name, "i8") for name in Signal._fields if name != "origin"]
    + [("doubtful", "i8"), ("n_segments", "i8")]
    + [(name, "f8") for name in ("value", "penalty", "sigma", "correlation", "origin")]
)
#: The segments of one fit, and the ``descent`` and ``t`` of its Problem.
Outcome = tuple[Table, Table, Floats]


class Shared(NamedTuple):
    """What all signals of a batch have in common: fields of their Goal, arguments of ``pose``."""

    sigma: float
    nearest: bool
    refits: bool
    decides: bool
    descent: Table


def new_queue(costs: Ints | Floats) -> Ints:
    """The number of turns taken, and then the items in order: the dearest first."""
    return np.append(0, np.argsort(-costs, kind="stable"))


@glue
def _next(queue: Ints) -> int:
    """An item that no other thread has, or -1."""
    turn = take_turn(queue.ctypes.data) + 1
    return queue[turn] if turn < len(queue) else -1


def prepare(signal: Signal, refits: bool, descent: Table) -> Problem:
    """Estimate the noise of a signal and pose its problem."""
    return pose(signal, estimate_noise(signal), refits, descent)


def over_signals(
    prepare: Callable[[Signal, bool, Table], Problem],
    rule: Rule,
    fit: Fit,
    shared: Shared,
    rows: Table,
    done: Floats,
    queue: Ints,
) -> tuple[Table, list[Outcome]]:
    """Apply the rule to each ROW.

    Returns all their segments in one table, and for the original method their outcomes too.
    """
    sigma, nearest, refits, decides, descent = shared
    outcomes = [(np.empty(0, SEGMENT), descent, done)] * len(rows)
    for _ in prange(len(rows)):
        while True:
            i = _next(queue)
            if i < 0:
                break
            row = rows[i]
            if cancelled(row.control):
                continue
            signal = Signal(
                row.converter,
                row.layout,
                row.in_place,
                row.control,
                row.n,
                row.min_size,
                row.weighted,
                0.0,
            )
            problem = prepare(signal, refits, descent)
            choice = rule(fit, problem, Goal(row.value, sigma, nearest))
            rows["penalty"][i], rows["sigma"][i] = choice.penalty, choice.sigma
            rows["correlation"][i], rows["origin"][i] = choice.correlation, problem.signal.origin
            if decides and signal.n <= LOOK:
                rows["doubtful"][i] = is_doubtful(problem.signal, choice.segments)
            outcomes[i] = (choice.segments, problem.descent, problem.t)
            done[i] = 1.0
    count = 0
    for k, outcome in enumerate(outcomes):
        rows[k].n_segments = len(outcome[0])
        count += len(outcome[0])
    segments, count = np.empty(count, SEGMENT), 0
    for outcome in outcomes:
        count = copy_points(outcome[0], segments, count)
    return segments, outcomes[: len(outcomes) * len(descent)]


def over_penalties(
    fit: Fit, problem: Problem, penalties: Floats, done: Floats, queue: Ints
) -> list[Outcome]:
    """Fit at each penalty. The screen must already serve them all."""
    outcomes = [(np.empty(0, SEGMENT), problem.descent, done)] * len(penalties)
    holder = [problem]  # a parallel loop cannot capture nested tuples of arrays
    for _ in prange(len(penalties)):
        while True:
            i = _next(queue)
            if i < 0:
                break
            own = with_own_descent(holder[0])
            if cancelled(own.signal.control):
                continue
            outcomes[i] = (fit(own, penalties[i]), own.descent, own.t)
            done[i] = 1.0
    return outcomes
