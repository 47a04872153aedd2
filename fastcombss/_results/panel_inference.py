"""How sure each change is, under any model and in any number of channels. See docs/method.md."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._input.adapters import is_dask
from .._input.source import Source
from .._models import FAMILIES
from .._models.channel import Channel
from .._models.family import Columns
from .._noise.allowance import Allowance
from .._noise.drift import wandering
from .._panel.consensus import ask_strongest, noisy_count, price_of
from .._panel.evidence import as_one_channel, bounds, scores
from .._panel.panel import FitSetting, Panel, Residuals
from .._panel.settle import evened, units_of
from .._support.threads import Job
from ..kernels.machine.arrays import Floats, Ints
from .inference import OVERWRITTEN, extra_steps
from .part import Part
from .segmentation import Segmentation
from .significance import chances_of_gains

#: Of the channels that are said to have moved, about this share have not.
FALSE_SHARE = 0.01
#: Of a Dask array, only this many values on each side of a change are loaded.
MOST_LOADED = 1 << 19


def moved(gains: Floats, freedom: int) -> list[Ints]:
    """For each change the channels that moved, clearest first, by Benjamini and Hochberg's rule."""
    from scipy.special import chdtri

    ranks, order = np.arange(1, gains.shape[1] + 1), np.argsort(-gains, axis=1, kind="stable")
    limits = chdtri(freedom, FALSE_SHARE * ranks / len(ranks))
    counts = (ranks * (np.take_along_axis(gains, order, 1) > limits)).max(axis=1)
    return [own[:count] for own, count in zip(order, counts, strict=True)]


def differences(panel: Panel, noise: Residuals, edges: Ints) -> tuple[list[Columns], Floats]:
    """Those of each channel, and its gains in units of its noise. Both allow for its drift."""
    tables, gains, units = [], [], noise.variances * noise.inflations
    for k, (family, own) in enumerate(zip(panel.families, noise.parameters, strict=True)):
        table = family.differences(own, edges, units[k], noise.inflations[k])
        # Under "normal", a short segment gains more by chance: this is Bartlett's correction.
        shorter = np.maximum(np.minimum(own["count"][1:], own["count"][:-1]), 2)
        gain = own["gain"][:-1] * (1 - 1.5 * getattr(family.kernel, "bias", 0) / shorter)
        gain /= family.floored(units[k])
        if rate := family.channel.allowance.rate:
            # A walk raises the variance of the jump, and so lowers the jump's part of the gain.
            inverse = 1 / np.maximum(own["count"], 1)
            walked = wandering(rate) + rate * extra_steps(panel.channels[0].source, edges[1:-1])
            factor = 1 + walked / (inverse[1:] + inverse[:-1])
            with np.errstate(divide="ignore", invalid="ignore"):  # stuck segments have no error
                gain -= np.fmin((table["jump"] / table["std_error"]) ** 2, gain) * (1 - 1 / factor)
            table["std_error"] *= np.sqrt(factor)
        tables.append(table)
        gains.append(gain)
    return tables, np.transpose(gains)


def _intervals(panel: Panel, units: Floats, edges: Ints, level: float) -> Ints:
    """The first and the last place at which each change would gain nearly as much."""
    from scipy.special import chdtrc

    freedom, d, first = panel.setting.kind.freedom, noisy_count(panel), np.arange(len(edges) - 2)
    stages, cutoffs = panel.stages(1 / units), units[0]
    if panel.d == 1:
        fit = stages.measure(edges)
    else:
        thresholds, limits = bounds(d, price_of(panel, 1), freedom)
        ask_strongest(stages, thresholds, limits)
        fit = stages.measure(edges)
        # What the channels gain by chance makes a change look sharper than it is. So the cutoff
        # rises by the ratio of the strongest test's whole gain to the part that is not chance.
        each = np.transpose([own["gain"][:-1] for own in panel.parameters(fit, stages)]) / units
        lows = thresholds[scores(each, thresholds, limits).argmax(axis=0)]
        total = np.sum(each, axis=1, where=each > lows[:, None])
        cutoffs = total / np.maximum(total - (d - 1) * freedom * chdtrc(freedom + 2, lows), 1.0)
    gains, changes = fit.segments.gains[:-1], edges[1:-1]
    needed = np.minimum(gains + 2 * np.log1p(-level) * cutoffs, gains * (1 - 1e-9))
    ends = stages.search(fit, (first, first + 2), needed, 20 * np.max(cutoffs, initial=0), True)
    lower = np.where(ends["lower"] > 0, ends["lower"], changes)
    return np.array([np.minimum(lower, changes), np.maximum(ends["upper"], changes)])


