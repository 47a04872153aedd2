"""The changes in channels whose noise is known, whether few of them move or all."""

import math

import numpy as np

from .._models.mean import Mean
from .._noise.merging import staying
from .._noise.series import Engine, Series, Terms
from ..kernels.generic.refine import settle
from ..kernels.generic.stages import Fit, Stages, union
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.models.interface import COUNT
from ..kernels.rules.auto import price
from .evidence import bounds
from .loudness import LocalVariance
from .panel import Panel

MOST_PASSES = 6
#: In up to this many channels, the summed RSS misses little that one channel would show.
FEW = 10
#: A change that gains this many penalties stands in any noise.
LOUDEST = 30.0
#: A run whose values are no rarer than a false change by this factor, in the logarithm, is noise.
CHANCE = 3.0


def price_of(panel: Panel, changes: int) -> float:
    """That of one among so many changes in one channel, in units of its noise."""
    return price(max(panel.n_observed, 2), changes) + panel.setting.kind.surcharge


def noisy_count(panel: Panel) -> int:
    """The number of channels whose gains count in noise."""
    return max(sum(family.is_noisy for family in panel.families), 1)


def ask_strongest(stages: Stages, thresholds: Floats, limits: Floats) -> None:
    """From now on, a gain is that of the strongest of the tests in ``evidence``."""
    model = stages.data.model._replace(thresholds=thresholds[1:], bonuses=limits[0] - limits[1:])
    stages.data = stages.data._replace(model=model)


def _own_changes(panel: Panel, penalties: Floats) -> Ints:
    """Those of each channel alone, among which are the brief ones that the sum drowns."""
    found = [panel.holes[:0]]
    for family, penalty in zip(panel.families, penalties.tolist(), strict=True):
        if len(places := np.flatnonzero(family.values == family.values)) > 1:
            weights = None if family.weights is None else family.weights[places]
            engine = Engine(Series(family.values[places], weights, places), Terms(len(places)))
            found.append(places[engine.at(penalty)["stop"][:-1]])
    return union(*found)


def _pruned(stages: Stages, edges: Ints, penalty: float, loudness: LocalVariance | None) -> Fit:
    """Drop the changes that gain too little or come too close, the weakest first."""
    while True:
        fit = stages.measure(edges)
        merits = fit.segments.gains[:-1] / penalty
        if loudness is not None:
            unsure = (merits >= 1) & (merits < LOUDEST)
            merits[unsure] /= loudness.at(edges[1:-1][unsure])
        short = fit.segments.rows[:, COUNT] < stages.data.min_size
        merits = np.where(short[1:] | short[:-1], np.tanh(merits / LOUDEST) / 2, merits)
        if merits.min(initial=1.0) >= 1:
            return fit
        edges = edges[np.pad(staying(merits), 1, constant_values=True)]


def changes_in(panel: Panel, units: Floats, alone: float, known: Ints) -> tuple[Fit, Stages, float]:
    """The fit, its stages and its penalty, at the price of a change in one channel ``alone``.

    Of several, the summed cost finds the changes in many. Those, the channels' own and the
    ``known`` ones are then placed, judged and added to by the strongest test.
    """
    kind, method = panel.setting.kind, panel.setting.method
    if panel.d == 1:
        penalty = max(alone * float(units[0]), panel.families[0].least_penalty)
        fit = method(stages := panel.stages(), penalty)
        if spurious := panel.families[0].by_chance(fit.edges, alone / 2 + CHANCE):
            fit = _pruned(stages, np.delete(fit.edges, spurious), penalty, None)
            fit = settle(stages, fit, penalty)
        return fit, stages, penalty
    d = noisy_count(panel)
    thresholds, limits = bounds(d, alone, kind.freedom)
    if kind is Mean and panel.d > FEW:
        known = union(known, _own_changes(panel, (alone + 2 * math.log(d)) * units))
    penalty, stages = float(limits[0]), panel.stages(1 / units, (d - 1.0) * kind.freedom)
    edges = union(method(stages, penalty).edges, stages.edges_at(stages.ranks(known)))
    ask_strongest(stages, thresholds, limits)
    searched, loudness = edges[:0], LocalVariance(panel, units, d) if kind is Mean else None
    for _ in range(MOST_PASSES):
        fit = _pruned(stages, edges, penalty, loudness)
        fit = _pruned(stages, settle(stages, fit, penalty).edges, penalty, loudness)
        old = np.isin(fit.edges, searched)
        fresh, searched = np.flatnonzero(~(old[1:] & old[:-1])), fit.edges
        found = stages.search(fit, (fresh, fresh + 1), penalty, penalty)["position"]
        if not found.any():
            break
        edges = union(fit.edges, found)
    return fit, stages, penalty
