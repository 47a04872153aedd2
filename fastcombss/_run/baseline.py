"""Under the other rules: take out the season, drift and outliers that the caller has named."""

import dataclasses
from typing import Any, NamedTuple

from .._input.adapters import is_dask
from .._input.options import Plan
from .._input.source import Source
from .._noise.allowance import NOTHING_SOUGHT, Allowance
from .._noise.outliers import without_outliers
from .._results.result import Result
from .._support.threads import Job
from ..kernels.statistics.whiteness import LEAST
from .survey import Survey


class Net(NamedTuple):
    """A signal less its baseline."""

    source: Source
    values: Any  #: as they came
    allowance: Allowance

    def restored(self, result: Result) -> Result:
        """A result for the net signal, as one for the caller's."""
        if self.allowance is NOTHING_SOUGHT:
            return result
        source = dataclasses.replace(result._source, values=self.values)
        source.keep_excerpt()
        return dataclasses.replace(result, _source=source, _allowance=self.allowance)


def _less_baseline(chunk: Any, allowance: Allowance, block_info: Any = None) -> Any:
    return chunk - allowance.between(*block_info[0]["array-location"][0])


def net_of(source: Source, plan: Plan, job: Job) -> Net:
    """The signal that the plan's rule should be run on."""
    values, allowance = source.values, NOTHING_SOUGHT
    if not plan.decides and (plan.period or plan.drift):
        found = Survey(source, plan, Job(threads=job.threads)).find().allowance
        noise: dict[str, Any] = {"uneven": False, "irregular": False, "hold": 1.0, "levels": None}
        noise |= {"ramps": None, "fill": None, "near_misses": 0}
        allowance = dataclasses.replace(found, sought_drift=bool(plan.drift), **noise)
        if is_dask(values):
            net = values.map_blocks(
                _less_baseline, allowance, dtype=float, meta=values._meta.astype(float)
            )
        else:
            net = allowance.between(0, len(values))
            net -= values
            net *= -1.0
        source = dataclasses.replace(source, values=net)
    # The default lists spikes itself, but cannot in so short a signal.
    if plan.robust and (not plan.decides or source.n_observed < LEAST) and not is_dask(values):
        source = without_outliers(source, job)
    return Net(source, values, allowance)