def _loaded(parts: tuple[Part, ...], start: int, stop: int) -> Iterator[Channel]:
    """A stretch of a Dask array, net of its baselines."""
    block = np.stack([part.source.values[start:stop] for part in parts]).compute()  # type: ignore[attr-defined]
    for part, row in zip(parts, np.ma.filled(block * 1.0, np.nan), strict=True):
        spikes, values = part.source.outliers, row - part.allowance.between(start, stop)
        values[spikes[(spikes >= start) & (spikes < stop)] - start] = np.nan
        holes = np.flatnonzero(values != values)
        yield Channel(Source(values, holes=holes), Allowance(rate=part.allowance.rate), part.sigma)


def panel_for(result: Segmentation, edges: Ints, job: Job, size: int) -> Panel:
    """The signal between the outer edges, as it was fitted, for segments of at least this size."""
    kind, parts = FAMILIES[result.model], result._parts
    channels = [Channel(part.source, part.allowance, part.sigma) for part in parts]
    if is_dask(result._source.values):
        channels = list(_loaded(parts, edges[0], edges[-1]))
    sigma = result.sigma if result._known_sigma else None
    panel = Panel(channels, FitSetting(kind, job, size, sigma))
    for family, part in zip(panel.families, result._parts, strict=True):
        family.constant = part.constant
    return panel


def _refuse_overwritten(stored: Columns, now: Columns) -> None:
    slack = 1e-9 * np.abs(stored["mean"]) + 1e-7 * np.sqrt(stored["rss"] / stored["weight"])
    if np.any((stored["count"] != now["count"]) | (np.abs(stored["mean"] - now["mean"]) > slack)):
        raise ValueError(OVERWRITTEN)


def _describe(result: Segmentation, first: int, last: int, level: float) -> dict[str, Any]:
    """The columns for the changes ``first:last``, with their ``gain`` as if in one channel."""
    from scipy.special import chdtrc

    edges, lazy = result._edges[first : last + 2], is_dask(result._source.values)
    if lazy:  # then there is at most one change
        reach = MOST_LOADED // len(result._parts)
        edges = np.clip(edges, edges[-2] - reach, edges[-2] + reach)
    kind, shortest = FAMILIES[result.model], int(np.diff(result._table["stop"], prepend=0).min())
    size = min(kind.default_size if result.rule == "auto" else kind.least_size, shortest)
    panel, start, edges = panel_for(result, edges, Job(), size), edges[0], edges - edges[0]
    noise = panel.measured(edges)
    for part, now in zip(result._parts, noise.parameters, strict=True):
        if not lazy:
            _refuse_overwritten(part.columns, now)
        now |= {name: part.columns[name][first : last + 1] for name in ("mean", "weight")}
    if result.channels:  # the noise by which the result has named those that moved
        noise = noise._replace(variances=[part.unit for part in result._parts] / noise.inflations)
    tables, gains = differences(panel, noise, edges)
    # A drift has taken from the residuals much of what the channels share.
    even, units, _ = evened(panel, noise, edges, may_whiten=result.drift is None)
    if even is panel:
        gains *= units_of(panel, noise) / units
    else:
        noise = even.measured(edges)
        gains, units = differences(even, noise, edges)[1], units_of(even, noise)
    ends = _intervals(even, units, edges, level)
    if result.model == "linear":  # between lines that cross, the jump depends on the position
        usual = ends if level == 0.95 else _intervals(even, units, edges, 0.95)
        reach = np.abs(panel.times.at(usual) - panel.times.at(edges[1:-1])).max(axis=0)
        for table, own in zip(tables, noise.parameters, strict=True):
            table["std_error"] = np.hypot(table["std_error"], np.diff(own["rise"]) * reach / 2)
    gain = as_one_channel(gains, kind.freedom) if panel.d > 1 else gains[:, 0]
    plain = chdtrc(noisy_count(even) * kind.freedom, np.maximum(gains.sum(axis=1), 0.0))
    lower, upper = start + ends
    return result._named(tables) | {"lower": lower, "upper": upper, "gain": gain, "plain": plain}


def describe_panel(result: Segmentation, level: float) -> dict[str, Any]:
    """As ``describe_changes``."""
    count, freedom = result.n_changes, FAMILIES[result.model].freedom
    spans = [(k, k + 1) for k in range(count)] if is_dask(result._source.values) else []
    tables = [_describe(result, first, last, level) for first, last in spans or [(0, count)]]
    own = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    p_value = chances_of_gains(own["gain"], freedom, int(result._table["stop"][-1]))
    ends = {"lower": own.pop("lower"), "upper": own.pop("upper"), "p_value": p_value}
    if result.channels is None:
        return {"position": result.changepoints.copy()} | own | ends
    each = (tuple(result.channels[k] for k in row) for row in moved(result._gains, freedom))
    names = np.fromiter(each, object, count)
    return {"position": result.changepoints.copy(), "channels": names} | ends | own
