"""One signal under a model other than the mean."""

import dataclasses
from collections.abc import Callable

from ..._input.adapters import Column, is_dask
from ..._input.options import PENALTY_CAP, Plan
from ..._input.source import Source, as_source
from ..._models.choice import FAMILIES, Chosen, Terms, by_default, penalty_for
from ..._results.modelled import result_of_model, work_of
from ..._results.result import Result
from ..._support.threads import Job
from ...kernels.generic.count import with_count
from ...kernels.generic.penalised import fit_default, fit_exact


def _terms(source: Source, plan: Plan, least_size: int, job: Job) -> Terms:
    size = max(plan.min_size, min(least_size, source.n_observed))
    return Terms(
        fit_exact if plan.method == "exact" else fit_default, size, plan.sigma, work_of(job)
    )


def _default(source: Source, plan: Plan, job: Job) -> Chosen:
    kind = FAMILIES[plan.model]
    terms = _terms(source, plan, kind.default_size, job)
    return by_default(kind, source, terms, plan.robust is not False)


def _default_result(source: Source, plan: Plan, job: Job) -> Result:
    return result_of_model(_default(source, plan, job), plan)


class ModelRun:
    """A checked signal, ready for any number of fits."""

    def __init__(self, column: Column, plan: Plan, job: Job) -> None:
        if is_dask(column.values):
            raise TypeError(f"model={plan.model!r} needs the signal in memory: pass y.compute()")
        kind, self.source = FAMILIES[plan.model], as_source(column, None, job.threads)
        self.n, self.job, source = len(self.source.values), job, self.source
        self.terms = _terms(source, plan, kind.least_size, job)
        self.plan = dataclasses.replace(plan, min_size=self.terms.min_size)
        self.plan.goal(source.n_observed)
        if plan.rule != "auto":
            source = _default(source, plan, job).family.source if plan.robust else source
            self.plan.goal(source.n_observed)
            self.family = kind(source, plan.floor)
            self.stages = self.terms.stages(self.family)

    def by_default(self) -> Result:
        """Under the automatic rule."""
        return _default_result(self.source, self.plan, self.job)

    def deferred_default(self, plan: Plan) -> Callable[[], Result]:
        """What gives the result for this plan later, and keeps nothing but the signal."""
        source = self.source
        return lambda: _default_result(source, plan, Job())

    def usual_penalty(self) -> float:
        """Where a search over penalties starts."""
        return penalty_for(self.family, 1, self.family.first_unit())

    def at(self, penalty: float) -> Result:
        """At a penalty."""
        fit = self.terms.method(
            self.stages, min(max(penalty, self.family.least_penalty), PENALTY_CAP)
        )
        return result_of_model(Chosen(self.family, fit, penalty), self.plan)

    def with_count(self, count: int) -> Result:
        """With so many changes."""
        least, exact = self.family.least_penalty, self.plan.method == "exact"
        fit, penalty = with_count(self.stages, count, self.usual_penalty(), least, exact)
        return result_of_model(Chosen(self.family, fit, penalty), self.plan)
