"""Stretches that are noisier in all channels. No one channel shows it, but their sum does."""

import math
from functools import cached_property

import numpy as np

from ..kernels.machine.arrays import Floats, Ints
from .panel import Panel
from .shared import AT_ONCE

#: The noise beside a change is measured over this many points on each side.
SIDE_POINTS = 32
#: It is louder if it exceeds the usual by this many standard errors.
LOUD_ERRORS = 4.0


class LocalVariance:
    """For channels with these units of noise, of which d have any."""

    def __init__(self, panel: Panel, units: Floats, d: int) -> None:
        self.panel, self.units, self.limit = (
            panel,
            units,
            1 + LOUD_ERRORS * math.sqrt(5 / SIDE_POINTS / d),
        )
        self.known: dict[int, float] = {}

    def _squared_moves(self, rows: Ints) -> Floats:
        """From each row to the next, averaged over the channels."""
        values, weights = self.panel.values, self.panel.weights
        squares = (values[rows + 1] - values[rows]) ** 2 / self.units
        if len(weights):
            before, after = weights[rows], weights[rows + 1]
            squares *= before * after / (before + after + 1e-99)
        return np.nansum(squares, axis=-1) / np.maximum(np.count_nonzero(squares >= 0, axis=-1), 1)

    @cached_property
    def usual(self) -> float:
        """The typical squared move, or 0 if there are too few to tell."""
        n = self.panel.n
        rows = np.linspace(0, n - 2, min(n - 1, AT_ONCE // self.panel.d)).astype(np.int64)
        return float(np.median(self._squared_moves(rows))) if len(rows) > SIDE_POINTS else 0.0

    def at(self, changes: Ints) -> Floats:
        """The variance on the louder side of each over the usual one, or 1 if that is not clear."""
        if not (len(changes) and self.usual > 0):
            return np.ones(len(changes))
        new = np.array([at for at in changes.tolist() if at not in self.known], np.int64)
        offsets = np.array([np.arange(-SIDE_POINTS - 1, -1), np.arange(SIDE_POINTS)])
        for some in np.array_split(new, 1 + len(new) * SIDE_POINTS * self.panel.d // AT_ONCE):
            rows = np.clip(some[:, None, None] + offsets, 0, self.panel.n - 2)
            # The median is deaf to other changes nearby.
            ratios = np.median(self._squared_moves(rows), axis=2).max(axis=1) / self.usual
            self.known.update(zip(some.tolist(), ratios.tolist(), strict=True))
        ratios = np.array([self.known[change] for change in changes.tolist()])
        return np.where(ratios > self.limit, ratios, 1.0)
