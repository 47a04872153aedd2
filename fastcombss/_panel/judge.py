"""The odds of the changes in a fit of the generic stages, and of those that it only just lacks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._noise.odds import LEAST_ODDS, MOST_ODDS, STEEPNESS, further, worths
from ..kernels.generic.stages import Stages
from ..kernels.machine.arrays import Floats, Ints


class Judge(NamedTuple):
    """A ``penalty`` on the gains of some stages, which is a ``price`` in units of one noise."""

    stages: Stages
    penalty: float
    price: float
    refit: Callable[[float], Ints]  #: from another price to the edges of that fit

    def odds(self, edges: Ints) -> Floats:
        """The log odds of the changes between these edges."""

        def among(kept: Ints) -> Floats:
            own = edges[np.concatenate([[0], kept + 1, [-1]])]
            return self.stages.measure(own).segments.gains[:-1]

        excess = worths(among(np.arange(len(edges) - 2)), among) - self.penalty
        # Many channels gain much by chance, and only what lies beyond that is evidence.
        unit = (self.penalty - self.stages.share(0.0, self.penalty)) / self.price
        return np.minimum(STEEPNESS * excess, MOST_ODDS * unit) / unit  # type: ignore[no-any-return]

    def rated(self, edges: Ints, looks_further: bool) -> tuple[Ints, Floats]:
        """The changes of a fit, in order with any less probable ones; and their log odds."""
        places, odds = edges[1:-1], np.maximum(self.odds(edges), 0.0)
        if not looks_further:
            return places, odds
        lower, rank = (
            self.refit(max(self.price + LEAST_ODDS / STEEPNESS, self.price / 3)),
            self.stages.ranks,
        )
        rows, more = further(
            rank(edges[1:]), rank(lower[1:-1]), self.odds(lower), self.stages.data.min_size
        )
        order = np.argsort(places := np.append(places, lower[1:-1][rows]))
        return places[order], np.append(odds, more)[order]
