"""Run the ``prange`` loops, or the same compiled work on plain threads where they are unsafe."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from numba import types

from ._options import Plan
from ._threads import Job, prange_is_safe, spread
from .kernels import batch
from .kernels.batch import Outcome
from .kernels.noise import Noise
from .kernels.problem import Problem, pose
from .kernels.rules import Goal
from .kernels.signal import Floats, Ints, Signal
from .kernels.tables import SEGMENT

_ENTRIES: dict[tuple[Any, ...], Callable[..., Any]] = {}


@functools.cache
def _types() -> dict[str, Any]:
    signal = Signal(0, 0, 0, 0, 1, 1, 0, 0.0)
    problem = numba.typeof(pose(signal, Noise(*[0.0] * len(Noise._fields)), False, np.empty(0)))
    real, reals = types.float64, types.float64[::1]
    table = numba.typeof(np.empty(0, SEGMENT))
    fit = types.FunctionType(table(problem, real))
    choice = types.Tuple((table, real, real, real))
    return {
        "prepare": types.FunctionType(problem(numba.typeof(signal), reals, types.boolean)),
        "rule": types.FunctionType(choice(fit, problem, numba.typeof(Goal(0.0, 0.0, False)))),
        "fit": fit,
    }


def _entry(loop: Any, plugs: dict[str, Any], arguments: Sequence[Any]) -> Callable[..., Any]:
    """Compile a loop for pointers to the plugs, rather than for the plugs themselves."""
    key = (loop, *plugs.values())
    if key not in _ENTRIES:
        pointers = [_types()[role] for role in plugs]
        for plug, pointer in zip(plugs.values(), pointers, strict=True):
            plug.compile(pointer.signature.args)
        signature = (*pointers, *map(numba.typeof, arguments))
        loop.compile(signature)
        _ENTRIES[key] = functools.partial(loop.overloads[signature].entry_point, *plugs.values())
    return _ENTRIES[key]


def balanced(costs: Ints | Floats, threads: int) -> Ints:
    """An order in which ``prange``'s equal blocks get about equal work."""
    ranked, turn = np.argsort(costs, kind="stable"), np.arange(len(costs))
    lane = np.where(turn // threads % 2, threads - 1 - turn % threads, turn % threads)
    order: Ints = ranked[np.argsort(lane, kind="stable")]
    return order


def _run(
    loops: tuple[Any, Any],
    plugs: dict[str, Any],
    arguments: Callable[[slice], tuple[Any, ...]],
    done: Floats,
    job: Job,
    fraction: Callable[[float], float],
) -> list[Outcome]:
    def work() -> list[Outcome]:
        everything = arguments(slice(None))
        if prange_is_safe():
            numba.set_num_threads(job.threads)  # for this short-lived thread alone
            return list(_entry(loops[0], plugs, everything)(*everything))
        serial = _entry(loops[1], plugs, everything)
        size = -(-len(done) // job.threads)
        blocks = [slice(start, start + size) for start in range(0, len(done), size)]
        found = spread(lambda block: serial(*arguments(block)), blocks, job.threads)
        return [outcome for block in found for outcome in block]

    return job.watch(work, lambda: fraction(float(done.mean())))


def over_signals(
    plan: Plan, signals: Ints, numbers: Floats, owners: object, job: Job
) -> list[Outcome]:
    """See ``kernels.batch``. ``owners`` is kept alive for as long as the signals are read."""
    nearest, keep, settings = plan.rule == "discrepancy", plan.refits, plan.settings
    done = np.zeros(len(signals))

    def arguments(rows: slice, _owners: object = owners) -> tuple[Any, ...]:
        return signals[rows], numbers[rows], nearest, keep, settings, done[rows]

    plugs = {"prepare": batch.prepare, "rule": plan.chooser, "fit": plan.fit}
    return _run(batch.OVER_SIGNALS, plugs, arguments, done, job, lambda share: 0.99 * share)


def over_penalties(
    plan: Plan,
    problem: Problem,
    penalties: Floats,
    owners: object,
    job: Job,
    fraction: Callable[[float], float],
) -> list[Outcome]:
    """As ``over_signals``. ``fraction`` turns the share of these that is done into progress."""
    order, done = balanced(penalties, job.threads), np.zeros(len(penalties))
    shuffled = penalties[order]

    def arguments(rows: slice, _owners: object = owners) -> tuple[Any, ...]:
        return problem, shuffled[rows], done[rows]

    outcomes = _run(batch.OVER_PENALTIES, {"fit": plan.fit}, arguments, done, job, fraction)
    return [outcomes[place] for place in np.argsort(order)]
