"""``known`` and ``where``: an ordinary fit gives the nuisances, then changes are chosen again."""

import dataclasses
import math

import numpy as np

from ..._input.channels import common_holes
from ..._input.options import PENALTY_CAP, Plan
from ..._input.places import Places
from ..._input.source import NOWHERE
from ..._models import FAMILIES
from ..._noise.drift import LOWEST_KNOWN
from ..._noise.odds import MOST_ODDS
from ..._noise.series import Series, lag_one
from ..._panel.consensus import ask_strongest, noisy_count, price_of
from ..._panel.evidence import bounds
from ..._panel.judge import Judge
from ..._panel.panel import Panel
from ..._panel.settle import Settled, evened
from ..._results.build import Fitted, result_of_panel
from ..._results.panel_inference import panel_for
from ..._results.reported import remeasured, with_rated
from ..._results.result import Result
from ..._support.threads import Job
from ...kernels.generic.stages import union
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.statistics.allan import long_run_variance
from ...kernels.statistics.residuals import inflation
from ..generic.run import large_enough
from ..generic.walks import drifting
from .selection import Selection

#: A change that was found is a known one, if that lies in its interval at this level.
SAME = 0.999
#: One of m places costs 2 ln(1 + m / changes) + ENTRY variances. Noise then buys one in 2% of runs.
ENTRY = 4.5
#: The noise is measured in sums as long as the gaps between places, up to this share of the signal.
WIDEST = 1 / 16
#: If those vary SLOW times as much as white noise would, longer ones may vary more still.
SLOW, WIDEST_IF_SLOW = 3.0, 1 / 4


def _ranks(result: Result, positions: Ints) -> Ints:
    return positions - np.searchsorted(common_holes([p.source for p in result._parts]), positions)


def _refuse_empty_segments(base: Result, known: Ints) -> None:
    edges = np.concatenate([[0], known, [base.n]])
    for k in np.flatnonzero(np.diff(_ranks(base, edges)) == 0)[:1]:
        raise ValueError(
            f"y has no value that counts from position {edges[k]} up to {edges[k + 1]}, so known "
            f"would leave an empty segment there: leave {edges[max(k, 1)]} out"
        )


def _others(base: Result, known: Ints, min_size: int) -> Ints:
    """The changes that it has found, but for those that are known ones or lie too close to one."""
    if not (base.n_changes and len(known)):
        return base.changepoints
    table, places = base.changes(SAME), base.changepoints
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, known)
    same = nearest[(table["lower"][nearest] <= known) & (known <= table["upper"][nearest])]
    ranks, fixed = _ranks(base, places), _ranks(base, known)
    close = fixed.searchsorted(ranks + min_size) > fixed.searchsorted(ranks - min_size, "right")
    return np.delete(places, np.union1d(same, np.flatnonzero(close)))


def _selection(
    panel: Panel, scales: Floats | None, places: Places, usual: float = 0.0
) -> Selection:
    stages = panel.stages(scales, usual)
    fixed, allowed = (own if own is None else stages.edges_at(stages.ranks(own)) for own in places)
    assert fixed is not None
    return Selection(stages, fixed, allowed)


def _by_cost(base: Result, panel: Panel, places: Places, plan: Plan) -> tuple[Ints, float]:
    """The edges and the penalty, under any rule but the automatic one."""
    selection, least = _selection(panel, None, places), sum(f.least_penalty for f in panel.families)
    if plan.method == "exact" and places.allowed is None:
        selection = selection._replace(allowed=selection.stages.everywhere())
    penalty = min(max(base.penalty, least), PENALTY_CAP)
    if plan.rule == "n_changes":
        return selection.with_count(int(plan.value), penalty, least)
    return selection.at(penalty), base.penalty


def _unit_of_mean(base: Result, panel: Panel, allowed: Ints) -> float:
    """The long-run variance of one channel, as sums between the places feel it."""
    places, values, weights = base._source.observed(0, base.n)
    fitted, least = (
        base._parts[0].fitted_at(base.changepoints, places),
        panel.families[0].least_penalty,
    )
    noise = Series(values, weights, places).standardised(values + base._source.offset - fitted)
    widest = min(float(np.median(np.diff(allowed, prepend=0, append=base.n))), WIDEST * len(noise))
    variance, in_sums = long_run_variance(noise, widest, np.empty(len(noise) + 1))
    if in_sums > SLOW * variance:
        in_sums = long_run_variance(noise, WIDEST_IF_SLOW * len(noise), np.empty(len(noise) + 1))[1]
    found = 0.0 if base._known_sigma else max(in_sums, variance * inflation(lag_one(noise)))
    return max(found, base.sigma**2, least / 20)


