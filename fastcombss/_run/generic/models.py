"""One signal under a model other than the mean."""

import dataclasses

from ..._input.adapters import Column, is_dask
from ..._input.options import Plan
from ..._input.source import as_source
from ..._models.choice import FAMILIES, Chosen, Terms, by_default, penalty_for
from ..._results.modelled import result_of_model, work_of
from ..._results.result import Result
from ..._support.threads import Job
from ...kernels.generic.count import with_count
from ...kernels.generic.penalised import fit_default, fit_exact


class ModelRun:
    """A checked signal, ready for any number of fits."""

    def __init__(self, column: Column, plan: Plan, job: Job) -> None:
        if is_dask(column.values):
            raise TypeError(f"model={plan.model!r} needs the signal in memory: pass y.compute()")
        self.kind, self.source = FAMILIES[plan.model], as_source(column, None, job.threads)
        self.n = len(self.source.values)
        self.plan = dataclasses.replace(plan, min_size=self._size(plan, self.kind.least_size))
        self.plan.goal(self.source.n_observed)
        method = fit_exact if plan.method == "exact" else fit_default
        self.terms = Terms(method, self.plan.min_size, plan.sigma, work_of(job))
        if plan.rule != "auto":
            source = self._by_default(True).family.source if plan.robust else self.source
            self.plan.goal(source.n_observed)
            self.family = self.kind(source, plan.floor)
            self.stages = self.terms.stages(self.family)

    def _size(self, plan: Plan, least: int) -> int:
        return max(plan.min_size, min(least, self.source.n_observed))

    def _by_default(self, robust: bool) -> Chosen:
        terms = self.terms._replace(min_size=self._size(self.plan, self.kind.default_size))
        return by_default(self.kind, self.source, terms, robust)

    def by_default(self) -> Result:
        """Under the automatic rule."""
        return result_of_model(self._by_default(self.plan.robust is not False), self.plan)

    def usual_penalty(self) -> float:
        """Where a search over penalties starts."""
        return penalty_for(self.family, 1, self.family.first_unit())

    def at(self, penalty: float) -> Result:
        """At a penalty."""
        fit = self.terms.method(self.stages, max(penalty, self.family.least_penalty))
        return result_of_model(Chosen(self.family, fit, penalty), self.plan)

    def with_count(self, count: int) -> Result:
        """With so many changes."""
        least, exact = self.family.least_penalty, self.plan.method == "exact"
        fit, penalty = with_count(self.stages, count, self.usual_penalty(), least, exact)
        return result_of_model(Chosen(self.family, fit, penalty), self.plan)
