"""Under the mean, a channel whose residuals are not Gaussian is read as it would be alone."""

import dataclasses
from typing import NamedTuple

import numpy as np

from ..._input.options import Plan
from ..._input.source import NOWHERE, Source
from ..._models.channel import Channel
from ..._models.mean import Mean
from ..._noise.series import gains
from ..._panel.panel import Panel
from ..._panel.settle import OWN_MOVE, Settled, units_of
from ..._support.threads import Job
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.models.mean import SEGMENT
from ...kernels.rules.auto import UNSHAKEN, price
from ...kernels.statistics.residuals import inflation
from ...kernels.statistics.whiteness import LEAST, is_doubtful
from ..default import follows_calendar
from ..signal import run_source
from .spikes import brief_points

#: If one in this many channels drifts or has irregular noise, all are looked at.
TROUBLED = 4
#: Among channels with drift and irregular noise, RESTLESS changes in one are its own noise, as of
#: a thermostat, if they typically gain under SWING penalties of white noise, over TURNING of them
#: reverse the last, and no other channel has most of them too, within NEAR points.
RESTLESS, SWING, TURNING, NEAR = 6, 20.0, 0.6, 5
#: More spikes than this share are the noise of a channel that flickers between a few values.
MOST_SPIKES = 0.15
#: Noise with this correlation may be a walk, which only the other channels can show.
WALKING = 0.9


class Swing(NamedTuple):
    """The changes of a channel alone."""

    factor: float  #: on its variance, which hides them if it is restless
    changes: Ints

    def is_echoed(self, other: "Swing") -> bool:
        """Whether another channel has most of them too."""
        lows, highs = (other.changes.searchsorted(self.changes + k) for k in (-NEAR, NEAR + 1))
        return bool(2 * np.count_nonzero(highs > lows) > len(self.changes))


def _is_odd(residuals: Floats, n_changes: int, job: Job) -> bool:
    source = Source(residuals[residuals == residuals])
    whole = np.zeros(1, SEGMENT)
    if n_changes >= LEAST and not source.values.any():  # readings that are held, perhaps
        return True
    whole["stop"] = source.n_observed
    return is_doubtful(source.signal(1, job), whole)


def _read(source: Source, plan: Plan, job: Job) -> tuple[Channel, Swing]:
    """The channel without any drift, and how it swings."""
    plan = dataclasses.replace(
        plan,
        rule="auto",
        method="combss",
        min_size=1,
        min_jump=None,
        min_probability=None,
        levels=False,
    )
    result = run_source(source, plan, job)
    found = result._allowance
    allowance = dataclasses.replace(found, drift=None, stride=1, step=None, rate=0.0)
    kept = source if len(result.outliers) > MOST_SPIKES * source.n_observed else result._source
    channel = Channel(kept, allowance, changes=result.changepoints, drifts=result.drift is not None)
    if channel.drifts or not result.sigma > 0:
        return channel, Swing(1.0, result.changepoints)
    unit = result.penalty / price(source.n_observed, result.n_changes)
    timid, gained = found.irregular or found.uneven, gains(result._table) / result.penalty
    margin = max(unit / result.sigma**2 / inflation(result.correlation), 1.0) if timid else 1.0
    if found.hold > 1:  # first differences show none of its noise, and sums repeat each reading
        channel = channel._replace(sigma=result.sigma)
        unit, margin = found.hold * max(unit, result.sigma**2), found.hold * margin
    # Correlation has raised the penalty, so this is the typical gain against white noise.
    sharpness = np.median(gained) * inflation(result.correlation) if len(gained) else 0.0
    jumps = np.diff(result.means)
    restless = len(gained) >= RESTLESS and sharpness < SWING
    restless = restless and float(np.mean(jumps[1:] * jumps[:-1] < 0)) > TURNING
    swing = 2 * float(np.quantile(gained, 0.75)) if restless else 1.0
    # Among many channels that drift, some would pass for weak steps.
    is_firm = sharpness > UNSHAKEN and result.correlation < WALKING
    firm = result.changepoints if is_firm else NOWHERE
    return channel._replace(ceiling=unit, margin=margin, changes=firm), Swing(
        swing, result.changepoints
    )


def _calmed(channels: list[Channel], swings: dict[int, Swing]) -> list[Channel]:
    irregular = any(channel.allowance.irregular for channel in channels)
    if irregular and TROUBLED * sum(channel.drifts for channel in channels) >= len(channels):
        for k, swing in swings.items():
            own, factor = channels[k], swing.factor
            if factor != 1 and not any(swing.is_echoed(swings[j]) for j in swings if j != k):
                channels[k] = own._replace(ceiling=own.ceiling * factor, margin=own.margin * factor)
    return channels


def _alters_fit(channel: Channel, unit: float) -> bool:
    """Whether it would now be fitted to other values, or with another unit of noise."""
    netted = bool(len(channel.source.outliers) or channel.allowance.seasons)
    return netted or channel.margin > 1 or OWN_MOVE * channel.ceiling < unit


def _recurs(state: Settled) -> bool:
    source, each = state.panel.channels[0].source, state.residuals.parameters
    means = max((np.nan_to_num(own["mean"]) for own in each), key=np.var)
    return follows_calendar(source, state.fit.edges[1:-1], means)


def with_odd_channels(state: Settled, plan: Plan) -> Settled:
    """Each gets its spikes, its seasons and a margin for its noise."""
    channels, (kind, job, *_) = list(state.panel.channels), state.panel.setting
    if kind is not Mean:
        return state
    swings: dict[int, Swing] = {}
    everywhere = plan.robust or plan.period or len(brief_points(state)) or _recurs(state)
    for _ in range(2):
        for k, channel in enumerate(channels):
            unread = k not in swings and channel.source.n_observed > 1
            if unread and (everywhere or _is_odd(state.finest[:, k], state.fit.n_changes, job)):
                channels[k], swings[k] = _read(channel.source, plan, job)
        if TROUBLED * sum(c.drifts or c.allowance.irregular for c in channels) < len(channels):
            break
        everywhere = True
    if not swings:
        return state
    channels, units = _calmed(channels, swings), units_of(state.panel, state.residuals)
    if any(map(_alters_fit, channels, units)):
        return state.again(channels)
    return state._replace(panel=Panel(channels, state.panel.setting, state.panel.matrix))
