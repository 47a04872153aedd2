"""The default's changes in standardised channels, whether few of them move or all."""

from typing import NamedTuple

import numpy as np

from ..._models.choice import Method
from ..._models.evidence import bounds
from ...kernels.generic.refine import settle
from ...kernels.generic.stages import Fit, Stages, Work, union
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.models.channels import COUNT, Channels
from ...kernels.rules.auto import price
from ...kernels.statistics.doubts import BRIEF

NO_THRESHOLDS = np.empty(0)
MOST_ROUNDS = 6


class Panel(NamedTuple):
    """Channels side by side in one array, and how to fit them."""

    values: Floats
    holes: Ints  #: where all are missing
    min_size: int
    work: Work

    def stages(self, usual: float = 0.0) -> Stages:
        """For the summed RSS."""
        values = self.values.view()
        values.setflags(write=False)
        model = Channels(values, NO_THRESHOLDS, NO_THRESHOLDS)
        return Stages(model, self.holes, self.min_size, self.work, usual)


def _pruned(stages: Stages, edges: Ints, penalty: float) -> Fit:
    """Drop the changes that gain too little or come too close, the weakest first."""
    while True:
        fit = stages.measure(edges)
        gains, short = fit.segments.gains[:-1], fit.segments.rows[:, COUNT] < stages.data.min_size
        failing = (gains <= penalty) | short[1:] | short[:-1]
        if not failing.any():
            return fit
        # Neighbours never go together. Ties go by turns, or a long row of them would take long.
        ranks = np.argsort(np.lexsort((np.arange(len(gains)) % 2, gains, ~failing)))
        around = np.pad(ranks, 1, constant_values=len(ranks))
        leaving = failing & (ranks < np.minimum(around[:-2], around[2:]))
        edges = np.delete(edges, 1 + np.flatnonzero(leaving))


def shared_changes(panel: Panel, own: list[Ints], d: int, method: Method) -> tuple[Fit, float]:
    """The fit and its penalty, given each channel's ``own`` changes. d channels have noise.

    The summed RSS finds the changes in many channels. Those and the channels' own are then placed,
    judged and added to by the strongest of the tests in ``evidence``.
    """
    n = len(panel.values) - len(panel.holes)
    thresholds, limits = bounds(d, price(max(n, 2), max(map(len, own))))
    penalty, stages = float(limits[0]), panel.stages(d - 1.0)
    edges = union(method(stages, penalty).edges, stages.edges_at(stages.ranks(union(*own))))
    model = stages.data.model._replace(thresholds=thresholds[1:], bonuses=penalty - limits[1:])
    stages.data = stages.data._replace(model=model)
    searched = edges[:0]
    for _ in range(MOST_ROUNDS):
        fit = _pruned(stages, edges, penalty)
        fit = _pruned(stages, settle(stages, fit, penalty).edges, penalty)
        known = np.isin(fit.edges, searched)
        fresh, searched = np.flatnonzero(~(known[1:] & known[:-1])), fit.edges
        found = stages.search(fit, (fresh, fresh + 1), penalty, penalty)["position"]
        if not found.any():
            break
        edges = union(fit.edges, found)
    return fit, penalty


def shared_spikes(fit: Fit, own: list[Ints], holes: Ints) -> Ints:
    """The points of the brief segments that no channel takes for a segment on its own."""
    edges, counts = fit.edges, fit.segments.rows[:, COUNT]
    claimed = np.isin(edges, union(*own))
    claimed[[0, -1]] = True
    brief = np.flatnonzero((counts <= BRIEF) & ~(claimed[1:] & claimed[:-1]))
    if not len(brief) or 2 * counts[brief].sum() > counts.sum():
        return holes[:0]
    return np.setdiff1d(np.concatenate([np.arange(edges[k], edges[k + 1]) for k in brief]), holes)
