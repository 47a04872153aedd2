"""Each channel on its own: the default finds its spikes, season, drift and size of noise."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..._input.options import Plan
from ..._input.source import NOWHERE, Source
from ..._models.family import sample_ranks
from ..._noise.allowance import NOTHING_SOUGHT
from ..._noise.channel import Channel
from ..._noise.drift import ENTRY, drift_given, wandering
from ..._noise.series import Series, coarser
from ..._noise.shared import find_shared
from ..._noise.spikes import CLIP
from ..._results.result import Result
from ..._support.threads import Job
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.rules.auto import price
from ..signal import run_source

#: Points that are standardised at a time, and the margin for fitting their drift again.
PIECE, MARGIN = 1 << 15, 2003
#: Uneven noise is measured over stretches of this many points.
STRETCH = 32
#: A channel without noise is given this share of its smallest jump as its sd.
FAINT = 1e-4


class Own(NamedTuple):
    """What one channel shows without the others."""

    channel: Channel
    changes: Ints  #: that are still credible after a search through all the channels
    residuals: Floats  #: standardised, at the sampled positions


def _credible(result: Result, unit: float, d: int) -> tuple[Ints, Floats]:
    """The changes that also pay for the choice among d channels, and the levels between them."""
    table, extra = result._table, 2 * math.log(d)
    if result._allowance.rate > 0:
        jumps, inverse = np.diff(result.means), 1 / table["weight"]
        unsure = inverse[1:] + inverse[:-1] + wandering(result._allowance.rate)
        kept = jumps**2 > (2 * math.log(result.n) + ENTRY + extra) * unsure * result.sigma**2
        # The other jumps go with the drift.
        return result.changepoints[kept], np.cumsum(np.append(0, jumps * kept))
    stops = coarser(table, result.penalty + extra * unit)["stop"][:-1]
    kept = np.isin(table["stop"][:-1], stops)
    return result.changepoints[kept], table["mean"] - table["mean"][0]


def _evened(residuals: Floats, sigma: float) -> Floats:
    """Residuals with their loud stretches shrunk to the usual size."""
    squares = np.minimum(np.nan_to_num(np.diff(residuals, prepend=0.0)) ** 2 / 2, 1e300)
    local = np.add.reduceat(squares, np.arange(0, len(squares), STRETCH)) / STRETCH
    local = np.pad(local, 1)
    loudest = np.maximum(np.maximum(local[:-2], local[2:]), np.maximum(local[1:-1], sigma**2))
    return residuals * np.repeat(sigma / np.sqrt(loudest), STRETCH)[: len(residuals)]  # type: ignore[no-any-return]


def standardise(source: Source, plan: Plan, d: int, job: Job, out: Floats) -> Own:
    """Write a channel's steps and noise, without all else, in units of its long-run sd."""
    n, sampled = len(out), sample_ranks(len(out))
    if not source.n_observed:
        out[:] = np.nan
        return Own(Channel(source, NOTHING_SOUGHT, 0.0), NOWHERE, out[sampled])
    result = run_source(source, plan, job)
    allowance, jumps = result._allowance, np.abs(np.diff(result._table["mean"]))
    unit = result.penalty / price(max(source.n_observed, 2), result.n_changes)
    unit = unit if result.sigma > 0 else (FAINT * jumps[jumps > 0].min(initial=1e100)) ** 2
    changes, levels = _credible(result, unit, d)
    means, scale = result._table["mean"] + result._origin, 1 / math.sqrt(max(unit, 1e-300))
    odd = allowance.irregular or allowance.uneven or len(result.outliers) > 0
    residuals, edges = np.empty(len(sampled)), np.concatenate([[0], result.changepoints, [n]])
    channel = Channel(result._source, allowance, result.sigma)
    for start in range(0, n, PIECE):
        stop = min(start + PIECE, n)
        sizes, rest = np.diff(np.clip(edges, start, stop)), channel.net(start, stop)
        rest -= np.repeat(means, sizes)
        if odd and result.sigma > 0:
            rest = _evened(rest, result.sigma) if allowance.uneven else rest
            np.clip(rest, -(CLIP + 1) * result.sigma, (CLIP + 1) * result.sigma, out=rest)
        inside = slice(*np.searchsorted(sampled, [start, stop]))
        residuals[inside] = rest[sampled[inside] - start] * scale * (result.sigma > 0)
        rest += np.repeat(levels, sizes)
        np.multiply(rest, scale, out=out[start:stop])
    if allowance.rate > 0 and allowance.stride == 1:  # it is fitted again for the shared changes
        channel = channel._replace(allowance=dataclasses.replace(allowance, drift=None))
    return Own(channel, changes, residuals)


def without_shared_noise(z: Floats, residuals: Floats, plan: Plan, job: Job) -> list[Own]:
    """Standardise in place each direction in which noise is shared, as one more channel."""
    directions, gains = find_shared(residuals)
    if not directions.size:
        return []
    n, d = z.shape
    step, along = max(PIECE // d, 1), np.empty((directions.shape[1], n))
    for start in range(0, n, step):
        rows = z[start : start + step]
        # A missing value is taken to be at the level of its channel nearby.
        seen = ~np.isnan(rows)
        filled = rows if seen.all() else _filled(rows, seen)
        along[:, start : start + step] = (own := filled @ directions).T
        rows -= own @ directions.T
        rows *= gains
    plan = dataclasses.replace(plan, period=plan.period and None)
    found = [standardise(Source(row.copy()), plan, d, job, row) for row in along]
    for start in range(0, n, step):
        z[start : start + step] += np.nan_to_num(along[:, start : start + step].T) @ directions.T
    return found


def _filled(rows: Floats, seen: Ints) -> Floats:
    """Each missing value replaced by the one before it, or else the first after."""
    places = np.maximum.accumulate(np.where(seen, np.arange(len(rows))[:, None], -1))
    places = np.where(places < 0, seen.argmax(axis=0), places)
    return np.nan_to_num(np.take_along_axis(rows, places, axis=0))


def with_drift_for(channel: Channel, changes: Ints) -> Channel:
    """A channel whose drift has been dropped, with that which suits the shared changes."""
    source, allowance, _ = channel
    if allowance.drift is not None or not allowance.rate > 0:
        return channel
    n, drift = len(source.values), np.zeros(len(source.values))
    for start in range(0, n, PIECE):
        places, values, _ = source.observed(max(start - MARGIN, 0), min(start + PIECE + MARGIN, n))
        if len(places) > 1:
            inside = np.unique(np.searchsorted(places, changes))
            series = Series(values - allowance.at(places), None, places)
            moves = drift_given(
                series, inside[(inside > 0) & (inside < len(places))], allowance.rate
            )
            core = np.arange(max(start - 1, 0), min(start + PIECE, n))
            drift[core[1:]] = np.diff(np.interp(core, places, np.cumsum(np.append(0, moves))))
    np.cumsum(drift, out=drift)
    return channel._replace(allowance=dataclasses.replace(allowance, drift=drift))
