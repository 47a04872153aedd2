"""Fits of the generic stages that have some edges for sure, and others only at some places."""

import itertools
from typing import NamedTuple

import numpy as np

from ...kernels.generic.count import layered
from ...kernels.generic.penalised import MOST_ROUNDS, fit_default
from ...kernels.generic.refine import proposals
from ...kernels.generic.stages import Stages, union
from ...kernels.machine.arrays import Ints

#: Among up to so many places, a known number of changes is met exactly.
FEW = 2000


class Selection(NamedTuple):
    """Both arrays are edges of the stages, with 0 and n."""

    stages: Stages
    fixed: Ints
    allowed: Ints | None  #: None if any may be

    def _among(self, ends: Ints, penalty: float) -> Ints:
        spans = itertools.pairwise(np.searchsorted(ends := union(ends, self.fixed), self.fixed))
        each = (self.stages.select(ends[a : b + 1], penalty).edges for a, b in spans if b > a + 1)
        return union(self.fixed, *each)

    def at(self, penalty: float) -> Ints:
        """The edges of the best fit at a penalty."""
        if self.allowed is not None:
            return self._among(self.allowed, penalty)
        edges = ends = union(fit_default(self.stages, penalty).edges, self.fixed)
        for _ in range(MOST_ROUNDS):
            ends = union(
                ends, proposals(self.stages, self.stages.measure(edges), ends[:0], penalty)
            )
            if (
                np.array_equal(before := edges, edges := self._among(ends, penalty))
                and before is not ends
            ):
                break
        return edges

    def with_count(self, count: int, penalty: float, least: float) -> tuple[Ints, float]:
        """Those of a fit with so many changes in all, and a penalty that gives about as many."""
        if count < len(self.fixed) - 2:
            raise ValueError(
                f"n_changes={count} counts the {len(self.fixed) - 2} known changes too: raise it"
            )
        factor = 0.7
        while len(edges := self.at(penalty)) - 2 < count and penalty > least:
            penalty, factor = max(factor * penalty, least), factor * factor
        if len(edges) - 2 < count:  # some changes gain nothing
            edges = (
                self.at(-1.0 - penalty)
                if self.allowed is not None
                else self._replace(allowed=self.stages.everywhere()).at(-1.0 - penalty)
            )
        if len(edges) - 2 < count:
            raise ValueError(
                f"n_changes={count} is impossible: those places and min_size allow {len(edges) - 2}"
            )
        if len(self.fixed) == 2 and self.allowed is not None and len(self.allowed) <= FEW:
            bands = np.zeros(count + 2, np.int64), np.full(count + 2, self.stages.n)
            return layered(self.stages, self.allowed, bands, penalty).edges, penalty
        while len(edges) - 2 > count:
            gains = self.stages.measure(edges).segments.gains[:-1]
            edges = np.delete(
                edges, 1 + np.where(np.isin(edges[1:-1], self.fixed), np.inf, gains).argmin()
            )
        return edges, penalty
