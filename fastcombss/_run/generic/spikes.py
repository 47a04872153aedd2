"""Spikes: points that lie far from the fit, or have bought a brief segment of their own."""

import numpy as np

from ..._input.options import Plan
from ..._input.source import NOWHERE
from ..._models.mean import Mean
from ..._noise.series import runs
from ..._noise.spikes import outlier_limit
from ..._panel.settle import Settled
from ...kernels.machine.arrays import Ints, Table
from ...kernels.models.interface import COUNT
from ...kernels.statistics.whiteness import BRIEF, SHORT

#: Spikes come at most this many in a row.
BURST = 3
#: Each search for spikes can uncover smaller ones.
MOST_SEARCHES = 4
#: Points whose distances are taken at a time.
CHECKED = 1 << 14


def brief_points(state: Settled) -> Ints:
    """Those of the briefest segments, unless such are the rule, or there is no noise."""
    edges, counts = state.fit.edges, state.fit.segments.rows[:, COUNT]
    brief = counts <= BRIEF
    if 2 * counts[brief].sum() > counts.sum() or not np.nan_to_num(state.finest).any():
        return NOWHERE
    points = [np.arange(edges[k], edges[k + 1]) for k in np.flatnonzero(brief)]
    return np.setdiff1d(np.concatenate([NOWHERE, *points]), state.panel.holes)


def _beside(long: Ints, numbers: Ints) -> tuple[Ints, Ints]:
    """For some numbered segments, the nearest long one on each side, which may be themselves."""
    before = long[np.maximum(np.searchsorted(long, numbers, side="right") - 1, 0)]
    return before, long[np.minimum(np.searchsorted(long, numbers), len(long) - 1)]


def _far_points(state: Settled, k: int) -> Ints:
    """Those of channel k that lie far from their segment, or in a short one from both beside it."""
    family, parameters = state.panel.families[k], state.residuals.parameters[k]
    counts, n, variance = parameters["count"], state.panel.n, state.residuals.variances[k]
    long, numbers = np.flatnonzero(counts > SHORT + 1), np.arange(len(counts))
    if 2 * counts[long].sum() <= counts.sum():
        return NOWHERE
    before, after = _beside(long, numbers)
    # The briefest are judged by any longer segment, as one may lie soon after a change.
    briefest = np.flatnonzero(counts <= BURST)
    before[briefest], after[briefest] = _beside(np.flatnonzero(counts > 2 * BURST), briefest)
    limit, variance = outlier_limit(state.panel.values.size), max(variance, family.least_unit)

    def are_far(places: Ints) -> Table:
        rows = np.searchsorted(state.fit.edges, places, side="right") - 1
        left = family.distances(parameters, before[rows], places, variance)
        far = np.abs(left) > limit
        right = family.distances(parameters, after[rows[far]], places[far], variance)
        far[far] = np.sign(left[far]) * right > limit
        return far

    if len(long) == np.count_nonzero(counts) and not are_far(family.places).any():
        return NOWHERE
    far = np.concatenate(
        [are_far(np.arange(at, min(at + CHECKED, n))) for at in range(0, n, CHECKED)]
    )
    starts, stops = runs(far)
    return np.flatnonzero(far)[np.repeat(stops - starts <= BURST, stops - starts)]


def without_spikes(state: Settled, plan: Plan) -> Settled:
    """A spike that channels share may be far in none. Under the mean, only those are left."""
    for _ in range(0 if plan.robust is False else MOST_SEARCHES):
        panel, searched = state.panel, state.panel.setting.kind is not Mean
        found = [_far_points(state, k) if searched else NOWHERE for k in range(panel.d)]
        if panel.d > 1 and not any(map(len, found)) and len(brief := brief_points(state)):
            found = [np.setdiff1d(brief, channel.source.holes) for channel in panel.channels]
        if not 0 < max(map(len, found)) <= panel.n_observed - panel.setting.min_size:
            break
        pairs = zip(panel.channels, found, strict=True)
        state = state.again([c._replace(source=c.source.without(own)) for c, own in pairs])
    return state
