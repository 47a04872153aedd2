"""The default rule for a model: a penalty that suits the noise that its own fit leaves."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.source import NOWHERE, Source
from .._noise.series import runs
from .._noise.spikes import outlier_limit
from ..kernels.generic.stages import Fit, Stages, Work
from ..kernels.machine.arrays import Ints, Table
from ..kernels.rules.auto import price
from ..kernels.statistics.doubts import LEAST
from .family import Columns, Family, Noise
from .lines import Linear, Slope
from .normal import Normal
from .poisson import Poisson

FAMILIES: dict[str, type[Family]] = {
    "linear": Linear,
    "slope": Slope,
    "normal": Normal,
    "poisson": Poisson,
}
#: The penalty is settled once it would rise by less than this.
SETTLED, MOST_ROUNDS = 1.03, 12
#: Spikes come at most BURST in a row. A segment of up to BRIEF points may be there for them.
BURST, BRIEF = 3, 10
#: Each search for spikes can uncover smaller ones.
MOST_SEARCHES = 4
#: Points whose residuals are taken at a time.
PIECE = 1 << 14
Method = Callable[[Stages, float], Fit]


class Chosen(NamedTuple):
    """A fit, and the figures behind it."""

    family: Family
    fit: Fit
    penalty: float
    correlation: float = 0.0


class Terms(NamedTuple):
    """What the caller has asked of every fit."""

    method: Method
    min_size: int
    sigma: float | None
    work: Work

    def stages(self, family: Family) -> Stages:
        """For the model as it now stands."""
        return Stages(family.model, family.source.holes, self.min_size, self.work)


def noise_of(family: Family, fit: Fit, sigma: float | None) -> Noise:
    """What a fit leaves, unless the caller knows better."""
    if sigma is not None:
        return Noise(sigma * sigma, 0.0, family.constant)
    parameters = family.parameters(fit)
    return family.noise(parameters, family.sampled_residuals(fit, parameters))


def penalty_for(family: Family, changes: int, unit: float) -> float:
    """Of one among this many changes."""
    n = max(family.source.n_observed, 2)
    return max((price(n, changes) + family.surcharge) * unit, family.least_penalty)


def _settled(family: Family, terms: Terms) -> Chosen:
    unit = family.first_unit() if terms.sigma is None else terms.sigma**2
    penalty = penalty_for(family, 5, unit)  # from below, as a missed change would pass for noise
    fit = terms.method(stages := terms.stages(family), penalty)
    for _ in range(MOST_ROUNDS):
        noise = noise_of(family, fit, terms.sigma)
        wanted = penalty_for(family, fit.n_changes, noise.unit)
        if noise.constant > 1.3 * family.constant:
            family.constant = noise.constant
            stages = terms.stages(family)
        elif wanted <= SETTLED * penalty:
            break
        elif fit.segments.gains[:-1].min(initial=math.inf) > 4 * wanted:
            return Chosen(family, fit, wanted, noise.correlation)
        fit, penalty = terms.method(stages, wanted), wanted
    return Chosen(family, fit, penalty, noise.correlation)


def _spikes(family: Family, fit: Fit, parameters: Columns) -> Ints:
    """The points that lie far from their segment, or in a brief one from both its neighbours."""
    counts, limit = parameters["count"], outlier_limit(family.source.n_observed)
    long = np.flatnonzero(counts > BRIEF)
    if 2 * counts[long].sum() < counts.sum():
        return NOWHERE
    numbers = np.arange(len(counts))
    before = long[np.maximum(np.searchsorted(long, numbers, side="right") - 1, 0)]
    after = long[np.minimum(np.searchsorted(long, numbers), len(long) - 1)]

    def are_far(places: Ints) -> Table:
        rows = np.searchsorted(fit.edges, places, side="right") - 1
        left, right = (family.residuals(parameters, side[rows], places) for side in (before, after))
        return (np.minimum(np.abs(left), np.abs(right)) > limit) & (left * right > 0)

    if len(long) == len(counts) and not are_far(family.places).any():
        return NOWHERE
    n = len(family.values)
    far = np.concatenate([are_far(np.arange(k, min(k + PIECE, n))) for k in range(0, n, PIECE)])
    starts, stops = runs(far)
    for start, stop in zip(
        *(ends[stops - starts > BURST] for ends in (starts, stops)), strict=True
    ):
        far[start:stop] = False
    return np.flatnonzero(far)


def by_default(kind: type[Family], source: Source, terms: Terms, robust: bool) -> Chosen:
    """The default's fit. If it is ``robust``, the family's source lists the spikes."""
    chosen = _settled(kind(source), terms)
    for _ in range(MOST_SEARCHES if robust and source.n_observed >= LEAST else 0):
        spikes = _spikes(chosen.family, chosen.fit, chosen.family.parameters(chosen.fit))
        if not len(spikes) or source.n_observed - len(spikes) < terms.min_size:
            break
        del chosen  # with its copy of the values
        source = source.without(spikes)
        chosen = _settled(kind(source), terms)
    return chosen
