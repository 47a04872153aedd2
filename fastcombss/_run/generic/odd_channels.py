"""Channels whose residuals are not Gaussian go through the default for one channel."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._channels.channel import Channel
from ..._channels.consensus import brief_points
from ..._channels.steps import OUTLAST, Steps
from ..._input.channels import common_holes
from ..._input.options import Plan
from ..._input.source import Source
from ..._noise.series import gains
from ..._results.result import Result
from ..._support.checks import blaming
from ..._support.threads import Job
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.models.mean import SEGMENT
from ...kernels.rules.auto import price
from ...kernels.statistics.doubts import LEAST, is_doubtful
from ...kernels.statistics.residuals import inflation
from ..signal import run_source

#: If one in this many channels drifts or has irregular noise, all are looked at.
TROUBLED = 4
#: Among channels with drift and irregular noise, RESTLESS changes in one are its own noise, as of
#: a thermostat, if they typically gain under SWING penalties.
RESTLESS, SWING = 6, 20.0
#: More spikes than this share are the noise of a channel that flickers between a few values.
MOST_SPIKES = 0.15


class Alone(NamedTuple):
    """What the default finds in one channel."""

    channel: Channel  #: without any drift
    changes: Ints
    drifts: bool
    swing: float = 1.0  #: the factor on its variance if it is restless


def _is_odd(residuals: Floats, n_changes: int, job: Job) -> bool:
    source, whole = Source(residuals[residuals == residuals]), np.zeros(1, SEGMENT)
    if n_changes >= LEAST and not source.values.any():  # readings that are held, perhaps
        return True
    whole["stop"] = source.n_observed
    return is_doubtful(source.signal(1, job), whole)


def _penalties_gained(result: Result) -> Floats:
    if not result.sigma > 0:
        return np.full(result.n_changes, np.inf)
    return gains(result._table) / result.penalty


def _look_at(source: Source, plan: Plan, job: Job) -> Alone:
    plan = dataclasses.replace(plan, min_size=1, method="combss", hints=False)
    result = run_source(source, plan, job)
    weak = _penalties_gained(result).max(initial=0) < OUTLAST
    if plan.drift is None and result.drift is None and weak:
        # Among many channels that drift, some would pass for steps.
        result = run_source(source, dataclasses.replace(plan, drift=True), job)
    found = result._allowance
    allowance = dataclasses.replace(found, drift=None, stride=1, step=None, rate=0.0, n_levels=0)
    flickers = len(result.outliers) > MOST_SPIKES * source.n_observed
    channel = Channel(source if flickers else result._source, allowance)
    if result.drift is not None or not result.sigma > 0:
        return Alone(channel, result.changepoints, result.drift is not None)
    unit = result.penalty / price(source.n_observed, result.n_changes)
    gained = _penalties_gained(result)
    timid = found.irregular or found.uneven
    margin = max(unit / result.sigma**2 / inflation(result.correlation), 1.0) if timid else 1.0
    if found.hold > 1:  # first differences show none of its noise, and sums repeat each reading
        channel = channel._replace(sigma=result.sigma)
        unit, margin = found.hold * max(unit, result.sigma**2), found.hold * margin
    restless = len(gained) >= RESTLESS and np.median(gained) < SWING
    swing = 2 * float(np.quantile(gained, 0.75)) if restless else 1.0
    return Alone(channel._replace(ceiling=unit, margin=margin), result.changepoints, False, swing)


def odd_channels(
    sources: Sequence[Source], names: Sequence[object], steps: Steps, plan: Plan, job: Job
) -> dict[int, Alone]:
    """By number, the channels that these steps leave odd, as the default sees them alone."""
    found: dict[int, Alone] = {}

    def look(k: int) -> None:
        if k not in found and sources[k].n_observed:
            with blaming(f"channel {names[k]!r}"):
                found[k] = _look_at(sources[k], plan, job)

    everywhere = plan.robust or plan.period or len(brief_points(steps.fit, common_holes(sources)))
    for k in range(len(sources)):
        if everywhere or _is_odd(steps.residuals[:, k], steps.fit.n_changes, job):
            look(k)
    troubled = sum(own.drifts or own.channel.allowance.irregular for own in found.values())
    for k in range(len(sources)) if TROUBLED * troubled >= len(sources) else ():
        look(k)
    irregular = any(own.channel.allowance.irregular for own in found.values())
    if irregular and TROUBLED * sum(own.drifts for own in found.values()) >= len(sources):
        for k, (channel, *_, swing) in found.items():
            calmed = channel._replace(
                ceiling=channel.ceiling * swing, margin=channel.margin * swing
            )
            found[k] = found[k]._replace(channel=calmed)
    return found
