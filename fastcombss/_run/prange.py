"""Run the ``prange`` loops, or the same compiled work on plain threads where they are unsafe."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numba
import numpy as np
from numba import types

from .._input.options import Plan
from .._support.threads import Job, prange_is_safe
from ..kernels import batch
from ..kernels.batch import Outcome, Shared, new_queue
from ..kernels.machine.arrays import Floats, Ints, Table
from ..kernels.machine.compiler import compiled
from ..kernels.machine.linking import link_all
from ..kernels.methods.problem import NO_DESCENT, Problem, outline
from ..kernels.models.mean import SEGMENT
from ..kernels.rules.choice import Choice, Goal
from ..kernels.statistics.noise import Noise

R = TypeVar("R")
#: A loop takes half a minute to compile, and saves a fraction of a millisecond a fit. Fewer fits
#: than this run from Python, on plain threads.
LEAST_FITS = 256
#: Plain threads take this many blocks each, so that none waits long for another.
BLOCKS = 8
_ENTRIES: dict[tuple[Any, ...], Callable[..., Any]] = {}


@functools.cache
def _types() -> dict[str, Any]:
    """The types of the pointers that the loops take."""
    example = outline(1, 1, 0, Noise(*[0.0] * len(Noise._fields)))
    problem, signal, descent = map(numba.typeof, (example, example.signal, NO_DESCENT))
    choice = Choice(np.empty(0, SEGMENT), 0.0, 0.0, 0.0)
    fit = types.FunctionType(numba.typeof(choice.segments)(problem, types.float64))
    goal = numba.typeof(Goal(0.0, 0.0, False))
    return {
        "prepare": types.FunctionType(problem(signal, types.boolean, descent)),
        "rule": types.FunctionType(numba.typeof(choice)(fit, problem, goal)),
        "fit": fit,
    }


def _entry(loop: Any, functions: dict[str, Any], arguments: Sequence[Any]) -> Callable[..., Any]:
    """Compile a loop for pointers to the functions, rather than for the functions themselves."""
    key = (loop, *functions.values())
    if key not in _ENTRIES:
        link_all()
        pointers = [_types()[role] for role in functions]
        targets = [compiled(function) for function in functions.values()]
        for target, pointer in zip(targets, pointers, strict=True):
            target.compile(pointer.signature.args)
        signature = (*pointers, *map(numba.typeof, arguments))
        loop.compile(signature)
        _ENTRIES[key] = functools.partial(loop.overloads[signature].entry_point, *targets)
    return _ENTRIES[key]


def _run(
    loop: Callable[..., R],
    functions: dict[str, Any],
    shared: Any,
    items: Table,
    costs: Ints | Floats,
    job: Job,
    fraction: Callable[[float], float],
) -> list[R]:
    """What the loop returns for each block of the items."""
    done, size = np.zeros(len(items)), -(-len(items) // (BLOCKS * job.threads))

    def work() -> list[R]:
        parallel, queue = prange_is_safe(), new_queue(costs)
        entry = _entry(compiled(loop, parallel), functions, (shared, items, done, queue))
        if parallel:
            numba.set_num_threads(job.threads)  # for this short-lived thread alone
            return [entry(shared, items, done, queue)]
        blocks = [slice(start, start + size) for start in range(0, len(items), size)]
        return job.each(
            lambda own: entry(shared, items[own], done[own], new_queue(costs[own])), blocks
        )

    return job.watch(work, lambda: fraction(float(done.mean())))


def over_signals(plan: Plan, signals: Table, job: Job) -> tuple[Table, list[Outcome]]:
    """See ``kernels.batch``. The job must own the signals."""
    nearest = plan.rule == "discrepancy"
    shared = Shared(plan.sigma or 0.0, nearest, plan.refits, plan.decides, plan.descent)
    functions = {"prepare": batch.prepare, "rule": plan.chooser, "fit": plan.fit}
    blocks = _run(
        batch.over_signals, functions, shared, signals, signals["n"], job, lambda share: 0.9 * share
    )
    tables, outcomes = zip(*blocks, strict=True)
    segments = tables[0] if len(tables) == 1 else np.concatenate(tables)
    return segments, [each for own in outcomes for each in own]


def over_penalties(
    plan: Plan, problem: Problem, penalties: Floats, job: Job, fraction: Callable[[float], float]
) -> list[Outcome]:
    """As ``over_signals``. ``fraction`` turns the share of these that is done into progress."""
    blocks = _run(
        batch.over_penalties, {"fit": plan.fit}, problem, penalties, -penalties, job, fraction
    )
    return [outcome for block in blocks for outcome in block]
