"""How sure a change in several channels is, and which of them moved. See docs/models.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._channels.channel import Channel, net_values
from .._channels.evidence import as_one_channel
from .._channels.shared import long_run_variances
from .._noise.drift import wandering
from ..kernels.machine.arrays import Floats, Ints
from .inference import OVERWRITTEN
from .significance import chances_of_gains

#: Of the channels that are said to have moved, about this share have not.
FALSE_SHARE = 0.01
#: An interval is sought within this many points, and this many times its expected width.
NEAR, WIDTHS = 200, 10


class Evidence(NamedTuple):
    """A fit. ``sizes`` and ``means`` have a row for each segment, and a column for each channel."""

    channels: Sequence[Channel]
    edges: Ints
    sizes: Floats
    means: Floats
    variances: Floats  #: of each channel, in the long run


def jump_errors(evidence: Evidence) -> Floats:
    """The standard error of each channel's jump at each change."""
    inverse = 1 / np.where(evidence.sizes > 0, evidence.sizes, np.nan)
    walks = [wandering(channel.allowance.rate) for channel in evidence.channels]
    return np.sqrt(evidence.variances * (inverse[1:] + inverse[:-1] + walks))  # type: ignore[no-any-return]


def _scores(jumps: Floats, errors: Floats) -> Floats:
    """The size of each jump in standard errors: 0 if it is unknown, and large without noise."""
    sizes = np.nan_to_num(np.abs(jumps))
    scores: Floats = np.divide(sizes, errors, out=1e8 * (sizes > 0), where=errors > 1e-8 * sizes)
    return scores


def moved(jumps: Floats, errors: Floats) -> list[Ints]:
    """For each change the channels that moved, clearest first, by Benjamini and Hochberg's rule."""
    from scipy.special import ndtri

    scores, d = _scores(jumps, errors), jumps.shape[1]
    order = np.argsort(-scores, axis=1, kind="stable")
    limits = -ndtri(FALSE_SHARE / 2 * np.arange(1, d + 1) / d)
    counts = (np.arange(1, d + 1) * (np.take_along_axis(scores, order, 1) > limits)).max(axis=1)
    return [own[:count] for own, count in zip(order, counts, strict=True)]


def _interval(evidence: Evidence, k: int, scores: Floats, level: float) -> tuple[int, int, float]:
    """The ends for change k, and how much shared noise inflates the variance along its jump.

    The channels are projected on that jump, with the less certain ones shrunk, and the interval
    is that of the one signal which results.
    """
    (first, change, last), before, after = evidence.edges[k : k + 3], *evidence.means[k : k + 2]
    jump, variances = np.nan_to_num(after - before), evidence.variances
    if np.any((jump != 0) & (scores >= 1e8)):
        return change, change, 1.0
    shrunk = jump * np.maximum(1 - 1 / np.maximum(scores, 1e-8) ** 2, 0)
    direction = np.divide(shrunk, variances, out=np.zeros(len(jump)), where=variances > 0)
    # The part of the jump that is noise would otherwise make the change look sharper than it is.
    pull, honest = direction @ jump, direction @ (shrunk * np.where(scores > 3, 1.0, 0.75))
    if not honest > 0:
        return first + 1, last - 1, 1.0
    reach = NEAR + int(min(WIDTHS * 12 / honest, last - first))
    start, stop = max(first, change - reach), min(last, change + reach)
    values = net_values(evidence.channels, start, stop)
    votes = np.nan_to_num(values - (before + after) / 2) @ direction
    sides = np.arange(start, stop)[:, None] < change
    noise = np.nan_to_num(values - np.where(sides, before, after)) @ direction
    expected = direction**2 @ variances
    inflated = max(float(long_run_variances(noise[:, None])[0][0]) / expected, 1.0)
    rise = np.cumsum(votes[:-1])  # half the RSS that each position would cost, but for a constant
    cutoff = -np.log1p(-level) * inflated * expected * pull / honest**2
    inside = start + 1 + np.flatnonzero(rise <= rise[change - start - 1] + cutoff)
    return inside[0], inside[-1], inflated


def describe_shared(evidence: Evidence, level: float) -> dict[str, Floats | Ints]:
    """The columns ``lower``, ``upper`` and ``p_value``."""
    for k, channel in enumerate(evidence.channels):
        sizes, means, rss = channel.measure(evidence.edges)
        slack = 1e-6 * np.sqrt(rss) + 1e-10 * np.abs(means)
        if np.any((sizes > 0) & ~(np.abs(means - evidence.means[:, k]) <= slack)):
            raise ValueError(OVERWRITTEN)
    scores = _scores(np.diff(evidence.means, axis=0), jump_errors(evidence))
    found = np.array([_interval(evidence, k, own, level) for k, own in enumerate(scores)])
    lower, upper, inflated = found.reshape(-1, 3).T
    gains = as_one_channel(scores**2 / inflated[:, None])
    return {
        "lower": lower.astype(np.int64),
        "upper": upper.astype(np.int64),
        "p_value": chances_of_gains(gains, 1, evidence.edges[-1]),
    }
