"""The default for channels. It fits steps to all of them, and only then asks what else is there.

1. Channels that the steps leave odd are searched alone for spikes, seasons and irregular noise.
2. Brief segments that are left are spikes that the channels share.
3. Given the steps, some channels may still wander. Then all the changes are judged against that.
"""

from collections.abc import Sequence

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
from ..._noise.drift import LOWEST_KNOWN
from ..._results.channels import Levels, result_of_channels
from ..._results.modelled import work_of
from ..._results.result import Result
from ..._support.threads import Job
from ...kernels.generic.penalised import fit_default, fit_exact
from ...kernels.generic.stages import union
from ...kernels.models.channels import COUNT
from ...kernels.statistics.doubts import LEAST
from .odd_channels import odd_channels

#: A level often creeps on after a jump, so beside drift changes keep this far apart.
APART = 5


def _explain(
    sources: Sequence[Source], names: Sequence[object], plan: Plan, terms: Terms, job: Job
) -> tuple[list[Channel], Steps]:
    """The channels with what was allowed for, and their steps."""
    channels = [Channel(source, NOTHING_SOUGHT) for source in sources]
    steps = fit_steps(channels, NOWHERE, terms)
    if not plan.decides or (steps.fit.segments.rows[:, COUNT].sum() < LEAST and not plan.insists):
        return channels, steps
    alone = odd_channels(sources, names, steps, plan, job)
    channels = [alone[k].channel if k in alone else each for k, each in enumerate(channels)]
    if any(len(c.source.outliers) or c.allowance.seasons or c.margin > 1 for c in channels):
        steps = fit_steps(channels, NOWHERE, terms)
    holes = common_holes([channel.source for channel in channels])
    spikes = NOWHERE if plan.robust is False else brief_points(steps.fit, holes)
    if len(spikes) and np.nan_to_num(steps.residuals).any():  # without noise they are changes
        channels = [channel.without(spikes) for channel in channels]
        steps = fit_steps(channels, NOWHERE, terms)
    plain = not alone and len(steps.firm) == steps.fit.n_changes
    if plan.drift is False or (plain and not plan.drift):
        return channels, steps
    rates = wandering_rates(channels, steps, bool(plan.drift))
    rates[[k for k, own in alone.items() if len(own.changes) and not own.drifts]] = 0.0
    if not rates.any():
        return channels, steps
    if 2 * np.count_nonzero(rates) > len(rates):  # then a slope in the others is no step either
        unsure = [k for k in range(len(rates)) if k not in alone or not len(alone[k].changes)]
        rates[unsure] = np.maximum(rates[unsure], LOWEST_KNOWN)
    own = union(NOWHERE, *(own.changes for own in alone.values() if own.drifts))
    channels, changes = with_walks(channels, rates, steps.firm, own)
    return channels, fit_steps(
        channels, changes, terms._replace(min_size=max(terms.min_size, APART))
    )


def by_default(
    sources: Sequence[Source], names: tuple[object, ...], plan: Plan, job: Job
) -> Result:
    """The default's result."""
    method = fit_exact if plan.method == "exact" else fit_default
    terms = Terms(method, plan.min_size, None, work_of(job))
    channels, steps = _explain(sources, names, plan, terms, job)
    edges, counts = steps.fit.edges, steps.fit.segments.rows[:, COUNT]
    sizes, means, rss = zip(*(channel.measure(edges) for channel in channels), strict=True)
    levels = Levels(edges, counts, np.stack(sizes, 1), np.stack(means, 1), np.sum(rss, axis=0))
    return result_of_channels(names, channels, levels, plan, steps.penalty, steps.shared)
