"""Send a caller's signal to the engine that its shape and its model need."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from .._input.adapters import as_column, dask_index, is_dask, is_dask_table
from .._input.channels import (
    Frame,
    as_frame,
    checked_channels,
    has_channels,
    is_lazy,
    refuse_transposed,
)
from .._input.options import Plan, refuse_unbuilt
from .._input.source import OWNED, Source, as_source
from .._input.timing import check_length, check_time, with_time, without_time_column
from .._models import FAMILIES
from .._results.result import Result
from .._support.threads import Job
from ..kernels.machine.arrays import Floats
from .dask_signal import checked_chunks
from .explore import distinct_around
from .generic.dask_channels import LOADED, solve_channels
from .generic.run import Detection
from .informed.loop import informed
from .signal import run_column, run_source

R = TypeVar("R")
IN_MEMORY = "known, where, covariates and wrap need"
#: No kernel of the generic stages runs for long on this many points, or on the exact method's.
QUICK, QUICK_IF_EXACT = 200_000, 2000


def is_generic(y: Any, plan: Plan) -> bool:
    """Whether this is more than the mean of one channel."""
    return plan.model != "mean" or has_channels(y)


def _checked(y: Any, weights: Any, plan: Plan, job: Job) -> tuple[list[Source], Frame | None]:
    """The channels of a signal in memory, and the table if they are several."""
    check = FAMILIES[plan.model].check
    if is_generic(y, plan):
        refuse_unbuilt(plan, channels=has_channels(y))
    if has_channels(y):
        return checked_channels(table := as_frame(y), weights, job.threads, check), table
    if is_dask((column := as_column(y)).values):
        what = IN_MEMORY if plan.knowledge else f"model={plan.model!r} needs"
        raise TypeError(f"{what} the signal in memory: pass y.compute()")
    check(source := as_source(column, weights, job.threads))
    return [source], None


def prepare(y: Any, weights: Any, plan: Plan, job: Job) -> Detection:
    """Check a signal that ``is_generic``."""
    sources, table = _checked(y, weights, plan, job)
    matrix = table.matrix if table and len(sources[0].values) > OWNED else None
    return Detection(sources, table and tuple(table.names), plan, job, matrix)


def _with_knowledge(y: Any, weights: Any, plan: Plan, job: Job) -> Result:
    (sources, table), quiet = _checked(y, weights, plan, job), job.share(job.threads)

    def ordinary(nets: Sequence[Source], own: Plan) -> Result:
        if not is_generic(y, own):
            return run_source(nets[0], own, quiet)
        return Detection(nets, table and tuple(table.names), own, quiet).carry_out()

    work = functools.partial(informed, sources, plan, quiet, ordinary)
    return work() if len(sources[0].values) <= QUICK_IF_EXACT else job.watch(work, lambda: 0.5)


def watched(run: Detection, work: Callable[[], R], job: Job) -> R:
    """Do some work, under a watch for Ctrl-C and progress if need be."""
    slow = run.plan.method == "exact" or run.plan.rule == "n_changes"
    if job.progress is None and run.n <= (QUICK_IF_EXACT if slow else QUICK):
        return work()
    return job.watch(work, lambda: (0.95 if slow else 0.6) * job.reached / run.n)


def _lazy_array(y: Any) -> tuple[Any, list[Any], Any]:
    """Channels as a Dask array, with their names and any labels."""
    if is_dask_table(y):
        columns = [as_column(y.iloc[:, k], f"column {name!r}").values for k, name in enumerate(y)]
        return np.stack(columns, axis=1), list(y.columns), dask_index(y)
    indexes = [y.indexes.get(name) for name in y.dims] if hasattr(y, "dims") else [None, None]
    array = checked_chunks(y.data if hasattr(y, "dims") else y)
    refuse_transposed(*array.shape)
    return array, list(range(array.shape[1]) if indexes[1] is None else indexes[1]), indexes[0]


def _refuse_for_dask(plan: Plan, weights: Any) -> None:
    refuse_unbuilt(plan, channels=True)
    if plan.knowledge:
        raise TypeError(f"{IN_MEMORY} the signal in memory: pass y.compute()")
    if plan.model != "mean" or weights is not None or plan.rule == "n_changes":
        raise ValueError(
            f"other models, weights and n_changes take at most {LOADED:,} values from "
            "Dask: leave them out, or load the signal first with y.compute()"
        )


def run_any(y: Any, weights: Any, plan: Plan, job: Job, time: Any = None) -> Result:
    """Carry out a plan."""
    y, time = without_time_column(y, time)
    if has_channels(y) and is_lazy(y):
        array, names, labels = _lazy_array(y)
        if array.size > LOADED:
            _refuse_for_dask(plan, weights)
            if axis := None if time is None else check_time(time):
                check_length(axis, len(array))
            return solve_channels(
                array,
                names,
                Source(None, None, axis.labels if axis else labels, time=axis),
                plan,
                job,
            )
        y = y.compute()
    y = with_time(y, time)
    if plan.knowledge:
        return _with_knowledge(y, weights, plan, job)
    if not is_generic(y, plan):
        return run_column(as_column(y), weights, plan, job)
    run = prepare(y, weights, plan, job.share(job.threads))
    return watched(run, run.carry_out, job)


def sweep(run: Detection, penalties: Floats | None, job: Job) -> list[Result]:
    """The results at these penalties, or else each distinct one around the usual penalty."""
    done: list[Result] = []

    def fit(some: Floats) -> list[Result]:
        done.extend(run.at(penalty) for penalty in some.tolist())
        return done[-len(some) :]

    def work() -> list[Result]:
        if penalties is not None:
            return fit(penalties)
        none, centre = run.with_count(0), run.at(run.usual_penalty())
        top = max(2 * (none._cost - centre._cost), 2 * centre.penalty)
        return distinct_around(centre, top, fit) or [centre]

    expected = 50 if penalties is None else len(penalties) + 1
    results = job.watch(work, lambda: min(len(done) / expected, 0.99))
    return [run.without_small_changes(result) for result in results]
