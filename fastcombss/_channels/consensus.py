"""The default's changes in standardised channels, whether few of them move or all."""

import math
from typing import NamedTuple

import numpy as np

from .._models.choice import Method
from .._noise.series import Engine, Series, Terms
from ..kernels.generic.refine import settle
from ..kernels.generic.stages import Fit, Stages, Work, union
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models.channels import COUNT, GROUPS, LANES, Channels
from ..kernels.rules.auto import price
from ..kernels.statistics.doubts import BRIEF
from .evidence import bounds
from .loudness import Loudness

NO_THRESHOLDS = np.empty(0)
MOST_ROUNDS = 6
#: In up to this many channels, the summed RSS misses little that one channel would show.
FEW = 10
#: A change that gains this many penalties stands in any noise.
LOUDEST = 30.0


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


def levels_of(fit: Fit, d: int) -> tuple[Floats, Floats]:
    """The number of values and the mean, with a row for each segment and a column a channel."""
    groups = fit.segments.rows[:, GROUPS:].reshape(fit.n_changes + 1, -1, 2, LANES)
    sizes, means = (groups[:, :, k].reshape(len(groups), -1)[:, :d].copy() for k in (0, 1))
    return sizes, means


def _own_changes(panel: Panel, penalty: float) -> Ints:
    """Those of each channel alone, among which are the brief ones that the sum drowns."""
    found = [panel.holes[:0]]
    for column in panel.values.T if panel.values.shape[1] > FEW else ():
        if len(places := np.flatnonzero(column == column)) > 1:
            engine = Engine(Series(column[places], None, places), Terms(len(places)))
            found.append(places[engine.at(penalty)["stop"][:-1]])
    return union(*found)


def _pruned(stages: Stages, edges: Ints, penalty: float, loudness: Loudness) -> Fit:
    """Drop the changes that gain too little or come too close, the weakest first."""
    while True:
        fit = stages.measure(edges)
        gains, short = (
            fit.segments.gains[:-1].copy(),
            fit.segments.rows[:, COUNT] < stages.data.min_size,
        )
        unsure = (gains > penalty) & (gains < LOUDEST * penalty)
        gains[unsure] /= loudness.at(edges[1:-1][unsure])
        failing = (gains <= penalty) | short[1:] | short[:-1]
        if not failing.any():
            return fit
        # Neighbours never go together. Ties go by turns, or a long row of them would take long.
        ranks = np.argsort(np.lexsort((np.arange(len(gains)) % 2, gains, ~failing)))
        around = np.pad(ranks, 1, constant_values=len(ranks))
        leaving = failing & (ranks < np.minimum(around[:-2], around[2:]))
        edges = np.delete(edges, 1 + np.flatnonzero(leaving))


def shared_changes(panel: Panel, known: Ints, d: int, method: Method) -> tuple[Fit, float]:
    """The fit and its penalty, if d channels have noise. ``known`` changes are among those tried.

    The summed RSS finds the changes in many channels. Those and the channels' own are then placed,
    judged and added to by the strongest of the tests in ``evidence``.
    """
    n = len(panel.values) - len(panel.holes)
    thresholds, limits = bounds(d, alone := price(max(n, 2), len(known)))
    own = union(known, _own_changes(panel, alone + 2 * math.log(d)))
    penalty, stages = float(limits[0]), panel.stages(d - 1.0)
    edges = union(method(stages, penalty).edges, stages.edges_at(stages.ranks(own)))
    model = stages.data.model._replace(thresholds=thresholds[1:], bonuses=penalty - limits[1:])
    stages.data = stages.data._replace(model=model)
    searched, loudness = edges[:0], Loudness(panel.values, d)
    for _ in range(MOST_ROUNDS):
        fit = _pruned(stages, edges, penalty, loudness)
        fit = _pruned(stages, settle(stages, fit, penalty).edges, penalty, loudness)
        old = np.isin(fit.edges, searched)
        fresh, searched = np.flatnonzero(~(old[1:] & old[:-1])), fit.edges
        found = stages.search(fit, (fresh, fresh + 1), penalty, penalty)["position"]
        if not found.any():
            break
        edges = union(fit.edges, found)
    return fit, penalty


def brief_points(fit: Fit, holes: Ints) -> Ints:
    """The points of the segments that are more likely spikes, unless those are the rule."""
    edges, counts = fit.edges, fit.segments.rows[:, COUNT]
    brief = np.flatnonzero(counts <= BRIEF)
    if not len(brief) or 2 * counts[brief].sum() > counts.sum():
        return holes[:0]
    return np.setdiff1d(np.concatenate([np.arange(edges[k], edges[k + 1]) for k in brief]), holes)
