"""Several channels, whose changes are shared."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..._channels.channel import Channel, net_values
from ..._channels.consensus import Panel, levels_of
from ..._input.channels import Table, checked_channels, common_holes
from ..._input.options import PENALTY_CAP, Plan
from ..._input.source import OWNED
from ..._models.family import sample_ranks
from ..._noise.allowance import NOTHING_SOUGHT
from ..._results.channels import Levels, result_of_channels
from ..._results.modelled import work_of
from ..._results.result import Result
from ..._support.checks import blaming
from ..._support.threads import Job
from ...kernels.generic.count import with_count
from ...kernels.generic.penalised import fit_default, fit_exact
from ...kernels.generic.stages import Fit
from ...kernels.machine.arrays import Floats
from ...kernels.models.channels import COUNT, RSS
from ...kernels.statistics.noise import MEDIAN_STEP
from ..baseline import net_of
from .channel_default import by_default


class ChannelRun:
    """Checked channels, ready for any number of fits."""

    def __init__(self, table: Table, plan: Plan, job: Job) -> None:
        self.names, self.plan, self.job = tuple(table.names), plan, job
        self.sources = checked_channels(table, job.threads)
        self.n = len(self.sources[0].values)
        self.method = fit_exact if plan.method == "exact" else fit_default
        plan.goal(self.n - len(common_holes(self.sources)))
        if plan.rule == "auto":
            return
        self.channels = [self._netted(k) for k in range(len(self.sources))]
        in_place = table.matrix is not None and not plan.insists and self.n > OWNED
        self.panel = self._panel(
            self.channels, table.matrix if in_place else net_values(self.channels)
        )
        plan.goal(self.n - len(self.panel.holes))
        sample = self.panel.values[sample_ranks(self.n)[: 1 + 2**18 // len(self.names)]]
        moves = np.sort(np.abs(np.diff(sample, axis=0, append=np.nan)), axis=0)
        middles = moves[np.count_nonzero(moves == moves, axis=0) // 2, np.arange(len(self.names))]
        self._variances = np.nan_to_num(middles / MEDIAN_STEP) ** 2
        size = float(np.nan_to_num(np.abs(sample)).max(axis=0).sum())
        self._least = self.n * (2.0**-50 * size) ** 2 + 1e-300
        self.stages = self.panel.stages(float(self._variances.sum() - self._variances.max()))

    def _panel(self, channels: list[Channel], values: Floats | None) -> Panel:
        assert values is not None
        holes = common_holes([channel.source for channel in channels])
        return Panel(values, holes, self.plan.min_size, work_of(self.job))

    def _netted(self, k: int) -> Channel:
        """A channel, with what the caller has named."""
        source = self.sources[k]
        if not (source.n_observed and self.plan.insists):
            return Channel(source, NOTHING_SOUGHT)
        with blaming(f"channel {self.names[k]!r}"):
            net = net_of(source, dataclasses.replace(self.plan, min_size=1), self.job)
        return Channel(dataclasses.replace(net.source, values=source.values), net.allowance)

    def _result(self, fit: Fit, penalty: float) -> Result:
        rows, (sizes, means) = fit.segments.rows, levels_of(fit, len(self.names))
        levels = Levels(fit.edges, rows[:, COUNT], sizes, means, rows[:, RSS])
        return result_of_channels(self.names, self.channels, levels, self.plan, penalty, False)

    def usual_penalty(self) -> float:
        """Where a search over penalties starts."""
        spread = 2 * np.log(max(self.n, 2)) * np.hypot.reduce(self._variances)
        return max(float(self._variances.sum() + spread), self._least)

    def at(self, penalty: float) -> Result:
        """At a penalty on the summed RSS."""
        fit = self.method(self.stages, min(max(penalty, self._least), PENALTY_CAP))
        return self._result(fit, penalty)

    def with_count(self, count: int) -> Result:
        """With so many changes."""
        exact = self.plan.method == "exact"
        return self._result(
            *with_count(self.stages, count, self.usual_penalty(), self._least, exact)
        )

    def by_default(self) -> Result:
        """Under the automatic rule."""
        return by_default(self.sources, self.names, self.plan, self.job)

    def deferred_default(self, plan: Plan) -> Callable[[], Result]:
        """What gives the result for this plan later, and keeps nothing but the signal."""
        sources, names = self.sources, self.names
        return lambda: by_default(sources, names, plan, Job())
