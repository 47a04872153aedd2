"""Checked channels under one model, ready for any number of fits."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._input.options import PENALTY_CAP, Plan
from ..._input.source import NOWHERE, Source
from ..._models import FAMILIES
from ..._models.channel import Channel
from ..._noise.merging import staying
from ..._noise.odds import SEARCHED
from ..._panel.consensus import price_of
from ..._panel.panel import FitSetting, Panel
from ..._results.build import Fitted, parts_of, result_of_panel
from ..._results.reported import with_rated
from ..._results.result import Result
from ..._support.threads import Job
from ...kernels.generic.count import with_count
from ...kernels.generic.penalised import fit_default, fit_exact
from ...kernels.generic.stages import Fit, Stages
from ...kernels.machine.arrays import Floats, Ints
from .default import explain
from .totals import in_moves

#: What a needless change gains is measured in so many stretches, each of so many brief segments.
STRETCHES, SEGMENTS = 8, 16


def _chance_gain(panel: Panel) -> float:
    """What a needless change typically gains in all the channels but one."""
    stages, size = panel.stages(), panel.setting.kind.default_size
    ranks, gains = size * np.arange(SEGMENTS + 1), []
    for first in np.linspace(0, max(panel.n_observed - ranks[-1], 0), STRETCHES).astype(np.int64):
        edges = stages.positions(first + ranks[first + ranks <= panel.n_observed])
        gains += stages.measure(edges).segments.gains[:-1].tolist()
    return float(np.median(gains)) * (1 - 1 / panel.d) if gains else 0.0


def large_enough(
    panel: Panel, stages: Stages, edges: Ints, plan: Plan, known: Ints = NOWHERE
) -> Fit:
    """The fit with these edges, less the changes short of ``min_jump`` that are not ``known``."""
    fit = stages.measure(edges)
    while plan.min_jump and fit.n_changes:
        parts = parts_of(panel, panel.parameters(fit, stages), plan.model)
        merits = np.max([part.merits(edges[1:-1], plan.min_jump) for part in parts], axis=0)
        merits[np.isin(edges[1:-1], known)] = 1.0
        if merits.min() >= 1:
            break
        fit = stages.measure(edges := edges[np.pad(staying(merits), 1, constant_values=True)])
    return fit


class Detection:
    """``names`` is None for one channel, and ``matrix`` is as in a Panel."""

    def __init__(
        self,
        sources: Sequence[Source],
        names: tuple[Any, ...] | None,
        plan: Plan,
        job: Job,
        matrix: Floats | None = None,
    ) -> None:
        self.sources, self.names, self.plan, self.n = sources, names, plan, len(sources[0].values)
        kind, method = FAMILIES[plan.model], fit_exact if plan.method == "exact" else fit_default
        setting = FitSetting(kind, job, max(plan.min_size, kind.default_size), plan.sigma, method)
        self.panel = Panel([Channel(source) for source in sources], setting, matrix)
        plan.goal(self.panel.n_observed)

    @functools.cached_property
    def _stages(self) -> Stages:
        """For the other rules, which allow only for what the caller has named."""
        panel, plan = self.panel, self.plan
        self.panel = panel = explain(panel, plan).panel if plan.insists else panel
        size = max(plan.min_size, min(panel.setting.kind.least_size, panel.n_observed))
        plan.goal(panel.n_observed, size)
        panel.setting = panel.setting._replace(min_size=size)
        for family in panel.families:
            vars(family).pop("constant", None)  # any excess that the default found in counts
            if plan.floor is not None and plan.model == "normal":
                family.constant = plan.floor
        return panel.stages(None, _chance_gain(panel) if self.names else 0.0)

    @functools.cached_property
    def _least(self) -> float:
        return sum(family.least_penalty for family in self.panel.families)

    def usual_penalty(self) -> float:
        """Where a search over penalties starts."""
        families = [f for f in self.panel.families if f.is_noisy or not self.names]
        freedom = self.panel.setting.kind.freedom
        units = np.array([family.first_unit() for family in families])
        spread = (price_of(self.panel, 1) - freedom) * np.hypot.reduce(units, initial=0.0)
        return max(float(freedom * units.sum() + spread), self._least)

    def _result(self, fit: Fit, penalty: float) -> Result:
        fitted = Fitted(self.panel, self._stages, fit, penalty)
        return result_of_panel(fitted, self.names, self.plan)

    def at(self, penalty: float) -> Result:
        """At a penalty on the summed cost."""
        fit = self.panel.setting.method(self._stages, min(max(penalty, self._least), PENALTY_CAP))
        return self._result(fit, penalty)

    def with_count(self, count: int) -> Result:
        """With so many changes."""
        stages, exact = self._stages, self.plan.method == "exact"
        return self._result(*with_count(stages, count, self.usual_penalty(), self._least, exact))

    def without_small_changes(self, result: Result) -> Result:
        """One of this run's results."""
        if not self.plan.min_jump:
            return result
        return self._result(
            large_enough(self.panel, self._stages, result._edges, self.plan), result.penalty
        )

    def carry_out(self) -> Result:
        """What the plan asks for."""
        if self.plan.rule == "n_changes":
            return self.with_count(int(self.plan.value))
        if self.plan.rule == "penalty":
            return self.without_small_changes(self.at(self.plan.value))
        state, plan = explain(self.panel, self.plan), self.plan
        self.panel, stages = state.panel, state.panel.stages()
        assert state.judge
        looks = plan.least_odds < 0 or self.panel.values.size <= SEARCHED
        places, odds = in_moves(state.panel, plan) or state.judge.rated(state.fit.edges, looks)
        edges = np.concatenate([[0], places[odds >= plan.least_odds], [self.n]])
        fit = large_enough(self.panel, stages, edges, plan)
        correlation = float(np.mean(state.residuals.correlations))
        fitted = Fitted(state.panel, stages, fit, state.penalty, correlation, state.shared)
        return with_rated(result_of_panel(fitted, self.names, plan), places, odds, plan)

    def deferred_default(self, plan: Plan) -> Callable[[], Result]:
        """What gives the result for this plan later, and keeps nothing but the signal."""
        sources, names = self.sources, self.names
        return lambda: Detection(sources, names, plan, Job()).carry_out()
