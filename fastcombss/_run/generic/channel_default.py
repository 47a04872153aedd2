"""The default for channels. It fits steps to all of them, and only then asks what else is there.

1. Channels whose residuals do not pass as Gaussian go through the default for one channel, which
   finds their spikes, seasons and irregular noise.
2. Brief segments that are left are spikes that the channels share.
3. Given the steps, some channels may still wander. Then all the changes are judged against that.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._channels.channel import Channel
from ..._channels.consensus import brief_points
from ..._channels.steps import Steps, fit_steps
from ..._channels.walks import with_walks
from ..._channels.wandering import wandering_rates
from ..._input.channels import common_holes
from ..._input.options import Plan
from ..._input.source import NOWHERE, Source
from ..._models.choice import Terms
from ..._noise.allowance import NOTHING_SOUGHT
from ..._noise.credibility import OUTLAST
from ..._support.checks import blaming
from ..._support.threads import Job
from ...kernels.generic.stages import union
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.models.channels import COUNT
from ...kernels.models.mean import SEGMENT
from ...kernels.rules.auto import price
from ...kernels.statistics.doubts import LEAST, is_doubtful
from ...kernels.statistics.residuals import inflation
from ..signal import run_source

#: A level often creeps on after a jump, so beside drift changes keep this far apart.
APART = 5
#: So many changes in one odd channel are its noise, unless they are firm.
RESTLESS = 6
#: If one in this many channels drifts or has irregular noise, none is taken at face value.
TROUBLED = 4
#: More spikes than this share are the noise of a channel that flickers between a few values.
MOST_SPIKES = 0.15


class _Alone(NamedTuple):
    """What the default finds in one channel."""

    changes: Ints
    drifts: bool


def _is_odd(residuals: Floats, job: Job) -> bool:
    source = Source(residuals[residuals == residuals])
    whole = np.zeros(1, SEGMENT)
    whole["stop"] = source.n_observed
    return is_doubtful(source.signal(1, job.share()), whole)


def _looked_at(source: Source, plan: Plan, job: Job) -> tuple[Channel, _Alone]:
    """A channel with what the default finds in it alone, but for its drift."""
    plan = dataclasses.replace(plan, min_size=1, method="combss")
    result = run_source(source, plan, job)
    # Among many channels that drift, some would pass for steps.
    if plan.drift is None and result.n_changes and result.drift is None:
        result = run_source(source, dataclasses.replace(plan, drift=True), job)
    allowance, table = result._allowance, result._table
    allowance = dataclasses.replace(
        allowance, drift=None, stride=1, step=None, rate=0.0, n_levels=0
    )
    flickers = len(result.outliers) > MOST_SPIKES * source.n_observed
    channel = Channel(source if flickers else result._source, allowance)
    alone = _Alone(result.changepoints, result.drift is not None)
    if alone.drifts or not result.sigma > 0:
        return channel, alone
    unit = result.penalty / price(source.n_observed, result.n_changes)
    gains = np.diff(table["mean"]) ** 2 / (1 / table["weight"][1:] + 1 / table["weight"][:-1])
    if result.n_changes >= RESTLESS and np.quantile(gains, 0.15) < OUTLAST * result.penalty:
        unit *= 2 * float(np.quantile(gains, 0.75)) / result.penalty
    elif not (allowance.irregular or allowance.uneven or allowance.hold > 1):
        return channel._replace(ceiling=unit), alone
    margin = max(unit / result.sigma**2 / inflation(result.correlation), 1.0)
    return channel._replace(ceiling=unit, margin=margin), alone


def _odd_ones(
    channels: list[Channel], names: Sequence[object], steps: Steps, plan: Plan, job: Job
) -> dict[int, _Alone]:
    """Replace the odd channels by what ``_looked_at`` makes of them, and say what else they show."""
    holes, found = common_holes([channel.source for channel in channels]), dict[int, _Alone]()

    def look(k: int) -> None:
        if k not in found and channels[k].source.n_observed:
            with blaming(f"channel {names[k]!r}"):
                channels[k], found[k] = _looked_at(channels[k].source, plan, job)

    everywhere = plan.robust or plan.period or len(brief_points(steps.fit, holes))
    for k in range(len(channels)):
        if everywhere or _is_odd(steps.residuals[:, k], job):
            look(k)
    troubled = sum(own.drifts or channels[k].allowance.irregular for k, own in found.items())
    for k in range(len(channels)) if TROUBLED * troubled >= len(channels) else ():
        look(k)
    return found


def by_default(
    sources: Sequence[Source], names: Sequence[object], plan: Plan, terms: Terms, job: Job
) -> tuple[list[Channel], Steps]:
    """The channels with what was allowed for, and their steps."""
    channels = [Channel(source, NOTHING_SOUGHT) for source in sources]
    steps = fit_steps(channels, NOWHERE, terms)
    if not plan.decides or (steps.fit.segments.rows[:, COUNT].sum() < LEAST and not plan.insists):
        return channels, steps
    alone = _odd_ones(channels, names, steps, plan, job)
    if any(len(c.source.outliers) or c.allowance.seasons or c.margin > 1 for c in channels):
        steps = fit_steps(channels, NOWHERE, terms)
    holes = common_holes([channel.source for channel in channels])
    if plan.robust is not False and len(spikes := brief_points(steps.fit, holes)):
        noisy = np.nan_to_num(steps.residuals).any(axis=0)
        channels = [c.without(spikes) if own else c for c, own in zip(channels, noisy, strict=True)]
        steps = fit_steps(channels, NOWHERE, terms)
    if plan.drift is False:
        return channels, steps
    rates = wandering_rates(channels, steps, bool(plan.drift))
    rates[[k for k, own in alone.items() if len(own.changes) and not own.drifts]] = 0.0
    if not rates.any():
        return channels, steps
    known = union(steps.firm, *(own.changes for own in alone.values()))
    channels, changes = with_walks(channels, rates, known)
    return channels, fit_steps(
        channels, changes, terms._replace(min_size=max(terms.min_size, APART))
    )
