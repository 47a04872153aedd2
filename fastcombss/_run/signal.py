"""One signal from start to end, wherever it lives."""

import dataclasses
import functools
from typing import Any

from .._input.adapters import Column, is_dask
from .._input.options import Plan
from .._input.source import OWNED, Source, as_source
from .._noise.reading import Options
from .._results.build import without_small_changes
from .._results.result import Result
from .._support.threads import Job
from .baseline import Net, net_of
from .dask_signal import Distributed
from .default import Plain, decide
from .single import solve


def _other_reading(
    result: Result, options: Options, net: Net, plan: Plan, job: Job
) -> tuple[int, str] | None:
    """Make the call that gives the other reading, so that the hint can say what it finds."""
    source, changes = net.source, dict[str, Any]()
    if "penalty" in options:
        options = {"penalty": float(f"{options['penalty']:.3g}")}
        if len(result.outliers) and not is_dask(source.values):
            options["robust"] = True
        if result.period and not plan.period:
            options["period"] = True
        asked = {name: getattr(plan, name) or False for name in ("robust", "period", "drift")}
        changes = asked | {"rule": "penalty", "value": options["penalty"]}
    changes |= {name: value for name, value in options.items() if name != "penalty"}
    other, quiet = dataclasses.replace(plan, hints=False, **changes), job.share(job.threads)
    if is_dask(source.values):
        column = Column(source.values, source.labels, None, source.time)
        count = run_column(column, None, other, quiet).n_changes
    else:
        count = run_source(source, other, quiet).n_changes
    call = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return None if count == result.n_changes else (count, call)


def _with_other(result: Result, options: Options, net: Net, plan: Plan, job: Job) -> Result:
    """A signal that the result owns is read again only when the hint is asked for."""
    later = functools.cache(lambda: _other_reading(result, options, net, plan, Job(threads=1)))
    owned = result.n <= OWNED and not is_dask(net.source.values)
    other = later if owned else _other_reading(result, options, net, plan, job)
    return dataclasses.replace(result, _allowance=result._allowance.but(other=other))


def finish(net: Net, plan: Plan, job: Job, plain: Plain) -> Result:
    """The result that the plan asks for, given a way to get the plain one."""
    if not plan.decides:
        return without_small_changes(net.restored(plain()[0]), plan)
    result, other = decide(net.source, plan, job, plain)
    result = without_small_changes(result, plan)
    return _with_other(result, other, net, plan, job) if other and plan.hints else result


def run_source(source: Source, plan: Plan, job: Job) -> Result:
    """Carry out a plan on a checked signal in memory."""
    plan.goal(source.n_observed)
    net = net_of(source, plan, job)
    return finish(net, plan, job, functools.partial(solve, net.source, plan, job))


def run_column(column: Column, weights: Any, plan: Plan, job: Job) -> Result:
    """Carry out a plan."""
    if not is_dask(column.values):
        return run_source(as_source(column, weights, job.threads), plan, job)
    signal = Distributed(column, weights, plan, job)
    net = net_of(signal.source, plan, job)
    if net.source is not signal.source:
        signal = Distributed(column._replace(values=net.source.values), weights, plan, job)
    return finish(net, plan, job, lambda: (signal.solve(), False))
