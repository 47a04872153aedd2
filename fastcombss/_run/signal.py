"""One signal from start to end, wherever it lives."""

import dataclasses
import functools
from typing import Any

from .._input.adapters import Column, is_dask
from .._input.options import Plan
from .._input.source import Source, as_source
from .._results.reported import reported, with_odds
from .._results.result import Result
from .._support.threads import Job
from .baseline import Net, net_of
from .dask_signal import Distributed
from .default import Plain, decide
from .single import solve


def _at_penalty(net: Net, plan: Plan, job: Job, penalty: float) -> Result:
    """The plain fit at another penalty."""
    source, quiet = net.source, job.share(job.threads)
    plan = dataclasses.replace(plan, rule="penalty", value=penalty)
    if is_dask(source.values):
        return Distributed(Column(source.values), None, plan, quiet).solve()
    return solve(source, plan, quiet)[0]


def finish(net: Net, plan: Plan, job: Job, plain: Plain) -> Result:
    """The result that the plan asks for, given a way to get the plain one."""
    result = decide(net.source, plan, job, plain) if plan.decides else net.restored(plain()[0])
    if plan.has_odds and result._odds is None:
        result = with_odds(result, plan, functools.partial(_at_penalty, net, plan, job))
    return reported(result, plan)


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
