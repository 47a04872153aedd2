"""Several channels, whose changes are shared."""

import dataclasses
import functools

import numpy as np

from ..._input.channels import Table, checked_channels
from ..._input.options import Plan
from ..._input.source import OWNED, Source
from ..._models.family import sample_ranks
from ..._noise.allowance import NOTHING_SOUGHT
from ..._noise.channel import Channel, net_values
from ..._results.channels import Levels, result_of_channels
from ..._results.modelled import work_of
from ..._results.result import Result
from ..._support.checks import blaming
from ..._support.threads import Job
from ...kernels.generic.count import with_count
from ...kernels.generic.penalised import fit_default, fit_exact
from ...kernels.generic.stages import Fit
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.models.channels import COUNT, GROUPS, LANES, RSS
from ...kernels.statistics.doubts import LEAST
from ...kernels.statistics.noise import MEDIAN_STEP
from ..baseline import net_of
from .consensus import Panel, shared_changes, shared_spikes
from .standardise import standardise, with_drift_for, without_shared_noise

#: Channels with drift place a step each on their own, so shared changes keep this far apart.
APART = 5


def _common_holes(sources: list[Source]) -> Ints:
    holes = sorted((source.holes for source in sources), key=len)
    return functools.reduce(
        lambda some, own: some[np.isin(some, own)] if len(some) else some, holes
    )


class ChannelRun:
    """Checked channels, ready for any number of fits."""

    def __init__(self, table: Table, plan: Plan, job: Job) -> None:
        self.names, self.plan, self.job = tuple(table.names), plan, job
        self.sources = checked_channels(table, job.threads)
        self.n = len(self.sources[0].values)
        self.method = fit_exact if plan.method == "exact" else fit_default
        plan.goal(self.n - len(_common_holes(self.sources)))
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
        holes = _common_holes([channel.source for channel in channels])
        return Panel(values, holes, self.plan.min_size, work_of(self.job))

    def _netted(self, k: int) -> Channel:
        """A channel, with what the caller has named."""
        source = self.sources[k]
        if not (source.n_observed and self.plan.insists):
            return Channel(source, NOTHING_SOUGHT, 0.0)
        with blaming(f"channel {self.names[k]!r}"):
            net = net_of(source, dataclasses.replace(self.plan, min_size=1), self.job)
        return Channel(dataclasses.replace(net.source, values=source.values), net.allowance, 0.0)

    def _result(self, fit: Fit, penalty: float) -> Result:
        rows, d = fit.segments.rows, len(self.names)
        groups = rows[:, GROUPS:].reshape(len(rows), -1, 2, LANES)
        sizes, means = (groups[:, :, k].reshape(len(rows), -1)[:, :d].copy() for k in (0, 1))
        levels = Levels(fit.edges, rows[:, COUNT], sizes, means, rows[:, RSS])
        return result_of_channels(self.names, self.channels, levels, self.plan, penalty, 0)

    def usual_penalty(self) -> float:
        """Where a search over penalties starts."""
        spread = 2 * np.log(max(self.n, 2)) * np.hypot.reduce(self._variances)
        return max(float(self._variances.sum() + spread), self._least)

    def at(self, penalty: float) -> Result:
        """At a penalty on the summed RSS."""
        return self._result(self.method(self.stages, max(penalty, self._least)), penalty)

    def with_count(self, count: int) -> Result:
        """With so many changes."""
        exact = self.plan.method == "exact"
        return self._result(
            *with_count(self.stages, count, self.usual_penalty(), self._least, exact)
        )

    def by_default(self) -> Result:
        """Standardise each channel, and what they share, and then find the changes of all."""
        d, z = len(self.sources), np.empty((self.n, len(self.sources)))
        alone = dataclasses.replace(self.plan, min_size=1, method="combss")
        owns = []
        for k, source in enumerate(self.sources):
            with blaming(f"channel {self.names[k]!r}"):
                owns.append(standardise(source, alone, d, self.job, z[:, k]))
        channels, residuals = (
            [own.channel for own in owns],
            np.stack([own.residuals for own in owns], 1),
        )
        shared = without_shared_noise(z, residuals, alone, self.job) if self.n >= LEAST else []
        changes = [own.changes for own in owns + shared]
        noisy = max(sum(channel.sigma > 0 for channel in channels), 1)
        drifts = any(own.channel.allowance.rate > 0 for own in owns + shared)
        del owns, residuals

        def agreed() -> tuple[Fit, float]:
            panel = self._panel(channels, z)
            size = min(max(panel.min_size, APART * drifts), self.n - len(panel.holes))
            return shared_changes(panel._replace(min_size=size), changes, noisy, self.method)

        fit, penalty = agreed()
        if self.plan.robust is not False and self.n >= LEAST:
            spikes = shared_spikes(fit, changes, _common_holes([each.source for each in channels]))
            if len(spikes):
                z[spikes] = np.nan
                channels = [each.without(spikes) for each in channels]
                fit, penalty = agreed()
        edges, counts = fit.edges, fit.segments.rows[:, COUNT].copy()
        z = z[:0].copy()  # or it and the drifts together would take too much memory
        channels = [with_drift_for(channel, edges[1:-1]) for channel in channels]
        sizes, means, rss = zip(*(channel.measure(edges) for channel in channels), strict=True)
        levels = Levels(edges, counts, np.stack(sizes, 1), np.stack(means, 1), np.sum(rss, axis=0))
        return result_of_channels(self.names, channels, levels, self.plan, penalty, len(shared))