def _by_odds(base: Result, panel: Panel, places: Places) -> tuple[Ints, Floats, float]:
    """The candidates, their log odds and the penalty, where only some places are allowed."""
    assert places.allowed is not None
    noise, freedom = panel.measured(base._edges), panel.setting.kind.freedom
    even, units, _ = evened(panel, noise, base._edges)
    if not base._stored_parts:
        units = np.array([_unit_of_mean(base, panel, places.allowed)])
    d, count = noisy_count(even), max(base.n_changes, 1)
    fee = 2 * math.log1p(len(places.allowed) / count) + ENTRY + panel.setting.kind.surcharge / 2
    fee = min(fee, price_of(panel, count))

    def at(fee: float) -> tuple[Selection, float]:
        if even.d == 1:
            return _selection(even, None, places), max(
                fee * units[0], even.families[0].least_penalty
            )
        thresholds, limits = bounds(d, max(fee, 1.5 * freedom), freedom)
        own = _selection(even, 1 / units, places, (d - 1.0) * freedom)
        ask_strongest(own.stages, thresholds, limits)
        return own, float(limits[0])

    def edges_at(fee: float) -> Ints:
        own, penalty = at(fee)
        return own.at(penalty)

    selection, penalty = at(fee)
    return *Judge(selection.stages, penalty, fee, edges_at).rated(
        selection.at(penalty), True
    ), penalty


def _beside_drift(base: Result, panel: Panel, places: Places, plan: Plan) -> tuple[Panel, Ints]:
    """With the drift fitted again, so that it jumps at those places alone; and where it does."""
    rates = np.array(
        [
            max(c.allowance.rate, LOWEST_KNOWN) * (c.allowance.drift is not None)
            for c in panel.channels
        ]
    )
    noise, fit = panel.measured(base._edges), panel.stages().measure(base._edges)
    still = [c._replace(allowance=c.allowance.but(drift=None, stride=1)) for c in panel.channels]
    state = Settled(Panel(still, panel.setting), fit, math.inf, noise, noise.sample, False)
    channels = drifting(state, rates, places.known, places.allowed, plan.least_odds)
    return Panel(channels, panel.setting), union(places.known, *(c.changes for c in channels))


def _as_given(panel: Panel, changes: Ints, places: Places) -> Ints:
    """Put each change that has moved past missing values back where it was given."""
    stages, found = panel.stages(), dict[int, int]()
    for own in (changes, NOWHERE if places.allowed is None else places.allowed, places.known):
        found |= dict(zip(stages.ranks(own).tolist(), own.tolist(), strict=True))
    return np.unique(np.array([found[rank] for rank in stages.ranks(changes).tolist()], np.int64))


def _result(base: Result, panel: Panel, changes: Ints, penalty: float, plan: Plan) -> Result:
    if not base._stored_parts:
        allowance = panel.channels[0].allowance
        return remeasured(dataclasses.replace(base, _allowance=allowance, penalty=penalty), changes)
    fit = (stages := panel.stages()).measure(np.concatenate([[0], changes, [base.n]]))
    fitted = Fitted(panel, stages, fit, penalty, base.correlation, base._shared)
    return result_of_panel(fitted, base.channels, plan)


def _chosen(
    base: Result, places: Places, plan: Plan, job: Job
) -> tuple[Result, Ints, Floats | None]:
    """The result, and any candidates with their log odds."""
    rated, odds, penalty = base.changepoints, base._own_odds, base.penalty
    kind, is_free = FAMILIES[plan.model], plan.has_odds and places.allowed is None
    size = max(plan.min_size, kind.default_size if plan.has_odds else kind.least_size)
    changes = union(places.known, _others(base, places.known, size)) if is_free else NOWHERE
    if is_free and base.drift is None and not base._stored_parts:
        return remeasured(base, changes), rated, odds
    panel = panel_for(base, base._edges, job, size)
    if not plan.has_odds:
        edges, penalty = _by_cost(base, panel, places, plan)
        changes = edges[1:-1]
    if base.drift is not None:
        free = places if plan.has_odds and not is_free else Places(changes, NOWHERE)
        panel, changes = _beside_drift(base, panel, free, plan)
        odds = odds if is_free else None
    elif plan.has_odds and not is_free:
        rated, odds, penalty = _by_odds(base, panel, places)
        rated = _as_given(panel, rated, places)
        changes = union(places.known, rated[odds >= plan.least_odds])
    edges = np.concatenate([[0], _as_given(panel, changes, places), [base.n]])
    changes = large_enough(panel, panel.stages(), edges, plan, places.known).edges[1:-1]
    return _result(base, panel, changes, penalty, plan), rated, odds


def placed(base: Result, places: Places, plan: Plan, job: Job) -> Result:
    """From the ordinary result under this plan."""
    _refuse_empty_segments(base, places.known)
    result, rated, odds = _chosen(base, places, plan, job)
    missed = base._near_misses if places.allowed is None and plan.has_odds else 0
    told = {"known": places.known, "allowed": places.allowed, "near_misses": missed}
    allowance = result._allowance.but(**told, min_probability=plan.min_probability or 0.5)
    result = dataclasses.replace(result, _allowance=allowance, _odds=None)
    if odds is None:
        return result
    every = union(rated, places.known)
    own = np.full(len(every), MOST_ODDS)
    own[np.searchsorted(every, rated)] = np.where(np.isin(rated, places.known), MOST_ODDS, odds)
    return with_rated(result, every, own, plan)
